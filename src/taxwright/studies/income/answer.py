"""An `income` result's summary and checks."""

from typing import Any

import numpy as np

from taxwright import income
from taxwright.core.formatting import money_label
from taxwright.income import (
    BUNCHING_TOLERANCE,
    GAIN_TOLERANCE,
    INCENTIVE_TOLERANCE,
    RATE_TOLERANCE,
    revealed,
)
from taxwright.report import Answer, Check
from taxwright.studies.income.caveats import assumptions, warnings
from taxwright.studies.income.charts import charts
from taxwright.studies.income.earnings import REASONS
from taxwright.studies.income.findings import findings
from taxwright.studies.income.prepare import naming_keys
from taxwright.studies.income.solve import (
    Outcome,
    central,
    earners,
    mean_elasticities,
    mean_rates,
    participation_rates,
    poorest_type,
)
from taxwright.studies.income.tables import tables

# As a share of output: what sums over a grid can lose to rounding.
ROUNDING = 1e-9
COUNTS = {1: "one income", 2: "two incomes", 3: "three incomes"}


def answer(outcome: Outcome) -> Answer:
    subject = "The optimal tax" if outcome.optimised else "The efficiency of a tax"
    with naming_keys(outcome.problem.keys):  # figures call a user's tax function again
        return Answer(
            title=f"{subject} on {COUNTS[len(outcome.names)]}",
            summary=summary(outcome),
            findings=findings(outcome),
            checks=_checks(outcome),
            tables=tables(outcome),
            charts=charts(outcome),
            warnings=warnings(outcome),
            assumptions=assumptions(outcome),
            solution=outcome.best,
        )


def _checks(outcome: Outcome) -> list[Check]:
    solutions, best, economy = outcome.solutions, outcome.best, outcome.economy
    fix = "Change `skills.points`, or smooth the density"
    slight = any(each.upper_bound for each in solutions)
    checks = [
        Check(
            "incentive_gain",
            money_label("The most that any type gains by taking another's bundle"),
            max(solution.incentive_gain for solution in solutions),
            None if slight else INCENTIVE_TOLERANCE * economy.output,
        ),
        Check(
            "incentive_loss",
            "What that could take from a gain, as a share of output",
            max(solution.gain - solution.attainable_gain for solution in solutions),
            BUNCHING_TOLERANCE,
            fix=fix,
        ),
        Check(
            "budget_gap",
            "The gap between revenue and spending, as a share of output",
            max(abs(solution.budget_gap) for solution in solutions),
            ROUNDING,
        ),
        Check(
            "grid_error",
            "The largest estimate of the grid's error in a gain, as a share of output",
            max(solution.grid_error for solution in solutions),
        ),
    ]
    if len(outcome.optima) > 1:
        label = "The most by which a system gains less than one that it includes"
        # Barriers, and the second solve for a gain under income effects, stop short of rounding.
        exact = isinstance(economy.skills, income.Skills) and not economy.consumption_curvature
        limit = ROUNDING if exact else GAIN_TOLERANCE
        checks.append(Check("inclusion_gap", label, outcome.inclusion_gap(), limit, fix=fix))
    if left := [each.gain_left for each in solutions if each.gain_left is not None]:
        label = "The gain that further steps would add to a schedule of rates"
        checks.append(Check("gain_left", label, max(left), GAIN_TOLERANCE, fix=fix))
    if best.system != "full":
        return checks
    if best.gain_left is None:
        label = "The largest change of a marginal rate in the last Newton step"
        checks.append(Check("rate_change", label, best.residual, RATE_TOLERANCE))
    label = money_label("The largest gap between the tax function and a type's tabulated tax")
    checks.append(Check("tax_gap", label, outcome.tax_gap))
    # Maximin puts all its weight on one type, and where people bunch no weight is revealed.
    if not economy.skills.discrete and economy.kind != "maximin" and best.relaxed_gain is None:
        label = "The mean gap between the weights that the optimum reveals and the scenario's"
        found = revealed(best)
        gaps = np.abs(found.weights - found.averaged(best.welfare_weights))[found.tested]
        checks.append(
            Check("revealed_weight_gap", label, float(economy.skills.weight[found.tested] @ gaps))
        )
    return checks


def summary(outcome: Outcome) -> dict[str, Any]:
    economy, best, optima = outcome.economy, outcome.best, outcome.optima
    separate, weighted = optima.get("separate_linear"), optima.get("weighted")
    weights = list(weighted.income_weights[1:]) if weighted and weighted.income_weights else []
    tail, samples = outcome.tail, outcome.problem.samples
    dropped = {why: sum(each.dropped[why] for each in samples) for why in REASONS}
    return {
        "aversion": economy.aversion,
        "output": economy.output,
        "revenue": economy.revenue,
        "best_linear_rate": outcome.best_linear_rate,
        "separate_linear_rates": separate and outcome.by_name(mean_rates(separate)),
        "gains": {system: solution.gain for system, solution in optima.items()},
        "decomposition": outcome.decomposition(),
        "income_weight": weights[0] if len(weights) == 1 else weights or None,
        "system": best.system,
        "mean_marginal_rates": outcome.by_name(mean_rates(best)),
        "top_marginal_rates": tail and outcome.by_name(tail.rates),
        "earnings_tail_index": tail and outcome.by_name(tail.earnings_index),
        "grant": outcome.grant,
        "lowest_consumption": float(best.consumption[poorest_type(best)]),
        "nonworkers": outcome.by_name(economy.skills.weight @ (economy.skills.nodes == 0)),
        "income_effects": _income_effects(outcome) if economy.consumption_curvature else None,
        "participation": _participation(outcome) if economy.participation else None,
        "relaxed_gain": best.relaxed_gain,
        "bunching_share": best.bunching_share,
        "upper_bound": best.upper_bound,
        "violation": _violation(outcome) if best.upper_bound else None,
        "efficiency": _efficiency(outcome),
        "reforms": {name: effect._asdict() for name, effect in outcome.effects.items()},
        "households": {"used": sum(len(each.weight) for each in samples), "dropped": dropped}
        if samples
        else None,
    }


def _income_effects(outcome: Outcome) -> dict[str, Any]:
    compensated, uncompensated = mean_elasticities(outcome.current)
    return {
        "reference_consumption": outcome.economy._households.preferences.reference,
        "compensated_elasticities": outcome.by_name(compensated),
        "uncompensated_elasticities": outcome.by_name(uncompensated),
    }


def _participation(outcome: Outcome) -> dict[str, Any]:
    best = outcome.best
    return {
        "current_employment": float(earners(outcome.current).sum()),
        "employment": float(earners(best).sum()),
        "jump_at_zero": getattr(best.function, "jump", 0.0),
        "lowest_participation_rate": float(participation_rates(best)[central(best)].min()),
    }


def _violation(outcome: Outcome) -> dict[str, Any]:
    best = outcome.best
    worst = best.incentive_gains.argmax()
    return {
        "skills": outcome.by_name(outcome.economy.skills.nodes[worst]),
        "incomes": outcome.by_name(best.incomes[worst]),
        "share": best.violation_share,
        "attainable_gain": best.attainable_gain,
    }


def _efficiency(outcome: Outcome) -> dict[str, Any]:
    if (test := outcome.efficiency) is None:
        return {"gain": outcome.current.gain}
    cut = test.cut
    return {
        "gain": outcome.current.gain,
        "efficient": test.efficient,
        "lowest_weight": test.lowest_weight,
        "negative_share": test.negative_share,
        "significant_share": test.significant_share,
        "cut": cut and {**vars(cut), "centre": outcome.by_name(cut.centre)},
    }
