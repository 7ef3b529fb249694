"""The raw cells of a published table, whose layout only its reader knows."""

from dataclasses import dataclass
from pathlib import Path

from taxwright.readers.formats import open_grid
from taxwright.readers.grid import Grid, RawColumn, check_size, matches
from taxwright.readers.limits import MAX_SHEET_CELLS
from taxwright.readers.numerals import parse_number
from taxwright.readers.sources import TableSource
from taxwright.readers.values import file_decimal


@dataclass(frozen=True)
class Cells:
    """`rows[0]` is the user's row 1. A cell is a float if the file stored a number, else text.

    `decimal` is the decimal mark that the file shows, for `parse_number` and `parse_range`.
    """

    rows: list[list[str | float]]
    label: str
    checksum: str
    notes: tuple[str, ...]
    decimal: str | None = None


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
