"""A sheet of an Excel or OpenDocument workbook."""

import io
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.readers.files import File, decoding
from taxwright.readers.formats.grid import Area, Grid, Percent, RawColumn, check_size
from taxwright.readers.formats.marks import Marks, inspect_all, inspect_xlsx
from taxwright.readers.limits import MAX_SHEET_CELLS
from taxwright.readers.text import fold, quote


def read_sheets(file: File, sheet: str | int | None) -> Iterator[tuple[str, Grid]]:
    """The chosen sheet, or else every visible sheet that holds something."""
    with decoding("workbook", file.label):
        known = inspect_all(file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    names = [entry.name for entry in sheets]
    visible = [entry.name for entry in sheets if entry.visible == SheetVisibleEnum.Visible]
    for name in visible if sheet is None else [choose_sheet(names, sheet, file.label)]:
        label = f"{file.label}, sheet {quote(name)}" if len(names) > 1 else file.label
        with decoding("workbook", label):
            marks = known[name] if name in known else inspect_xlsx(file, name, label)
            cells = book.get_sheet_by_name(name)
            last_row, last_column = cells.end or (0, 0)
            check_size(last_row + 1, last_column + 1, label, MAX_SHEET_CELLS)
            rows = _marked(cells.to_python(skip_empty_area=False), marks)
            merged = marks.merged or [
                Area(range(top, bottom + 1), range(left, right + 1))
                for (top, left), (bottom, right) in cells.merged_cell_ranges or ()
            ]
        if rows:
            columns = [RawColumn.of(column) for column in zip_longest(*rows, fillvalue="")]
            others = listing(quote(other) for other in names if other != name)
            note = f"Read sheet {quote(name)}" + (f", and not {others}." if others else ".")
            yield name, Grid(columns, label, notes=[note], merged=merged, stale=marks.stale)


def _marked(rows: list[list[Any]], marks: Marks) -> list[list[Any]]:
    for row, column in marks.percents:
        if row < len(rows) and column < len(rows[row]) and type(rows[row][column]) in (int, float):
            rows[row][column] = Percent(rows[row][column])
    for (row, column), fault in marks.faults.items():
        rows += [[] for _ in range(len(rows), row + 1)]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = fault
    return rows


def choose_sheet(names: list[str], sheet: str | int, label: str) -> str:
    for spelling in (str, fold):
        for name in names:
            if spelling(name) == spelling(sheet):
                return name
    numbered = {str(number): name for number, name in enumerate(names, start=1)}
    if str(sheet) in numbered:
        return numbered[str(sheet)]
    raise InputError(f"there is no sheet {quote(sheet)}", place=label, fix=suggestion(sheet, names))
