"""Counts of households by income bracket, as a statistical office prints them or in plain form."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from taxwright.core.errors import InputError, listing
from taxwright.readers.numerals import is_fault, parse_number, parse_range
from taxwright.readers.sources import TableSource
from taxwright.readers.surveys.brackets import (
    RUNNING,
    TOTAL_TOLERANCE,
    Bracket,
    Counts,
    Remarks,
    Span,
    is_running,
    joined,
    own_counts,
    split_blocks,
)
from taxwright.readers.surveys.cells import Cells, is_total, refuse_idle_keys, scale_factor
from taxwright.readers.tables import Column, Table
from taxwright.readers.text import fold, quote

_COLUMNS = (
    Column(
        "count",
        aliases=("number", "households", "frequency", "share", "cumulative count"),
        minimum=0,
    ),
    Column("lower", required=False, aliases=("from", "min", "lower bound"), blank_ok=True),
    Column("upper", "text", required=False, aliases=("to", "max", "upper bound"), blank_ok=True),
    Column("bracket", "text", required=False, aliases=("class", "income class", "range")),
)
_COUNT = re.compile(r"(?i)\b(number|counts?|households|families|units|frequency)\b")
_NOT_A_COUNT = re.compile(r"(?i)\b(mean|median|average|error|margin|dollars|aggregate|code)\b")
_OPEN = re.compile(r"(?i)|[-–—+∞]|\+?inf(inity)?|(and |or )?(over|above|more)")
_NO_INCOME = re.compile(
    r"(?i)(no|without|zero|nil|negative)( or (zero|nil|negative|less))?( \w+){0,3} (income|agi)\b.*"
    r"|(zero|nil|none|negative|(net )?loss(es)?|deficit|\W?0)( (or|and) [\w ]+)?"
)
_FEWEST_BRACKETS = 3
_YEARS = range(1900, 2100)


def read_counts(
    source: TableSource, sheet: Cells, read_table: Callable[[TableSource, Sequence[Column]], Table]
) -> Counts:
    """Brackets written as text along a row or a column, or else a table with their bounds."""
    narrow = sheet.narrowed(source)
    turns = (narrow, narrow.turn())
    found = ((turn, c, _spans(turn, c)) for turn in turns for c in range(min(turn.width, 30)))
    turn, labels, spans = max(found, key=lambda each: len(each[2]), default=(sheet, 0, {}))
    if len(spans) >= _FEWEST_BRACKETS and not source.where:
        return _published(turn, labels, spans, source)
    factor = scale_factor(source, "income", sheet.label)
    table = read_table(source.model_copy(update={"scale": {}}), _COLUMNS)
    remarks = Remarks(table.label)
    brackets = own_counts(_plain(table, sheet.decimal), table.headers["count"], None, remarks)
    return joined(brackets, factor, remarks)


def _spans(sheet: Cells, column: int) -> dict[int, Span]:
    return {row: span for row in range(len(sheet.rows)) if (span := sheet.range(row, column))}


def _published(sheet: Cells, labels: int, spans: dict[int, Span], source: TableSource) -> Counts:
    refuse_idle_keys(source, sheet.label, also="columns")
    factor = scale_factor(source, "income", sheet.label)
    rows, *later = split_blocks(spans)
    column, head, others = _count_column(sheet, labels, rows, source)
    remarks = Remarks(sheet.label)
    notes = remarks.notes
    notes.append(f"Read {len(rows)} brackets, with the counts under {quote(head)}.")
    if others and not source.columns:
        notes.append(f'columns = {{ count = "…" }} would choose among {listing(others, most=9)}.')
    total, idle = _neighbors(sheet, labels, rows, column, later[0][0] if later else len(sheet.rows))
    counts = _counts(sheet, [*rows, *idle], column, total, notes)
    brackets = [Bracket(*spans[row], counts[row], sheet.place(row, labels)) for row in rows]
    # A column of running totals has those with no income in each of its figures already.
    apart = 0 if RUNNING.search(head) else sum(counts[row] for row in idle)
    everyone = None if total is None else sheet.number(total, column)
    brackets = own_counts(brackets, head, everyone and everyone - apart, remarks)
    if idle:
        lowest = min(brackets, key=lambda bracket: bracket.lower)
        start = 0 if lowest.lower <= 1 else lowest.lower
        brackets[brackets.index(lowest)] = replace(lowest, lower=start, count=lowest.count + apart)
        named = listing(quote(sheet.text(row, labels)) for row in idle)
        notes.append(f"Counted {named} in the lowest bracket.")
    if total is not None:
        _check_total(sheet, total, column, brackets)
        notes.append(f"The table's own total is {everyone:,.10g}.")
    else:
        _doubt_ends(sheet, labels, {row: spans[row] for row in rows}, column, idle, remarks)
    if later:
        rivals = [block for block in later if not is_running([spans[row] for row in block[:-1]])]
        _mention_blocks(sheet, labels, [rows, *rivals], total, remarks)
    return joined(brackets, factor, remarks)


def _mention_blocks(
    sheet: Cells, labels: int, blocks: list[list[int]], total: int | None, remarks: Remarks
) -> None:
    """`blocks` are those of counts in their own right: running totals only restate the first."""
    first, *rivals = blocks
    span = f"{'column' if sheet.turned else 'row'}s {first[0] + 1} to {first[-1] + 1}"
    sentence = f"the first block of brackets was read, in {span}."
    if not rivals:
        remarks.notes.append(f"Only {sentence}")
        return
    start, end = rivals[0][0], rivals[0][-1]
    start -= bool(_NO_INCOME.fullmatch(sheet.text(start - 1, labels)))
    sentence += "" if sheet.turned else f" For the next, give rows = [{start + 1}, {end + 1}]."
    # What follows a block of everybody is a part of it, unless it is headed alike, as a year is.
    title = "" if total is None else re.sub(r"\d", "", sheet.text(total, labels))
    near = range(start - 2, min(end + 2, len(sheet.rows)))
    alike = title in {re.sub(r"\d", "", sheet.text(row, labels)) for row in near}
    if re.match(r"(?i)\W*all\b", title) and not alike:
        remarks.notes.append(f"Only {sentence}")
    else:
        remarks.warn(f"only {sentence} `rows` can also confirm the first.")


def _counts(
    sheet: Cells, rows: list[int], column: int, total: int | None, notes: list[str]
) -> dict[int, float]:
    """By row. The total gives a count that is suppressed, if it is the only one."""
    sheet.refuse_codes([(row, column) for row in rows])
    hidden = [row for row in rows if sheet.is_suppressed(row, column)]
    counts = {}
    for row in (row for row in rows if row not in hidden):
        count = sheet.number(row, column)
        if count is None or not 0 <= count < inf:
            raise sheet.error(row, column, "is not a number of households", "Give zero or more")
        counts[row] = count
    if hidden and (len(hidden) > 1 or total is None):
        fix = "Write in an estimate, or merge the bracket with a neighbor"
        raise sheet.error(hidden[0], column, "is not a number of households", fix)
    if hidden and total is not None:
        rest = counts[hidden[0]] = max((sheet.number(total, column) or 0) - sum(counts.values()), 0)
        place = sheet.place(hidden[0], column)
        notes.append(f"The count at {place} is suppressed, and the total leaves {rest:,.10g}.")
    return counts


def _heads(sheet: Cells, labels: int, rows: list[int]) -> dict[int, list[str]]:
    """The lines of heading above each column of numbers; a heading spans the blanks after it."""
    heads: dict[int, list[str]] = {
        column: []
        for column in range(sheet.width)
        if column != labels
        and 2 * sum(sheet.number(r, column) is not None for r in rows) > len(rows)
    }
    for column in [c for c in heads if c < labels and len(heads) > 1]:
        codes = [sheet.number(row, column) or 0 for row in rows]
        if len(set(np.diff(codes))) == 1 and 0 < codes[1] - codes[0] <= 10:
            del heads[column]
    for row in range(rows[0]):
        if is_total(sheet.text(row, labels)) and any(sheet.number(row, c) for c in heads):
            break
        if sheet.turned and any(sheet.number(row, c) is not None for c in heads):
            break
        if _NO_INCOME.fullmatch(sheet.text(row, labels)) or _numbers_columns(sheet, row, heads):
            break
        text, above = "", None
        for column, lines in heads.items():
            # A heading spans no further than the one above it.
            text = sheet.text(row, column) or (text if lines == above and not sheet.turned else "")
            above = lines.copy()
            lines.append(text)
    return {column: [line for line in lines if line] for column, lines in heads.items()}


def _numbers_columns(sheet: Cells, row: int, columns: Collection[int]) -> bool:
    """Offices number their columns under the headings, as 1, 2, 3 or (1), (2), (3)."""
    serial = [abs(sheet.number(row, column) or 0) for column in columns]
    return len(serial) > 1 and serial[0] in (1, 2) and set(np.diff(serial)) == {1}


def _count_column(
    sheet: Cells, labels: int, rows: list[int], source: TableSource
) -> tuple[int, str, list[str]]:
    """The column of counts, its heading, and the headings of others that could have been meant."""
    heads = _heads(sheet, labels, rows)
    names = {column: ", ".join(lines) or f"column {column + 1}" for column, lines in heads.items()}
    usable = [column for column in heads if not _NOT_A_COUNT.search(names[column])]
    usable = [column for column in usable if not RUNNING.search(names[column])] or usable
    fix = 'Name the counts with columns = { count = "HEADING" }'
    if set(source.columns) - {"count"}:
        raise InputError("`columns` can name only the count here", place=sheet.label, fix=fix)
    if source.columns:
        wanted = fold(source.columns["count"])
        exact = [c for c in heads if wanted in map(fold, [names[c], *heads[c]])]
        near = [c for c in usable if wanted in fold(names[c])]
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


def _neighbors(
    sheet: Cells, labels: int, rows: list[int], column: int, end: int
) -> tuple[int | None, list[int]]:
    """A block's total and its rows of no income. No bracket may be lost for an unknown label."""
    totals, idle = [], []
    for row in range(max(rows[0] - 3, 0), min(rows[-1] + 3, end)):
        label = sheet.text(row, labels)
        if row in rows or not label:
            continue
        if is_fault(label):
            raise sheet.error(row, labels, "", "")
        if sheet.number(row, column) is None:
            if row > rows[-1]:  # the heading of what follows
                break
        elif _NO_INCOME.fullmatch(label) and (row < rows[-1] or end == len(sheet.rows)):
            idle.append(row)
        elif is_total(label) or re.search(r"(?i)\btotal$", label):
            totals.append(row)
        elif rows[0] < row < rows[-1] or (
            row >= rows[0] - 2
            and re.search(r"\d|(?i:loss|no income)", label)
            and not _NOT_A_COUNT.search(label)
            and (row < rows[0] or end == len(sheet.rows))
        ):
            fix = "Write it like 'Under $5,000', '$5,000 to $9,999' or '$250,000 and over'"
            raise sheet.error(row, labels, "is not an income bracket", fix)
    above = [row for row in totals if row < rows[0]]
    return next(iter(above[-1:] or totals), None), idle


def _doubt_ends(
    sheet: Cells,
    labels: int,
    spans: dict[int, Span],
    column: int,
    idle: list[int],
    remarks: Remarks,
) -> None:
    """With no total to check, a count beside an end that leaves incomes out may be a bracket."""
    lowest, highest = min(spans, key=spans.__getitem__), max(spans, key=spans.__getitem__)
    ends = [lowest] * (spans[lowest][0] > 1) + [highest] * (spans[highest][1] < inf)
    beside = {end + step for end in ends for step in (-1, 1)} - {*spans, *idle}
    for row in sorted(beside & {*range(len(sheet.rows))}):
        count, label = sheet.number(row, column), sheet.text(row, labels)
        heading = row < min(spans) and count in _YEARS
        if count and not heading and not _NOT_A_COUNT.search(label):
            remarks.warn(
                f"the {count:,.10g} beside {quote(label)} was left out, since that is no income "
                "bracket. If it is one, write it like 'Under $5,000' or '$250,000 and over'."
            )


def _check_total(sheet: Cells, row: int, column: int, brackets: list[Bracket]) -> None:
    total, sum_ = sheet.number(row, column) or 0, sum(bracket.count for bracket in brackets)
    # Percents are printed to a tenth.
    if abs(total - sum_) > TOTAL_TOLERANCE * abs(total) + 0.05 * len(brackets) * (total == 100):
        problem = f"the brackets add up to {sum_:,.6g}, but the total is {total:,.6g}"
        fix = "Look for a bracket that is missing, repeated or mistyped"
        raise InputError(problem, place=sheet.place(row, column), fix=fix)


def _plain(table: Table, decimal: str | None) -> list[Bracket]:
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
    return [Bracket(*ends, count, f"{table.label}, row {row}") for ends, (row, count) in both]


def _upper(text: str, decimal: str | None) -> float:
    number = inf if _OPEN.fullmatch(text.strip()) else parse_number(text, decimal)
    return np.nan if number is None else number
