"""The cost φ that keeps an earner at an observed point which is not the best on the old budget.

It is piecewise linear, so a budget less that cost is a budget too, and the same walk serves.
"""

import math
from typing import Any

from taxwright.core.arrays import Records
from taxwright.core.budgets import join_pieces
from taxwright.core.compiling import inline_kernel, inner_kernel
from taxwright.reform.simulation.person import FIRST, at, consumption, piece_at, virtual_income

LEAST_NET_RATE = 0.1
# A last piece is not taken to rise away from the observed slope for ever on a smaller difference.
SAME_SLOPE = 1e-9
# Between two thresholds the cost is the greatest or least of four lines, and so has five pieces.
PIECES_BETWEEN_THRESHOLDS = 5

Line = tuple[float, float]  # the level at zero earnings, and the slope


@inline_kernel
def _excess(person: Any, piece: Any, x0: float, m: float) -> Line:
    """How far a piece lies above the line of slope m through (z₀, x0)."""
    return virtual_income(person, piece) - (x0 - m * person.z0), 1 - piece.rate - m


@inner_kernel
def fit_cost(person: Any, old: Records) -> None:
    """Set φ(0) and the largest φ."""
    j = piece_at(person, old, 0.0, FIRST)
    person.cost_at_zero = largest = max(_excess(person, at(old, j), person.c0, person.m)[0], 0.0)
    while True:
        piece = at(old, j)
        level, slope = _excess(person, piece, person.c0, person.m)
        largest = max(largest, level + slope * max(piece.start - person.other, 0.0))
        if piece.end == math.inf:
            person.largest_cost = math.inf if slope > SAME_SLOPE else largest
            return
        largest = max(largest, level + slope * (piece.end - person.other))
        j += 1


@inline_kernel
def _crossing(one: Line, other: Line, low: float, high: float) -> float:
    """Where two lines cross between `low` and `high`, or else `high`."""
    z = (other[0] - one[0]) / (one[1] - other[1])
    return z if low < z < high and abs(one[1] - other[1]) > SAME_SLOPE else high


@inline_kernel
def _write(person: Any, out: Any, start: float, piece: Any, cost: Line) -> None:
    out.start, out.rate = start, piece.rate + cost[1]
    out.intercept = piece.intercept + cost[0] - cost[1] * person.other


@inner_kernel
def less_cost(person: Any, old: Records, new: Records, out: Records) -> None:
    """Write `new` less the cost max(φ, min(φ′, the largest φ)) into `out`, without its revenue."""
    observed = at(new, piece_at(person, new, person.z0, FIRST))
    x0, m = consumption(person, observed, person.z0), max(1 - observed.rate, LEAST_NET_RATE)
    zero, largest = (0.0, 0.0), (person.largest_cost, 0.0)
    i, j = piece_at(person, old, 0.0, FIRST), piece_at(person, new, 0.0, FIRST)
    _write(person, out[0], -math.inf, at(new, j), (person.cost_at_zero, 0.0))
    count, start, low = 1, person.other, 0.0
    while start < math.inf:
        i, j = i + (at(old, i).end <= start), j + (at(new, j).end <= start)
        before = _excess(person, at(old, i), person.c0, person.m)
        after = _excess(person, at(new, j), x0, m)
        end = min(at(old, i).end, at(new, j).end)
        while start < end:
            high = end - person.other
            for one, other in ((before, zero), (after, zero), (after, largest), (before, after)):
                high = _crossing(one, other, low, high)
            z = (low + high) / 2 if high < math.inf else 2 * low + person.z0
            cost = after if after[0] + after[1] * z < largest[0] else largest
            for line in (before, zero):
                cost = line if line[0] + line[1] * z >= cost[0] + cost[1] * z else cost
            _write(person, at(out, count), start, at(new, j), cost)
            count += 1
            low, start = high, min(high + person.other, end) if high < end - person.other else end
    join_pieces(out[:count])
