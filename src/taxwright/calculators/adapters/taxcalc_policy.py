"""Tax-Calculator's parameters for one year, and a quick way to run it on them."""

import copy
import inspect
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from taxwright.calculators.adapters.calculator import Change, Changes, Package
from taxwright.calculators.cache import Arrays, digest, remembered
from taxwright.core.errors import InputError, suggestion

_ELEMENT = re.compile(r"(\w+)\[(\d+)\]")


def parameters(package: Package, changes: Changes, start: int, year: int) -> Arrays:
    """Every parameter's value in `year`. A change without a year of its own begins in `start`."""

    def work_out() -> Arrays:
        policy = _policy(package, json.dumps(changes, default=str), start)
        policy.set_year(year)
        return {name: np.array(getattr(policy, name)) for name in policy.parameter_list()}

    key = digest("parameters", str(package), [change.values for change in changes], start, year)
    return remembered(key, work_out)


def element(values: Arrays, name: str, place: str) -> tuple[str, int | None]:
    """The parameter in `NAME` or `NAME[i]`, and the position from zero in its list of values."""
    indexed = _ELEMENT.fullmatch(name)
    parameter, position = (indexed[1], int(indexed[2])) if indexed else (name, None)
    if parameter not in values:
        problem = f"taxcalc has no parameter '{parameter}'"
        raise InputError(problem, place=place, fix=suggestion(parameter, values))
    shape = values[parameter].shape[1:]
    if position is not None and not (shape and position < shape[0]):
        fix = f"Count from 0 to {shape[0] - 1}" if shape else f"Write {parameter} alone"
        raise InputError(f"{parameter} has no element {position}", place=place, fix=fix)
    return parameter, position


@lru_cache(maxsize=4)
def _policy(package: Package, changes: str, start: int) -> Any:
    """Laws that begin with the same changes share that work, which takes seconds."""
    steps = json.loads(changes)
    if not steps:
        return package.load().Policy()
    policy = copy.deepcopy(_policy(package, json.dumps(steps[:-1]), start))
    change = Change(*steps[-1])
    given = change.values.get("policy", change.values)
    policy.set_year(start)
    known = {name: np.array(getattr(policy, name)) for name in policy.parameter_list()}
    policy.clear_state()
    by_year, labeled = _revision(given, known, policy.REMOVED_PARAMS, start, change.place)
    try:
        if by_year:
            policy.implement_reform(by_year, print_warnings=False)
        if labeled:
            policy.adjust(labeled, print_warnings=False)
    except Exception as error:  # ParamTools' own, or whatever a malformed value sets off
        fix = "Correct it; Tax-Calculator's guide to its parameters gives each one's form and range"
        raise InputError(_complaint(error), place=change.place, fix=fix) from error
    return policy


def _revision(
    given: Mapping[str, Any], known: Arrays, removed: Mapping[str, str], start: int, place: str
) -> tuple[dict[str, dict[int, Any]], dict[str, Any]]:
    """The changes in Tax-Calculator's form, by year, and those in ParamTools' form."""
    by_year: dict[str, dict[int, Any]] = {}
    labeled = {}
    for name, value in given.items():
        if name in removed:
            raise InputError(f"{name} {removed[name]}", place=place, fix="Update the reform")
        parameter, position = element(known, name.removesuffix("-indexed"), place)
        if _has_gap(value):
            raise InputError(f"a value of {name} is missing", place=place, fix="Give a number")
        if position is not None:
            if not isinstance(value, int | float):
                raise InputError(f"{name} is not one number", place=place, fix="Give a number")
            whole = by_year.setdefault(parameter, {})
            whole.setdefault(start, known[parameter][0].tolist())[position] = value
        elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
            labeled[name] = value
        else:
            dated = value if isinstance(value, dict) else {str(start): value}
            if not all(year.isdecimal() for year in dated):
                fix = f"Give a value, or values by year: {name} = {{ {start} = VALUE }}"
                raise InputError(f"{name} has a key that is no year", place=place, fix=fix)
            by_year[name] = {int(year): each for year, each in dated.items()}
    return by_year, labeled


def _has_gap(value: Any) -> bool:
    """Tax-Calculator takes a null or NaN without a word, and then has no tax to give."""
    if isinstance(value, dict | list):
        return any(map(_has_gap, value.values() if isinstance(value, dict) else value))
    return value is None or value != value


def _complaint(error: Exception) -> str:
    messages = getattr(error, "messages", {}).get("errors", {})
    lines = [
        str(text) if name in (str(text), "schema") or name in str(text) else f"{name}: {text}"
        for name, texts in messages.items()
        for text in (texts if isinstance(texts, list) else [texts])
    ]
    return f"taxcalc refuses the change: {lines[0].strip() if lines else error}"


def calculate(package: Package, values: Arrays, year: int, columns: Arrays, urn: Any) -> Any:
    """A `taxcalc.Calculator` that has run on these columns, with `urn` as its take-up numbers."""
    taxcalc = with_compiled_code_kept(package)
    records = taxcalc.Records(pd.DataFrame(columns, copy=False), year)
    if hasattr(records, "credit_claim_urn"):
        records.credit_claim_urn[:] = urn
    policy = _policy_of_one_year(package)(values, year)
    calculator = taxcalc.Calculator(
        _uncopied(policy), _uncopied(records), consumption=_consumption(package, year)
    )
    calculator.calc_all()
    return calculator


class _Uncopied:
    """A `Calculator` copies its arguments, which takes far longer than a small calculation."""

    def __deepcopy__(self, memo: Any) -> Any:
        return self


@cache
def _without_copying(kind: Any) -> type:
    return type(kind.__name__, (_Uncopied, kind), {})


def _uncopied(argument: Any) -> Any:
    argument.__class__ = _without_copying(argument.__class__)
    return argument


@cache
def _policy_of_one_year(package: Package) -> type:
    class OneYear(package.load().Policy):  # type: ignore[misc]
        current_year = 0

        def __init__(self, values: Arrays, year: int) -> None:
            self.__dict__ |= {**values, "current_year": year}

    return OneYear


@cache
def _consumption(package: Package, year: int) -> Any:
    consumption = package.load().Consumption()
    consumption.set_year(year)
    return _uncopied(consumption)


@cache
def with_compiled_code_kept(package: Package) -> Any:
    """Tax-Calculator, with Numba's cache turned on for its loops over records.

    It builds those loops from text, so Numba finds no file to tie their cache to and compiles them
    in every process. Naming the file of the functions that they call is enough. The code is the
    same, and if a release is built otherwise it compiles as usual.
    """
    taxcalc = package.load()
    with suppress(Exception):
        source = taxcalc.calcfunctions
        for name, wrapper in inspect.getmembers(source, inspect.isfunction):
            if loop := inspect.getclosurevars(wrapper).nonlocals.get("applied_jitted_f"):
                function = loop.py_func
                function.__code__ = function.__code__.replace(co_filename=source.__file__)
                function.__module__ = function.__globals__["__name__"] = source.__name__
                function.__qualname__ = f"apply_{name}"
                loop.enable_caching()
    return taxcalc
