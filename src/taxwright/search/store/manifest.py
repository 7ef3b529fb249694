"""The manifest: what a store holds, in the order in which it grew.

docs/search.md describes the format. A change to it raises `FORMAT_VERSION`, and every earlier
version must still be read; the tests keep a store of each.
"""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal, NotRequired, TypedDict

from taxwright.core.errors import InputError
from taxwright.search.store.files import RESTORE, write_whole
from taxwright.search.store.shards import Tile, tiles

FORMAT = "taxwright-response-store"
FORMAT_VERSION = 1
MANIFEST = "manifest.json"

Kind = Literal["households", "policies"]


class Origin(TypedDict, total=False):
    """The round of a search that asked for a batch; empty for rows that the caller gave."""

    box: dict[str, list[float]]
    round: int
    sequence: str
    points: int


class Fingerprint(TypedDict):
    """What a model declares, and its responses in a `sample` of households and policies."""

    parameters: Mapping[str, Any]
    utility_floor: float | None
    sample: NotRequired[dict[str, list[list[float]]]]


@dataclass(frozen=True)
class Batch:
    """New households or policies, which meet all of the other kind that came before them."""

    kind: Kind
    count: int
    origin: Origin
    shard_shape: tuple[int, int]
    label: str


@dataclass(frozen=True)
class Shard:
    name: str
    tile: Tile
    label: str


@dataclass(frozen=True)
class Manifest:
    model: Fingerprint
    batches: tuple[Batch, ...] = ()

    def shards(self) -> Iterator[Shard]:
        """Every shard. Under any one policy, they come in the order of their households."""
        held = {"households": range(0), "policies": range(0)}
        for number, batch in enumerate(self.batches):
            start = len(held[batch.kind])
            new = {**held, batch.kind: range(start, start + batch.count)}
            pieces = tiles(new["policies"], new["households"], batch.shard_shape)
            for piece, tile in enumerate(pieces):
                name = f"shards/{number:04}-{piece:06}.h5"
                yield Shard(name, tile, f"{batch.label}-{piece}")
            held[batch.kind] = range(start + batch.count)


def batch_file(number: int) -> str:
    return f"batches/{number:04}.h5"


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def write_manifest(folder: Path, manifest: Manifest) -> None:
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(manifest)}
    text = json.dumps({**content, "checksum": digest(content)}, indent=1, allow_nan=False)
    write_whole(folder / MANIFEST, (text + "\n").encode())


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        fix = f"Name the folder that holds a store's {MANIFEST}"
        raise InputError("there is no response store here", place=str(folder), fix=fix) from None
    except (OSError, ValueError, RecursionError) as error:
        problem = f"the manifest cannot be read ({error})"
        raise InputError(problem, place=str(path), fix=RESTORE) from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        fix = "Name a store's folder, or a new one"
        raise InputError("this is not a response store's manifest", place=str(path), fix=fix)
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        problem = f"the store has format {version}, and this release reads up to {FORMAT_VERSION}"
        raise InputError(problem, place=str(folder), fix="Upgrade Taxwright")
    if content.pop("checksum", None) != digest(content):
        raise InputError("the manifest was edited or damaged", place=str(path), fix=RESTORE)
    batches = (
        Batch(**{**batch, "shard_shape": tuple(batch["shard_shape"])})
        for batch in content["batches"]
    )
    return Manifest(content["model"], tuple(batches))
