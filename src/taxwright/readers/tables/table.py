"""The one table reader: a file or DataFrame in, validated columns out."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, listing
from taxwright.core.formatting import counted
from taxwright.readers.formats import Grid, matches, open_grid, to_mask
from taxwright.readers.sources import TableSource
from taxwright.readers.tables.body import Body, name_rows
from taxwright.readers.tables.columns import (
    WEIGHT,
    Column,
    Kind,
    candidates,
    match_columns,
    unweighted_note,
)
from taxwright.readers.tables.filters import apply_filters
from taxwright.readers.tables.headers import Header, find_header
from taxwright.readers.tables.tidy import check_row_lengths, drop_non_data
from taxwright.readers.tables.totals import drop_totals
from taxwright.readers.tables.units import check_keys, in_units
from taxwright.readers.tables.values import read_numbers
from taxwright.readers.text import quote

# "None" and "-" can be names, so fewer spellings mean a missing text than a missing number.
_MISSING_TEXT = ["", ".", "NA", "N/A", "#N/A", "NaN", "nan", "<NA>", "NULL"]
_IDENTIFIERS = ("name", "id")


@dataclass(frozen=True)
class Table:
    """The wanted columns, indexed by row number as the user sees it, and how they were read."""

    frame: pd.DataFrame
    label: str
    checksum: str
    notes: tuple[str, ...]
    dropped: dict[str, int]
    headers: dict[str, str] = field(default_factory=dict)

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
) -> Table:
    """Read `columns`, and with `others` all remaining columns too, as that kind."""
    source = TableSource.model_validate(source)
    if others:
        named = {column.name for column in columns}
        columns = [*columns, *(Column(n, others) for n in source.columns if n not in named)]
    body = _open(source, columns, folder, label)
    check_keys("columns", source.columns, [column.name for column in columns], body)
    positions = match_columns(columns, body.header, source, body.grid.label)
    wanted = {c.name: c for c in columns if c.name in positions}
    drop_non_data(body, [positions[name] for name, c in wanted.items() if c.kind == "text"])
    check_row_lengths(body, [positions[name] for name, c in wanted.items() if c.blank_ok])
    filtered = apply_filters(body, positions)
    if others:
        for name, position in _remaining(body, positions, filtered).items():
            wanted[name], positions[name] = Column(name, others), position
    drop_totals(body, [positions[n] for n, c in wanted.items() if c.kind != "text"], filtered)
    body.require_rows()
    frame = _read_columns(body, wanted, positions)
    _describe(body, columns, positions, filtered)
    headers = {name: body.header.names[position] for name, position in positions.items()}
    grid = body.grid
    return Table(
        frame, grid.label, grid.checksum, tuple(dict.fromkeys(body.notes)), body.dropped, headers
    )


def _open(source: TableSource, columns: Sequence[Column], folder: Path, label: str | None) -> Body:
    def score(header: Header) -> float:
        counts = [len(candidates(column, header, source)) for column in columns]
        return sum(1 if count == 1 else 0.9 for count in counts if count)

    def fit(grid: Grid) -> float:
        """Any sheet with the required columns could be meant, however many others it has."""
        try:
            header = find_header(grid, score, source.header_row)
        except InputError:
            return 0
        found = [bool(candidates(column, header, source)) for column in columns]
        needed = [has for has, column in zip(found, columns, strict=True) if column.required]
        below = (c.text.slice(header.rows.stop) for c in grid.columns)
        has_data = any(matches(cells, r"^\W*[0-9][^a-df-zA-Z]*$").any() for cells in below)
        return (sum(needed) + any(found) + 1) * has_data

    grid = open_grid(source, folder, label, fit)
    return Body.under(find_header(grid, score, source.header_row), grid, source)


def _remaining(body: Body, positions: dict[str, int], filtered: set[int]) -> dict[str, int]:
    header = body.header
    ignored = {position for name in body.options.ignore for position in header.find(name)}
    found: dict[str, int] = {}
    for position, name in enumerate(header.names):
        if position in {*positions.values(), *filtered, *ignored}:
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


def _read_columns(body: Body, wanted: dict[str, Column], positions: dict[str, int]) -> pd.DataFrame:
    values = {n: read_numbers(body, positions[n]) for n, c in wanted.items() if c.kind != "text"}
    texts = {n: _read_text(body, positions[n], n) for n, c in wanted.items() if c.kind == "text"}
    if "group" in texts:
        texts["group"] = _one_spelling(body, texts["group"])
    numbers = in_units(body, values, wanted, positions)
    blanks = {name: np.isnan(column) for name, column in numbers.items()}
    blanks |= {name: to_mask(pc.equal(column, "")) for name, column in texts.items()}
    rows = body.row_numbers
    needed = {positions[n]: blanks[n] for n, column in wanted.items() if not column.blank_ok}
    complete = _drop_incomplete(body, needed, [positions[name] for name in texts])
    for name, column in numbers.items():
        _check_range(
            body, wanted[name], positions[name], column if complete.all() else column[complete]
        )
    data = numbers | {name: column.to_pandas().array for name, column in texts.items()}
    frame = pd.DataFrame({n: data[n] for n in wanted}, index=pd.Index(rows, name="row"), copy=False)
    return frame if complete.all() else frame[complete]


def _read_text(body: Body, position: int, name: str) -> pa.Array:
    text = body.column(position).text
    if not pc.all(pc.string_is_ascii(text)).as_py():
        # Accents can be stored in two ways, and names must match those in the scenario.
        cells = (unicodedata.normalize("NFC", cell) for cell in text.to_pylist())
        text = pa.array([cell.replace("\xa0", " ").strip("\u200b\ufeff") for cell in cells])
    missing = pc.is_in(text, pa.array(_MISSING_TEXT))
    if not missing.true_count:
        return text
    spelt = text.filter(pc.and_(missing, pc.not_equal(text, ""))).to_pylist()
    header = quote(body.header.names[position])
    if name in _IDENTIFIERS and spelt == ["NA"] and not body.options.drop_missing:
        body.notes.append(f"In {header}, 'NA' was taken as a name and not as a missing value.")
        return text
    if spelt:
        body.notes.append(f"In {header}, {quote(spelt[0])} was taken as a missing value.")
    return pc.if_else(missing, "", text)


def _one_spelling(body: Body, labels: pa.Array) -> pa.Array:
    """`Single`, `SINGLE` and `single.` are one group, under its commonest spelling."""
    counts = sorted(pc.value_counts(labels).to_pylist(), key=lambda entry: -entry["counts"])
    usual: dict[str, str] = {}
    renamed = {}
    for label in (entry["values"] for entry in counts):
        whole = re.sub(r"^([0-9]+)\.0$", r"\1", label)
        key = " ".join(unicodedata.normalize("NFKC", whole).casefold().split()).rstrip(".")
        renamed[label] = usual.setdefault(key, whole)
    changes = [f"{quote(old)} as {quote(new)}" for old, new in renamed.items() if old != new]
    if not changes:
        return labels
    body.notes.append(f"Took the group {listing(changes)}.")
    return pa.array(renamed.values()).take(pc.index_in(labels, pa.array(renamed.keys())))


def _drop_incomplete(body: Body, blanks: dict[int, Mask], texts: Sequence[int]) -> Mask:
    complete = np.ones(len(body.kept), bool)
    for position, blank in blanks.items():
        if not body.options.drop_missing:
            fix = "Fill it in, or give drop_missing = true beside `file` to leave such rows out"
            spelt = position in texts and body.column(position).cell(int(blank.argmax()))
            problem = "a value is missing" + (" ({cell} means that)" if spelt else "")
            body.refuse(blank, position, problem, fix)
        if blank.any():
            body.drop(blank[complete], f"{body.header.names[position]} is missing")
            complete &= ~blank
    body.require_rows()
    return complete


def _check_range(body: Body, column: Column, position: int, numbers: Floats) -> None:
    body.refuse(np.isinf(numbers), position, "{cell} is not a finite number", "Correct it")
    if column.minimum is not None:
        low = "negative" if column.minimum == 0 else f"less than {column.minimum:g}"
        fix = f"Correct it, or leave such rows out with `where`; {column.name} cannot be {low}"
        body.refuse(numbers < column.minimum, position, f"{{cell}} is {low}", fix)
    if column.name == WEIGHT.name and not numbers.any():
        fix = "Give at least one row a positive weight"
        body.refuse(numbers == 0, position, "every weight is zero", fix)


def _describe(
    body: Body, columns: Sequence[Column], positions: dict[str, int], filtered: set[int]
) -> None:
    names = body.header.names
    read = (n if names[at] == n else f"{n} from {quote(names[at])}" for n, at in positions.items())
    body.notes.insert(0, f"Read {counted(len(body.kept), 'row')} of {listing(read, most=30)}.")
    used = {*positions.values(), *filtered}
    unused = [name for position, name in enumerate(names) if name and position not in used]
    if unused:
        body.notes.append(f"Columns not used: {listing(map(quote, unused), most=30)}.")
    if WEIGHT.name not in positions and any(column.name == WEIGHT.name for column in columns):
        body.notes.append(unweighted_note(unused))
