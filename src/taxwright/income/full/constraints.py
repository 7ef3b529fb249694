"""Linear constraints on a profile, held by a primal-dual interior-point method.

Each is a small symmetric matrix that must stay positive semidefinite. A matrix of size one is an
ordinary inequality.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from taxwright.core.arrays import Floats

# A step goes at most this far towards a boundary.
TO_BOUNDARY = 0.95


@dataclass(frozen=True, eq=False)
class Constraints:
    """`matrix` @ profile holds the entries of matrices of `size`, with eigenvalues over `least`.

    Rows are scaled so that an ordinary slack is about one. `stake` is the money, per household,
    that such a slack is worth in each. While the barrier is over 1/`shared_stake`, rare types stay
    as far from the boundary as common ones.
    """

    matrix: sparse.csr_array
    stake: Floats
    size: int = 1
    least: float = 0.0
    shared_stake: float = 0.0

    def slacks(self, profile: Floats) -> Floats:
        return self.blocks(profile) - self.least * np.eye(self.size)

    def blocks(self, values: Floats) -> Floats:
        return (self.matrix @ values).reshape(-1, self.size, self.size)

    def on_types(self, blocks: Floats) -> Floats:
        return blocks.ravel() @ self.matrix


def inequalities(matrix: sparse.csr_array, scale: Floats, stake: Floats) -> Constraints:
    """`matrix` @ profile ≥ 0, where each row's ordinary value is `scale`."""
    return Constraints(sparse.csr_array(sparse.diags_array(1 / scale) @ matrix), stake)


@dataclass(frozen=True, eq=False)
class Interior:
    """The slacks and multipliers of some constraints. Slacks meet the profile's as steps go on."""

    constraints: Constraints
    slack: Floats
    multiplier: Floats

    @classmethod
    def at(cls, constraints: Constraints, profile: Floats, barrier: float) -> Self:
        slack = constraints.slacks(profile)
        slack += np.maximum(0.1 - _lowest(slack), 0)[:, None, None] * np.eye(constraints.size)
        return cls(constraints, slack, barrier * constraints.stake[:, None, None] * _inverse(slack))

    @cached_property
    def _inverse_slack(self) -> Floats:
        return _inverse(self.slack)

    def _next_multiplier(self, profile: Floats, barrier: float) -> Floats:
        # With the multiplier in the target, a binding slack settles at `barrier` however great
        # the force on it, and so is never lost to rounding.
        stake = self.constraints.stake
        size = (
            stake
            + self.constraints.shared_stake * barrier * stake.mean()
            + np.trace(self.multiplier, axis1=1, axis2=2)
        )
        shift = self.multiplier @ (self.constraints.slacks(profile) - self.slack)
        shift = shift @ self._inverse_slack
        return barrier * size[:, None, None] * self._inverse_slack - (shift + shift.mT) / 2

    def force(self, profile: Floats, barrier: float) -> Floats:
        """What the constraints add to the right side of Newton's equations."""
        return self.constraints.on_types(self._next_multiplier(profile, barrier))

    def stiffness(self) -> sparse.csr_array:
        """What they add to its matrix."""
        count, area = len(self.slack), self.constraints.size**2
        blocks = np.einsum("nik,njl->nijkl", self.multiplier, self._inverse_slack)
        blocks = (blocks + blocks.transpose(0, 2, 1, 4, 3)).reshape(count, area, area) / 2
        middle = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1))).tocsr()
        matrix = self.constraints.matrix
        return sparse.csr_array(matrix.T @ (middle @ matrix))

    def safe_length(self, profile: Floats, step: Floats) -> float:
        return _safe_length(self.slack, self.constraints.slacks(profile + step) - self.slack)

    def stepped(self, profile: Floats, step: Floats, length: float, barrier: float) -> Self:
        """After `length` of a step. Each multiplier goes as far as it can."""
        slack = self.slack + length * (self.constraints.slacks(profile + step) - self.slack)
        change = self._next_multiplier(profile + step, barrier) - self.multiplier
        own = TO_BOUNDARY / np.maximum(_fall(self.multiplier, change), TO_BOUNDARY)
        return replace(self, slack=slack, multiplier=self.multiplier + own[:, None, None] * change)


def _inverse(blocks: Floats) -> Floats:
    return np.asarray(1 / blocks if blocks.shape[1] == 1 else np.linalg.inv(blocks))


def _lowest(blocks: Floats) -> Floats:
    """Each symmetric matrix's lowest eigenvalue."""
    if blocks.shape[1] == 1:
        return blocks[:, 0, 0]
    if blocks.shape[1] == 2:
        first, second = blocks[:, 0, 0], blocks[:, 1, 1]
        return (first + second) / 2 - np.hypot((first - second) / 2, blocks[:, 0, 1])
    return np.asarray(np.linalg.eigvalsh(blocks)[:, 0])


def _fall(blocks: Floats, change: Floats) -> Floats:
    """One over the multiple of `change` at which each matrix turns singular."""
    if blocks.shape[1] == 1:
        return -(change / blocks)[:, 0, 0]
    root = np.linalg.inv(np.linalg.cholesky(blocks))
    return -_lowest(root @ change @ root.mT)


def _safe_length(blocks: Floats, change: Floats) -> float:
    return TO_BOUNDARY / max(float(_fall(blocks, change).max()), TO_BOUNDARY)
