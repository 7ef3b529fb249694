"""Welfare and revenue of whole policies, and their gradients."""

from math import isnan
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.compiling import entry_kernel, inner_kernel
from taxwright.core.errors import NoSolutionError
from taxwright.core.tasks import map_tasks
from taxwright.core.welfare import inverse_utility, utility
from taxwright.sales.economy import Economy, policy_rows
from taxwright.sales.parametric.affluent import Affluent, affluent_utility, tabulate
from taxwright.sales.parametric.household import new_basket, respond, set_rates
from taxwright.sales.parametric.panels import (
    LARGEST,
    NODES,
    Constants,
    Panels,
    divide_panel,
    lay_out,
)
from taxwright.sales.parametric.sums import (
    add_directly,
    add_far_below,
    add_interpolated_gradients,
    interpolated_revenue,
    interpolated_utility,
)

# A task holds about this many household-policy pairs, and enough policies to reuse the cache.
TASK_PAIRS = 8_000_000
TASK_POLICIES = 32


class Arguments(NamedTuple):
    """What the kernel needs of an economy. `poorest` is that household's row in the panels."""

    basket: Floats
    constants: Constants
    poorest: int
    panels: Panels
    affluent: Affluent


class Outcomes(NamedTuple):
    """Welfare and revenue, with an entry for each policy, from `evaluate`.

    Attributes
    ----------
    welfare
        The amount that, given to all, is as good. For an `Economy` it is composite consumption. For
        `Baskets` it is spending at today's prices over the square root of size, and persons count.
    revenue
        The mean tax in money per household, net of any transfer.
    """

    welfare: Floats
    revenue: Floats


def evaluate(economy: Economy, rates: ArrayLike) -> Outcomes:
    """Welfare and revenue of a flat rate, of a rate for each good, or of rows of such rates.

    Both results have an entry for each policy.
    """
    rows = policy_rows(economy.goods.names, rates)
    return Totals(economy, rows.min(initial=0), rows.max(initial=1)).evaluate(rows)


def constants_of(economy: Economy) -> Constants:
    cutoffs = economy.goods_cutoff, economy.utility_cutoff
    return Constants(*map(float, (economy.goods.excess, *cutoffs, economy.inequality_aversion)))


class Totals:
    """An economy made ready for many policies, fastest for rates from `lowest` to `highest`."""

    def __init__(self, economy: Economy, lowest: float = 0.0, highest: float = 1.0) -> None:
        counted = np.flatnonzero(economy.households.weight)
        self.panels = panels = lay_out(economy.goods, economy.households, counted, lowest, highest)
        cost = float(economy.goods.minimum.sum())
        rich = tabulate(
            panels, cost * (1 + lowest), cost * (1 + highest), economy.inequality_aversion
        )
        basket, poorest = new_basket(economy.goods), int(panels.income.argmin())
        self._arguments = Arguments(basket, constants_of(economy), poorest, panels, rich)

    def evaluate(self, rates: Floats) -> Outcomes:
        """Score a row of rates per policy."""
        size = max(TASK_POLICIES, TASK_PAIRS // len(self.panels.row))
        if len(rates) <= size:
            return Outcomes(*_finite(_score(self._arguments, rates)).T)
        tasks = np.array_split(rates, 2 * -(-len(rates) // (2 * size)))
        scored = map_tasks(_score, self._arguments, tasks, label="Scoring policies")
        return Outcomes(*_finite(np.concatenate(list(scored))).T)

    def differentiate(self, rates: Floats) -> Floats:
        """A row each for welfare and revenue: the level, then the gradient in the rates."""
        return _finite(_add_up(self._arguments, rates[None], 1 + len(rates)))[0]


def _finite(totals: Floats) -> Floats:
    if np.count_nonzero(np.isfinite(totals)) < totals.size:
        fix = "Lower inequality_aversion, or scale the preferences to sum to one"
        raise NoSolutionError("households' utilities are too far apart to be summed", fix=fix)
    return totals


def _score(arguments: Arguments, rates: Floats) -> Floats:
    return _add_up(arguments, rates, 1)[:, :, 0]


def _add_up(arguments: Arguments, rates: Floats, columns: int) -> Floats:
    totals = np.zeros((len(rates), 2, columns))
    room = np.empty((4, NODES)), np.empty((4, NODES)), np.empty(len(rates)), np.empty(LARGEST)
    _sum_panels(rates, totals, arguments.basket.copy(), *arguments[1:], *room)
    return totals


@entry_kernel
def _sum_panels(
    rates: Floats, totals: Floats, basket: Floats, constants: Constants, poorest: int,
    panels: Panels, affluent: Affluent, fit: Floats, sums: Floats, anchors: Floats,
    scratch: Floats,
) -> None:  # fmt: skip
    for k in range(len(panels.span)):
        first, last = panels.start[k], panels.start[k + 1]
        income, weight = panels.income[first:last], panels.weight[first:last]
        position, elasticity = panels.position[first:last], panels.elasticity[first:last]
        span, moments = panels.span[k], panels.moments[panels.first_moment[k] :]
        for n in range(len(rates)):
            cost, tax = set_rates(basket, rates[n])
            total = totals[n]
            if k == 0:
                m, eta = panels.income[poorest] - cost, panels.elasticity[poorest]
                anchors[n] = _anchor(basket, m, eta, constants)
                total[1, 0] = tax
            anchor = anchors[n]
            poor, clear = divide_panel(basket, income, span, cost, constants, fit)
            add_far_below(basket, income[:poor], weight[:poor], cost, anchor, constants, total)
            between = income[poor:clear], weight[poor:clear], elasticity[poor:clear]
            add_directly(basket, *between, cost, anchor, constants, total)
            if clear == len(income):
                continue
            gamma, end = constants.gamma, len(income)
            if clear <= affluent.first[k] < end:
                level = affluent_utility(affluent, k, fit, cost, anchor, gamma, scratch)
                if not isnan(level):
                    total[0, 0] += level
                    end = affluent.first[k]
            visited = income[clear:end], weight[clear:end], position[clear:end], scratch
            total[0, 0] += interpolated_utility(fit, *visited, cost, anchor, gamma)
            total[1, 0] += interpolated_revenue(
                fit, income, weight, position, moments, clear, cost, sums
            )
            if total.shape[1] > 1:
                rest = income[clear:], weight[clear:], position[clear:], scratch
                add_interpolated_gradients(
                    basket, fit, *rest, span, cost, anchor, constants, sums, total
                )
    for n in range(len(rates)):
        _to_welfare(totals[n, 0], anchors[n], constants)


@inner_kernel
def _anchor(basket: Floats, m: float, eta: float, constants: Constants) -> float:
    """The poorest household's composite consumption, but not below ε₂."""
    composite = respond(basket, m, eta, constants.excess, constants.goods_cutoff)[0]
    return max(composite, constants.utility_cutoff)


@inner_kernel
def _to_welfare(row: Floats, anchor: float, constants: Constants) -> None:
    """Turn mean utility and its gradient into those of the equally distributed equivalent."""
    floor, gamma = constants.utility_cutoff / anchor, constants.gamma
    level = inverse_utility(row[0], floor, gamma, gamma)
    row[0] = anchor * level
    if len(row) > 1:
        factor = anchor / utility(level, floor, gamma)[1]
        for i in range(1, len(row)):
            row[i] *= factor
