"""The best rates of one regime: the problem that the search is given, and its solver."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from math import floor
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import checked_number
from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError, listing
from taxwright.core.formatting import money, number, percent
from taxwright.sales import (
    Baskets,
    BestRates,
    Economy,
    Regime,
    Transfer,
    TransferLike,
    checked_regime,
    checked_transfer,
    default_max_rate,
    transfer_bounds,
)
from taxwright.sales.baskets import BasketTotals, affordable_rate
from taxwright.sales.parametric import Totals
from taxwright.search import Gradients, Kink, Problem, Scores
from taxwright.search.sampling import Effort, search_box
from taxwright.search.smooth import ExactFrontier, Optimum, Starts
from taxwright.studies.sales.keys import BASKET_SEARCH, SearchKeys

Status = Literal["solved", "unreachable", "exceeded", "unaffordable"]

# With few instruments, more policies than this many for each add nothing to the search.
ENOUGH_PER_INSTRUMENT = 200
# Revenues this close, as a share of mean income, are equal to the accuracy of a local solve.
SAME_REVENUE = 1e-9
UNCONVERGED_FIX = (
    "Raise search.policies, narrow the bounds on rates, or leave out households that cannot afford"
    " the minimum basket or their committed spending"
)


@dataclass(frozen=True)
class Row:
    """One policy of a regime. Only households with baskets get a `transfer`."""

    regime: str
    rates: Floats
    welfare: float
    revenue: float
    revenue_loss: float = np.nan
    residual: float = np.nan
    target: float = np.nan
    status: Status = "solved"
    transfer: float = 0.0

    @property
    def usable(self) -> bool:
        return self.status in ("solved", "exceeded")


def mean_budget(economy: Economy | Baskets) -> float:
    if isinstance(economy, Baskets):
        return economy.mean(economy.total)
    return economy.households.mean_income


def budget_name(economy: Economy | Baskets) -> str:
    return "spending" if isinstance(economy, Baskets) else "income"


def totals_for(
    economy: Economy | Baskets, regime: Regime, cash: Transfer | None = None
) -> Totals | BasketTotals:
    if isinstance(economy, Baskets):
        return BasketTotals(economy, (cash or Transfer()).units(economy))
    return Totals(economy, min(regime.min_rate.min(), 0), regime.max_rate.max())


def pose(economy: Economy | Baskets, totals: Totals | BasketTotals, regime: Regime) -> Problem:
    lower, upper = regime.box()
    members = regime.members
    # Only a flat rate can pass a bound of one of its goods, and that good then stops following it.
    starts = np.where(regime.min_rate > lower[regime.instrument], regime.min_rate, -np.inf)
    stops = np.where(regime.max_rate < upper[regime.instrument], regime.max_rate, np.inf)
    corners = np.array([starts, stops])[:, regime.instrument >= 0]
    corners = corners[np.isfinite(corners)]
    minimum, incomes = np.zeros(len(regime.instrument)), np.empty(0)
    if isinstance(economy, Economy):
        minimum, people = economy.goods.minimum, economy.households
        incomes = np.unique(people.income[people.weight > 0])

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
        kinks = [Kink(np.eye(len(policy))[0], corner) for corner in corners]
        normal = following(policy) @ minimum
        if normal.any():
            spare = incomes - (1 + regime.rates(policy)) @ minimum
            kinks.append(Kink(normal, normal @ policy + spare[np.abs(spare).argmin()]))

        def distance(kink: Kink) -> float:
            return float(abs(kink.normal @ policy - kink.offset) / np.linalg.norm(kink.normal))

        return min(kinks, key=distance, default=None)

    return Problem(lower, upper, evaluate, differentiate=differentiate, nearest_kink=nearest_kink)


def searched_frontier(problem: Problem, effort: Effort, label: str = "Searching") -> ExactFrontier:
    enough = ENOUGH_PER_INSTRUMENT ** len(problem.lower)
    first, later = (min(size, enough) for size in effort.sizes(2))
    effort = replace(effort, policies=first, refinements=later)
    return ExactFrontier(problem, search_box(problem, effort, label))


class RegimeSolver:
    """Searches one regime, and then finds its optimum wherever it is asked."""

    def __init__(
        self,
        economy: Economy | Baskets,
        totals: Totals | BasketTotals,
        regime: Regime,
        effort: Effort,
    ) -> None:
        self.regime, self.name, self._totals = regime, regime.name, totals
        problem = pose(economy, totals, regime)
        self.exact = searched_frontier(problem, effort, f"Searching {self.name}")
        self.candidates = self.exact.candidates
        self.most_revenue = self.exact.most_revenue.revenue
        self._require(self.exact.most_revenue, "that raise the most revenue")
        self._scale = SAME_REVENUE * mean_budget(economy)

    @property
    def most_affordable(self) -> float | None:
        """The most revenue, or None if some household could not pay what raises it."""
        return self.most_revenue if self.row(self.exact.most_revenue).usable else None

    def row(self, optimum: Optimum) -> Row:
        row = self.row_at(optimum.policy, optimum.welfare, optimum.revenue)
        return replace(row, residual=optimum.residual)

    def row_at(
        self, policy: Floats, welfare: float, revenue: float, revenue_loss: float = np.nan
    ) -> Row:
        row = Row(self.name, self.regime.rates(policy), welfare, revenue, revenue_loss)
        if isinstance(self._totals, Totals):
            return row
        status: Status = "unaffordable" if self._totals.unable_to_pay(row.rates).any() else "solved"
        return replace(row, rates=row.rates[:-1], transfer=float(row.rates[-1]), status=status)

    def at_target(self, target: float, rivals: list[Row]) -> Row:
        """The optimum, with other regimes' optima among its starts."""
        optimum = self.exact.at_revenue(target, list(map(self._start, rivals)))
        self._require(optimum, f"for a revenue of {money(target)}")
        row = replace(self.row(optimum), target=target)
        if not self.exact.can_raise(target):
            return replace(row, status="unreachable")
        if row.usable and optimum.revenue > target + self._scale:
            return replace(row, status="exceeded")
        return row

    def most_at(self, welfare: float, rival: Row, multistart: Starts = Starts.NEAREST) -> float:
        """The most revenue that leaves `welfare`, or NaN if none was found."""
        optimum = self.exact.at_welfare(welfare, [self._start(rival)], multistart)
        found = optimum and optimum.converged and self.row(optimum).usable
        return optimum.revenue if optimum and found else np.nan

    def _start(self, rival: Row) -> Floats:
        values = np.append(rival.rates, rival.transfer)
        return self.regime.nearest_policy(values[: len(self.regime.instrument)])

    def loss(self, revenue: float, at_best: float) -> float:
        """The fraction of `at_best` that `revenue` falls short; NaN where there is none to lose."""
        if abs(revenue - at_best) <= self._scale:
            return 0.0
        return 1 - revenue / at_best if at_best > self._scale else np.nan

    def _require(self, optimum: Optimum, purpose: str) -> None:
        if not optimum.converged:
            raise NoSolutionError(
                f"the {self.name} rates {purpose} did not converge; the first-order residual is"
                f" {number(optimum.residual, 2)}",
                fix=UNCONVERGED_FIX,
            )


def affordability_fix(survey: Baskets) -> str:
    safe = percent(floor(1000 * affordable_rate(survey)) / 1000)
    return f"Lower `committed`, or `max_rate`: everyone can pay at rates up to {safe}"


def optimize(
    economy: Economy | Baskets,
    revenue: float | None = None,
    *,
    min_rate: ArrayLike = 0.0,
    max_rate: ArrayLike | None = None,
    groups: Sequence[object] | Mapping[str, object] | None = None,
    transfer: TransferLike = 0.0,
) -> BestRates:
    """The rates that leave the most welfare while raising a revenue.

    Parameters
    ----------
    economy
        Households with the same tastes, or a survey of baskets.
    revenue
        Money per household, net of any transfer. An `Economy` needs it; for `Baskets` the default
        is today's.
    min_rate
        The lowest rate, as a fraction from −0.9: one for all goods, or one for each, in order or in
        a dict by name. Equal bounds fix a rate.
    max_rate
        The highest, likewise, up to 10. The default is 1, or today's highest rate under a balance.
    groups
        A label for each good, in order or in a dict by name. Goods with the same label share a
        rate.
    transfer
        For `Baskets` only: a `Transfer`, money for each household, or `"balance"`, whose amount is
        chosen with the rates.

    Returns
    -------
    BestRates
        The rates and their check. If the lowest rates already raise more, so does the result.

    Raises
    ------
    NoSolutionError
        If no rates within the bounds raise that much, the search does not converge, or a household
        cannot pay for its committed spending at the best rates.
    """
    cash, search = checked_transfer(economy, transfer), SearchKeys()
    if revenue is None and isinstance(economy, Baskets):
        revenue = economy.revenue
    revenue = checked_number(revenue, "revenue", fix="Give the amount to raise per household")
    names = economy.names if isinstance(economy, Baskets) else economy.goods.names
    highest = default_max_rate(economy, cash) if max_rate is None else max_rate
    regime = checked_regime(names, groups, min_rate, highest)
    if isinstance(economy, Baskets):
        search = SearchKeys(**BASKET_SEARCH)
        regime = regime.with_transfer(
            *transfer_bounds(economy, cash, regime.max_rate.max(), revenue)
        )
    totals = totals_for(economy, regime, cash)
    row = RegimeSolver(economy, totals, regime, search.effort).at_target(revenue, [])
    if row.status == "unreachable":
        problem = f"{money(revenue, 6)} cannot be raised; the most is {money(row.revenue, 6)}"
        raise NoSolutionError(problem, place="revenue", fix="Lower it, or raise max_rate")
    if isinstance(totals, BasketTotals) and not row.usable:
        short = np.flatnonzero(totals.unable_to_pay(np.append(row.rates, row.transfer)))
        raise NoSolutionError(
            "at the best rates the household cannot pay for its committed spending",
            place=f"spending at index {listing(short)}",
            fix=affordability_fix(totals.baskets),
        )
    return BestRates(row.rates, row.welfare, row.revenue, row.residual, row.transfer)
