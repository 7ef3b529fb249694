"""Tell a table's format from its content, and open it."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd

from taxwright.core.errors import InputError, listing
from taxwright.readers.files import File, open_file
from taxwright.readers.formats.delimited import read_delimited
from taxwright.readers.formats.frames import frame_checksum, read_frame, read_parquet
from taxwright.readers.formats.grid import Grid
from taxwright.readers.formats.statistical import read_r, read_spss_or_sas, read_stata
from taxwright.readers.formats.workbook import read_sheets
from taxwright.readers.sources import FileOptions
from taxwright.readers.text import quote

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")
_R = re.compile(
    rb"(?:RD[XAB][23]\n)[XAB]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0"
    rb"|A\r?\n[23]\r?\n[0-9]{6}\r?\n"
)
_SPSS_AND_SAS = {
    "sav": re.compile(rb"\$FL[23]"),
    "por": re.compile(rb"(?s).{40}ASCII SPSS PORT FILE|.{400,500}SPSSPORT"),
    "sas7bdat": re.compile(rb"\0{12}\xc2\xea\x81\x60"),
    "xport": re.compile(rb"HEADER RECORD\*{7}LIB"),
}
_UNSUPPORTED = {
    ".pkl": "a pickle, which could run code",
    ".pickle": "a pickle, which could run code",
    ".mat": "a MATLAB file",
    ".pdf": "a PDF",
    ".json": "a JSON file",
}

# Says how well a sheet suits its reader, to choose among the sheets of a workbook.
Fit = Callable[[Grid], float]


def open_grid(options: FileOptions, folder: Path, label: str | None, fit: Fit) -> Grid:
    if isinstance(options.file, pd.DataFrame):
        grid = read_frame(options.file, label or "the DataFrame")
        grid.checksum = frame_checksum(grid)
        return grid
    return file_grid(open_file(options.file, Path(folder)), options, fit)


def file_grid(file: File, options: FileOptions, fit: Fit) -> Grid:
    if file.suffix in _UNSUPPORTED:
        fix = "Save the table as CSV, Excel or Parquet"
        raise InputError(f"this is {_UNSUPPORTED[file.suffix]}", place=file.label, fix=fix)
    package = next((n for n, start in _SPSS_AND_SAS.items() if start.match(file.content)), None)
    if file.content.startswith(_WORKBOOK):
        grid = _best(read_sheets(file, options.sheet), file, fit, "sheets")
    elif _R.match(file.content):
        grid = _best(read_r(file, options.sheet), file, fit, "data frames")
    elif options.sheet is not None:
        raise InputError("this is not a workbook", place=file.label, fix="Remove `sheet`")
    elif file.content.startswith(b"PAR1") and b"\0" in file.content[:1000]:
        grid = read_parquet(file)
    elif _STATA.match(file.content):
        grid = read_stata(file)
    elif package:
        grid = read_spss_or_sas(file, package)
    else:
        grid = read_delimited(file, options)
    grid.checksum = file.checksum
    grid.notes[:0] = file.notes
    return grid


def _best(grids: Iterable[tuple[str, Grid]], file: File, fit: Fit, kind: str) -> Grid:
    best: dict[str, Grid] = {}
    top = -1.0
    for name, grid in grids:
        merit = fit(grid)
        if merit > top:
            best, top = {}, merit
        if merit == top:
            best[name] = grid
    if not best:
        problem = "there is nothing in it" if kind == "sheets" else "it holds no data frame"
        raise InputError(problem, place=file.label, fix="Check `file` and `sheet`")
    if len(best) > 1:
        raise InputError(
            f"the table could be on any of the {kind} {listing(map(quote, best))}",
            place=file.label,
            fix=f'Choose one, as in sheet = "{next(iter(best))}"',
        )
    return next(iter(best.values()))
