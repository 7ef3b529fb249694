"""Tables and schedules kept from one run to the next, for a process that runs many scenarios."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from taxwright.readers import Table, has_file, locate, version

if TYPE_CHECKING:
    from taxwright.studies.inputs import Inputs

R = TypeVar("R")

MOST_READINGS = 100
MOST_CELLS = 50_000_000  # in all the tables; the latest one is kept whatever its size


class Memory:
    """`inputs` are those of the latest scenario, as far as it was read before any error."""

    def __init__(self) -> None:
        self.inputs: Inputs | None = None
        self._readings: dict[str, Any] = {}

    @contextmanager
    def in_use(self) -> Iterator[None]:
        self.inputs = None
        token = _memory.set(self)
        try:
            yield
        finally:
            _memory.reset(token)

    def recall(self, request: str, read: Callable[[], Any]) -> Any:
        kept = self._readings
        reading = kept[request] = kept.pop(request, None) or read()
        while len(kept) > MOST_READINGS or (len(kept) > 1 and self._cells() > MOST_CELLS):
            del kept[next(iter(kept))]
        return (
            replace(reading, frame=reading.frame.copy()) if isinstance(reading, Table) else reading
        )

    def _cells(self) -> int:
        return sum(each.frame.size for each in self._readings.values() if isinstance(each, Table))


_memory: ContextVar[Memory | None] = ContextVar("memory", default=None)


def memory_in_use() -> Memory | None:
    return _memory.get()


def remembered(read: Callable[..., R], source: Any, *, folder: Path, **options: Any) -> R:
    """`read(source, folder=folder, **options)`, or its last answer if no file has changed since."""
    work = partial(read, source, folder=folder, **options)
    if (memory := _memory.get()) is None:
        return work()
    keys = source.model_dump()
    values = list(leaves(keys))
    names = [value for value in values if isinstance(value, str) and has_file(value, folder)]
    if any(isinstance(value, pd.DataFrame) for value in values) or not source.file:
        return work()
    files = [(path, version(path)) for path in (locate(name, folder) for name in names)]
    return memory.recall(repr((read, keys, files, options)), work)


def leaves(value: Any) -> Iterator[Any]:
    """The single values among a scenario's tables and lists."""
    if isinstance(value, Mapping | list):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from leaves(each)
    else:
        yield value
