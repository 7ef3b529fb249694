"""The ordinary brackets and standard deduction in Tax-Calculator's law and reform files."""

import hashlib
import math
import re
from typing import Any

import numpy as np

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.readers.files import locate, read_bytes
from taxwright.readers.formats import load_json
from taxwright.readers.limits import MAX_DOCUMENT_BYTES
from taxwright.readers.schedules.openfisca import from_upper_bounds
from taxwright.readers.schedules.request import Brackets, Request, spans
from taxwright.readers.schedules.taxcalc_package import (
    BOUNDS,
    INDEXING,
    NEEDED,
    RATES,
    STATUSES,
    Document,
    first_year,
    from_package,
    inflation,
    is_current_law,
    is_read,
    refuse_unknown,
    require_package,
)
from taxwright.readers.text import decode, quote

_NAME = re.compile(r"[A-Z]+\w*_|\w+-indexed$|(?:eitc|actc|soi)_")
_LEFT_OUT = (
    "Only the ordinary brackets and the standard deduction were read. Credits, payroll tax, the "
    "alternative minimum tax, exemptions, itemized deductions and capital-gains rates are left out."
)


def is_taxcalculator(document: Any) -> bool:
    if not isinstance(document, dict) or not document:
        return False
    parameters = _unwrap(document)
    return any(re.match(rf"_?(II_|STD|{INDEXING})", name) for name in parameters) or all(
        _NAME.match(name) and (not isinstance(changes, list) or all(map(_is_value, changes)))
        for name, changes in parameters.items()
    )


def _is_value(entry: Any) -> bool:
    return isinstance(entry, dict) and "value" in entry


def _unwrap(document: Document) -> Document:
    return document["policy"] if isinstance(document.get("policy"), dict) else document


def _is_law(document: Document) -> bool:
    return any(map(_is_value, document.values()))


def read_taxcalculator(document: Document, text: str, request: Request) -> Brackets:
    if _is_law(document):
        request.refuse_keys(["baseline"], "this file holds the whole law")
    files = [*(_load(name, request) for name in request.source.baseline), _unwrap(document)]
    if request.year is None:
        raise request.error("Tax-Calculator's law changes by year", "Give `year`")
    status, year = request.choose_status(STATUSES), request.year
    law, reforms = (files[0], files[1:]) if _is_law(files[0]) else (None, files)
    if law is None or (not all(map(_is_plain, reforms)) and is_current_law(law)):
        values = from_package(reforms, status, year, request)
    else:
        for reform in reforms:
            refuse_unknown(reform, list(law), "the law in `baseline`", request)
        values = {name: _from_files(name, files, status, year, request) for name in NEEDED}
    declared = re.search(r"Reform_Baseline: *(\S+)", text)
    if declared and "current_law" not in declared[1] and not request.source.baseline:
        request.warn(
            f"the reform was written against {quote(declared[1])}, which was not applied. "
            "Name it as `baseline` to start from that law."
        )
    if reforms:
        _doubt_reform(reforms[-1], year, request)
    request.notes += [f"Took the year {request.year}.", _LEFT_OUT]
    uppers = [values[name] for name in BOUNDS] + [math.inf]
    brackets = from_upper_bounds(uppers, [values[name] for name in RATES], request)
    return brackets._replace(deduction=values["STD"])


def _load(name: str, request: Request) -> Document:
    content = read_bytes(locate(name, request.folder), name, MAX_DOCUMENT_BYTES)
    document = load_json(decode(content, name)[0], name)
    if not is_taxcalculator(document):
        raise InputError("this is not a Tax-Calculator file", place=name, fix="Check `baseline`")
    request.notes.append(
        f"Started from {quote(name)} (SHA-256 {hashlib.sha256(content).hexdigest()})."
    )
    return _unwrap(document)


def _is_plain(reform: Document) -> bool:
    """Whether it only gives values by year, which can be laid over a law without the package."""
    read = {key: changes for key, changes in reform.items() if is_read(key)}
    return all(key in NEEDED and first_year(changes) for key, changes in read.items())


def _doubt_reform(reform: Document, year: int, request: Request) -> None:
    started = [key for key, changes in reform.items() if first_year(changes) <= year]
    if left_out := [key for key in started if not is_read(key)]:
        nothing = " That is all that it changes." if left_out == started else ""
        request.warn(
            f"the reform's changes to {listing(left_out)} were left out, since a schedule holds "
            f"only the brackets and the standard deduction.{nothing} To apply the whole law, use "
            "`[calculator]`."
        )
    elif not started:
        start = min(map(first_year, reform.values()), default=year)
        request.warn(f"the reform starts in {start}, so it changes nothing in {year}.")


def _from_files(
    name: str, files: list[Document], status: str, year: int, request: Request
) -> float:
    """A parameter under a law file and any reforms, each of which ends the entries after it."""
    entry = files[0].get(name)
    if entry is None and name in ("STD", "II_rt8", "II_brk7"):
        return {"STD": 0.0, "II_rt8": 1.0, "II_brk7": math.inf}[name]
    if not isinstance(entry, dict):
        raise request.error(f"there is no {name}", "Give the whole of policy_current_law.json")
    history = _by_year(entry.get("value"), status, request, name)
    for reform in files[1:]:
        if not _is_plain(reform):
            fix = "Leave the law file out of `baseline`, and `taxcalc` will resolve it"
            raise request.error("the reform changes indexing, or gives a value no year", fix)
        if changes := _by_year(reform.get(name, []), status, request, name):
            history = {y: value for y, value in history.items() if y < min(changes)} | changes
    last = max((known for known in history if known <= year), default=None)
    if last is None:
        fix = f"It has {spans(history) or 'no years'}"
        raise request.error(f"{name} has no value for {status} in {year}", fix)
    value = history[last]
    if last < year and entry.get("indexed") is True and value < 1e90:
        need = f"{name} is last given for {last} and must be indexed to {year}"
        require_package(request, need)
        rates = inflation()
        if not {last, year} <= rates.keys():
            raise request.error(need, f"`taxcalc` has price indexes for {spans(rates)}")
        for past in range(last, year):
            value = float(np.round(value * (1 + rates[past]), 2))
        note = "Amounts past their last year in the file were indexed at `taxcalc`'s inflation."
        request.notes.append(note)
    return value


def _by_year(entries: Any, status: str, request: Request, name: str) -> dict[int, float]:
    """From [{year, MARS, value}], or from {year: a value, or five in filing-status order}."""
    try:
        if isinstance(entries, dict):
            pairs = [
                (year, dict(zip(STATUSES, v, strict=True))[status] if name not in RATES else v)
                for year, v in entries.items()
            ]
        else:
            for label in {str(e.get("MARS", status)) for e in entries} - set(STATUSES):
                problem = f"{quote(label)} is not a filing status"
                raise request.error(problem, suggestion(label, STATUSES), name)
            for label in {key for e in entries for key in e} - {"year", "value", "MARS"}:
                fix = suggestion(label, ["year", "value", "MARS"])
                raise request.error(f"{quote(label)} is not a key of a value", fix, name)
            pairs = [(e["year"], e["value"]) for e in entries if e.get("MARS", status) == status]
        return {int(year): float(value) for year, value in pairs}
    except InputError:
        raise
    except (ArithmeticError, AttributeError, KeyError, TypeError, ValueError):
        fix = "Give a rate as one number a year, and an amount as five, in filing-status order"
        raise request.error(
            "its values are not in Tax-Calculator's present form", fix, name
        ) from None
