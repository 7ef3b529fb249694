"""Charts as Matplotlib figures, and as PDF, PNG and SVG files."""

import io
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from taxwright.core.formatting import shortened
from taxwright.report.charts import Bars, Chart, Contours, Heatmap, Panel
from taxwright.report.drawing.fonts import FAMILY, common_family
from taxwright.report.drawing.layers import Legend, draw_layers, number_contours
from taxwright.report.drawing.style import SETTINGS, set_ticks

LETTERS_PER_INCH = 13
LEGEND_LINE = 0.2
LONGEST_LEGEND = 60
DOTS_PER_INCH = 300  # what journals ask of a picture

# XML forbids these, and one in a user's label would blank the whole image.
_CONTROLS = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        # The page uses the browser's fonts, so a script that this font lacks is readable there.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def draw(chart: Chart) -> Figure:
    """The chart as a figure about as wide as a printed page."""
    with _styled():
        return _figure(chart)


def _figure(chart: Chart) -> Figure:
    count = len(chart.panels)
    columns = 3 if count == 3 and not any(map(_has_colour_bar, chart.panels)) else min(count, 2)
    rows = math.ceil(count / columns)
    width, height = {1: (6.4, 3.7), 2: (3.9, 2.9), 3: (3.0, 2.9)}[columns]
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    legend = Legend()
    for index, panel in enumerate(chart.panels, start=1):
        axes = figure.add_subplot(rows, columns, index)
        draw_layers(axes, panel, legend, width)
        _label_axes(axes, panel, width - _has_colour_bar(panel), height)
        number_contours(axes)
    _add_legend(figure, legend)
    return figure


def export(chart: Chart, kinds: Sequence[str]) -> dict[str, bytes]:
    """The content of the chart's file of each kind: "pdf", "png" or "svg"."""
    files = {kind: io.BytesIO() for kind in kinds}
    with _styled(), matplotlib.rc_context({"font.family": [*common_family(), "sans-serif"]}):
        figure = _figure(chart)
        # Laying out once spares each format an extra pass over the whole drawing.
        layout = figure.get_layout_engine()
        assert layout is not None
        layout.execute(figure)
        figure.set_layout_engine(None)
        for kind, file in files.items():
            undated = ("Date", "Creator", "Type") if kind == "svg" else ("CreationDate",)
            metadata = {"Title": chart.title, **dict.fromkeys(undated)}
            figure.savefig(file, format=kind, metadata=metadata, dpi=DOTS_PER_INCH)
    contents = {kind: file.getvalue() for kind, file in files.items()}
    if "svg" in contents:  # its text is set in the reader's own fonts
        text = contents["svg"].decode().replace(f"'{FAMILY}', ", "")
        contents["svg"] = _CONTROLS.sub(" ", text).encode()
    return contents


def _has_colour_bar(panel: Panel) -> bool:
    return any(
        isinstance(layer, Heatmap) or (isinstance(layer, Contours) and layer.filled)
        for layer in panel.layers
    )


def _label_axes(axes: Axes, panel: Panel, width: float, height: float) -> None:
    axes.set_title(textwrap.fill(panel.title, int(10 * (width - 0.5))))
    axes.set_xlabel(textwrap.fill(panel.x.label, int(LETTERS_PER_INCH * (width - 0.5))))
    axes.set_ylabel(textwrap.fill(panel.y.label, int(LETTERS_PER_INCH * (height - 0.6))))
    kinds = {type(layer) for layer in panel.layers}
    if Heatmap in kinds:
        return
    axes.set_yscale("log" if panel.y.log else "linear")
    axes.set_ylim(*panel.y.limits)
    set_ticks(axes.yaxis, panel.y.format, panel.y.log, most=7)
    if Bars not in kinds:
        axes.set_xscale("log" if panel.x.log else "linear")
        axes.set_xlim(*panel.x.limits)
        long_numbers = max(map(abs, axes.get_xlim())) >= 1e4 or panel.x.log
        most = round(width * (1.25 if long_numbers else 1.7))
        set_ticks(axes.xaxis, panel.x.format, panel.x.log, most=max(most, 4))


def _add_legend(figure: Figure, legend: Legend) -> None:
    """One legend under the panels, where it can hide nothing; the figure grows to hold it."""
    entries = list(legend.marks.items())[:LONGEST_LEGEND]
    if not entries:
        return
    labels = [shortened(label, 70) for label, _ in entries]
    width, height = figure.get_size_inches()
    fitting = max(int(width / (0.65 + max(map(len, labels)) / 15)), 1)
    rows = math.ceil(len(labels) / fitting)
    marks = [mark for _, mark in entries]
    figure.legend(marks, labels, loc="outside lower center", ncols=math.ceil(len(labels) / rows))
    figure.set_size_inches(width, height + LEGEND_LINE * rows)
