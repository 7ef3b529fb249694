"""A store's files: written whole or not at all, and checked before they are parsed."""

import errno
import io
import os
import tempfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError

UNFINISHED = ".partial"
LOCK, OWNER = "writer.lock", "writer.owner"
RESTORE = "Restore it from a copy, or name a new folder for the store"

# HDF5 leaves a file's user block alone, so any HDF5 tool still reads a sealed file.
_SEAL_BYTES = 512
# HDF5 sets this byte while a program has the file open for writing, and clears it after.
_OPEN_FLAG = slice(_SEAL_BYTES + 20, _SEAL_BYTES + 21)
_LOCK_SECONDS = 0.2
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# How file systems say that they have no locks, or cannot flush a folder.
_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL)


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
            _make_folder(path.parent)
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
            _sync_folder(path.parent)
        finally:
            with suppress(OSError):
                draft.unlink()


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    """A new name survives a power cut only once its folder is flushed. Windows has no such call."""
    with suppress(PermissionError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
        finally:
            os.close(descriptor)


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


def read_sealed(path: Path, label: str, what: str, fix: str) -> dict[str, Floats]:
    """The arrays of a sealed file. If it is not as written, the error calls it `what`."""
    import h5py

    try:
        content = np.fromfile(path, dtype=np.uint8)
        content[_OPEN_FLAG] = 0
        found, expected = content[:_SEAL_BYTES].tobytes().rstrip(b"\0"), _seal(content.data, label)
        if found != expected:
            damage = _diagnosis(found.split(), expected.split(), len(content))
            raise InputError(f"{what} {damage}", place=str(path), fix=fix)
        # The arrays are views of the bytes just checked; HDF5 only says where they lie.
        # Given a name, it would clash with the same file open elsewhere in this process.
        with path.open("rb") as stream, h5py.File(stream, "r") as file:
            return {
                name: np.ndarray(data.shape, "<f8", content, data.id.get_offset() or 0)
                for name, data in file.items()
            }
    except FileNotFoundError:
        raise InputError(f"{what} is missing", place=str(path), fix=fix) from None
    except OSError as error:
        problem = f"this file of the store cannot be read ({error.strerror or error})"
        fix = "Check its permissions and its disk, and close any program that is changing it"
        raise InputError(problem, place=str(path), fix=fix) from error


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
    """Hold the folder's lock, which the system releases if the process dies.

    Where there are no such locks, the lock is a file that names its process and machine.
    """
    from filelock import FileLock, SoftFileLock, Timeout

    fix = "Wait for that run to end, or name another folder"
    with explaining_failure(folder):
        _make_folder(folder)
        if _has_locks(folder):
            lock: Any = FileLock(folder / LOCK)
        else:
            lock = SoftFileLock(folder / OWNER)
            fix += f". If that run was killed on another machine, delete {OWNER} in the store"
        try:
            # A file left by a dead process is removed by one try, and taken by the next.
            lock.acquire(timeout=_LOCK_SECONDS)
        except Timeout:
            problem = "another run is writing to this store"
            raise InputError(problem, place=str(folder), fix=fix) from None
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Lustre without its flock option has none, nor has NFS without its lock service."""
    try:
        import fcntl

        with tempfile.TemporaryFile(dir=folder, prefix=".") as trial:
            fcntl.flock(trial.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except ImportError:  # Windows locks in another way
        pass
    except OSError as error:
        return error.errno not in _UNSUPPORTED
    return True
