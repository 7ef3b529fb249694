"""The population: a density of skills on a grid, and the weights that integrate over it.

Utility lives on the grid's nodes and marginal rates on the edges between them. Arrays over nodes
are flat, in C order; arrays over edges hold those along the first axis, then the second, and so on.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np
from scipy import sparse

from taxwright.core.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Axis:
    """One skill's nodes: `points` even in logs over the range, then any that carry a Pareto tail.

    Times the density of log skill, `node_weights` give population and `edge_weights` total skill.
    """

    nodes: Floats
    node_weights: Floats
    edge_weights: Floats
    points: int
    tail_index: float = np.inf

    @property
    def log_step(self) -> float:
        return float(np.log(self.nodes[1] / self.nodes[0]))

    @property
    def has_tail(self) -> bool:
        return len(self.nodes) > self.points


def even_axis(lowest: float, highest: float, points: int) -> Axis:
    """The trapezoid rule for nodes and the midpoint rule for edges."""
    nodes = np.geomspace(lowest, highest, points)
    step = np.log(highest / lowest) / (points - 1)
    node_weights = np.full(points, step)
    node_weights[[0, -1]] /= 2
    return Axis(nodes, node_weights, step * np.sqrt(nodes[:-1] * nodes[1:]), points)


def with_tail(axis: Axis, index: float, widest: float = np.inf, reach: float = 5) -> Axis:
    """Add ever wider cells for `reach` in logs above the top, and one node for everyone beyond.

    Their weights are exact for a Pareto density and utility that is linear in each cell.
    """
    steps = [min(max(axis.log_step, 0.03), 0.3) if np.isinf(widest) else axis.log_step]
    while sum(steps) < reach:
        steps.append(1.5 * steps[-1] if np.isinf(widest) else min(1.1 * steps[-1], widest))
    ratio = np.exp(steps)
    nodes = axis.nodes[-1] * np.cumprod([1.0, *ratio, index / (index - 1)])
    # Per cell, and per unit of the density and the skill at its lower end.
    people = np.append(1 - ratio**-index, 1.0) / index
    skill = np.append(1 - ratio ** (1 - index), 1.0) / (index - 1)
    ratio = nodes[1:] / nodes[:-1]
    upper = (skill - people) / (ratio - 1)
    node_weights = np.append(people - upper, 0.0) + np.append(0.0, upper * ratio**index)
    node_weights[0] += axis.node_weights[-1]
    return Axis(
        np.append(axis.nodes[:-1], nodes),
        np.append(axis.node_weights[:-1], node_weights),
        np.append(axis.edge_weights, skill * nodes[:-1] * ratio ** (index / 2)),
        axis.points,
        index,
    )


def combinations(coordinates: list[Floats]) -> Floats:
    """Every point of a tensor grid, one a row, in C order."""
    mesh = np.meshgrid(*coordinates, indexing="ij")
    return np.stack([values.ravel() for values in mesh], axis=-1)


@dataclass(frozen=True, eq=False)
class Part:
    """A `share` of all households, who have skills in the `working` incomes and in no other.

    `grid` is their density, or None if they have no skill; `rows` are their places among all types.
    """

    share: float
    grid: "Skills | None"
    working: tuple[int, ...]
    population: int = 0
    rows: Indices = field(default_factory=lambda: np.zeros(1, np.intp))

    def spread(self, matrix: sparse.csr_array, count: int) -> sparse.csr_array:
        """A matrix with a column for each of these types, widened to all `count` types."""
        entries = (matrix.data, self.rows[matrix.indices].astype(np.int32), matrix.indptr)
        return sparse.csr_array(entries, shape=(matrix.shape[0], count))


class Types:
    """Households' skills, as a list of types: the nodes of densities, or a finite economy.

    They come from `with_nonworkers`, `sampled_types` or `discrete_skills`, or are `Skills`.

    Attributes
    ----------
    nodes
        Each type's skills, in money, of shape (types, incomes).
    weight
        Each type's fraction of all households.
    """

    nodes: Floats
    weight: Floats
    _parts: tuple[Part, ...]  # none, for discrete types

    @property
    def dimensions(self) -> int:
        """The number of incomes."""
        return self.nodes.shape[1]

    @property
    def discrete(self) -> bool:
        """Whether the types are a finite economy, and not the nodes of a density."""
        return not self._parts

    @cached_property
    def mean(self) -> Floats:
        """The mean skill in each income."""
        return self.weight @ self.nodes

    @cached_property
    def population(self) -> Indices:
        """The index of each type's population."""
        index = np.zeros(len(self.weight), np.intp)
        for part in self._parts:
            index[part.rows] = part.population
        return index

    @cached_property
    def grids(self) -> "list[Skills]":
        """The density of each population's households that have every skill."""
        return [grid for _, grid in self._full_parts]

    @property
    def _full_parts(self) -> "list[tuple[Part, Skills]]":
        return [(p, p.grid) for p in self._parts if p.grid and len(p.working) == self.dimensions]

    @cached_property
    def lowest(self) -> Indices:
        """The row of one type with no skill, or else those of each population's least skilled."""
        idle = np.flatnonzero(~self.nodes.any(axis=1))
        return idle[:1] if len(idle) else np.unique(self.population, return_index=True)[1]

    @property
    def has_tail(self) -> bool:
        """Whether a Pareto tail goes on above the range."""
        return any(grid.axes[0].has_tail for grid in self.grids)

    @property
    def range_tops(self) -> Floats:
        """The highest skill within the range, in each income."""
        tops = [[axis.nodes[axis.points - 1] for axis in grid.axes] for grid in self.grids]
        return np.max(tops or self.nodes, axis=0)

    @cached_property
    def in_range(self) -> Mask:
        """False for the types that stand for a Pareto tail above the range."""
        return np.asarray((self.nodes <= self.range_tops).all(axis=1))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.weight):,} types>"


@dataclass(frozen=True, eq=False)
class Skills(Types):
    """A density of one to three skills on a grid.

    It comes from `lognormal_skills`, `tabulated_skills` or `sampled_skills`. The types are the
    grid's nodes, in C order. An edge joins two neighbors; those along the first skill come first.

    Attributes
    ----------
    axes
        One for each income, whose `nodes` are that skill's levels.
    log_density
        The log of the density of log skills, in the grid's `shape`. The density integrates to one.
    resampled
        For a sample, a function from a random generator to a bootstrap draw of `log_density` within
        the range; otherwise None.
    support
        Times the density, the effective number of a sample's households under the kernel; infinite
        without a sample.
    """

    axes: tuple[Axis, ...]
    log_density: Floats
    resampled: Callable[[np.random.Generator], Floats] | None = field(default=None, repr=False)
    support: float = np.inf

    @cached_property
    def _parts(self) -> tuple[Part, ...]:  # type: ignore[override]
        return (Part(1.0, self, tuple(range(self.dimensions)), 0, np.arange(len(self.weight))),)

    @property
    def dimensions(self) -> int:
        """The number of incomes."""
        return len(self.axes)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of levels of each skill, with those that carry a Pareto tail."""
        return self.log_density.shape

    @cached_property
    def nodes(self) -> Floats:  # type: ignore[override]
        """Each type's skills, in money, of shape (types, incomes)."""
        return combinations([axis.nodes for axis in self.axes])

    @cached_property
    def weight(self) -> Floats:  # type: ignore[override]
        """Each type's share of the population."""
        cells = reduce(np.multiply.outer, [axis.node_weights for axis in self.axes])
        return (cells * np.exp(self.log_density)).ravel()

    @cached_property
    def edge_counts(self) -> list[int]:
        """The number of edges along each skill."""
        return [self.log_density.size // length * (length - 1) for length in self.shape]

    @cached_property
    def differences(self) -> sparse.csr_array:
        """The matrix that takes values on nodes to their rise along each edge."""
        number = np.arange(self.log_density.size, dtype=np.int32).reshape(self.shape)
        ends = [
            np.concatenate([np.delete(number, end, i).ravel() for i in range(self.dimensions)])
            for end in (-1, 0)
        ]
        count = len(ends[0])
        starts = np.arange(0, 2 * count + 1, 2, dtype=np.int32)
        entries = (np.tile([-1.0, 1.0], count), np.stack(ends, axis=1).ravel(), starts)
        return sparse.csr_array(entries, shape=(count, number.size))

    @cached_property
    def edge_length(self) -> Floats:
        """The rise in skill along each edge."""
        grids = [self.nodes[:, i].reshape(self.shape) for i in range(self.dimensions)]
        return np.concatenate([np.diff(grid, axis=i).ravel() for i, grid in enumerate(grids)])

    @cached_property
    def edge_skill(self) -> Floats:
        """The total skill, per household, that faces each edge's marginal rate."""
        return np.concatenate([self._skill_along(i).ravel() for i in range(self.dimensions)])

    def _skill_along(self, i: int) -> Floats:
        weights = [axis.node_weights for axis in self.axes]
        weights[i] = self.axes[i].edge_weights
        middle = (np.delete(self.log_density, 0, i) + np.delete(self.log_density, -1, i)) / 2
        skill = reduce(np.multiply.outer, weights) * np.exp(middle)
        # Edges and nodes must agree on mean skill, so that a flat tax raises the same on both.
        inside, tail = np.split(skill, [self.axes[i].points - 1], axis=i)
        inside *= (self.mean[i] - tail.sum()) / inside.sum()
        return skill
