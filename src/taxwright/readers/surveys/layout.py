"""Where a table of spending has its titles, its classes and its items."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from taxwright.core.errors import InputError
from taxwright.readers.numerals import is_fault, is_missing, parse_range
from taxwright.readers.surveys.cells import Cells
from taxwright.readers.text import fold

_CLASS = re.compile(r"(?i)\b(class(es)?|quintiles?|deciles?|quartiles?|brackets?|income|groups?)\b")
_CODE = re.compile(r"[A-Z]{0,3}[0-9]+(?:[-–.][0-9]+)*[a-z]?")
_NOT_A_CLASS = re.compile(
    r"(?i)(?:\w+ )?code|coicop|line|no|row|se|cv|rse|standard error|sample(?: size)?"
)
_STATISTICS = ("share", "se", "cv", "rse", "percentreporting")
_TALLEST_HEADER = 6


@dataclass(frozen=True)
class Layout:
    """`sheet` is turned to have a row for each item. The other fields are by row or column of it.

    `title` holds the lines above the header and those that span the figures. `preamble` are the
    rows above such a line, and `repeats` the first of each later block of rows.
    """

    sheet: Cells
    title: str
    heads: dict[int, str]
    rows: dict[int, str]
    codes: dict[int, str]
    preamble: set[int]
    repeats: list[int]


@dataclass(frozen=True)
class _Corner:
    """The header's first row, the column of labels, and the columns of figures."""

    top: int
    left: int
    values: list[int]


def find_layout(sheet: Cells, wanted: Sequence[str], header_row: Sequence[int]) -> Layout:
    """The names of `wanted` items show which way up the table lies."""
    sheet = _without_units(sheet)
    corner = _corner(sheet)
    corner = replace(corner, top=min(header_row) - 1) if header_row else corner
    above = (sheet.text(r, c) for r in range(corner.top) for c in range(sheet.width))
    title = " ".join(filter(None, above))
    first = max(header_row) if header_row else _first_figures(sheet, corner)
    if _classes_run_down(sheet, corner, first, wanted):
        sheet = sheet.blanked(range(corner.top)).turn()
        values = [c for c in range(first, sheet.width) if _has_numbers(sheet, corner.values, [c])]
        corner, first = _Corner(corner.left, corner.top, values), corner.values[0]
    heads = {column: _head(sheet, range(corner.top, first), column) for column in corner.values}
    heads = {column: head for column, head in heads.items() if not _NOT_A_CLASS.fullmatch(head)}
    rows: dict[int, str] = {}
    codes, preamble, starts = {}, set[int](), [first]
    heading = _label(sheet, first - 1, corner)
    for row in range(first, len(sheet.rows)):
        name = _label(sheet, row, corner)
        cells = [sheet.rows[row][column] for column in heads if sheet.rows[row][column] != ""]
        figures = _has_numbers(sheet, [row], list(heads))
        if not figures and not (cells and all(map(_is_placeholder, cells))):
            heading = name or heading
            starts += [row] if name or cells else []
            if len(cells) == 1 and not preamble:
                title, preamble = f"{title} {cells[0]}", set(rows)
        elif fold(name) not in _STATISTICS:
            rows[row] = heading if fold(name) == "mean" else name
            before = (sheet.text(row, column) for column in range(corner.values[0]))
            codes[row] = next(
                (code for code in before if code != name and _CODE.fullmatch(code)), ""
            )
    repeats = _later_blocks(rows, starts)
    end = repeats[0] if repeats else len(sheet.rows)
    rows = {row: name for row, name in rows.items() if row < end}
    return Layout(sheet, title, heads, rows, codes, preamble, repeats)


def _without_units(sheet: Cells) -> Cells:
    """A column that says the same in most rows of figures gives their unit, and not their names."""
    data = [r for r in range(len(sheet.rows)) if _has_numbers(sheet, [r], range(sheet.width))]
    units = set()
    for column in range(1, sheet.width):
        texts = Counter(sheet.text(r, column) for r in data if sheet.number(r, column) is None)
        most = max(len(data) / 2, 1)
        if any(count > most and not _is_placeholder(text) for text, count in texts.items()):
            units.add(column)
    rows = [["" if at in units else cell for at, cell in enumerate(row)] for row in sheet.rows]
    return replace(sheet, rows=rows)


def _corner(sheet: Cells) -> _Corner:
    columns = range(sheet.width)
    numbers = [
        [c for c in columns if sheet.number(r, c) is not None] for r in range(len(sheet.rows))
    ]
    data = [row for row, found in enumerate(numbers) if len(found) > 1]
    data = data or [row for row, found in enumerate(numbers) if found]

    def labels(column: int) -> int:
        cells = (sheet.text(row, column) for row in data if column not in numbers[row])
        return sum(not (_is_placeholder(cell) or _CODE.fullmatch(cell)) for cell in cells)

    used = [column for column in columns if any(sheet.rows[row][column] != "" for row in data)]
    figures = sorted({column for row in data for column in numbers[row]})
    # The labels have at least two columns of figures to their right.
    left = max((c for c in used if c < min(figures[-2:])), key=labels, default=min(used, default=0))
    values = [column for column in figures if column > left]
    if used and not labels(left) and 2 * labels(named := max(used, key=labels)) > len(data):
        fix = "Put the names to the left of the figures, or remove this column if it holds notes"
        place = sheet.place(data[-1], named)
        raise InputError("the rows' names follow their figures", place=place, fix=fix)
    filled = [sum(row[column] != "" for column in values) for row in sheet.rows]
    enough = min(max(2, len(values) / 2), len(values))
    top = next((row for row, count in enumerate(filled) if count >= enough), None)
    if top is None or not values:
        fix = "Give a row for each item and a column for each income class"
        raise InputError("no table of spending was found", place=sheet.label, fix=fix)
    while top and filled[top - 1] and sum(cell != "" for cell in sheet.rows[top - 1]) > 1:
        top -= 1
    return _Corner(top, left, values)


def _is_placeholder(cell: str | float) -> bool:
    """What stands where a figure would: a mark for a missing one, a footnote or an error."""
    text = str(cell).strip()
    return is_missing(text) or is_fault(text) or bool(re.fullmatch(r"\W*\w?\W*", text))


def _has_numbers(sheet: Cells, rows: Sequence[int], columns: Sequence[int]) -> bool:
    return any(sheet.number(row, column) is not None for row in rows for column in columns)


def _first_figures(sheet: Cells, corner: _Corner) -> int:
    """The row under the header, which may split `$15,000 to $29,999` over three."""
    below = range(corner.top + 1, len(sheet.rows))
    first = next((row for row in below if _has_numbers(sheet, [row], corner.values)), corner.top)

    def ranges(end: int) -> int:
        heads = (_head(sheet, range(corner.top, end), column) for column in corner.values)
        return sum(parse_range(head, sheet.decimal) is not None for head in heads)

    ends = range(first, min(corner.top + _TALLEST_HEADER, len(sheet.rows)))
    return max(ends, key=ranges, default=first)


def _classes_run_down(sheet: Cells, corner: _Corner, first: int, wanted: Sequence[str]) -> bool:
    down = [_label(sheet, row, corner) for row in range(first, len(sheet.rows))]
    across = [_head(sheet, range(corner.top, first), column) for column in corner.values]
    names = {fold(name) for name in wanted}

    def evidence(labels: list[str]) -> int:
        """For these labels being the classes."""
        ranges = sum(parse_range(label, sheet.decimal) is not None for label in labels)
        return ranges - sum(fold(label) in names for label in labels)

    if evidence(down) != evidence(across):
        return evidence(down) > evidence(across)
    return bool(_CLASS.search(sheet.text(corner.top, corner.left).replace("_", " ")))


def _head(sheet: Cells, rows: range, column: int) -> str:
    lines = [text for row in rows if (text := sheet.text(row, column))]
    endings = (" ".join(lines[start:]) for start in range(len(lines)))
    whole = re.sub(r"(?<=[a-z])- (?=[a-z])", "", " ".join(lines))  # a word split over two lines
    return next((text for text in endings if parse_range(text, sheet.decimal)), whole)


def _label(sheet: Cells, row: int, corner: _Corner) -> str:
    """Totals often start in the column of codes, and parts of an item further to the right."""
    start = min(corner.values, default=sheet.width)
    if sheet.turned:
        return " ".join(filter(None, (sheet.text(row, c) for c in range(corner.left, start))))
    texts = [sheet.text(row, column) for column in (corner.left, *range(start))]
    return next((text for text in texts if text and not _CODE.fullmatch(text)), texts[0])


def _later_blocks(rows: dict[int, str], starts: list[int]) -> list[int]:
    """The headings from which on the rows only name again what was named before."""
    seen: set[str] = set()
    blocks = []
    for start, end in zip(starts, [*starts[1:], max(rows, default=0) + 1], strict=True):
        names = {fold(rows[row]) for row in range(start, end) if row in rows}
        blocks += [(start, names <= seen)] if names else []
        seen |= names
    last_new = max((at for at, (_, again) in enumerate(blocks) if not again), default=0)
    return [start for start, _ in blocks[last_new + 1 :]]
