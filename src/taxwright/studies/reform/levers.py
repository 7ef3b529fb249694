"""The key `balance`: which number of a schedule it names, and the schedule with another there."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from taxwright.core.errors import InputError, suggestion
from taxwright.reform import Lever, Schedule, Schedules

# The first step of the search: a point of a rate, or this share of a household's income.
FIRST_STEP = 0.01
_LISTS = ("rates", "thresholds", "notches", "phase_outs", "earnings_credits")
_RATES = ("rates", "rate", "withdrawal")
_ALIASES = {"rate": "rates", "top_rate": "rates[-1]"}
_KEY = re.compile(r"(\w+)(?:\[(-?\d+)\]|\.(-?\d+))?(?:\.(\w+))?")


@dataclass(frozen=True)
class Balancing:
    """The number `key` of a new law."""

    key: str
    lever: Lever

    @property
    def is_rate(self) -> bool:
        return self.lever.highest <= 1


@dataclass(frozen=True)
class ScheduleBalancing(Balancing):
    """`law_at` gives the schedules with another value for that number."""

    law_at: Callable[[float], Schedules]


def schedule_balancing(key: str, new: Schedules, money: float) -> ScheduleBalancing:
    """Where the key stands for several numbers, by group or by bracket, all move alike."""
    each = list(new.values()) if isinstance(new, Mapping) else [new]
    given = key.strip().removeprefix("new.")
    parsed = _KEY.fullmatch(_ALIASES.get(given, given))
    name, entry, field = (
        (parsed[1], parsed[2] or parsed[3], parsed[4]) if parsed else ("", None, None)
    )
    places = [_places(schedule, name, entry, field) for schedule in each]
    values = [_value(s, name, *place) for s, own in zip(each, places, strict=True) for place in own]
    if not values:
        choices = dict.fromkeys(choice for schedule in each for choice in _choices(schedule))
        problem = f"the new schedule has no number '{key}'; entries count from 1"
        raise InputError(problem, place="key balance", fix=suggestion(given, choices))
    lever = Lever(values[0], FIRST_STEP * money)
    if (field or name) in _RATES:
        lever = Lever(
            values[0], FIRST_STEP, values[0] - min(values) - 1, values[0] - max(values) + 1
        )

    def law_at(value: float) -> Schedules:
        moved = [
            _moved(s, name, own, value - lever.given) for s, own in zip(each, places, strict=True)
        ]
        return dict(zip(new, moved, strict=True)) if isinstance(new, Mapping) else moved[0]

    return ScheduleBalancing(key, lever, law_at)


def _choices(schedule: Schedule) -> list[str]:
    found = ["grant", "deduction", "rates", "top_rate"]
    for name in _LISTS:
        for row, entry in enumerate(getattr(schedule, name), start=1):
            fields = [f".{field}" for field in getattr(entry, "_fields", ()) if field != "per"]
            found += [f"{name}[{row}]{field}" for field in fields or [""]]
    return found


def _places(
    schedule: Schedule, name: str, entry: str | None, field: str | None
) -> list[tuple[int | None, str | None]]:
    """The entries and the field that the key names in this schedule; none if it has no such."""
    if name in ("grant", "deduction"):
        return [] if entry or field else [(None, None)]
    count = len(getattr(schedule, name)) if name in _LISTS else 0
    rows = list(range(count)) if name == "rates" or count == 1 else []
    if entry:
        rows = [int(entry) - 1 if int(entry) >= 0 else count + int(entry)]
    known, suffix = _choices(schedule), f".{field}" if field else ""
    return [(row, field) for row in rows if f"{name}[{row + 1}]{suffix}" in known]


def _value(schedule: Schedule, name: str, row: int | None, field: str | None) -> float:
    value = getattr(schedule, name) if row is None else getattr(schedule, name)[row]
    return float(getattr(value, field) if field else value)


def _moved(
    schedule: Schedule, name: str, places: list[tuple[int | None, str | None]], change: float
) -> Schedule:
    if name in ("grant", "deduction"):
        return replace(schedule, **{name: getattr(schedule, name) + change})  # type: ignore[arg-type]
    entries: Any = list(getattr(schedule, name))
    for row, field in places:
        value = _value(schedule, name, row, field) + change
        entries[row] = entries[row]._replace(**{field: value}) if field else value
    return replace(schedule, **{name: entries})
