"""A resolved scenario as lines that a reader can scan, and give to `--set`."""

import json
from collections.abc import Iterator, Mapping
from typing import Any


def dotted_settings(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each key that has a value, by its dotted path."""
    for name, value in keys.items():
        if isinstance(value, dict):
            yield from dotted_settings(value, f"{prefix}{name}.")
        elif value is not None and value != []:
            yield prefix + name, json.dumps(value, ensure_ascii=False)


def currency_of(summary: Mapping[str, Any]) -> str:
    """The sign that labels a result's money, if it has one."""
    return summary["scenario"].get("currency", "")
