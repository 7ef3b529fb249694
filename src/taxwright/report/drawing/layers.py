"""Each kind of layer, put on a pair of axes."""

import textwrap
from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.contour import ContourSet
from matplotlib.lines import Line2D

from taxwright.core.formatting import shortened
from taxwright.report.charts import Bars, Contours, Format, Heatmap, Line, Panel, Points, Rule, Span
from taxwright.report.drawing.style import MARKERS, Ticks, tick_text
from taxwright.report.palette import DASHES, GREY, PALETTE

LONGEST_NAME = 40  # of a category, in letters
_CONTOUR_NUMBER: dict[str, Any] = {
    "bbox": {"facecolor": "white", "edgecolor": "none", "pad": 0.8},
    "color": PALETTE[0],
    "fontsize": 7.5,
    "ha": "center",
    "va": "center",
}


class Legend:
    """One chart's labels, each with its colour and the mark that stands for it."""

    def __init__(self) -> None:
        self.slots: dict[str, int] = {}
        self.marks: dict[str, Any] = {}

    def slot(self, layer: Line | Points | Bars) -> int:
        if layer.color is not None:
            return layer.color
        return self.slots.setdefault(layer.label, len(self.slots)) if layer.label else 0

    def add(self, label: str, mark: Any) -> None:
        if label:
            self.marks.setdefault(label, mark)


def draw_layers(axes: Axes, panel: Panel, legend: Legend, width: float) -> None:
    """Draw a panel that is `width` inches wide."""
    if bars := [layer for layer in panel.layers if isinstance(layer, Bars)]:
        _bars(axes, bars, panel.stacked, legend)
        _categories(axes, bars[0].categories, width)
    for layer in panel.layers:
        match layer:
            case Line():
                legend.add(layer.label, _line(axes, layer, legend.slot(layer)))
            case Points():
                legend.add(layer.label, _points(axes, layer, legend.slot(layer)))
            case Rule():
                across = axes.axvline if layer.axis == "x" else axes.axhline
                style = ":" if layer.label else "-"
                legend.add(layer.label, across(layer.value, color="#444444", lw=0.9, ls=style))
            case Span():
                shade = axes.axvspan(layer.start, layer.end, color=GREY, alpha=0.18, lw=0)
                legend.add(layer.label, shade)
            case Contours():
                _contours(axes, layer, legend)
            case Heatmap():
                _heatmap(axes, layer, width)


def number_contours(axes: Axes) -> None:
    """Write each level on its line, once the axes are final: clear of the edges and the others."""
    to_panel = axes.transData + axes.transAxes.inverted()
    taken = np.full((1, 2), np.inf)
    for drawn in axes.collections:
        if not isinstance(drawn, ContourSet) or drawn.filled:
            continue
        for level, path in zip(np.asarray(drawn.levels), drawn.get_paths(), strict=True):
            spots = to_panel.transform(path.vertices)
            spots = spots[(np.abs(spots - 0.5) < (0.41, 0.45)).all(axis=1)]
            spots = spots[(np.abs(spots[:, None] - taken) > (0.17, 0.06)).any(axis=2).all(axis=1)]
            if len(spots):
                spot = spots[len(spots) // 2]
                taken = np.vstack([taken, spot])
                text = tick_text(level, cast(Format, drawn.get_gid()), 4)
                axes.text(spot[0], spot[1], text, transform=axes.transAxes, **_CONTOUR_NUMBER)


def _array(values: Any) -> Any:
    return np.array(values, dtype=float)


def _color(slot: int) -> str:
    return GREY if slot < 0 else PALETTE[slot % len(PALETTE)]


def _line(axes: Axes, line: Line, slot: int) -> Any:
    return axes.plot(
        _array(line.x),
        _array(line.y),
        color=_color(slot),
        linestyle="--" if line.dashed else DASHES[max(slot, 0) // len(PALETTE) % len(DASHES)],
        drawstyle="steps-post" if line.steps else "default",
        marker="o" if np.size(line.x) == 1 else "",
    )[0]


def _points(axes: Axes, points: Points, slot: int) -> Any:
    marker = MARKERS[sum(divmod(max(slot, 0), len(PALETTE))) % len(MARKERS)]
    look: dict[str, Any] = (
        {"marker": "o", "ms": 2, "alpha": 0.4, "mew": 0, "zorder": 1.5}
        if points.faint
        else {"marker": marker, "ms": 5.5, "mec": "white", "mew": 0.5}
    )
    return axes.plot(_array(points.x), _array(points.y), ls="", color=_color(slot), **look)[0]


def _bars(axes: Axes, layers: Sequence[Bars], stacked: bool, legend: Legend) -> None:
    places = np.arange(len(layers[0].categories))
    width = 0.8 if stacked else 0.8 / len(layers)
    above, below = np.zeros((2, len(places)))
    for index, bars in enumerate(layers):
        heights = _array(bars.y)
        drawn = axes.bar(
            places if stacked else places - 0.4 + width * (index + 0.5),
            heights,
            width,
            bottom=np.where(heights < 0, below, above) if stacked else None,
            yerr=None if bars.errors is None else _array(bars.errors),
            color=_color(legend.slot(bars)),
            error_kw={"lw": 0.8},
        )
        legend.add(bars.label, drawn)
        above, below = above + np.fmax(heights, 0), below + np.fmin(heights, 0)
    axes.axhline(0, color="#444444", lw=0.8)
    axes.grid(False, axis="x")


def _categories(axes: Axes, names: Sequence[str], width: float) -> None:
    """Label the x axis upright where the words fit, and slanted where they do not."""
    every = int(np.ceil(len(names) / (5 * width)))
    shown = [shortened(name, LONGEST_NAME) for name in names[::every]]
    places = range(0, len(names), every)
    room = int(13 * (width - 0.8) / len(shown))
    if max(len(word) for name in shown for word in [*name.split(), ""]) <= max(room, 2):
        axes.set_xticks(places, [textwrap.fill(name, max(room, 2)) for name in shown])
    else:
        axes.set_xticks(places, shown, rotation=40, ha="right", rotation_mode="anchor")


def _contours(axes: Axes, layer: Contours, legend: Legend) -> None:
    x, y, z = _array(layer.x), _array(layer.y), np.ma.masked_invalid(_array(layer.z))
    if min(z.shape) < 2 or z.count() == 0 or z.min() == z.max():
        return
    levels = 9 if layer.levels is None else np.unique(_array(layer.levels))
    if not layer.filled:
        drawn = axes.contour(x, y, z, levels, colors=PALETTE[0], linewidths=1, linestyles="-")
        drawn.set_gid(layer.format)
        legend.add(layer.label, Line2D([], [], color=PALETTE[0], lw=1))
        return
    colors: dict[str, Any] = {"cmap": "viridis"}
    if layer.centre is not None:
        ends = (z.min(), z.max()) if layer.levels is None else layer.levels
        reach = np.abs(np.subtract(ends, layer.centre)).max()
        norm = TwoSlopeNorm(layer.centre, layer.centre - reach, layer.centre + reach)
        colors = {"cmap": "RdBu", "norm": norm}
    extend: Any = "neither" if layer.levels is None else "both"
    _colour_bar(axes, axes.contourf(x, y, z, levels, extend=extend, **colors), layer)


def _heatmap(axes: Axes, layer: Heatmap, width: float) -> None:
    z = _array(layer.z)
    cells = axes.pcolormesh(np.arange(z.shape[1]), np.arange(z.shape[0]), z, cmap="Blues")
    _categories(axes, layer.columns, width - 1.5)
    every = int(np.ceil(len(layer.rows) / 20))
    names = [shortened(name, LONGEST_NAME) for name in layer.rows[::every]]
    axes.set_yticks(range(0, len(layer.rows), every), names)
    axes.invert_yaxis()
    _colour_bar(axes, cells, layer)


def _colour_bar(axes: Axes, drawn: Any, layer: Contours | Heatmap) -> None:
    axes.grid(False)
    label = textwrap.fill(layer.label, 34)
    bar = axes.figure.colorbar(drawn, ax=axes, label=label, format=Ticks(layer.format))
    bar.outline.set_visible(False)
