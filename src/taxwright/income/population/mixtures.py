"""Populations that are more than one density: with non-workers, of several kinds, or finite."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import NON_NEGATIVE, Range, checked_array, checked_weights
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit
from taxwright.income.arguments import check_income_count, one_each
from taxwright.income.population.skills import Part, Skills, Types

# A combination of zero skills that nobody has gets this share, so that the tax is defined there.
EMPTY_SHARE = 1e-12
# One income needs neighbors' incentive constraints only; several need those of all pairs.
MAX_TYPES = {1: 5_000, 2: 500, 3: 500}


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Types):
    """Several densities, each on some of the incomes. Types are sorted by population and skills."""

    _parts: tuple[Part, ...]  # type: ignore[misc]
    nodes: Floats  # type: ignore[misc]
    weight: Floats  # type: ignore[misc]


@dataclass(frozen=True, eq=False, repr=False)
class DiscreteSkills(Types):
    """A finite economy, from `discrete_skills`. Types are sorted by their skills."""

    nodes: Floats  # type: ignore[misc]
    weight: Floats  # type: ignore[misc]

    @cached_property
    def _parts(self) -> tuple[Part, ...]:  # type: ignore[override]
        return ()


def mixture(parts: Sequence[Part], dimensions: int) -> Mixture:
    """The parts as one population. Sorted types keep neighbors in skill near one another."""
    blocks, weights = [], []
    for part in parts:
        weights.append(part.share * (part.grid.weight if part.grid else np.ones(1)))
        blocks.append(np.zeros((len(weights[-1]), dimensions)))
        if part.grid:
            blocks[-1][:, part.working] = part.grid.nodes
    nodes, sizes = np.vstack(blocks), [len(block) for block in blocks]
    order = np.lexsort([*nodes.T[::-1], np.repeat([part.population for part in parts], sizes)])
    rows = np.split(np.argsort(order), np.cumsum(sizes)[:-1])
    placed = tuple(replace(part, rows=own) for part, own in zip(parts, rows, strict=True))
    return Mixture(placed, nodes[order], np.concatenate(weights)[order])


def working_sets(optional: Sequence[bool]) -> list[tuple[int, ...]]:
    """Each set of incomes that a household can have, when the `optional` ones may be missing."""
    options = [(True, False) if each else (True,) for each in optional]
    return [tuple(np.flatnonzero(has).tolist()) for has in product(*options)]


def marginal(skills: Skills, working: tuple[int, ...]) -> Skills | None:
    """The density of the skills at the indices `working`, if there are any."""
    if len(working) in (0, skills.dimensions):
        return skills if working else None
    others = tuple(set(range(skills.dimensions)) - set(working))
    axes = tuple(skills.axes[i] for i in working)
    cells = reduce(np.multiply.outer, [axis.node_weights for axis in axes])
    return Skills(axes, np.log(skills.weight.reshape(skills.shape).sum(axis=others) / cells))


def with_nonworkers(skills: Skills, shares: ArrayLike) -> Types:
    """`skills` for the rest, and a share with no skill in each income: one number, or one each.

    Having no skill in one income is independent of the other skills.
    """
    idle = one_each(shares, skills.dimensions, "nonworkers", Range(0, 1, "[)"))
    if not idle.any():
        return skills
    parts = []
    for working in working_sets((idle > 0).tolist()):
        share = np.where(np.isin(np.arange(len(idle)), working), 1 - idle, idle).prod()
        parts.append(Part(float(share), marginal(skills, working), working))
    return mixture(parts, skills.dimensions)


def discrete_skills(skills: ArrayLike, weight: ArrayLike = 1.0) -> Types:
    """A finite economy: one type a row, with its `weight` on any scale. A skill may be zero.

    Types with the same skills are merged, and those with no weight are left out.
    """
    rows = checked_array(skills, "skill", NON_NEGATIVE)
    rows = rows.reshape(-1, 1) if rows.ndim < 2 else rows.reshape(-1, rows.shape[-1])
    check_income_count(rows.shape[1], "skill")
    weights = checked_weights(weight, len(rows))
    nodes, which = np.unique(rows[weights > 0], axis=0, return_inverse=True)
    if not nodes.any(axis=0).all():
        problem = "nobody has any skill in one of the incomes"
        raise InputError(problem, place="skill", fix="Give some type a positive skill in each")
    fix = "Merge similar types, or give a density in place of weights"
    check_limit("types", len(nodes), MAX_TYPES[rows.shape[1]], place="skill", fix=fix)
    merged = np.bincount(which.ravel(), weights[weights > 0] / weights.max())
    return DiscreteSkills(nodes, merged / merged.sum())
