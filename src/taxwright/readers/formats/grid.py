"""Cells as a file holds them, before any is known to be a header, a number or a note."""

import datetime
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from taxwright.core.arrays import Indices, Mask
from taxwright.core.errors import InputError, check_limit
from taxwright.readers.files import SMALLER
from taxwright.readers.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from taxwright.readers.numerals import UNCALCULATED

_RECALCULATE = "Open the workbook in a spreadsheet, recalculate and save it"
STALE = f"holds formulas whose saved values may be missing or out of date. {_RECALCULATE}."


class Percent(NamedTuple):
    """A spreadsheet's number, stored as a fraction and shown as a percent."""

    fraction: float


class Area(NamedTuple):
    """A rectangle of a sheet's cells, counted from zero."""

    rows: range
    columns: range


_STORED = (float, Percent, Real, Decimal)


@dataclass(frozen=True)
class RawColumn:
    """`cells` are text or numbers. Text is `exact` where the file stored it as a number."""

    cells: pa.Array | pa.ChunkedArray
    exact: Mask | None = None
    labels: pa.Array | None = None  # a statistical package's names for coded values

    @classmethod
    def of(cls, values: Sequence[object]) -> "RawColumn":
        exact = [not isinstance(value, str) and isinstance(value, _STORED) for value in values]
        return cls(
            pa.array([_spell(value) for value in values], pa.string()), np.array(exact, bool)
        )

    @property
    def is_text(self) -> bool:
        return pa.types.is_string(self.cells.type) or pa.types.is_large_string(self.cells.type)

    @cached_property
    def text(self) -> pa.Array:
        cells = self.cells if self.labels is None else self.labels
        if pa.types.is_floating(cells.type):
            # Long ids would otherwise be spelt with an exponent.
            return pa.array([_spell(value) for value in cells.to_pylist()], pa.string())
        if isinstance(cells, pa.ChunkedArray):
            cells = cells.combine_chunks()
        text = pc.fill_null(cells.cast(pa.string()), "")
        # As signed bytes, all white space comes before "!", and most columns have none.
        codes = np.frombuffer(text.buffers()[2] or b"", np.int8)
        return pc.utf8_trim_whitespace(text) if codes.min(initial=127) < ord("!") else text

    def holds(self, fragment: bytes) -> bool:
        """Whether any cell of a text column contains this. The raw bytes rule most out at once."""
        return any(
            fragment in (chunk.buffers()[2] or pa.py_buffer(b"")).to_pybytes()
            and pc.any(pc.match_substring(chunk, fragment.decode())).as_py()
            for chunk in getattr(self.cells, "chunks", [self.cells])
        )

    def cell(self, position: int) -> str:
        cells = self.cells if self.labels is None else self.labels
        return _spell(cells[int(position)].as_py()).strip()

    def take(self, positions: Indices) -> "RawColumn":
        """The cells at increasing positions."""
        exact = None if self.exact is None else self.exact[positions]
        labels = None if self.labels is None else self.labels.take(positions)
        if len(positions) and positions[-1] - positions[0] + 1 == len(positions):
            return RawColumn(self.cells.slice(int(positions[0]), len(positions)), exact, labels)
        return RawColumn(self.cells.take(positions), exact, labels)


@dataclass
class Grid:
    """`names` are the headers of a format that has them. `widths` count each text row's cells.

    `stale` are the columns with formulas whose saved values may be out of date.
    """

    columns: list[RawColumn]
    label: str
    checksum: str = ""
    notes: list[str] = field(default_factory=list)
    names: list[str] | None = None
    widths: Indices | None = None
    delimiter: str | None = None
    merged: Sequence[Area] = ()
    stale: Collection[int] = ()

    @property
    def height(self) -> int:
        return len(self.columns[0].cells) if self.columns else 0

    def row(self, position: int) -> list[str]:
        return [column.cell(position) for column in self.columns]


def check_size(rows: int, columns: int, label: str, most_cells: int = MAX_CELLS) -> None:
    size = 16.0 * rows * columns
    check_limit("rows", rows, MAX_ROWS, fix=SMALLER, place=label, size=size)
    check_limit("columns", columns, MAX_COLUMNS, fix=SMALLER, place=label)
    check_limit("cells", rows * columns, most_cells, fix=SMALLER, place=label, size=size)


def fault_error(fault: str, row: int, column: int, place: str) -> InputError:
    """The refusal of an error cell or an uncalculated formula, at a place counted from zero."""
    letters, rest = "", column + 1
    while rest:
        rest, letter = divmod(rest - 1, 26)
        letters = chr(ord("A") + letter) + letters
    if fault == UNCALCULATED:
        problem = f"cell {letters}{row + 1} is a formula whose value was never calculated"
        return InputError(problem, place=place, fix=_RECALCULATE)
    fix = "Correct the formula, or type the value in"
    return InputError(f"cell {letters}{row + 1} holds the error {fault}", place=place, fix=fix)


def unmerged(grid: Grid, start: int) -> tuple[Grid, set[int]]:
    """The grid with merged cells repeated from row `start` on, and the columns that changed.

    A number also spreads across, where a label would only be a title. Rows that hold nothing of
    their own stay blank, since they only make the row above taller.
    """
    areas = [a for a in grid.merged if start <= a.rows[0] < grid.height]
    if not areas:
        return grid, set()
    filled = np.any([matches(column.text, ".") for column in grid.columns], axis=0)
    changes: dict[int, dict[int, tuple[str, bool]]] = defaultdict(dict)
    width = len(grid.columns)
    for rows, columns in (area for area in areas if area.columns[0] < width):
        source = grid.columns[columns[0]]
        text, exact = source.cell(rows[0]), source.exact is not None and source.exact[rows[0]]
        inside = np.flatnonzero(filled[rows.start : rows.stop]) + rows.start
        for column in columns[: width - columns[0] if exact else 1] if text else ():
            for row in inside[int(column == columns[0]) :]:
                changes[column][row] = text, bool(exact)
    result = list(grid.columns)
    for at, cells in changes.items():
        texts, stored = result[at].cells.to_pylist(), np.array(result[at].exact)
        for row, value in cells.items():
            texts[row], stored[row] = value
        result[at] = RawColumn(pa.array(texts, pa.string()), stored)
    return replace(grid, columns=result), set(changes)


def to_mask(flags: pa.Array) -> Mask:
    return np.require(pc.fill_null(flags, False).to_numpy(zero_copy_only=False), bool, "W")


def matches(text: pa.Array, pattern: str) -> Mask:
    return to_mask(pc.match_substring_regex(text, pattern))


def _spell(value: object) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, float | np.floating):
        number = float(value)
        if number != number:
            return ""
        return str(int(number)) if number.is_integer() and abs(number) < 1e16 else repr(number)
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return value.decode("cp1252", errors="replace")
    if isinstance(value, Percent):
        return f"{value.fraction * 100:.15g}%"
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)
