"""The raw cells of a published table, whose layout only its reader knows."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from taxwright.core.errors import InputError, listing
from taxwright.readers.formats import (
    STALE,
    Grid,
    RawColumn,
    check_size,
    fault_error,
    matches,
    open_grid,
)
from taxwright.readers.limits import MAX_SHEET_CELLS
from taxwright.readers.numerals import is_fault, parse_number, parse_range
from taxwright.readers.sources import TableSource
from taxwright.readers.tables import file_decimal, plain_codes
from taxwright.readers.text import quote

_FOOTNOTE = re.compile(r"\s*(\(\d\)|\b[a-z\d]/|\*+|(?<=\S)\s*\[(note )?\w{1,2}\]|[†‡¹²³⁴-⁹]+)\s*$")
# A figure from a small sample stands in square brackets, and a flag such as p or e may follow one.
_QUALIFIED = re.compile(r"\[([0-9][0-9.,]*)\]|(.*[0-9]) ?\(?[bepru~]\)?")
_SUPPRESSED = re.compile(r"(?i)\*+|\.+|[-–—…:xcsf]|\[[a-z]\]|\([ds]\)|suppressed")
_LINK = re.compile(r"(?i)\W*((back|go|return|link) to\b.*|(table of )?contents|index)\W*")
_TOTAL = re.compile(r"(?i)\W*(total|all)\b(?! other)")
_FILE_KEYS = {"file", "sheet", "decimal", "delimiter", "encoding", "scale", "rows", "header_row"}


@dataclass(frozen=True)
class Cells:
    """`rows[0]` is the user's row 1. A cell is a float if the file stored a number, else text.

    `decimal` is the decimal mark that the file shows. Rows and columns are swapped if `turned`.
    """

    rows: list[list[str | float]]
    label: str
    checksum: str
    notes: tuple[str, ...]
    decimal: str | None = None
    turned: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def turn(self) -> "Cells":
        columns = [list(column) for column in zip(*self.rows, strict=True)]
        return replace(self, rows=columns, turned=not self.turned)

    def blanked(self, rows: Collection[int]) -> "Cells":
        """Emptied and not removed, so that the other rows keep their numbers."""
        empty: list[str | float] = [""] * self.width
        return replace(self, rows=[empty if at in rows else r for at, r in enumerate(self.rows)])

    def narrowed(self, source: TableSource) -> "Cells":
        """Only the `rows` chosen, their header and its titles, without navigation links."""
        lines = [["" if _LINK.fullmatch(str(c)[:80]) else c for c in row] for row in self.rows]
        sheet, height = replace(self, rows=lines), len(lines)
        if max([*source.header_row, *source.rows[:1]], default=0) > height:
            fix = "Correct `header_row` or `rows`"
            raise InputError(f"it has only {height:,} rows", place=self.label, fix=fix)
        first, last = source.rows or (max(source.header_row, default=0) + 1, height)
        wide = [r for r in range(first - 1) if sum(cell != "" for cell in lines[r]) > 1]
        if source.header_row:
            header = list(range(min(source.header_row) - 1, max(source.header_row)))
        else:
            header = sheet._header_above(wide, first - 1) or wide[:1]
        between = range(header[-1] + 1, first - 1) if header else ()
        return sheet.blanked({*wide, *between, *range(last, height)} - {*header})

    def _header_above(self, wide: list[int], first: int) -> list[int]:
        """The nearest run of rows without figures, down to row `first` itself."""

        def is_text(row: int) -> bool:
            return all(self.number(row, column) is None for column in range(1, self.width))

        if is_text(first) and sum(cell != "" for cell in self.rows[first]) > 1:
            return [first]
        texts = [row for row in wide if is_text(row)]
        spanning = [r for r in texts if 2 * sum(c != "" for c in self.rows[r]) > self.width / 2]
        end = (spanning or texts)[-1:]
        start = max((row for row in wide if row not in texts and [row] < end), default=-1)
        return list(range(start + 1, end[0] + 1)) if end else []

    def text(self, row: int, column: int) -> str:
        """The cell without line breaks, leading dots or a footnote mark."""
        cell = self.rows[row][column]
        text = f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())
        return _FOOTNOTE.sub("", text[:300]).strip(" .…:")

    def number(self, row: int, column: int) -> float | None:
        cell = self.rows[row][column]
        if isinstance(cell, str):
            cell = _FOOTNOTE.sub("", cell[:300]) or cell
            if cell in self._footnotes:
                return None
            if qualified := _QUALIFIED.fullmatch(cell):
                cell = qualified[1] or qualified[2]
        return parse_number(cell, self.decimal)

    @cached_property
    def _footnotes(self) -> set[str]:
        """The marks, such as [1] and (2), that start a line of explanation."""
        found = (re.match(r"(\[\d+\]|\(\d+\)) *[^\W\d]", str(c)) for row in self.rows for c in row)
        return {match[1] for match in found if match}

    def is_suppressed(self, row: int, column: int) -> bool:
        """Whether a mark stands in a figure's place. An empty cell or an error is not one."""
        cell = str(self.rows[row][column]).strip()
        return cell in self._footnotes or _SUPPRESSED.fullmatch(cell) is not None

    def refuse_codes(self, places: Sequence[tuple[int, int]]) -> None:
        """Raise if one of these figures, by row and column, is a code such as -99 or 999999."""
        coded = plain_codes(np.array([self.number(*place) for place in places], float))
        if coded.any():
            fix = "Write in the figure, or .. if it is suppressed"
            row, column = places[int(coded.argmax())]
            raise self.error(row, column, "looks like a code for a missing value", fix)

    def error(self, row: int, column: int, problem: str, fix: str) -> InputError:
        """The refusal of a cell, whose text starts the `problem`."""
        cell, place = self.rows[row][column], self.place(row, column)
        if is_fault(str(cell)):
            at = (column, row) if self.turned else (row, column)
            return fault_error(str(cell), *at, place)
        return InputError(f"{quote(cell)} {problem}", place=place, fix=fix)

    def range(self, row: int, column: int) -> tuple[float, float] | None:
        if isinstance(self.rows[row][column], float):
            return None
        return parse_range(self.text(row, column), self.decimal)

    def place(self, row: int, column: int) -> str:
        row, column = (column, row) if self.turned else (row, column)
        return f"{self.label}, row {row + 1}, column {column + 1}"


def is_total(text: str) -> bool:
    return bool(_TOTAL.match(text))


def refuse_idle_keys(source: TableSource, label: str, also: str) -> None:
    if idle := sorted(source.model_fields_set - _FILE_KEYS - {also}):
        problem = f"{listing(f'`{key}`' for key in idle)} has no effect on a table of this shape"
        raise InputError(
            problem,
            place=label,
            fix=f"Remove it; `{also}`, `rows`, `header_row` and `scale` apply here",
        )


def scale_factor(source: TableSource, name: str, label: str) -> float:
    factor = source.scale.get(name, 1.0)
    if isinstance(factor, str) or factor <= 0 or set(source.scale) - {name}:
        fix = f"Give one positive factor, as in scale = {{ {name} = 0.001 }}"
        raise InputError("`scale` does not fit this table", place=label, fix=fix)
    return factor


def read_cells(source: TableSource, *, folder: Path) -> Cells:
    source = TableSource.model_validate(source)
    grid = open_grid(source, folder, None, _has_numbers)
    check_size(grid.height, len(grid.columns), grid.label, MAX_SHEET_CELLS)
    rows = [list(row) for row in zip(*map(_values, grid.columns), strict=True)]
    if grid.names is not None:
        rows.insert(0, list(grid.names))
    decimal = source.decimal or file_decimal(grid)
    warnings = (f"In {grid.label}, the sheet {STALE}",) if grid.stale else ()
    return Cells(rows, grid.label, grid.checksum, tuple(grid.notes), decimal, warnings=warnings)


def _has_numbers(grid: Grid) -> float:
    return sum(matches(column.text, r"^\W*[0-9][^a-zA-Z]*$").sum() for column in grid.columns) > 3


def _values(column: RawColumn) -> list[str | float]:
    cells = column.text.to_pylist()
    stored = [not column.is_text] * len(cells) if column.exact is None else column.exact
    numbers = (
        parse_number(cell, ".") if exact else None
        for cell, exact in zip(cells, stored, strict=True)
    )
    return [cell if number is None else number for cell, number in zip(cells, numbers, strict=True)]
