"""A study's way to the user's files, which keeps the record of how each was understood."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from taxwright.core.schedule import Schedule
from taxwright.readers import (
    Cells,
    ChangesReading,
    Column,
    Counts,
    Kind,
    ScheduleReading,
    ScheduleSource,
    Spending,
    Table,
    TableSource,
    confinement,
    read_cells,
    read_changes,
    read_schedule,
    read_table,
)
from taxwright.studies.memory import memory_in_use, remembered
from taxwright.studies.scenario import Scenario, open_scenario

G = TypeVar("G", bound=str | None)


class Inputs:
    """Each method takes the dotted scenario key that the data belong to."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.record: dict[str, dict[str, Any]] = {}
        self.warnings: list[str] = []
        self.tables: dict[str, Table] = {}  # for `check` to show their means and ranges
        self.wanted: dict[str, tuple[TableSource, Sequence[Column]]] = {}  # even if reading fails
        self.laws: dict[str, dict[Any, Schedule]] = {}  # by group
        self.unused: list[str] = []  # keys that name a place which may not be written
        if (memory := memory_in_use()) and memory.inputs is None:
            memory.inputs = self

    def table(
        self,
        key: str,
        source: TableSource,
        columns: Sequence[Column],
        others: Kind | None = None,
        refine: Callable[[Table], Table] | None = None,
    ) -> Table:
        folder = self._scenario.folder_for(key)
        self.wanted[key] = source, columns
        options = {"columns": columns, "label": key, "others": others, "refine": refine}
        table = remembered(read_table, source, folder=folder, **options)
        self.record[key], self.tables[key] = self._entry(table), table
        return table

    def cells(self, key: str, source: TableSource) -> Cells:
        cells = read_cells(source, folder=self._scenario.folder_for(key))
        self.record[key] = self._entry(cells)
        return cells

    def schedule(self, key: str, source: ScheduleSource, group: str | None = None) -> Schedule:
        return self.schedules(key, source, [group])[group]

    def schedules(self, key: str, source: ScheduleSource, groups: Iterable[G]) -> dict[G, Schedule]:
        """Each group's schedule. One that serves them all is described once."""
        folder = self._scenario.folder_for(key)
        read = {
            g: remembered(read_schedule, source, folder=folder, label=key, group=g) for g in groups
        }
        entries = [self._entry(reading) for reading in read.values()]
        shared = all(entry == entries[0] for entry in entries)
        for group, entry in zip(read, entries, strict=True):
            self.record[key if shared else f"{key} ({group})"] = entry
        self.laws[key] = {group: reading.schedule for group, reading in read.items()}
        return dict(self.laws[key])

    def changes(
        self, key: str, entry: str, name: str, shipped: Mapping[str, Path]
    ) -> dict[str, Any]:
        """A file of changes to a calculator's parameters, recorded as `entry`."""
        reading = read_changes(name, folder=self._scenario.folder_for(key), shipped=shipped)
        self.record[entry] = self._entry(reading)
        return reading.values

    def unrecorded(self) -> "Inputs":
        """The same files, for work that is done again and has been described already."""
        return Inputs(self._scenario)

    def path(self, key: str, name: str | Path) -> Path | None:
        """A place that the user named for the study to write to, or None if it must do without."""
        if confinement():
            self.unused.append(key)
            self.warn(f"The explorer writes to no place that a key names, so `{key}` is not used.")
            return None
        return self._scenario.folder / Path(name).expanduser()

    def note(self, key: str, sentence: str) -> None:
        """Add to what `check` and the report say about a key, such as rows that a study drops."""
        entry = self.record.setdefault(key, {"source": None, "sha256": None, "notes": []})
        entry["notes"].append(sentence)

    def warn(self, sentence: str) -> None:
        """Raise a doubt about the inputs, in `check` and among the result's warnings."""
        if sentence not in self.warnings:
            self.warnings.append(sentence)

    @classmethod
    @contextmanager
    def standalone(cls) -> Iterator["Inputs"]:
        """For a function that returns no result to hold the warnings: they become Python's."""
        inputs = cls(open_scenario({}, {}))
        yield inputs
        for sentence in inputs.warnings:
            warnings.warn(sentence, stacklevel=4)

    def report(self, key: str, reading: Counts | Spending) -> None:
        """Keep the notes and warnings of a survey table, which is read from its cells."""
        for note in dict.fromkeys(reading.notes):
            self.note(key, note)
        for warning in reading.warnings:
            self.warn(warning)

    def _entry(self, reading: Table | Cells | ScheduleReading | ChangesReading) -> dict[str, Any]:
        for warning in reading.warnings:
            self.warn(warning)
        return {"source": reading.label, "sha256": reading.checksum, "notes": list(reading.notes)}
