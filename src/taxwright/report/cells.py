"""A table as a reader sees it in the page, the explorer and the exports: words, and rounding."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from taxwright.core.formatting import percent, with_currency
from taxwright.report.layout import TableLayout

BLANK = "–"
MOST_ROWS = 120
PREVIEW_ROWS = 12
MOST_COLUMNS = 60
MOST_DECIMALS = 6
# Beside the largest of its column, a number this small is a solver's rounding.
NOISE = 1e-7

Unit = Literal["text", "integer", "number", "percent", "money"]


@dataclass(frozen=True)
class ShownColumn:
    """`values` are text in the reader's words, or numbers at full precision."""

    heading: str
    values: pd.Series
    unit: Unit
    decimals: int = 0
    currency: str = ""

    @property
    def texts(self) -> list[str]:
        return [self._text(value) for value in self.values]

    def _text(self, value: float) -> str:
        if self.unit == "text":
            return str(value)
        if self.unit == "integer":
            return f"{value:,}" if abs(value) > 9999 else str(value)
        if not math.isfinite(value):
            return BLANK if math.isnan(value) else "-" * (value < 0) + "∞"
        if self.unit == "percent":
            return percent(value, self.decimals)
        return with_currency(f"{value:z,.{self.decimals}f}", self.currency)


def shown_columns(frame: pd.DataFrame, table: TableLayout, currency: str) -> list[ShownColumn]:
    return [_column(frame[name], name, table, currency) for name in table.columns if name in frame]


def preview(frame: pd.DataFrame, table: TableLayout) -> pd.DataFrame:
    """The part of a table that fits a page."""
    rows = len(frame) if table.leads or len(frame) <= MOST_ROWS else PREVIEW_ROWS
    return frame.iloc[:rows, :MOST_COLUMNS]


def _column(values: pd.Series, name: str, table: TableLayout, currency: str) -> ShownColumn:
    kind, plain = table.columns[name], name.replace("_", " ")
    heading = table.words.get(name, plain[:1].upper() + plain[1:])
    if kind == "boolean":
        return ShownColumn(heading, values.map({True: "yes", False: "no"}), "text")
    if kind == "text":
        return ShownColumn(heading, values.map(lambda cell: table.words.get(cell, cell)), "text")
    if kind == "integer" and name not in table.money:
        return ShownColumn(heading, values, "integer")
    sizes = np.abs(values[np.isfinite(values)].to_numpy(float))
    largest = sizes.max(initial=0)
    if name in table.percent:
        return ShownColumn(heading, values, "percent", 3 if 0 < largest < 0.02 else 2)
    is_money = name in table.money
    digits = min(table.digits, 3) if is_money else table.digits
    decimals = _decimals(sizes[sizes > NOISE * largest], digits)
    unit: Unit = "money" if is_money else "number"
    return ShownColumn(heading, values, unit, decimals, currency * is_money)


def _decimals(sizes: np.ndarray, digits: int) -> int:
    """Enough for `digits` significant digits of a typical entry, and no trailing zeros."""
    if not len(sizes):
        return 0
    most = min(max(digits - 1 - math.floor(math.log10(np.median(sizes))), 0), MOST_DECIMALS)
    rounded = sizes.round(most)
    return next(n for n in range(most + 1) if (rounded.round(n) == rounded).all())
