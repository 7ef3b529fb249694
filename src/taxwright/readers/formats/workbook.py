"""A sheet of an Excel or OpenDocument workbook."""

import io
from collections.abc import Iterator
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.readers.files import File, decoding
from taxwright.readers.formats.grid import Grid, Percent, RawColumn, check_size
from taxwright.readers.formats.sheet_xml import inspect_ods, inspect_xlsx
from taxwright.readers.limits import MAX_SHEET_CELLS
from taxwright.readers.text import fold, quote


def read_sheets(file: File, sheet: str | int | None) -> Iterator[tuple[str, Grid]]:
    """The chosen sheet, or else every visible sheet that holds something."""
    with decoding("workbook", file.label):
        ods_percents = inspect_ods(file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        sheets = [entry for entry in book.sheets_metadata if entry.typ == SheetTypeEnum.WorkSheet]
    names = [entry.name for entry in sheets]
    visible = [entry.name for entry in sheets if entry.visible == SheetVisibleEnum.Visible]
    for name in visible if sheet is None else [_choose(names, sheet, file.label)]:
        label = f"{file.label}, sheet {quote(name)}" if len(names) > 1 else file.label
        with decoding("workbook", label):
            percents = ods_percents.get(name) or inspect_xlsx(file, name, label)
            cells = book.get_sheet_by_name(name)
            last_row, last_column = cells.end or (0, 0)
            check_size(last_row + 1, last_column + 1, label, MAX_SHEET_CELLS)
            rows: list[list[Any]] = cells.to_python(skip_empty_area=False)
            for row, column in percents:
                if (
                    row < len(rows)
                    and column < len(rows[row])
                    and type(rows[row][column]) in (int, float)
                ):
                    rows[row][column] = Percent(rows[row][column])
        if rows:
            columns = [RawColumn.of(column) for column in zip(*rows, strict=True)]
            others = listing(quote(other) for other in names if other != name)
            note = f"Read sheet {quote(name)}" + (f", and not {others}." if others else ".")
            yield name, Grid(columns, label, notes=[note])


def _choose(names: list[str], sheet: str | int, label: str) -> str:
    for spelling in (str, fold):
        for name in names:
            if spelling(name) == spelling(sheet):
                return name
    numbered = {str(number): name for number, name in enumerate(names, start=1)}
    if str(sheet) in numbered:
        return numbered[str(sheet)]
    raise InputError(f"there is no sheet {quote(sheet)}", place=label, fix=suggestion(sheet, names))
