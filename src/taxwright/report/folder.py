"""Result folders: recognised, guarded, and replaced whole or not at all."""

import json
import os
import shutil
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from taxwright.core.errors import InputError, listing
from taxwright.report.exports import exported_files
from taxwright.report.layout import Layout

FORMAT_VERSION = 2
SUMMARY, LAYOUT, PAGE = "summary.json", "layout.json", "report.html"

# File managers drop these into any folder that they show.
_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


def read_index(folder: Path) -> tuple[dict[str, Any], Layout]:
    """A result's summary and layout. Raises OSError or ValueError where there is none."""
    summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if not isinstance(version, int):
        raise ValueError(f"{SUMMARY} has no format_version")
    if version > FORMAT_VERSION:
        problem = f"it has result format {version}, and this release knows up to {FORMAT_VERSION}"
        raise InputError(problem, place=str(folder), fix="Upgrade Taxwright")
    return summary, Layout.model_validate_json((folder / LAYOUT).read_bytes())


def check_destination(folder: Path) -> None:
    """Refuse a place that holds anything but an earlier result, or cannot be written."""
    fix = "Choose a new or empty folder for the results"
    nearest = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not nearest.is_dir():
        raise InputError(f"{nearest.name} is a file, not a folder", place=str(folder), fix=fix)
    if not os.access(nearest, os.W_OK):
        raise InputError("the folder cannot be written", place=str(folder), fix=fix)
    if folder.exists() and (foreign := _foreign_entries(folder)):
        problem = f"it holds files that are not part of a result ({listing(foreign, 4)})"
        raise InputError(problem, place=str(folder), fix=f"{fix}; nothing was changed")


def _foreign_entries(folder: Path) -> list[str]:
    try:
        _, layout = read_index(folder)
    except InputError:
        raise
    except (OSError, ValueError):
        own: set[str] = set()
    else:
        own = {SUMMARY, LAYOUT, PAGE, "tables", "figures"}
        own |= {f"tables/{table.name}.csv" for table in layout.tables}
        own |= {f"figures/{chart.name}.pdf" for chart in layout.charts}
        own |= exported_files(layout)
    entries = list(folder.iterdir())
    entries += [path for entry in entries if entry.name in own for path in entry.glob("*")]
    names = (path.relative_to(folder).as_posix() for path in entries if path.name not in _LITTER)
    return sorted(name for name in names if name not in own or (folder / name).is_symlink())


@contextmanager
def replacing(destination: Path) -> Iterator[Path]:
    """Yield a folder to fill, which takes the place of `destination` only if all goes well."""
    check_destination(destination)
    folder = destination.resolve()
    in_place = folder.exists() and (
        os.path.ismount(folder)
        or Path.cwd().is_relative_to(folder)
        or not os.access(folder.parent, os.W_OK)
    )
    scratch = (folder if in_place else folder.parent) / f".taxwright-{uuid.uuid4().hex[:12]}"
    new, old = scratch / "new", scratch / "old"
    try:
        scratch.mkdir(mode=0o700, parents=True)
        new.mkdir()
        _keep_access(folder, new)  # first, so that files inherit the folder's group and ACL
        yield new
        for entry in new.rglob("*"):
            _keep_access(folder / entry.relative_to(new), entry)
        if in_place:
            old.mkdir()
            _move_all([*_moves(folder, old, scratch), *reversed(_moves(new, folder, scratch))])
        else:
            check_destination(destination)  # again, since drawing figures takes seconds
            _move_all([(folder, old), (new, folder)] if folder.exists() else [(new, folder)])
    except OSError as error:
        fix = "Free some space or choose another folder; any earlier result is untouched"
        problem = f"the results could not be written ({error.strerror or error})"
        raise InputError(problem, place=str(destination), fix=fix) from error
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _keep_access(old: Path, new: Path) -> None:
    """Let the same people read `new` as could read what it replaces, if that exists."""
    if not old.exists():
        return
    before = old.stat()
    mode = stat.S_IMODE(before.st_mode) | stat.S_IWUSR
    if new.stat().st_gid != before.st_gid:
        try:
            os.chown(new, -1, before.st_gid)
        except OSError:  # the old group's rights must not pass to another
            mode &= ~stat.S_IRWXG
    with suppress(OSError):  # some file systems have no modes
        shutil.copystat(old, new)  # for access control lists
        os.utime(new)
        new.chmod(mode)


def _moves(source: Path, target: Path, scratch: Path) -> list[tuple[Path, Path]]:
    """For a folder that cannot be renamed: its entries one by one, the summary first."""
    entries = sorted(set(source.iterdir()) - {scratch}, key=lambda path: path.name != SUMMARY)
    return [(entry, target / entry.name) for entry in entries]


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
