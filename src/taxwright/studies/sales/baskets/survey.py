"""The table `baskets`: a survey's items, as money or as shares, summed into the goods."""

from collections.abc import Mapping, Sequence

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit, suggestion
from taxwright.core.formatting import number, percent
from taxwright.readers import WEIGHT, Column, Table, TableSource, fold, name_rows, quote
from taxwright.sales import MAX_HOUSEHOLDS, MAX_MONEY
from taxwright.sales.baskets import MAX_CELLS, SHARE_TOLERANCE
from taxwright.studies.inputs import Inputs
from taxwright.studies.sales.calibration import check_items, signed_item

DESCRIPTIONS = (
    WEIGHT,
    Column(
        "size",
        required=False,
        aliases=("household size", "persons", "hhsize"),
        minimum=1,
        gather="size",
    ),
    Column("group", "text", required=False, blank_ok=True),
    Column("id", "text", required=False, aliases=("household id", "hhid"), blank_ok=True),
    Column("income", required=False),
    Column("total", required=False, aliases=("total spending", "total expenditure"), minimum=0),
)
# Taking items out of a good may leave this much below zero, as a share of the row, by rounding.
ROUNDING = 1e-9

Items = Mapping[str, Sequence[str]]


def read_spending(
    source: TableSource, names: Sequence[str], items: Items, inputs: Inputs
) -> tuple[Table, Floats]:
    """The survey's table, and its spending in money with a column for each good."""
    signed = _signed_items(names, items)
    wanted = list(dict.fromkeys(item for group in signed for _, item in group))
    columns = [Column(item, minimum=0) for item in wanted]
    table = inputs.table("baskets", source, [*columns, *DESCRIPTIONS])
    count, place = len(table.frame), table.label
    check_limit("households", count, MAX_HOUSEHOLDS, place=place, fix="Take a sample")
    check_limit("cells", count * len(names), MAX_CELLS, place=place, fix="Merge similar goods")
    spending = np.zeros((count, len(names)))
    for good, group in enumerate(signed):
        for sign, item in group:
            values = table.frame[item].to_numpy()
            table.refuse(values > MAX_MONEY, item, "the amount is too large", "Correct it")
            spending[:, good] += sign * values
    least = -ROUNDING * np.abs(spending).sum(axis=1)
    for name, column in zip(names, spending.T, strict=True):
        problem = f"spending on {quote(name)} is negative once items are taken out of it"
        table.refuse(column < least, None, problem, "Check those rows, and the key `items`")
    spending = np.maximum(spending, 0)
    if "total" in table.frame:
        spending = _with_total(table, spending, inputs)
    else:
        _doubt_money(table, spending.sum(axis=1), inputs)
        unread = [note for note in table.notes if note.startswith("Columns not used")]
        if unread and not source.ignore:  # with no total, nothing else shows a forgotten item
            inputs.warn(
                f"In {table.label}, no good takes some columns. {unread[0]} If one is spending,"
                " give it a good under `items`; if none is, list them under `ignore`."
            )
    fix = "Correct such rows, or leave them out with `where`"
    table.refuse(~spending.any(axis=1), None, "the household spends nothing on the goods", fix)
    return table, spending


def _signed_items(names: Sequence[str], items: Items) -> list[list[tuple[int, str]]]:
    """Each good's columns. A good that `items` does not list has one, under its own name."""
    for name in items:
        if name not in names:
            problem = f"there is no good named {quote(name)}"
            raise InputError(problem, place="key items", fix=suggestion(name, names))
    whole = {name: items.get(name, [name]) for name in names}
    check_items(whole)
    signed = [list(map(signed_item, group)) for group in whole.values()]
    taken = {column.name for column in DESCRIPTIONS}
    for name, group in zip(names, signed, strict=True):
        if clash := [item for _, item in group if fold(item) in taken]:
            problem = f"the column {quote(clash[0])} describes a household, and is not spending"
            fix = f"Give the good {quote(name)} a column with another name, under `items`"
            raise InputError(problem, place="key baskets", fix=fix)
    return signed


def _near(sums: Floats, whole: Floats | float) -> np.ndarray:
    return np.abs(sums - whole) <= SHARE_TOLERANCE * (1 + ROUNDING) * whole


def _with_total(table: Table, values: Floats, inputs: Inputs) -> Floats:
    """The goods' columns are money, or shares of 1, 100 or 1,000, by what most rows add up to."""
    total, sums = table.frame["total"].to_numpy(), values.sum(axis=1)
    table.refuse(total > MAX_MONEY, "total", "the amount is too large", "Correct it")
    as_money = _near(sums, total)
    whole = max((1, 100, 1000), key=lambda whole: _near(sums, whole).sum())
    as_shares = _near(sums, whole)
    if as_money.mean() >= max(as_shares.mean(), 0.5):
        if not as_money.all():
            inputs.warn(
                f"In {table.label}, {name_rows(table.frame.index.to_numpy()[~as_money])}, the goods"
                f" miss the total by more than {percent(SHARE_TOLERANCE, 0)}. The goods' own"
                " amounts are used."
            )
        return values
    problem = f"the shares sum to {number(sums[(~as_shares).argmax()])}, not to "
    fix = "Correct them, and give every item of the total a good"
    if as_shares.mean() < 0.5:
        fix += '; if they are money and meant to cover only a part, give ignore = ["{}"]'.format(
            table.headers["total"]
        )
    table.refuse(~as_shares, None, problem + ("one" if whole == 1 else f"{whole:,}"), fix)
    miss = np.abs(sums / whole - 1).max()
    scaled = f" They miss their sum by up to {percent(miss, digits=2)}, and were scaled to it."
    inputs.note("baskets", "Read the goods as shares of the total." + scaled * bool(miss > 1e-6))
    return values * (total / sums)[:, None]


def _doubt_money(table: Table, sums: Floats, inputs: Inputs) -> None:
    advice = 'Add a column `total` of spending, or name it with columns = { total = "HEADER" }'
    if len(sums) > 1 and _near(sums, 1).mean() > 0.5:
        problem = "the goods look like budget shares, and there is no total"
        raise InputError(problem, place=table.label, fix=advice)
    for whole, shares in ((100, "percents"), (1000, "shares per thousand")):
        if len(sums) > 1 and _near(sums, whole).mean() > 0.5:
            inputs.warn(
                f"Most rows of {table.label} sum to {whole:,}, as {shares} would, and were taken as"
                f" money. {advice}."
            )
