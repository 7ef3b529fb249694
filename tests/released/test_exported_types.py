"""A program can name, from a public package, the type of whatever a public function gives it."""

import dataclasses
import inspect
from functools import cached_property
from importlib import import_module
from typing import get_args, get_origin, get_type_hints

import pytest
from matplotlib.figure import Figure
from released.interface import PACKAGES

# These are reached from public classes, and no package exports them. The list may only shrink.
UNEXPORTED = {
    *(f"taxwright.core.welfare.{name}" for name in ("Cara", "Crra")),
    "taxwright.income.population.skills.Axis",
}


def exported(suffix):
    package = import_module(f"taxwright{suffix}")
    return [getattr(package, name) for name in package.__all__]


def own_classes(annotation):
    """Taxwright's classes in an annotation such as `list[Equilibrium | None]`."""
    kind = get_origin(annotation) or annotation
    if isinstance(kind, type) and kind.__module__.startswith("taxwright."):
        yield kind
    for argument in get_args(annotation):
        yield from own_classes(argument)


def hints(value):
    # `Result` imports Matplotlib only to draw, so its annotation names the class in a string.
    return get_type_hints(value, localns={"Figure": Figure})


def results(value):
    """The annotation of a function's result, or of a class's public fields and methods."""
    if not isinstance(value, type):
        return {value.__name__: hints(value).get("return")} if callable(value) else {}
    found = hints(value) if dataclasses.is_dataclass(value) or hasattr(value, "_fields") else {}
    for name, member in inspect.getmembers(value):
        if isinstance(member, property | cached_property):
            member = member.fget if isinstance(member, property) else member.func
        if inspect.isfunction(member) or inspect.ismethod(member):
            found[name] = hints(member).get("return") if name[0] != "_" else None
    return {f"{value.__name__}.{name}": hint for name, hint in found.items() if name[0] != "_"}


def hidden(values, public):
    return {
        f"{place} gives {kind.__module__}.{kind.__name__}"
        for value in values
        for place, annotation in results(value).items()
        for kind in own_classes(annotation)
        if kind not in public
    }


def test_a_hidden_type_is_noticed():
    from taxwright.capital import Optimum, Taxes, frontier

    assert hidden([frontier, Optimum], [Taxes]) == {
        f"{place} gives taxwright.capital.equilibrium.Equilibrium"
        for place in ("frontier", "Optimum.baseline", "Optimum.equilibrium")
    }


@pytest.mark.parametrize("suffix", PACKAGES)
def test_every_type_that_a_package_returns_is_exported(suffix):
    # The top level's functions serve the models, so their types may be in a model's package.
    homes = ["", suffix] if suffix else PACKAGES
    public = [value for home in homes for value in exported(home)]
    found = hidden(exported(suffix), public)
    assert {fault for fault in found if fault.split()[-1] not in UNEXPORTED} == set()
