"""The incentive constraints that the first-order conditions leave out, for several incomes.

Utility is linear in pᵢ = −wᵢ^(−1/εᵢ), so nobody prefers another's bundle exactly when the profile
is convex in p, and nobody would rather give up an income.
"""

from functools import reduce

import numpy as np
from scipy import sparse

from taxwright.core.arrays import Floats
from taxwright.income.economy import Economy
from taxwright.income.full.constraints import Constraints, inequalities
from taxwright.income.population import Axis, Part

# Between the nodes, the tax's spline departs from the grid's Hessian by about the squared step in
# log p. This multiple of that, up to a limit, is kept in hand so that the spline is convex too.
MARGIN, MOST_MARGIN = 0.5, 0.1


def nonworker_constraints(economy: Economy) -> list[Constraints]:
    """The least skilled in an income are as well off as those who are alike but have no skill."""
    skills, found = economy.skills, []
    by_working = {part.working: part for part in skills._parts}
    identity = sparse.eye_array(len(skills.weight), format="csr")
    for part in skills._parts:
        for place, i in enumerate(part.working):
            idle = by_working.get(tuple(j for j in part.working if j != i))
            if idle and part.grid:
                lowest = part.rows.reshape(part.grid.shape).take(0, place).ravel()
                matrix = identity[lowest] - identity[idle.rows]
                rise = matrix @ economy.current_utility
                people = np.minimum(skills.weight[lowest], skills.weight[idle.rows])
                found.append(inequalities(matrix, rise, people * _worth(economy)[lowest] * rise))
    return found


def convexity_constraints(economy: Economy) -> list[Constraints]:
    return [_hessians(economy, part) for part in economy.skills._parts if part.working]


def _worth(economy: Economy) -> Floats:
    return economy._planner.unit_costs(economy.current_utility)


def _hessians(economy: Economy, part: Part) -> Constraints:
    """At each node, a matrix congruent to the Hessian in p, with a flat tax's diagonal as one."""
    assert part.grid is not None
    axes, size, count = part.grid.axes, len(part.working), len(economy.counted)

    def along(operators: dict[int, sparse.csr_array]) -> sparse.csr_array:
        factors = [operators.get(i, sparse.eye_array(len(a.nodes))) for i, a in enumerate(axes)]
        return part.spread(sparse.csr_array(reduce(sparse.kron, factors)), count)

    first, second = zip(*map(_derivatives, axes), strict=True)
    own = []
    for i, power in enumerate(1 + 1 / economy.epsilon[list(part.working)]):
        margin = min(MARGIN * (power * axes[i].log_step) ** 2, MOST_MARGIN)
        own.append(along({i: second[i] + power * (1 - margin) * first[i]}))
    flat = [along({i: first[i]}) @ economy.current_utility for i in range(size)]
    entries = [
        sparse.diags_array((flat[i] * flat[j]) ** -0.5)
        @ (own[i] if i == j else along({i: first[i], j: first[j]}))
        for i in range(size)
        for j in range(size)
    ]
    by_node = np.arange(size**2 * len(part.rows)).reshape(size**2, -1).T.ravel()
    stake = (economy.skills.weight * _worth(economy))[part.rows] * np.min(flat, axis=0)
    return Constraints(
        sparse.vstack(entries, format="csr")[by_node], 1e-2 * stake, size, shared_stake=100
    )


def _derivatives(axis: Axis) -> tuple[sparse.csr_array, sparse.csr_array]:
    """w ∂U/∂w and w² ∂²U/∂w² at the nodes. Like the spline, utility is straight at the ends."""
    nodes, count = axis.nodes, len(axis.nodes)
    lengths, edges = np.diff(nodes), sparse.eye_array(count - 1, format="csr")
    slopes = sparse.diags_array(
        [-1 / lengths, 1 / lengths], offsets=[0, 1], shape=(count - 1, count)
    )
    below, above = np.append(0, np.arange(count - 1)), np.append(np.arange(count - 1), count - 2)
    width = lengths[below] + lengths[above]
    diagonal = sparse.diags_array
    mean = (
        diagonal(lengths[above] / width) @ edges[below]
        + diagonal(lengths[below] / width) @ edges[above]
    )
    bend = diagonal(2 * nodes**2 / width) @ (edges[above] - edges[below])
    return sparse.csr_array(diagonal(nodes) @ mean @ slopes), sparse.csr_array(bend @ slopes)
