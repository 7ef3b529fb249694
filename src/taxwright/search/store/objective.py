"""Adding households' responses up to welfare and revenue, a tile at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import NON_NEGATIVE, as_floats, checked_number, checked_weights
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError
from taxwright.core.welfare import Crra, equally_distributed
from taxwright.search.store.shards import Tile


@dataclass(frozen=True)
class Objective:
    """Whose welfare counts, and how inequality is judged. `weight` sums to one."""

    weight: Floats
    inequality_aversion: float
    utility_floor: float | None

    def mean(self, consumption: Floats, weight: Floats) -> Floats:
        """Each row's equally distributed equivalent, with a `weight` for each column."""
        if not weight.all():
            consumption, weight = consumption.compress(weight > 0, axis=1), weight[weight > 0]
        aversion, floor = self.inequality_aversion, self.utility_floor
        if aversion == 0 or consumption.min() > (floor or 0):
            return equally_distributed(consumption, weight, aversion)
        if floor is None:
            raise InputError(
                f"some consumption is {consumption.min():.6g}, where utility is not defined",
                place="model",
                fix="Return a positive consumption equivalent, or give the Model a utility_floor",
            )
        return Crra(aversion, floor).equivalents(consumption, weight)


def objective(
    households: int, weight: ArrayLike | None, inequality_aversion: float, floor: float | None
) -> Objective:
    aversion = checked_number(inequality_aversion, "inequality_aversion", NON_NEGATIVE)
    fix = "Give one number for each household"
    weight = np.ones(households) if weight is None else as_floats(weight, "weight", fix=fix)
    if weight.shape != (households,):
        problem = f"it has shape {weight.shape}, and there are {households:,} households"
        raise InputError(problem, place="weight", fix=fix)
    weight = checked_weights(weight, households) / weight.max()
    return Objective(weight / weight.sum(), aversion, floor)


class Part(NamedTuple):
    """A tile's share of the population, and its welfare and revenue under each of its policies."""

    weight: float
    welfare: Floats
    revenue: Floats


def summarize(
    objectives: Sequence[Objective], tile: Tile, consumption: Floats, revenue: Floats
) -> list[Part | None]:
    """For each objective, the tile's part, or None if it has no weight."""
    parts: list[Part | None] = []
    for goal in objectives:
        weight = goal.weight[tile.households]
        if not weight.any():
            parts.append(None)
            continue
        parts.append(Part(float(weight.sum()), goal.mean(consumption, weight), revenue @ weight))
    return parts


class Tally:
    """Welfare and revenue with a row for each objective and a column for each policy.

    The equivalent of a population is the equivalent of its parts' equivalents, so no more than
    one tile of responses is ever needed.
    """

    def __init__(self, objectives: Sequence[Objective]) -> None:
        self.objectives = tuple(objectives)
        self.welfare = np.empty((len(objectives), 0))
        self.revenue = np.empty((len(objectives), 0))

    def make_room(self, policies: int) -> None:
        more = ((0, 0), (0, policies - self.welfare.shape[1]))
        self.welfare, self.revenue = np.pad(self.welfare, more), np.pad(self.revenue, more)

    def add(self, tile: Tile, parts: Sequence[Part | None]) -> None:
        """Take in a tile; under any one policy, tiles must come in the households' order."""
        for row, (goal, part) in enumerate(zip(self.objectives, parts, strict=True)):
            if part is None:
                continue
            weight, welfare, revenue = part
            earlier = goal.weight[: tile.households.start].sum()
            if earlier > 0:
                both = np.column_stack([self.welfare[row, tile.policies], welfare])
                welfare = goal.mean(both, np.array([earlier, weight]))
            self.welfare[row, tile.policies] = welfare
            self.revenue[row, tile.policies] += revenue
