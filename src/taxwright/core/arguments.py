"""Checks of the numbers that callers hand to the engines. `place` names the argument."""

from math import inf, isfinite
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, listing


class Range(NamedTuple):
    """An interval. A square bracket includes that end."""

    low: float
    high: float
    brackets: str = "()"

    def holds(self, values: Any) -> Any:
        above = values >= self.low if self.brackets[0] == "[" else values > self.low
        below = values <= self.high if self.brackets[1] == "]" else values < self.high
        return above & below

    def advice(self, value: float) -> str:
        """The fix for a value outside the range."""
        limits = []
        if isfinite(self.low):
            limits.append(f"{'at least' if self.brackets[0] == '[' else 'above'} {self.low:g}")
        if isfinite(self.high):
            limits.append(f"{'at most' if self.brackets[1] == ']' else 'below'} {self.high:g}")
        fix = f"Give a number {' and '.join(limits) or 'that is finite'}"
        if self.high == 1 and 1 < value < 100:
            fix += f"; it is a fraction, so write {value / 100:g} for {value:g}%"
        return fix


FINITE, POSITIVE, NON_NEGATIVE = Range(-inf, inf), Range(0, inf), Range(0, inf, "[)")
# Hourly wages are rounded to cents, or to whole units of money, so wage × hours may miss stated
# earnings by this share of them.
WAGE_ROUNDING = 0.02


class RowError(InputError):
    """Some rows cannot be used. `mask` marks them, so that a study can name its file's rows."""

    def __init__(self, mask: Mask, column: str, problem: str, fix: str) -> None:
        place = f"{column} at index {listing(np.flatnonzero(mask))}"
        super().__init__(problem, place=place, fix=fix)
        self.mask, self.column = mask, column

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.mask, self.column, self.problem, self.fix)


def refuse_rows(mask: Mask, column: str, problem: str, fix: str) -> None:
    """Raise a `RowError` if any row is marked."""
    if mask.any():
        raise RowError(mask, column, problem, fix)


def checked_number(value: object, place: str, allowed: Range = FINITE, fix: str = "") -> float:
    """`value` as a float, if it is one number within `allowed`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{value!r} is not a number", place=place, fix=fix or "Give a number")
    return float(checked_array(float(value), place, allowed, fix=fix))


def checked_count(value: object, place: str, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of `least` or more."""
    fix = f"Give a whole number, {least} or more"
    if not checked_number(value, place, Range(least, inf, "[)"), fix).is_integer():
        raise InputError(f"{value:g} is not whole", place=place, fix=fix)
    return int(value)  # type: ignore[call-overload]


def as_floats(values: Any, place: str, count: int | None = None, fix: str = "") -> Floats:
    """`values` as an array. With a `count` it has that many, and one number serves for all."""
    try:
        if not np.iscomplexobj(values):
            array = np.asarray(values, dtype=float)
            return array if count is None else np.broadcast_to(array, count)
    except (TypeError, ValueError):
        pass
    if count is None:
        problem, advice = "it is not an array of numbers", "Give numbers, in rows of equal length"
    else:
        problem = "these are not numbers of the right count"
        advice = "Give one number" + (f", or {count:,} of them" if count > 1 else "")
    raise InputError(problem, place=place, fix=fix or advice)


def checked_array(
    values: ArrayLike, place: str, allowed: Range = FINITE, count: int | None = None, fix: str = ""
) -> Floats:
    """As `as_floats`, with every value within `allowed`. A vector's faults are a `RowError`."""
    array = as_floats(values, place, count, fix)
    outside = ~allowed.holds(array)
    if outside.any():
        first = float(array[outside][0])
        problem = (
            f"{first:g} is out of range" if isfinite(first) else "a value is missing or infinite"
        )
        if array.ndim == np.ndim(values) == 1:
            raise RowError(outside, place, problem, fix or allowed.advice(first))
        raise InputError(problem, place=place, fix=fix or allowed.advice(first))
    return array


def checked_weights(values: ArrayLike, count: int, place: str = "weight") -> Floats:
    """One weight a row: none is negative, and not all are zero."""
    weights = checked_array(values, place, NON_NEGATIVE, count)
    if not weights.any():
        raise InputError("every weight is zero", place=place, fix="Give some row a positive weight")
    return weights
