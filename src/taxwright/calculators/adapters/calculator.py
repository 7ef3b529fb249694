"""What a study needs of another package's calculator, and how that package is found."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import pandas as pd

from taxwright.calculators.law import Law
from taxwright.core.errors import InputError, did_you_mean

_COUNTRY_PACKAGE = re.compile(r"(openfisca|policyengine)_[a-z0-9_]+")
_BEST_KNOWN = ("taxcalc", "openfisca_france", "policyengine_uk", "policyengine_us")
_PLACE = "calculator.package"

# The study's own columns, which may stand among a calculator's variables.
STUDY_COLUMNS = ("weight", "group", "can_work", "potential_earnings")


class Change(NamedTuple):
    """New values of a law's parameters, and the key or file that they come from."""

    place: str
    values: Mapping[str, Any]


# Changes to current law, applied one after another.
Changes = tuple[Change, ...]


@dataclass(frozen=True)
class Package:
    """An installed calculator."""

    name: str
    version: str

    def __str__(self) -> str:
        return f"{self.name} {self.version}"

    @classmethod
    def find(cls, given: str) -> "Package":
        """Imports nothing, and accepts only the names of calculators: a scenario runs no code."""
        name = given.strip().lower().replace("-", "_")
        if name != "taxcalc" and (not _COUNTRY_PACKAGE.fullmatch(name) or name.endswith("_core")):
            fix = "Name taxcalc, or a country's package: openfisca_COUNTRY or policyengine_COUNTRY"
            fix = f"{did_you_mean(name, _BEST_KNOWN)} {fix}".lstrip()
            raise InputError(f"'{given}' is not a calculator", place=_PLACE, fix=fix)
        try:
            return cls(name, metadata.version(name))
        except metadata.PackageNotFoundError:
            fix = f"Install it with: pip install {name.replace('_', '-')}"
            raise InputError(f"{name} is not installed", place=_PLACE, fix=fix) from None

    def load(self) -> ModuleType:
        """The package, imported. On a cluster this also checks the worker's release."""
        here = Package.find(self.name)
        if here != self:
            problem = f"a worker has {here}, and this machine has {self}"
            raise InputError(problem, place="scheduler", fix="Install the same release on both")
        try:
            return import_module(self.name)
        except Exception as error:
            problem = f"{self} cannot be imported ({type(error).__name__}: {error})"
            fix = "Install it with Taxwright in a new environment, so that its own needs are met"
            raise InputError(problem, place=_PLACE, fix=fix) from error


class Calculator(ABC):
    """A package's law in one year, with the records that it applies to.

    `households` has a row for each household, with `id`, `earnings`, `partner_earnings` (NaN for no
    partner), `other_income`, `size`, and any of `STUDY_COLUMNS` and the caller's `own` columns.
    """

    package: Package
    year: int
    households: pd.DataFrame
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    @abstractmethod
    def in_year(self, year: int) -> "Calculator":
        """The same in a later year. A change without a date still starts in this one."""

    @abstractmethod
    def law(self, name: str, changes: Changes, old: Changes | None = None) -> Law:
        """Current law with these changes, once they are found valid.

        Employers' costs at given earnings stay as they are under the `old` changes, so a change in
        their contributions falls on the worker.
        """

    @abstractmethod
    def parameter(self, changes: Changes, name: str, place: str) -> float:
        """The value of one number of the changed law, in this year."""

    def check_year(self, year: int) -> None:  # noqa: B027
        """Refuse a year that is known to be outside the law."""

    @property
    def shipped_files(self) -> Mapping[str, Path]:
        """The package's own reform files, by name."""
        return {}
