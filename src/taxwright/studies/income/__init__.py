"""The `income` study: the optimal nonlinear tax on one to three incomes."""

import numpy as np

from taxwright.income.newton import RATE_TOLERANCE
from taxwright.income.restricted import GAIN_TOLERANCE
from taxwright.income.small_reforms import revealed_weights
from taxwright.income.solution import INCENTIVE_TOLERANCE
from taxwright.report import Answer, Check
from taxwright.studies.income.charts import charts
from taxwright.studies.income.findings import assumptions, findings, warnings
from taxwright.studies.income.keys import IncomeKeys
from taxwright.studies.income.outcome import Outcome, summary, work_out
from taxwright.studies.income.problem import Problem, prepare
from taxwright.studies.income.tables import tables
from taxwright.studies.study import Study

COUNTS = {1: "one income", 2: "two incomes", 3: "three incomes"}


def solve(problem: Problem) -> Answer:
    outcome = work_out(problem)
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
            1e-9,
        ),
        Check(
            "grid_error",
            "The largest estimate of the grid's error in a gain, as a share of output",
            max(solution.grid_error for solution in solutions),
        ),
    ]
    if len(outcome.optima) > 1:
        label = "The most by which a system gains less than one that it includes"
        checks.append(Check("inclusion_gap", label, outcome.inclusion_gap(), 1e-9, fix=fix))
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


STUDY = Study(IncomeKeys, prepare, solve)
