"""A study's way to the user's files, which keeps the record of how each was understood."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from taxwright.readers import (
    Cells,
    Column,
    ScheduleSource,
    Table,
    TableSource,
    read_cells,
    read_schedule,
    read_table,
)
from taxwright.schedule import Schedule
from taxwright.studies.scenario import Scenario


class Inputs:
    """Each method takes the dotted scenario key that the data belong to."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.record: dict[str, dict[str, Any]] = {}
        self.warnings: list[str] = []

    def table(
        self, key: str, source: TableSource, columns: Sequence[Column], others: Any = None
    ) -> Table:
        folder = self._scenario.folder_for(key)
        table = read_table(source, columns, folder=folder, label=key, others=others)
        self._remember(key, table)
        return table

    def cells(self, key: str, source: TableSource) -> Cells:
        cells = read_cells(source, folder=self._scenario.folder_for(key))
        self._remember(key, cells)
        return cells

    def schedule(self, key: str, source: ScheduleSource, group: str | None = None) -> Schedule:
        folder = self._scenario.folder_for(key)
        reading = read_schedule(source, folder=folder, label=key, group=group)
        self._remember(key if group is None else f"{key} ({group})", reading)
        return reading.schedule

    def path(self, name: str | Path) -> Path:
        """A place that the user named for the study to write to."""
        return self._scenario.folder / Path(name).expanduser()

    def note(self, key: str, sentence: str) -> None:
        """Add to what `check` and the report say about a key, such as rows that a study drops."""
        entry = self.record.setdefault(key, {"source": None, "sha256": None, "notes": []})
        entry["notes"].append(sentence)

    def warn(self, sentence: str) -> None:
        """Raise a doubt about the inputs, in `check` and among the result's warnings."""
        self.warnings.append(sentence)

    def _remember(self, key: str, reading: Any) -> None:
        self.record[key] = {
            "source": reading.label,
            "sha256": reading.checksum,
            "notes": list(reading.notes),
        }
