"""The records that a reform is evaluated on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from taxwright.core.arguments import (
    as_floats,
    checked_array,
    checked_weights,
    refuse_rows,
)
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit

MAX_HOUSEHOLDS = 10_000_000
MAX_GROUPS = 1000
# Records with earnings alone are given these hours. Only results in hours depend on the number.
NOMINAL_HOURS = 2000.0


class Households:
    """One earner a record: any two of `wage`, `hours` and `earnings`, or `earnings` alone.

    `other_income` is taxable and fixed. `group` picks a schedule where there is one for each.
    `key`, distinct whole numbers, fixes each household's draws; by default it is the position.
    """

    def __init__(
        self,
        *,
        wage: ArrayLike | None = None,
        hours: ArrayLike | None = None,
        earnings: ArrayLike | None = None,
        other_income: ArrayLike = 0.0,
        weight: ArrayLike = 1.0,
        group: Sequence[str] | NDArray[Any] | None = None,
        key: ArrayLike | None = None,
    ) -> None:
        given = [wage, hours, earnings, other_income, weight]
        sizes = [np.size(values) for values in given if values is not None]
        count = max(sizes) if all(sizes) else 0
        if not count:
            raise InputError("there are none", place="households", fix="Give at least one")
        check_limit("households", count, MAX_HOUSEHOLDS, size=600 * count, fix="Use a sample")
        self.has_hours = wage is not None or hours is not None
        self.wage, self.hours, self.earnings = _work(wage, hours, earnings, count)
        self.other_income = checked_array(other_income, "other_income", count=count)
        self.weight = checked_weights(weight, count)
        self.groups, self.group_index = _groups(group, count)
        self.key = _keys(key, count)

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def income(self) -> Floats:
        """Observed gross income."""
        return self.earnings + self.other_income

    @property
    def share(self) -> Floats:
        """The weights, scaled to sum to one."""
        return self.weight / self.weight.sum()


def _work(
    wage: ArrayLike | None, hours: ArrayLike | None, earnings: ArrayLike | None, count: int
) -> tuple[Floats, Floats, Floats]:
    """Wage, hours and earnings from those given. An unknown wage of a non-worker becomes zero."""
    if earnings is None and (wage is None or hours is None):
        fix = "Give wage and hours, or earnings"
        raise InputError("there is no measure of work", place="households", fix=fix)
    w = None if wage is None else _amounts("wage", wage, count)
    no_wage = "the wage is missing or zero, but the person works"
    fix = "Fill in the wage, or drop the row"
    if w is not None and hours is not None:
        h = _amounts("hours", hours, count)
        refuse_rows((w == 0) & (h > 0), "wage", no_wage, fix)
        return w, h, w * h
    z = _amounts("earnings", earnings, count)
    if w is not None:
        refuse_rows((w == 0) & (z > 0), "wage", no_wage, fix)
        return w, z / np.where(w > 0, w, 1.0), z
    h = np.where(z > 0, NOMINAL_HOURS, 0.0) if hours is None else _amounts("hours", hours, count)
    problem = "one of hours and earnings is zero and the other is not"
    refuse_rows((h > 0) != (z > 0), "hours", problem, "Correct the record, or drop the row")
    return z / np.where(h > 0, h, 1.0), h, z


def _amounts(name: str, values: Any, count: int) -> Floats:
    numbers = as_floats(values, name, count)
    numbers = np.where(np.isnan(numbers), 0.0, numbers) if name == "wage" else numbers
    fix = "Count a loss in other_income" if name == "earnings" else "Give zero or more"
    refuse_rows(numbers < 0, name, "the value is negative", fix)
    return checked_array(numbers, name)


def _groups(group: Any, count: int) -> tuple[tuple[str | None, ...], NDArray[np.intp]]:
    if group is None:
        return (None,), np.zeros(count, np.intp)
    if np.shape(group) != (count,):
        fix = f"Give one label for each of the {count:,} households"
        raise InputError("the labels do not match the households", place="group", fix=fix)
    codes: dict[str, int] = {}
    index = np.fromiter((codes.setdefault(str(label), len(codes)) for label in group), np.intp)
    check_limit("groups", len(codes), MAX_GROUPS, place="group", fix="Merge some of them")
    names = sorted(codes)
    return tuple(names), np.argsort([codes[name] for name in names])[index]


def _keys(key: ArrayLike | None, count: int) -> NDArray[np.uint64]:
    if key is None:
        return np.arange(count, dtype=np.uint64)
    keys = np.asarray(key)
    if keys.dtype.kind not in "iu" or keys.shape != (count,) or len(np.unique(keys)) < count:
        fix = "Give each household a whole number of its own, or leave key out"
        raise InputError("the keys do not tell the households apart", place="key", fix=fix)
    return keys.astype(np.uint64)
