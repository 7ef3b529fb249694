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
