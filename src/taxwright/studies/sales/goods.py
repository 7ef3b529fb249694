"""The scenario's goods, with their bounds, groups and exemptions."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, check_limit, suggestion
from taxwright.core.formatting import in_words, number
from taxwright.readers import Column, Table
from taxwright.sales import (
    LEAST_PREFERENCE,
    MAX_GOODS,
    Goods,
    Households,
    Regime,
    paper_goods,
    regimes_of,
    shared_bounds,
)
from taxwright.sales.calibration import GoodsFit
from taxwright.studies.inputs import Inputs
from taxwright.studies.sales.keys import HIGHEST_RATE, LOWEST_RATE, RATE_FIX, SalesKeys

NAME = Column("name", "text", aliases=("good", "goods", "category", "item"))
LIMITS = (
    Column("min_rate", "rate", required=False, blank_ok=True),
    Column("max_rate", "rate", required=False, blank_ok=True),
    Column("group", "text", required=False, blank_ok=True),
)
TASTES = (
    Column("minimum", minimum=0, unit="money"),
    Column("preference", required=False),
    Column("share", required=False),
)


@dataclass(frozen=True)
class TaxBase:
    """The goods and what may be charged on each. A good in no group has the group ""."""

    names: tuple[str, ...]
    group: list[str]
    min_rate: Floats
    max_rate: Floats

    @classmethod
    def of(cls, names: tuple[str, ...], low: float, high: float) -> "TaxBase":
        return cls(names, [""] * len(names), np.full(len(names), low), np.full(len(names), high))

    def regimes(self, exempt: Mask) -> list[Regime]:
        groups = [group or position for position, group in enumerate(self.group)]
        return regimes_of(groups, self.min_rate, self.max_rate, exempt)


def read_goods(
    keys: SalesKeys, inputs: Inputs, people: Households, fit: GoodsFit | None
) -> tuple[Goods, TaxBase]:
    mean, table = _mean_elasticity(keys, people), None
    if fit is not None:
        goods = Goods.from_shares(fit.names, fit.share, fit.minimum, mean)
    elif keys.goods is None:
        goods = paper_goods()
    else:
        table = inputs.table("goods", keys.goods, [NAME, *TASTES, *LIMITS])
        goods = _goods(table, inputs, mean)
    base = TaxBase.of(goods.names, keys.min_rate, 1.0 if keys.max_rate is None else keys.max_rate)
    return _suited(goods, people, inputs), with_bounds(base, table) if table else base


def names_in(table: Table) -> tuple[str, ...]:
    names = table.frame["name"]
    check_limit("goods", len(names), MAX_GOODS, place=table.label, fix="Merge similar goods")
    repeated = names.duplicated(keep=False)
    table.refuse(repeated, "name", "these goods have the same name", "Give each its own name")
    return tuple(names)


def _mean_elasticity(keys: SalesKeys, people: Households) -> float:
    if keys.households is None:  # exact, so that the goods do not move with the weights
        return float(np.mean(keys.elasticity))
    return float(np.clip(people.weight @ people.elasticity, 1, people.elasticity.max()))


def _goods(table: Table, inputs: Inputs, mean: float) -> Goods:
    frame, names = table.frame, names_in(table)
    given = [column for column in ("preference", "share") if column in frame]
    if len(given) != 1:
        problem = "there is neither a column 'preference' nor a column 'share'"
        raise InputError(
            "there are both a column 'preference' and a column 'share'" if given else problem,
            place=table.label,
            fix="Give one: 'share' for marginal budget shares, or 'preference' for CES weights",
        )
    column = given[0]
    values = frame[column].to_numpy()
    fix = "Give a positive number, however small, or remove the good"
    table.refuse(values < LEAST_PREFERENCE, column, f"the {column} is not positive", fix)
    if column == "preference":
        return Goods(names, values, frame["minimum"])
    scaled = f"The shares sum to {number(values.sum())} and were scaled to sum to one. "
    inputs.note(
        "goods",
        (scaled if abs(values.sum() - 1) > 1e-6 else "")
        + f"Preferences were set to give these shares at the mean elasticity, {number(mean)}.",
    )
    return Goods.from_shares(names, values, frame["minimum"], mean)


def with_bounds(base: TaxBase, table: Table) -> TaxBase:
    """A good's own bounds replace the scenario's, and a group keeps within all its goods'."""
    frame = table.frame.reindex(columns=["min_rate", "max_rate"])
    for column in ("min_rate", "max_rate"):
        outside = (frame[column] < LOWEST_RATE) | (frame[column] > HIGHEST_RATE)
        table.refuse(outside, column, "the rate is out of range", RATE_FIX)
    low = np.where(frame["min_rate"].isna(), base.min_rate, frame["min_rate"])
    high = np.where(frame["max_rate"].isna(), base.max_rate, frame["max_rate"])
    fix = "Change one of them, here or in the scenario's keys, which fill any blanks"
    table.refuse(low > high, None, "min_rate is above max_rate", fix)
    group = list(table.frame.get("group", base.group))
    low, high = shared_bounds([name or good for good, name in enumerate(group)], low, high)
    clashing = in_words(dict.fromkeys(f"'{name}'" for name in compress(group, low > high)))
    problem = f"no one rate is within the bounds of every good of group {clashing}"
    table.refuse(low > high, "group", problem, "Widen them, or split the group")
    return TaxBase(base.names, group, low, high)


def _suited(goods: Goods, people: Households, inputs: Inputs) -> Goods:
    """Preferences that do not sum to one scale C by (Σα)^(η/(η−1)), which explodes near η = 1."""
    least, most, total = people.elasticity.min(), people.elasticity.max(), 1 + goods.excess
    if goods.excess == 0:
        return goods
    if not goods.has_scale(least):
        inputs.warn(
            f"The preferences sum to {number(total, 6)} and were scaled to sum to one, which an"
            f" elasticity of {number(least, 6)} requires."
        )
        return Goods(goods.names, goods.preference / total, goods.minimum)
    spread = np.exp(abs(np.log(total)) * (1 / (least - 1) - 1 / (most - 1)))
    if spread > 1.25:
        inputs.warn(
            f"The preferences sum to {number(total)}. That alone makes composite consumption differ"
            f" by a factor of {number(spread, 3)} between the lowest and the highest elasticity,"
            " which shifts the welfare weights. Scale them to sum to one if you do not mean this."
        )
    return goods


def exempt_goods(base: TaxBase, names: list[str]) -> Mask:
    """Which goods the key `exempt` names, each by its own name or by its group's."""
    goods, groups = np.array(base.names), np.array(base.group)
    exempt = np.zeros(len(goods), dtype=bool)
    known = list(dict.fromkeys([*base.names, *filter(None, base.group)]))
    for name in names:
        if name not in known:
            problem = f"there is no good named '{name}'"
            raise InputError(problem, place="key exempt", fix=suggestion(name, known))
        exempt |= goods == name if name in base.names else groups == name
    return exempt
