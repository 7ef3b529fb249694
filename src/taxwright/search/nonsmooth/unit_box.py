"""A problem seen in the unit box, and the order among its points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.search.problem import Problem

# An outcome is a row of welfare, revenue and then each slack, with those of any quota last.
WELFARE, REVENUE = 0, 1
# A miss of the revenue within its tolerance could explain a relative gain of this size.
NEGLIGIBLE = 1e-8
# Within this share of the box, a distance from a bound is rounding.
ON_BOUND = 1e-10


class Aim(NamedTuple):
    """Maximize `sign` × the outcome `column`, with revenue within `tolerance` of any `revenue`."""

    column: int = WELFARE
    sign: float = 1.0
    revenue: float | None = None
    tolerance: float = 0.0


class Rank(NamedTuple):
    """Orders points, the best first. `loss` is the objective with its sign turned."""

    revenue_miss: float
    shortfall: float
    loss: float


class Point(NamedTuple):
    rank: Rank
    units: Floats
    outcome: Floats

    @property
    def feasible(self) -> bool:
        return bool(self.rank.revenue_miss == self.rank.shortfall == 0)

    def gain_over(self, other: "Point") -> float:
        """As a share of the objective."""
        return abs(other.rank.loss - self.rank.loss) / (abs(self.rank.loss) or 1.0)


class UnitBox:
    """The dimensions that can move. Slacks must be of order one, and state any `repair`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.quota = problem, problem.quota
        self._free = (problem.width > 0) | (not problem.width.any())
        self.dimensions = int(self._free.sum())

    def policy(self, units: Floats) -> Floats:
        full = np.zeros((*units.shape[:-1], len(self._free)))
        full[..., self._free] = units
        inside = self.problem.lower + full * self.problem.width
        return np.where(full >= 1, self.problem.upper, inside)

    def units(self, policies: Floats) -> Floats:
        width = self.problem.width
        full = (policies - self.problem.lower) / np.where(width > 0, width, 1.0)
        return np.clip(full[..., self._free], 0, 1)

    def allowed(self, units: Floats) -> Floats:
        """Rows moved into the box and repaired."""
        units = np.where(units < ON_BOUND, 0.0, np.where(units > 1 - ON_BOUND, 1.0, units))
        repair = self.problem.repair
        return units if repair is None else self.units(repair(self.policy(units)))

    def outcomes(self, units: Floats) -> Floats:
        scores = self.problem.checked_scores(self.policy(units))
        return np.column_stack([column for column in scores if column is not None])

    def points(self, units: Floats, aim: Aim) -> list[Point]:
        return [self.point(*each, aim) for each in zip(units, self.outcomes(units), strict=True)]

    def point(self, units: Floats, outcome: Floats, aim: Aim) -> Point:
        gap = 0.0 if aim.revenue is None else abs(outcome[REVENUE] - aim.revenue)
        firm = self.firm(outcome)
        shortfall = -np.minimum(outcome[2:firm], 0).sum()
        if self.quota:
            shortfall += self.quota.shortfall(outcome[firm:])
        rank = Rank(gap * (gap > aim.tolerance), shortfall, -aim.sign * outcome[aim.column])
        return Point(rank, units, outcome)

    def firm(self, outcome: Floats) -> int:
        """How many of an outcome's columns come before those of the quota."""
        return len(outcome) - (len(self.quota.weights) if self.quota else 0)


def best_of(points: Sequence[Point], negligible: float = NEGLIGIBLE) -> Point:
    """The best point; the first, unless another beats it by more than is negligible."""
    first, best = points[0], min(points, key=lambda point: point.rank)
    tied = best.rank[:2] == first.rank[:2] and best.gain_over(first) <= negligible
    return first if tied else best
