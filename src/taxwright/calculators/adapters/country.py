"""A country's law, from an OpenFisca or PolicyEngine package."""

import copy
from dataclasses import dataclass, replace
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from taxwright.calculators.adapters.calculator import Calculator, Changes, Package
from taxwright.calculators.adapters.country_parameters import (
    Update,
    find_parameter,
    last_year,
    updates,
)
from taxwright.calculators.adapters.country_records import other_columns, read_persons
from taxwright.calculators.adapters.persons import Persons
from taxwright.calculators.adapters.simulations import current_system, simulate
from taxwright.calculators.cache import digest, remembered
from taxwright.calculators.law import SINGLE_PRECISION, Calculation, Earnings, Law, Outcome
from taxwright.core.arrays import Floats, Indices
from taxwright.core.errors import InputError, TaxwrightError, suggestion
from taxwright.core.formatting import number

# A simulation keeps every variable for every month: about 60 kB a person under French law.
PERSONS_A_CALL = 30_000


class Variables(NamedTuple):
    """Which of the package's variables hold what. Each is summed over the household and year."""

    earnings: str
    net_income: str
    labor_cost: str | None = None
    other_income: tuple[str, ...] = ()


class CountryCalculator(Calculator):
    """`table` has a row a person. Its amounts are the same in every year."""

    def __init__(
        self,
        package: Package,
        year: int,
        table: pd.DataFrame,
        variables: Variables,
        rounding: float | None = None,
        own: tuple[str, ...] = (),
    ) -> None:
        self.package, self.start, self.year = package, year, year
        self.variables, self.rounding = variables, rounding
        self._system = current_system(package)
        _check_variables(self._system, variables)
        self.persons, self.households, self.warnings = read_persons(
            table, self._system, variables.earnings, own
        )
        if variables.other_income:
            everyone = _Households("households", package, year, variables, [], [], self.persons)
            totals = everyone.totals([], self.persons, [*variables.other_income])
            self.households["other_income"] += sum(totals.values())
        if year > (latest := last_year(self._system.parameters)) + 1:
            self.warnings += (f"{package} has no law later than {latest}, and carries that on.",)
        others = "".join(f" and `{name}`" for name in variables.other_income)
        self.assumptions = (
            f"Net income is `{variables.net_income}`. Tax is "
            f"`{variables.labor_cost or variables.earnings}`{others}, less that. Any other income "
            "lowers the level of tax so measured, and leaves its change alone.",
            "Earnings are spread evenly over the year, and were the same in earlier years. Every "
            "other input, such as hours or employment status, stays as given when earnings change.",
        )

    def in_year(self, year: int) -> "CountryCalculator":
        later = copy.copy(self)
        later.year = year
        return later

    def law(self, name: str, changes: Changes, old: Changes | None = None) -> Law:
        own = updates(self._system.parameters, changes, self.start)
        before = own
        if old is not None and self.variables.labor_cost:
            before = updates(self._system.parameters, old, self.start)
        everyone = _Households(
            name, self.package, self.year, self.variables, own, before, self.persons
        )
        law = _CountryLaw(self, everyone)
        # Only a calculation shows whether the law exists in this year, and reads these inputs.
        first = np.zeros(1, np.intp)
        remembered(
            f"trial {law.fingerprint}", lambda: law.at(first, law.observed.take(first))._asdict()
        )
        return law

    def parameter(self, changes: Changes, name: str, place: str) -> float:
        day, path = f"{self.year}-01-01", name.replace(".brackets[", "[")
        value = find_parameter(self._system.parameters, path, place)(day)
        for update in updates(self._system.parameters, changes, self.start):
            if update.path == path and update.start <= day <= (update.stop or day):
                value = update.value
        if isinstance(value, bool) or not isinstance(value, int | float):
            fix = f"Name a rate or an amount that has a value in {self.year}"
            raise InputError(f"{name} is not one number that can vary", place=place, fix=fix)
        return float(value)


class _CountryLaw(Law):
    precision = SINGLE_PRECISION
    batch = 2000

    def __init__(self, calculator: CountryCalculator, everyone: "_Households") -> None:
        self.name, self.rounding, self._everyone = everyone.name, calculator.rounding, everyone
        households, persons = calculator.households, everyone.persons
        partner = households["partner_earnings"].fillna(0.0)
        self.observed = Earnings(households["earnings"].to_numpy(float), partner.to_numpy(float))
        core = metadata.version(f"{everyone.package.name.partition('_')[0]}-core")
        self.fingerprint = digest(
            [str(everyone.package), core, everyone.year, everyone.variables, [*persons.inputs]],
            [everyone.changes, everyone.old_changes],
            persons.household,
            persons.earner,
            *(array for membership in persons.entities.values() for array in membership),
            *persons.inputs.values(),
        )

    def calculation(self, rows: Indices) -> Calculation:
        return replace(self._everyone, persons=self._everyone.persons.copies(rows))


@dataclass(frozen=True, eq=False)
class _Households(Calculation):
    name: str
    package: Package
    year: int
    variables: Variables
    changes: list[Update]
    old_changes: list[Update]
    persons: Persons

    def __call__(self, households: Indices, earnings: Earnings) -> Outcome:
        people = np.bincount(self.persons.household)[households].sum()
        calls = np.array_split(np.arange(len(households)), -(-people // PERSONS_A_CALL))
        parts = [self._outcome(households[some], earnings.take(some)) for some in calls]
        outcome = Outcome(*np.concatenate(parts, axis=1))
        broken = np.flatnonzero(~np.isfinite(outcome).all(axis=0))
        if len(broken):
            raise InputError(
                f"{self.package} gives no number for a household whose earners have "
                f"{number(earnings.first[broken[0]])} and {number(earnings.partner[broken[0]])}",
                place=self.name,
                fix="Look for an input that it needs, or a parameter that it divides by",
            )
        return outcome

    def _outcome(self, households: Indices, earnings: Earnings) -> Outcome:
        persons, names = self.persons.copies(households), self.variables
        pay = np.select(
            [persons.earner == 0, persons.earner == 1],
            [earnings.first[persons.household], earnings.partner[persons.household]],
            persons.inputs[names.earnings],
        )
        persons = replace(persons, inputs={**persons.inputs, names.earnings: pay})
        costs = [names.labor_cost] if names.labor_cost else []
        totals = self.totals(self.changes, persons, [names.net_income, *costs, *names.other_income])
        cost = old_cost = totals[costs[0]] if costs else np.bincount(persons.household, pay)
        if self.old_changes != self.changes:
            old_cost = self.totals(self.old_changes, persons, costs)[costs[0]]
        net_income = totals[names.net_income]
        other = sum(totals[name] for name in names.other_income)
        return Outcome(net_income - (cost - old_cost), cost + other - net_income)

    def totals(
        self, changes: list[Update], persons: Persons, outputs: list[str]
    ) -> dict[str, Floats]:
        try:
            return simulate(
                self.package, changes, self.year, persons, self.variables.earnings, outputs
            )
        except (TaxwrightError, MemoryError):
            raise
        except Exception as error:  # a country's formulas can raise anything
            said = " ".join(str(error).split())[:300].rstrip(".")
            if type(error).__name__ == "ParameterNotFoundError":
                problem = f"{self.year} is outside the law of {self.package} ({said})"
                fix = "Give a year that it covers"
                raise InputError(problem, place="calculator.year", fix=fix) from error
            problem = f"{self.package} failed with {type(error).__name__}: {said}"
            fix = "Check the households' columns and the changes against its documentation"
            raise InputError(problem, place=self.name, fix=fix) from error


def country_columns(package: Package) -> set[str]:
    """The names that a column of a country's records may have."""
    system = current_system(package)
    return other_columns(system) | set(system.variables)


def text_variables(package: Package, variables: Variables) -> set[str]:
    """The variables that are text even in digits, once the named ones are found valid."""
    system = current_system(package)
    _check_variables(system, variables)
    return {name for name, variable in system.variables.items() if variable.value_type is str}


def _check_variables(system: Any, variables: Variables) -> None:
    named = [*zip(Variables._fields[:3], variables[:3], strict=True)]
    for key, name in [*named, *(("other_income", name) for name in variables.other_income)]:
        if name is None:
            continue
        place = f"calculator.{key}"
        if name not in system.variables:
            problem = f"the calculator has no variable '{name}'"
            raise InputError(problem, place=place, fix=suggestion(name, system.variables))
        variable = system.variables[name]
        if variable.value_type is not float or variable.definition_period not in ("month", "year"):
            fix = "Name an amount of money for a month or a year"
            raise InputError(f"{name} is not such an amount", place=place, fix=fix)
        if key == "earnings" and not variable.entity.is_person:
            fix = "Name the variable that holds one person's pay"
            raise InputError(f"{name} belongs to a {variable.entity.key}", place=place, fix=fix)
