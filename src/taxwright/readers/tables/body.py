"""The rows under a header, and the record of what was done to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from taxwright.core.arrays import Indices, Mask
from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.formatting import counted
from taxwright.readers.formats import (
    STALE,
    Grid,
    RawColumn,
    fault_error,
    matches,
    to_mask,
    unmerged,
)
from taxwright.readers.numerals import FAULT, UNCALCULATED
from taxwright.readers.sources import FileOptions
from taxwright.readers.tables.columns import terms_of
from taxwright.readers.tables.headers import Header
from taxwright.readers.text import quote

T = TypeVar("T")


@dataclass
class Body:
    """`kept` are the grid positions of the rows that still count as data."""

    grid: Grid
    header: Header
    options: FileOptions
    kept: Indices
    notes: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # Codes for missing values by position, with those for every column of numbers under None.
    missing: dict[int | None, list[float | str]] = field(default_factory=dict)
    merged: set[int] = field(default_factory=set)  # columns in which merged cells were repeated
    # Thresholds are round amounts, so 18.200 among them is in doubt whatever the rates show.
    round_amounts: bool = False

    @classmethod
    def under(cls, header: Header, grid: Grid, options: FileOptions) -> "Body":
        notes = list(grid.notes)
        if len(header.rows) > 1:
            notes.append(f"The header is in rows {header.rows.start + 1} to {header.rows.stop}.")
        elif header.rows.start:
            notes.append(f"The header is in row {header.rows.stop}; the rows above were skipped.")
        for row in header.rows:
            if UNCALCULATED in (cells := grid.row(row)):
                raise fault_error(UNCALCULATED, row, cells.index(UNCALCULATED), grid.label)
        first, last = options.rows or (1, grid.height)
        kept = np.arange(max(header.rows.stop, first - 1), min(last, grid.height))
        notes += [f"Read only rows {first:,} to {last:,}."] if options.rows else []
        grid, merged = unmerged(grid, header.rows.stop)
        notes += ["A merged cell stands for each cell that it spans."] if merged else []
        return cls(grid, header, options, kept, notes, merged=merged)

    @property
    def row_numbers(self) -> Indices:
        return self.kept + 1

    @property
    def ignored(self) -> set[int]:
        """The columns that `ignore` names."""
        return {at for name in self.options.ignore for at in self.header.find(name)}

    def column(self, position: int) -> RawColumn:
        return self.grid.columns[position].take(self.kept)

    def warn(self, sentence: str) -> None:
        self.warnings.append(f"In {self.grid.label}, {sentence}")

    def by_position(
        self, key: str, given: Mapping[str, T], positions: Mapping[str, int]
    ) -> dict[int, T]:
        """A key's entries, which name a header or a wanted column: for a sum, each of its terms."""
        found: dict[int, T] = {}
        for name, value in given.items():
            terms = terms_of(self.options.columns.get(name, ""), self.header)
            named = [positions[name]] if name in positions else self.header.find(name)
            if not named:
                fix = suggestion(name, [*positions, *filter(None, self.header.names)])
                place = f"{self.grid.label}, `{key}`"
                raise InputError(f"there is no column {quote(name)}", place=place, fix=fix)
            found |= dict.fromkeys([term.position for term in terms] or named, value)
        return found

    def missing_codes(self, position: int) -> list[float | str] | None:
        """None if the scenario says nothing about this column's codes."""
        return self.missing.get(position, self.missing.get(None))

    def without_faults(self, position: int, excused: str | None = None) -> RawColumn:
        """A column's kept rows. An error cell is refused, or missing if it is `excused` or #N/A."""
        column = self.column(position)
        if position in self.grid.stale:
            self.warn(f"{quote(self.header.names[position])} {STALE}")
        if not (column.is_text and (column.holds(b"#") or column.holds(b"Err:"))):
            return column
        declared = [str(code) for code in self.missing_codes(position) or ()]
        known = to_mask(pc.is_in(column.text, pa.array(["#N/A", "#NV", *declared])))
        faults = matches(column.text, FAULT) & ~known
        refused = faults & ~matches(column.text, excused or "^$")
        self.refuse_faults(position, refused | to_mask(pc.equal(column.text, UNCALCULATED)))
        if faults.any():
            name, rows = quote(self.header.names[position]), name_rows(self.row_numbers[faults])
            self.warn(f"the error cells of {name} were taken as missing values ({rows}).")
        return replace(column, cells=pc.if_else(faults, "", column.text))

    def refuse_faults(self, position: int, faults: Mask | None = None) -> None:
        """Raise for the first error cell of a column, even #N/A, or for the first of `faults`."""
        column = self.column(position)
        if faults is None:
            faults = matches(column.text, FAULT) if column.is_text else np.zeros(0, bool)
        if faults.any():
            rows = self.row_numbers[faults]
            place = f"{self.grid.label}, {name_rows(rows)}"
            place += f", column {quote(self.header.names[position])}"
            raise fault_error(column.cell(int(faults.argmax())), rows[0] - 1, position, place)

    def drop(self, mask: Mask, reason: str) -> None:
        if count := int(mask.sum()):
            self.dropped[reason] = self.dropped.get(reason, 0) + count
            rows = name_rows(self.row_numbers[mask])
            self.notes.append(f"Dropped {counted(count, 'row')}: {reason} ({rows}).")
            self.kept = self.kept[~mask]

    def refuse(self, mask: Mask, position: int | None, problem: str, fix: str) -> None:
        """Raise if any row is marked. `{cell}` in the problem stands for the first one's text."""
        if not mask.any():
            return
        place = f"{self.grid.label}, {name_rows(self.row_numbers[mask])}"
        if position is not None:
            place += f", column {quote(self.header.names[position])}"
            cell = self.grid.columns[position].cell(self.kept[mask.argmax()])
            problem = problem.replace("{cell}", quote(cell))
        raise InputError(problem, place=place, fix=fix)

    def require_rows(self) -> None:
        if not len(self.kept):
            reasons = listing(f"{count:,}: {reason}" for reason, count in self.dropped.items())
            problem = f"every row was dropped ({reasons})" if reasons else "it has no rows of data"
            raise InputError(problem, place=self.grid.label, fix="Give at least one complete row")


def name_rows(numbers: Indices) -> str:
    shown = ", ".join(map(str, numbers[:5]))
    more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return f"row{'s' * (len(numbers) > 1)} {shown}{more}"
