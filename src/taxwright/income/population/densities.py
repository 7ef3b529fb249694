"""Skills from a lognormal distribution or a table, and the grid that every source shares."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import PchipInterpolator

from taxwright.core.arguments import (
    POSITIVE,
    Range,
    checked_array,
    checked_count,
)
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit
from taxwright.income.arguments import as_grid, check_income_count, one_each
from taxwright.income.population.skills import Axis, Skills, combinations, even_axis, with_tail

PAPER_RANGE = (3_000.0, 500_000.0)
DEFAULT_POINTS = {1: 401, 2: 101, 3: 31}
MIN_POINTS = 11
LOG_SPREADS = Range(1e-3, 100, "[]")
MAX_POINTS = {1: 5_001, 2: 1_001, 3: 81}
BYTES_PER_NODE = 1_500
# A Pareto tail starts at this quantile of each skill unless the caller says where.
TAIL_QUANTILE = 0.95
# In grid steps: a density narrower than this falls between the nodes.
LEAST_SPREAD = 0.4
# A table's zeros become this fraction of its peak.
EMPTY_DENSITY = 1e-12

# The log density of log skills, up to a constant, on the tensor grid of the given log skills.
LogDensity = Callable[[list[Floats]], Floats]


@dataclass(frozen=True)
class ParetoTail:
    """A Pareto density of skills above some skill, joined on without a jump and without end.

    Parameters
    ----------
    index
        The Pareto index of skills, from 1.01 to 20: one number, or one for each income.
    start
        The skill at which it starts, within the range; likewise. The default is the 95th
        percentile, or the end of a table.
    """

    index: ArrayLike
    start: ArrayLike | None = None


def lognormal_skills(
    median: ArrayLike,
    log_sd: ArrayLike,
    correlation: ArrayLike = 0.0,
    *,
    range: ArrayLike = PAPER_RANGE,
    points: int | None = None,
    pareto: ParetoTail | None = None,
) -> Skills:
    """Jointly lognormal skills. Without income effects, a skill is what its owner earns untaxed.

    Parameters
    ----------
    median
        Each skill's median before truncation, in money. Their number is that of the incomes: one,
        two or three.
    log_sd
        The standard deviation of log skill: one number, or one for each income.
    correlation
        Of log skills: one number, or a matrix.
    range
        The lowest and highest skill, in money: one pair for all incomes, or one for each.
    points
        Grid points a side, even in logs; by default 401, 101 or 31 for one, two or three incomes.
    pareto
        A tail that goes on above the range. Without one, the density is cut off there.

    Returns
    -------
    Skills
        The density on a grid.
    """
    count = checked_array(median, "median").size
    check_income_count(count, "median")
    centre = np.log(one_each(median, count, "median"))
    spread = one_each(log_sd, count, "log_sd", LOG_SPREADS)
    covariance = _correlation_matrix(correlation, count) * np.outer(spread, spread)
    axes = even_axes(range, points, count)
    for axis, middle in zip(axes, np.exp(centre), strict=True):
        if not axis.nodes[0] / 10 < middle < axis.nodes[-1] * 10:
            span = f"{axis.nodes[0]:,.6g} to {axis.nodes[-1]:,.6g}"
            problem = f"a median of {middle:,.6g} is far outside the range of skills, {span}"
            raise InputError(problem, place="range", fix="Give both in the same unit of money")
    return on_grid(lambda logs: log_normal(logs, centre, covariance), axes, pareto)


def log_normal(logs: list[Floats], centre: Floats, covariance: Floats) -> Floats:
    """The log of a normal density on a tensor grid."""
    gaps = combinations(logs) - centre
    distance = ((gaps @ np.linalg.inv(covariance)) * gaps).sum(axis=1)
    constant = np.linalg.slogdet(2 * np.pi * covariance).logabsdet
    return -(distance + constant).reshape([len(values) for values in logs]) / 2


def _correlation_matrix(correlation: ArrayLike, count: int) -> Floats:
    matrix = checked_array(correlation, "correlation")
    if matrix.ndim == 0:
        matrix = np.where(np.eye(count), 1.0, matrix)
    square = matrix.shape == (count, count)
    if not (square and np.allclose(matrix, matrix.T) and np.allclose(np.diag(matrix), 1)):
        fix = f"Give one number, or a symmetric {count} by {count} matrix with a diagonal of ones"
        raise InputError("it is not a correlation matrix", place="correlation", fix=fix)
    if np.linalg.eigvalsh(matrix)[0] < 1e-6:
        fix = f"Give a correlation above {-1 / (count - 1):g} and below 1"
        raise InputError("no density has these correlations", place="correlation", fix=fix)
    return matrix


def tabulated_skills(
    skill: ArrayLike,
    density: ArrayLike,
    *,
    range: ArrayLike | None = None,
    points: int | None = None,
    pareto: ParetoTail | None = None,
) -> Skills:
    """Skills from a table of their density, interpolated in logs.

    Parameters
    ----------
    skill
        Positive skills, in money. For several incomes these are rows, one for every combination of
        some levels of each.
    density
        The density at each, per unit of skill, on any scale.
    range
        The lowest and highest skill: one pair for all incomes, or one for each. The default is the
        table's span.
    points
        Grid points a side, even in logs; by default 401, 101 or 31 for one, two or three incomes.
    pareto
        A tail that goes on above the range. Without one, the density is cut off there.

    Returns
    -------
    Skills
        The density on a grid.
    """
    sides, heights = as_grid(checked_array(skill, "skill", POSITIVE), density, "table")
    if heights.min() < 0 or heights.max() == 0:
        fix = "Give densities of zero or more, some of them positive"
        raise InputError("a density is negative, or all are zero", place="density", fix=fix)
    heights = heights * reduce(np.multiply.outer, sides)
    heights[heights == 0] = min(EMPTY_DENSITY * heights.max(), heights[heights > 0].min())
    spans = np.array([side[[0, -1]] for side in sides])
    axes = even_axes(spans if range is None else range, points, len(sides))
    ends = np.array([axis.nodes[[0, -1]] for axis in axes])
    if pareto is not None:
        start = np.minimum(spans, ends)[:, 1] if pareto.start is None else pareto.start
        ends[:, 1] = one_each(start, len(sides), "pareto.start")
        pareto = ParetoTail(pareto.index, ends[:, 1])
    for (low, high), (first, last) in zip(ends, spans, strict=True):
        if low < first * (1 - 1e-6) or high > last * (1 + 1e-6):
            problem = f"the table covers only the skills from {first:,.6g} to {last:,.6g}"
            fix = "Narrow the range, leave it out, or start a Pareto tail where the table ends"
            raise InputError(problem, place="range", fix=fix)

    def log_density(logs: list[Floats]) -> Floats:
        values = np.log(heights)
        for i, side in enumerate(sides):
            values = PchipInterpolator(np.log(side), values, axis=i)(logs[i])
        return values

    return on_grid(log_density, axes, pareto)


def even_axes(span: ArrayLike, points: int | None, count: int) -> tuple[Axis, ...]:
    """The grid over one (lowest, highest) pair for every skill, or one pair each."""
    pairs = checked_array(span, "range", Range(1e-9, 1e15, "[]"))
    if pairs.shape not in ((2,), (1, 2), (count, 2)) or (pairs[..., 0] >= pairs[..., 1]).any():
        fix = f"Give [lowest, highest] with the lowest first, or {count} such pairs"
        raise InputError(f"{pairs.tolist()} is not a range of skills", place="range", fix=fix)
    points = checked_count(
        DEFAULT_POINTS[count] if points is None else points, "points", MIN_POINTS
    )
    nodes = float(min(points, 10**12)) ** count
    fix = f"Use at most {MAX_POINTS[count]:,} points; {DEFAULT_POINTS[count]} are usually enough"
    limit = MAX_POINTS[count] ** count
    check_limit("grid nodes", nodes, limit, place="points", fix=fix, size=nodes * BYTES_PER_NODE)
    return tuple(even_axis(low, high, points) for low, high in np.broadcast_to(pairs, (count, 2)))


def on_grid(log_density: LogDensity, axes: tuple[Axis, ...], pareto: ParetoTail | None) -> Skills:
    """Tabulate a density, with its tail joined on without a jump."""
    if pareto is None:
        return _normalized(axes, log_density([np.log(axis.nodes) for axis in axes]))
    fix = "At 1 or less mean income is infinite. Give 1.01 to 20; 1.5 to 3 is typical"
    index = one_each(pareto.index, len(axes), "pareto.index", Range(1.01, 20, "[]"), fix)
    starts = tail_starts(log_density, axes, pareto.start)
    axes = tuple(with_tail(axis, each) for axis, each in zip(axes, index, strict=True))
    logs = [np.log(axis.nodes) for axis in axes]
    body = log_density([np.minimum(*pair) for pair in zip(logs, starts, strict=True)])
    decay = np.maximum(combinations(logs) - starts, 0) @ index
    return _normalized(axes, body, decay.reshape(body.shape))


def tail_starts(log_density: LogDensity, axes: tuple[Axis, ...], start: ArrayLike | None) -> Floats:
    if start is not None:
        starts = one_each(start, len(axes), "pareto.start")
        for axis, level in zip(axes, starts, strict=True):
            if not axis.nodes[0] <= level <= axis.nodes[-1]:
                span = f"{axis.nodes[0]:,.6g} to {axis.nodes[-1]:,.6g}"
                problem = f"{level:,.6g} is outside the range of skills, {span}"
                raise InputError(problem, place="pareto.start", fix="Move it or widen the range")
        return np.log(starts)
    # On a grid of its own, so that the population does not change with the number of points.
    points = 2 * DEFAULT_POINTS[len(axes)]
    logs = [np.log(np.geomspace(axis.nodes[0], axis.nodes[-1], points)) for axis in axes]
    heights = log_density(logs)
    heights = np.exp(heights - heights.max())
    starts = np.empty(len(axes))
    for i, values in enumerate(logs):
        marginal = np.moveaxis(heights, i, 0).reshape(points, -1).sum(axis=1)
        below = np.append(0.0, np.cumsum(marginal[1:] + marginal[:-1]))
        starts[i] = np.interp(TAIL_QUANTILE * below[-1], below, values)
    return starts


def _normalized(axes: tuple[Axis, ...], body: Floats, decay: Floats | float = 0.0) -> Skills:
    depth = body.max() - body
    # Under e^-60 of the peak nobody lives, and the fall is eased so that nothing underflows.
    depth = np.minimum(depth, 60) + 60 * np.log(np.maximum(depth / 60, 1))
    shape = -np.minimum(depth + decay, 500)
    skills = Skills(axes, shape - np.log(Skills(axes, shape).weight.sum()))
    _check_resolved(skills)
    return skills


def _check_resolved(skills: Skills) -> None:
    gaps = np.log(skills.nodes) - skills.weight @ np.log(skills.nodes)
    gaps /= [axis.log_step for axis in skills.axes]
    narrowest = np.sqrt(max(np.linalg.eigvalsh(gaps.T * skills.weight @ gaps)[0], 0))
    if narrowest < LEAST_SPREAD:
        problem = "the grid is too coarse: nearly everyone falls within one cell's width"
        fix = "Use more points or a narrower range, or skills that are less closely correlated"
        raise InputError(problem, place="points", fix=fix)
