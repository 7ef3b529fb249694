"""United States federal income and payroll taxes, from Tax-Calculator."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from taxwright.calculators.adapters import taxcalc_records as units
from taxwright.calculators.adapters.calculator import Calculator, Changes, Package
from taxwright.calculators.adapters.taxcalc_policy import calculate, element, parameters
from taxwright.calculators.cache import Arrays, digest, remembered
from taxwright.calculators.law import Calculation, Earnings, Law, Outcome
from taxwright.core.arrays import Floats, Indices, Mask
from taxwright.core.errors import InputError

# A record takes 2 kB in Tax-Calculator, and larger calls are no faster.
RECORDS_A_CALL = 50_000
EMPLOYER_PARAMETERS = ("FICA_ss_trt_employer", "FICA_mc_trt_employer", "SS_Earnings_c")
BENEFITS = ("e02300", "e02400")  # with every variable that ends in _ben
# The credits whose take-up is left to chance: their parameters' prefix, and their amount.
EARNED_INCOME, CHILD = ("eitc", "c59660"), ("actc", "c11070")

ASSUMPTIONS = (
    "Tax is federal income and payroll tax, the employer's share included, less any basic income. "
    "Net income is Tax-Calculator's after-tax expanded income, which counts benefits in kind.",
    "Tax-Calculator's benefits, such as SNAP and Medicaid, do not respond to earnings, and it has "
    "no state taxes, so it understates marginal rates, most of all at low incomes.",
    "A household is a tax unit. Relatives who file apart are not pooled, which raises poverty.",
    "Only wages respond, so the self-employed count as out of work and keep their profits. Under "
    "each law, a tax unit that leaves the earned income credit or the refundable child credit "
    "unclaimed at its observed wages never claims it, and any other always does. Its "
    "chance of claiming falls as a credit's maximum rises, so a larger credit can make losers.",
)


@dataclass(eq=False)
class TaxCalculator(Calculator):
    """`table` has the user's records in the money of `start`. Without it the CPS file is used."""

    package: Package
    start: int
    year: int
    table: pd.DataFrame | None = None
    rounding: float | None = None
    own: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        self.assumptions, self.warnings = ASSUMPTIONS, ()
        self._known: dict[str, Arrays] = {}
        if self.table is None:
            self.fingerprint = digest("CPS", str(self.package), self.year)
            columns = remembered(self.fingerprint, lambda: units.earners(self.records))
        else:
            self.fingerprint = digest(str(self.package), [*self.records], *self.records.values())
            self.warnings = units.unused_columns(self.package, self.table, self.own)
            columns = units.earners(self.records)
        self.households = pd.DataFrame({**columns, "group": units.group_names(columns["group"])})
        if self.table is not None:
            names = (name for name in (*units.OWN_COLUMNS, *self.own) if name in self.table)
            own = {name: self.table[name].to_numpy() for name in names}
            self.households = self.households.assign(**own).set_axis(self.table.index)
            if not {"weight", "s006"} & set(self.table):
                del self.households["weight"]
        else:
            self.households.index += 1

    @property
    def records(self) -> Arrays:
        """The CPS file is read only when the cache cannot serve, and held one year at a time."""
        if self.table is not None:
            return self._own_records
        self.check_year(self.year)
        return units.cps_records(self.package, self.year)

    @cached_property
    def _own_records(self) -> Arrays:
        self.check_year(self.year)
        return units.own_records(self.package, self.table, self.start, self.year)

    def check_year(self, year: int) -> None:
        taxcalc = self.package.load()
        first, last = taxcalc.Policy.JSON_START_YEAR, taxcalc.Policy.LAST_BUDGET_YEAR
        if self.table is None:
            first = taxcalc.Records.CPSCSV_YEAR
        if not first <= year <= last:
            problem = f"{year} is outside the years of {self.package}"
            fix = f"Give a year from {first} to {last}"
            raise InputError(problem, place="calculator.year", fix=fix)

    def in_year(self, year: int) -> "TaxCalculator":
        return self if year == self.year else replace(self, year=year)

    def law(self, name: str, changes: Changes, old: Changes | None = None) -> Law:
        values = self._parameters(changes)
        before = values if old is None else self._parameters(old)
        return _TaxcalcLaw(name, self, values, [before[key].item() for key in EMPLOYER_PARAMETERS])

    def parameter(self, changes: Changes, name: str, place: str) -> float:
        values = self._parameters(changes)
        parameter, position = element(values, name, place)
        value = values[parameter][0] if position is None else values[parameter][0, position]
        if value.ndim or value.dtype.kind != "f":
            fix = f"Name one element, such as {name}[0]" if value.ndim else "Name a rate or amount"
            raise InputError(f"{name} is not one number that can vary", place=place, fix=fix)
        return float(value)

    @property
    def shipped_files(self) -> Mapping[str, Path]:
        folder = Path(str(metadata.distribution("taxcalc").locate_file("taxcalc/reforms")))
        return {path.name: path for path in sorted(folder.glob("*.json"))}

    def _parameters(self, changes: Changes) -> Arrays:
        key = digest([change.values for change in changes])
        if key not in self._known:
            self._known[key] = parameters(self.package, changes, self.start, self.year)
        return self._known[key]


class _TaxcalcLaw(Law):
    def __init__(
        self, name: str, calculator: TaxCalculator, values: Arrays, employer: list[float]
    ) -> None:
        self.name, self.rounding = name, calculator.rounding
        self._calculator, self._values, self._employer = calculator, values, employer
        households = calculator.households
        partner = households["partner_earnings"].fillna(0.0)
        self.observed = Earnings(households["earnings"].to_numpy(), partner.to_numpy())
        ordered = (values[key] for key in sorted(values))
        self.fingerprint = digest(calculator.fingerprint, calculator.year, employer, *ordered)

    def calculation(self, rows: Indices) -> "_TaxUnits":
        calculator = self._calculator
        records = {name: values[rows] for name, values in calculator.records.items()}
        observed = self.observed.take(rows)
        return _TaxUnits(
            calculator.package, calculator.year, self._values, self._employer, records, observed
        )

    def _static(self) -> Outcome:
        """Tax-Calculator's own results, with its own take-up."""
        rows = np.arange(len(self.observed.first))
        parts = [self.calculation(part).as_observed() for part in _calls(rows)]
        return Outcome(*np.concatenate(parts, axis=1))


@dataclass(eq=False)
class _TaxUnits(Calculation):
    package: Package
    year: int
    values: Arrays
    employer: list[float]
    records: Arrays
    observed: Earnings

    def __call__(self, households: Indices, earnings: Earnings) -> Outcome:
        """Tax-Calculator gives a credit to a record whose random number is under a probability.

        Both credits read the same number, so whoever claims only one needs a call in which that
        one has the higher probability.
        """
        earned, child = (claims[households] for claims in self._claims)
        urn = np.select([earned & child, earned | child], [0.0, 1e3], np.inf)
        results = np.empty((2, len(households)))
        for wider, copies in ((CHILD, child | ~earned), (EARNED_INCOME, earned & ~child)):
            values = _with_take_up(self.values, {EARNED_INCOME: 1.0, CHILD: 1.0, wider: 1e6})
            for some in _calls(np.flatnonzero(copies)):
                run = self._run(values, households[some], earnings.take(some), urn[some])
                results[:, some] = self._outcome(run, households[some])
        return Outcome(*results)

    def as_observed(self) -> Outcome:
        return self._outcome(self._run_as_observed(self.values), slice(None))

    @cached_property
    def _claims(self) -> tuple[Mask, Mask]:
        """Who claims each credit: all but those who are due some as observed, and get none."""
        own = self._run_as_observed(self.values)
        earned, child = (
            self._run_as_observed(_with_take_up(self.values, {credit: 1e6})).array(credit[1])
            <= own.array(credit[1])
            for credit in (EARNED_INCOME, CHILD)
        )
        return earned, child

    def _run_as_observed(self, values: Arrays) -> Any:
        return self._run(values, slice(None), self.observed, self.records.get(units.URN))

    def _run(self, values: Arrays, households: Any, earnings: Earnings, urn: Any) -> Any:
        columns = {name: column[households] for name, column in self.records.items()}
        columns.update(e00200p=earnings.first, e00200s=earnings.partner, e00200=np.add(*earnings))
        return calculate(self.package, values, self.year, columns, urn)

    def _outcome(self, run: Any, households: Any) -> Outcome:
        recorded = (c for n, c in self.records.items() if n in BENEFITS or n.endswith("_ben"))
        new_benefits = run.array("benefit_cost_total") - sum(c[households] for c in recorded)
        # What is left of equal sums taken in another order is no benefit.
        new_benefits[np.abs(new_benefits) < 1e-12 * run.array("benefit_cost_total")] = 0.0
        # Expanded income counts half the payroll tax on wages as the employer's.
        paid = self._employer_pays(run, "p") + self._employer_pays(run, "s")
        net_income = run.array("aftertax_income") + (paid - run.array("ptax_was") / 2)
        return Outcome(net_income, run.array("combined") - new_benefits)

    def _employer_pays(self, run: Any, spouse: str) -> Floats:
        social_security, medicare, cap = self.employer
        pay = run.array(f"e00200{spouse}") + run.array(f"pencon_{spouse}")
        return social_security * np.minimum(pay, cap) + medicare * pay


def _with_take_up(values: Arrays, scales: Mapping[tuple[str, str], float]) -> Arrays:
    """The parameters, with each credit's probability about equal to its scale."""
    changed = dict(values)
    for (prefix, _), scale in scales.items():
        changed[f"{prefix}_claim_prob_min"] = np.ones(1)
        changed[f"{prefix}_claim_prob_scale"] = np.full(1, scale)
    return changed


def _calls(rows: Indices) -> Iterator[Indices]:
    return (rows[first : first + RECORDS_A_CALL] for first in range(0, len(rows), RECORDS_A_CALL))
