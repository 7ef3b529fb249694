"""Lists of brackets in JSON, YAML or TOML, laid out as the long table that they stand for."""

import re
from collections.abc import Iterator
from typing import Any

from taxwright.core.errors import listing
from taxwright.readers.formats import Grid, RawColumn, check_size
from taxwright.readers.limits import MAX_SHEET_CELLS
from taxwright.readers.schedules.request import Request
from taxwright.readers.schedules.roles import role_of
from taxwright.readers.text import quote

Record = dict[str, Any]
Trail = tuple[str, ...]

_INHERITED = ("year", "status", "deduction", "grant")
_PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")


def records_grid(document: Any, request: Request, untyped: bool) -> Grid:
    """`untyped` says that the format's numbers arrive as text, as YAML's do."""
    lists = list(_bracket_lists(document, (), {}))
    if not lists:
        raise request.error(
            "no brackets were found in it",
            'Give a list such as [{"threshold": 0, "rate": 0.1}, {"threshold": 9000, "rate": 0.2}]',
        )
    top = document.items() if isinstance(document, dict) else ()
    if unused := [quote(k) for k, v in top if _is_scalar(v) and role_of(k) not in _INHERITED]:
        request.notes.append(f"Keys not used: {listing(unused)}.")
    trails = [trail for trail, _ in lists]
    shared = set(trails[0]).intersection(*trails)
    rows = [_selectors(trail, shared) | record for trail, records in lists for record in records]
    names = list(dict.fromkeys(name for row in rows for name in row))
    check_size(len(rows), len(names), request.label, MAX_SHEET_CELLS)
    columns = [RawColumn.of([_cell(row.get(name), untyped) for row in rows]) for name in names]
    return Grid(columns, request.label, names=names)


def _bracket_lists(node: Any, trail: Trail, above: Record) -> Iterator[tuple[Trail, list[Record]]]:
    if isinstance(node, dict):
        own = {k: v for k, v in node.items() if _is_scalar(v) and role_of(k) in _INHERITED}
        for key, child in node.items():
            yield from _bracket_lists(child, (*trail, key), above | own)
    elif isinstance(node, list) and node:
        pairs = all(isinstance(item, list) and len(item) == 2 for item in node)
        if pairs and all(_is_scalar(value) for pair in node for value in pair):
            yield trail, [above | {"threshold": bound, "rate": rate} for bound, rate in node]
        elif any(map(_is_bracket, node)):
            yield trail, [above | (item if isinstance(item, dict) else {}) for item in node]
        else:
            for item in node:
                yield from _bracket_lists(item, trail, above)


def _is_scalar(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _is_bracket(item: Any) -> bool:
    if not isinstance(item, dict) or any(isinstance(value, list) for value in item.values()):
        return False
    return any(role_of(key) in ("rate", "threshold", "lower", "upper") for key in item)


def _selectors(trail: Trail, shared: set[str]) -> Record:
    """The keys that lead to a list name its year and, where lists differ in them, its status."""
    years = [key for key in trail if re.fullmatch(r"[12][0-9]{3}(?:[-/][0-9]{2,4})?", key)]
    status = " ".join(key for key in trail if key not in shared and key not in years)
    return ({"year": years[0]} if years else {}) | ({"status": status} if status else {})


def _cell(value: Any, untyped: bool) -> Any:
    if untyped and isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value):
        return float(value.replace("_", ""))
    return str(value) if isinstance(value, bool) else value
