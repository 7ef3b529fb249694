"""Checks of arguments that hold a value for each income."""

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import (
    NON_NEGATIVE,
    POSITIVE,
    Range,
    checked_array,
)
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError
from taxwright.core.formatting import counted

MAX_INCOMES = 3
CURVATURES = Range(0, 5, "[]")


def one_each(
    values: ArrayLike, count: int, place: str, allowed: Range = POSITIVE, fix: str = ""
) -> Floats:
    """One number for each income. A single number serves them all."""
    array = checked_array(values, place, allowed, fix=fix)
    if array.ndim > 1 or (array.ndim == 1 and array.size != count):
        problem = f"it has {counted(array.size, 'value')} for {counted(count, 'income')}"
        raise InputError(problem, place=place, fix="Give one for each income")
    return np.full(count, array)


def checked_elasticities(values: ArrayLike) -> Floats:
    fix = "Give elasticities of earnings to the net-of-tax rate from 0.01 to 5, such as 0.25"
    epsilon = checked_array(values, "elasticities", Range(0.01, 5, "[]"), fix=fix).ravel()
    check_income_count(len(epsilon), "elasticities")
    return epsilon


def check_income_count(count: int, place: str) -> None:
    if not 1 <= count <= MAX_INCOMES:
        fix = "Give one, two or three"
        raise InputError(f"it describes {count:,} incomes", place=place, fix=fix)


def as_rows(values: ArrayLike, count: int, place: str) -> tuple[Floats, tuple[int, ...]]:
    """Households one a row, and the shape they came in. One income needs no last axis."""
    array = checked_array(values, place, NON_NEGATIVE)
    if count == 1 and (array.ndim < 2 or array.shape[-1] != 1):
        array = array[..., None]
    if array.shape[-1:] != (count,):
        problem = f"an array of shape {array.shape} does not hold {count} values a household"
        raise InputError(problem, place=place, fix="Put each household's values on the last axis")
    return np.array(array.reshape(-1, count), order="C"), array.shape[:-1]


def by_income(values: Floats, place: str) -> Floats:
    """Values with a column for each income, where they themselves say how many there are."""
    rows = values.reshape(-1, values.shape[-1] if values.ndim > 1 else 1)
    check_income_count(rows.shape[1], place)
    return rows


def as_grid(rows: Floats, values: ArrayLike, place: str) -> tuple[list[Floats], Floats]:
    """The sides of the grid whose every point is one of `rows`, and `values` in its shape."""
    rows = by_income(rows, place)
    given = checked_array(values, place).ravel()
    sides = [np.unique(column) for column in rows.T]
    shape = tuple(len(side) for side in sides)
    if len(given) != len(rows) or min(shape) < 2:
        problem = f"there are {len(given):,} values for {counted(len(rows), 'point')}"
        raise InputError(problem, place=place, fix="Give two or more a side, a value for each")
    order = np.lexsort(rows.T[::-1])
    if len(repeated := rows[order][1:][(np.diff(rows[order], axis=0) == 0).all(axis=1)]):
        point = ", ".join(f"{value:,.10g}" for value in repeated[0])
        raise InputError(f"the point {point} is repeated", place=place, fix="Give each once")
    if len(rows) < np.prod(shape, dtype=float):
        problem = f"{len(rows):,} rows do not fill a grid of {' by '.join(map(str, shape))}"
        raise InputError(problem, place=place, fix="Give a row for every combination")
    return sides, given[order].reshape(shape)
