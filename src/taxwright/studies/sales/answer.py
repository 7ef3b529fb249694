"""A solved `sales` case as an answer: summary, checks, tables, figures and words."""

from dataclasses import replace
from typing import Any

import numpy as np

from taxwright.core.welfare import Crra
from taxwright.report import Answer, Check
from taxwright.sales.parametric import composite_and_tax
from taxwright.studies.sales import tables
from taxwright.studies.sales.baskets import BasketCase, describe_baskets
from taxwright.studies.sales.calibration import goods_answer, income_answer
from taxwright.studies.sales.case import ParametricCase
from taxwright.studies.sales.charts import charts
from taxwright.studies.sales.comparison import compare, comparison_answer, fill, store_answer
from taxwright.studies.sales.findings import assumptions, findings, warnings
from taxwright.studies.sales.optimum import Row
from taxwright.studies.sales.solve import (
    CHECKED_TO,
    Solution,
    solution_checks,
    solution_summary,
    solve,
)


def answer(case: ParametricCase | BasketCase) -> Answer:
    """The solution's answer, with what calibration, a store and compared cases add to it."""
    solution = solve(case)
    if isinstance(case, BasketCase):
        return describe_baskets(case, solution)
    whole = describe_solution(case, solution)
    stored = fill(case, case.store) if case.store else None
    if case.keys.compare:
        comparison = compare(case, solution, stored.frontiers if stored else {})
        section = comparison_answer(case, comparison, tables.headline(solution)[0].target)
        # The comparison is what was asked for, so it comes early.
        findings = [whole.findings[0], *section.findings, *whole.findings[1:]]
        charts = [*section.charts, *whole.charts]
        whole = replace(_joined(whole, section), findings=findings, charts=charts)
    if stored:
        whole = _joined(whole, store_answer(case, stored))
    if case.income_fit and case.income_fit.fits:
        whole = _joined(whole, income_answer(case.income_fit))
    if case.goods_fit:
        whole = _joined(whole, goods_answer(case.goods_fit))
    return whole


def _joined(whole: Answer, section: Answer) -> Answer:
    lists = ("findings", "checks", "tables", "charts", "warnings", "assumptions")
    both = {name: [*getattr(whole, name), *getattr(section, name)] for name in lists}
    return Answer(
        whole.title, {**whole.summary, **section.summary}, **both, solution=whole.solution
    )


def describe_solution(case: ParametricCase, solution: Solution) -> Answer:
    listed = [
        tables.rates_table(case, solution),
        tables.optima_table(case, solution),
        *(tables.policy_tables(case, solution, case.given) if case.given else ()),
        tables.goods_table(case),
        tables.frontier_table(case, solution),
        *tables.burden_tables(case, solution),
    ]
    frames = {table.name: table.frame for table in listed}
    return Answer(
        title="Optimal sales taxes",
        summary=_summary(case, solution, frames),
        findings=findings(case, solution, frames),
        checks=_checks(case, solution),
        tables=listed,
        charts=charts(case, solution, frames),
        warnings=warnings(case, solution, frames),
        assumptions=assumptions(case),
        solution=case.economy,
    )


def _summary(case: ParametricCase, solution: Solution, frames: tables.Tables) -> dict[str, Any]:
    untaxed = solution.totals.evaluate(np.zeros((1, len(case.exempt))))
    return {
        "goods": len(case.base.names),
        "households": case.household_count,
        "mean_income": case.economy.households.mean_income,
        "welfare_without_tax": untaxed.welfare[0],
        **solution_summary(case, solution),
        "share_below_minimum": frames["optima"]["share_below_minimum"].max(),
    }


def _checks(case: ParametricCase, solution: Solution) -> list[Check]:
    label = "The relative gap between the fast sums and households solved one by one"
    error = max(_interpolation_error(case, row) for row in tables.headline(solution))
    return [
        *solution_checks(case, solution),
        Check("interpolation_error", label, error, CHECKED_TO),
    ]


def _interpolation_error(case: ParametricCase, row: Row) -> float:
    economy, weight = case.economy, case.economy.households.weight
    composite, tax = composite_and_tax(economy, row.rates)
    goal = Crra(economy.inequality_aversion, economy.utility_cutoff)
    # Welfare can be zero, and so can everyone's consumption beyond the minimum basket.
    typical = max(float(weight @ np.abs(composite)), abs(row.welfare), economy.utility_cutoff)
    welfare = abs(goal.equivalent(composite, weight) - row.welfare) / typical
    revenue = abs(weight @ tax - row.revenue) / economy.households.mean_income
    return float(np.maximum(welfare, revenue))
