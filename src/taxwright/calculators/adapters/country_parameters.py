"""Changes to the parameter tree that OpenFisca and PolicyEngine packages share."""

import datetime
import re
from collections.abc import Iterator, Mapping
from math import isfinite
from typing import Any, NamedTuple

from taxwright.calculators.adapters.calculator import Changes
from taxwright.core.errors import InputError, suggestion

_DATE = r"\d{4}(?:-\d\d-\d\d)?"
_PERIOD = re.compile(rf"({_DATE})(?:\.({_DATE}))?")
_STEP = re.compile(r"\[\d+\]|[^.\[\]]+")


class Update(NamedTuple):
    """A parameter's value from the day `start` to the day `stop`, or for good."""

    path: str
    start: str
    stop: str | None
    value: Any


def updates(root: Any, changes: Changes, year: int) -> list[Update]:
    """The changes, validated. One without a date begins with `year`."""
    found = []
    for place, values in changes:
        for path, period, value in _flattened(values, ""):
            path = path.replace(".brackets[", "[")
            parameter = find_parameter(root, path, place)
            start, stop = _days(period or str(year), place)
            found.append(Update(path, start, stop, _checked(value, parameter, path, place)))
    return found


def find_parameter(root: Any, path: str, place: str) -> Any:
    """The parameter at a path such as `taxes.scale[1].rate`."""
    node, walked = root, ""
    for step in _STEP.findall(path):
        children = _children(node)
        if step not in children:
            fix = f"Write {walked} alone"
            if children:
                fix = suggestion(_joined(walked, step), [_joined(walked, n) for n in children])
            elsewhere = (name for name, _ in _leaves(root, "") if name.endswith(f".{path}"))
            if (whole := next(elsewhere, None)) is not None:
                fix = f"Did you mean '{whole}'?"
            raise InputError(f"the calculator has no parameter '{path}'", place=place, fix=fix)
        node, walked = children[step], _joined(walked, step)
    if not _is_parameter(node):
        within = next((name for name, _ in _leaves(node, walked)), None)
        fix = f"Name one, such as '{within}'" if within else "It may have been removed from the law"
        raise InputError(f"'{path}' is not one parameter", place=place, fix=fix)
    return node


def last_year(root: Any) -> int:
    """The latest year in which any parameter takes a new value."""
    dates = (p.values_list[0].instant_str for _, p in _leaves(root, "") if p.values_list)
    return int(max(dates, default="9999")[:4])


def _is_parameter(node: Any) -> bool:
    try:
        return hasattr(node, "values_list")
    except ValueError:  # PolicyEngine keeps removed parameters, which raise when they are read
        return False


def _children(node: Any) -> Mapping[str, Any]:
    if isinstance(getattr(node, "brackets", None), list):
        return {f"[{i}]": bracket for i, bracket in enumerate(node.brackets)}
    return getattr(node, "children", {})


def _joined(path: str, step: str) -> str:
    return path + step if step.startswith("[") or not path else f"{path}.{step}"


def _leaves(node: Any, path: str) -> Iterator[tuple[str, Any]]:
    if _is_parameter(node):
        yield path, node
    for step, child in _children(node).items():
        yield from _leaves(child, _joined(path, step))


def _flattened(values: Mapping[str, Any], above: str) -> Iterator[tuple[str, str | None, Any]]:
    """Paths, periods and values. TOML reads an unquoted path as tables within tables."""
    for key, value in values.items():
        if above and _PERIOD.fullmatch(str(key)):
            yield above, str(key), value
        elif isinstance(value, Mapping):
            yield from _flattened(value, _joined(above, str(key)))
        else:
            yield _joined(above, str(key)), None, value


def _days(period: str, place: str) -> tuple[str, str | None]:
    start, _, stop = period.partition(".")
    days = (f"{start}-01-01"[:10], f"{stop}-12-31"[:10] if stop else None)
    try:
        for day in filter(None, days):
            datetime.date.fromisoformat(day)
    except ValueError:
        raise InputError(f"'{period}' is not a date", place=place, fix="Write YYYY-MM-DD") from None
    if days[1] and days[1] < days[0]:
        fix = "Give the first day, then the last"
        raise InputError(f"'{period}' ends before it begins", place=place, fix=fix)
    return days


def _checked(value: Any, parameter: Any, path: str, place: str) -> Any:
    held = next((each.value for each in parameter.values_list if each.value is not None), 0.0)
    if isinstance(held, int | float):
        if not isinstance(value, int | float) or not (isfinite(value) or value > 0):
            fix = "Give a number; a rate is a fraction, such as 0.2"
            raise InputError(f"{value!r} does not fit {path}", place=place, fix=fix)
    elif not isinstance(value, type(held)):
        fix = f"Give a value like its present one, {str(held)[:60]}"
        raise InputError(f"{value!r} does not fit {path}", place=place, fix=fix)
    return value
