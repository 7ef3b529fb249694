"""A result as a workbook: numbers are numbers at full precision, and text is never a formula."""

import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import accumulate, cycle
from pathlib import Path
from typing import Any

import pandas as pd

from taxwright.core.formatting import with_currency
from taxwright.report.cells import ShownColumn, shown_columns
from taxwright.report.layout import Layout, TableLayout
from taxwright.report.settings import currency_of, dotted_settings

# Past this, a sheet takes minutes to write and to open, and the CSV file serves better.
MOST_CELLS = 2_000_000
# The limits of the file format.
MOST_ROWS, MOST_COLUMNS, LONGEST_SHEET_NAME = 1_048_000, 16_384, 31
HEADING_ROW = 3
# Widths are in letters, and heights in points.
PROSE_WIDTH, NARROWEST, WIDEST = 110, 12, 60
EMPTY_WIDTH, PRINTED_WIDTH = 9, 180  # of an unused column, and the most that is fitted on one page
LINE_HEIGHT = 15
# A check's value may be a rounding error or an amount of money.
CHECK_FORMAT = "[>=0.001]#,##0.000;[<=-0.001]-#,##0.000;0.0E+00"

_LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "section": {"bold": True, "font_size": 12},
    "note": {"italic": True, "font_color": "#515b65", "text_wrap": True, "valign": "top"},
    "prose": {"text_wrap": True, "valign": "top"},
    "warning": {"text_wrap": True, "valign": "top", "bg_color": "#fdf6e6"},
    "heading": {"bold": True, "text_wrap": True, "bottom": 1, "bg_color": "#eef1f4"},
    "plain": {},
}


def write_workbook(
    path: Path, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], layout: Layout
) -> None:
    import xlsxwriter  # only now, to keep other runs quick to start

    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True}) as book:
            book.set_properties({"title": layout.title})
            writer = _Writer(book)
            writer.findings(summary, layout)
            for table in sorted(layout.tables, key=lambda t: (not t.leads, not t.shown)):
                writer.table(table, tables[table.name], currency_of(summary))
            writer.checks(layout)
            writer.scenario(summary)
    except xlsxwriter.exceptions.FileCreateError as error:
        raise OSError(str(error)) from error


def number_format(column: ShownColumn) -> str:
    if column.unit == "integer":
        return "#,##0" if (column.values.abs() > 9999).any() else "0"
    digits = "0" + "." * bool(column.decimals) + "0" * column.decimals
    if column.unit == "percent":
        return digits + "%"
    sign = with_currency("", column.currency)
    return "".join("\\" + letter for letter in sign) + "#,##" + digits


class _Writer:
    def __init__(self, book: Any) -> None:
        self.book = book
        self.look = cache(lambda name, **more: book.add_format({**_LOOKS[name], **more}))

    def sheet(self, name: str, title: str) -> Any:
        name = name.replace("_", " ").capitalize()[:LONGEST_SHEET_NAME]
        taken = {sheet.name for sheet in self.book.worksheets()}
        names = (name, *(f"{name[:-4]} {k}" for k in range(2, len(taken) + 2)))
        sheet = self.book.add_worksheet(next(each for each in names if each not in taken))
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.write_string(0, 0, title, self.look("title"))
        return sheet

    def caption(self, sheet: Any, text: str, widths: Sequence[int]) -> None:
        """Wrapped over the first columns, to about the width of a page."""
        across = [*widths, *[EMPTY_WIDTH] * (PROSE_WIDTH // EMPTY_WIDTH)]
        last = max(1, bisect(list(accumulate(across)), PROSE_WIDTH) - 1)
        sheet.set_row(1, LINE_HEIGHT * (len(text) // sum(across[: last + 1]) + 1.3))
        sheet.merge_range(1, 0, 1, last, "", self.look("note"))
        sheet.write_string(1, 0, text, self.look("note"))

    def findings(self, summary: Mapping[str, Any], layout: Layout) -> None:
        sheet = self.sheet("findings", layout.title)
        sheet.write_string(1, 0, f"Taxwright {summary['package_version']}", self.look("note"))
        sheet.set_print_scale(75)  # one column cannot be fitted to the page
        sheet.set_column(0, 0, PROSE_WIDTH)
        row = HEADING_ROW
        for title, look, sentences in (
            ("Findings", "prose", summary["findings"]),
            ("Warnings", "warning", summary["warnings"]),
            ("Assumptions and limits", "prose", layout.assumptions),
        ):
            if sentences:
                sheet.write_string(row, 0, title, self.look("section"))
                for at, sentence in enumerate(sentences, start=row + 1):
                    sheet.set_row(at, LINE_HEIGHT * (len(sentence) // PROSE_WIDTH + 1.3))
                    sheet.write_string(at, 0, sentence, self.look(look))
                row += len(sentences) + 2

    def table(self, table: TableLayout, frame: pd.DataFrame, currency: str) -> None:
        sheet, (rows, width) = self.sheet(table.name, table.title), frame.shape
        if frame.size > MOST_CELLS or rows > MOST_ROWS or width > MOST_COLUMNS:
            note = f"Its {rows:,} rows are too many for a sheet. See tables/{table.name}.csv."
            self.caption(sheet, table.caption, [])
            sheet.write_string(HEADING_ROW, 0, note, self.look("section"))
        else:
            self.columns(sheet, shown_columns(frame, table, currency), table.caption)

    def checks(self, layout: Layout) -> None:
        def numbers(heading: str, values: list[Any]) -> ShownColumn:
            return ShownColumn(heading, pd.Series(values, dtype=float), "number")

        checks = layout.checks
        columns = [
            _text("Check", [check.label for check in checks]),
            numbers("Value", [check.value for check in checks]),
            numbers("Limit", [check.limit for check in checks]),
            _text("Outcome", [check.outcome for check in checks]),
        ]
        self.columns(self.sheet("checks", "Checks"), columns, number_style=CHECK_FORMAT)

    def scenario(self, summary: Mapping[str, Any]) -> None:
        rows = dict(dotted_settings(summary["scenario"])) | {
            f"SHA-256 of {key}": entry["sha256"]
            for key, entry in summary["inputs"].items()
            if entry["sha256"]
        }
        sheet = self.sheet("scenario", "The scenario, with defaults filled in")
        self.columns(sheet, [_text("Key", list(rows)), _text("Value", list(rows.values()))])

    def columns(
        self, sheet: Any, columns: Sequence[ShownColumn], caption: str = "", number_style: str = ""
    ) -> None:
        widths = [_width(column) for column in columns]
        if caption:
            self.caption(sheet, caption, widths)
        sheet.fit_to_pages(math.ceil(sum(widths) / PRINTED_WIDTH), 0)
        sheet.repeat_rows(HEADING_ROW)
        sheet.repeat_columns(0)
        lines = [len(c.heading) / (w - 2) for c, w in zip(columns, widths, strict=True)]
        sheet.set_row(HEADING_ROW, LINE_HEIGHT * (math.ceil(max(lines, default=1)) + 0.5))
        looks = []
        for index, (column, width) in enumerate(zip(columns, widths, strict=True)):
            is_text = column.unit == "text"
            side = {"align": "left", "indent": min(index, 1)} if is_text else {"align": "right"}
            sheet.set_column(index, index, width)
            sheet.write_string(HEADING_ROW, index, column.heading, self.look("heading", **side))
            kind, cells = "prose" if width == WIDEST else "plain", column.cells or [column]
            styles = ["@" if is_text else number_style or number_format(cell) for cell in cells]
            looks.append(cycle([self.look(kind, num_format=style, **side) for style in styles]))
        sheet.freeze_panes(HEADING_ROW + 1, 1)
        rows = zip(*(column.values.tolist() for column in columns), strict=True)
        for row, values in enumerate(rows, start=HEADING_ROW + 1):
            for index, (value, look) in enumerate(zip(values, map(next, looks), strict=True)):
                if isinstance(value, str):
                    sheet.write_string(row, index, value, look)
                elif math.isfinite(value):
                    sheet.write_number(row, index, value, look)
                elif math.isinf(value):
                    sheet.write_string(row, index, "-" * (value < 0) + "∞", look)


def _text(heading: str, values: list[str]) -> ShownColumn:
    return ShownColumn(heading, pd.Series(values, dtype=object), "text")


def _width(column: ShownColumn) -> int:
    if column.unit == "text":
        longest = max(map(len, column.values), default=0)
    else:
        sizes = column.values.abs()
        largest = sizes[sizes < math.inf].max() * (100 if column.unit == "percent" else 1)
        longest = len(f"{largest:,.{column.decimals}f}") + len(column.currency) + 1
    word = max(map(len, column.heading.split()), default=0)
    return min(max(longest + 3, word + 3, len(column.heading) // 3 + 3, NARROWEST), WIDEST)
