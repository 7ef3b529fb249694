"""The key `vary`: which keys take which values."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from taxwright.core.errors import InputError, check_limit
from taxwright.report import dotted_keys
from taxwright.studies.definitions import key_definitions

MAX_RUNS = 200
# These say what is run and how it is told, and are no assumption of a model.
_FIXED = ("model", "vary", "notes", "currency")


@dataclass(frozen=True)
class Variation:
    """One value for one dotted key. `text` is the value as the user would write it."""

    key: str
    value: Any
    text: str

    @property
    def setting(self) -> str:
        return f"{self.key} = {self.text}"


def variations(vary: Mapping[str, Any], label: str) -> list[Variation]:
    found = []
    for key, values in dict(dotted_keys(vary)).items():
        place = f"{label}, key vary.{key}"
        if key.partition(".")[0] in _FIXED:
            fix = "Run each scenario, and use `taxwright compare`"
            raise InputError("it cannot be varied", place=place, fix=fix)
        if not isinstance(values, list | tuple) or not values:
            fix = f"List the values to try, as in {key} = [1, 2, 4]"
            raise InputError("it has no list of values", place=place, fix=fix)
        found += [Variation(key, value, _text(value, k)) for k, value in enumerate(values, start=1)]
    check_limit("values", len(found), MAX_RUNS, place=f"{label}, key vary", fix="Try fewer")
    return found


def describe_key(keys: type[BaseModel], dotted: str) -> tuple[str, bool]:
    """A key in words, or else as it is written, and whether it holds a rate."""
    level, found = key_definitions(keys), None
    for part in dotted.split("."):
        found = next((each for each in level if each.name == part.partition("[")[0]), None)
        if found is None:
            return dotted, False
        level = found.inner_keys
    assert found is not None
    return dotted if "[" in dotted else found.title, "rate" in found.forms


def plain(value: Any) -> Any:
    """A value as JSON holds it. An object from Python is told by its type."""
    return to_jsonable_python(value, fallback=lambda other: type(other).__name__)


def _text(value: Any, position: int) -> str:
    written = plain(value)
    if written == type(value).__name__ and not isinstance(value, str):
        return f"{written} {position}"
    return written if isinstance(written, str) else json.dumps(written, ensure_ascii=False)
