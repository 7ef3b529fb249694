"""Each regime's optima and frontier, and what it loses against differentiated rates."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import money
from taxwright.core.tasks import track
from taxwright.report import Check
from taxwright.sales.baskets import BasketTotals
from taxwright.sales.parametric import Totals
from taxwright.search.smooth import TOLERANCE, Optimum, Starts
from taxwright.studies.sales.case import Case
from taxwright.studies.sales.optimum import (
    UNCONVERGED_FIX,
    RegimeSolver,
    Row,
    budget_name,
    mean_budget,
    totals_for,
)

# Answers are checked to this relative error, a hundred times what the solver and kernel aim at.
CHECKED_TO = 1e-8


@dataclass(frozen=True)
class Solution:
    """`unexempt` has the differentiated rates at each revenue of the exempt frontier."""

    totals: Totals | BasketTotals
    solvers: dict[str, RegimeSolver]
    optima: list[Row]
    frontiers: dict[str, list[Row]]
    unexempt: list[Row]
    left_out: int


def solve(case: Case) -> Solution:
    totals = totals_for(case.economy, case.regimes[0], case.keys.cash)
    solvers = {
        regime.name: RegimeSolver(case.economy, totals, regime, case.keys.search.effort)
        for regime in case.regimes
    }
    if case.keys.revenue is not None:
        _refuse_unreachable(case, solvers)
    targets = track(case.targets, "Solving the targets", len(case.targets))
    optima = [row for target in targets for row in _optima(solvers, target)]
    optima.sort(key=lambda row: list(solvers).index(row.regime))
    best = solvers["differentiated"]
    if not case.keys.search.polish:
        exact = [one for one in best.exact.trace(_revenues(case, best)) if one.converged]
        frontiers = {name: _searched(solver, best, exact) for name, solver in solvers.items()}
        return Solution(totals, solvers, optima, frontiers, [], 0)
    frontiers, left_out = {}, 0
    for name, solver in solvers.items():
        traced = solver.exact.trace(_revenues(case, solver), f"Polishing {name}")
        rows = [solver.row(optimum) for optimum in traced if optimum.converged]
        frontiers[name] = [_at_own_welfare(row, best) for row in rows if row.status == "solved"]
        left_out += len(traced) - len(rows)
    exempt = frontiers.get("differentiated_exempt", [])
    beside = [best.exact.at_revenue(row.revenue, multistart=Starts.BETWEEN) for row in exempt]
    return Solution(totals, solvers, optima, frontiers, list(map(best.row, beside)), left_out)


def _refuse_unreachable(case: Case, solvers: dict[str, RegimeSolver]) -> None:
    target, top = max(case.targets), max(solvers.values(), key=lambda one: one.most_revenue)
    if not top.exact.can_raise(target):
        budget = f"{budget_name(case.economy)} of {money(mean_budget(case.economy))}"
        raise NoSolutionError(
            f"a target of {money(target, 6)} is unreachable: the most that any regime can raise is"
            f" {money(top.most_revenue, 6)} per household, from a mean {budget}",
            place="key revenue",
            fix="Lower the target, which is a mean per household, or raise max_rate",
        )


def _optima(solvers: dict[str, RegimeSolver], target: float) -> list[Row]:
    """Each regime's optimum, and its loss at the welfare of the differentiated one."""
    rows: list[Row] = []
    for solver in reversed(solvers.values()):  # each regime is wider than those before it
        rows.append(solver.at_target(target, rows))
    best = rows[-1]
    most = solvers[best.regime].most_at(best.welfare, best)

    def loss(row: Row) -> float:
        solver = solvers[row.regime]
        if not row.usable:
            return np.nan
        return 0.0 if row is best else solver.loss(solver.most_at(best.welfare, row), most)

    return [replace(row, revenue_loss=loss(row)) for row in rows]


def _revenues(case: Case, solver: RegimeSolver) -> Floats:
    """The targets, and even steps. Subsidies are followed only as far as a target asks."""
    first, last = solver.exact.most_welfare.revenue, solver.most_revenue
    start = max(first, min(0.0, *case.targets))
    steps = np.linspace(start if start < last else first, last, case.keys.search.frontier_points)
    return np.union1d(steps, [target for target in case.targets if first < target < last])


def _at_own_welfare(row: Row, best: RegimeSolver) -> Row:
    most = (
        row.revenue if row.regime == best.name else best.most_at(row.welfare, row, Starts.BETWEEN)
    )
    return replace(row, revenue_loss=best.loss(row.revenue, most))


def _searched(solver: RegimeSolver, best: RegimeSolver, exact: list[Optimum]) -> list[Row]:
    """The search's own frontier, with losses read off the `exact` differentiated one."""
    found, most = solver.candidates, solver.candidates.revenue
    if solver is not best:
        levels, raised = np.array([(one.welfare, one.revenue) for one in reversed(exact)]).T
        most = np.interp(found.welfare, levels, raised, right=np.nan)
    rows = [
        solver.row_at(policy, welfare, revenue, revenue_loss=best.loss(revenue, at_best))
        for policy, welfare, revenue, at_best in zip(
            found.policies, found.welfare, found.revenue, most, strict=True
        )
    ]
    return [row for row in rows if row.status == "solved"]


def solution_summary(case: Case, solution: Solution) -> dict[str, Any]:
    def optimum(row: Row) -> dict[str, Any]:
        fields = ("regime", "target", "status", "revenue", "welfare")
        return {
            **{name: getattr(row, name) for name in fields},
            "revenue_loss": None if np.isnan(row.revenue_loss) else row.revenue_loss,
            "rates": dict(zip(case.base.names, row.rates, strict=True)),
        }

    solvers = solution.solvers
    return {
        "optima": list(map(optimum, solution.optima)),
        "most_revenue": {name: solver.most_affordable for name, solver in solvers.items()},
        "policies_searched": sum(solver.candidates.evaluated for solver in solvers.values()),
    }


def solution_checks(case: Case, solution: Solution) -> list[Check]:
    rows = [*solution.optima, *chain(*solution.frontiers.values())]
    misses = [abs(row.revenue - row.target) for row in solution.optima if row.status == "solved"]
    return [
        Check(
            "first_order_residual",
            "The largest relative error in a first-order condition",
            np.nanmax([row.residual for row in rows]),
            TOLERANCE,
            fix=UNCONVERGED_FIX,
        ),
        Check(
            "revenue_gap",
            f"The largest miss of a revenue target, as a share of mean {budget_name(case.economy)}",
            max(misses, default=0.0) / mean_budget(case.economy),
            CHECKED_TO,
        ),
    ]
