"""Level curves as outlines. Plotly's own need a rectangular grid and evenly spaced levels."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from contourpy import contour_generator

from taxwright.core.arrays import Floats
from taxwright.report import Contours

MOST_LEVELS = 10
HOVER_SIDE = 40  # at most this many points a side show their value


def outline(layer: Contours) -> dict[str, Any]:
    """`curves` are the lines at each level, or if `filled`, the rims of the bands between them."""
    x, y, z = (np.array(values, dtype=float) for values in (layer.x, layer.y, layer.z))
    if x.ndim == 1:
        x, y = np.meshgrid(x, y)
    known = np.isfinite(x + y + z)
    drawn = {name: getattr(layer, name) for name in ("kind", "label", "format", "filled", "centre")}
    every = tuple(slice(None, None, math.ceil(size / HOVER_SIDE) or 1) for size in z.shape)
    drawn |= {
        name: v[every][known[every]].tolist() for name, v in zip("xyz", (x, y, z), strict=True)
    }
    if min(z.shape) < 2 or not known.any() or np.ptp(z[known]) == 0:
        return drawn | {"levels": [], "curves": []}
    low, high = z[known].min(), z[known].max()
    levels = _round_levels(low, high) if layer.levels is None else np.unique(layer.levels)
    masked = np.ma.masked_array(z, ~known)
    grid = contour_generator(x, y, masked, line_type="Separate", fill_type="OuterOffset")
    curves: list[Any]
    if layer.filled:  # The outer bands take in whatever lies beyond them.
        edges = [min(levels[0], low) - (high - low), *levels[1:-1], max(levels[-1], high)]
        curves = [_rings(grid.filled(*ends)) for ends in pairwise(edges)]
    else:
        curves = [grid.lines(level) for level in levels]
    return drawn | {"levels": levels.tolist(), "curves": [_joined(each) for each in curves]}


def _round_levels(low: float, high: float) -> Floats:
    least = (high - low) / MOST_LEVELS
    power = 10.0 ** math.floor(math.log10(least))
    step = next(factor * power for factor in (1, 2, 2.5, 5, 10) if factor * power >= least)
    return np.arange(math.floor(low / step), math.ceil(high / step) + 1, dtype=float) * step


def _rings(polygons: Any) -> list[Floats]:
    pairs = zip(*polygons, strict=True)
    return [ring for points, offsets in pairs for ring in np.split(points, offsets[1:-1])]


def _joined(lines: list[Floats]) -> dict[str, list[float | None]]:
    """One path, with a gap after each line."""
    return {
        name: [value for line in lines for value in (*line[:, axis].tolist(), None)]
        for axis, name in enumerate("xy")
    }
