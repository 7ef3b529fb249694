"""What a scenario asks of a schedule file, and the choice of year and filing status."""

import datetime
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from taxwright.core.errors import InputError, listing
from taxwright.readers.sources import ScheduleSource
from taxwright.readers.text import fold, quote, words

# In order, since "married filing separately" is not joint and "head of household" not single.
_STATUSES = {
    "separate": r"separate|\bmfs\b",
    "joint": r"joint|\bmfj\b|^married$|^(?:married )?couples?$",
    "head": r"\bheads? ?(?:of|hh|$)|\bhoh\b",
    "widow": r"widow|surviving",
    "single": r"\bsingles?\b|\bunmarried|^individuals?$",
}
# As Tax-Calculator and the IRS number them.
_CODES = {"1": "single", "2": "joint", "3": "separate", "4": "head", "5": "widow"}


class Brackets(NamedTuple):
    """Lower bounds and rates as a file gives them."""

    thresholds: Sequence[float]
    rates: Sequence[float]
    deduction: float = 0.0
    grant: float = 0.0


@dataclass
class Request:
    source: ScheduleSource
    folder: Path
    label: str
    group: str | None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def year(self) -> int | None:
        return self.source.date.year if self.source.date else self.source.year

    @property
    def date(self) -> datetime.date | None:
        return datetime.date(self.source.year, 1, 1) if self.source.year else self.source.date

    def error(self, problem: str, fix: str, inside: str = "") -> InputError:
        return InputError(
            problem, place=f"{self.label}, {inside}" if inside else self.label, fix=fix
        )

    def warn(self, sentence: str) -> None:
        self.warnings.append(f"In {self.label}, {sentence}")

    def refuse_keys(self, keys: Collection[str], reason: str) -> None:
        """A key that cannot act on this file must not look as if it had."""
        for key in keys:
            if getattr(self.source, key):
                raise self.error(f"`{key}` has no effect, because {reason}", "Remove it")

    def choose_year(self, years: Collection[int]) -> int:
        if self.year is None and len(years) == 1:
            return next(iter(years))
        if self.year is None:
            raise self.error("it covers several years", f"Give `year`, one of {spans(years)}")
        if self.year not in years:
            raise self.error(f"it has no schedule for {self.year}", f"Its years are {spans(years)}")
        return self.year

    def choose_status(self, statuses: Sequence[str], several: bool = False) -> str:
        """`several` says that the file has other statuses, in other years."""
        wanted = self.source.status
        if wanted is None and (several or len(statuses) > 1):
            wanted = self.group
        if wanted is None:
            if len(statuses) > 1:
                choices = listing(map(quote, statuses), most=25)
                raise self.error("it has several schedules", f"Give `status`, one of {choices}")
            return statuses[0]
        found = match_status(wanted, statuses)
        if found is None:
            raise self.no_schedule_for(wanted, statuses)
        coded = f", which is code {wanted}" if wanted in _CODES and found != wanted else ""
        self.notes.append(f"Took the schedule for {quote(found)}{coded}.")
        return found

    def no_schedule_for(self, wanted: str, statuses: Sequence[str]) -> InputError:
        when = f" in {self.year}" if self.year else ""
        fix = f"It has {listing(map(quote, statuses), most=25)}"
        return self.error(f"it has no schedule for {quote(wanted)}{when}", fix)


def filing_status(name: str) -> str | None:
    """Which of the US filing statuses a label means, if any."""
    spelling = words(name)
    return next((key for key, pattern in _STATUSES.items() if re.search(pattern, spelling)), None)


def match_status(wanted: str, statuses: Collection[str]) -> str | None:
    for spelling in (str, fold, filing_status):
        key = spelling(wanted)
        found = [status for status in statuses if key and spelling(status) == key]
        if len(found) == 1:
            return found[0]
    meanings = {filing_status(status) for status in statuses}
    if wanted in _CODES and {"single", "joint"} <= meanings:
        return match_status(_CODES[wanted], statuses)
    # A qualifying widow or widower has the brackets and deduction of a joint return.
    if filing_status(wanted) == "widow" and meanings == set(_CODES.values()) - {"widow"}:
        return match_status("joint", statuses)
    return None


def spans(years: Collection[int]) -> str:
    """Years with runs joined, as in 1913-1916, 1920."""
    starts = sorted(year for year in years if year - 1 not in years)
    ends = sorted(year for year in years if year + 1 not in years)
    runs = (str(a) if a == b else f"{a}-{b}" for a, b in zip(starts, ends, strict=True))
    return listing(runs, most=25)
