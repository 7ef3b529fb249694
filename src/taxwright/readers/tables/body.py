"""The rows under a header, and the record of what was done to them."""

from dataclasses import dataclass, field

import numpy as np

from taxwright.core.arrays import Indices, Mask
from taxwright.core.errors import InputError, listing
from taxwright.core.formatting import counted
from taxwright.readers.formats import Grid, RawColumn
from taxwright.readers.sources import FileOptions
from taxwright.readers.tables.headers import Header
from taxwright.readers.text import quote


@dataclass
class Body:
    """`kept` are the grid positions of the rows that still count as data."""

    grid: Grid
    header: Header
    options: FileOptions
    kept: Indices
    notes: list[str] = field(default_factory=list)
    dropped: dict[str, int] = field(default_factory=dict)
    # Thresholds are round amounts, so 18.200 among them is in doubt whatever the rates show.
    round_amounts: bool = False

    @classmethod
    def under(cls, header: Header, grid: Grid, options: FileOptions) -> "Body":
        notes = list(grid.notes)
        if len(header.rows) > 1:
            notes.append(f"The header is in rows {header.rows.start + 1} to {header.rows.stop}.")
        elif header.rows.start:
            notes.append(f"The header is in row {header.rows.stop}; the rows above were skipped.")
        return cls(grid, header, options, np.arange(header.rows.stop, grid.height), notes)

    @property
    def row_numbers(self) -> Indices:
        return self.kept + 1

    def column(self, position: int) -> RawColumn:
        return self.grid.columns[position].take(self.kept)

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
