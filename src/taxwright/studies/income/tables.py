"""The tables of an `income` result."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from taxwright import income
from taxwright.core.arrays import Floats
from taxwright.income import combinations
from taxwright.report import ResultTable
from taxwright.studies.glossary import SHARED, Term, terms, worded
from taxwright.studies.income.solve import (
    CURVES,
    Outcome,
    elasticities,
    mean_rates,
    participation_rates,
    percentiles,
)

DESCRIPTIONS = {
    "linear": "one flat rate",
    "separate_linear": "a flat rate on each income",
    "individual": "one schedule on each income",
    "joint": "a schedule on the sum of incomes",
    "weighted": "a schedule on a weighted sum of incomes",
    "full": "any function of the incomes",
}
SYSTEMS = {system: system.replace("_", " ").capitalize() for system in DESCRIPTIONS}
TERMS = {
    "system": Term("System", "text", SYSTEMS),
    "bound": Term("Gain is a bound", "text"),
    **terms("text", description="Description", population="Population", reform="Reform"),
    **terms(
        "percent",
        gain="Gain",
        grid_error="Grid error",
        mean_rate="Mean marginal rate",
        employment="Employment rate",
        participation_rate="Tax on working",
    ),
    **terms(
        "money",
        skill="Skill",
        base="Tax base",
        incentive_gain="Gain from another's bundle",
        mechanical="Mechanical effect",
        behavioral="Behavioral effect",
    ),
    **terms(
        "number",
        utility="Utility",
        welfare_weight="Welfare weight",
        revealed_weight="Revealed weight",
        upper_band="Top of the 95% band",
        compensated_elasticity="Compensated elasticity",
        uncompensated_elasticity="Uncompensated elasticity",
        participation_elasticity="Participation elasticity",
    ),
}
# These have a column for each income.
BY_INCOME = (
    "skill", "income", "marginal_rate", "mean_rate",
    "compensated_elasticity", "uncompensated_elasticity",
)  # fmt: skip
# A table of this many discrete types is short enough to stand under the findings.
FEW_TYPES = 20


def tables(outcome: Outcome) -> list[ResultTable]:
    found = [_systems(outcome)] if outcome.optima else []
    found += [_reforms(outcome)] if outcome.effects else []
    found += [_probes(outcome), _schedule(outcome)]
    found += [_revealed_weights(outcome, outcome.efficiency)] if outcome.efficiency else []
    if curves := restricted_curves(outcome):
        caption = "The base is an income, their sum, or the first plus the weighted others."
        frame = pd.concat(curves.values())
        title = "The best restricted schedules"
        found.append(ResultTable("restricted_schedules", title, frame, caption, shown=False))
    return [worded(table, _terms(outcome)) for table in found]


def _terms(outcome: Outcome) -> dict[str, Term]:
    known = {**SHARED, **TERMS}
    for prefix, name in product(BY_INCOME, outcome.names):
        words = known[prefix].words + f", {name}" * (len(outcome.names) > 1)
        known[f"{prefix}_{name}"] = replace(known[prefix], words=words)
    return known


def tax_name(outcome: Outcome) -> str:
    best = outcome.best
    if not outcome.optimised:
        return "the current tax"
    if best.system != "full":
        return f"the best {best.system.replace('_', ' ')} tax"
    return "the optimal tax"


def _columns(outcome: Outcome, **groups: Floats) -> dict[str, Floats]:
    return {
        f"{prefix}_{name}": values[:, i]
        for prefix, values in groups.items()
        for i, name in enumerate(outcome.names)
    }


def _systems(outcome: Outcome) -> ResultTable:
    optima = outcome.optima.values()
    frame = pd.DataFrame(
        {
            "system": list(outcome.optima),
            "description": [DESCRIPTIONS[system] for system in outcome.optima],
            "gain": [solution.gain for solution in optima],
            "welfare": [solution.welfare for solution in optima],
            **_columns(outcome, mean_rate=np.array([mean_rates(each) for each in optima])),
            "grid_error": [solution.grid_error for solution in optima],
            "bound": [
                "upper" if s.upper_bound else "lower" if s.lower_bound else "no" for s in optima
            ],
        }
    )
    caption = (
        "The gain over the current flat rate and its grid error are shares of output. Welfare is "
        "the equally distributed equivalent of utility, and the rates are earners' mean marginal "
        "rates."
    )
    return ResultTable("systems", "The best tax in each system", frame, caption, leads=True)


def _probes(outcome: Outcome) -> ResultTable:
    best, types = outcome.best, outcome.economy.skills
    if probes := outcome.problem.keys.probes:
        skills, caption = np.array(probes), "Each row is one of the scenario's probes."
    elif types.discrete:
        skills, caption = types.nodes, "Each row is a type."
    else:
        fractions = [0.1, 0.25, 0.5, 0.75, 0.9, 0.99] if types.dimensions == 1 else [0.1, 0.5, 0.9]
        sides = zip(
            percentiles(best, types.nodes, fractions).T, types.nodes.min(axis=0) > 0, strict=True
        )
        skills = combinations(
            [side if all_work else np.append(0.0, side) for side, all_work in sides]
        )
        caption = f"Skills are at percentiles {', '.join(f'{100 * f:g}' for f in fractions)}"
        caption += "." if types.nodes.all() else " of those who have them, or zero."
    if not skills.all():
        caption += " Nobody pays the marginal rate on an income for which they have no skill."
    frames = []
    for k, preferences in enumerate(outcome.economy._households.by_population):
        incomes = best.choices(skills, k)
        taxes = best.tax(incomes)
        marginal = preferences.marginal_utility(incomes.sum(axis=1) - taxes)
        rates = income.faced_rates(best.function, preferences, skills, incomes, marginal)
        columns = _columns(outcome, skill=skills, income=incomes, marginal_rate=rates)
        named = {"population": outcome.populations[k]} if outcome.populations else {}
        frames.append(pd.DataFrame({**named, **columns, "tax": taxes}))
    return ResultTable(
        "probes",
        f"Households under {tax_name(outcome)}",
        pd.concat(frames, ignore_index=True),
        f"{caption} The tax is net of the grant.",
        leads=types.discrete and len(skills) <= FEW_TYPES,
    )


def _by_type(outcome: Outcome, solution: income.Solution) -> pd.DataFrame:
    skills = solution.economy.skills
    columns = _columns(
        outcome, skill=skills.nodes, income=solution.incomes, marginal_rate=solution.rates
    )
    frame = pd.DataFrame({**columns, "tax": solution.taxes, "weight": skills.weight})
    if outcome.populations:
        frame.insert(0, "population", np.array(outcome.populations)[skills.population])
    return frame


def _schedule(outcome: Outcome) -> ResultTable:
    best, economy = outcome.best, outcome.economy
    frame = _by_type(outcome, best).assign(
        utility=best.utility,
        welfare_weight=best.welfare_weights,
        incentive_gain=best.incentive_gains,
        consumption=best.consumption,
    )
    if economy.consumption_curvature:
        compensated, uncompensated = elasticities(best)
        frame = frame.assign(
            **_columns(
                outcome, compensated_elasticity=compensated, uncompensated_elasticity=uncompensated
            )
        )
    if economy.participation and economy._planner.costs:
        working = economy._planner.costs.working(best.utility - best.utility[0])
        marginal = economy._households.preferences.marginal_utility(best.consumption)
        response = working.slope * marginal * (best.consumption - best.consumption[0])
        frame = frame.assign(
            employment=best.employment,
            participation_rate=participation_rates(best),
            participation_elasticity=response / np.maximum(working.share, 1e-300),
        )
    title = f"Every type under {tax_name(outcome)}"
    return ResultTable("schedule", title, frame, shown=False)


def _revealed_weights(outcome: Outcome, test: income.Efficiency) -> ResultTable:
    frame = _by_type(outcome, outcome.current).assign(revealed_weight=test.weights)
    if test.upper_band is not None:
        frame = frame.assign(upper_band=test.upper_band)
    title = "The welfare weights that the current tax reveals"
    return ResultTable("revealed_weights", title, frame[test.tested], shown=False)


def _reforms(outcome: Outcome) -> ResultTable:
    rows = [{"reform": name, **effect._asdict()} for name, effect in outcome.effects.items()]
    caption = (
        "First-order effects per household. Revenue is the mechanical effect plus the "
        "behavioral one; welfare is the gain once that revenue is returned as a grant."
    )
    title = "Small reforms of the current tax"
    return ResultTable("reforms", title, pd.DataFrame(rows), caption, leads=not outcome.optima)


def restricted_curves(outcome: Outcome) -> dict[str, pd.DataFrame]:
    """Each restricted schedule, read off the tax of households that have only the first income."""
    skills, curves = outcome.economy.skills, {}
    for system in CURVES if skills.dimensions > 1 else ():
        if (solution := outcome.optima.get(system)) is None:
            continue
        bases = np.eye(skills.dimensions)
        if system != "individual":
            bases = np.abs([solution.income_weights or (1.0,) * skills.dimensions])
        ends = percentiles(solution, solution.incomes @ bases.T, [0.005, 0.995])
        base = np.geomspace(ends.min(), ends.max(), 200)
        incomes = np.outer(base, np.eye(skills.dimensions)[0])
        rate, tax = solution.marginal_rates(incomes)[:, 0], solution.tax(incomes)
        columns = {"system": system, "base": base, "marginal_rate": rate, "tax": tax}
        curves[system] = pd.DataFrame(columns)
    return curves
