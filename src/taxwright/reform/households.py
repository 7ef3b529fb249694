"""The records that a reform is evaluated on."""

import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from taxwright.core.arguments import (
    POSITIVE,
    WAGE_ROUNDING,
    as_floats,
    checked_array,
    checked_weights,
    refuse_rows,
)
from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, check_limit
from taxwright.core.formatting import counted, number

MAX_HOUSEHOLDS = 10_000_000
MAX_GROUPS = 1000
# Records with earnings alone are given these hours. Only results in hours depend on the number.
NOMINAL_HOURS = 2000.0


@dataclass(frozen=True, eq=False)
class Earners:
    """Every household's first earner, or every household's partner, from `Households.earners`.

    Arrays have a value for each household. Money and hours are a year's.

    Attributes
    ----------
    prefix
        What this role's columns start with: `""` or `"partner_"`.
    present
        Whether there is such a person. Where there is none, earnings are zero.
    has_hours
        Whether hours come from the data. Otherwise each worker counts as 2,000.
    wage
        Gross pay for an hour; zero where it is not known.
    hours
        Hours of work.
    earnings
        Gross earnings.
    other_income
        The rest of the household's gross income, with the other earner's earnings.
    can_work
        Whether the person could work.
    potential
        Earnings in work: as observed for a worker, and NaN where they are not known.
    key
        The whole numbers that fix each person's draws.
    """

    prefix: str
    present: Mask
    has_hours: bool
    wage: Floats
    hours: Floats
    earnings: Floats
    other_income: Floats
    can_work: Mask
    potential: Floats
    key: NDArray[np.uint64]

    @property
    def works(self) -> Mask:
        """Whether each person has earnings."""
        return self.earnings > 0

    @property
    def could_start_work(self) -> Mask:
        """Whether each person has no earnings, but can work."""
        return self.can_work & ~self.works


class Households:
    """Household records, as observed under the old law. Money and hours are a year's.

    Each argument has a value for each household or, but for `group` and `key`, one for all. Give
    any two of `wage`, `hours` and `earnings`, or `earnings` alone, which counts as 2,000 hours.
    Each argument but `group` is kept as an attribute, with what is missing filled in.

    Parameters
    ----------
    wage
        The first earner's gross pay for an hour. A non-worker's may be NaN.
    hours
        The first earner's hours of work.
    earnings
        The first earner's gross earnings. Given `wage` and `hours`, their product replaces it,
        with a warning if the two differ by more than 2%.
    other_income
        Taxable income that does not respond. It may be negative.
    weight
        The number of households that each record stands for.
    group
        A label that picks a schedule, where each group has one. Employment rates are taken within
        groups.
    key
        Distinct whole numbers that fix each household's draws; by default its position.
    size
        The persons in the household, for poverty and the Gini; by default 1.
    partner_earnings
        NaN where there is no partner, and 0 for one who does not work.
    can_work
        Whether a first earner who does not work could.
    partner_can_work
        The same for the partner.
    potential_earnings
        What a first earner who does not work would earn. Where it is NaN, it is drawn from the
        workers of the same group.
    partner_potential_earnings
        The same for the partner.
    counts
        The columns that a schedule's amounts are `per`, by name.

    Attributes
    ----------
    groups
        The distinct labels, sorted; `(None,)` without `group`.
    group_index
        Each household's place in `groups`.
    has_partner
        Whether each household has a partner. The attribute `partner_earnings` is 0 where it has
        none.
    has_hours
        Whether `wage` or `hours` was given.
    has_size
        Whether `size` was given.
    drawn_from
        For a study's sample, all the records and the sample's rows among them; otherwise None.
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
        size: ArrayLike | None = None,
        partner_earnings: ArrayLike = np.nan,
        can_work: ArrayLike = True,
        partner_can_work: ArrayLike = True,
        potential_earnings: ArrayLike = np.nan,
        partner_potential_earnings: ArrayLike = np.nan,
        counts: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        given = [wage, hours, earnings, other_income, weight, size, partner_earnings]
        sizes = [np.size(values) for values in given if values is not None]
        count = max(sizes) if all(sizes) else 0
        if not count:
            raise InputError("there are none", place="households", fix="Give at least one")
        check_limit("households", count, MAX_HOUSEHOLDS, size=700 * count, fix="Use a sample")
        self.has_hours, self.has_size = wage is not None or hours is not None, size is not None
        self.wage, self.hours, self.earnings = _work(wage, hours, earnings, count)
        self.other_income = checked_array(other_income, "other_income", count=count)
        self.weight = checked_weights(weight, count)
        fix = "Give the number of persons in the household, which is 1 or more"
        self.size = checked_array(1.0 if size is None else size, "size", POSITIVE, count, fix)
        self.groups, self.group_index = _groups(group, count)
        self.key = _keys(key, count)
        partners = _amounts("partner_earnings", partner_earnings, count, blank_ok=True)
        self.has_partner, self.partner_earnings = ~np.isnan(partners), np.nan_to_num(partners)
        self.can_work = _flags("can_work", can_work, count)
        self.partner_can_work = _flags("partner_can_work", partner_can_work, count)
        self.potential_earnings, self.partner_potential_earnings = (
            _amounts(f"{prefix}potential_earnings", values, count, blank_ok=True)
            for prefix, values in (
                ("", potential_earnings),
                ("partner_", partner_potential_earnings),
            )
        )
        self.counts = {name: _amounts(name, v, count) for name, v in (counts or {}).items()}
        # A sample takes its averages from the records that it was drawn from, and its rows there.
        self.drawn_from: tuple[Households, NDArray[np.intp]] | None = None

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def income(self) -> Floats:
        """Each household's observed gross income: both earnings, and other income."""
        return self.earnings + self.partner_earnings + self.other_income

    @property
    def share(self) -> Floats:
        """The weights, scaled to sum to one."""
        return self.weight / self.weight.sum()

    @property
    def earners(self) -> tuple[Earners, ...]:
        """The first earners, and then the partners if any household has one."""
        first = Earners(
            prefix="",
            present=np.ones(len(self), bool),
            has_hours=self.has_hours,
            wage=self.wage,
            hours=self.hours,
            earnings=self.earnings,
            other_income=self.other_income + self.partner_earnings,
            can_work=self.can_work,
            potential=np.where(self.earnings > 0, self.earnings, self.potential_earnings),
            key=self.key,
        )
        if not self.has_partner.any():
            return (first,)
        earnings = self.partner_earnings
        return first, Earners(
            prefix="partner_",
            present=self.has_partner,
            has_hours=False,
            wage=earnings / NOMINAL_HOURS,
            hours=np.where(earnings > 0, NOMINAL_HOURS, 0.0),
            earnings=earnings,
            other_income=self.other_income + self.earnings,
            can_work=self.partner_can_work & self.has_partner,
            potential=np.where(earnings > 0, earnings, self.partner_potential_earnings),
            key=~self.key,
        )

    @property
    def workers_mean_earnings(self) -> float:
        """The weighted mean earnings of all who work, partners too; zero if nobody does."""
        if self.drawn_from:
            return self.drawn_from[0].workers_mean_earnings
        workers = self.weight @ (1.0 * (self.earnings > 0) + (self.partner_earnings > 0))
        return float(self.weight @ (self.earnings + self.partner_earnings) / (workers or 1.0))

    def take(self, rows: Any) -> "Households":
        """Some of the households, with the same keys and groups.

        Parameters
        ----------
        rows
            Their positions, a slice, or a mask.
        """
        some = copy(self)
        vars(some).update({n: v[rows] for n, v in vars(self).items() if isinstance(v, np.ndarray)})
        some.counts = {name: values[rows] for name, values in self.counts.items()}
        some.drawn_from = self.drawn_from and (self.drawn_from[0], self.drawn_from[1][rows])
        return some


def _work(
    wage: ArrayLike | None, hours: ArrayLike | None, earnings: ArrayLike | None, count: int
) -> tuple[Floats, Floats, Floats]:
    """Wage, hours and earnings from those given. An unknown wage of a non-worker becomes zero."""
    if earnings is None and (wage is None or hours is None):
        fix = "Give wage and hours, or earnings"
        raise InputError("there is no measure of work", place="households", fix=fix)
    w = None if wage is None else np.nan_to_num(_amounts("wage", wage, count, blank_ok=True))
    no_wage = "the wage is missing or zero, but the person works"
    fix = "Fill in the wage, or drop the row"
    if w is not None and hours is not None:
        h = _amounts("hours", hours, count)
        refuse_rows((w == 0) & (h > 0), "wage", no_wage, fix)
        if earnings is not None:
            _doubt_earnings(w * h, earnings)
        return w, h, w * h
    z = _amounts("earnings", earnings, count)
    if w is not None:
        refuse_rows((w == 0) & (z > 0), "wage", no_wage, fix)
        return w, z / np.where(w > 0, w, 1.0), z
    h = np.where(z > 0, NOMINAL_HOURS, 0.0) if hours is None else _amounts("hours", hours, count)
    problem = "one of hours and earnings is zero and the other is not"
    refuse_rows((h > 0) != (z > 0), "hours", problem, "Correct the record, or drop the row")
    return z / np.where(h > 0, h, 1.0), h, z


def _doubt_earnings(product: Floats, earnings: ArrayLike) -> None:
    """Warn of stated earnings that wage × hours replaces. A blank states nothing."""
    try:
        stated = as_floats(earnings, "earnings", len(product))
    except InputError as error:
        doubt = f"`earnings` cannot be read: {error.problem}"
    else:
        apart = np.flatnonzero(np.abs(product - stated) > WAGE_ROUNDING * np.abs(stated))
        if not len(apart):
            return
        first = apart[0]
        doubt = (
            f"Wage × hours differs from `earnings` for {counted(len(apart), 'household')}: at "
            f"index {first} it is {number(product[first])}, against {number(stated[first])}"
        )
    fix = "Leave out `wage` to use the earnings instead, or `earnings` to confirm the choice"
    warnings.warn(f"{doubt}. Wage × hours was used. {fix}.", stacklevel=4)


def _amounts(name: str, values: Any, count: int, blank_ok: bool = False) -> Floats:
    numbers = as_floats(values, name, count)
    fix = "Count a loss in other_income" if name.endswith("earnings") else "Give zero or more"
    refuse_rows(numbers < 0, name, "the value is negative", fix)
    checked_array(np.where(np.isnan(numbers), 0.0, numbers) if blank_ok else numbers, name)
    return numbers


def _flags(name: str, values: Any, count: int) -> Mask:
    numbers = as_floats(values, name, count)
    refuse_rows(
        (numbers != 0) & (numbers != 1), name, "it is not 0 or 1", "Give 1 for yes, 0 for no"
    )
    return numbers == 1


def _groups(group: Any, count: int) -> tuple[tuple[str | None, ...], NDArray[np.intp]]:
    if group is None:
        return (None,), np.zeros(count, np.intp)
    if np.shape(group) != (count,):
        fix = f"Give one label for each of the {count:,} households"
        raise InputError("the labels do not match the households", place="group", fix=fix)
    labels = list(map(str, group))
    names = sorted(set(labels))
    check_limit("groups", len(names), MAX_GROUPS, place="group", fix="Merge some of them")
    codes = {name: code for code, name in enumerate(names)}
    return tuple(names), np.fromiter(map(codes.__getitem__, labels), np.intp, count)


def _keys(key: ArrayLike | None, count: int) -> NDArray[np.uint64]:
    if key is None:
        return np.arange(count, dtype=np.uint64)
    keys = np.asarray(key)
    if keys.dtype.kind not in "iu" or keys.shape != (count,) or len(np.unique(keys)) < count:
        fix = "Give each household a whole number of its own, or leave key out"
        raise InputError("the keys do not tell the households apart", place="key", fix=fix)
    return keys.astype(np.uint64)
