"""Cells as a file holds them, before any is known to be a header, a number or a note."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from numbers import Real
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from taxwright.core.arrays import Indices, Mask
from taxwright.core.errors import check_limit
from taxwright.readers.files import SMALLER
from taxwright.readers.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS


class Percent(NamedTuple):
    """A spreadsheet's number, stored as a fraction and shown as a percent."""

    fraction: float


_STORED = (float, Percent, Real, Decimal)


@dataclass(frozen=True)
class RawColumn:
    """`cells` are text or numbers. Text is `exact` where the file stored it as a number."""

    cells: pa.Array | pa.ChunkedArray
    exact: Mask | None = None
    labels: pa.Array | None = None  # Stata's names for coded values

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
    """`names` are the headers of a format that has them. `widths` count each text row's cells."""

    columns: list[RawColumn]
    label: str
    checksum: str = ""
    notes: list[str] = field(default_factory=list)
    names: list[str] | None = None
    widths: Indices | None = None
    delimiter: str | None = None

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
    if isinstance(value, Percent):
        return f"{value.fraction * 100:.15g}%"
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat(sep=" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)
