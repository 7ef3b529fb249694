"""Rows that sum up the others, and would be counted twice."""

import re
from collections.abc import Collection

import numpy as np

from taxwright.readers.body import Body
from taxwright.readers.grid import Mask, matches
from taxwright.readers.numerals import parse_number
from taxwright.readers.text import quote, words
from taxwright.readers.values import file_decimal

_TOTAL = r"(?:grand |sub ?)?totals?|totale|totaal|totalt|gesamt|insgesamt|summe"
_SUMMARY = re.compile(
    rf"(?:{_TOTAL}|sum|all(?! other| else| remaining)|overall|mean|average|median)\b.*"
)
_MOST_SUMMARIES = 4


def drop_totals(body: Body, numeric: Collection[int], filtered: Collection[int]) -> None:
    """Drop summaries at the top or bottom, unless `where` chose them by their label."""
    count = len(body.kept)
    if count < 2:
        return
    middle = body.grid.row(body.kept[(count - 1) // 2])
    labels = {}
    for at in [*range(count - 1, 0, -1)[:_MOST_SUMMARIES], 0]:
        if at in (0, count - 1) or at + 1 in labels:
            other = body.grid.row(body.kept[-1]) if at == 0 and count == 2 else middle
            row = body.grid.row(body.kept[at])
            found = _label(row, other, filtered)
            if found or (at == count - 1 and other[0] and not row[0] and 0 not in numeric):
                labels[at] = found
    parts = np.ones(count, bool)
    parts[list(labels)] = False
    totals = np.zeros(count, bool)
    for at, label in labels.items():
        plain = re.fullmatch(_TOTAL, words(label)) is not None
        totals[at] = plain or _sums_up(body, numeric, at, parts, label)
        if label and not totals[at]:
            body.notes.append(f"Row {body.row_numbers[at]}, {quote(label)}, was kept as data.")
    body.drop(totals, "a total")
    if 0 not in filtered and 0 not in numeric:
        _refuse_subtotals(body)


def _label(row: list[str], ordinary: list[str], filtered: Collection[int]) -> str:
    cells = (cell for at, cell in enumerate(row) if at not in filtered and cell != ordinary[at])
    return next((cell for cell in cells if _SUMMARY.fullmatch(words(cell))), "")


def _sums_up(body: Body, numeric: Collection[int], at: int, parts: Mask, label: str) -> bool:
    """Whether one of the row's numbers is what its label says, and the rest could be means."""
    decimal = body.options.decimal or file_decimal(body.grid)
    averages = re.match("mean|average|median", words(label))
    proved = False
    for position in numeric:
        cells = body.column(position).text.to_pylist()
        values = np.array([parse_number(cell, decimal) for cell in cells], dtype=float)
        rest = values[parts & ~np.isnan(values)]
        if len(rest) < 2 or not abs(values[at]) > 0 or np.nanmax(abs(values)) > 1e300:
            continue
        targets = [rest.mean(), np.median(rest)] if averages else [rest.sum()]
        if np.isclose(values[at], targets, rtol=1e-3, atol=0).any():
            proved |= not averages or bool(np.ptp(rest))
        elif not rest.min() <= values[at] <= rest.max():
            return False
    return proved


def _refuse_subtotals(body: Body) -> None:
    first = body.column(0)
    if not first.is_text or not any(
        first.holds(stem) for stem in (b"ota", b"OTA", b"esamt", b"umme")
    ):
        return
    inside = matches(first.text, rf"(?i)^(?:{_TOTAL})\W*$")
    if not inside.all():
        condition = f'"{body.header.names[0]}" = "!= {first.cell(int(inside.argmax()))}"'
        fix = f"Remove such rows, or give where = {{ {condition} }}"
        body.refuse(inside, 0, "{cell} would be counted along with its parts", fix)
