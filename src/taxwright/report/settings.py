"""A resolved scenario as lines that a reader can scan, and give to `--set`."""

import json
from collections.abc import Iterator, Mapping
from typing import Any


def dotted_keys(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The values in nested tables of keys, each by its dotted path."""
    for name, value in keys.items():
        if isinstance(value, Mapping):
            yield from dotted_keys(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def dotted_settings(keys: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Each key that has a value, with that value as it is written."""
    for path, value in dotted_keys(keys):
        if value is not None and value != []:
            yield path, json.dumps(value, ensure_ascii=False)


def currency_of(summary: Mapping[str, Any]) -> str:
    """The sign that labels a result's money, if it has one."""
    return summary["scenario"].get("currency", "")
