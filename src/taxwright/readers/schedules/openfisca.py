"""Scales with a history by date, as OpenFisca and PolicyEngine keep them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from taxwright.core.errors import check_limit
from taxwright.core.schedule import MAX_BRACKETS
from taxwright.readers.numerals import parse_number
from taxwright.readers.schedules.request import Brackets, Request
from taxwright.readers.text import quote

# Values by ISO date; None ends the value before it.
History = dict[str, float | None]

_ANNOTATIONS = {"description", "documentation", "metadata", "reference", "unit", "label"}
_DATE = re.compile(r"([0-9]{4})(?:-(0?[1-9]|1[0-2])(?:-(0?[1-9]|[12][0-9]|3[01]))?)?")
_MARGINAL_ONLY = "Only marginal rates, each a `threshold` and a `rate`, make a schedule"
_OTHER_SCALES = {
    "amount": "an `amount` scale, which gives a sum for each bracket",
    "average_rate": "an `average_rate` scale, which applies each rate to the whole income",
    "base": "a scale with a `base`, which taxes only a part of each bracket",
}


def find_scales(node: Any, trail: tuple[str, ...] = ()) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each dated scale in a parameter file, with the keys that lead to it."""
    if not isinstance(node, dict):
        return
    brackets = node.get("brackets")
    dated = isinstance(brackets, list) and any(
        isinstance(bracket, dict)
        and any(isinstance(bracket.get(key), dict) for key in ("threshold", "rate"))
        for bracket in brackets
    )
    if dated or all(isinstance(node.get(key), dict) for key in ("rates", "thresholds")):
        yield ".".join(trail), node
    else:
        for key, child in node.items():
            yield from find_scales(child, (*trail, key))


def read_scales(scales: dict[str, dict[str, Any]], request: Request) -> Brackets:
    request.refuse_keys(["baseline"], "this is not a Tax-Calculator reform")
    scale = scales[request.choose_status(list(scales))] if len(scales) > 1 else scales.popitem()[1]
    if not isinstance(scale.get("brackets"), list):
        return _read_numbered(scale, request)
    if len(scales) < 2:
        request.refuse_keys(["status"], "the file has one scale")
    return _read_listed(scale, request)


def _read_listed(scale: dict[str, Any], request: Request) -> Brackets:
    fix = "Merge neighbouring brackets"
    check_limit("brackets", len(scale["brackets"]), MAX_BRACKETS, fix=fix, place=request.label)
    metadata = scale.get("metadata")
    if isinstance(metadata, dict) and metadata.get("type") == "single_amount":
        raise request.error(f"this is {_OTHER_SCALES['amount']}", _MARGINAL_ONLY)
    histories = []
    for number, bracket in enumerate(scale["brackets"], start=1):
        keys = bracket if isinstance(bracket, dict) else {}
        for key in sorted(_OTHER_SCALES.keys() & keys):
            raise request.error(
                f"this is {_OTHER_SCALES[key]}", _MARGINAL_ONLY, f"bracket {number}"
            )
        histories.append(
            [
                _history(keys.get(key), request, f"bracket {number}, {key}")
                for key in ("threshold", "rate")
            ]
        )
    date = _choose_date([history for pair in histories for history in pair], scale, request)
    rates: dict[float, float] = defaultdict(float)
    for number, pair in enumerate(histories, start=1):
        threshold, rate = (_on(history, date) for history in pair)
        if threshold is None or rate is None:
            ended = any(None in history.values() for history in pair)
            if (threshold, rate) != (None, None) and not ended:
                lacks = "rate" if rate is None else "threshold"
                request.notes.append(f"Bracket {number} has no {lacks} yet, so it is left out.")
        elif threshold != math.inf:
            if threshold in rates:
                request.notes.append(f"The rates of the brackets at {threshold:,.10g} were added.")
            rates[threshold] += rate
    if not rates:
        start = min(max(min(threshold), min(rate)) for threshold, rate in histories)
        raise request.error(f"no bracket is in force on {date}", f"The first starts on {start}")
    return Brackets(sorted(rates), [rates[threshold] for threshold in sorted(rates)])


def _read_numbered(scale: dict[str, Any], request: Request) -> Brackets:
    """PolicyEngine's US federal layout: numbered rates, and upper bounds by filing status."""
    rates, bounds = (_entries(scale[key]) for key in ("rates", "thresholds"))
    numbers = [str(number + 1) for number in range(len(rates))]
    if not rates or set(rates) != set(numbers) or set(bounds) - set(numbers):
        fix = "Number `rates` and `thresholds` alike, from 1 and without gaps"
        raise request.error("the brackets are not numbered in order", fix)
    by_status = {number: _entries(bounds.get(number)) for number in numbers}
    statuses = [key for key in by_status["1"] if key != "values" and not _DATE.fullmatch(key)]
    if statuses:
        status = request.choose_status(statuses)
        bounds = {number: by_status[number].get(status) for number in bounds}
    bounds.setdefault(numbers[-1], ".inf")
    histories = [
        (
            _history(bounds.get(n), request, f"thresholds, {n}"),
            _history(rates[n], request, f"rates, {n}"),
        )
        for n in numbers
    ]
    date = _choose_date([history for pair in histories for history in pair], scale, request)
    uppers, values = [], []
    for number, (bound, rate) in zip(numbers, histories, strict=True):
        upper, value = _on(bound, date), _on(rate, date)
        if upper is None or value is None:
            fix = f"Its history starts on {max(min(bound), min(rate))}"
            raise request.error(f"bracket {number} is not in force on {date}", fix)
        uppers.append(upper)
        values.append(value)
    request.notes.append("The thresholds are upper bounds.")
    return from_upper_bounds(uppers, values, request)


def from_upper_bounds(uppers: list[float], rates: list[float], request: Request) -> Brackets:
    """Brackets in the order given, less those that are empty or never reached."""
    thresholds, kept, start = [], [], 0.0
    for number, (upper, rate) in enumerate(zip(uppers, rates, strict=True), start=1):
        if upper < start:
            problem = f"bracket {number} ends at {upper:,.10g}, before it starts at {start:,.10g}"
            raise request.error(problem, "Give upper bounds that do not fall")
        if upper > start:
            thresholds.append(start)
            kept.append(rate)
        if upper > 1e90:
            return Brackets(thresholds, kept)
        start = upper
    raise request.error(f"no rate is given above {start:,.10g}", "Make the last bound .inf")


def _entries(node: Any) -> dict[str, Any]:
    items = node.items() if isinstance(node, dict) else ()
    return {key: value for key, value in items if key not in _ANNOTATIONS}


def _history(node: Any, request: Request, inside: str) -> History:
    if isinstance(node, str | float | int):
        return {"0000-01-01": _number(node, request, inside)}
    entries = _entries(node)
    history: History = {}
    for key, entry in _entries(entries.get("values", entries)).items():
        date = _DATE.fullmatch(key.strip())
        if not date:
            raise request.error(f"{quote(key)} is not a date", "Write it as 2024-04-06", inside)
        if entry == "expected" or (isinstance(entry, dict) and "expected" in entry):
            continue  # A placeholder for a value that is not yet known.
        if isinstance(entry, dict):
            if "value" not in entry:
                raise request.error("there is no `value`", "Add it", f"{inside}, {key}")
            entry = entry["value"]
        day = "-".join(part.zfill(2) for part in date.groups("1"))
        history[day] = None if entry is None else _number(entry, request, f"{inside}, {key}")
    if not history:
        raise request.error("it has no values", "Give them by date, as in 2024-01-01: 0.2", inside)
    return history


def _number(value: Any, request: Request, inside: str) -> float:
    text = str(value).strip().lower().replace("_", "").replace(".inf", "inf")
    try:
        number = parse_number(text, ".") if text.endswith("%") else float(text)
    except ValueError:
        number = None
    if number is None or math.isnan(number):
        fix = "Write it with a decimal point and no commas, as in 12570 or 0.2"
        raise request.error(f"{quote(value)} is not a number", fix, inside)
    return number


def _on(history: History, date: str) -> float | None:
    return history.get(max((day for day in history if day <= date), default=""))


def _choose_date(histories: list[History], scale: dict[str, Any], request: Request) -> str:
    dates = sorted({day for history in histories for day in history})
    if request.date is None and any(len(history) > 1 for history in histories):
        fix = f"Give `date` or `year`; its entries run from {dates[0]} to {dates[-1]}"
        raise request.error("its brackets change over time", fix)
    date = request.date.isoformat() if request.date else dates[-1]
    request.notes.append(f"Took the brackets in force on {date}, in the currency of that time.")
    later = [day for day in dates if day > date and day[:4] == date[:4]]
    if later and request.source.year:
        request.notes.append(f"The file has another entry on {later[0]}; `date` can choose it.")
    if date[:4] > dates[-1][:4]:
        request.notes.append(f"The last entry is of {dates[-1]}, and was carried forward.")
    if "'uprating'" in repr(scale):
        request.notes.append(
            "The file's `uprating` of values past their last entry is not applied."
        )
    return date
