"""The wanted columns of a table, with missing values filled, dropped or refused."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import listing
from taxwright.core.formatting import counted
from taxwright.readers.formats import to_mask
from taxwright.readers.sources import TableSource
from taxwright.readers.tables.body import Body
from taxwright.readers.tables.codes import check_codes
from taxwright.readers.tables.columns import WEIGHT, Column, Term, entry
from taxwright.readers.tables.doubts import doubt_status_codes, doubt_units
from taxwright.readers.tables.members import Members, doubt_repeats, is_summed
from taxwright.readers.tables.units import in_units, read_scale
from taxwright.readers.tables.values import Values, read_numbers
from taxwright.readers.text import quote

# "None" and "-" can be names, so fewer spellings mean a missing text than a missing number.
_MISSING_TEXT = ["", ".", "NA", "N/A", "#N/A", "NaN", "nan", "<NA>", "NULL"]
_IDENTIFIERS = ("name", "id")
# What a spreadsheet gives for the wage of someone with no hours.
_NO_QUOTIENT = r"^#¡?DIV/0!$"


@dataclass(frozen=True)
class Layout:
    """By wanted name: its definition, the columns that add up to it, and one that multiplies it."""

    wanted: dict[str, Column]
    terms: dict[str, list[Term]]
    factors: dict[str, int]

    @property
    def positions(self) -> dict[str, int]:
        return {name: terms[0].position for name, terms in self.terms.items()}


def read_contents(
    body: Body, source: TableSource, layout: Layout, members: Members | None
) -> tuple[pd.DataFrame, Members | None]:
    """The frame of the complete rows, and who those rows are."""
    wanted, positions = layout.wanted, layout.positions
    reader = _Reader(body, source, layout, members)
    values = {n: reader.total(c) for n, c in wanted.items() if c.kind != "text"}
    texts = {n: reader.text(c) for n, c in wanted.items() if c.kind == "text"}
    scale = read_scale(body, {name: positions[name] for name in values}, layout.factors)
    numbers = in_units(body, values, wanted, positions, scale)
    for name, position in layout.factors.items():
        factor = reader.numbers(replace(wanted[name], unit=None), position).numbers
        numbers[name] = np.where((factor == 0) | (numbers[name] == 0), 0, numbers[name] * factor)
    rows = body.row_numbers
    complete = reader.drop_incomplete()
    kept = numbers if complete.all() else {name: all_[complete] for name, all_ in numbers.items()}
    money = [name for name in kept if wanted[name].unit == "money"]
    for name, column in kept.items():
        _check_range(body, wanted[name], positions[name], column)
        if wanted[name].unit and name not in scale and name not in layout.factors:
            doubt_units(body, wanted[name], positions[name], kept, money)
    data = numbers | {name: column.to_pandas().array for name, column in texts.items()}
    frame = pd.DataFrame({n: data[n] for n in wanted}, index=pd.Index(rows, name="row"), copy=False)
    if complete.all():
        return frame, members
    return frame[complete], members and members.take(complete)


class _Reader:
    """Reads columns one by one, and remembers where each lacks a value that is needed."""

    def __init__(
        self, body: Body, source: TableSource, layout: Layout, members: Members | None
    ) -> None:
        self.body, self.source, self.layout, self.members = body, source, layout, members
        self.gaps: dict[int, tuple[Column, Mask]] = {}
        named = layout.positions
        self.fill = body.by_position("fill", source.fill, named)
        self.labels = body.by_position("labels", source.labels, named)
        listed = dict.fromkeys(source.gather.shared if source.gather else ())
        self.shared = set(body.by_position("gather.shared", listed, named))

    def total(self, column: Column) -> Values:
        terms = self.layout.terms[column.name]
        parts = [self.numbers(column, term.position) for term in terms]
        if len(parts) == 1:
            return parts[0]
        signed = (term.sign * part.numbers for term, part in zip(terms, parts, strict=True))
        return Values(sum(signed, np.zeros(1)), np.any([part.percent for part in parts], axis=0))

    def numbers(self, column: Column, position: int) -> Values:
        body, name = self.body, quote(self.body.header.names[position])
        excused = "." if self.source.drop_missing else _NO_QUOTIENT if column.blank_ok else None
        values = read_numbers(body, position, body.without_faults(position, excused))
        check_codes(body, position, column, values.numbers)
        blank = np.isnan(values.numbers)
        if position in self.fill and blank.any():
            values.numbers[blank] = self.fill[position]
            count = counted(int(blank.sum()), "missing value")
            body.notes.append(f"In {name}, {count} became {self.fill[position]:,.10g}.")
            blank[:] = False
        if column.unit == "money" and position in body.merged:
            body.warn(f"merged cells of {name} were counted once for each row that they span.")
        if self.members and column.gather in ("sum", "own") and column.kind == "number":
            if position in self.shared:
                values.numbers[~self.members.head], blank[~self.members.head] = 0, False
            elif is_summed(column, self.members):
                doubt_repeats(body, position, values.numbers, self.members)
        self._record(column, position, blank)
        return values

    def text(self, column: Column) -> pa.Array:
        body, position = self.body, self.layout.positions[column.name]
        text = body.without_faults(position, "." if self.source.drop_missing else None).text
        if not pc.all(pc.string_is_ascii(text)).as_py():
            # Accents can be stored in two ways, and names must match those in the scenario.
            cells = (unicodedata.normalize("NFC", cell) for cell in text.to_pylist())
            text = pa.array([cell.replace("\xa0", " ").strip("\u200b\ufeff") for cell in cells])
        text = self._without_missing(text, position, column.name)
        if position in self.labels:
            text = _relabeled(body, position, text, self.labels[position])
        if column.name == "group":
            text = _one_spelling(body, text)
            doubt_status_codes(body, position, text)
        self._record(column, position, to_mask(pc.equal(text, "")))
        return text

    def _without_missing(self, text: pa.Array, position: int, name: str) -> pa.Array:
        body = self.body
        # Codes declared for all columns are meant for numbers: 99 may well be an id.
        codes = [c if isinstance(c, str) else f"{c:.15g}" for c in body.missing.get(position, ())]
        missing = pc.is_in(text, pa.array(_MISSING_TEXT + codes))
        if not missing.true_count:
            return text
        spelt = text.filter(pc.and_(missing, pc.not_equal(text, ""))).to_pylist()
        header = quote(body.header.names[position])
        if name in _IDENTIFIERS and spelt == ["NA"] and not self.source.drop_missing:
            body.notes.append(f"In {header}, 'NA' was taken as a name and not as a missing value.")
            return text
        if spelt:
            body.notes.append(f"In {header}, {quote(spelt[0])} was taken as a missing value.")
        return pc.if_else(missing, "", text)

    def _record(self, column: Column, position: int, blank: Mask) -> None:
        if not column.blank_ok and blank.any():
            needed = blank & self.members.matter_to(column) if self.members else blank
            self.gaps[position] = column, needed | self.gaps.get(position, (column, False))[1]

    def drop_incomplete(self) -> Mask:
        """A household goes whole, since its income without one member's would be too low."""
        body = self.body
        complete = np.ones(len(body.kept), bool)
        for position, (column, blank) in self.gaps.items():
            name = body.header.names[position]
            if not self.source.drop_missing:
                fix = "Fill it in, or give drop_missing = true beside `file` to leave such rows out"
                if column.unit == "money":
                    fix += f", or {entry('fill', {**self.source.fill, name: 0})} if there was none"
                spelt = body.column(position).cell(int(blank.argmax()))
                problem = "a value is missing" + (" ({cell} means that)" if spelt else "")
                body.refuse(blank, position, problem, fix)
            lost = self.members.count(blank) > 0 if self.members else blank
            whose = " in its household" if self.members else ""
            body.drop(lost[complete], f"{name} is missing{whose}")
            complete &= ~lost
        body.require_rows()
        return complete


def _relabeled(body: Body, position: int, text: pa.Array, labels: Mapping[str, str]) -> pa.Array:
    """The `labels` key, whose codes match a cell or, in a labeled file, the code under it."""
    coded = replace(body.column(position), labels=None).text
    codes = pc.replace_substring_regex(coded, r"^(-?[0-9]+)\.0+$", r"\1")
    names, given = pa.array(labels.values(), pa.string()), pa.array(labels.keys(), pa.string())
    named = pc.coalesce(*(names.take(pc.index_in(cells, given)) for cells in (text, codes)))
    if rest := pc.unique(text.filter(pc.is_null(named))).to_pylist():
        header = quote(body.header.names[position])
        body.warn(f"`labels` has no name for {listing(map(quote, rest))} in {header}.")
    return pc.coalesce(named, text)


def _one_spelling(body: Body, labels: pa.Array) -> pa.Array:
    """`Single`, `SINGLE` and `single.` are one group, under its commonest spelling."""
    counts = sorted(pc.value_counts(labels).to_pylist(), key=lambda found: -found["counts"])
    usual: dict[str, str] = {}
    renamed = {}
    for label in (found["values"] for found in counts):
        whole = re.sub(r"^([0-9]+)\.0$", r"\1", label)
        key = " ".join(unicodedata.normalize("NFKC", whole).casefold().split()).rstrip(".")
        renamed[label] = usual.setdefault(key, whole)
    changes = [f"{quote(old)} as {quote(new)}" for old, new in renamed.items() if old != new]
    if not changes:
        return labels
    body.notes.append(f"Took the group {listing(changes)}.")
    return pa.array(renamed.values()).take(pc.index_in(labels, pa.array(renamed.keys())))


def _check_range(body: Body, column: Column, position: int, numbers: Floats) -> None:
    body.refuse(np.isinf(numbers), position, "{cell} is not a finite number", "Correct it")
    if column.minimum is not None:
        low = "negative" if column.minimum == 0 else f"less than {column.minimum:g}"
        fix = f"Correct it, or leave such rows out with `where`; {column.name} cannot be {low}"
        body.refuse(numbers < column.minimum, position, f"{{cell}} is {low}", fix)
    if column.name == WEIGHT.name and not (np.abs(numbers) > 0).any():
        fix = "Give at least one row a positive weight"
        body.refuse(numbers == 0, position, "every weight is zero", fix)
