"""A store's files: written whole or not at all, and checked before they are parsed."""

import errno
import io
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError

UNFINISHED = ".partial"
LOCK = "writer.lock"

# HDF5 leaves a file's user block alone, so any HDF5 tool still reads a sealed file.
_SEAL_BYTES = 512
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class DamagedError(Exception):
    """A sealed file is not what was written. The message completes "the file …"."""


@contextmanager
def explaining_failure(path: Path) -> Iterator[None]:
    """Turn the system's refusal to write into a message."""
    try:
        yield
    except OSError as error:
        if error.errno in _NO_ROOM:
            problem = f"the disk is full ({error.strerror})"
            fix = "Free some space and run again; finished shards are kept"
        else:
            problem = f"the store cannot be written ({error.strerror})"
            fix = "Name a folder that you can write to"
        raise InputError(problem, place=str(path), fix=fix) from error


def write_whole(path: Path, content: bytes | memoryview) -> None:
    """Give `path` its content in one step, so that a kill or a power cut leaves no half file."""
    draft = path.with_name(path.name + UNFINISHED)
    with explaining_failure(path):
        try:
            path.parent.mkdir(exist_ok=True)
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            with suppress(OSError):
                draft.unlink()


def _seal(image: memoryview, label: str) -> bytes:
    body = image[_SEAL_BYTES:]
    return f"taxwright {len(image)} {zlib.crc32(body):08x} {label}\n".encode()


def write_sealed(path: Path, arrays: Mapping[str, Floats], label: str) -> None:
    """Write arrays as HDF5, headed by the file's length, its checksum and `label`."""
    import h5py

    # Built in memory, because the HDF5 library does not recover from a full disk.
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", userblock_size=_SEAL_BYTES) as file:
        for name, values in arrays.items():
            file.create_dataset(name, data=values, dtype="<f8", track_times=False)
    with buffer.getbuffer() as image:
        image[:_SEAL_BYTES] = _seal(image, label).ljust(_SEAL_BYTES, b"\0")
        write_whole(path, image)


def read_sealed(path: Path, label: str) -> dict[str, Floats]:
    import h5py

    try:
        content = np.fromfile(path, dtype=np.uint8)
        found, expected = content[:_SEAL_BYTES].tobytes().rstrip(b"\0"), _seal(content.data, label)
        if found != expected:
            raise DamagedError(_diagnosis(found.split(), expected.split(), len(content)))
        # The arrays are views of the bytes just checked; HDF5 only says where they lie.
        with h5py.File(path, "r", locking=False) as file:
            return {
                name: np.ndarray(data.shape, "<f8", content, data.id.get_offset() or 0)
                for name, data in file.items()
            }
    except OSError as error:
        raise DamagedError(f"cannot be read ({error.strerror or error})") from error


def _diagnosis(found: list[bytes], expected: list[bytes], length: int) -> str:
    if length < _SEAL_BYTES:
        return f"is truncated to {length} bytes"
    if len(found) == len(expected) and found[1].isdigit() and int(found[1]) > length:
        return f"is truncated to {length:,} of its {int(found[1]):,} bytes"
    if found[:3] == expected[:3]:
        return "belongs to another store, or to another place in this one"
    return "is damaged: it does not match its checksum"


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """Hold the folder's lock. The system releases it if the process dies, so it is never stale."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK, blocking=False)
    with explaining_failure(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            fix = "Wait for that run to end, or name another folder"
            problem = "another run is writing to this store"
            raise InputError(problem, place=str(folder), fix=fix) from None
    try:
        yield
    finally:
        lock.release()
