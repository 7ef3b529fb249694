"""A published survey table as labelled rows and headed columns, whichever way up it is printed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from taxwright.core.errors import InputError, listing
from taxwright.readers.cells import Cells
from taxwright.readers.numerals import parse_number
from taxwright.readers.ranges import parse_range
from taxwright.readers.sources import TableSource
from taxwright.readers.text import fold

Cell = str | float

_FOOTNOTE = re.compile(r"\s*(\(\d\)|\b[a-z\d]/|\*+)\s*$")
_TOTAL = re.compile(r"(?i)\W*(total|all)\b(?! other)")
_FILE_KEYS = {"file", "sheet", "decimal", "delimiter", "encoding", "scale"}


@dataclass(frozen=True)
class Sheet:
    """A rectangle of cells that knows where each one is in the user's file."""

    rows: Sequence[Sequence[Cell]]
    label: str
    decimal: str | None
    turned: bool = False

    @classmethod
    def of(cls, cells: Cells) -> "Sheet":
        return cls(cells.rows, cells.label, cells.decimal)

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def turn(self) -> "Sheet":
        return Sheet(list(zip(*self.rows, strict=True)), self.label, self.decimal, not self.turned)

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
