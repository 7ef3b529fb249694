"""The value of one number of a new law at which revenue, after responses, is unchanged."""

import math
from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from taxwright.core.errors import InputError, NoSolutionError
from taxwright.core.formatting import number

# Revenue is met to this share of the money at stake, which is far below a published digit.
AIM = 1e-9
# Each side of the given value is searched in steps that double, or in this many where bounded.
MOST_DOUBLINGS, STEPS_ACROSS = 12, 16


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
    from scipy.optimize import brentq  # slow to load, and no other part of a reform needs it

    seen: dict[float, float] = {}

    @cache
    def gap(value: float) -> float:
        seen[value] = revenue_change(value)
        return 0.0 if abs(seen[value]) <= aim * money else seen[value]

    if gap(lever.given) == 0:
        return lever.given
    sides = [_outwards(lever, end) for end in (lever.highest, lever.lowest)]
    try:
        if len(sides[0]) > 1 and abs(gap(sides[0][1])) > abs(gap(lever.given)):
            sides.reverse()
    except InputError:
        sides.reverse()
    for values in sides:
        try:
            for near, far in pairwise(values):
                if gap(near) * gap(far) <= 0:
                    return float(brentq(gap, near, far, xtol=aim * lever.step, disp=False))
        except InputError:
            continue
    best = min(seen, key=lambda value: abs(seen[value]))
    raise NoSolutionError(
        f"no value of {key} from {number(min(seen))} to {number(max(seen))} leaves revenue "
        f"unchanged; the nearest is a change of {number(seen[best])} per household, "
        f"at {number(best)}",
        place="key balance",
        fix="Make the reform smaller, or balance it with a number that more households meet",
    )


def _outwards(lever: Lever, end: float) -> list[float]:
    """Values from the given one to `end`, never so far apart as to step over a Laffer peak."""
    width = lever.highest - lever.lowest
    values, step, sign = [lever.given], lever.step, math.copysign(1, end - lever.given)
    while values[-1] != end and (len(values) <= lever.doublings or width < math.inf):
        values.append(end if abs(end - values[-1]) <= step else values[-1] + sign * step)
        step = min(2 * step, width / STEPS_ACROSS)
    return values
