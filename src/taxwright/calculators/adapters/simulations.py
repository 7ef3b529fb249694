"""Running OpenFisca and PolicyEngine, which differ in how they take persons and reforms."""

import json
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from taxwright.calculators.adapters.calculator import Package
from taxwright.calculators.adapters.country_parameters import Update, find_parameter
from taxwright.calculators.adapters.persons import Persons
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError

# French benefits and taxes read the incomes of two earlier years. Those are taken to be the same.
EARLIER_YEARS = 2
# Neither package promises to be safe on two threads.
_ONE_AT_A_TIME = threading.RLock()


@cache
def current_system(package: Package) -> Any:
    module = package.load()
    if not hasattr(module, "CountryTaxBenefitSystem"):
        fix = "Name the package of a country, not a tool or an extension"
        raise InputError(f"{package} holds no country's law", place="calculator.package", fix=fix)
    return module.CountryTaxBenefitSystem()


def simulate(
    package: Package,
    changes: Sequence[Update],
    year: int,
    persons: Persons,
    yearly: str,
    outputs: Sequence[str],
) -> dict[str, Floats]:
    """Each household's total of each output over the year. `yearly` is the earnings variable."""
    build = _policyengine if package.name.startswith("policyengine") else _openfisca
    # Formulas work out both sides of each condition, and divide by zero on the side not taken.
    with _ONE_AT_A_TIME, np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        variables = current_system(package).variables
        simulation = build(package, changes, year, persons, yearly)
        totals = {}
        for name in outputs:
            periods = _periods(variables[name], year)
            values = sum(np.asarray(simulation.calculate(name, each), float) for each in periods)
            totals[name] = persons.total(variables[name].entity.key, values)
    return totals


def _periods(variable: Any, year: int) -> list[str]:
    if variable.definition_period == "month":
        return [f"{year}-{month:02}" for month in range(1, 13)]
    return [str(year)]


def _inputs(
    system: Any, persons: Persons, years: Sequence[int], yearly: str
) -> Iterator[tuple[Any, str, np.ndarray]]:
    """Variables, periods and values. A variable that cannot spread a year's value is monthly."""
    for name, column in persons.inputs.items():
        variable = system.variables[name]
        values = persons.by_group(variable.entity.key, column)
        for year in years[-1:] if variable.definition_period == "eternity" else years:
            periods = [str(year)] if variable.set_input else _periods(variable, year)
            for period in periods:
                yield variable, period, values / len(periods) if name == yearly else values


def _openfisca(
    package: Package, changes: Sequence[Update], year: int, persons: Persons, yearly: str
) -> Any:
    system = _reformed(package, json.dumps(changes))
    populations = system.instantiate_entities()
    for key, population in populations.items():
        groups = persons.groups(key)
        population.count = int(groups.max()) + 1
        population.ids = np.arange(population.count)
        if key in persons.entities:
            roles = np.array(population.entity.flattened_roles, dtype=object)
            population.members_entity_id = groups
            population.members_role = roles[persons.entities[key].role]
    simulation = import_module("openfisca_core.simulations").Simulation(system, populations)
    years = range(year - EARLIER_YEARS, year + 1)
    for variable, period, values in _inputs(system, persons, years, yearly):
        simulation.set_input(variable.name, period, values)
    return simulation


@lru_cache(maxsize=3)
def _reformed(package: Package, changes: str) -> Any:
    instant = import_module("openfisca_core.periods").instant

    def modify(root: Any) -> Any:
        for path, start, stop, value in json.loads(changes):
            parameter = find_parameter(root, path, path)
            parameter.update(start=instant(start), stop=stop and instant(stop), value=value)
        return root

    class Reformed(import_module("openfisca_core.reforms").Reform):  # type: ignore[misc]
        def apply(self) -> None:
            self.modify_parameters(modify)

    return Reformed(current_system(package)) if json.loads(changes) else current_system(package)


def _policyengine(
    package: Package, changes: Sequence[Update], year: int, persons: Persons, yearly: str
) -> Any:
    """Through the country's own `Simulation`, which applies rules that its system lacks."""
    system = current_system(package)
    situation: dict[str, Mapping[str, dict[str, Any]]] = {}
    for entity in system.entities:
        groups = persons.groups(entity.key)
        entries: list[dict[str, Any]] = [{} for _ in range(groups.max() + 1)]
        if entity.key in persons.entities:
            lists = [r.plural or r.key for r in entity.roles for _ in r.subroles or [r]]
            roles = persons.entities[entity.key].role
            for person in np.argsort(roles, kind="stable").tolist():
                entries[groups[person]].setdefault(lists[roles[person]], []).append(str(person))
        situation[entity.plural] = {str(i): entry for i, entry in enumerate(entries)}
    for variable, period, values in _inputs(system, persons, [year], yearly):
        plain = (values.astype(str) if values.dtype.kind == "M" else values).tolist()
        for entry, value in zip(situation[variable.entity.plural].values(), plain, strict=True):
            entry.setdefault(variable.name, {})[period] = value
    reform: dict[str, dict[str, Any]] = {}
    for path, start, stop, value in changes:
        reform.setdefault(path, {})[f"{start}.{stop or '2100-12-31'}"] = value
    return package.load().Simulation(situation=situation, reform=reform or None)
