"""CSV and its kin, split into cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain, islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.csv

from taxwright.core.errors import InputError
from taxwright.core.tasks import thread_count
from taxwright.readers.files import File
from taxwright.readers.formats.grid import Grid, RawColumn, check_size
from taxwright.readers.limits import MAX_COLUMNS
from taxwright.readers.numerals import is_figure, is_missing, is_number
from taxwright.readers.sources import FileOptions
from taxwright.readers.text import decode

_NAMES = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_ONE_COLUMN = "\x1f"  # A delimiter that text does not contain.
_BLOCK = 1 << 18
_ARROW_BLOCK = 1 << 22  # bytes that one thread parses at a time
_DECLARED = re.compile(rb'"?sep=([\t,;|: ])"?[^\w\n]*\n', re.IGNORECASE)
_SAMPLE_LINES = 100
_BATCH_CELLS = 500_000


def read_delimited(file: File, options: FileOptions) -> Grid:
    # Counting the rows first spares a file that is too long from being decoded.
    content = file.content.removeprefix(codecs.BOM_UTF8)
    line_ends = _count(content, b"\n") or _count(content, b"\r")
    check_size(line_ends - 1, 1, file.label)
    notes: list[str] = []
    if options.encoding or not _is_plain(content):
        text, notes = decode(file.content, file.label, options.encoding)
        content = text.encode(errors="replace")
        line_ends = _count(content, b"\n")
    if re.match(rb"\s*<(!doctype|html|\?xml|table)", content[:200], re.IGNORECASE):
        fix = "Open it in a spreadsheet and save it as CSV or .xlsx"
        raise InputError("this is a web page or XML, not a table", place=file.label, fix=fix)
    delimiter = options.delimiter
    if declared := _DECLARED.match(content):
        delimiter, content = delimiter or declared[1].decode(), content[declared.end() - 1 :]
    lines = [line.decode(errors="replace") for line in islice(io.BytesIO(content), _SAMPLE_LINES)]
    delimiter = delimiter or _find_delimiter([line[:2000].rstrip("\r\n") for line in lines])
    if delimiter not in (",", _ONE_COLUMN):
        notes.append(f"Cells are separated by {_NAMES.get(delimiter, repr(delimiter))}.")
    if delimiter == _ONE_COLUMN:  # This is how pandas marks a missing value in a lone column.
        content = re.sub(rb'\n""(?=\r?\n|\Z)', b"\nNA", content)
    height = line_ends + (not content.endswith(b"\n"))
    first_line = "".join(lines[:1])
    check_size(height - 1, first_line.count(delimiter) + 1, file.label)
    columns, widths = _split_regular(content, delimiter, height, first_line), None
    if columns is None:
        columns, widths = _split_irregular(content, delimiter, height, file.label)
    raw = [RawColumn(column) for column in columns]
    return Grid(raw, file.label, notes=notes, widths=widths, delimiter=delimiter)


def _count(content: bytes, character: bytes) -> int:
    """Several times quicker than `bytes.count`."""
    codes = np.frombuffer(content, np.uint8)
    blocks = (codes[start : start + _BLOCK] for start in range(0, len(codes), _BLOCK))
    return sum(int(np.count_nonzero(block == ord(character))) for block in blocks)


def _is_plain(content: bytes) -> bool:
    """ASCII with Unix or Windows line ends, which needs no decoding."""
    if (
        not content.isascii()
        or b"\0" in content
        or content.endswith(b"\x1a")
        or content.startswith(b"```")
    ):
        return False
    windows = b"\r\n" in content[:_BLOCK] and b"\r\r" not in content[:_BLOCK]
    return b"\r" not in content or (windows and _count(content, b"\r") == _count(content, b"\n"))


def _find_delimiter(lines: list[str]) -> str:
    lines = [line.replace("\r", "") for line in lines if line.strip()]
    present = [delimiter for delimiter in _NAMES if any(delimiter in line for line in lines)]
    best = present[0] if present else _ONE_COLUMN
    if len(present) > 1:
        best = max(present, key=partial(_merit, lines))
    first = next((at for at, line in enumerate(lines) if is_number(line)), 0)
    # Under a one-word header, 1234,5 is one number.
    if first and best not in lines[first - 1] and all(map(_lone_number, lines[first : first + 2])):
        return _ONE_COLUMN
    return best


def _merit(lines: list[str], delimiter: str) -> tuple[bool, bool, int]:
    """The right delimiter shows a header over figures, gives even rows, and cuts no number."""
    rows = [next(csv.reader([line], delimiter=delimiter)) for line in lines]
    rows = [row if len(row) > 1 else [] for row in rows]
    figures = [sum(len(cell) for cell in row[:30] if is_figure(cell)) for row in rows]
    headed = any(
        figures[at] and not figures[at - 1] and len(rows[at]) == len(rows[at - 1])
        for at in range(1, len(rows))
    )
    return headed, len(set(map(len, rows))) == 1 and bool(rows[0]), sum(figures)


def _lone_number(line: str) -> bool:
    return "\t" not in line and (is_number(line) or is_missing(line))


def _split_regular(
    content: bytes, delimiter: str, height: int, first_line: str
) -> list[pa.ChunkedArray] | None:
    """Arrow's fast parser, for a file with one row on each line and all rows equally long."""
    if delimiter == " ":
        return None
    if b'"' in content and (_count(content, b'"') % 2 or f'{delimiter} "'.encode() in content):
        return None
    threads, usual = thread_count() if len(content) > _ARROW_BLOCK else 1, pa.cpu_count()
    try:
        if threads > 1:  # Arrow has one pool for the process, as large as the machine.
            pa.set_cpu_count(threads)
        width = len(next(csv.reader([first_line], delimiter=delimiter)))
        names = [str(position) for position in range(max(width, 1))]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=threads > 1, block_size=_ARROW_BLOCK
            ),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except (ValueError, csv.Error):
        return None
    finally:
        pa.set_cpu_count(usual)
    return table.columns if table.num_rows == height else None


def _split_irregular(
    content: bytes, delimiter: str, height: int, label: str
) -> tuple[list[pa.ChunkedArray], np.ndarray]:
    """Rows of any length, padded with empty cells, and the length that each had."""
    records = _records(content, delimiter, label)
    batches: list[list[pa.Array]] = []
    widths: list[int] = []
    widest = 1
    while rows := list(islice(records, min(20_000, _BATCH_CELLS // widest))):
        widths += map(len, rows)
        widest = max(widest, *widths[-len(rows) :])
        check_size(height - 1, widest, label)
        cells = list(zip_longest(*rows, fillvalue="")) or [("",) * len(rows)]
        batches.append([pa.array(column, pa.string()) for column in cells])
    for batch in batches:
        batch += [pa.repeat("", len(batch[0]))] * (widest - len(batch))
    return [pa.chunked_array(chunks) for chunks in zip(*batches, strict=True)], np.array(widths)


def _records(content: bytes, delimiter: str, label: str) -> Iterator[list[str]]:
    ended = content if content.endswith(b"\n") else content + b"\n"
    lines = io.TextIOWrapper(io.BytesIO(ended), "utf-8")
    split = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
    for number, line in enumerate(lines, start=1):
        if len(line) > MAX_COLUMNS:
            check_size(1, line.count(delimiter) + 1, label)
        try:
            if '"' in line or delimiter == " ":
                row = next(split([line.strip(" \n") + "\n"]))
            else:
                row = line[:-1].split(delimiter)
            if row and row[-1].endswith("\n"):
                # A quoted cell goes on. Being strict here keeps a stray quote from eating rows.
                row = next(split(chain([line], lines), strict=True))
        except csv.Error:
            raise InputError(
                "a quotation mark opens a cell and is not closed",
                place=f"{label}, row {number}",
                fix="Remove it or close it",
            ) from None
        yield row
