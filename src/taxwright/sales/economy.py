"""Goods, households and the planner's aversion to inequality."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import floor, log
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import Range, checked_array, checked_weights
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit, listing

MAX_GOODS = 200
MAX_HOUSEHOLDS = 5_000_000
MAX_ELASTICITY = 100.0
MAX_AVERSION = 100.0
MAX_MONEY = 1e18
LEAST_PREFERENCE = 1e-12
ROUNDING = 1e-12  # of a sum of preferences that was meant to be one
# The factor (Σα)^(η/(η−1)) in composite consumption may reach e to this power.
MAX_LOG_SCALE = 40

# Cutoffs in dollars, and the mean income that marks a unit of money as dollar-sized.
GOODS_CUTOFF = 1e-18
UTILITY_CUTOFF = 0.2
DOLLAR_INCOME = 70_000


def frozen_column(values: ArrayLike, name: str, count: int, least: float, most: float) -> Floats:
    """A private copy of `values`, one for each of `count` rows and all within range."""
    column = checked_array(values, name, Range(least, most, "[]"), count).copy()
    column.flags.writeable = False
    return column


def checked_names(names: Sequence[str]) -> tuple[str, ...]:
    count = len(names)
    if count == 0:
        raise InputError("there are no goods", place="names", fix="Give at least one")
    check_limit("goods", count, MAX_GOODS, fix="Merge similar goods")
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        problem = f"more than one good is named {listing(repeated)}"
        raise InputError(problem, place="names", fix="Give each good its own name")
    return tuple(names)


@dataclass(frozen=True, init=False, eq=False)
class Goods:
    """The goods, and the tastes for them that all households share.

    Values by good follow the order of `names`. A dict, or a pandas Series whose index holds the
    goods' names, is matched by name.

    Parameters
    ----------
    names
        A distinct name for each good; at most 200.
    preference
        Each good's positive weight α in composite consumption, used as given. For budget shares,
        see `Goods.from_shares`.
    minimum
        Minimum consumption, in money at prices before tax: one for all goods, or one for each.
    """

    names: tuple[str, ...]
    preference: Floats
    minimum: Floats

    def __init__(self, names: Sequence[str], preference: ArrayLike, minimum: ArrayLike = 0) -> None:
        names = checked_names(names)
        vars(self).update(
            names=names,
            preference=_by_good(names, preference, "preference", LEAST_PREFERENCE, 1e6),
            minimum=_by_good(names, minimum, "minimum", 0, MAX_MONEY),
        )

    @classmethod
    def from_shares(
        cls, names: Sequence[str], share: ArrayLike, minimum: ArrayLike, elasticity: float
    ) -> "Goods":
        """Goods from their marginal budget shares, with preferences that sum to one.

        Parameters
        ----------
        names
            A distinct name for each good.
        share
            Each good's positive share of any extra income when there is no tax, on any scale.
        minimum
            Minimum consumption, in money at prices before tax: one for all goods, or one for each.
        elasticity
            The elasticity of substitution, from 1 to 100, of the household that has these shares.
        """
        power = 1 / frozen_column(elasticity, "elasticity", 1, 1, MAX_ELASTICITY)[0]
        preference = _by_good(tuple(names), share, "share", LEAST_PREFERENCE, MAX_MONEY) ** power
        return cls(names, preference / preference.sum(), minimum)

    @property
    def excess(self) -> float:
        """By how much the preferences sum to more than one, rounding aside."""
        excess = float(self.preference.sum()) - 1
        return excess if abs(excess) > ROUNDING else 0.0

    def has_scale(self, elasticity: float) -> bool:
        """Whether composite consumption's factor (Σα)^(η/(η−1)) is within e^±40, as it must be.

        Parameters
        ----------
        elasticity
            The elasticity of substitution η.
        """
        return abs(np.log1p(self.excess)) * elasticity <= MAX_LOG_SCALE * (elasticity - 1)


@dataclass(frozen=True, init=False, eq=False)
class Households:
    """Households that differ in income and in how readily they substitute between goods.

    Parameters
    ----------
    income
        What each household spends, tax included, in money; at most 5 million households.
    elasticity
        The elasticity of substitution η, from 1 to 100: one for all, or one for each.
    weight
        Each household's weight, on any scale. The attribute is scaled to sum to one.
    """

    income: Floats
    elasticity: Floats
    weight: Floats

    def __init__(self, income: ArrayLike, elasticity: ArrayLike, weight: ArrayLike = 1) -> None:
        count = np.size(income)
        check_limit("households", count, MAX_HOUSEHOLDS, fix="Pool similar ones, with weights")
        if count == 0:
            raise InputError("there are no households", place="income", fix="Give at least one")
        weights = checked_weights(weight, count)
        vars(self).update(
            income=frozen_column(income, "income", count, -MAX_MONEY, MAX_MONEY),
            elasticity=frozen_column(elasticity, "elasticity", count, 1, MAX_ELASTICITY),
            weight=frozen_column(weights / weights.sum(), "weight", count, 0, 1),
        )

    @property
    def mean_income(self) -> float:
        """The weighted mean of `income`."""
        return float(self.weight @ self.income)


@dataclass(frozen=True, init=False, eq=False)
class Economy:
    """Everything that fixes welfare and revenue at given rates.

    For the default cutoffs, a dollar is the power of 1,000 that brings mean income nearest to
    70,000 dollars.

    Parameters
    ----------
    goods
        The goods and the tastes for them.
    households
        The households, whose mean income must be positive.
    inequality_aversion
        The relative aversion γ, from 0 to 100. At 0, welfare is the mean.
    goods_cutoff
        ε₀, in money. Where consumption of a good is less than this above its minimum, the
        aggregator continues as a quadratic. The default is 1e-18 dollars.
    utility_cutoff
        ε₂, in money. Below this composite consumption, utility continues as a quadratic. The
        default is 0.2 dollars.
    """

    goods: Goods
    households: Households
    inequality_aversion: float
    goods_cutoff: float
    utility_cutoff: float

    def __init__(
        self,
        goods: Goods,
        households: Households,
        inequality_aversion: float = 2.0,
        goods_cutoff: float | None = None,
        utility_cutoff: float | None = None,
    ) -> None:
        if not (isinstance(goods, Goods) and isinstance(households, Households)):
            fix = "Call Economy(Goods(...), Households(...))"
            raise InputError("the goods or the households are of the wrong type", fix=fix)
        if households.mean_income <= 1 / MAX_MONEY:
            problem = f"mean income is {households.mean_income:g}, so there is nothing to tax"
            raise InputError(problem, place="households", fix="Check the incomes and weights")
        _check_composite(goods, households)
        dollar = 1000.0 ** floor(log(households.mean_income / DOLLAR_INCOME, 1000) + 0.5)

        def cutoff(given: float | None, name: str, default: float) -> float:
            value = default * dollar if given is None else given
            return float(frozen_column(value, name, 1, 1e-30 * dollar, 1e9 * dollar)[0])

        aversion = frozen_column(inequality_aversion, "inequality_aversion", 1, 0, MAX_AVERSION)
        vars(self).update(
            goods=goods,
            households=households,
            inequality_aversion=float(aversion[0]),
            goods_cutoff=cutoff(goods_cutoff, "goods_cutoff", GOODS_CUTOFF),
            utility_cutoff=cutoff(utility_cutoff, "utility_cutoff", UTILITY_CUTOFF),
        )


def _check_composite(goods: Goods, households: Households) -> None:
    least = households.elasticity.min()
    if not goods.has_scale(least):
        raise InputError(
            f"the preferences sum to {1 + goods.excess:.12g}, which leaves composite consumption"
            f" without a usable scale at an elasticity of {least:.12g}",
            place="preference",
            fix="Scale the preferences to sum to one",
        )


def by_name(names: Sequence[str], values: Any, place: str) -> Any:
    """Values that carry names, as a dict or a pandas table does, in the order of the goods."""
    labels = list(values.keys()) if hasattr(values, "keys") else []
    if not any(isinstance(label, str) for label in labels):
        return values
    found = [name if name in labels else f"rate_{name}" for name in names]
    if missing := [name for name, key in zip(names, found, strict=True) if key not in labels]:
        what, under = ("rate", "NAME or rate_NAME") if place == "rates" else ("entry", "its name")
        fix = f"Give one for every good, under {under}"
        raise InputError(f"there is no {what} for {listing(missing)}", place=place, fix=fix)
    try:
        return np.stack(np.broadcast_arrays(*(values[key] for key in found)), axis=-1)
    except ValueError:
        fix = "Give each good as many values as the others"
        raise InputError("these do not make a table", place=place, fix=fix) from None


def _by_good(names: tuple[str, ...], values: Any, place: str, least: float, most: float) -> Floats:
    """A Series may have labels of its own, such as codes, if no good's name is out of its place."""
    labels = list(values.keys()) if hasattr(values, "keys") else []
    in_place = len(labels) == len(names) and all(
        label == name or label not in names for label, name in zip(labels, names, strict=True)
    )
    if isinstance(values, Mapping) or (not in_place and set(labels) & set(names)):
        values = by_name(names, values, place)
    return frozen_column(values, place, len(names), least, most)


def one_policy(names: Sequence[str], rates: ArrayLike) -> Floats:
    rows = policy_rows(names, rates)
    if len(rows) != 1:
        problem = f"there are {len(rows):,} policies"
        raise InputError(problem, place="rates", fix="Give one rate for each good")
    return rows[0]


def policy_rows(names: Sequence[str], rates: ArrayLike) -> Floats:
    """Rates as a row per policy and a column per good. One number is a flat rate."""
    count = len(names)
    try:
        given = np.atleast_2d(np.asarray(by_name(names, rates, "rates"), dtype=float))
        rows = np.broadcast_to(given, (len(given), count if given.size == 1 else given.shape[1]))
    except InputError:
        raise
    except (TypeError, ValueError):
        rows = np.empty((0, 0))
    if rows.shape[1] != count:
        fix = f"Give one rate, a rate for each of the {count} goods, or rows of such rates"
        raise InputError("these do not match the goods", place="rates", fix=fix)
    bad = ~((rows > -1) & (rows <= 1e6))
    if bad.any():
        fix = "Give fractions above -1, so that prices are positive"
        raise InputError(f"{rows[bad][0]:g} is not a usable rate", place="rates", fix=fix)
    return np.require(rows, requirements=["C", "W"])
