"""Scales with a history by date, as OpenFisca and PolicyEngine keep them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from taxwright.core.errors import check_limit
from taxwright.core.schedule import MAX_BRACKETS
from taxwright.readers.numerals import parse_number
from taxwright.readers.schedules.metadata import Meaning, in_annual_money, meaning_of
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
}


class Scale(NamedTuple):
    """A scale, and the nodes that hold it from the nearest up."""

    node: dict[str, Any]
    parents: tuple[dict[str, Any], ...]


class _Series(NamedTuple):
    history: History
    meaning: Meaning = Meaning()


def find_scales(
    node: Any, trail: tuple[str, ...] = (), parents: tuple[dict[str, Any], ...] = ()
) -> Iterator[tuple[str, Scale]]:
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
        yield ".".join(trail), Scale(node, parents)
    else:
        for key, child in node.items():
            yield from find_scales(child, (*trail, key), (node, *parents))


def read_scales(scales: dict[str, Scale], request: Request) -> Brackets:
    request.refuse_keys(["baseline"], "this is not a Tax-Calculator reform")
    scale = scales[request.choose_status(list(scales))] if len(scales) > 1 else scales.popitem()[1]
    listed = isinstance(scale.node.get("brackets"), list)
    if listed and len(scales) < 2:
        request.refuse_keys(["status"], "the file has one scale")
    pairs = _listed(scale, request) if listed else _numbered(scale, request)
    date = _choose_date([series.history for pair in pairs for series in pair], request)
    brackets = (_from_lower if listed else _from_upper)(pairs, date, request)
    in_force = [pair for pair in pairs if None not in (_on(s.history, date) for s in pair)]
    _doubt_date(in_force, date, request)
    bounds, rates = ([pair[side].meaning for pair in in_force] for side in (0, 1))
    return in_annual_money(brackets, bounds, rates, request)


def _listed(scale: Scale, request: Request) -> list[tuple[_Series, _Series]]:
    """Each bracket's lower bound and rate. A `base` is the part of the bracket that is taxed."""
    fix = "Merge neighbouring brackets"
    check_limit("brackets", len(scale.node["brackets"]), MAX_BRACKETS, fix=fix, place=request.label)
    metadata = scale.node.get("metadata")
    if isinstance(metadata, dict) and metadata.get("type") == "single_amount":
        raise request.error(f"this is {_OTHER_SCALES['amount']}", _MARGINAL_ONLY)
    pairs = []
    for number, bracket in enumerate(scale.node["brackets"], start=1):
        keys, inside = bracket if isinstance(bracket, dict) else {}, f"bracket {number}"
        for key in sorted(_OTHER_SCALES.keys() & keys):
            raise request.error(f"this is {_OTHER_SCALES[key]}", _MARGINAL_ONLY, inside)
        bound = _history(keys.get("threshold"), request, f"{inside}, threshold")
        if "rate" not in keys and set(bound.values()) <= {math.inf, None}:
            continue  # It only closes the bracket before it.
        rate = _history(keys.get("rate"), request, f"{inside}, rate")
        if "base" in keys:
            base = _history(keys["base"], request, f"{inside}, base")
            both = ((day, _on(rate, day), _on(base, day)) for day in {*rate, *base})
            rate = {day: r if r is None or b is None else r * b for day, r, b in both}
        parents = (keys, scale.node, *scale.parents)
        first, second = (meaning_of(k, keys[k], parents, True) for k in ("threshold", "rate"))
        pairs.append((_Series(bound, first), _Series(rate, second)))
    if not pairs:
        raise request.error("no bracket has a rate", _MARGINAL_ONLY)
    return pairs


def _from_lower(pairs: list[tuple[_Series, _Series]], date: str, request: Request) -> Brackets:
    rates: dict[float, float] = defaultdict(float)
    for number, pair in enumerate(pairs, start=1):
        threshold, rate = (_on(series.history, date) for series in pair)
        if threshold is None or rate is None:
            if (threshold, rate) in ((None, None), (math.inf, None)):
                continue
            lacks, lacking = ("rate", pair[1]) if rate is None else ("threshold", pair[0])
            if set(lacking.history.values()) == {None}:
                request.warn(f"bracket {number} has no {lacks} at any date, so it is left out.")
            elif not any(None in series.history.values() for series in pair):
                request.notes.append(f"Bracket {number} has no {lacks} yet, so it is left out.")
        elif threshold != math.inf:
            if threshold in rates:
                request.notes.append(f"The rates of the brackets at {threshold:,.10g} were added.")
            rates[threshold] += rate
    if not rates:
        start = min(max(min(bound.history), min(rate.history)) for bound, rate in pairs)
        raise request.error(f"no bracket is in force on {date}", f"The first starts on {start}")
    return Brackets(sorted(rates), [rates[threshold] for threshold in sorted(rates)])


def _numbered(scale: Scale, request: Request) -> list[tuple[_Series, _Series]]:
    """PolicyEngine's US federal layout: numbered rates, and upper bounds by filing status."""
    rates, bounds = (_entries(scale.node[key]) for key in ("rates", "thresholds"))
    numbers = [str(number + 1) for number in range(len(rates))]
    if not rates or set(rates) != set(numbers) or set(bounds) - set(numbers):
        fix = "Number `rates` and `thresholds` alike, from 1 and without gaps"
        raise request.error("the brackets are not numbered in order", fix)
    keys = _entries(bounds.get("1"))
    statuses = [key for key in keys if key != "values" and not _DATE.fullmatch(key)]
    status = request.choose_status(statuses) if statuses else None
    pairs = []
    for n in numbers:
        bound = _entries(bounds[n]).get(status) if status and n in bounds else bounds.get(n)
        bound = ".inf" if n == numbers[-1] and n not in bounds else bound
        first = meaning_of("threshold", bound, (bounds.get(n), scale.node["thresholds"]), False)
        second = meaning_of("rate", rates[n], (scale.node["rates"],), False)
        upper = _Series(_history(bound, request, f"thresholds, {n}"), first)
        pairs.append((upper, _Series(_history(rates[n], request, f"rates, {n}"), second)))
    return pairs


def _from_upper(pairs: list[tuple[_Series, _Series]], date: str, request: Request) -> Brackets:
    uppers, values = [], []
    for number, (bound, rate) in enumerate(pairs, start=1):
        upper, value = _on(bound.history, date), _on(rate.history, date)
        if upper is None or value is None:
            fix = f"Its history starts on {max(min(bound.history), min(rate.history))}"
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
        awaited = isinstance(entry, dict) and str(entry.get("expected", False)).lower() != "false"
        if entry == "expected" or awaited:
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


def _choose_date(histories: list[History], request: Request) -> str:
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
    return date


def _doubt_date(in_force: list[tuple[_Series, _Series]], date: str, request: Request) -> None:
    """Between and after its entries, PolicyEngine computes values from indexes in other files."""
    bounds, rates = (
        [s for pair in in_force if _on((s := pair[side]).history, date) not in (0, math.inf)]
        for side in (0, 1)
    )
    ended = {max(s.history)[:4] for s in (*bounds, *rates) if s.meaning.projected}
    if ended:
        request.notes.append(
            "The file's `uprating` of values past their last entry is not applied."
        )
    if min(ended, default=date) < date[:4] and "threshold" not in request.source.scale:
        alike = len(ended) == 1 and all(s.meaning.projected for s in bounds)
        alike &= not any(s.meaning.projected for s in rates)
        growth = ", or give their growth, as in scale = { threshold = 1.05 }" if alike else ""
        request.warn(
            f"values were left as they were in {min(ended)}, though the file asks for their "
            f"uprating by an index that it does not hold. Add entries for {date[:4]}{growth}."
        )
    between = (s for s in (*bounds, *rates) if date not in s.history and date < max(s.history))
    if any(series.meaning.interpolated for series in between):
        request.warn("PolicyEngine interpolates between entries; the one before was taken here.")
