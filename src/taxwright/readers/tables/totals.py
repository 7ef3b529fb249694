"""Rows that sum up the others, and would be counted twice."""

import re
from collections.abc import Collection

import numpy as np

from taxwright.core.arrays import Floats, Mask
from taxwright.readers.formats import matches
from taxwright.readers.numerals import parse_number
from taxwright.readers.tables.body import Body
from taxwright.readers.tables.values import file_decimal
from taxwright.readers.text import quote, words

_TOTAL = r"(?:grand |sub ?)?totals?|totale|totaal|totalt|gesamt|insgesamt|summe"
_SUMMARY = re.compile(
    rf"(?:{_TOTAL}|sum|all(?! other| else| remaining| the rest)|overall|mean|average|median)\b.*"
)
_MOST_SUMMARIES = 4

# Published parts are rounded, and small ones suppressed, so they miss their total by this much.
_TOTAL_TOLERANCE = 0.02
# A row that is not called a total must match to the digits that a spreadsheet usually shows.
_MATCH_TOLERANCE = 1e-3

# For each column in which a row has a number: that number, and the other rows' numbers.
Comparison = list[tuple[float, Floats]]


def drop_totals(body: Body, numeric: Collection[int], filtered: Collection[int]) -> None:
    """Drop summaries at the top or bottom, unless `where` chose them by their label."""
    count = len(body.kept)
    if count < 2:
        return
    labels = _labels_at_ends(body, numeric, filtered)
    inside = _subtotals(body) if 0 not in (*filtered, *numeric) else np.zeros(count, bool)
    inside[list(labels)] = False
    parts = ~inside
    parts[list(labels)] = False
    if inside.sum() == 1 and _completes_shares(_compare(body, numeric, inside.argmax(), parts)):
        labels[int(inside.argmax())] = body.column(0).cell(int(inside.argmax()))
    elif inside.any():
        condition = f'"{body.header.names[0]}" = "!= {body.column(0).cell(int(inside.argmax()))}"'
        fix = f"Remove such rows, or give where = {{ {condition} }}; if it is data, rename it"
        body.refuse(inside, 0, "{cell} would be counted along with its parts", fix)
    totals = np.zeros(count, bool)
    for at, label in labels.items():
        verdict = _is_summary(label, _compare(body, numeric, at, parts))
        if verdict is None:
            problem = f"{quote(label)} reads as a total, but its numbers do not add up the others"
            fix = "Remove the row if it is a total, and rename it if it is data"
            body.refuse(np.arange(count) == at, None, problem, fix)
        totals[at] = bool(verdict)
        if label and not verdict:
            body.notes.append(f"Row {body.row_numbers[at]}, {quote(label)}, was kept as data.")
    body.drop(totals, "a total")


def _labels_at_ends(
    body: Body, numeric: Collection[int], filtered: Collection[int]
) -> dict[int, str]:
    count = len(body.kept)
    middle = body.grid.row(body.kept[(count - 1) // 2])
    labels: dict[int, str] = {}
    for at in [*range(count - 1, 0, -1)[:_MOST_SUMMARIES], 0]:
        if at in (0, count - 1) or at + 1 in labels:
            other = body.grid.row(body.kept[-1]) if at == 0 and count == 2 else middle
            row = body.grid.row(body.kept[at])
            found = _label(row, other, filtered)
            if found or (at == count - 1 and other[0] and not row[0] and 0 not in numeric):
                labels[at] = found
    return labels


def _label(row: list[str], ordinary: list[str], filtered: Collection[int]) -> str:
    cells = (cell for at, cell in enumerate(row) if at not in filtered and cell != ordinary[at])
    return next((cell for cell in cells if _SUMMARY.fullmatch(words(cell))), "")


def _compare(body: Body, numeric: Collection[int], at: int | np.intp, parts: Mask) -> Comparison:
    decimal = body.options.decimal or file_decimal(body.grid)
    comparison = []
    for position in numeric:
        cells = body.column(position).text.to_pylist()
        values = np.array([parse_number(cell, decimal) for cell in cells], dtype=float)
        rest = values[parts & ~np.isnan(values)]
        if len(rest) and abs(values[at]) > 0 and np.nanmax(abs(values)) < 1e300:
            comparison.append((values[at], rest))
    return comparison


def _is_summary(label: str, comparison: Comparison) -> bool | None:
    """None if the label says so and the numbers neither bear it out nor rule it out."""
    if re.match("mean|average|median", words(label)):
        return _sums_up(comparison, averages=True)
    if not re.fullmatch(_TOTAL, words(label)):
        return _sums_up(comparison, averages=False) and not _completes_shares(comparison)
    sums = sum(np.isclose(v, rest.sum(), rtol=_TOTAL_TOLERANCE, atol=0) for v, rest in comparison)
    if sums < len(comparison) and sums < 2 and _completes_shares(comparison):
        return False
    # A total passes the sum of its parts where some were filtered out or never listed.
    passes = [value > rest.sum() for value, rest in comparison]
    possible = all(value >= rest.min() for value, rest in comparison)
    if sums or not comparison or (any(passes) and possible):
        return True
    return _sums_up(comparison, averages=True) or None


def _completes_shares(comparison: Comparison) -> bool:
    """Shares that make a whole only with this row show that it is one of the parts."""
    return any(
        0 < value < 0.99 and rest.min() >= 0 and abs(value + rest.sum() - 1) < _MATCH_TOLERANCE
        for value, rest in comparison
    )


def _sums_up(comparison: Comparison, averages: bool) -> bool:
    """Whether one of the row's numbers is what its label says, and the rest could be means."""
    proved = False
    for value, rest in comparison:
        if len(rest) < 2:
            continue
        targets = [rest.mean(), np.median(rest)] if averages else [rest.sum()]
        if np.isclose(value, targets, rtol=_MATCH_TOLERANCE, atol=0).any():
            proved |= not averages or bool(np.ptp(rest))
        elif not rest.min() <= value <= rest.max():
            return False
    return proved


def _subtotals(body: Body) -> Mask:
    first = body.column(0)
    if first.is_text and any(first.holds(stem) for stem in (b"ota", b"OTA", b"esamt", b"umme")):
        inside = matches(first.text, rf"(?i)^(?:{_TOTAL})\W*$")
        if not inside.all():
            return inside
    return np.zeros(len(body.kept), bool)
