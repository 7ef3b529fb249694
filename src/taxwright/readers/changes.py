"""A file of changes to a calculator's parameters, in JSON, TOML or YAML."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.formatting import counted
from taxwright.readers.files import has_file, open_file, open_shipped
from taxwright.readers.formats import LOADERS, Unquoted, document_text, load_json


@dataclass(frozen=True)
class ChangesReading:
    """Parameters' names with their new values, and how they were read."""

    values: dict[str, Any]
    label: str
    checksum: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def read_changes(name: str, *, folder: Path, shipped: Mapping[str, Path]) -> ChangesReading:
    """The user's file of that name, or else the one of the calculator's `shipped` files."""
    own = shipped.get(name) or shipped.get(f"{name}.json")
    notes = []
    try:
        if own and not has_file(name, folder):
            name, notes = own.name, ["This is the calculator's own file."]
            file = open_shipped(own, name)
        else:
            file = open_file(name, folder)
    except InputError as error:
        nearest = suggestion(name, shipped)
        if shipped and not str(error.fix).endswith("?") and not has_file(name, folder):
            error.fix = nearest.replace("Choose from", "Check its path, or name one of")
        raise
    values = LOADERS.get(file.suffix, load_json)(document_text(file)[0], name)
    if not isinstance(values, dict):
        fix = 'Give each parameter\'s name and value, such as {"NAME": 0.2}'
        raise InputError("it is not a table of changes", place=name, fix=fix)
    notes.append(f"It changes {counted(len(values), 'parameter')}: {listing(values)}.")
    return ChangesReading(_typed(values), name, file.checksum, tuple(notes))


def _typed(value: Any) -> Any:
    """The loaders leave YAML's values as text, and JSON's whole numbers as floats."""
    if isinstance(value, dict):
        return {name: _typed(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_typed(each) for each in value]
    if isinstance(value, Unquoted):
        with suppress(ValueError):
            return _typed(float(value))
        return {"true": True, "false": False}.get(value.lower(), str(value))
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return int(value) if whole else value
