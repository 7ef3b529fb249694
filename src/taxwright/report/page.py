"""The report: one HTML page that needs no network and no other file."""

import base64
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import cycle
from typing import Any

import jinja2
import pandas as pd

from taxwright.core.formatting import counted, number
from taxwright.report.cells import ShownColumn, preview, shown_columns
from taxwright.report.layout import Layout, TableLayout
from taxwright.report.settings import currency_of, dotted_settings

_MARKED = re.compile(r"`([\w.\[\]]+(?: = [^`]+)?)`|(?<=10)(⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)")
_LOWERED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "−0123456789")


def render(
    summary: Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame],
    layout: Layout,
    images: Iterable[bytes],
) -> str:
    """The page, given each chart as SVG, in order. Those are asked for last, to give them time."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("taxwright.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "counted": counted, "parts": _parts}
    template = environment.get_template("page.html")
    cells = {t.name: _cells(tables[t.name], t, currency_of(summary)) for t in layout.tables}
    drawn = zip(layout.charts, images, strict=True)
    return template.render(
        summary=summary,
        layout=layout,
        images={chart.name: base64.b64encode(svg).decode() for chart, svg in drawn},
        cells=cells,
        scenario=list(dotted_settings(summary["scenario"])),
    )


def _cells(frame: pd.DataFrame, table: TableLayout, currency: str) -> list[ShownColumn]:
    return shown_columns(preview(frame, table), table, currency) if table.shown else []


def _parts(text: str) -> Iterator[tuple[str, str]]:
    """A text in pieces, each with its tag: keys between backticks, and powers of ten."""
    for tag, part in zip(cycle(("", "code", "sup")), _MARKED.split(text)):
        if part:
            yield tag, part.translate(_LOWERED) if tag == "sup" else part
