"""How a rectangle of policies and households is cut into pieces of work."""

from dataclasses import dataclass
from itertools import product
from math import ceil

from taxwright.core.errors import check_limit

MOST_SHARD_PAIRS = 2**20
MAX_SHARDS = 999_999

# Small jobs are cut up too, so that a slow model has work for every core and little to lose.
_PIECES = 64
_FEWEST_PAIRS = 1024


@dataclass(frozen=True)
class Tile:
    policies: slice
    households: slice

    @property
    def pairs(self) -> int:
        policies, households = self.policies, self.households
        return (policies.stop - policies.start) * (households.stop - households.start)


def tile_shape(policies: int, households: int, shard_pairs: int | None) -> tuple[int, int]:
    """Policies and households to a tile, if that does not make too many tiles.

    It depends on sizes alone, not on timings or workers, so results are the same on any machine.
    """
    wanted = min(max(policies * households // _PIECES, _FEWEST_PAIRS), MOST_SHARD_PAIRS)
    pairs = shard_pairs or wanted
    across = max(ceil(households / max(ceil(households / pairs), 1)), 1)
    count = ceil(policies / (pairs // across)) * ceil(households / across)
    fix = "Ask for fewer policies or households at a time, or raise shard_pairs"
    check_limit("shards", count, MAX_SHARDS, fix=fix)
    return pairs // across, across


def tiles(policies: range, households: range, shape: tuple[int, int]) -> list[Tile]:
    """Cover the rectangle, the households running fastest."""

    def cuts(span: range, step: int) -> list[slice]:
        return [slice(start, min(start + step, span.stop)) for start in span[::step]]

    return [Tile(*pair) for pair in product(cuts(policies, shape[0]), cuts(households, shape[1]))]
