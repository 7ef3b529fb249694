"""What the workbook library does not tell about a sheet: its extent before it is loaded, which
cells are shown as percents, and which hold an error or a formula that was never calculated."""

import io
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from html import unescape
from xml.etree import ElementTree

from taxwright.core.errors import check_limit
from taxwright.readers.files import SMALLER, File
from taxwright.readers.formats.grid import Area, check_size
from taxwright.readers.limits import MAX_SHEET_CELLS
from taxwright.readers.numerals import UNCALCULATED, is_fault

Place = tuple[int, int]  # row and column, counted from zero

_BUILT_IN_PERCENTS = {"9", "10"}
# Quoted or escaped text, a color or locale, and the padding that `_` and `*` ask for.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_XLSX_CELL = re.compile(
    rb'<(?:\w+:)?c(?=[^<>]*? r="([A-Z]{1,3})([0-9]+)")(?:(?=[^<>]*? s="([0-9]+)"))?( [^<>/]*)>'
    rb"(\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[^<>]*>))?(?:\s*<(?:\w+:)?v\b[^<>/]*>([^<]*))?"
)
_ODS_TAG = re.compile(
    rb"<table:(table|table-row|(?:covered-)?table-cell)((?: [^<>]*)?)/?>(?:\s*<text:p>([^<]*))?"
)
_ODS_NAME = re.compile(rb'table:name="([^"]*)"')
_ODS_COUNTS = re.compile(rb'number-(\w+-\w+)="([0-9]+)"')


@dataclass
class Marks:
    """`faults` replace their cells' values. `stale` columns hold formulas that may be outdated."""

    percents: set[Place] = field(default_factory=set)
    faults: dict[Place, str] = field(default_factory=dict)
    stale: set[int] = field(default_factory=set)
    merged: list[Area] = field(default_factory=list)


def _shows_percent(number_format: str) -> bool:
    return "%" in _LITERAL.sub("", number_format)


def _error(text: bytes | None) -> str:
    name = (text or b"").decode(errors="replace")
    return name if is_fault(name) else "#VALUE!"


def inspect_xlsx(file: File, sheet: str, label: str) -> Marks:
    """Refuse a sheet that is too large, and return its marks."""
    marks = Marks()
    with zipfile.ZipFile(io.BytesIO(file.content)) as package:
        part = _sheet_part(package, sheet)
        if part is None:
            return marks
        styles, xml = _percent_styles(package), package.read(part)
        outdated = _awaits_calculation(package)
    check_limit("cells", xml.count(b"</c>"), MAX_SHEET_CELLS, fix=SMALLER, place=label)
    formulas: dict[int, dict[int, bytes]] = defaultdict(dict)
    height = width = 0
    for cell in _XLSX_CELL.finditer(xml):
        letters, digits, style, attributes, formula, value = cell.groups()
        row, column = int(digits) - 1, _column_number(letters) - 1
        height, width = max(height, row + 1), max(width, column + 1)
        if style in styles:
            marks.percents.add((row, column))
        if b' t="e"' in attributes:
            marks.faults[row, column] = _error(value)
        elif formula and (value is None or (not value and b' t="str"' not in attributes)):
            marks.faults[row, column] = UNCALCULATED
        elif formula and outdated:
            formulas[column][row] = value
    check_size(height, width, label, MAX_SHEET_CELLS)
    for column, saved in formulas.items():
        # Programs that write formulas and cannot calculate them save 0 for each.
        if set(saved.values()) <= {b"0", b""}:
            marks.faults |= {(row, column): UNCALCULATED for row in saved}
        else:
            marks.stale.add(column)
    return marks


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _elements(package: zipfile.ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    if part not in package.namelist():
        return []
    return ElementTree.fromstring(package.read(part)).findall(path)


def _awaits_calculation(package: zipfile.ZipFile) -> bool:
    return any(
        settings.get("fullCalcOnLoad") in ("1", "true")
        or settings.get("calcCompleted") in ("0", "false")
        or (settings.get("calcMode") == "manual" and settings.get("calcOnSave") in ("0", "false"))
        for settings in _elements(package, "xl/workbook.xml", "{*}calcPr")
    )


def _sheet_part(package: zipfile.ZipFile, sheet: str) -> str | None:
    links = _elements(package, "xl/_rels/workbook.xml.rels", "{*}Relationship")
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for entry in _elements(package, "xl/workbook.xml", "{*}sheets/{*}sheet"):
        if entry.get("name") == sheet:
            link = next(value for key, value in entry.items() if key.endswith("}id"))
            part = "xl/" + targets[link].removeprefix("/").removeprefix("xl/")
            return part if part in package.namelist() else None
    return None


def _percent_styles(package: zipfile.ZipFile) -> set[bytes]:
    formats = _BUILT_IN_PERCENTS | {
        entry.get("numFmtId", "")
        for entry in _elements(package, "xl/styles.xml", "{*}numFmts/{*}numFmt")
        if _shows_percent(entry.get("formatCode", ""))
    }
    styles = enumerate(_elements(package, "xl/styles.xml", "{*}cellXfs/{*}xf"))
    return {b"%d" % number for number, style in styles if style.get("numFmtId") in formats}


def inspect_all(file: File) -> dict[str, Marks]:
    """The marks of every sheet of an .xls or .ods file, since opening one loads them all."""
    if not file.content.startswith(b"PK"):
        return _inspect_xls(file)
    with zipfile.ZipFile(io.BytesIO(file.content)) as package:
        if "content.xml" not in package.namelist():
            return {}
        return _inspect_ods(package.read("content.xml"), file.label)


def _inspect_xls(file: File) -> dict[str, Marks]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=file.content,
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    )
    formats = {key for key, f in book.format_map.items() if _shows_percent(f.format_str or "")}
    styles = {number for number, style in enumerate(book.xf_list) if style.format_key in formats}
    # A formula that was never calculated is stored as one whose result is empty text.
    empty_results = b"\x03\0\0\0\0\0\xff\xff" in file.content
    sheets = {}
    for sheet in book.sheets():
        marks = sheets[sheet.name] = Marks()
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.faults[row, column] = xlrd.error_text_from_code.get(cell.value, "#VALUE!")
                elif cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in styles:
                    marks.percents.add((row, column))
                elif empty_results and cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
                    marks.stale.add(column)
    return sheets


def _inspect_ods(xml: bytes, label: str) -> dict[str, Marks]:
    filled = xml.count(b"office:value-type=")
    check_limit("cells", filled, MAX_SHEET_CELLS, fix=SMALLER, place=label)
    sheets: dict[str, Marks] = {}
    marks, rows, columns, width = Marks(), range(0), range(0), 0
    for tag in _ODS_TAG.finditer(xml):
        kind, attributes, text = tag.groups()
        counts = {name: int(count) for name, count in _ODS_COUNTS.findall(attributes)}
        if kind == b"table":
            name = _ODS_NAME.search(attributes)
            marks = sheets.setdefault(unescape(name[1].decode()) if name else "", Marks())
            rows, width = range(0), 0
            continue
        if kind == b"table-row":
            rows, columns = range(rows.stop, rows.stop + counts.get(b"rows-repeated", 1)), range(0)
            continue
        columns = range(columns.stop, columns.stop + counts.get(b"columns-repeated", 1))
        typed, formula = b"office:value-type=" in attributes, b"table:formula=" in attributes
        if not (typed or formula):
            continue
        width = max(width, columns.stop)
        if rows.stop * width > MAX_SHEET_CELLS:
            check_size(rows.stop, width, label, MAX_SHEET_CELLS)
        places = ((row, column) for row in rows for column in columns)
        if b'value-type="error"' in attributes or (formula and (text or b"").startswith(b"#")):
            marks.faults |= dict.fromkeys(places, _error(text))
        elif not typed and tag[0].endswith(b"/>"):
            marks.faults |= dict.fromkeys(places, UNCALCULATED)
        elif b'office:value-type="percentage"' in attributes:
            marks.percents.update(places)
        down, across = counts.get(b"rows-spanned", 1), counts.get(b"columns-spanned", 1)
        if down * across > 1:
            top, left = rows.start, columns.start
            marks.merged.append(Area(range(top, top + down), range(left, left + across)))
    return sheets
