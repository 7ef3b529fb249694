"""Populations that are more than one density: with non-workers, of several kinds, or finite."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import NON_NEGATIVE, POSITIVE, Range, checked_array, checked_weights
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit
from taxwright.core.formatting import number
from taxwright.income.arguments import by_income, one_each
from taxwright.income.population.skills import Part, Skills, Types

# A combination of zero skills that nobody has gets this share, so that the tax is defined there.
EMPTY_SHARE = 1e-12
# Typed shares such as three of 0.3333 count as summing to one.
SHARE_TOLERANCE = 1e-3
# One income needs neighbors' incentive constraints only; several need those of all pairs.
MAX_TYPES = {1: 5_000, 2: 500, 3: 500}


class Population(NamedTuple):
    """Households with their own elasticities and skills, for `Economy.of`.

    Attributes
    ----------
    share
        Their fraction of all households.
    elasticities
        Each income's elasticity to its net-of-tax rate, from 0.01 to 5.
    skills
        Their density of skills.
    """

    share: float
    elasticities: Sequence[float]
    skills: Types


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


def pooled_skills(populations: Sequence[Population]) -> Types:
    """The types of all the populations, each with the index of its own."""
    shares = checked_array([each.share for each in populations], "populations", POSITIVE)
    if abs(shares.sum() - 1) > SHARE_TOLERANCE:
        problem = f"the shares {shares.tolist()} sum to {number(shares.sum())}"
        raise InputError(problem, place="populations", fix="Give shares that sum to 1")
    if len(populations) == 1:
        return populations[0].skills
    counts = {each.skills.dimensions for each in populations}
    if len(counts) > 1 or any(each.skills.discrete for each in populations):
        problem = "each needs a density of skills, on the same number of incomes"
        raise InputError(problem, place="populations", fix="Give no discrete types in them")
    parts = [
        replace(part, share=part.share * shares[k] / shares.sum(), population=k)
        for k, each in enumerate(populations)
        for part in each.skills._parts
    ]
    return mixture(parts, counts.pop())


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
    """Add households that have no skill in an income, independently of their other skills.

    Parameters
    ----------
    skills
        The density of the rest.
    shares
        The fraction with no skill, below 1: one number, or one for each income.

    Returns
    -------
    Types
        All the households.
    """
    idle = one_each(shares, skills.dimensions, "nonworkers", Range(0, 1, "[)"))
    if not idle.any():
        return skills
    if not isinstance(skills, Skills):
        fix = "Give one density; among discrete types, give the non-workers a skill of zero"
        raise InputError("non-workers cannot be added to these", place="skills", fix=fix)
    parts = []
    for working in working_sets((idle > 0).tolist()):
        share = np.where(np.isin(np.arange(len(idle)), working), 1 - idle, idle).prod()
        parts.append(Part(float(share), marginal(skills, working), working))
    return mixture(parts, skills.dimensions)


def with_a_nonworker(skills: Types) -> Types:
    """The skills with a first type that has none, whose utility is that of not working."""
    if skills.dimensions > 1 or skills.discrete:
        problem = "participation needs one income, with a density of skills"
        fix = "Use `nonworkers` for those who never work"
        raise InputError(problem, place="participation_elasticity", fix=fix)
    if not skills.nodes[0].any():
        return skills
    return mixture([Part(EMPTY_SHARE, None, ()), *skills._parts], 1)


def discrete_skills(skills: ArrayLike, weight: ArrayLike = 1.0) -> Types:
    """A finite economy, which is solved under the incentive constraints of all pairs of types.

    Parameters
    ----------
    skills
        Money, zero or more, of shape (types, incomes); with one income, a plain list will do. There
        may be 5,000 types for one income, and 500 for several.
    weight
        Each type's weight, on any scale.

    Returns
    -------
    Types
        Sorted by skill. Types with the same skills are merged, and those with no weight left out.
    """
    rows = by_income(checked_array(skills, "skill", NON_NEGATIVE), "skill")
    weights = checked_weights(weight, len(rows))
    nodes, which = np.unique(rows[weights > 0], axis=0, return_inverse=True)
    if not nodes.any(axis=0).all():
        problem = "nobody has any skill in one of the incomes"
        raise InputError(problem, place="skill", fix="Give some type a positive skill in each")
    fix = "Merge similar types, or give a density in place of weights"
    check_limit("types", len(nodes), MAX_TYPES[rows.shape[1]], place="skill", fix=fix)
    merged = np.bincount(which.ravel(), weights[weights > 0] / weights.max())
    return DiscreteSkills(nodes, merged / merged.sum())
