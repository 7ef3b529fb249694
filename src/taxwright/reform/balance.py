"""The value of one number of a new law at which revenue, after responses, is unchanged."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from taxwright.core.errors import InputError, NoSolutionError
from taxwright.core.formatting import number

# Revenue is met to this share of the money at stake, which is far below a published digit.
AIM = 1e-9
# Each side of the given value is searched in steps that double, or in this many where bounded.
MOST_DOUBLINGS, STEPS_ACROSS = 12, 16
# A peak is placed to this share of the steps around it. Revenue is flat there, so that is enough.
PEAK_PRECISION = 1e-3


class Lever(NamedTuple):
    """A number that may be solved for: its `given` value, a first `step`, and its range."""

    given: float
    step: float
    lowest: float = -math.inf
    highest: float = math.inf
    doublings: int = MOST_DOUBLINGS


def balance(
    revenue_change: Callable[[float], float], lever: Lever, money: float, key: str, aim: float = AIM
) -> float:
    """The root of `revenue_change` that is first met on going outwards from the given value.

    `money` is the size of a household's income. A value that the law refuses ends the search on
    its side. The result may be a jump in revenue, which the caller must check.
    """
    # Slow to load, and no other part of a reform needs it.
    from scipy.optimize import brentq, minimize_scalar

    seen: dict[float, float] = {}

    @cache
    def gap(value: float) -> float:
        seen[value] = revenue_change(value)
        return 0.0 if abs(seen[value]) <= aim * money else seen[value]

    def first_root(spans: Iterable[tuple[float, float]]) -> float | None:
        with suppress(InputError):
            for near, far in spans:
                if gap(near) * gap(far) <= 0:
                    return float(brentq(gap, near, far, xtol=aim * lever.step, disp=False))
        return None

    if gap(lever.given) == 0:
        return lever.given
    sides = [_outwards(lever, end) for end in (lever.highest, lever.lowest)]
    try:
        if len(sides[0]) > 1 and abs(gap(sides[0][1])) > abs(gap(lever.given)):
            sides.reverse()
    except InputError:
        sides.reverse()
    for values in sides:
        if (root := first_root(pairwise(values))) is not None:
            return root
    # Near the top of a Laffer curve, both roots may lie within one step.
    if around := _around_closest(seen):
        options = {"xatol": PEAK_PRECISION * (around[1] - around[0])}
        sign = math.copysign(1, gap(lever.given))
        with suppress(InputError):
            minimize_scalar(lambda value: sign * gap(float(value)), bounds=around, options=options)
        spans = sorted(pairwise(sorted(seen)), key=lambda span: abs(sum(span) / 2 - lever.given))
        if (root := first_root(spans)) is not None:
            return root
    best = min(seen, key=lambda value: abs(seen[value]))
    raise NoSolutionError(
        f"no value of {key} from {number(min(seen))} to {number(max(seen))} leaves revenue "
        f"unchanged; the nearest is a change of {number(seen[best])} per household, "
        f"at {number(best)}",
        place="key balance",
        fix="Make the reform smaller, or balance it with a number that more households meet",
    )


def _around_closest(seen: dict[float, float]) -> tuple[float, float] | None:
    """The neighbors of the value that comes closest to balance, if both are further from it."""
    values = sorted(seen)
    misses = [abs(seen[value]) for value in values]
    at = misses.index(min(misses))
    if 0 < at < len(values) - 1 and misses[at] < misses[at + 1]:
        return values[at - 1], values[at + 1]
    return None


def _outwards(lever: Lever, end: float) -> list[float]:
    """Values from the given one to `end`, in steps that are a small part of a bounded range."""
    width = lever.highest - lever.lowest
    values, step, sign = [lever.given], lever.step, math.copysign(1, end - lever.given)
    while values[-1] != end and (len(values) <= lever.doublings or width < math.inf):
        values.append(end if abs(end - values[-1]) <= step else values[-1] + sign * step)
        step = min(2 * step, width / STEPS_ACROSS)
    return values
