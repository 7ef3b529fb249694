"""Filling a response store, and growing it by households and by policies.

The manifest announces a batch before any of its shards is solved, and a shard's file exists only
once it is whole. So whatever is announced and absent is exactly what a killed run left undone.
"""

import hashlib
import shutil
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

import numpy as np

from taxwright.core.arrays import Floats, Indices
from taxwright.core.errors import InputError, check_limit, listing
from taxwright.core.tasks import map_tasks, writing_behind
from taxwright.search.model import MAX_ROWS, Model, solve_pairs
from taxwright.search.store.files import (
    LOCK,
    OWNER,
    UNFINISHED,
    explaining_failure,
    sole_writer,
    write_sealed,
)
from taxwright.search.store.fingerprint import check_fingerprint, fingerprint
from taxwright.search.store.manifest import (
    MANIFEST,
    Batch,
    Kind,
    Manifest,
    Origin,
    Shard,
    batch_file,
    digest,
    read_manifest,
    write_manifest,
)
from taxwright.search.store.reader import Folder, as_folder, read_rows, unfinished
from taxwright.search.store.shards import Tile, tile_shape

BYTES_A_PAIR = 16


@contextmanager
def writing(folder: Folder, model: Model) -> Iterator["Writer"]:
    """Open or create a store, as its only writer, and finish whatever an earlier run left."""
    folder = as_folder(folder)
    holds_a_store(folder)
    with sole_writer(folder):
        if not (folder / MANIFEST).exists():
            write_manifest(folder, Manifest(fingerprint(model, np.empty(0), np.empty(0))))
        writer = Writer(folder, model)
        writer.finish()
        yield writer


def check_store(folder: Path, model: Model) -> bool:
    """Whether `folder` holds a store. It raises what `writing` would, but writes nothing."""
    if held := holds_a_store(folder):
        check_fingerprint(model, read_manifest(folder).model, str(folder))
    return held


def holds_a_store(folder: Path) -> bool:
    """False for a new or empty folder; a folder in any other use is refused."""
    fix = "Name a new or empty folder for the store"
    with explaining_failure(folder):
        if folder.is_file():
            raise InputError("this is a file", place=str(folder), fix=fix)
        names = {path.name for path in folder.iterdir()} if folder.is_dir() else set()
    own = {LOCK, OWNER, MANIFEST + UNFINISHED}
    others = sorted(name for name in names - own if name[0] != ".")
    if MANIFEST in names:
        read_manifest(folder)
    elif others:
        problem = f"this folder holds {listing(others, most=3)}, and no store's {MANIFEST}"
        raise InputError(problem, place=str(folder), fix=fix)
    return MANIFEST in names


class Writer:
    """`pairs_solved` counts the household-policy pairs that this writer added to the store."""

    def __init__(self, folder: Path, model: Model) -> None:
        self.folder, self.model = folder, model
        self.manifest = read_manifest(folder)
        check_fingerprint(model, self.manifest.model, str(folder))
        self.rows: dict[Kind, Floats] = {
            "households": read_rows(folder, self.manifest, "households"),
            "policies": read_rows(folder, self.manifest, "policies"),
        }
        self.pairs_solved = 0

    def add(self, kind: Kind, rows: Floats, origin: Origin) -> Indices:
        """Solve for those `rows` that are new, and give every row's place in the store.

        An `origin` that says anything is recorded even if no row is new.
        """
        held = self.rows[kind] if len(self.rows[kind]) else rows[:0]
        if held.shape[1] != rows.shape[1]:
            problem = f"its {kind} have {held.shape[1]} columns, and these have {rows.shape[1]}"
            raise InputError(problem, place=str(self.folder), fix="Name a new folder for the store")
        new, places = placed_after(held, rows)
        if len(new) or origin:
            self._announce(kind, np.concatenate([held, new]), len(new), origin)
            self.finish()
        return places

    def _announce(self, kind: Kind, rows: Floats, count: int, origin: Origin) -> None:
        check_limit(kind, len(rows), MAX_ROWS, place=str(self.folder), fix="Add fewer")
        grown = {**self.rows, kind: rows}
        sizes = {**{name: len(table) for name, table in grown.items()}, kind: count}
        shape = tile_shape(sizes["policies"], sizes["households"], self.model.shard_pairs)
        self._check_room(sizes["policies"] * sizes["households"])
        model = fingerprint(self.model, grown["households"], grown["policies"])
        new = rows[len(rows) - count :]
        # The label ties a batch's files to its rows, its model and all that came before it.
        earlier = [batch.label for batch in self.manifest.batches[-1:]]
        label = digest([earlier, model, shape, hashlib.sha256(new.tobytes()).hexdigest()])[:16]
        write_sealed(self.folder / batch_file(len(self.manifest.batches)), {kind: new}, label)
        batch = Batch(kind, count, origin, shape, label)
        manifest = Manifest(model, (*self.manifest.batches, batch))
        write_manifest(self.folder, manifest)
        self.manifest, self.rows = manifest, grown

    def _check_room(self, pairs: int) -> None:
        needed, free = pairs * BYTES_A_PAIR, shutil.disk_usage(self.folder).free
        if needed > free:
            raise InputError(
                f"the disk is too full: {pairs:,} more pairs need {needed / 1e6:,.1f} MB, and "
                f"{free / 1e6:,.1f} MB are free",
                place=str(self.folder),
                fix="Free some space or ask for fewer, and run again; finished shards are kept",
            )

    def shards(self, start: int = 0) -> list[Shard]:
        return list(islice(self.manifest.shards(), start, None))

    def finish(self) -> None:
        """Solve every shard that is announced and absent. Only this process touches the folder."""
        missing = unfinished(self.folder, self.shards())
        if not missing:
            return
        self._check_room(sum(shard.tile.pairs for shard in missing))
        shared = (self.model, self.rows["households"], self.rows["policies"])
        work = [shard.tile for shard in missing]
        solved = map_tasks(solve_tile, shared, work, label="Solving households")
        with closing(solved), writing_behind() as write:
            for shard, (consumption, revenue) in zip(missing, solved, strict=True):
                arrays = {"consumption": consumption, "revenue": revenue}
                write(write_sealed, self.folder / shard.name, arrays, shard.label)
        self.pairs_solved += sum(tile.pairs for tile in work)


def solve_tile(shared: tuple[Model, Floats, Floats], tile: Tile) -> tuple[Floats, Floats]:
    model, households, policies = shared
    return solve_pairs(model, households[tile.households], policies[tile.policies])


def placed_after(held: Floats, rows: Floats) -> tuple[Floats, Indices]:
    """The distinct `rows` not among the distinct `held`, and each row's place once they follow."""
    both = np.concatenate([held, rows]) + 0.0
    keys = both.view(np.dtype((np.void, both.itemsize * both.shape[1]))).ravel()
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    arrivals = np.sort(first)
    return both[arrivals[len(held) :]], np.searchsorted(arrivals, first[inverse[len(held) :]])
