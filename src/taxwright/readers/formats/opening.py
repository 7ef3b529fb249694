"""Tell a table's format from its content, and open it."""

import re
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from taxwright.core.errors import InputError, listing
from taxwright.readers.files import File, open_file
from taxwright.readers.formats.delimited import read_delimited
from taxwright.readers.formats.frames import frame_checksum, read_frame, read_parquet, read_stata
from taxwright.readers.formats.grid import Grid
from taxwright.readers.formats.workbook import read_sheets
from taxwright.readers.sources import FileOptions
from taxwright.readers.text import quote

_WORKBOOK = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")
_UNSUPPORTED = {
    ".pkl": "a pickle, which could run code",
    ".pickle": "a pickle, which could run code",
    ".sav": "an SPSS file",
    ".sas7bdat": "a SAS file",
    ".rds": "an R file",
    ".rdata": "an R file",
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
        fix = "Save the table as CSV, Excel, Parquet or Stata"
        raise InputError(f"this is {_UNSUPPORTED[file.suffix]}", place=file.label, fix=fix)
    if file.content.startswith(_WORKBOOK):
        grid = _best_sheet(file, options, fit)
    elif options.sheet is not None:
        raise InputError("this is not a workbook", place=file.label, fix="Remove `sheet`")
    elif file.content.startswith(b"PAR1") and b"\0" in file.content[:1000]:
        grid = read_parquet(file)
    elif _STATA.match(file.content):
        grid = read_stata(file)
    else:
        grid = read_delimited(file, options)
    grid.checksum = file.checksum
    grid.notes[:0] = file.notes
    return grid


def _best_sheet(file: File, options: FileOptions, fit: Fit) -> Grid:
    best: dict[str, Grid] = {}
    top = -1.0
    for name, grid in read_sheets(file, options.sheet):
        merit = fit(grid)
        if merit > top:
            best, top = {}, merit
        if merit == top:
            best[name] = grid
    if not best:
        raise InputError("there is nothing in it", place=file.label, fix="Check `file` and `sheet`")
    if len(best) > 1:
        raise InputError(
            f"the table could be on any of the sheets {listing(map(quote, best))}",
            place=file.label,
            fix=f'Choose one, as in sheet = "{next(iter(best))}"',
        )
    return next(iter(best.values()))
