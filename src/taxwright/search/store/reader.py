"""Reading a response store: every household's response to every policy, kept on disk."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError
from taxwright.core.tasks import map_tasks
from taxwright.search.outcomes import Outcomes
from taxwright.search.store.files import RESTORE, read_sealed
from taxwright.search.store.manifest import Kind, Manifest, Shard, batch_file, read_manifest
from taxwright.search.store.objective import Objective, Part, Tally, objective, summarize

Folder = str | os.PathLike[str]


def as_folder(folder: Folder) -> Path:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"it is {folder!r}", place="store", fix="Give a folder's path")
    return Path(folder).expanduser()


class Store:
    """A response store as it stands when opened. Nothing here solves, writes, or needs the model.

    Parameters
    ----------
    folder
        What was given as `store` to `evaluate`, `explore` or `optimize`. It is kept as a path.

    Attributes
    ----------
    households
        The distinct households that it was given, one a row, in order of arrival.
    policies
        The distinct policies, likewise.
    """

    def __init__(self, folder: Folder) -> None:
        self.folder = as_folder(folder)
        self._manifest = read_manifest(self.folder)
        self.households = read_rows(self.folder, self._manifest, "households")
        self.policies = read_rows(self.folder, self._manifest, "policies")

    def __repr__(self) -> str:
        size = f"{len(self.households):,} households by {len(self.policies):,} policies"
        return f"<Store at {self.folder}: {size}>"

    def reweight(
        self, weight: ArrayLike | None = None, *, inequality_aversion: float = 2.0
    ) -> Outcomes:
        """Welfare and revenue of every stored policy, for any population and aversion.

        Parameters
        ----------
        weight
            One for each row of `households`, on any scale; by default equal.
        inequality_aversion
            The relative aversion γ, zero or more.

        Raises
        ------
        InputError
            If the store is unfinished or damaged.
        """
        floor = self._manifest.model["utility_floor"]
        shards = self._finished_shards()
        tally = Tally([objective(len(self.households), weight, inequality_aversion, floor)])
        tally.make_room(len(self.policies))
        add_up(self.folder, shards, tally)
        return Outcomes(self.policies.copy(), tally.welfare[0], tally.revenue[0])

    def responses(self, policy: int) -> tuple[Floats, Floats]:
        """Every household's response to one policy.

        Parameters
        ----------
        policy
            The number of a row of `policies`, counting from 0.

        Returns
        -------
        consumption : array
            Each household's utility, as the consumption that would give it.
        tax : array
            The money that each pays.
        """
        shards = self._finished_shards()
        if policy not in range(len(self.policies)):
            fix = f"Give a row number from 0 to {len(self.policies) - 1}"
            raise InputError(f"the store has no row {policy!r}", place="policy", fix=fix)
        found = np.empty((2, len(self.households)))
        for shard in shards:
            rows = shard.tile.policies
            if rows.start <= policy < rows.stop:
                both = read_shard(self.folder, shard)
                found[:, shard.tile.households] = [part[int(policy) - rows.start] for part in both]
        return found[0], found[1]

    def _finished_shards(self) -> list[Shard]:
        shards = list(self._manifest.shards())
        missing = unfinished(self.folder, shards)
        if missing or not shards:
            problem = "it holds no responses yet"
            if missing:
                count = f"{len(missing):,} of its {len(shards):,} shards"
                problem = f"it is unfinished, and lacks {count} (first {missing[0].name})"
            fix = "Repeat the run that was filling it; finished shards are kept"
            raise InputError(problem, place=str(self.folder), fix=fix)
        return shards


def unfinished(folder: Path, shards: Sequence[Shard]) -> list[Shard]:
    return [shard for shard in shards if not (folder / shard.name).exists()]


def read_rows(folder: Path, manifest: Manifest, kind: Kind) -> Floats:
    what = f"this list of the store's {kind}"
    tables = [
        read_sealed(folder / batch_file(number), batch.label, what, RESTORE)[kind]
        for number, batch in enumerate(manifest.batches)
        if batch.kind == kind
    ]
    return np.concatenate(tables) if tables else np.empty((0, 0))


def read_shard(folder: Path, shard: Shard) -> tuple[Floats, Floats]:
    fix = "Delete that file and repeat the run that filled the store; only it is solved again"
    arrays = read_sealed(folder / shard.name, shard.label, "this shard", fix)
    return arrays["consumption"], arrays["revenue"]


def add_up(folder: Path, shards: Sequence[Shard], tally: Tally) -> None:
    shared = (folder, tally.objectives)
    parts = map_tasks(_summarize_shard, shared, shards, label="Reading the store", local=True)
    for shard, part in zip(shards, parts, strict=True):
        tally.add(shard.tile, part)


def _summarize_shard(shared: tuple[Path, Sequence[Objective]], shard: Shard) -> list[Part | None]:
    folder, objectives = shared
    return summarize(objectives, shard.tile, *read_shard(folder, shard))
