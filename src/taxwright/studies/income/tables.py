"""The tables of an `income` result."""

import numpy as np
import pandas as pd

from taxwright import income
from taxwright.core.arrays import Floats
from taxwright.income import combinations
from taxwright.report import ResultTable
from taxwright.studies.income.solve import Outcome, mean_rates, percentiles

DESCRIPTIONS = {
    "linear": "one flat rate",
    "separate_linear": "a flat rate on each income",
    "individual": "one schedule on each income",
    "joint": "a schedule on the sum of incomes",
    "weighted": "a schedule on a weighted sum of incomes",
    "full": "any function of the incomes",
}
BOUNDS = {"": "no", "at most ": "upper", "at least ": "lower"}
CURVES = ("individual", "joint", "weighted")


def tables(outcome: Outcome) -> list[ResultTable]:
    found = [_systems(outcome)] if outcome.optima else []
    found += [_reforms(outcome)] if outcome.effects else []
    found += [_probes(outcome), _schedule(outcome), _revealed_weights(outcome)]
    if curves := restricted_curves(outcome):
        caption = "The base is an income, their sum, or the first plus the weighted others."
        frame = pd.concat(curves.values())
        title = "The best restricted schedules"
        found.append(ResultTable("restricted_schedules", title, frame, caption, shown=False))
    return found


def tax_name(outcome: Outcome) -> str:
    best = outcome.best
    if not outcome.optimised:
        return "the current tax"
    if best.system != "full":
        return f"the best {best.system.replace('_', ' ')} tax"
    return "the relaxed optimum" if best.upper_bound else "the optimal tax"


def _columns(outcome: Outcome, **groups: Floats) -> dict[str, Floats]:
    return {
        f"{prefix}_{name}": values[:, i]
        for prefix, values in groups.items()
        for i, name in enumerate(outcome.names)
    }


def _rate_columns(outcome: Outcome, prefix: str = "marginal_rate") -> list[str]:
    return [f"{prefix}_{name}" for name in outcome.names]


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
            "bound": [BOUNDS[solution.qualifier] for solution in optima],
        }
    )
    caption = (
        "The gain over the current flat rate and its grid error are shares of output. Welfare is "
        "the equally distributed equivalent of utility, and the rates are mean marginal rates."
    )
    percent = ["gain", "grid_error", *_rate_columns(outcome, "mean_rate")]
    return ResultTable(
        "systems", "The best tax in each system", frame, caption, percent, leads=True
    )


def _probes(outcome: Outcome) -> ResultTable:
    best, count = outcome.best, len(outcome.names)
    if probes := outcome.problem.keys.probes:
        skills, caption = np.array(probes), "Each row is one of the scenario's probes."
    else:
        fractions = [0.1, 0.25, 0.5, 0.75, 0.9, 0.99] if count == 1 else [0.1, 0.5, 0.9]
        skills = combinations(list(percentiles(best, best.economy.skills.nodes, fractions).T))
        caption = f"Skills are at percentiles {', '.join(f'{100 * f:g}' for f in fractions)}."
    incomes = best.choices(skills)
    rates = 1 - (incomes / skills) ** (1 / best.economy.epsilon)
    taxes = best.tax(incomes)
    columns = _columns(outcome, skill=skills, income=incomes, marginal_rate=rates)
    return ResultTable(
        "probes",
        f"Households under {tax_name(outcome)}",
        pd.DataFrame({**columns, "tax": taxes}),
        f"{caption} The tax is net of the grant.",
        _rate_columns(outcome),
    )


def _by_type(outcome: Outcome, solution: income.Solution) -> pd.DataFrame:
    skills = solution.economy.skills
    columns = _columns(
        outcome, skill=skills.nodes, income=solution.incomes, marginal_rate=solution.rates
    )
    return pd.DataFrame({**columns, "tax": solution.taxes, "weight": skills.weight})


def _schedule(outcome: Outcome) -> ResultTable:
    best = outcome.best
    frame = _by_type(outcome, best).assign(
        utility=best.utility,
        welfare_weight=best.welfare_weights,
        incentive_gain=best.incentive_gains,
    )
    title = f"Every type under {tax_name(outcome)}"
    return ResultTable("schedule", title, frame, percent=_rate_columns(outcome), shown=False)


def _revealed_weights(outcome: Outcome) -> ResultTable:
    test = outcome.efficiency
    frame = _by_type(outcome, outcome.current).assign(revealed_weight=test.weights)[test.tested]
    title = "The welfare weights that the current tax reveals"
    return ResultTable("revealed_weights", title, frame, "", _rate_columns(outcome), shown=False)


def _reforms(outcome: Outcome) -> ResultTable:
    rows = [{"reform": name, **effect._asdict()} for name, effect in outcome.effects.items()]
    caption = (
        "First-order effects per household, in money. Revenue is the mechanical effect plus the "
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
