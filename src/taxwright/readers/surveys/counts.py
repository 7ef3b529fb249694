"""Counts of households by income bracket, as a statistical office prints them or in plain form."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, listing
from taxwright.readers.numerals import parse_number, parse_range
from taxwright.readers.sources import TableSource
from taxwright.readers.surveys.cells import (
    Cells,
    is_total,
    refuse_idle_keys,
    same_name,
    scale_factor,
)
from taxwright.readers.tables import Column, Table
from taxwright.readers.text import fold, quote

_COLUMNS = (
    Column("count", aliases=("number", "households", "frequency", "share"), minimum=0),
    Column("lower", required=False, aliases=("from", "min", "lower bound"), blank_ok=True),
    Column("upper", "text", required=False, aliases=("to", "max", "upper bound"), blank_ok=True),
    Column("bracket", "text", required=False, aliases=("class", "income class", "range")),
)
_COUNT = re.compile(r"(?i)\b(number|counts?|households|families|units|frequency)\b")
_NOT_A_COUNT = re.compile(r"(?i)\b(mean|median|average|error|margin|dollars|aggregate)\b")
_OPEN = re.compile(r"(?i)|[-–—+∞]|\+?inf(inity)?|(and |or )?(over|above|more)")
_FEWEST_BRACKETS = 3


@dataclass(frozen=True)
class Counts:
    edges: Floats
    counts: Floats
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Bracket:
    lower: float
    upper: float
    count: float
    place: str


def read_counts(
    source: TableSource, sheet: Cells, read_table: Callable[[TableSource, Sequence[Column]], Table]
) -> Counts:
    """Brackets written as text along a row or a column, or else a table with their bounds."""
    labelled = max(
        (
            (turn, column, [row for row in range(len(turn.rows)) if turn.range(row, column)])
            for turn in (sheet, sheet.turn())
            for column in range(min(turn.width, 30))
        ),
        key=lambda found: len(found[2]),
        default=(sheet, 0, []),
    )
    if len(labelled[2]) >= _FEWEST_BRACKETS and not source.where:
        return _published(*labelled, source)
    factor = scale_factor(source, "income", sheet.label)
    table = read_table(source.model_copy(update={"scale": {}}), _COLUMNS)
    return _joined(_plain(table, sheet.decimal), factor, [])


def _published(sheet: Cells, labels: int, rows: list[int], source: TableSource) -> Counts:
    refuse_idle_keys(source, sheet.label, also="columns")
    factor = scale_factor(source, "income", sheet.label)
    column, head, others = _count_column(sheet, labels, rows, source)
    brackets = []
    for row in rows:
        count, bounds = sheet.number(row, column), sheet.range(row, labels)
        if count is None or bounds is None or not 0 <= count < inf:
            problem = f"{quote(sheet.rows[row][column])} is not a number of households"
            raise InputError(problem, place=sheet.place(row, column), fix="Give zero or more")
        brackets.append(_Bracket(*bounds, count, sheet.place(row, labels)))
    _check_neighbours(sheet, labels, rows, column, sum(bracket.count for bracket in brackets))
    notes = [f"Read {len(rows)} brackets, with the counts under {quote(head)}."]
    if others and not source.columns:
        notes.append(f'columns = {{ count = "…" }} would choose among {listing(others, most=9)}.')
    return _joined(brackets, factor, notes)


def _heads(sheet: Cells, labels: int, rows: list[int]) -> dict[int, list[str]]:
    """The lines of heading above each column of numbers; a heading spans the blanks after it."""
    heads: dict[int, list[str]] = {
        column: []
        for column in range(sheet.width)
        if column != labels
        and 2 * sum(sheet.number(r, column) is not None for r in rows) > len(rows)
    }
    for row in range(rows[0]):
        if is_total(sheet.text(row, labels)) and any(sheet.number(row, c) for c in heads):
            break
        if sheet.turned and any(sheet.number(row, c) is not None for c in heads):
            break
        text, above = "", None
        for column, lines in heads.items():
            # A heading spans no further than the one above it.
            text = sheet.text(row, column) or (text if lines == above and not sheet.turned else "")
            above = lines.copy()
            lines.append(text)
    return {column: [line for line in lines if line] for column, lines in heads.items()}


def _count_column(
    sheet: Cells, labels: int, rows: list[int], source: TableSource
) -> tuple[int, str, list[str]]:
    """The column of counts, its heading, and the headings of others that could have been meant."""
    heads = _heads(sheet, labels, rows)
    names = {column: ", ".join(lines) or f"column {column + 1}" for column, lines in heads.items()}
    usable = [column for column in heads if not _NOT_A_COUNT.search(names[column])]
    fix = 'Name the counts with columns = { count = "HEADING" }'
    if set(source.columns) - {"count"}:
        raise InputError("`columns` can name only the count here", place=sheet.label, fix=fix)
    if source.columns:
        wanted = source.columns["count"]
        exact = [c for c in heads if any(same_name(wanted, n) for n in [names[c], *heads[c]])]
        near = [c for c in usable if fold(wanted) in fold(names[c])]
        matched = [c for c in exact if c in usable] or exact or near
        chosen = [c for c in matched if _COUNT.search(names[c])] or matched
    else:
        # A published table starts with everybody, and goes on to groups.
        chosen = [c for c in usable if _COUNT.search(names[c])]
        chosen = chosen[:1] if chosen and is_total(names[chosen[0]]) else chosen or usable
    if len(chosen) != 1:
        could_be = listing(quote(names[c]) for c in chosen or usable or heads) or "nothing"
        problem = f"it is not clear which numbers count households; they could be {could_be}"
        raise InputError(problem, place=sheet.label, fix=fix)
    others = [quote(names[c]) for c in usable if c != chosen[0] and _COUNT.search(names[c])]
    return chosen[0], names[chosen[0]], others


def _check_neighbours(sheet: Cells, labels: int, rows: list[int], column: int, sum_: float) -> None:
    """No bracket may be lost for a label that was not understood, and a total must agree."""
    for row in range(max(rows[0] - 2, 0), min(rows[-1] + 3, len(sheet.rows))):
        label, number = sheet.text(row, labels), sheet.number(row, column)
        if row in rows or number is None or not label:
            continue
        if is_total(label):
            if abs(number - sum_) > 0.01 * abs(number) + 0.05 * len(rows) * (number == 100):
                problem = f"the brackets add up to {sum_:,.6g}, but the total is {number:,.6g}"
                fix = "Look for a bracket that is missing, repeated or mistyped"
                raise InputError(problem, place=sheet.place(row, column), fix=fix)
        elif rows[0] < row < rows[-1] or (
            re.search(r"\d|(?i:loss|no income)", label) and not _NOT_A_COUNT.search(label)
        ):
            fix = "Write it like 'Under $5,000', '$5,000 to $9,999' or '$250,000 and over'"
            problem = f"{quote(label)} is not an income bracket"
            raise InputError(problem, place=sheet.place(row, labels), fix=fix)


def _plain(table: Table, decimal: str | None) -> list[_Bracket]:
    frame = table.frame
    if "lower" in frame or "upper" in frame:
        if "upper" in frame:
            frame = frame.assign(upper=[_upper(text, decimal) for text in frame["upper"]])
            fix = "Give a number, or leave it blank for the open top bracket"
            table.refuse(frame["upper"].isna(), "upper", "this is not a bound", fix)
        frame = frame.fillna(0.0).sort_values("lower" if "lower" in frame else "upper")
        lower = list(frame["lower"]) if "lower" in frame else [0.0, *frame["upper"].iloc[:-1]]
        bounds = list(zip(lower, frame.get("upper", [*lower[1:], inf]), strict=True))
    elif "bracket" in frame:
        parsed = [parse_range(text, decimal) for text in frame["bracket"]]
        fix = "Write it like '$5,000 to $9,999'"
        table.refuse([ends is None for ends in parsed], "bracket", "this is not a range", fix)
        bounds = [ends for ends in parsed if ends]
    else:
        fix = "Add a column `lower` or `upper`, or write brackets like '$5,000 to $9,999'"
        raise InputError("no income brackets were found", place=table.label, fix=fix)
    both = zip(bounds, frame["count"].items(), strict=True)
    return [_Bracket(*ends, count, f"{table.label}, row {row}") for ends, (row, count) in both]


def _upper(text: str, decimal: str | None) -> float:
    number = inf if _OPEN.fullmatch(text.strip()) else parse_number(text, decimal)
    return np.nan if number is None else number


def _joined(brackets: list[_Bracket], factor: float, notes: list[str]) -> Counts:
    """One list of edges: `$9,999` followed by `$10,000` is the edge 10,000."""
    brackets = sorted(brackets, key=lambda bracket: (bracket.lower, bracket.upper))
    edges = [brackets[0].lower]
    for below, above in pairwise(brackets):
        gap = above.lower - below.upper
        if not (0 <= gap <= 1 and above.lower > edges[-1]):
            raise InputError(
                f"the bracket from {above.lower:,.10g} does not start where the one from "
                f"{below.lower:,.10g} ends, at {below.upper:,.10g}",
                place=above.place,
                fix="Give every bracket once, without subtotals; `where` picks one year or group",
            )
        edges.append(below.upper if gap == 1 and above.lower % 10 == 1 else above.lower)
    last = brackets[-1].upper
    edges.append(last + 1 if last < inf and last % 100 == 99 else last)
    if factor != 1:
        notes.append(f"Multiplied incomes by {factor:,.10g}.")
    counts = np.array([bracket.count for bracket in brackets])
    return Counts(np.array(edges) * factor, counts, tuple(notes))
