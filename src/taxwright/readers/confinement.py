"""Holding the readers to a list of files, for scenarios that arrive in a request."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from taxwright.core.errors import InputError, did_you_mean


@dataclass(frozen=True)
class PermittedFile:
    """`target` is where `path` led when it was permitted, so a later link leads nowhere else."""

    path: Path
    target: Path

    @classmethod
    def at(cls, path: Path) -> "PermittedFile":
        return cls(path.absolute(), path.resolve())


@dataclass(frozen=True)
class Confinement:
    """The only `files` that may be read, by name. `used` has the `version` of those that were."""

    files: Mapping[str, PermittedFile]
    used: dict[str, tuple[int, int] | None] = field(default_factory=dict)

    def locate(self, name: str) -> Path:
        if name not in self.files:
            raise _refusal(name, did_you_mean(name, self.files))
        path = self.files[name].path
        self.used[name] = version(path)
        return path

    def check(self, path: Path, label: str) -> None:
        permitted = (file.target for file in self.files.values() if file.path == path)
        if not any(target == path.resolve() for target in permitted):
            raise _refusal(label)


# For the whole process and not one context, so that no thread can be started outside it.
_current: list[Confinement] = []
_exempt = ContextVar("exempt", default=False)


@contextmanager
def confined_to(files: Mapping[str, PermittedFile]) -> Iterator[Confinement]:
    """Let the readers open these files and those that packages ship, and no others."""
    _current.append(Confinement(files))
    try:
        yield _current[-1]
    finally:
        _current.pop()


@contextmanager
def unconfined() -> Iterator[None]:
    """For a file that the user named on the command line, while another thread is confined."""
    token = _exempt.set(True)
    try:
        yield
    finally:
        _exempt.reset(token)


def confinement() -> Confinement | None:
    return None if _exempt.get() else next(reversed(_current), None)


def version(path: Path) -> tuple[int, int] | None:
    """What changes when a file is saved again; None if there is no file."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_mtime_ns, status.st_size


def _refusal(label: str, fix: str = "") -> InputError:
    problem = "it is not one of the scenario's own files, nor an upload"
    return InputError(problem, place=label, fix=fix or "Drop the file on the page to use it")
