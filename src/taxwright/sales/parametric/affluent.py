"""The summed utility of households far above the minimum basket, without visiting them.

Utility splits into a factor in η and a factor in m. A policy moves every m by the same amount, the
cost of the minimum basket, and far above that cost the second factor is smooth in it. So its sum
over households is tabulated once, as a polynomial in the cost for each node of η.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from taxwright.core.arrays import Floats, Indices
from taxwright.core.compiling import inner_kernel
from taxwright.core.welfare import NEAR_LOG, utility
from taxwright.sales.parametric.panels import (
    NODES,
    POSITIONS,
    TO_POLYNOMIAL,
    TOLERANCE,
    UNIT_AT,
    Panels,
    polynomial,
    tail,
)

# With m at least this many half-ranges of the cost, and more for a higher power of m, the first
# term left out of the polynomial is below 1e-14.
CLEARANCE, CLEARANCE_PER_POWER = 8.0, 1.6
ROUNDING = 1e-12  # relative, in a cost at the very end of the tabulated range

_TO_NODES = np.linalg.inv(chebvander(POSITIONS, NODES - 1))


class Affluent(NamedTuple):
    """In panel k, the households from `first[k]` on, for costs within `half` of `middle`.

    `table[k, j]` is the polynomial for node j, with m counted in units of `unit[k]`. The last row,
    `table[k, NODES]`, has the weight that each node stands for.
    """

    first: Indices
    unit: Floats
    table: Floats
    middle: float
    half: float


def tabulate(panels: Panels, least_cost: float, most_cost: float, gamma: float) -> Affluent:
    middle, half, power = (least_cost + most_cost) / 2, (most_cost - least_cost) / 2, 1 - gamma
    threshold = middle + half * (CLEARANCE + CLEARANCE_PER_POWER * abs(power))
    count = len(panels.span)
    first, unit, table = np.diff(panels.start), np.ones(count), np.zeros((count, NODES + 1, NODES))
    for k, (start, end) in enumerate(zip(panels.start, panels.start[1:], strict=False)):
        rows = slice(start + np.searchsorted(panels.income[start:end], threshold, "right"), end)
        if end - rows.start < NODES * NODES:  # so few are quicker to visit
            continue
        first[k], unit[k] = rows.start - start, panels.income[rows.start] - middle
        logs = np.log((panels.income[rows, None] - (middle + half * POSITIONS)) / unit[k])
        if power:
            logs = (np.expm1 if abs(power) < NEAR_LOG else np.exp)(power * logs) / power
        weights = chebvander(panels.position[rows], NODES - 1).T * panels.weight[rows]
        sums = _TO_NODES.T @ (weights @ logs)
        # Fitting the differences from one node keeps rounding in proportion to them.
        table[k, :NODES] = (sums - sums[:, :1]) @ TO_POLYNOMIAL.T
        table[k, :NODES, 0] += sums[:, 0]
        table[k, NODES] = _TO_NODES.T @ weights.sum(axis=1)
    return Affluent(first, unit, table, middle, half)


@inner_kernel
def affluent_utility(
    affluent: Affluent, k: int, fit: Floats, cost: float, anchor: float, gamma: float,
    levels: Floats,
) -> float:  # fmt: skip
    """Their weighted utility in panel k, or NaN if the table does not serve this policy."""
    shift = cost - affluent.middle
    if abs(shift) > affluent.half + ROUNDING * cost:
        return np.nan
    table, position = affluent.table[k], shift / max(affluent.half, abs(shift), 1e-300)
    total, least = 0.0, np.inf
    for j in range(NODES):
        factor = fit[UNIT_AT, j] * affluent.unit[k] / anchor
        levels[j], marginal = utility(factor, 0.0, gamma)
        total += factor * marginal * polynomial(table, j, position)
        if abs(1 - gamma) < NEAR_LOG:
            total += levels[j] * table[NODES, j]
        least = min(least, factor * marginal)
    return total if tail(levels) <= TOLERANCE * least else np.nan
