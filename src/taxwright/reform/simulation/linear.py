"""Preferences under linear supply, and the lump sum that takes a person to an indifference curve.

A person wants z = alpha × (1 − rate) + beta × (virtual income) + taste. Along an indifference
curve the slope rises by dz / D, with D = alpha − beta × z, so the curve through any point has a
closed form in which beta is never a divisor.
"""

import math
from typing import Any

from taxwright.core.arrays import Records
from taxwright.core.compiling import inline_kernel
from taxwright.reform.simulation.person import (
    FIRST,
    PERSON_FIELDS,
    Choice,
    at,
    ends,
    floats,
    piece_at,
    virtual_income,
)

PERSON = floats("alpha", "beta", "taste", *PERSON_FIELDS)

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
def _height(person: Any, z0: float, x0: float, z: float) -> float:
    per_d = 1 / (person.alpha - person.beta * z0)
    step = z - z0
    ratio = (person.alpha - person.beta * z) * per_d
    bend = step * _log_remainder(-person.beta * step * per_d, ratio)
    return x0 + step * per_d * (z0 - person.taste - person.beta * x0 + bend)


@inline_kernel
def _slope(person: Any, z: float, x: float) -> float:
    return (z - person.taste - person.beta * x) / (person.alpha - person.beta * z)


def wanted(person: Any, net: float, virtual: float) -> float:
    return person.alpha * net + person.beta * virtual + person.taste


def curve_through(person: Any, z: float, x: float) -> tuple[float, ...]:
    return z, x, _slope(person, z, x)


def flexibility(person: Any, z: float, slope: float) -> tuple[float, float]:
    return person.alpha - person.beta * z, abs(person.beta)


def on_curve(person: Any, curve: tuple[float, ...], z: float) -> tuple[float, float]:
    x = _height(person, curve[0], curve[1], z)
    return x, _slope(person, z, x)


@inline_kernel
def lump_sum_to_reach(person: Any, pieces: Records, near: int, goal: Choice, on: Any) -> float:
    """The least vertical gap from the budget up to the indifference curve through `goal`.

    That is a choice, on the piece `on` of another budget. The tangency is first sought on the
    piece `near`, which must be open to the person.
    """
    (z0, x0, _), (low, high) = goal, ends(person, on)
    slope = 1 - on.rate if low < z0 < high else _slope(person, z0, x0)
    least, d = math.inf, person.alpha - person.beta * z0
    if person.least == 0 and person.saved > 0:
        idle = (
            virtual_income(person, at(pieces, piece_at(person, pieces, 0.0, FIRST))) + person.saved
        )
        least = _height(person, z0, x0, 0.0) - idle
    first = FIRST
    while True:
        last = at(pieces, first).run_last
        if at(pieces, last).end - person.other >= person.least:
            # The gap is convex within a run, so walk towards the tangency.
            j, heading = min(max(near, first), last), 0
            while True:
                piece = at(pieces, j)
                net = 1 - piece.rate
                q = person.beta * (slope - net)
                remainder = _exp_remainder(q)
                z = z0 + d * (net - slope) * (1 + q * remainder)
                low, high = ends(person, piece)
                if low < z < high:
                    break
                if z > high and heading >= 0 and j < last and high < person.most:
                    j, heading = j + 1, 1
                elif z < low and heading <= 0 and j > first and low > person.least:
                    j, heading = j - 1, -1
                else:
                    break
            if low < z < high:
                needed = x0 - net * z0 - d * (net - slope) ** 2 * remainder
            else:
                z = high if z >= high else low
                needed = _height(person, z0, x0, z) - net * z
            least = min(least, needed - virtual_income(person, piece))
        if at(pieces, last).end - person.other >= person.most:
            return least
        first = last + 1
