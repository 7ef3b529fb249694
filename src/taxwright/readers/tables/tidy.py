"""Set aside the rows that are not data, and refuse rows whose cells have slipped."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow.compute as pc

from taxwright.core.arrays import Mask
from taxwright.core.formatting import counted
from taxwright.readers.formats import matches, to_mask
from taxwright.readers.numerals import is_figure, is_missing
from taxwright.readers.tables.body import Body
from taxwright.readers.text import quote

_LONGEST_FOOTER = 200
_NOTE = re.compile(
    r"(?i)(?:(?:data )?sources?|(?:foot)?notes?|n\.?b\.?|quellen?|fuente|fonte|bron|remarks?)\s*:"
    r"|#\s|//|©"
)
_NOTE_MARK = re.compile(r"(?i)[*†‡#¹²³]|[(\[]\w[)\]]|\w[/)] |(?:source|note|end of)s?\b|[-=_]{3}")


def drop_non_data(body: Body, text_positions: Collection[int]) -> None:
    """Remove blank rows, comments, repeated headers and footnotes."""
    if body.grid.names is not None:
        return
    # Comparing the first cells as they stand leaves few rows to look at closely.
    maybe_blank = to_mask(pc.less(body.column(0).cells, "!"))
    if maybe_blank.any():
        body.kept = body.kept[~_rows_equal_to(body, [""] * len(body.grid.columns), maybe_blank)]
    body.drop(_footer(body, text_positions), "a note under the table")
    _count_blank_rows(body)
    body.drop(to_mask(pc.starts_with(body.column(0).cells, "# ")), "a comment")
    top = body.header.rows[0]
    maybe_header = to_mask(pc.equal(body.column(0).cells, body.grid.columns[0].cells[top]))
    again = _rows_equal_to(body, body.grid.row(top), maybe_header)
    _refuse_second_block(body, again)
    body.drop(again, "the header again")


def _refuse_second_block(body: Body, again: Mask) -> None:
    """The header under a title starts another table. Without one, it only continues this one."""
    for at in np.flatnonzero(again)[:_LONGEST_FOOTER]:
        cells = body.grid.row(body.kept[at - 1])
        if at < 2 or len(cells) < 2 or not cells[0] or any(cells[1:]):
            continue
        problem = f"another table starts at {quote(cells[0])}"
        fix = f"Choose one, as in rows = [{body.row_numbers[0]}, {body.row_numbers[at - 2]}]"
        if not body.options.drop_missing:
            body.refuse(np.arange(len(again)) == at - 1, None, problem, fix)
        body.warn(f"{problem}, and its rows were read too. {fix}.")
        return


def _count_blank_rows(body: Body) -> None:
    """Those above the last row of data. In a lone column they may be values that are missing."""
    start = body.header.rows.stop
    if not len(body.kept) or not (count := body.kept[-1] + 1 - start - len(body.kept)):
        return
    if len(body.grid.columns) > 1:
        body.notes.append(f"Skipped {counted(int(count), 'blank row')}.")
        return
    blank = np.ones(body.kept[-1] + 1 - start, bool)
    blank[body.kept - start] = False
    body.kept = np.arange(start, body.kept[-1] + 1)
    body.drop(blank, "blank, so perhaps a missing value")


def _rows_equal_to(body: Body, cells: list[str], among: Mask) -> Mask:
    mask = among.copy()
    for column, cell in zip(body.grid.columns, cells, strict=True):
        if mask.any():
            mask[mask] = to_mask(pc.equal(column.take(body.kept[mask]).text, cell))
    return mask


def _footer(body: Body, text_positions: Collection[int]) -> Mask:
    """The last rows, from the first that is plainly a note and not data with numbers missing."""
    mask = np.zeros(len(body.kept), bool)
    # A column may cite a source on every row.
    cites = len(mask) and _NOTE.match(body.grid.row(body.kept[0])[0].lstrip("#/"))
    for at in range(len(mask) - 1, max(len(mask) - _LONGEST_FOOTER, 0), -1):
        row = body.grid.row(body.kept[at])
        position, first = next((p, cell) for p, cell in enumerate(row) if cell or p == len(row) - 1)
        if _NOTE.match(first) and not (cites and any(map(is_figure, row[1:]))):
            mask[at:] = True
            continue
        if any(map(is_figure, row)):
            break
        set_apart = body.kept[at] - body.kept[at - 1] > 1
        is_name = position in text_positions
        sentence = len(first.split()) > 2 and (not is_name or first.endswith("."))
        if not is_missing(first) and (set_apart or sentence or _NOTE_MARK.match(first)):
            mask[at:] = True
    return mask


def check_row_lengths(body: Body, may_be_blank: Collection[int]) -> None:
    """A row longer or shorter than the rest has its values under the wrong headers."""
    if body.grid.widths is None or not len(body.kept):
        return
    widths = body.grid.widths[body.kept]
    expected = max(body.grid.widths[row] for row in body.header.rows)
    long = widths > expected
    if long.all() and np.ptp(widths) == 0:  # Some programs end every row with a delimiter.
        extra = [matches(body.column(at).text, ".") for at in range(expected, widths[0])]
        long = np.any(extra, axis=0)
    body.refuse(
        long,
        None,
        f"it has {widths[long.argmax()]} cells, but the header has {expected}",
        "Put quotes around any number or text that holds the separator, and name every column",
    )
    last = max(at for at, name in enumerate(body.header.names[:expected]) if name or not at)
    short = widths <= last
    # Where the last column is often empty, some programs leave its delimiter out.
    unusual = short.any() and last not in may_be_blank and short.mean() < 0.5
    if unusual and matches(body.column(last).text, ".")[~short].all():
        problem = f"it has only {widths[short.argmax()]} of the header's {last + 1} cells"
        body.refuse(short, None, problem, "Give every cell, even an empty one")
