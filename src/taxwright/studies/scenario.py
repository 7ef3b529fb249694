"""Finding a scenario, parsing it and laying overrides on it."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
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


def open_scenario(source: Source, overrides: Mapping[str, Any]) -> Scenario:
    """The scenario in a mapping, a file, a folder's scenario.toml or a bundled example."""
    if isinstance(source, Mapping):
        label, keys, folder, bundled = "scenario", _copied(source), Path(), False
    else:
        path = _find(source)
        bundled = path.parent == examples.FOLDER
        label, folder = (path.stem, Path()) if bundled else (str(path), path.parent)
        keys = _parse(path, label)
    for dotted, value in overrides.items():
        _override(keys, dotted, _copied(value))
    return Scenario(label, keys, folder, bundled, tuple(overrides))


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


def _override(keys: dict[str, Any], dotted: str, value: Any) -> None:
    *tables, name = dotted.split(".")
    for table in tables:
        inner = keys.setdefault(table, {})
        if isinstance(inner, str | os.PathLike) or hasattr(inner, "columns"):
            inner = {"file": inner}  # the short form of a key that names a file
        keys[table] = inner if isinstance(inner, dict) else {}
        keys = keys[table]
    keys[name] = value
