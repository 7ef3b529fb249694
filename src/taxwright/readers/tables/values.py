"""A column of cells as numbers. What one cell leaves open, its column and file settle."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from taxwright.core.arrays import Floats, Mask
from taxwright.core.formatting import counted
from taxwright.core.tasks import map_tasks
from taxwright.readers.formats import Grid, RawColumn, matches, to_mask
from taxwright.readers.numerals import (
    AMBIGUOUS,
    GROUPING,
    MISSING,
    VALID,
    parse_number,
    proven_decimal,
    split_numeral,
    split_range,
)
from taxwright.readers.tables.body import Body
from taxwright.readers.text import quote

_SAMPLE_CELLS = 20_000
_BARE = r"^-?[0-9][0-9.,]*$"
_PLAIN = r"^-?[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?$"
_INFINITE = r"(?i)^(?:[-+]?\.?inf(?:inity)?|∞)$"
_SAY_DECIMAL = 'Give decimal = "." or decimal = ","'


class Values(NamedTuple):
    """`numbers` are NaN where missing. Cells marked `percent` are already divided by 100."""

    numbers: Floats
    percent: Mask


def from_percent(numbers: Floats) -> Floats:
    """Rounding makes 24.8% the very same number as 0.248."""
    fractions = numbers / 100
    modest = np.abs(fractions) < 9
    fractions[modest] = fractions[modest].round(15)
    return fractions


def missing_cells(column: RawColumn) -> Mask:
    if not column.is_text:
        return to_mask(pc.is_null(column.cells, nan_is_null=True))
    return to_mask(pc.is_in(pc.utf8_lower(column.text), pa.array(sorted(MISSING))))


def read_numbers(body: Body, position: int, column: RawColumn | None = None) -> Values:
    """The kept rows of a column, or of `column` in its place. Text that is no number is refused."""
    column = column or body.without_faults(position)
    codes = body.missing_codes(position) or []
    spelt = [code.strip().lower() for code in codes if isinstance(code, str)]
    if spelt and column.is_text:
        declared = pc.is_in(pc.utf8_lower(column.text), pa.array(spelt))
        column = RawColumn(pc.if_else(declared, "", column.text), column.exact)
    values = _all_numbers(body, position, column)
    if numeric := [number for code in codes if (number := parse_number(code, ".")) is not None]:
        coded = np.isin(values.numbers, numeric)
        values.numbers[coded] = np.nan
        if count := int(coded.sum()):
            name = quote(body.header.names[position])
            body.notes.append(f"In {name}, `missing` declares {counted(count, 'value')} missing.")
    return values


def _all_numbers(body: Body, position: int, column: RawColumn) -> Values:
    no_percents = np.zeros(len(body.kept), bool)
    if not column.is_text:
        return Values(_floats(column.cells), no_percents)
    numbers = _plain_numbers(body, position, column)
    if numbers is None:
        return _written_numbers(body, position, column)
    return Values(numbers, no_percents)


def _floats(cells: pa.Array | pa.ChunkedArray) -> Floats:
    def convert(_: None, chunk: pa.Array) -> Floats:
        return chunk.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)

    chunks = getattr(cells, "chunks", [cells]) or [pa.array([])]
    return np.concatenate(list(map_tasks(convert, None, chunks, local=True)))


def _plain_numbers(body: Body, position: int, column: RawColumn) -> Floats | None:
    """The quick way, for bare digits with one decimal mark that cannot be misread."""
    start = column.take(np.arange(min(len(column.cells), 1000)))
    if not (matches(start.text, _PLAIN) | missing_cells(start)).all():
        return None
    telling = start.text.filter(~matches(start.text, AMBIGUOUS))
    shown = [sign for sign in ",." if matches(telling, f"[{sign}]").any()]
    mark: str | None = body.options.decimal or (shown[0] if shown else None)
    if column.exact is not None and column.exact.any():
        if not (column.exact | missing_cells(column)).all():
            return None
        mark = "."
    if mark != "." and column.holds(b"."):
        return None
    cells = pc.replace_substring(column.cells, ",", ".") if mark == "," else column.cells
    try:
        numbers = _floats(cells)
    except pa.ArrowInvalid:
        try:
            numbers = _floats(pc.if_else(missing_cells(column), None, RawColumn(cells).text))
        except pa.ArrowInvalid:
            return None
    _note_marks(body, position, start.text, mark or ".")
    return numbers


def _written_numbers(body: Body, position: int, column: RawColumn) -> Values:
    text = column.text
    missing, infinite = missing_cells(column), matches(text, _INFINITE)
    digits, percent, hints = _strip_signs(text, ~(missing | infinite | matches(text, _BARE)))
    fits = {mark: matches(digits, valid) for mark, valid in VALID.items()}
    wrong = ~(missing | infinite | fits["."] | fits[","])
    fix = "Correct it, or leave the cell empty if the value is missing"
    if wrong[:1].any() and body.grid.names is None:
        fix += "; if the row belongs to the header, list its rows in `header_row`"
    elif wrong.any() and body.grid.names is None:
        fix += "; if the table ends above it, give its first and last rows as `rows`"
    body.refuse(wrong, position, "{cell} is not a number", fix)
    exact = np.zeros(len(text), bool) if column.exact is None else column.exact
    written = ~(missing | infinite | exact)
    mark = body.options.decimal or _settle_decimal(body, position, digits, written, fits, hints)
    body.refuse(
        written & ~fits[mark],
        position,
        f"{{cell}} is not a number with the decimal mark '{mark}'"
        + ("" if body.options.decimal else " that the rest of its column has"),
        "Write all of a column's numbers in one way",
    )
    plain = pc.replace_substring(pc.replace_substring(digits, GROUPING[mark], ""), ",", ".")
    numbers = _floats(pc.if_else(missing | infinite, None, pc.if_else(exact, digits, plain)))
    numbers[infinite] = np.where(matches(text.filter(infinite), "^-"), -np.inf, np.inf)
    numbers[percent] = from_percent(numbers[percent])
    _note_marks(body, position, digits.filter(written), mark)
    return Values(numbers, percent)


def _strip_signs(text: pa.Array, formatted: Mask) -> tuple[pa.Array, Mask, set[str]]:
    """Bare digits for the cells with currency signs, percents, spaces or brackets."""
    percent = np.zeros(len(text), bool)
    if not formatted.any():
        return text, percent, set()
    numerals = [split_numeral(cell) for cell in text.filter(formatted).to_pylist()]
    percent[formatted] = [bool(numeral and numeral.percent) for numeral in numerals]
    bare = pa.array([numeral.digits if numeral else "" for numeral in numerals], pa.string())
    hints = {numeral.decimal for numeral in numerals if numeral and numeral.decimal}
    return pc.replace_with_mask(text, pa.array(formatted), bare), percent, hints


def _settle_decimal(
    body: Body,
    position: int,
    digits: pa.Array,
    written: Mask,
    fits: dict[str, Mask],
    hints: set[str],
) -> str:
    proofs = {mark: int((written & fits[mark] & ~fits[GROUPING[mark]]).sum()) for mark in VALID}
    if any(proofs.values()):
        return max(proofs, key=proofs.__getitem__)
    doubtful = written & matches(digits, AMBIGUOUS)
    if not doubtful.any():
        return "."
    mark = hints.pop() if len(hints) == 1 else _decimal_by_context(body, digits, written, doubtful)
    example = digits[int(doubtful.argmax())].as_py()
    if mark is None:
        readings = f"{example.replace(',', '.')} or {example.replace(',', '').replace('.', '')}"
        problem = f"{quote(example)} could mean {readings}, and the file does not settle which"
        body.refuse(doubtful, position, problem, _SAY_DECIMAL)
    name = quote(body.header.names[position])
    body.notes.append(f"In {name}, {example} was read as {parse_number(example, mark):.10g}.")
    return str(mark)


def _decimal_by_context(body: Body, digits: pa.Array, written: Mask, doubtful: Mask) -> str | None:
    """For a column whose numbers could all be read in both ways."""
    separators = {cell[-4] for cell in pc.unique(digits.filter(doubtful)).to_pylist()}
    mark = file_decimal(body.grid)
    if len(separators) > 1:
        return mark
    separator = separators.pop()
    rounded = doubtful & matches(digits, "00$")
    # Beside a plain 0 or 950, nobody writes thirty-eight and a half as 38,500.
    grouped = rounded.any() and (written & matches(digits, "^-?[0-9]{1,3}$")).any()
    if mark is None and (body.grid.delimiter == "," or (body.grid.names and separator == ".")):
        mark = "."
    if mark == separator and (grouped or (body.round_amounts and rounded.any())):
        return None
    return mark or (GROUPING[separator] if grouped else None)


def file_decimal(grid: Grid) -> str | None:
    """The decimal mark that the file's written numbers prove, if they agree on one."""
    marks = set()
    height = min(grid.height, max(_SAMPLE_CELLS // max(len(grid.columns), 1), 20))
    for column in grid.columns:
        if column.is_text:
            sample = column.take(np.arange(height))
            written = matches(sample.text, "[0-9][.,][0-9]")
            written &= True if sample.exact is None else ~sample.exact
            for cell in sample.text.filter(written).to_pylist():
                numerals = map(split_numeral, split_range(cell) or [cell])
                marks |= {proven_decimal(numeral) for numeral in numerals if numeral}
    marks.discard(None)
    return marks.pop() if len(marks) == 1 else None


def _note_marks(body: Body, position: int, digits: pa.Array, mark: str) -> None:
    roles = {
        ".": {",": "separates thousands"},
        ",": {".": "separates thousands", ",": "is the decimal mark"},
    }
    for sign, role in roles[mark].items():
        if RawColumn(digits).holds(sign.encode()):
            body.notes.append(f"In {quote(body.header.names[position])}, '{sign}' {role}.")
