"""One person's choice on a budget, and the lump sum that takes them to an indifference curve.

Everything is in earnings z = wage × hours, so that all of a group share one budget. A person
wants z = alpha × (1 − rate) + beta × (virtual income) + taste. Along an indifference curve the
slope rises by dz / D, with D = alpha − beta × z, so the curve through any point has a closed form
in which beta is never a divisor.
"""

import math
from typing import Any

import numpy as np

from taxwright.core.arrays import Records
from taxwright.core.compiling import entry_kernel, inline_kernel
from taxwright.reform.budget import HOURS_LIMIT, NOT_WORKING, SLUTSKY_LIMIT

# One draw of one household. Earnings may lie in [least, most]; `top` is `max_hours` of work.
# `cost` is the fixed cost and `saved` the part of it that not working avoids.
PERSON = np.dtype(
    [
        (name, "f8")
        for name in ("alpha", "beta", "taste", "other", "least", "most", "top", "cost", "saved")
    ]
)

ROUNDING = 1e-12
# Below this size the closed forms cancel, and their series are exact to rounding.
SERIES_BELOW = 0.03


@inline_kernel
def _exp_remainder(q: float) -> float:
    """(exp(q) − 1 − q) / q²."""
    if abs(q) < SERIES_BELOW:
        tail = (1 / 720 + q * (1 / 5040)) + q * q * (1 / 40320)
        return (1 / 2 + q * (1 / 6)) + q * q * ((1 / 24 + q * (1 / 120)) + q * q * tail)
    return (math.exp(q) - 1 - q) / (q * q)


@inline_kernel
def _log_remainder(u: float, ratio: float) -> float:
    """((1 + u) log(1 + u) − u) / u², where `ratio` is 1 + u found without cancellation."""
    if abs(u) < SERIES_BELOW:
        tail = 1 / 30 - u * (1 / 42 - u * (1 / 56 - u * (1 / 72 - u * (1 / 90))))
        return 1 / 2 - u * (1 / 6 - u * (1 / 12 - u * (1 / 20 - u * tail)))
    return (ratio * math.log(ratio) - ratio + 1) / ((ratio - 1) * (ratio - 1))


@inline_kernel
def curve_height(person: Any, z0: float, x0: float, z: float) -> float:
    """The consumption at earnings z that is as good as (z0, x0)."""
    per_d = 1 / (person.alpha - person.beta * z0)
    step = z - z0
    ratio = (person.alpha - person.beta * z) * per_d
    bend = step * _log_remainder(-person.beta * step * per_d, ratio)
    return x0 + step * per_d * (z0 - person.taste - person.beta * x0 + bend)


@inline_kernel
def at(pieces: Records, j: int) -> Any:
    """`pieces[j]`, without the test for a negative index."""
    return pieces[np.uint64(j)]


@inline_kernel
def virtual_income(person: Any, piece: Any) -> float:
    """Where the piece, less the fixed cost, meets zero earnings."""
    return (1 - piece.rate) * person.other - piece.intercept - person.cost


@inline_kernel
def tax_paid(person: Any, piece: Any, z: float) -> float:
    """All tax at earnings z on this piece, that on other income included."""
    return piece.intercept + piece.rate * (person.other + z)


@inline_kernel
def piece_at(person: Any, pieces: Records, z: float) -> int:
    """The piece that holds earnings z. A threshold belongs to the piece below it."""
    j = 0
    while at(pieces, j).end - person.other < z:
        j += 1
    return j


@inline_kernel
def _ends(person: Any, piece: Any) -> tuple[float, float]:
    return max(piece.start - person.other, person.least), min(piece.end - person.other, person.most)


@inline_kernel
def choose(person: Any, pieces: Records) -> tuple[float, float, int]:
    """Earnings, consumption and the piece of the best point. Ties go to less work."""
    j = piece_at(person, pieces, person.least)
    best_z, best_x, best_j = 0.0, -math.inf, j
    if person.least == 0 and person.saved > 0:
        best_x = virtual_income(person, at(pieces, j)) + person.saved
    close = ROUNDING * person.top
    while True:
        piece = at(pieces, j)
        low, high = _ends(person, piece)
        virtual = virtual_income(person, piece)
        z = person.alpha * (1 - piece.rate) + person.beta * virtual + person.taste
        if z > high and high < person.most and j < piece.run_last:
            j += 1
            continue
        z = low if z < low + close else high if z > high - close else z
        x = virtual + (1 - piece.rate) * z
        if best_x == -math.inf or x > curve_height(person, best_z, best_x, z):
            best_z, best_x, best_j = z, x, j
        if at(pieces, piece.run_last).end - person.other >= person.most:
            return best_z, best_x, best_j
        j = piece.run_last + 1


@inline_kernel
def lump_sum_to_reach(person: Any, pieces: Records, z0: float, x0: float) -> float:
    """The least vertical gap from the budget up to the indifference curve through (z0, x0)."""
    first = piece_at(person, pieces, person.least)
    least = math.inf
    if person.least == 0 and person.saved > 0:
        idle = virtual_income(person, at(pieces, first)) + person.saved
        least = curve_height(person, z0, x0, 0.0) - idle
    d = person.alpha - person.beta * z0
    slope = (z0 - person.taste - person.beta * x0) / d
    while True:
        last = at(pieces, first).run_last
        j, heading = first, 0
        while j < last and at(pieces, j).end - person.other < z0:
            j += 1
        # The gap is convex within a run, so walk from z0 towards the tangency.
        while True:
            net = 1 - at(pieces, j).rate
            q = person.beta * (slope - net)
            remainder = _exp_remainder(q)
            z = z0 + d * (net - slope) * (1 + q * remainder)
            low, high = _ends(person, at(pieces, j))
            if z > high and heading >= 0 and j < last and high < person.most:
                j, heading = j + 1, 1
            elif z < low and heading <= 0 and j > first:
                j, heading = j - 1, -1
            else:
                break
        if low < z < high:
            needed = x0 - net * z0 - d * (net - slope) ** 2 * remainder
        else:
            z = high if z >= high else low
            needed = curve_height(person, z0, x0, z) - net * z
        least = min(least, needed - virtual_income(person, at(pieces, j)))
        if at(pieces, last).end - person.other >= person.most:
            return least
        first = last + 1


@inline_kernel
def same_point(person: Any, z0: float, x0: float, z1: float, x1: float) -> bool:
    """Whether two choices differ by rounding alone, so that nothing is gained or lost."""
    return abs(z1 - z0) + abs(x1 - x0) <= ROUNDING * (z0 + abs(x0) + abs(person.other))


@inline_kernel
def position(person: Any, pieces: Records, z: float, j: int) -> int:
    """The code of the place at earnings z on piece j."""
    if z == at(pieces, j).start - person.other and z > 0:
        return 2 * j + 2
    if z == 0:
        return NOT_WORKING
    if z == at(pieces, j).end - person.other:
        return 2 * j + 4
    if person.least < person.most and (z == person.least or z == person.most):
        return HOURS_LIMIT if z == person.top else SLUTSKY_LIMIT
    return 2 * j + 3


@entry_kernel
def choose_all(people: Records, pieces: Records, earnings: Any, consumption: Any) -> None:
    """Fill in each person's choice on one budget."""
    for n in range(len(people)):
        earnings[n], consumption[n], _ = choose(people[n], pieces)


@entry_kernel
def lump_sums(people: Records, pieces: Records, earnings: Any, consumption: Any, out: Any) -> None:
    """Fill in the lump sum that makes one budget as good as each person's given point."""
    for n in range(len(people)):
        out[n] = lump_sum_to_reach(people[n], pieces, earnings[n], consumption[n])


@entry_kernel
def curve_heights(people: Records, earnings: Any, consumption: Any, grid: Any, out: Any) -> None:
    """Fill in the indifference curve through each person's point, at their row of `grid`."""
    for n in range(len(people)):
        for k in range(grid.shape[1]):
            out[n, k] = curve_height(people[n], earnings[n], consumption[n], grid[n, k])
