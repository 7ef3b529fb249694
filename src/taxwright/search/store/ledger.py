"""The policies that a search has tried, with their outcomes: in memory, or backed by a store."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np

from taxwright.core.arrays import Floats, Indices
from taxwright.core.tasks import map_tasks
from taxwright.search.model import Model
from taxwright.search.outcomes import Outcomes
from taxwright.search.store.fingerprint import check_independent
from taxwright.search.store.manifest import Origin
from taxwright.search.store.objective import Objective, Part, Tally, summarize
from taxwright.search.store.reader import Folder, add_up, as_folder
from taxwright.search.store.shards import Tile, tile_shape, tiles
from taxwright.search.store.writer import Writer, holds_a_store, placed_after, solve_tile, writing


class Ledger:
    """Keeps totals only; households' responses are dropped as soon as they are added up."""

    def __init__(self, model: Model, households: Floats, objectives: Sequence[Objective]) -> None:
        self.model, self.households, self.objectives = model, households, objectives
        self.policies = np.empty((0, 0))
        self.origins: list[Origin] = []
        self._tally = Tally(objectives)

    def add(self, policies: Floats, origin: Origin) -> Indices:
        """Solve those policies that are new, and give the row of each among the outcomes."""
        held = self.policies if len(self.policies) else policies[:0]
        new, rows = placed_after(held, policies)
        self.policies = np.concatenate([held, new])
        self.origins.append(origin)
        shape = tile_shape(len(new), len(self.households), self.model.shard_pairs)
        work = tiles(range(len(held), len(self.policies)), range(len(self.households)), shape)
        self._tally.make_room(len(self.policies))
        shared = (self.model, self.households, self.policies, self.objectives)
        with closing(map_tasks(_solve_and_sum, shared, work, label="Solving households")) as parts:
            for tile, part in zip(work, parts, strict=True):
                self._tally.add(tile, part)
        return rows

    def outcomes(self) -> list[Outcomes]:
        """Every policy so far, once for each objective."""
        both = zip(self._tally.welfare, self._tally.revenue, strict=True)
        return [Outcomes(self.policies, welfare, revenue) for welfare, revenue in both]


def _solve_and_sum(
    shared: tuple[Model, Floats, Floats, Sequence[Objective]], tile: Tile
) -> list[Part | None]:
    model, households, policies, objectives = shared
    return summarize(objectives, tile, *solve_tile((model, households, policies), tile))


class StoredLedger(Ledger):
    """Starts with all that a store holds. Its households that are not given have no weight."""

    def __init__(self, writer: Writer, households: Floats, objectives: Sequence[Objective]) -> None:
        rows = writer.add("households", households, {})
        held = writer.rows["households"]
        moved = [
            replace(goal, weight=np.bincount(rows, goal.weight, len(held)).astype(float))
            for goal in objectives
        ]
        super().__init__(writer.model, held, moved)
        self.writer = writer
        self._shards_read = 0
        self._catch_up()

    def add(self, policies: Floats, origin: Origin) -> Indices:
        rows = self.writer.add("policies", policies, origin)
        self._catch_up()
        return rows

    def _catch_up(self) -> None:
        self.policies = self.writer.rows["policies"]
        self.origins = [batch.origin for batch in self.writer.manifest.batches]
        shards = self.writer.shards(self._shards_read)
        self._tally.make_room(len(self.policies))
        if shards:
            add_up(self.writer.folder, shards, self._tally)
        self._shards_read += len(shards)


@contextmanager
def open_ledger(
    model: Model, households: Floats, goal: Objective, store: Folder | None, trials: Floats
) -> Iterator[Ledger]:
    """A model that has not filled this store before is first tried on the policies `trials`."""
    if store is None or not holds_a_store(as_folder(store)):
        check_independent(model, households, trials)
    if store is None:
        yield Ledger(model, households, [goal])
    else:
        with writing(store, model) as writer:
            yield StoredLedger(writer, households, [goal])
