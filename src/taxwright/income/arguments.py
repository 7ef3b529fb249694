"""Checks of the numbers that callers hand to the engine."""

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError

MAX_INCOMES = 3


def finite(values: ArrayLike, place: str) -> Floats:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        fix = "Give numbers, in rows of equal length"
        raise InputError("it is not an array of numbers", place=place, fix=fix) from None
    if not np.isfinite(array).all():
        raise InputError("a value is missing or infinite", place=place, fix="Give finite numbers")
    return array


def positive(values: ArrayLike, place: str) -> Floats:
    array = finite(values, place)
    if (array <= 0).any():
        problem = f"{(array <= 0).sum():,} of {array.size:,} values are zero or negative"
        if array.size == 1:
            problem = f"{array.item():g} is not positive"
        raise InputError(problem, place=place, fix="Give numbers above zero")
    return array


def one_each(values: ArrayLike, count: int, place: str, *, shared: bool = True) -> Floats:
    """One positive number for each income; with `shared`, a single number serves them all."""
    array = positive(values, place)
    if shared and array.ndim == 0:
        return np.full(count, float(array))
    if array.ndim > 1 or array.size != count:
        problem = f"it has {counted(array.size, 'value')} for {counted(count, 'income')}"
        raise InputError(problem, place=place, fix="Give one for each income")
    return array.reshape(count)


def check_within(values: Floats, limits: tuple[float, float], place: str, fix: str) -> None:
    for value in values.ravel():
        if not limits[0] <= value <= limits[1]:
            problem = f"{value:g} is not between {limits[0]:g} and {limits[1]:g}"
            raise InputError(problem, place=place, fix=fix)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def check_income_count(count: int, place: str) -> None:
    if not 1 <= count <= MAX_INCOMES:
        fix = "Give one, two or three"
        raise InputError(f"it describes {count:,} incomes", place=place, fix=fix)


def as_rows(values: ArrayLike, count: int, place: str) -> tuple[Floats, tuple[int, ...]]:
    """Households one a row, and the shape they came in. One income needs no last axis."""
    array = finite(values, place)
    if count == 1 and (array.ndim < 2 or array.shape[-1] != 1):
        array = array[..., None]
    if array.shape[-1:] != (count,):
        problem = f"an array of shape {array.shape} does not hold {count} values a household"
        raise InputError(problem, place=place, fix="Put each household's values on the last axis")
    if (array < 0).any():
        raise InputError("a value is negative", place=place, fix="Give zero or more")
    return np.array(array.reshape(-1, count), order="C"), array.shape[:-1]
