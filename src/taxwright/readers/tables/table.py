"""The one table reader: a file or DataFrame in, validated columns out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from taxwright.core.errors import InputError, listing
from taxwright.core.formatting import counted
from taxwright.readers.formats import Grid, RawColumn, matches, open_grid
from taxwright.readers.sources import TableSource
from taxwright.readers.tables.body import Body, name_rows
from taxwright.readers.tables.columns import (
    WEIGHT,
    Column,
    Kind,
    Term,
    candidates,
    match_columns,
    terms_of,
)
from taxwright.readers.tables.contents import Layout, read_contents
from taxwright.readers.tables.doubts import doubt_weights
from taxwright.readers.tables.filters import apply_filters, find_column
from taxwright.readers.tables.headers import Header, find_header
from taxwright.readers.tables.members import Members, find_members, gather
from taxwright.readers.tables.tidy import check_row_lengths, drop_non_data
from taxwright.readers.tables.totals import drop_totals
from taxwright.readers.tables.units import check_keys, scale_key
from taxwright.readers.tables.values import missing_cells
from taxwright.readers.text import fold, quote


class ColumnStatistics(NamedTuple):
    mean: float
    lowest: float
    highest: float
    blank: int


@dataclass(frozen=True)
class Table:
    """The wanted columns, indexed by row number as the user sees it, and how they were read.

    `members` is set only while rows of persons wait to be gathered into households.
    `all_headers` are those of the file, read or not.
    """

    frame: pd.DataFrame
    label: str
    checksum: str
    notes: tuple[str, ...]
    dropped: dict[str, int]
    headers: dict[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    members: Members | None = None
    source: TableSource | None = None
    all_headers: tuple[str, ...] = ()

    def statistics(self) -> dict[str, ColumnStatistics]:
        """Of each column of numbers that has any. Means are weighted if there is a weight."""
        found = {}
        for name, column in self.frame.select_dtypes("number").items():
            values, known = column.to_numpy(), column.notna().to_numpy()
            weighted = WEIGHT.name in self.frame and name != WEIGHT.name
            weight = self.frame[WEIGHT.name].to_numpy() if weighted else np.ones(len(values))
            if weight[known].sum() > 0:
                values, share = values[known], weight[known] / weight[known].sum()
                ends = float(values.min()), float(values.max())
                found[name] = ColumnStatistics(float(share @ values), *ends, int((~known).sum()))
        return found

    def respelled(self, names: Iterable[str]) -> "Table":
        """With each column that is one of `names`, but for case and spacing, under that name."""
        known = set(names)
        absent = {fold(name): name for name in sorted(known - set(self.frame))}
        new = {
            old: absent.pop(fold(old))
            for old in self.frame
            if old not in known and fold(old) in absent
        }
        headers = {new.get(name, name): header for name, header in self.headers.items()}
        return replace(self, frame=self.frame.rename(columns=new), headers=headers)

    def noting(self, sentence: str) -> "Table":
        return replace(self, notes=(*self.notes, sentence))

    def warning(self, sentence: str) -> "Table":
        return replace(self, warnings=(*self.warnings, f"In {self.label}, {sentence}"))

    def refuse(self, mask: ArrayLike, column: str | None, problem: str, fix: str) -> None:
        """Raise an InputError that names the rows where `mask` is true, if there are any."""
        rows = self.frame.index.to_numpy()[np.asarray(mask, dtype=bool)]
        if len(rows):
            place = f"{self.label}, {name_rows(rows)}"
            if column:
                place += f", column {quote(self.headers.get(column, column))}"
            raise InputError(problem, place=place, fix=fix)


def read_table(
    source: TableSource,
    columns: Sequence[Column],
    *,
    folder: Path,
    label: str | None = None,
    others: Kind | None = None,
    refine: Callable[[Table], Table] | None = None,
) -> Table:
    """Read `columns`, and with `others` all remaining columns too, as that kind.

    `refine` sees the table before any rows are gathered into households, and keeps its rows.
    """
    source = TableSource.model_validate(source)
    if others:
        named = {column.name for column in columns}
        columns = [*columns, *(Column(n, others) for n in source.columns if n not in named)]
    if source.gather and source.gather.partner:  # Their values then come from another row.
        columns = [replace(c, required=False) if c.partner_of else c for c in columns]
    body = _open(source, columns, folder, label)
    layout, consulted = _select(body, source, columns, others)
    members = find_members(body, source.gather, layout.positions) if source.gather else None
    frame, members = read_contents(body, source, layout, members)
    headers = _describe(body, columns, layout, consulted)
    grid, notes, warnings = body.grid, dict.fromkeys(body.notes), dict.fromkeys(body.warnings)
    table = Table(frame, grid.label, grid.checksum, (*notes,), body.dropped, headers, (*warnings,))
    table = replace(table, members=members, source=source, all_headers=(*body.header.names,))
    table = refine(table) if refine else table
    if members is None:
        return table
    if source.gather and source.gather.partner and not members.partner.any():
        raise InputError("no partner is left", place=table.label, fix="Check `gather.partner`")
    every = {column.name: column for column in columns} | layout.wanted
    gathered = gather(table.frame, members, list(every.values()))
    couples = f", {members.partner.sum():,} with a partner" if members.partner.any() else ""
    made = f"{counted(len(frame), 'row')} into {counted(len(gathered), 'household')}{couples}"
    return replace(table, frame=gathered, members=None).noting(f"Gathered {made}.")


def find_columns(
    source: TableSource, columns: Sequence[Column], *, folder: Path
) -> tuple[tuple[str, ...], dict[str, str]]:
    """The file's headers, and the one that each column clearly has, even if reading would fail."""
    header = _open(source, columns, folder, None).header
    found = {column.name: candidates(column, header, source) for column in columns}
    matched = {name: header.names[at[0]] for name, at in found.items() if len(at) == 1}
    return (*header.names,), matched


def _select(
    body: Body, source: TableSource, columns: Sequence[Column], others: Kind | None
) -> tuple[Layout, set[int]]:
    """Narrow the body to its rows of data. Return the layout, and the columns that keys consult."""
    check_keys("columns", source.columns, [column.name for column in columns], body)
    positions = match_columns(columns, body.header, source, body.grid.label)
    wanted = {c.name: c for c in columns if c.name in positions}
    terms = {
        name: terms_of(source.columns.get(name, ""), body.header) or [Term(position)]
        for name, position in positions.items()
    }
    for name in (n for n, column in wanted.items() if column.kind == "text" and len(terms[n]) > 1):
        place = f"{body.grid.label}, `columns`"
        raise InputError(f"{name} is text, and not a sum", place=place, fix="Name one column")
    if isinstance(source.missing, dict):
        body.missing.update(body.by_position("missing", source.missing, positions).items())
    elif source.missing is not None:
        body.missing[None] = source.missing
    drop_non_data(body, [positions[name] for name, c in wanted.items() if c.kind == "text"])
    check_row_lengths(body, [positions[name] for name, c in wanted.items() if c.blank_ok])
    filtered = apply_filters(body, positions)
    consulted = filtered | {term.position for parts in terms.values() for term in parts}
    if keys := source.gather:
        named = [*keys.by, *keys.head, *keys.partner]
        consulted |= {find_column(body, name, positions, "gather") for name in named}
    multipliers = [factor for factor in source.scale.values() if isinstance(factor, str)]
    consulted |= {find_column(body, name, {}, "scale") for name in multipliers}
    if others:
        for name, position in _remaining(body, positions, consulted).items():
            wanted[name], terms[name] = Column(name, others), [Term(position)]
    for name in (n for n, column in wanted.items() if column.kind == "any"):
        kind = _kind_of(body.column(terms[name][0].position))
        # Nothing is known of it, and tax records have real amounts of -1, -9,999 and 99,999.
        wanted[name] = Column(
            name, kind, blank_ok=not source.drop_missing, gather="head", short_codes=False
        )
    numeric = {n: terms[n][0].position for n, column in wanted.items() if column.kind != "text"}
    factors = {
        name: find_column(body, factor, {}, "scale")
        for name, factor in scale_key(body, numeric).items()
        if isinstance(factor, str)
    }
    drop_totals(body, list(numeric.values()), filtered)
    body.require_rows()
    return Layout(wanted, terms, factors), consulted


def _kind_of(column: RawColumn) -> Kind:
    """Words, dates and codes with a leading zero are text."""
    if not column.is_text:
        return "number"
    text = matches(column.text, r"[a-df-zA-DF-Z]|^[eE]|^0[0-9]|[0-9][-/][0-9]")
    return "text" if (text & ~missing_cells(column)).any() else "number"


def _open(source: TableSource, columns: Sequence[Column], folder: Path, label: str | None) -> Body:
    def score(header: Header) -> float:
        counts = [len(candidates(column, header, source)) for column in columns]
        return sum(1 if count == 1 else 0.9 for count in counts if count)

    def fit(grid: Grid) -> float:
        """Any sheet with the required columns could be meant, however many others it has."""
        try:
            header = find_header(grid, score, source)
        except InputError:
            return 0
        found = [bool(candidates(column, header, source)) for column in columns]
        needed = [has for has, column in zip(found, columns, strict=True) if column.required]
        below = (c.text.slice(header.rows.stop) for c in grid.columns)
        has_data = any(matches(cells, r"^\W*[0-9][^a-df-zA-Z]*$").any() for cells in below)
        return (sum(needed) + any(found) + 1) * has_data

    grid = open_grid(source, folder, label, fit)
    return Body.under(find_header(grid, score, source), grid, source)


def _remaining(body: Body, positions: dict[str, int], filtered: set[int]) -> dict[str, int]:
    taken = {*positions.values(), *filtered, *body.ignored}
    found: dict[str, int] = {}
    for position, name in enumerate(body.header.names):
        if position in taken:
            continue
        if not name or name.startswith("Unnamed: "):
            if position:  # The first column without a name holds row labels.
                filled = matches(body.column(position).text, ".")
                body.refuse(filled, None, f"column {position + 1} has no header", "Name it")
        elif name in found or name in positions:
            problem = f"there is more than one column {quote(name)}"
            raise InputError(problem, place=body.grid.label, fix="Rename or remove one")
        else:
            found[name] = position
    return found


def _describe(
    body: Body, columns: Sequence[Column], layout: Layout, consulted: set[int]
) -> dict[str, str]:
    """Note what was and was not read, and return each wanted column's header."""
    names = body.header.names
    headers = {
        name: names[terms[0].position] if len(terms) == 1 else body.options.columns[name]
        for name, terms in layout.terms.items()
    }
    read = (name if name == own else f"{name} from {quote(own)}" for name, own in headers.items())
    what = f" of {listing(read, most=30)}" if headers else ", and found none of the columns"
    body.notes.insert(0, f"Read {counted(len(body.kept), 'row')}{what}.")
    used = {*layout.positions.values(), *consulted}
    if unused := [at for at, name in enumerate(names) if name and at not in used]:
        body.notes.append(f"Columns not used: {listing((quote(names[at]) for at in unused), 30)}.")
    if WEIGHT.name not in headers and any(column.name == WEIGHT.name for column in columns):
        doubt_weights(body, unused)
    return headers
