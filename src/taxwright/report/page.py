"""The report: one HTML page that needs no network and no other file."""

import base64
import math
import re
from collections.abc import Mapping
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from taxwright.core.formatting import number, percent
from taxwright.report.layout import Layout, TableLayout
from taxwright.report.settings import dotted_settings

MOST_ROWS = 120
PREVIEW_ROWS = 12
MOST_COLUMNS = 60

# XML forbids these, and one in a user's label would blank the whole image.
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def render(
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    layout: Layout,
    images: Mapping[str, str],
) -> str:
    """The page, given each chart as SVG text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("taxwright.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    return environment.get_template("page.html").render(
        summary=summary,
        layout=layout,
        images={
            name: base64.b64encode(_CONTROLS.sub(" ", svg).encode()).decode()
            for name, svg in images.items()
        },
        cells={table.name: _cells(tables[table.name], table) for table in layout.tables},
        scenario=list(dotted_settings(summary["scenario"])),
    )


def _cells(frame: pd.DataFrame, table: TableLayout) -> list[tuple[str, list[str]]]:
    if not table.shown:
        return []
    rows = len(frame) if table.leads or len(frame) <= MOST_ROWS else PREVIEW_ROWS
    shown = frame.iloc[:rows, :MOST_COLUMNS]
    return [(name, _column(shown[name], name, table)) for name in table.columns if name in shown]


def _column(values: pd.Series, name: str, table: TableLayout) -> list[str]:
    kind = table.columns[name]
    if kind == "boolean":
        return ["yes" if value else "no" for value in values]
    if kind != "number":
        return [f"{v:,}" if kind == "integer" and abs(v) > 9999 else str(v) for v in values]
    if name in table.percent:
        largest = np.abs(values[np.isfinite(values)]).max()
        decimals = 3 if 0 < largest < 0.02 else 2
        return ["–" if math.isnan(value) else percent(value, decimals) for value in values]
    return ["–" if math.isnan(value) else number(value, table.digits) for value in values]
