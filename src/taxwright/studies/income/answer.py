"""An `income` result's summary and checks."""

from typing import Any

import numpy as np

from taxwright.income import GAIN_TOLERANCE, INCENTIVE_TOLERANCE, RATE_TOLERANCE, revealed_weights
from taxwright.report import Answer, Check
from taxwright.studies.income.charts import charts
from taxwright.studies.income.findings import assumptions, findings, warnings
from taxwright.studies.income.solve import Outcome, mean_rates, top_rates
from taxwright.studies.income.tables import tables

# As a share of output: what sums over a grid can lose to rounding.
ROUNDING = 1e-9
COUNTS = {1: "one income", 2: "two incomes", 3: "three incomes"}


def answer(outcome: Outcome) -> Answer:
    subject = "The optimal tax" if outcome.optimised else "The efficiency of a tax"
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
    checks = [
        Check(
            "incentive_gain",
            "The most money that any type gains by taking another's bundle",
            max(solution.incentive_gain for solution in solutions),
            INCENTIVE_TOLERANCE * economy.output,
            required=not (best.upper_bound and best.system == "full"),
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
        checks.append(Check("inclusion_gap", label, outcome.inclusion_gap(), ROUNDING, fix=fix))
    if restricted := [s for s in outcome.optima.values() if s.system != "full"]:
        label = "The gain that further steps would add to a restricted system"
        left = max(solution.residual for solution in restricted)
        checks.append(Check("gain_left", label, left, GAIN_TOLERANCE, fix=fix))
    if best.system == "full":
        label = "The largest change of a marginal rate in the last Newton step"
        checks.append(Check("rate_change", label, best.residual, RATE_TOLERANCE))
        label = "The largest gap, in money, between the tax function and a type's tabulated tax"
        checks.append(Check("tax_gap", label, outcome.tax_gap))
        label = "The mean gap between the weights that the optimum reveals and the scenario's"
        gaps = np.abs(revealed_weights(best) - best.welfare_weights) * outcome.efficiency.tested
        checks.append(Check("revealed_weight_gap", label, float(economy.skills.weight @ gaps)))
    return checks


def summary(outcome: Outcome) -> dict[str, Any]:
    economy, best, optima = outcome.economy, outcome.best, outcome.optima
    separate, weighted = optima.get("separate_linear"), optima.get("weighted")
    weights = list(weighted.income_weights[1:]) if weighted and weighted.income_weights else []
    has_tail = economy.skills.axes[0].has_tail
    sample = outcome.problem.sample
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
        "top_marginal_rates": outcome.by_name(top_rates(best)) if has_tail else None,
        "bunching_share": best.bunching_share,
        "upper_bound": best.upper_bound,
        "violation": _violation(outcome) if best.upper_bound else None,
        "efficiency": _efficiency(outcome),
        "reforms": {name: effect._asdict() for name, effect in outcome.effects.items()},
        "households": sample and {"used": len(sample.weight), "dropped": sample.dropped},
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
    test, cut = outcome.efficiency, outcome.efficiency.cut
    return {
        "gain": outcome.current.gain,
        "efficient": test.efficient,
        "lowest_weight": test.lowest_weight,
        "negative_share": test.negative_share,
        "cut": cut and {**vars(cut), "centre": outcome.by_name(cut.centre)},
    }
