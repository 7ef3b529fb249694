"""A table as a reader sees it in the page, the explorer and the exports: words, and rounding."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats
from taxwright.core.formatting import number, percent, total, with_currency
from taxwright.report.answer import Unit
from taxwright.report.layout import TableLayout

BLANK = "–"
MOST_ROWS = 120
PREVIEW_ROWS = 12
MOST_COLUMNS = 60
# With more decimals than the first, a number is written with a power of ten.
MOST_PLAIN_DECIMALS, MOST_DECIMALS = 8, 20
MONEY_DIGITS = 4
# Beside the largest of its kind in the table, a number this small is a solver's rounding.
NOISE = 1e-9
# A column of amounts that are typically this large is written in millions or billions.
LARGE = 1e6


@dataclass(frozen=True)
class ShownColumn:
    """`values` are text in the reader's words, or numbers at full precision.

    Where rows differ in their units, `cells` holds each as a column of its own. A column of large
    amounts has a `step`, to which its texts are rounded.
    """

    heading: str
    values: pd.Series
    unit: Unit
    decimals: int = 0
    currency: str = ""
    cells: tuple["ShownColumn", ...] = ()
    step: float = 0

    @property
    def texts(self) -> list[str]:
        if self.cells:
            return [cell.texts[0] for cell in self.cells]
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
        if self.step:
            text = total(round(value / self.step) * self.step, 15)
        elif self.decimals > MOST_PLAIN_DECIMALS:
            text = number(round(value, self.decimals), 3)
        else:
            text = f"{value:z,.{self.decimals}f}"
        return with_currency(text, self.currency)


def shown_columns(frame: pd.DataFrame, table: TableLayout, currency: str) -> list[ShownColumn]:
    noise = _noise(frame, table)
    return [_column(frame[n], n, table, currency, noise) for n in table.columns if n in frame]


def preview(frame: pd.DataFrame, table: TableLayout) -> pd.DataFrame:
    """The part of a table that fits a page."""
    rows = len(frame) if table.leads or len(frame) <= MOST_ROWS else PREVIEW_ROWS
    return frame.iloc[:rows, :MOST_COLUMNS]


def _noise(frame: pd.DataFrame, table: TableLayout) -> dict[str, float]:
    """By unit. A whole column or row can be noise, and only others of its unit show that."""
    numbers = [name for name, kind in table.columns.items() if kind == "number" and name in frame]
    alike = {"money": frame[[name for name in numbers if name in table.money]]}
    if table.row_units:
        units = pd.Series(table.row_units)[frame.index]
        alike |= {unit: frame.loc[units == unit, numbers] for unit in set(units)}
    return {unit: NOISE * _sizes(part).max(initial=0) for unit, part in alike.items()}


def _column(
    values: pd.Series, name: str, table: TableLayout, currency: str, noise: dict[str, float]
) -> ShownColumn:
    kind, plain = table.columns[name], name.replace("_", " ")
    heading = table.words.get(name, plain[:1].upper() + plain[1:])
    if kind == "boolean":
        return ShownColumn(heading, values.map({True: "yes", False: "no"}), "text")
    if kind == "text":
        words = {cell: text for cell, text in table.words.items() if cell not in table.columns}
        if words and name not in table.verbatim:
            values = values.map(lambda cell: words.get(cell, cell))
        return ShownColumn(heading, values, "text")
    unit: Unit = "percent" if name in table.percent else "money" if name in table.money else kind
    column = ShownColumn(heading, values, unit)
    if unit == "integer":
        return column
    column = _rounded(column, table.digits, currency, noise)
    if unit != "number" or not table.row_units:
        return column
    units, cells = pd.Series(table.row_units)[values.index], []
    for row, own in units.items():
        # Amounts of money are rounded alike. Other numbers need not share a scale.
        peers = values[units == own] if own == "money" else values.loc[[row]]
        cell = _rounded(replace(column, values=peers, unit=own), table.digits, currency, noise)
        cells.append(replace(cell, values=values.loc[[row]]))
    return replace(column, cells=tuple(cells))


def _sizes(values: pd.Series | pd.DataFrame) -> Floats:
    sizes = np.abs(values.to_numpy(float))
    return sizes[np.isfinite(sizes)]


def _rounded(
    column: ShownColumn, digits: int, currency: str, noise: dict[str, float]
) -> ShownColumn:
    sizes = _sizes(column.values)
    sizes = sizes[sizes > max(noise.get(column.unit, 0), NOISE * sizes.max(initial=0))]
    if column.unit == "percent":
        return replace(column, decimals=_percent_decimals(sizes))
    if column.unit != "money":
        decimals = _places(np.median(sizes), digits) if len(sizes) else 0
        return replace(column, decimals=_without_zeros(sizes, decimals))
    if not len(sizes):
        return replace(column, decimals=0, currency=currency)
    typical, largest = np.median(sizes), sizes.max()
    decimals = max(_places(largest, min(digits, MONEY_DIGITS)), _places(typical, 2))
    step = 10.0**-decimals if typical >= LARGE else 0
    decimals = _without_zeros(sizes, decimals)
    if currency and decimals and typical >= 0.05:  # whole units or hundredths, as prices are
        decimals = 0 if largest >= 100 and typical >= 10 else 2
    return replace(column, decimals=decimals, currency=currency, step=step)


def _places(size: float, digits: int) -> int:
    """The decimals that give a number so many significant digits; negative for tens and more."""
    return min(digits - 1 - math.floor(math.log10(size)), MOST_DECIMALS)


def _without_zeros(sizes: Floats, most: int) -> int:
    """The fewest decimals that show as much as `most` do."""
    rounded = sizes.round(most)
    same = (n for n in range(most) if np.allclose(rounded.round(n), rounded, rtol=1e-12, atol=0))
    return next(same, max(most, 0))


def _percent_decimals(sizes: Floats) -> int:
    """Tenths of a point, and finer where the shares are small."""
    sizes = sizes[sizes > NOISE]
    if not len(sizes):
        return 1
    if sizes.max() < 0.002:
        return 3
    sizes = sizes[sizes >= 5e-5]
    return 2 if np.median(sizes) < 0.05 or sizes.min() < 5e-4 else 1
