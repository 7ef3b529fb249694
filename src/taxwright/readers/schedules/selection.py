"""Keep the rows, or the columns, of one year and filing status."""

import re
from contextlib import suppress
from datetime import datetime

import numpy as np

from taxwright.core.errors import listing
from taxwright.readers.schedules.request import Request, filing_status
from taxwright.readers.schedules.roles import SELECTORS, only
from taxwright.readers.tables import Body
from taxwright.readers.text import fold, quote, words

_YEAR = re.compile(
    r"(?i)(?:[a-z]{2} ?)?([12][,. ]?[0-9]{3})(?:[.,]0+|-01-01|\s*[-–/]\s*[0-9]{2,4})?\**"
)
# Only spellings that cannot be read in two ways.
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%b %d, %Y", "%B %d, %Y")
_JURISDICTION = re.compile(r"\b(?:state|country|region|province|canton|jurisdiction|scenario)\b")


def selectors_by_value(
    body: Body, roles: dict[str, list[int]], filtered: set[int], request: Request
) -> dict[str, list[int]]:
    """The columns of filing statuses and of years, where no header says which they are."""
    taken = filtered | body.ignored
    taken |= {at for role, found in roles.items() if role != "threshold" for at in found}
    found: dict[str, list[int]] = {}
    for at in sorted(set(range(len(body.header.names))) - taken):
        cells = set(body.column(at).text.to_pylist()) - {""}
        if not cells:
            continue
        meanings = [filing_status(cell) for cell in list(cells)[:50]]
        statuses = 2 * meanings.count(None) < len(meanings)
        if statuses and (len(set(meanings) - {None}) > 1 or request.source.status):
            found.setdefault("status", []).append(at)
        elif request.year and all(map(_YEAR.fullmatch, cells)) and not roles.get("date"):
            found.setdefault("year", []).append(at)
    return {role: positions for role, positions in found.items() if not roles.get(role)}


def select_rows(body: Body, roles: dict[str, list[int]], request: Request) -> None:
    position = {role: only(body, role, roles[role]) for role in SELECTORS if roles.get(role)}
    # Filled before any row goes, because a label may stand only on the first row of its block.
    cells = {role: _filled_down(body, at) for role, at in position.items()}
    keep = np.ones(len(body.kept), bool)
    if "year" in cells:
        years = _years(body, position["year"], cells["year"])
        year = request.choose_year(set(years.tolist()))
        keep = years == year
        request.notes.append(f"Took the year {year}.")
    elif "date" in cells:
        keep = _in_force(body, position["date"], cells["date"], request)
    else:
        request.refuse_keys(["year", "date"], "the table has no column of years or dates")
    if "status" in cells:
        keys = {label: fold(label) for label in dict.fromkeys(cells["status"].tolist())}
        folded = np.array([keys[label] for label in cells["status"]])
        present = dict(zip(folded[keep].tolist(), cells["status"][keep].tolist(), strict=True))
        status = request.choose_status(list(present.values()), len(set(keys.values())) > 1)
        keep &= folded == keys[status]
    body.kept = body.kept[keep]


def select_columns(body: Body, request: Request) -> list[int]:
    """In a table with a column for each filing status, the columns of the other statuses."""
    statuses = {at: filing_status(name) for at, name in enumerate(body.header.names)}
    present = [status for status in dict.fromkeys(statuses.values()) if status]
    if not present:
        request.refuse_keys(["status"], "the table has no filing statuses")
        return []
    chosen = request.choose_status(present)
    return [at for at, status in statuses.items() if status not in (None, chosen)]


def refuse_mixed_schedules(body: Body, unused: list[int]) -> None:
    for position in unused:
        name = body.header.names[position]
        values = list(dict.fromkeys(filter(None, body.column(position).text.to_pylist())))
        if len(values) > 1 and _JURISDICTION.search(words(name)):
            body.refuse(
                np.ones(len(body.kept), bool),
                position,
                f"these are the brackets of {listing(map(quote, values))}",
                f'Choose one, as in where = {{ "{name}" = "{values[0]}" }}',
            )


def _filled_down(body: Body, position: int) -> np.ndarray:
    body.refuse_faults(position)
    cells = body.column(position).text.to_numpy(zero_copy_only=False)
    given = cells != ""
    if given.all() or not given.any():
        return cells
    # Blocks with a label on top never repeat it on the next row; other gaps are mistakes.
    if not given[0] or (given[1:] & (cells[1:] == cells[:-1])).any():
        body.refuse(~given, position, "a value is missing", "Fill it in")
    body.notes.append(f"Empty cells of {quote(body.header.names[position])} repeat the one above.")
    return cells[np.maximum.accumulate(np.where(given, np.arange(len(cells)), 0))]


def _years(body: Body, position: int, cells: np.ndarray) -> np.ndarray:
    found = {cell: _YEAR.fullmatch(cell) for cell in set(cells)}
    year_of = {cell: int(re.sub(r"\D", "", m[1])) if m else 0 for cell, m in found.items()}
    years = np.array([year_of[cell] for cell in cells])
    body.refuse(years == 0, position, "{cell} is not a year", "Write it as 2024 or 2024-25")
    return years


def _iso_date(cell: str) -> str:
    for spelling in _DATES:
        with suppress(ValueError):
            return datetime.strptime(re.sub(r"[ T]\d\d:.*", "", cell), spelling).date().isoformat()
    return ""


def _in_force(body: Body, position: int, cells: np.ndarray, request: Request) -> np.ndarray:
    if request.date is None and len(set(cells)) == 1:
        return np.ones(len(cells), bool)
    iso = {cell: _iso_date(cell) for cell in set(cells)}
    dates = np.array([iso[cell] for cell in cells])
    body.refuse(
        dates == "",
        position,
        "{cell} is not a date that can be read in only one way",
        "Write it as 2024-04-06",
    )
    known = sorted(set(dates.tolist()))
    if request.date is None:
        raise request.error("it covers several dates", f"Give `date`; it has {listing(known)}")
    started = [date for date in known if date <= request.date.isoformat()]
    if not started:
        raise request.error(f"nothing is in force on {request.date}", f"It starts on {known[0]}")
    request.notes.append(f"Took the brackets of {started[-1]}, in force on {request.date}.")
    return dates == started[-1]
