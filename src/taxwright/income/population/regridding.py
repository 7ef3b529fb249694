"""The same population on other nodes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline

from taxwright.income.population.mixtures import mixture
from taxwright.income.population.skills import Axis, Skills, Types, even_axis, with_tail

# By the number of incomes: the widest cell of a fine tail, and how far it goes, in logs.
FINE_TAIL = {1: (0.05, 14.0), 2: (0.3, 7.0), 3: (0.6, 5.0)}
# Where utility is bounded, a tail ends before this many logs of its distance from the bound go.
LOGS_TO_BOUND = 10.0


def regridded(types: Types, new_axis: Callable[[Axis], Axis]) -> Types:
    """The types with every axis replaced, and the log density interpolated."""

    def moved(grid: Skills) -> Skills:
        axes, values = tuple(map(new_axis, grid.axes)), grid.log_density
        for i, (old, new) in enumerate(zip(grid.axes, axes, strict=True)):
            values = make_interp_spline(np.log(old.nodes), values, k=1, axis=i)(np.log(new.nodes))
        values = np.maximum(values, -500)
        values -= np.log(Skills(axes, values).weight.sum())
        same = axes[0].points == grid.axes[0].points
        return Skills(axes, values, grid.resampled if same else None, grid.support)

    if isinstance(types, Skills):
        return moved(types)
    return mixture(
        [replace(p, grid=p.grid and moved(p.grid)) for p in types._parts], types.dimensions
    )


def _within_range(axis: Axis, points: int) -> Axis:
    return even_axis(axis.nodes[0], axis.nodes[axis.points - 1], points)


def with_fine_tails(types: Types, curvature: float, elasticity: float) -> Types:
    """Narrower cells in any Pareto tail, for models in which utility is not linear there."""
    if not types.has_tail:
        return types
    widest, reach = FINE_TAIL[types.dimensions]
    if curvature > 1:
        reach = min(reach, LOGS_TO_BOUND * (1 + curvature * elasticity) / (curvature - 1))
    reach = min(reach, 600 * elasticity)  # the cost of effort must stay within floating point

    def finer(axis: Axis) -> Axis:
        if not axis.has_tail:
            return axis
        body = _within_range(axis, axis.points)
        return with_tail(body, axis.tail_index, max(widest, axis.log_step), reach)

    return regridded(types, finer)


def coarsened(types: Types, points: int) -> Types:
    """The types on at most `points` a side."""
    if types.grids[0].axes[0].points <= points:
        return types

    def coarser(axis: Axis) -> Axis:
        body = _within_range(axis, points)
        return with_tail(body, axis.tail_index) if axis.has_tail else body

    return regridded(types, coarser)
