"""Each regime's optima and frontier, and what it loses against differentiated rates."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import number
from taxwright.core.tasks import track
from taxwright.sales.regimes import Regime
from taxwright.sales.totals import Totals
from taxwright.search.sampling import search_box
from taxwright.search.smooth import ExactFrontier, Optimum, Starts
from taxwright.studies.sales.prepare import Case
from taxwright.studies.sales.problems import pose

Status = Literal["solved", "unreachable", "exceeded"]

# With few instruments, more policies than this many for each add nothing to the search.
ENOUGH_PER_INSTRUMENT = 200
UNCONVERGED_FIX = (
    "Raise search.policies, narrow the bounds on rates, or leave out households that cannot afford"
    " the minimum basket"
)


@dataclass(frozen=True)
class Row:
    """One policy of a regime."""

    regime: str
    rates: Floats
    welfare: float
    revenue: float
    revenue_loss: float = np.nan
    residual: float = np.nan
    target: float = np.nan
    status: Status = "solved"


@dataclass(frozen=True)
class Solution:
    """`unexempt` has the differentiated rates at each revenue of the exempt frontier."""

    totals: Totals
    solvers: dict[str, "RegimeSolver"]
    optima: list[Row]
    frontiers: dict[str, list[Row]]
    unexempt: list[Row]
    left_out: int


class RegimeSolver:
    def __init__(self, case: Case, totals: Totals, regime: Regime) -> None:
        self.regime, self.name = regime, regime.name
        problem, effort = pose(case.economy, totals, regime), case.keys.search.effort
        enough = ENOUGH_PER_INSTRUMENT ** len(problem.lower)
        first, later = (min(size, enough) for size in effort.sizes(2))
        effort = replace(effort, policies=first, refinements=later)
        self.candidates = search_box(problem, effort, label=f"Searching {self.name}")
        self.exact = ExactFrontier(problem, self.candidates)
        self.most_revenue = self.exact.most_revenue.revenue
        self._require(self.exact.most_revenue, "that raise the most revenue")
        self._scale = 1e-9 * case.economy.households.mean_income

    def row(self, optimum: Optimum) -> Row:
        rates = self.regime.rates(optimum.policy)
        return Row(self.name, rates, optimum.welfare, optimum.revenue, residual=optimum.residual)

    def at_target(self, target: float, rivals: list[Row]) -> Row:
        """The optimum, with other regimes' optima among its starts."""
        starts = [self.regime.nearest_policy(rival.rates) for rival in rivals]
        optimum = self.exact.at_revenue(target, starts)
        self._require(optimum, f"for a revenue of {number(target)}")
        status: Status = "exceeded" if optimum.revenue > target + self._scale else "solved"
        if not self.exact.can_raise(target):
            status = "unreachable"
        return replace(self.row(optimum), target=target, status=status)

    def most_at(self, welfare: float, rival: Row, multistart: Starts = Starts.NEAREST) -> float:
        """The most revenue that leaves `welfare`, or NaN if none was found."""
        optimum = self.exact.at_welfare(
            welfare, [self.regime.nearest_policy(rival.rates)], multistart
        )
        return optimum.revenue if optimum and optimum.converged else np.nan

    def loss(self, revenue: float, at_best: float) -> float:
        """The fraction of `at_best` that `revenue` falls short; NaN where there is none to lose."""
        if abs(revenue - at_best) <= self._scale:
            return 0.0
        return 1 - revenue / at_best if at_best > self._scale else np.nan

    def _require(self, optimum: Optimum, purpose: str) -> None:
        if not optimum.converged:
            raise NoSolutionError(
                f"the {self.name} rates {purpose} did not converge; the first-order residual is"
                f" {optimum.residual:.1e}",
                fix=UNCONVERGED_FIX,
            )


def solve(case: Case) -> Solution:
    base = case.base
    totals = Totals(case.economy, min(base.min_rate.min(), 0), base.max_rate.max())
    solvers = {regime.name: RegimeSolver(case, totals, regime) for regime in case.regimes}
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
        frontiers[name] = [_at_own_welfare(row, best) for row in rows]
        left_out += len(traced) - len(rows)
    exempt = frontiers.get("differentiated_exempt", [])
    beside = [best.exact.at_revenue(row.revenue, multistart=Starts.BETWEEN) for row in exempt]
    return Solution(totals, solvers, optima, frontiers, list(map(best.row, beside)), left_out)


def _refuse_unreachable(case: Case, solvers: dict[str, RegimeSolver]) -> None:
    target, top = max(case.targets), max(solvers.values(), key=lambda one: one.most_revenue)
    if not top.exact.can_raise(target):
        income = number(case.economy.households.mean_income)
        raise NoSolutionError(
            f"a target of {number(target, 6)} is unreachable: the most that any regime can raise is"
            f" {number(top.most_revenue, 6)} per household, from a mean income of {income}",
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
        if row.status == "unreachable":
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
    columns = solver.regime.rates(found.policies), found.welfare, found.revenue, most
    return [
        Row(solver.name, rates, welfare, revenue, best.loss(revenue, at_best))
        for rates, welfare, revenue, at_best in zip(*columns, strict=True)
    ]
