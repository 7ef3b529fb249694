"""The same chart of several results, laid over one another."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import zip_longest

from taxwright.report.charts import Axis, Bars, Chart, Layer, Line, Panel, Points, Rule, Span
from taxwright.report.palette import PALETTE


def overlay(charts: Sequence[Chart], names: Sequence[str]) -> Chart:
    """One chart of them all, in which each layer's label ends with its result's name.

    What the results share is drawn once. Where they differ in one series, each result has a
    color. Where they differ in several, each series has a color and each result a dash, the first
    being solid. Panels that cannot be overlaid, such as contours, stand side by side.
    """
    groups = [
        {name: panel for name, panel in zip(names, panels, strict=True) if panel}
        for panels in zip_longest(*(chart.panels for chart in charts))
    ]
    series = dict.fromkeys(
        layer.label
        for group in filter(_can_overlay, groups)
        for panel in group.values()
        for layer in panel.layers
        if isinstance(layer, Line | Points | Bars) and not _is_shared(layer, group)
    )
    panels = []
    for group in groups:
        if _can_overlay(group):
            panels.append(_overlaid(group, list(names), list(series)))
        else:
            panels += [replace(p, title=_named(p.title, name)) for name, p in group.items()]
    same_caption = all(chart.caption == charts[0].caption for chart in charts)
    return replace(charts[0], panels=panels, caption=charts[0].caption * same_caption)


def _named(label: str, name: str) -> str:
    return f"{label}: {name}" if label else name


def _is_shared(layer: Layer, group: dict[str, Panel]) -> bool:
    return all(layer in panel.layers for panel in group.values())


def _can_overlay(group: dict[str, Panel]) -> bool:
    panels = list(group.values())
    layers = [layer for panel in panels for layer in panel.layers]
    frames = {(p.title, p.x.label, p.x.format, p.y.label, p.y.format) for p in panels}
    categories = {tuple(layer.categories) for layer in layers if isinstance(layer, Bars)}
    simple = all(isinstance(layer, Line | Points | Bars | Rule | Span) for layer in layers)
    fits = simple and len(frames) == 1 and len(categories) <= 1 and not panels[0].stacked
    return len(panels) > 1 and (fits or all(panel == panels[0] for panel in panels))


def _overlaid(group: dict[str, Panel], names: list[str], series: list[str]) -> Panel:
    first = next(iter(group.values()))
    if all(panel == first for panel in group.values()) and not series:
        return first
    shared = [layer for layer in first.layers if _is_shared(layer, group)]
    layers = [_in_background(layer, index) for index, layer in enumerate(shared)]
    own = [
        _marked(layer, name, names, series)
        for name, panel in group.items()
        for layer in panel.layers
        if layer not in shared
    ]
    # A series' entries stand together, among bars and in the legend.
    order = {_named(label, name): k for k, label in enumerate(series) for name in names}
    layers += sorted(own, key=lambda layer: order.get(layer.label, len(series)))
    x, y = (_widest([getattr(panel, side) for panel in group.values()]) for side in "xy")
    return replace(first, x=x, y=y, layers=layers)


def _in_background(layer: Layer, index: int) -> Layer:
    if isinstance(layer, Line):
        return replace(layer, color=-1, dashed=layer.dashed or index > 0)
    if isinstance(layer, Bars):  # several gray bars could not be told apart
        return replace(layer, color=len(PALETTE) - 1 - index if index else -1)
    return replace(layer, color=-1) if isinstance(layer, Points) else layer


def _marked(layer: Layer, name: str, names: list[str], series: list[str]) -> Layer:
    label = _named(layer.label, name)
    if not isinstance(layer, Line | Points | Bars):
        return replace(layer, label=label)
    run, place = names.index(name), series.index(layer.label)
    if isinstance(layer, Bars) or len(series) == 1:
        color = place * len(names) + run
    else:
        color = place % len(PALETTE) + len(PALETTE) * run
    marked = replace(layer, label=label, color=color)
    return replace(marked, dashed=False) if isinstance(marked, Line) else marked


def _widest(axes: list[Axis]) -> Axis:
    lows, highs = zip(*(axis.limits for axis in axes), strict=True)
    limits = (None if None in lows else min(lows), None if None in highs else max(highs))
    return replace(axes[0], limits=limits, log=all(axis.log for axis in axes))
