"""The public interface as plain data: what `record.py` stores and the tests compare with."""

import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path
from typing import get_args

import typer.main
from pydantic import BaseModel

RECORDS = Path(__file__).parent / "records"
PACKAGES = ["", ".capital", ".income", ".reform", ".sales", ".search"]


def releases():
    """The stored record of each release, by its commit."""
    return {path.stem: json.loads(path.read_bytes()) for path in sorted(RECORDS.glob("*.json"))}


def parameters(function):
    """Each parameter as [name, kind, default], where None stands for no default."""
    try:
        signature = inspect.signature(function)
    except ValueError:
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _plain(p.default)]
        for p in signature.parameters.values()
    ]


def _plain(default):
    simple = isinstance(default, bool | int | float | str | tuple | list | None)
    return repr(default) if simple else type(default).__name__


def _members(kind):
    names = {name for name in dir(kind) if not name.startswith("_")}
    if dataclasses.is_dataclass(kind):
        names |= {f.name for f in dataclasses.fields(kind) if not f.name.startswith("_")}
    return sorted(names - set(dir(Exception)))


def names():
    """Every exported name and every method, by import path, with its parameters."""
    found = {}
    for package in (import_module(f"taxwright{suffix}") for suffix in PACKAGES):
        for name in package.__all__:
            path, value = f"{package.__name__}:{name}", getattr(package, name)
            found[path] = parameters(value) if callable(value) else []
            for member in _members(value) if isinstance(value, type) else ():
                method = getattr(value, member, None)
                own = inspect.isfunction(method) or inspect.ismethod(method)
                found[f"{path}.{member}"] = parameters(method) if own else []
            if hasattr(value, "_fields"):  # programs unpack these, so even their length is fixed
                found[f"{path}._fields={','.join(value._fields)}"] = []
    return found


def flags():
    """Each command's options and arguments."""
    from taxwright.cli import app

    group = typer.main.get_command(app)
    return {
        name: [option for parameter in command.params for option in parameter.opts]
        for name, command in {"": group, **group.commands}.items()
    }


def _key_paths(annotation, above=()):
    for argument in get_args(annotation):
        yield from _key_paths(argument, above)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items() if annotation not in above else ():
            name = field.alias or name
            yield name
            yield from (f"{name}.{p}" for p in _key_paths(field.annotation, (*above, annotation)))


def keys():
    """Each model's scenario keys, as dotted paths."""
    from taxwright.studies import MODELS

    studies = {model: import_module(f"taxwright.studies.{model}").STUDY for model in MODELS}
    return {model: sorted(set(_key_paths(study.keys))) for model, study in studies.items()}


def _leaves(value, path):
    if isinstance(value, dict) and value:
        for key, item in value.items():
            yield from _leaves(item, f"{path}.{key}")
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for item in value:
            yield from _leaves(item, path)
    else:
        yield path, value


def outputs(result):
    """A result's summary fields, table columns and figures."""
    fields = {path for path, _ in _leaves(result.summary, "summary")}
    fields |= {f"tables.{name}.{c}" for name, table in result.tables.items() for c in table}
    return sorted(fields | {f"figures.{chart.name}" for chart in result._layout.charts})


def resolved_keys(result):
    """The scenario with its defaults filled in."""
    return dict(_leaves(result.summary["scenario"], "scenario"))
