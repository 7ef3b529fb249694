"""A schedule from wherever a scenario says it is."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from taxwright.readers.columns import Column
from taxwright.readers.sources import ScheduleSource, TableSource
from taxwright.readers.table import read_table
from taxwright.schedule import Notch, PhaseOut, Schedule

BUNDLED = Path(__file__).parents[1] / "examples" / "schedules"


@dataclass(frozen=True)
class ScheduleReading:
    schedule: Schedule
    label: str
    checksum: str | None
    notes: tuple[str, ...]


def read_schedule(
    source: ScheduleSource, *, folder: Path, label: str | None = None, group: str | None = None
) -> ScheduleReading:
    source = ScheduleSource.model_validate(source)
    if source.groups:
        return read_schedule(source.groups[str(group)], folder=folder, label=label)
    if source.file is None:
        schedule = Schedule(
            source.thresholds or [],
            source.rates or [],
            source.deduction or 0,
            source.grant or 0,
            [Notch(n.threshold, n.amount) for n in source.notches],
            [PhaseOut(p.amount, p.start, p.rate) for p in source.phase_outs],
        )
        return ScheduleReading(schedule, label or "the schedule", None, ())
    if isinstance(source.file, str) and (path := BUNDLED / f"{source.file}.toml").is_file():
        keys = ScheduleSource.model_validate(tomllib.loads(path.read_text()))
        return read_schedule(keys, folder=folder, label=source.file, group=group)
    extra = [Column(name, required=False) for name in ("deduction", "grant")]
    columns = [Column("threshold"), Column("rate", "rate"), *extra]
    table = read_table(TableSource(file=source.file), columns, folder=folder, label=label)
    frame = table.frame
    layers = {c.name: frame[c.name].iloc[0] for c in extra if c.name in frame}
    schedule = Schedule(list(frame.threshold), list(frame.rate), **layers)
    return ScheduleReading(schedule, table.label, table.checksum, table.notes)
