"""`help()` explains every public name, parameter and field, and nothing that is not there."""

import ast
import dataclasses
import inspect
from functools import cached_property
from importlib import import_module
from pathlib import Path

import griffe
import pytest
from released.interface import PACKAGES

REFERENCE = Path(__file__).parents[1] / "docs" / "reference"


def described(value, section):
    """The names that have a description in one section of a NumPy-style docstring."""
    parsed = griffe.Docstring(inspect.getdoc(value) or "").parse("numpy", warnings=False)
    items = [item for each in parsed if each.kind.value == section for item in each.value]
    return {item.name.lstrip("*") for item in items if item.description.strip()}


def public(names):
    return {name for name in names if not name.startswith("_")} - {"self", "cls"}


def mismatches(needed, allowed, found):
    yield from (f"{name} is not described" for name in sorted(needed - found))
    yield from (f"{name} is described but does not exist" for name in sorted(found - allowed))


def function_faults(function):
    if not inspect.getdoc(function):
        yield "it has no docstring"
    names = public(inspect.signature(function).parameters)
    yield from mismatches(names, names, described(function, "parameters"))


def attributes_of(bases):
    """Fields, class constants, and what a constructor assigns."""
    names = set()
    for base in bases:
        names |= {*inspect.get_annotations(base)}
        names |= {name for name, value in vars(base).items() if isinstance(value, int | str)}
        init = vars(base).get("__init__")
        if inspect.isfunction(init) and not dataclasses.is_dataclass(base):
            nodes = ast.walk(ast.parse("if True:\n" + inspect.getsource(init)))
            stores = [n for n in nodes if isinstance(n, ast.Attribute) and type(n.ctx) is ast.Store]
            names |= {node.attr for node in stores}
    return public(names)


def class_faults(kind):
    bases = [base for base in kind.__mro__ if base.__module__ not in ("builtins", "abc", "typing")]
    members = {name: inspect.getattr_static(kind, name) for b in bases for name in public(vars(b))}
    properties = {n for n, m in members.items() if isinstance(m, property | cached_property)}
    # Python writes a signature as the docstring of a dataclass or a named tuple that has none.
    if (kind.__doc__ or f"{kind.__name__}(").startswith(f"{kind.__name__}("):
        yield "it has no docstring"

    arguments = public(inspect.signature(kind).parameters)
    parameters = described(kind, "parameters") | described(kind.__init__, "parameters")
    attributes = set().union(*(described(base, "attributes") for base in bases))
    fields = attributes_of(bases) - properties
    yield from mismatches(set(), arguments, parameters)
    yield from mismatches(set(), fields | properties, attributes)
    yield from mismatches(arguments | fields, parameters | attributes, parameters | attributes)

    for name, member in sorted(members.items()):
        if name in properties and not member.__doc__:
            yield f"{name}: it has no docstring"
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield from (f"{name}: {fault}" for fault in function_faults(getattr(kind, name)))


def faults(value):
    if not isinstance(value, type):
        returns = described(value, "returns")
        return [*function_faults(value), *([] if returns else ["its result is not described"])]
    return list(class_faults(value))


def test_gaps_and_leftovers_are_noticed():
    @dataclasses.dataclass
    class Bracket:
        """A bracket.

        Parameters
        ----------
        start
            Money.
        end
            Money.
        """

        start: float
        rate: float

        @property
        def net_rate(self):
            return 1 - self.rate

        def tax(self, income):
            """The tax due."""

    assert faults(Bracket) == [
        "end is described but does not exist",
        "rate is not described",
        "net_rate: it has no docstring",
        "tax: income is not described",
    ]


@pytest.mark.parametrize("suffix", PACKAGES)
def test_every_public_name_is_documented(suffix):
    package = import_module(f"taxwright{suffix}")
    found = [f"{n}: {fault}" for n in package.__all__ for fault in faults(getattr(package, n))]
    assert found == []


def test_every_public_package_has_a_page():
    pages = [page.read_text(encoding="utf-8") for page in REFERENCE.glob("*.md")]
    assert {text.split()[-1] for text in pages} == {f"taxwright{suffix}" for suffix in PACKAGES}
