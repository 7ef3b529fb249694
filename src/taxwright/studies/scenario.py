"""Finding a scenario, parsing it and laying overrides on it."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from taxwright import examples
from taxwright.core.errors import InputError, check_limit, suggestion
from taxwright.readers import read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 20

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Scenario:
    """Keys as the user gave them. `folder` is where the user's own paths start."""

    label: str
    keys: dict[str, Any]
    folder: Path
    bundled: bool = False
    overridden: tuple[str, ...] = ()

    def folder_for(self, key: str) -> Path:
        """Where a key's file lies: an example keeps its own data until the user names others."""
        replaced = any(f"{key}.file.".startswith(f"{name}.") for name in self.overridden)
        return examples.FOLDER if self.bundled and not replaced else self.folder

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Scenario":
        keys = _copied(self.keys)
        for dotted, value in overrides.items():
            _override(keys, dotted, _copied(value))
        return replace(self, keys=keys, overridden=(*self.overridden, *overrides))


def open_scenario(source: Source, overrides: Mapping[str, Any]) -> Scenario:
    """The scenario in a mapping, a file, a folder's scenario.toml or a bundled example."""
    if isinstance(source, Mapping):
        label, keys, folder, bundled = "scenario", _copied(source), Path(), False
    else:
        path = _find(source)
        bundled = path.parent == examples.FOLDER
        label, folder = (path.stem, Path()) if bundled else (str(path), path.parent)
        keys = _parse(path, label)
    return Scenario(label, keys, folder, bundled).with_overrides(overrides)


def scenario_name(source: str | os.PathLike[str]) -> str:
    """What a scenario's outputs are named after: its file or, for scenario.toml, its folder."""
    path = Path(source).absolute()
    return path.parent.name if path.name == "scenario.toml" else path.stem


def parse_override(setting: str) -> tuple[str, Any]:
    """`a.b=VALUE` as a key and a value: a TOML value where it is one, and text otherwise."""
    key, equals, text = (part.strip() for part in setting.partition("="))
    if not key or not equals:
        fix = "Write it as KEY=VALUE, such as inequality_aversion=4"
        raise InputError(f"'{setting}' sets nothing", place="--set", fix=fix)
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        if text.startswith("[") and text.endswith("]") and "[" not in text[1:]:
            # Shells strip the quotes from ["food", "rent"].
            return key, [parse_override(f"_={item}")[1] for item in text[1:-1].split(",")]
        return key, text


def parse_variation(setting: str) -> tuple[str, list[Any]]:
    """`a.b=A,B,C` as the override that lists those values under `vary`."""
    key, _, text = (part.strip() for part in setting.partition("="))
    items, depth = [""], 0
    for piece in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (piece in "[{") - (piece in "]}")
        if piece == "," and depth == 0:
            items.append("")
        else:
            items[-1] += piece
    if not key or not all(map(str.strip, items)):
        fix = "Write it as KEY=A,B,C with no spaces, such as inequality_aversion=1,2,4"
        raise InputError(f"'{setting}' lacks a key or a value", place="--vary", fix=fix)
    if any(re.fullmatch(r"0\d+", item) for item in items):
        fix = "Write numbers with a decimal point and no thousands separator, such as 5000,10000"
        raise InputError(f"'{setting}' has a comma inside a number", place="--vary", fix=fix)
    return f"vary.{key}", [parse_override(f"_={item}")[1] for item in items]


def value_at(keys: Mapping[str, Any], dotted: str) -> Any:
    """The value of a dotted key, or None if it has none."""
    value: Any = keys
    for part in dotted.split("."):
        if not isinstance(value, Mapping):
            return None
        holder, name = _slot(value, part, dotted)
        value = holder[name] if isinstance(holder, list) else holder.get(name)
    return value


def _find(source: Any) -> Path:
    if not isinstance(source, str | os.PathLike):
        fix = "Give a path, an example's name or a dict"
        raise InputError(f"a {type(source).__name__} is not a scenario", fix=fix)
    path = Path(source).expanduser()
    if os.path.isfile(path):
        return path
    if os.path.isfile(path / "scenario.toml"):
        return path / "scenario.toml"
    if str(source) in examples.descriptions():
        return examples.scenario_file(str(source))
    is_name = not path.suffix and len(path.parts) == 1
    fix = suggestion(source, examples.descriptions()) if is_name else "Check the path"
    raise InputError("there is no such scenario file or example", place=str(source), fix=fix)


def _parse(path: Path, label: str) -> dict[str, Any]:
    fix = "A scenario is a short TOML file that names its data files"
    check_limit("bytes", path.stat().st_size, MAX_BYTES, place=label, fix=fix)
    try:
        return _copied(tomllib.loads(read_text(path)))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        fix = (
            'Put text and percentages in straight quotes ("24.8%"), write numbers with a decimal '
            "point and no separators, and use / in paths"
        )
        raise InputError(f"this is not valid TOML: {error}", place=label, fix=fix) from error


def _copied(value: Any, depth: int = 0) -> Any:
    """A copy in plain containers, so that overrides never touch the caller's own."""
    check_limit("levels of nesting", depth, MAX_DEPTH, place="scenario", fix="Flatten the keys")
    if isinstance(value, Mapping):
        return {key: _copied(item, depth + 1) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if type(value) in (list, tuple, range):
        return [_copied(item, depth + 1) for item in value]
    return value


def _slot(keys: Any, part: str, dotted: str) -> tuple[Any, Any]:
    """Where a part of a key is held. `rates[2]` is a list's second entry, `rates[-1]` its last."""
    entry = re.fullmatch(r"(.+)\[(-?\d{1,9})\]", part)
    if not entry or not isinstance(items := keys.get(entry[1]), list):
        return keys, part
    if not 0 < abs(position := int(entry[2])) <= len(items):
        fix = f"Count from 1 to {len(items)}, or back from -1"
        raise InputError(f"`{entry[1]}` has no entry {position}", place=f"key {dotted}", fix=fix)
    return items, position - (position > 0)


def _override(keys: dict[str, Any], dotted: str, value: Any) -> None:
    # The names in `vary` are dotted keys themselves.
    *tables, last = dotted.split(".", 1 if dotted.startswith("vary.") else -1)
    for table in tables:
        holder, name = _slot(keys, table, dotted)
        inner = holder[name] if isinstance(holder, list) else holder.get(name)
        if isinstance(inner, str | os.PathLike) or hasattr(inner, "columns"):
            inner = {"file": inner}  # the short form of a key that names a file
        keys = holder[name] = inner if isinstance(inner, dict) else {}
    holder, name = (keys, last) if tables == ["vary"] else _slot(keys, last, dotted)
    holder[name] = value
