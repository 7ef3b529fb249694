"""A household budget survey under today's rates, and who gets a cash transfer."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import (
    NON_NEGATIVE,
    Range,
    as_floats,
    checked_array,
    checked_number,
    checked_weights,
    refuse_rows,
)
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit, suggestion
from taxwright.core.formatting import number
from taxwright.sales.economy import (
    MAX_AVERSION,
    MAX_ELASTICITY,
    MAX_HOUSEHOLDS,
    MAX_MONEY,
    by_name,
    checked_names,
    frozen_column,
)
from taxwright.sales.regimes import RATES

MAX_CELLS = 100_000_000
# Shares that are printed to a tenth of a percent miss one by less than this.
SHARE_TOLERANCE = 0.01


@dataclass(frozen=True, init=False, eq=False)
class Baskets:
    """A household budget survey under today's rates, in which each household has its own tastes.

    `current_rate`, `committed`, `weight` and `size` may each be one number for all. Arguments by
    good may also be a dict or a pandas table, which is matched by name.

    Parameters
    ----------
    names
        A distinct name for each good; at most 200.
    spending
        Money at today's prices, tax included, of shape (households, goods).
    current_rate
        Today's tax on each good, as a fraction of the price before tax.
    elasticity
        The elasticity of substitution η, from 0 to 100.
    committed
        The fraction of today's quantity of each good that does not respond; below 1.
    weight
        The number of households that each row stands for.
    size
        The persons in each household; 1 or more.
    group
        A label for each household, for transfers and for results by group.
    income
        Each household's income. It only ranks the deciles, which otherwise follow spending.
    inequality_aversion
        The relative aversion γ, from 0 to 100. At 0, welfare is the mean.
    """

    names: tuple[str, ...]
    spending: Floats
    current_rate: Floats
    elasticity: float
    committed: Floats
    weight: Floats
    size: Floats
    group: tuple[str, ...] | None
    income: Floats | None
    inequality_aversion: float

    def __init__(
        self,
        names: Sequence[str],
        spending: ArrayLike,
        current_rate: ArrayLike,
        elasticity: float,
        *,
        committed: ArrayLike = 0,
        weight: ArrayLike = 1,
        size: ArrayLike = 1,
        group: Sequence[object] | None = None,
        income: ArrayLike | None = None,
        inequality_aversion: float = 2.0,
    ) -> None:
        names = checked_names(names)
        table = _checked_table(names, spending, "spending")
        count, goods = table.shape
        fix = "Leave these households out"
        refuse_rows(table.sum(axis=1) == 0, "spending", "the household spends nothing", fix)
        if group is not None and (isinstance(group, str) or len(group) != count):
            fix = f"Give a label for each of the {count:,} households"
            raise InputError("these do not match the households", place="group", fix=fix)
        rates = by_name(names, current_rate, "current_rate")
        shares = by_name(names, committed, "committed")
        shares = checked_array(shares, "committed", Range(0, 1, "[)"), goods)
        if income is not None:
            income = frozen_column(income, "income", count, -MAX_MONEY, MAX_MONEY)
        vars(self).update(
            names=names,
            spending=table,
            current_rate=frozen_column(rates, "current_rate", goods, RATES.low, RATES.high),
            elasticity=checked_number(elasticity, "elasticity", Range(0, MAX_ELASTICITY, "[]")),
            committed=frozen_column(shares, "committed", goods, 0, 1),
            weight=frozen_column(checked_weights(weight, count), "weight", count, 0, 1e200),
            size=frozen_column(size, "size", count, 1, 1e6),
            group=None if group is None else tuple(map(str, group)),
            income=income,
            inequality_aversion=checked_number(
                inequality_aversion, "inequality_aversion", Range(0, MAX_AVERSION, "[]")
            ),
        )

    @classmethod
    def from_shares(
        cls,
        names: Sequence[str],
        shares: ArrayLike,
        total: ArrayLike,
        current_rate: ArrayLike,
        elasticity: float,
        **others: Any,
    ) -> "Baskets":
        """A survey from budget shares.

        Parameters
        ----------
        names
            A distinct name for each good.
        shares
            Fractions, of shape (households, goods). Each row must sum to one within 0.01, and is
            scaled to do so exactly.
        total
            Each household's spending, in money, tax included.
        current_rate
            Today's tax on each good, as a fraction of the price before tax.
        elasticity
            The elasticity of substitution η, from 0 to 100.
        **others
            The keyword arguments of `Baskets`.
        """
        table = _checked_table(checked_names(names), shares, "shares")
        sums = table.sum(axis=1)
        off = np.abs(sums - 1) > SHARE_TOLERANCE * (1 + 1e-9)
        problem = f"the shares sum to {number(sums[off.argmax()])}, not to one"
        refuse_rows(off, "shares", problem, "Give every good's share, as a fraction")
        scale = checked_array(total, "total", NON_NEGATIVE, len(table)) / sums
        return cls(names, table * scale[:, None], current_rate, elasticity, **others)

    @cached_property
    def total(self) -> Floats:
        """Each household's spending on all goods."""
        return self.spending.sum(axis=1)

    @cached_property
    def uncommitted(self) -> Floats:
        """Each household's spending that responds to prices, m₀."""
        return self.spending @ (1 - self.committed)

    @cached_property
    def tax(self) -> Floats:
        """The tax that each household pays today, in money."""
        return self.spending @ (self.current_rate / (1 + self.current_rate))

    @property
    def revenue(self) -> float:
        """Today's revenue, in money per household."""
        return self.mean(self.tax)

    def mean(self, values: Floats) -> float:
        """The weighted mean over households.

        Parameters
        ----------
        values
            An amount for each household.
        """
        return float(self.weight @ values / self.weight.sum())


def _checked_table(names: tuple[str, ...], values: Any, place: str) -> Floats:
    table = np.array(as_floats(by_name(names, values, place), place), order="C", ndmin=2)
    if table.ndim != 2 or table.shape[1] != len(names) or not len(table):
        fix = f"Give a row for each household, with a column for each of the {len(names)} goods"
        raise InputError("these do not match the goods", place=place, fix=fix)
    check_limit("households", len(table), MAX_HOUSEHOLDS, fix="Take a sample")
    check_limit("cells", table.size, MAX_CELLS, fix="Merge similar goods", size=16 * table.size)
    refuse_rows(~(table.max(axis=1) <= MAX_MONEY), place, "a value is missing or huge", "Mend it")
    fix = "Set refunds and sales to zero, or leave these households out"
    refuse_rows(table.min(axis=1) < 0, place, "a value is negative", fix)
    table.flags.writeable = False
    return table


@dataclass(frozen=True)
class Transfer:
    """Cash for households, all of which they spend.

    Parameters
    ----------
    amount
        Money, zero or more, or `"balance"` for all that the rates raise above the revenue target. A
        balance is zero if they raise less.
    per
        Whether the amount is for each `"household"` or each `"person"`.
    group
        The one group of households that gets it; by default all do.
    """

    amount: float | Literal["balance"] = 0.0
    per: Literal["household", "person"] = "household"
    group: str | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.amount, str) and self.amount == "balance"):
            fix = 'Give an amount of zero or more, or "balance"'
            amount = checked_number(self.amount, "transfer", Range(0, MAX_MONEY, "[]"), fix)
            object.__setattr__(self, "amount", amount)
        if self.per not in ("household", "person"):
            fix = 'Give "household" or "person"'
            raise InputError(f"{self.per!r} is unknown", place="transfer.per", fix=fix)

    def units(self, baskets: Baskets) -> Floats:
        """How many times each household gets the amount.

        Parameters
        ----------
        baskets
            The survey.
        """
        units = baskets.size if self.per == "person" else np.ones(len(baskets.size))
        if self.group is None:
            return units
        if baskets.group is None:
            fix = "Give the households a `group`"
            raise InputError("the households have no groups", place="transfer.group", fix=fix)
        units = units * (np.array(baskets.group) == str(self.group))
        if not baskets.weight @ units > 0:
            groups = np.unique(np.array(baskets.group)[baskets.weight > 0])
            problem = f"no household with any weight is in the group '{self.group}'"
            raise InputError(problem, place="transfer.group", fix=suggestion(self.group, groups))
        return units


TransferLike = Transfer | float | Literal["balance"]


def as_transfer(transfer: TransferLike) -> Transfer:
    return transfer if isinstance(transfer, Transfer) else Transfer(transfer)
