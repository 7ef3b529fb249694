"""Two things that the workbook library does not tell: a sheet's extent before it is loaded, and
which cells are shown as percents."""

import io
import re
import zipfile
from functools import cache
from html import unescape
from xml.etree import ElementTree

from taxwright.core.errors import check_limit
from taxwright.readers.files import SMALLER, File
from taxwright.readers.formats.grid import check_size
from taxwright.readers.limits import MAX_SHEET_CELLS

# (row, column), counted from zero
Places = set[tuple[int, int]]

_BUILT_IN_PERCENTS = {"9", "10"}
_LITERAL = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]')
_XLSX_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})([0-9]+)"(?: s="([0-9]+)")?[^<>/]*>')
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)((?: [^<>]*)?)/?>")
_ODS_REPEATS = re.compile(rb'-repeated="([0-9]+)"')
_ODS_NAME = re.compile(rb'table:name="([^"]*)"')


def inspect_xlsx(file: File, sheet: str, label: str) -> Places:
    """Refuse a sheet that is too large, and return its percent cells."""
    if not file.content.startswith(b"PK"):
        return set()
    with zipfile.ZipFile(io.BytesIO(file.content)) as package:
        part = _sheet_part(package, sheet)
        if part is None:
            return set()
        styles, xml = _percent_styles(package), package.read(part)
    check_limit("cells", xml.count(b"</c>"), MAX_SHEET_CELLS, fix=SMALLER, place=label)
    percents, height, width = set(), 0, 0
    for cell in _XLSX_CELL.finditer(xml):
        row, column = int(cell[2]), _column_number(cell[1])
        height, width = max(height, row), max(width, column)
        if cell[3] in styles:
            percents.add((row - 1, column - 1))
    check_size(height, width, label, MAX_SHEET_CELLS)
    return percents


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _elements(package: zipfile.ZipFile, part: str, path: str) -> list[ElementTree.Element]:
    if part not in package.namelist():
        return []
    return ElementTree.fromstring(package.read(part)).findall(path)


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
        if "%" in _LITERAL.sub("", entry.get("formatCode", ""))
    }
    styles = enumerate(_elements(package, "xl/styles.xml", "{*}cellXfs/{*}xf"))
    return {b"%d" % number for number, style in styles if style.get("numFmtId") in formats}


def inspect_ods(file: File) -> dict[str, Places]:
    """The same for every sheet at once, since opening such a workbook loads them all."""
    if not file.content.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(file.content)) as package:
        if "content.xml" not in package.namelist():
            return {}
        xml = package.read("content.xml")
    filled = xml.count(b"office:value-type=")
    check_limit("cells", filled, MAX_SHEET_CELLS, fix=SMALLER, place=file.label)
    sheets: dict[str, Places] = {}
    percents: Places = set()
    rows, column, width = range(0), 0, 0
    for tag in _ODS_TAG.finditer(xml):
        kind, attributes = tag.groups()
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        if kind == b"table":
            name = _ODS_NAME.search(attributes)
            percents = sheets.setdefault(unescape(name[1].decode()) if name else "", set())
            rows, width = range(0), 0
        elif kind == b"table-row":
            rows, column = range(rows.stop, rows.stop + repeats), 0
        else:
            column += repeats
            if b"office:value-type=" in attributes:
                width = max(width, column)
                if rows.stop * width > MAX_SHEET_CELLS:
                    check_size(rows.stop, width, file.label, MAX_SHEET_CELLS)
            if b'office:value-type="percentage"' in attributes:
                percents |= {(row, at) for row in rows for at in range(column - repeats, column)}
    return sheets
