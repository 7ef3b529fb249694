"""The raw cells of a published table, whose layout only its reader knows."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from taxwright.core.errors import InputError, listing
from taxwright.readers.formats import Grid, RawColumn, check_size, matches, open_grid
from taxwright.readers.limits import MAX_SHEET_CELLS
from taxwright.readers.numerals import parse_number, parse_range
from taxwright.readers.sources import TableSource
from taxwright.readers.tables import file_decimal
from taxwright.readers.text import fold

_FOOTNOTE = re.compile(r"\s*(\(\d\)|\b[a-z\d]/|\*+)\s*$")
_TOTAL = re.compile(r"(?i)\W*(total|all)\b(?! other)")
_FILE_KEYS = {"file", "sheet", "decimal", "delimiter", "encoding", "scale"}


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

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def turn(self) -> "Cells":
        columns = [list(column) for column in zip(*self.rows, strict=True)]
        return replace(self, rows=columns, turned=not self.turned)

    def text(self, row: int, column: int) -> str:
        """The cell without line breaks, leading dots or a footnote mark."""
        cell = self.rows[row][column]
        text = f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())
        return _FOOTNOTE.sub("", text[:300]).strip(" .…:")

    def number(self, row: int, column: int) -> float | None:
        cell = self.rows[row][column]
        if isinstance(cell, str):
            cell = _FOOTNOTE.sub("", cell[:300]) or cell
        return parse_number(cell, self.decimal)

    def range(self, row: int, column: int) -> tuple[float, float] | None:
        if isinstance(self.rows[row][column], float):
            return None
        return parse_range(self.text(row, column), self.decimal)

    def place(self, row: int, column: int) -> str:
        row, column = (column, row) if self.turned else (row, column)
        return f"{self.label}, row {row + 1}, column {column + 1}"


def is_total(text: str) -> bool:
    return bool(_TOTAL.match(text))


def same_name(one: str, other: str) -> bool:
    return fold(one) == fold(other)


def refuse_idle_keys(source: TableSource, label: str, also: str) -> None:
    if idle := sorted(source.model_fields_set - _FILE_KEYS - {also}):
        problem = f"{listing(f'`{key}`' for key in idle)} has no effect on a table of this shape"
        raise InputError(problem, place=label, fix=f"Remove it; `{also}` and `scale` apply here")


def scale_factor(source: TableSource, name: str, label: str) -> float:
    factor = source.scale.get(name, 1.0)
    if factor <= 0 or set(source.scale) - {name}:
        fix = f"Give one positive factor, as in scale = {{ {name} = 0.001 }}"
        raise InputError("`scale` does not fit this table", place=label, fix=fix)
    return factor


def read_cells(source: TableSource, *, folder: Path, label: str | None = None) -> Cells:
    source = TableSource.model_validate(source)
    grid = open_grid(source, folder, label, _has_numbers)
    check_size(grid.height, len(grid.columns), grid.label, MAX_SHEET_CELLS)
    rows = [list(row) for row in zip(*map(_values, grid.columns), strict=True)]
    if grid.names is not None:
        rows.insert(0, list(grid.names))
    decimal = source.decimal or file_decimal(grid)
    return Cells(rows, grid.label, grid.checksum, tuple(grid.notes), decimal)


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
