"""The keys `old` and `new` as a calculator's changes to current law, or as the user's functions."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from taxwright.calculators import Calculator, Change, Changes, FunctionLaw, Law, TaxFunction
from taxwright.core.errors import InputError, suggestion
from taxwright.readers import parse_rate
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform.keys import LawSource

BALANCE = "key balance"


@dataclass(frozen=True)
class CalculatorLaws:
    """A calculator, and the changes under each of the scenario's keys."""

    calculator: Calculator
    changes: Mapping[str, Changes]

    def law(self, key: str) -> Law:
        return self.calculator.law(key, self.changes[key], self.changes["old"])

    def value(self, name: str) -> float:
        """One number of the new law."""
        return self.calculator.parameter(self.changes["new"], name, BALANCE)

    def with_value(self, name: str, value: float) -> "CalculatorLaws":
        changed = (*self.changes["new"], Change(BALANCE, {name: value}))
        return replace(self, changes={**self.changes, "new": changed})


@dataclass(frozen=True)
class FunctionLaws:
    """The user's functions by key, and the rows that they are given."""

    functions: Mapping[str, TaxFunction]
    records: pd.DataFrame
    headers: dict[str, str] = field(default_factory=dict)
    rounding: float | None = None

    def law(self, key: str) -> Law:
        return FunctionLaw(self.functions[key], self.records, key, self.headers, self.rounding)

    def value(self, name: str) -> float:
        """The default of one of the new function's keyword arguments."""
        arguments = list(inspect.signature(self.functions["new"]).parameters.values())[1:]
        numbers = {a.name: a.default for a in arguments if isinstance(a.default, int | float)}
        if name not in numbers:
            fix = f"Give it one with a number as its default: def tax(households, {name}=0.2)"
            problem = f"the function `new` has no argument '{name}'"
            raise InputError(
                problem, place=BALANCE, fix=suggestion(name, numbers) if numbers else fix
            )
        return float(numbers[name])

    def with_value(self, name: str, value: float) -> "FunctionLaws":
        changed = partial(self.functions["new"], **{name: value})
        return replace(self, functions={**self.functions, "new": changed})


Laws = CalculatorLaws | FunctionLaws


def read_changes(key: str, source: LawSource, calculator: Calculator, inputs: Inputs) -> Changes:
    """Each file or table in turn. The user's own file comes before the calculator's of its name."""
    changes = []
    for number, step in enumerate(source.steps, start=1):
        entry = key if len(source.steps) == 1 else f"{key} ({number})"
        if isinstance(step, str):
            values = inputs.changes(key, entry, step, calculator.shipped_files)
            place = f"{key}, {Path(step).name}"
        else:
            values, place = dict(step), f"key {key}"
        changes.append(Change(place, _with_rates_read(values)))
    if not changes:
        inputs.note(key, f"Current law, as {calculator.package} has it.")
    return tuple(changes)


def _with_rates_read(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(name): _with_rates_read(each) for name, each in value.items()}
    if isinstance(value, list):
        return [_with_rates_read(each) for each in value]
    return parse_rate(value) if isinstance(value, str) and value.endswith("%") else value
