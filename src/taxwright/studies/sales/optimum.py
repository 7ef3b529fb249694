"""The best rates of one regime: the problem that the search is given, and its solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import checked_number
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.core.formatting import number
from taxwright.sales import BestRates, Economy, Regime, checked_regime
from taxwright.sales.parametric import Totals
from taxwright.search import Gradients, Kink, Problem, Scores
from taxwright.search.sampling import Effort, search_box
from taxwright.search.smooth import ExactFrontier, Optimum, Starts
from taxwright.studies.sales.keys import SearchKeys

Status = Literal["solved", "unreachable", "exceeded"]

# With few instruments, more policies than this many for each add nothing to the search.
ENOUGH_PER_INSTRUMENT = 200
# Revenues this close, as a share of mean income, are equal to the accuracy of a local solve.
SAME_REVENUE = 1e-9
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


def totals_for(economy: Economy, regime: Regime) -> Totals:
    return Totals(economy, min(regime.min_rate.min(), 0), regime.max_rate.max())


def pose(economy: Economy, totals: Totals, regime: Regime) -> Problem:
    lower, upper = regime.box()
    members, people = regime.members, economy.households
    # Only a flat rate can pass a bound of one of its goods, and that good then stops following it.
    starts = np.where(regime.min_rate > lower[regime.instrument], regime.min_rate, -np.inf)
    stops = np.where(regime.max_rate < upper[regime.instrument], regime.max_rate, np.inf)
    corners = np.array([starts, stops])[:, regime.instrument >= 0]
    incomes = np.unique(people.income[people.weight > 0])
    corners = corners[np.isfinite(corners)]

    def following(policy: Floats) -> np.ndarray:
        if not len(corners):
            return members
        chosen = policy[regime.instrument]
        return members & (chosen >= starts) & (chosen < stops)

    def evaluate(policies: Floats) -> Scores:
        return Scores(*totals.evaluate(regime.rates(policies)))

    def differentiate(policy: Floats) -> Gradients:
        outcomes = totals.differentiate(regime.rates(policy))
        gradients = outcomes[:, 1:] @ following(policy).T
        return Gradients(outcomes[0, 0], outcomes[1, 0], gradients[0], gradients[1])

    def nearest_kink(policy: Floats) -> Kink | None:
        """Where some household can just afford the minimum basket, or a good meets its bound."""
        kinks = [Kink(np.ones(1), corner) for corner in corners]
        normal = following(policy) @ economy.goods.minimum
        if normal.any():
            spare = incomes - (1 + regime.rates(policy)) @ economy.goods.minimum
            kinks.append(Kink(normal, normal @ policy + spare[np.abs(spare).argmin()]))

        def distance(kink: Kink) -> float:
            return float(abs(kink.normal @ policy - kink.offset) / np.linalg.norm(kink.normal))

        return min(kinks, key=distance, default=None)

    return Problem(lower, upper, evaluate, differentiate=differentiate, nearest_kink=nearest_kink)


class RegimeSolver:
    """Searches one regime, and then finds its optimum wherever it is asked."""

    def __init__(self, economy: Economy, totals: Totals, regime: Regime, effort: Effort) -> None:
        self.regime, self.name = regime, regime.name
        problem = pose(economy, totals, regime)
        enough = ENOUGH_PER_INSTRUMENT ** len(problem.lower)
        first, later = (min(size, enough) for size in effort.sizes(2))
        effort = replace(effort, policies=first, refinements=later)
        self.candidates = search_box(problem, effort, label=f"Searching {self.name}")
        self.exact = ExactFrontier(problem, self.candidates)
        self.most_revenue = self.exact.most_revenue.revenue
        self._require(self.exact.most_revenue, "that raise the most revenue")
        self._scale = SAME_REVENUE * economy.households.mean_income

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


def optimize(
    economy: Economy,
    revenue: float,
    *,
    min_rate: ArrayLike = 0.0,
    max_rate: ArrayLike = 1.0,
    groups: Sequence[object] | None = None,
) -> BestRates:
    """The rates that leave the most welfare while raising `revenue`, in money per household.

    `min_rate` and `max_rate` are fractions: one for all goods, or one for each. Equal bounds fix a
    rate. `groups` has a label for each good, and goods with the same label share a rate. Raises
    `NoSolutionError` if no rates within the bounds raise that much.
    """
    if not isinstance(economy, Economy):
        fix = "Give a taxwright.sales.Economy"
        raise InputError(f"a {type(economy).__name__} cannot be used", place="economy", fix=fix)
    revenue = checked_number(revenue, "revenue")
    regime = checked_regime(len(economy.goods.names), groups, min_rate, max_rate)
    solver = RegimeSolver(economy, totals_for(economy, regime), regime, SearchKeys().effort)
    row = solver.at_target(revenue, [])
    if row.status == "unreachable":
        problem = f"{number(revenue, 6)} cannot be raised; the most is {number(row.revenue, 6)}"
        raise NoSolutionError(problem, place="revenue", fix="Lower it, or raise max_rate")
    return BestRates(row.rates, row.welfare, row.revenue, row.residual)
