"""The search without gradients: cover the box, keep the undominated, look closer around them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import check_limit
from taxwright.core.tasks import track
from taxwright.search.outcomes import undominated
from taxwright.search.problem import Problem
from taxwright.search.sampling.sequences import sequence_points

MAX_POLICIES = 100_000_000
MAX_ROUNDS = 50
BATCH = 16_384
# The first refinement reaches this share of the box, and each later one a share of the last.
FIRST_STEP, SHRINK = 0.25, 0.5
# The two ends have neighbors on one side only, so each gets this share of the points.
END_SHARE = 0.04


@dataclass(frozen=True)
class Effort:
    """How hard to search: `policies` in the first round, and `refinements` in each later one."""

    policies: int = 12_000
    rounds: int = 3
    sequence: str = "baker"
    refinements: int | None = None

    def __post_init__(self) -> None:
        check_limit("rounds", self.rounds, MAX_ROUNDS, place="search", fix="Ask for fewer")
        check_limit("policies", self.total, MAX_POLICIES, place="search", fix="Ask for fewer")

    @property
    def total(self) -> int:
        return sum(self.sizes(self.rounds))

    def sizes(self, rounds: int) -> list[int]:
        later = self.policies if self.refinements is None else self.refinements
        return [self.policies] + [later] * (rounds - 1)


@dataclass(frozen=True)
class Candidates:
    """The undominated policies, by rising revenue."""

    policies: Floats
    welfare: Floats
    revenue: Floats
    evaluated: int


def search_box(problem: Problem, effort: Effort, label: str = "Searching") -> Candidates:
    """Approximate the frontier, in memory that does not grow with the number of policies.

    The box's lowest and highest corners are tried as well.
    """
    best = _best_of(problem, np.array([problem.lower, problem.upper]), None)
    for number in track(range(effort.rounds), label, effort.rounds):
        for batch in round_policies(problem.lower, problem.upper, effort, number, best.policies):
            best = _best_of(problem, batch, best)
    return best


def round_policies(
    lower: Floats, upper: Floats, effort: Effort, number: int, centers: Floats
) -> Iterator[Floats]:
    """Batches of policies: over the box in round 0, and around `centers` in later rounds.

    Each round takes up the sequence where the last one ended.
    """
    *earlier, size = effort.sizes(number + 1)
    step = FIRST_STEP * SHRINK ** (number - 1) * (upper - lower)
    for first in range(0, size, BATCH):
        count = min(BATCH, size - first)
        points = sequence_points(effort.sequence, count, len(lower), sum(earlier) + first)
        if number == 0:
            yield np.minimum(lower + points * (upper - lower), upper)
        else:
            along = (np.arange(first, first + count) + 0.5) / size
            along = (along - END_SHARE) / (1 - 2 * END_SHARE)
            around = np.clip(along * len(centers), 0, len(centers) - 1).astype(int)
            yield np.clip(centers[around] + (2 * points - 1) * step, lower, upper)


def _best_of(problem: Problem, policies: Floats, earlier: Candidates | None) -> Candidates:
    """Score `policies`, and sweep them together with the earlier candidates."""
    policies = problem.clip(policies)
    welfare, revenue, _ = problem.checked_scores(policies)
    evaluated = len(policies)
    if earlier is not None:
        policies = np.concatenate([earlier.policies, policies])
        welfare = np.concatenate([earlier.welfare, welfare])
        revenue = np.concatenate([earlier.revenue, revenue])
        evaluated += earlier.evaluated
    keep = undominated(welfare, revenue)
    return Candidates(policies[keep], welfare[keep], revenue[keep], evaluated)
