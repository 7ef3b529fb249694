"""The user's cache of what calculators have worked out.

An entry is one `.npz` file of plain arrays, named by a digest of everything that it depends on.
It is written aside and renamed, so other runs see it whole or not at all, and the archive's
checksums expose damage. Whatever cannot be read is worked out again.
"""

import hashlib
import json
import os
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from taxwright.core.errors import InputError

Arrays = Mapping[str, np.ndarray]

FORMAT_VERSION = 1
DEFAULT_MEGABYTES = 2000
# An unfinished file that is this old was left by a run that was killed.
ABANDONED_SECONDS = 3600


def digest(*parts: Any) -> str:
    """A name for these arrays and JSON values."""
    total = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray) and part.dtype != object:
            total.update(f"{part.dtype.str}{part.shape}".encode())
            total.update(np.ascontiguousarray(part).view(np.uint8).data)
        else:
            plain = part.tolist() if isinstance(part, np.ndarray) else part
            total.update(json.dumps(plain, default=str).encode() + b"\n")
    return total.hexdigest()[:40]


def cache_folder() -> Path:
    root = os.environ.get("TAXWRIGHT_CACHE") or user_cache_path("taxwright", appauthor=False)
    return Path(root) / "budgets"


def load(key: str | None) -> Arrays | None:
    """The entry, if there is a sound one."""
    if key is None or not _byte_limit():
        return None
    path = _path(key)
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = {name: archive[name] for name in archive.files}
        if arrays.pop("entry").item() != f"{path.name} {sorted(arrays)}":
            return None
    except Exception:  # damage can surface as almost any error of zipfile, zlib or NumPy
        return None
    with suppress(OSError):
        path.touch()  # the entries used longest ago are the first to go
    return arrays


def store(key: str | None, arrays: Arrays) -> None:
    """Keep an entry, if there is room and the folder can be written."""
    if key is None or sum(array.nbytes for array in arrays.values()) >= _byte_limit():
        return
    path = _path(key)
    contents: dict[str, Any] = {"entry": f"{path.name} {sorted(arrays)}", **arrays}
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)  # it reveals people's incomes
        handle, unfinished = tempfile.mkstemp(".part", "taxwright-", path.parent)
        try:
            with os.fdopen(handle, "wb") as file:
                np.savez(file, **contents)
            os.replace(unfinished, path)
        finally:
            Path(unfinished).unlink(missing_ok=True)
        _trim(path.parent)


def remembered(key: str | None, work_out: Callable[[], Arrays]) -> Arrays:
    """The entry, worked out and stored if need be."""
    arrays = load(key)
    if arrays is None:
        arrays = work_out()
        store(key, arrays)
    return arrays


def _path(key: str) -> Path:
    return cache_folder() / f"taxwright-{digest(FORMAT_VERSION, _source_digest(), key)}.npz"


@cache
def _source_digest() -> str:
    """Another tracer or adapter could give other budgets."""
    paths = sorted(Path(__file__).parent.rglob("*.py"))
    return digest(*(np.frombuffer(path.read_bytes(), np.uint8) for path in paths))


def _byte_limit() -> int:
    given = os.environ.get("TAXWRIGHT_CACHE_MB", "").strip() or str(DEFAULT_MEGABYTES)
    if not given.isdecimal():
        fix = "Give a whole number of megabytes, or 0 for no cache"
        raise InputError(f"'{given}' is not a size", place="TAXWRIGHT_CACHE_MB", fix=fix)
    return int(given) * 10**6


def _trim(folder: Path) -> None:
    entries = []
    for path in folder.glob("taxwright-*"):
        with suppress(OSError):  # another run may be trimming too
            status = path.stat()
            if path.suffix == ".npz":
                entries.append((status.st_mtime, status.st_size, path))
            elif path.suffix == ".part" and time.time() - status.st_mtime > ABANDONED_SECONDS:
                path.unlink()
    room = _byte_limit()
    for _, size, path in sorted(entries, reverse=True):
        room -= size
        if room < 0:
            with suppress(OSError):
                path.unlink()
