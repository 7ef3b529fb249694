"""A schedule from wherever a scenario says it is."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from taxwright.core.benefits import EarningsCredit, Notch
from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.formatting import percent
from taxwright.core.schedule import Schedule
from taxwright.readers.files import File, has_file, open_file, open_shipped
from taxwright.readers.formats import LOADERS, document_text, file_grid, load_yaml, open_grid
from taxwright.readers.schedules.bracket_table import read_bracket_table, sheet_fit
from taxwright.readers.schedules.openfisca import find_scales, read_scales
from taxwright.readers.schedules.records import records_grid
from taxwright.readers.schedules.request import Brackets, Request, match_status
from taxwright.readers.schedules.taxcalculator import is_taxcalculator, read_taxcalculator
from taxwright.readers.sources import ScheduleSource
from taxwright.readers.text import quote

BUNDLED = Path(__file__).parents[2] / "examples" / "schedules"
_JSON = re.compile(rb'\W{0,3}?(?:\s|//.*\n)*+(\[\s*)?\{\s*"')
_TABLE_KEYS = ("columns", "where", "scale", "ignore", "bounds", "rate_unit", "decimal")


@dataclass(frozen=True)
class ScheduleReading:
    """`checksum` is None for a schedule that is written in the scenario itself."""

    schedule: Schedule
    label: str
    checksum: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def read_schedule(
    source: ScheduleSource, *, folder: Path, label: str | None = None, group: str | None = None
) -> ScheduleReading:
    """`group` chooses among `groups`, or among a file's filing statuses if there is no `status`."""
    source = ScheduleSource.model_validate(source)
    name = source.file if isinstance(source.file, str) else label or "the schedule"
    request = Request(source, Path(folder), name, None if group is None else str(group))
    schedule, checksum = _read(request)
    notes = (_describe(schedule), *request.notes, *_doubts(schedule))
    warnings = tuple(dict.fromkeys(request.warnings))
    return ScheduleReading(schedule, request.label, checksum, tuple(dict.fromkeys(notes)), warnings)


def _read(request: Request) -> tuple[Schedule, str | None]:
    source = request.source
    if source.groups:
        return _read_group(source.groups, request)
    if source.file is None:
        schedule = _build(Brackets(source.thresholds or [], source.rates or []), request)
        return _lay_over(schedule, request), None
    request.refuse_keys(["drop_missing"], "a bracket is never dropped")
    if isinstance(source.file, pd.DataFrame):
        grid = open_grid(source, request.folder, request.label, lambda _: 0)
        schedule, checksum = _build(read_bracket_table(grid, request), request), grid.checksum
    else:
        file = _open(source.file, request.folder)
        schedule, checksum = _read_file(file, request), file.checksum
    return _lay_over(schedule, request), checksum


def _read_group(groups: dict[str, ScheduleSource], request: Request) -> tuple[Schedule, str | None]:
    choices = listing(map(quote, groups))
    if request.group is None and len(groups) > 1:
        fix = "Choose one from a file with `status`, or give a study's households a `group` column"
        raise request.error(f"it has a schedule for each of {choices}", fix)
    name = next(iter(groups)) if request.group is None else match_status(request.group, groups)
    if name is None:
        problem = f"there is no schedule for the group {quote(request.group)}"
        fix = f"It has {choices}. Name the households' codes with `labels` beside their file"
        raise request.error(problem, f"{fix}; or add one to `groups`")
    file = groups[name].file
    request.label = file if isinstance(file, str) else f"{request.label}, group {quote(name)}"
    return _read(replace(request, source=groups[name]))


def bundled_schedules() -> list[str]:
    return sorted(path.stem for path in BUNDLED.glob("*.toml"))


def _open(name: str, folder: Path) -> File:
    """The user's own file comes before a bundled schedule of the same name."""
    if re.fullmatch(r"[\w-]{1,80}", name, re.ASCII) and not has_file(name, folder):
        bundled = bundled_schedules()
        if name not in bundled:
            problem = "there is no such file or bundled schedule"
            raise InputError(problem, place=name, fix=suggestion(name, bundled))
        return open_shipped(BUNDLED / f"{name}.toml", name)
    return open_file(name, folder)


def _read_file(file: File, request: Request) -> Schedule:
    source = request.source
    suffix = file.suffix
    if suffix not in LOADERS and _JSON.match(file.content[:10_000]):
        suffix = ".json"
    if suffix not in LOADERS:
        grid = file_grid(file, source, lambda grid: sheet_fit(grid, source))
        request.label = grid.label
        return _build(read_bracket_table(grid, request), request)
    request.refuse_keys(["sheet", "header_row", "rows", "delimiter"], "the file is not a table")
    text, notes = document_text(file, source.encoding)
    request.notes += [*file.notes, *notes]
    document = LOADERS[suffix](text.replace("\xa0", " "), file.label)
    if isinstance(document, dict) and (
        isinstance(document.get("thresholds"), list) or isinstance(document.get("groups"), dict)
    ):
        return _read_inline_form(document, request)
    if scales := dict(find_scales(document)):
        request.refuse_keys([k for k in _TABLE_KEYS if k != "scale"], "the file is not a table")
        return _build(read_scales(scales, request), request)
    if is_taxcalculator(document):
        request.refuse_keys(_TABLE_KEYS, "the file is not a table")
        return _build(read_taxcalculator(document, text, request), request)
    grid = records_grid(document, request, untyped=LOADERS[suffix] is load_yaml)
    return _build(read_bracket_table(grid, request), request)


def _read_inline_form(document: dict[str, Any], request: Request) -> Schedule:
    request.refuse_keys([*_TABLE_KEYS, "year", "date", "baseline"], "it lists one set of brackets")
    try:
        source = ScheduleSource.model_validate(document)
    except ValidationError as error:
        fault = error.errors()[0]
        path = (f"entry {part + 1}" if isinstance(part, int) else part for part in fault["loc"])
        raise request.error(
            "there is no such key"
            if fault["type"] == "extra_forbidden"
            else fault["msg"].removeprefix("Value error, "),
            "Write it as a schedule is written in a scenario",
            inside=", ".join(path),
        ) from None
    if any(entry.file or entry.groups for entry in (source.groups or {}).values()):
        raise request.error("one schedule file cannot name another", "Put `groups` in the scenario")
    if not source.groups:
        request.refuse_keys(["status"], "it lists one set of brackets")
    elif (status := request.source.status) and match_status(status, source.groups) is None:
        raise request.no_schedule_for(status, list(source.groups))
    return _read(replace(request, source=source, group=request.source.status or request.group))[0]


def _build(brackets: Brackets, request: Request, **layers: Any) -> Schedule:
    try:
        return Schedule(**brackets._asdict() | layers)
    except InputError as error:
        raise request.error(error.problem, error.fix or "", error.place or "") from None


def _lay_over(schedule: Schedule, request: Request) -> Schedule:
    source = request.source
    changes: dict[str, Any] = {
        "notches": [*schedule.notches, *(Notch(n.threshold, n.amount) for n in source.notches)],
        "phase_outs": [
            *schedule.phase_outs,
            *((p.amount, p.start, p.rate, p.per) for p in source.phase_outs),
        ],
        "earnings_credits": [
            *schedule.earnings_credits,
            *(EarningsCredit(**dict(credit)) for credit in source.earnings_credits),
        ],
        "grant_per": source.grant_per or schedule.grant_per,
    }
    for name, given in (("deduction", source.deduction), ("grant", source.grant)):
        if given is not None:
            changes[name] = given
            if own := getattr(schedule, name):
                request.notes.append(f"The {name} given replaces the file's {own:,.10g}.")
    brackets = Brackets(schedule.thresholds, schedule.rates, schedule.deduction, schedule.grant)
    return _build(brackets, request, **changes)


def _describe(schedule: Schedule) -> str:
    pairs = zip(schedule.rates, schedule.thresholds, strict=True)
    parts = [
        listing((f"{percent(rate, digits=6)} from {start:,.10g}" for rate, start in pairs), most=16)
    ]
    if schedule.deduction:
        parts.append(f"after a deduction of {schedule.deduction:,.10g}")
    if schedule.grant:
        parts.append(f"a grant of {schedule.grant:,.10g}{_per(schedule.grant_per)}")
    parts += [f"a notch of {n.amount:,.10g} at {n.threshold:,.10g}" for n in schedule.notches]
    parts += [
        f"{p.amount:,.10g}{_per(getattr(p, 'per', None))} withdrawn at "
        f"{percent(p.rate, digits=6)} from {p.start:,.10g}"
        for p in schedule.phase_outs
    ]
    parts += [
        f"a credit of {percent(c.rate, digits=6)} of earnings up to {c.amount:,.10g}{_per(c.per)}"
        + f", withdrawn at {percent(c.withdrawal, digits=6)} from {c.start:,.10g}"
        * bool(c.withdrawal)
        for c in schedule.earnings_credits
    ]
    return f"The rates are {'; '.join(parts)}."


def _per(column: str | None) -> str:
    return f" per {quote(column)}" if column else ""


def _doubts(schedule: Schedule) -> list[str]:
    """What a valid schedule may have, but a mistake in a file often leaves."""
    thresholds, rates = schedule.thresholds, schedule.rates
    notes = [f"Income under {thresholds[0]:,.10g} is untaxed."] if thresholds[0] > 0 else []
    falls = [f"{thresholds[j]:,.10g}" for j in range(1, len(rates)) if rates[j] < rates[j - 1]]
    if falls:
        notes.append(f"The rate falls at {listing(falls)}; check that this is meant.")
    return notes
