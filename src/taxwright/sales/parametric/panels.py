"""Households laid out for speed: panels of similar elasticity, each sorted by income.

All that depends on η is smooth in η. Over a panel it is computed at a few Chebyshev nodes and
interpolated. Panels are halved until trial policies pass the error check; any policy that still
fails it gets the direct formula on that panel.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from taxwright.core.arrays import Floats, Indices
from taxwright.core.compiling import entry_kernel, inline_kernel, inner_kernel, sum_kernel
from taxwright.core.elementary import vector_exp, vector_log
from taxwright.sales.economy import Goods, Households
from taxwright.sales.parametric.household import (
    ALPHA,
    LOG_RATIO,
    NEAR_COBB_DOUGLAS,
    PRICE,
    RATE,
    extension_reach,
    new_basket,
    set_rates,
    unit_demand,
)

NODES = 12  # a multiple of four
TOLERANCE = 2e-11  # of the interpolation; well under the 1e-8 to which answers are checked
LARGEST = 8_192  # a panel stays in the processor's cache
SMALLEST = 2 * NODES  # interpolating for fewer households saves nothing
STRIDE = 16  # households between stored moments
TRIALS = 32  # policies on which a panel is tested
SAME_ELASTICITY = 1e-9  # across a narrower panel demand is a straight line in η, to rounding
LEAST_SHARE = 1e-3  # the error in tax per unit of m is relative to at least this, as it may be 0

# Rows of a fit: values at the nodes, then the polynomials through them, constant term first.
UNIT_AT, SHARE_AT, UNIT, SHARE = range(4)

POSITIONS = chebyshev.chebpts1(NODES)
TO_POLYNOMIAL = np.linalg.inv(np.vander(POSITIONS, increasing=True))


class Constants(NamedTuple):
    """Σα − 1, ε₀, ε₂ and γ."""

    excess: float
    goods_cutoff: float
    utility_cutoff: float
    gamma: float


class Panels(NamedTuple):
    """Households in panel order; panel k is rows `start[k]` to `start[k + 1]`.

    `position` places a household's elasticity in its panel's `span`, from −1 to 1. From every
    STRIDE-th household to the panel's end, `moments` sums weight, and weight times income,
    times each power of position; panel k's begin at row `first_moment[k]`.
    """

    row: Indices
    income: Floats
    elasticity: Floats
    weight: Floats
    position: Floats
    start: Indices
    span: Floats
    moments: Floats
    first_moment: Indices


def lay_out(
    goods: Goods, people: Households, rows: Indices, lowest: float, highest: float
) -> Panels:
    """Panels of the households in `rows`, fit for rates from `lowest` to `highest`."""
    rows = rows[np.argsort(people.elasticity[rows], kind="stable")]
    shape = TRIALS, len(goods.names)
    trials = np.clip(np.random.default_rng(0).uniform(-0.5, 1.5, shape), 0, 1)
    trials = lowest + trials * (highest - lowest)
    pieces = np.array_split(rows, -(-len(rows) // LARGEST))
    panels = [panel for piece in pieces for panel in _halve(goods, people, piece, trials)]
    span = np.array([people.elasticity[panel[[0, -1]]] for panel in panels])
    panels = [panel[np.argsort(people.income[panel], kind="stable")] for panel in panels]
    positions = [
        (2 * people.elasticity[panel] - low - high) / (high - low or 1.0)
        for panel, (low, high) in zip(panels, span, strict=True)
    ]
    moments = [
        _moments(people.income[panel], people.weight[panel], position)
        for panel, position in zip(panels, positions, strict=True)
    ]
    row = np.concatenate(panels)
    return Panels(
        row,
        people.income[row],
        people.elasticity[row],
        people.weight[row],
        np.concatenate(positions),
        np.cumsum([0, *map(len, panels)]),
        span,
        np.concatenate(moments),
        np.cumsum([0, *map(len, moments)]),
    )


def _halve(goods: Goods, people: Households, rows: Indices, trials: Floats) -> Iterator[Indices]:
    elasticity = people.elasticity[rows]
    low, high = elasticity[0], elasticity[-1]
    basket, fit = new_basket(goods), np.empty((4, NODES))

    def passes(rates: Floats) -> bool:
        set_rates(basket, rates)
        return fit_nodes(basket, low, high, goods.excess, fit) <= TOLERANCE

    if len(rows) < SMALLEST or high - low < SAME_ELASTICITY or all(map(passes, trials)):
        yield rows
        return
    for half in np.split(rows, [np.searchsorted(elasticity, (low + high) / 2)]):
        yield from _halve(goods, people, half, trials)


def _moments(income: Floats, weight: Floats, position: Floats) -> Floats:
    powers = np.vander(position, NODES, increasing=True) * weight[:, None]
    terms = np.stack([powers, powers * income[:, None]], axis=1)
    blocks = np.add.reduceat(terms, np.arange(0, len(terms), STRIDE))
    return np.concatenate([blocks[::-1].cumsum(axis=0)[::-1], np.zeros((1, 2, NODES))])


@inline_kernel
def node(low: float, high: float, j: int) -> float:
    return (low + high) / 2 + (high - low) / 2 * POSITIONS[j]


@sum_kernel
def _demand_at_nodes(basket: Floats, low: float, high: float, fit: Floats) -> None:
    """`unit_demand` at all nodes at once, which vectorises; not for η next to 1."""
    top = basket[LOG_RATIO, 0]
    for i in range(basket.shape[1]):
        top = max(top, basket[LOG_RATIO, i])
    nodes = fit.shape[1]  # a constant count would be unrolled, and then not vectorised
    for j in range(nodes):
        fit[UNIT_AT, j] = fit[SHARE_AT, j] = 0.0
    for i in range(basket.shape[1]):
        alpha, gap = basket[ALPHA, i], basket[LOG_RATIO, i] - top
        taxed = basket[RATE, i] / basket[PRICE, i]
        for j in range(nodes):
            spent = alpha * vector_exp((node(low, high, j) - 1) * gap, 0.0)
            fit[UNIT_AT, j] += spent
            fit[SHARE_AT, j] += spent * taxed
    for j in range(nodes):
        total = fit[UNIT_AT, j]
        fit[UNIT_AT, j] = vector_exp(top + vector_log(total) / (node(low, high, j) - 1), 0.0)
        fit[SHARE_AT, j] /= total


@entry_kernel
def fit_nodes(basket: Floats, low: float, high: float, excess: float, fit: Floats) -> float:
    """Fit C and tax per unit of m as polynomials in position. Returns their relative error."""
    if low - 1 > NEAR_COBB_DOUGLAS:
        _demand_at_nodes(basket, low, high, fit)
    else:
        for j in range(NODES):
            fit[UNIT_AT, j], fit[SHARE_AT, j] = unit_demand(basket, node(low, high, j), excess)
    unit, share = fit[UNIT_AT, NODES - 1], fit[SHARE_AT, NODES - 1]
    for k in range(NODES):
        # Fitting the differences from one node keeps rounding in proportion to them.
        unit_term, share_term = (unit, share) if k == 0 else (0.0, 0.0)
        for j in range(NODES):
            unit_term += TO_POLYNOMIAL[k, j] * (fit[UNIT_AT, j] - unit)
            share_term += TO_POLYNOMIAL[k, j] * (fit[SHARE_AT, j] - share)
        fit[UNIT, k], fit[SHARE, k] = unit_term, share_term
    unit_error = tail(fit[UNIT_AT]) / min(unit, fit[UNIT_AT, 0])
    return max(unit_error, tail(fit[SHARE_AT]) / max(abs(share), LEAST_SHARE))


@inner_kernel
def tail(values: Floats) -> float:
    """The error of the polynomial through `values` at the nodes.

    This measures its last two Chebyshev coefficients; the first one left out is smaller still.
    """
    last = before = 0.0
    for j in range(NODES):
        last += TO_POLYNOMIAL[NODES - 1, j] * (values[j] - values[0])
        before += TO_POLYNOMIAL[NODES - 2, j] * (values[j] - values[0])
    return (abs(last) + 0.2 * abs(before)) / 2.0 ** (NODES - 2)


@inner_kernel
def first_above(income: Floats, level: float) -> int:
    """The position of the first of the sorted incomes that exceeds `level`."""
    low, high = 0, len(income)
    while low < high:
        middle = (low + high) // 2
        if income[middle] > level:
            high = middle
        else:
            low = middle + 1
    return low


@inner_kernel
def divide_panel(
    basket: Floats, income: Floats, span: Floats, cost: float, constants: Constants, fit: Floats
) -> tuple[int, int]:
    """Fit a panel. Returns where those far below the minimum basket end, and where those whom
    the polynomials serve begin."""
    excess, goods_cutoff = constants.excess, constants.goods_cutoff
    below, above = extension_reach(basket, span[1], goods_cutoff)
    poor = first_above(income, cost + below)
    if len(income) < SMALLEST or not fit_nodes(basket, span[0], span[1], excess, fit) <= TOLERANCE:
        return poor, len(income)
    for j in range(NODES):
        above = max(above, 2 * max(goods_cutoff, constants.utility_cutoff) / fit[UNIT_AT, j])
    return poor, first_above(income, cost + above)


@inline_kernel
def polynomial(fit: Floats, row: int, position: float) -> float:
    """Even and odd powers are summed apart, so that neither waits for the other."""
    square, even, odd = position * position, fit[row, NODES - 2], fit[row, NODES - 1]
    for k in range(4, NODES + 1, 2):
        even = even * square + fit[row, NODES - k]
        odd = odd * square + fit[row, NODES + 1 - k]
    return even + position * odd
