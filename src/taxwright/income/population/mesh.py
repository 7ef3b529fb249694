"""The slopes of utility on the edges between types, for all the parts of a population at once."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from taxwright.core.arrays import Floats, Indices
from taxwright.income.population.skills import Skills, Types


@dataclass(frozen=True, eq=False)
class Mesh:
    """`differences` takes values by type to their rise along each edge.

    `edge_skill` is the skill per household that faces an edge's marginal rate, and `shares` says
    how much of each type's skill does. Only income effects and participation need that.
    """

    weight: Floats
    differences: sparse.csr_array
    edge_length: Floats
    edge_epsilon: Floats
    edge_skill: Floats
    shares: sparse.csr_array

    @cached_property
    def with_effort(self) -> sparse.csr_array:
        """The matrix that takes utility to utility plus effort, which is u(c)."""
        per_rise = sparse.diags_array(self.edge_epsilon / self.edge_length)
        effort = self.shares @ per_rise @ self.differences
        return sparse.csr_array(effort + sparse.eye_array(len(self.weight)))

    @cached_property
    def _stencil(self) -> tuple[Indices, sparse.csr_array]:
        """The two ends of each edge, and a matrix whose entries index edges and then types."""
        ends, count = self.differences.indices.reshape(-1, 2).T, len(self.weight)
        edges, types = np.arange(ends.shape[1]), np.arange(count, dtype=ends.dtype)
        places = (np.r_[ends[0], ends[1], types], np.r_[ends[1], ends[0], types])
        return ends, sparse.csr_array((np.r_[edges, edges, len(edges) + types], places))

    def laplacian(self, conductance: Floats, diagonal: Floats) -> sparse.csr_array:
        """differencesᵀ × conductance × differences, plus a diagonal."""
        ends, pattern = self._stencil
        own = sum(np.bincount(end, conductance, len(diagonal)) for end in ends)
        # The margin is so that rounding leaves it positive definite.
        entries = np.append(-conductance, own * (1 + 1e-14) + diagonal)[pattern.data]
        return sparse.csr_array((entries, pattern.indices, pattern.indptr), shape=pattern.shape)


def mesh_of(types: Types, epsilon: Floats, by_type: bool) -> Mesh:
    """`epsilon` has a row for each population. `by_type` asks for the mesh's `shares`."""
    count = len(types.weight)
    differences, lengths, elasticities, skill, shares = [], [], [], [], []
    for part in types._parts:
        if (grid := part.grid) is None:
            continue
        differences.append(part.spread(grid.differences, count))
        lengths.append(grid.edge_length)
        elasticities.append(np.repeat(epsilon[part.population, part.working], grid.edge_counts))
        skill.append(part.share * grid.edge_skill)
        if by_type:
            shares.append(part.spread(_shares(grid), count))
    edges = [np.concatenate([np.empty(0), *each]) for each in (lengths, elasticities, skill)]
    empty = sparse.csr_array((len(edges[0]), count))
    by_edge = sparse.vstack(shares, format="csr") if shares else empty
    return Mesh(
        types.weight,
        sparse.vstack(differences, format="csr") if differences else empty,
        edges[0],
        edges[1],
        by_edge @ types.weight if shares else edges[2],
        sparse.csr_array(by_edge.T),
    )


def _shares(grid: Skills) -> sparse.csr_array:
    """An edge a row: a type's skill is split between its two edges, by their widths in logs."""
    entries = []
    for i, axis in enumerate(grid.axes):
        widths = np.diff(np.log(axis.nodes))
        below, above = np.append(0.0, widths), np.append(widths, 0.0)
        if axis.has_tail:  # everyone beyond the last but one node is at the last
            above[-2] = 0.0
        skill = axis.nodes / (below + above)
        ends = np.stack([(skill * above)[:-1], (skill * below)[1:]], axis=1)
        shape = [1] * grid.dimensions
        shape[i] = len(widths)
        full = np.broadcast_shapes(shape, (*grid.shape[:i], 1, *grid.shape[i + 1 :]))
        entries.append(np.broadcast_to(ends.reshape(*shape, 2), (*full, 2)).ravel())
    pattern = grid.differences
    return sparse.csr_array(
        (np.concatenate(entries), pattern.indices, pattern.indptr), shape=pattern.shape
    )
