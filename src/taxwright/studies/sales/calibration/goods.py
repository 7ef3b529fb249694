"""The `spending` and `items` keys of a scenario: goods from a survey of spending by income."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from taxwright.core.errors import InputError, listing
from taxwright.core.formatting import number, percent
from taxwright.readers import Spending, TableSource, fold, quote, read_spending
from taxwright.sales.calibration import GoodsFit, fit_goods
from taxwright.studies.inputs import Inputs
from taxwright.studies.keys import Keys, Several, validate

Items = dict[str, Several[str]]

# Table 4 of Baker et al. (2014). A minus sign takes an item out of the one that contains it.
PAPER_ITEMS = {
    "food": ["Food"],
    "transportation": ["Transportation", "-Vehicle finance charges", "-Vehicle insurance"],
    "entertainment": ["Entertainment"],
    "other_untaxed": [
        "Personal services",
        "Vehicle finance charges",
        "Vehicle insurance",
        "Health care",
        "Education",
    ],
    "other_taxed": [
        "Other lodging",
        "Utilities, fuels, and public services",
        "Other household expenses",
        "Housekeeping supplies",
        "Household furnishings and equipment",
        "Apparel and services",
        "Personal care products and services",
        "Reading",
        "Miscellaneous",
    ],
    "owned_dwellings": ["Owned dwellings"],
    "rented_dwellings": ["Rented dwellings"],
    "alcohol_tobacco": ["Alcoholic beverages", "Tobacco products and smoking supplies"],
}

# Published shares are rounded to a tenth of a percent, which is up to 2% of a small class's.
_ROUNDING = 0.03


def fit_spending(
    source: TableSource, items: Mapping[str, Sequence[str]] | None, inputs: Inputs
) -> GoodsFit:
    wanted = [signed_item(item)[1] for group in (items or PAPER_ITEMS).values() for item in group]
    table = read_spending(source, inputs.cells("spending", source), wanted)
    if items is None:
        items = _default_items(table, wanted)
    check_items(items)
    spending = {
        name: np.sum([sign * table.means(item) for sign, item in map(signed_item, group)], axis=0)
        for name, group in items.items()
    }
    _check_total(table, np.sum(list(spending.values()), axis=0))
    fit = fit_goods(spending)
    for name, amounts in spending.items():
        span = f"{number(amounts.min())} to {number(amounts.max())}"
        table.notes.append(f"Spending on {quote(name)} runs from {span}.")
    inputs.report("spending", table)
    return fit


def signed_item(item: str) -> tuple[int, str]:
    name = item.strip()
    return (-1, name[1:].strip()) if name.startswith(("-", "−")) else (1, name)


def _default_items(table: Spending, papers: list[str]) -> Mapping[str, Sequence[str]]:
    if 2 * sum(map(table.has, papers)) > len(papers):
        table.notes.append("Grouped the items into the eight goods of Baker et al. (2014).")
        return PAPER_ITEMS
    names = table.items()
    table.notes.append(f"Took each item for a good: {listing(map(quote, names))}.")
    if others := [quote(name) for name in table.rows.values() if name not in names]:
        table.notes.append(f"Not taken for spending: {listing(others)}.")
    return {name: [name] for name in names}


def check_items(items: Mapping[str, Sequence[str]]) -> None:
    if not items or not all(items.values()):
        fix = 'List the survey\'s items under each good, as in food = ["Food"]'
        raise InputError("some good has no items", place="items", fix=fix)
    uses: Counter[str] = Counter()
    signed = [signed_item(item) for group in items.values() for item in group]
    for sign, name in signed:
        uses[fold(name)] += sign
    for _, name in signed:
        if abs(uses[fold(name)]) > 1:
            fix = "Put each item under one good"
            raise InputError(f"{quote(name)} is counted more than once", place="items", fix=fix)


def _check_total(table: Spending, spent: np.ndarray) -> None:
    """Catch what would otherwise fit without complaint: double counting, and budget shares."""
    label = table.sheet.label
    table.refuse_budget_shares(spent)
    total = table.total()
    if total is None or not (total > 0).all():
        return
    if (spent > (1 + _ROUNDING) * total).any():
        raise InputError(
            f"the goods add up to {percent((spent / total).max(), 0)} of the table's own total",
            place=label,
            fix="List `items` so that none is counted again within a wider one",
        )
    low, high = (spent / total).min(), (spent / total).max()
    span = f"{percent(low, 0)} to {percent(high, 0)}"
    table.notes.append(f"The goods cover {span} of a class's total spending.")


def goods_table(fit: GoodsFit) -> pd.DataFrame:
    columns = ("minimum", "share", "intercept", "slope", "r_squared")
    return pd.DataFrame({"name": fit.names, **{name: getattr(fit, name) for name in columns}})


class _Arguments(Keys):
    spending: TableSource
    items: Items | None = None


def calibrate_goods(
    spending: Any, items: Mapping[str, Sequence[str]] | None = None
) -> pd.DataFrame:
    """Fit goods to a table of spending by income class, such as the Consumer Expenditure Survey's.

    Parameters
    ----------
    spending
        Mean spending by item and class: a path, a DataFrame, or a dict with `file` and its options.
    items
        The table's items that make up each good; `"-Item"` subtracts one. By default the items of
        the US survey give the paper's eight goods, and in any other table each item is a good.

    Returns
    -------
    pandas.DataFrame
        A row for each good, which serves as a scenario's `goods`. Beside `name` it has the
        `intercept`, `slope` and `r_squared` of a regression on total spending. `minimum` is the
        intercept, in money, floored at zero, and `share` is the slope floored at 0.01.
    """
    keys = validate(_Arguments, {"spending": spending, "items": items}, "calibrate_goods")
    with Inputs.standalone() as inputs:
        return goods_table(fit_spending(keys.spending, keys.items, inputs))
