"""A file's bytes, unpacked and within the size limit."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO

from taxwright.core.errors import InputError, TaxwrightError, check_limit, did_you_mean, listing
from taxwright.core.tasks import in_background
from taxwright.readers.confinement import confinement
from taxwright.readers.limits import MAX_FILE_BYTES

SMALLER = "Keep only the rows and columns that the study needs"
_CHUNK = 1 << 24
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], io.BufferedIOBase]]] = {
    rb"\x1f\x8b": (".gz", gzip.open),
    rb"\xfd7zXZ\0": (".xz", lzma.open),
    rb"BZh[1-9]1AY&SY": (".bz2", bz2.open),
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml", "xl/workbook.xml"}


@dataclass(frozen=True)
class File:
    """`suffix` is that of the unpacked file. The one on disk is hashed while this is parsed."""

    content: bytes
    label: str
    suffix: str
    hashing: Future[str]
    notes: tuple[str, ...] = ()

    @property
    def checksum(self) -> str:
        return self.hashing.result()


@contextmanager
def decoding(kind: str, label: str) -> Iterator[None]:
    """Report a library's failure on a damaged file, whatever it raises, as bad input."""
    try:
        yield
    except (TaxwrightError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in a Rust library is not an Exception.
        reason = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"this is not a whole, readable {kind} ({reason})",
            place=label,
            fix="It may be damaged or cut short: save or download it again",
        ) from error


def read_bytes(path: Path, label: str, limit: int = MAX_FILE_BYTES) -> bytes:
    if confined := confinement():
        confined.check(path, label)
    try:
        if path.is_dir():
            raise InputError("this is a folder", place=label, fix="Name a file inside it")
        check_limit("bytes", path.stat().st_size, limit, fix=SMALLER, place=label)
        if path.is_file():
            return path.read_bytes()
        with path.open("rb") as pipe:  # Its size is not known beforehand.
            return _drain(pipe, label, limit)
    except FileNotFoundError:
        problem = f"there is no such file in {path.parent.absolute()}"
        raise InputError(problem, place=label, fix=_similar_file(path)) from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        problem = f"the file cannot be opened ({getattr(error, 'strerror', None) or error})"
        raise InputError(problem, place=label, fix="Check its path and permissions") from None


def _similar_file(path: Path) -> str:
    if confinement():
        return "It was there when the scenario was opened; put it back"
    try:
        fix = did_you_mean(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        fix = ""
    return fix or "Check the path; in a scenario it is relative to that file"


def locate(name: str, folder: Path) -> Path:
    """A scenario written on Windows has backslashes in its paths, and works anywhere."""
    if confined := confinement():
        return confined.locate(name)
    try:
        path = folder / Path(name).expanduser()
        portable = folder / name.replace("\\", "/")
        return portable if not path.exists() and portable.exists() else path
    except (OSError, RuntimeError):
        return folder / name


def has_file(name: str, folder: Path) -> bool:
    """Whether the user has a file of this name."""
    confined = confinement()
    return name in confined.files if confined else os.path.isfile(locate(name, folder))


def open_file(name: str, folder: Path) -> File:
    path = locate(name, folder)
    return _opened(read_bytes(path, name), path, name)


def open_shipped(path: Path, label: str) -> File:
    """A file from a package's own list, which no confinement excludes."""
    return _opened(path.read_bytes(), path, label)


def _opened(content: bytes, path: Path, name: str) -> File:
    hashing = in_background(lambda stored: hashlib.sha256(stored).hexdigest(), content)
    inner, notes = path.name.lower(), []
    for start, (suffix, unpack) in _COMPRESSIONS.items():
        if re.match(start, content):
            content, inner = _unpacked(content, unpack, name), inner.removesuffix(suffix)
            break
    if content.startswith(b"PK\x03\x04"):
        with decoding("workbook or zip file", name), zipfile.ZipFile(io.BytesIO(content)) as packed:
            size = sum(entry.file_size for entry in packed.infolist())
            check_limit("bytes once unpacked", size, MAX_FILE_BYTES, fix=SMALLER, place=name)
            if not _WORKBOOK_PARTS & set(packed.namelist()):
                inner = _only_member(packed, name)
                with packed.open(inner) as member:
                    content = _drain(member, name, MAX_FILE_BYTES)
                notes.append(f"Unpacked '{inner}' from the zip file.")
    return File(content, name, PurePosixPath(inner).suffix.lower(), hashing, tuple(notes))


def _unpacked(
    content: bytes, unpack: Callable[[IO[bytes]], io.BufferedIOBase], label: str
) -> bytes:
    """Such a file does not state its size reliably, so that is projected from its first part."""
    packed = io.BytesIO(content)
    with decoding("compressed file", label), unpack(packed) as stream:
        start = stream.read(min(2 * _CHUNK, MAX_FILE_BYTES))
        projected = len(start) * len(content) / packed.tell()
        if projected > 1.5 * MAX_FILE_BYTES:
            what = "bytes, the estimate once unpacked,"
            check_limit(what, round(projected, -3), MAX_FILE_BYTES, fix=SMALLER, place=label)
        return _drain(stream, label, MAX_FILE_BYTES, start)


def _only_member(packed: zipfile.ZipFile, label: str) -> str:
    names = [
        entry.filename
        for entry in packed.infolist()
        if not entry.is_dir() and not entry.filename.startswith("__MACOSX/")
    ]
    if len(names) != 1:
        problem = f"this zip file holds {len(names)} files ({listing(names, most=5)})"
        raise InputError(problem, place=label, fix="Unpack it and name the one to read")
    return names[0]


def _drain(
    stream: IO[bytes] | io.BufferedIOBase, label: str, limit: int, start: bytes = b""
) -> bytes:
    chunks, size = [start], len(start)
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        if size > limit:
            problem = f"unpacked, it is past the limit of {limit:,} bytes"
            raise InputError(problem, place=label, fix=SMALLER)
        chunks.append(chunk)
    return b"".join(chunks)
