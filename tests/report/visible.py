"""What a reader sees of a result, in its page, its figures and its exported tables."""

import html
import re

from taxwright.report import currency_of, layout_of, preview, shown_columns
from taxwright.report.page import render

_JARGON = re.compile(r"\w*_\w+|\b(?:ev|cv|sd|se|mvpf|nan)\b|\d[eE][-+]\d+|currency\sunits|`")
# The account of the inputs quotes the names of files and of their columns.
_HIDDEN = re.compile(r'<(style|code)>.*?</\1>|<section id="inputs">.*?</section>', re.DOTALL)


def tables(result):
    """Each table's headings, with the texts under them."""
    currency = currency_of(result.summary)
    return {
        table.name: {
            column.heading: column.texts
            for column in shown_columns(preview(result.tables[table.name], table), table, currency)
        }
        for table in layout_of(result).tables
    }


def page(result):
    layout = layout_of(result)
    markup = render(result.summary, result.tables, layout, [b""] * len(layout.charts))
    return html.unescape(re.sub(r"<[^>]*>", " ", _HIDDEN.sub(" ", markup)))


def figure_texts(result):
    for chart in layout_of(result).charts:
        for panel in chart.panels:
            yield from (panel.title, panel.x.label, panel.y.label)
            for layer in panel.layers:
                yield layer.label
                for names in ("categories", "rows", "columns"):
                    yield from getattr(layer, names, ())


def jargon(result):
    """Field names, e-notation and the like that are visible, and columns that have no words."""
    cells = [
        text
        for columns in tables(result).values()
        for heading, texts in columns.items()
        for text in (heading, *texts)
    ]
    found = set(_JARGON.findall(" ".join([page(result), *figure_texts(result), *cells])))
    for table in layout_of(result).tables:
        found |= {f"{table.name}.{name}" for name in table.columns if name not in table.words}
    return found
