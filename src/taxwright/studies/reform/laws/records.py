"""The households under a calculator or functions, read and checked with no tracing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from taxwright.calculators import (
    Calculator,
    CountryCalculator,
    Package,
    TaxCalculator,
    Variables,
    country_columns,
    taxcalc_columns,
    text_variables,
)
from taxwright.core.arrays import Floats
from taxwright.core.budgets import Budgets
from taxwright.core.errors import InputError
from taxwright.core.formatting import counted
from taxwright.readers import WEIGHT, Column, Table
from taxwright.reform import (
    CONSTANT_PARAMETERS,
    Earners,
    Households,
    Sample,
    draw_sample,
    with_potential_earnings,
)
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform.doubts import describe_households, doubt_supply
from taxwright.studies.reform.keys import (
    OWN_RECORDS,
    CalculatorKeys,
    LawSource,
    PartnerKeys,
    PopulationKeys,
    SupplyKeys,
)
from taxwright.studies.reform.laws.changes import CalculatorLaws, FunctionLaws, Laws, read_changes
from taxwright.studies.reform.population import (
    Population,
    households_in,
    households_table,
    naming_rows,
    says_yes,
    supply_in,
)

_AMOUNTS = ("earnings", "other_income", "weight", "size", "partner_earnings")
_POTENTIAL = ("potential_earnings", "partner_potential_earnings")
_ABILITY = ("can_work", "partner_can_work")


class _NoTax:
    """Stands for the old law until it is traced, so that supply can be checked before that."""

    def budgets(self, households: Households, earners: Earners) -> Budgets:
        return Budgets.from_lines(np.ones(len(households)), 0.0, 0.0, 1.0, 0.0, 0.0)

    def net_income(self, households: Households, earnings: Floats, partners: Floats) -> Floats:
        return earnings + partners


@dataclass(frozen=True)
class Records:
    """One year's records and laws. `population` is the sample, with no law as its `old` yet.

    `labels` are everyone's, and `of_rows` gives the population of any other rows. `in_year` gives
    the same for each of `years`, which is empty under functions.
    """

    laws: Laws
    sample: Sample
    population: Population
    labels: pd.DataFrame
    of_rows: Callable[[Sample], Population]
    years: range = range(0)
    in_year: "Callable[[int], Records] | None" = None

    @property
    def calculator(self) -> Calculator | None:
        return self.laws.calculator if isinstance(self.laws, CalculatorLaws) else None


def read_records(
    keys: PopulationKeys, inputs: Inputs, draws: int = 1, **others: LawSource
) -> Records:
    """Read `households`, `supply`, `old` and the `others` laws, if `keys.is_calculated`."""
    assert isinstance(keys.old, LawSource)
    sources, options = {"old": keys.old, **others}, keys.calculator or CalculatorKeys()
    if options.package is None:
        return _under_functions(keys, options, inputs, draws, sources)
    calculator, table = _open_calculator(keys, options, inputs)
    changes = {key: read_changes(key, each, calculator, inputs) for key, each in sources.items()}
    for sentence in calculator.warnings:
        inputs.warn(sentence)
    if len(options.window) > 1:
        calculator.check_year(options.window[-1])
        if isinstance(calculator, CountryCalculator):
            inputs.warn("The households' ages and amounts of money are the same in every year.")

    def in_year(year: int, inputs: Inputs) -> Records:
        laws = CalculatorLaws(calculator.in_year(year), changes)
        for key in changes:
            laws.law(key)  # which refuses a change that is not valid
        records = _under_calculator(keys, inputs, draws, laws, table)
        later = partial(in_year, inputs=inputs.unrecorded())
        return replace(records, years=options.window, in_year=later)

    return in_year(options.window[0], inputs)


def _under_functions(
    keys: PopulationKeys,
    options: CalculatorKeys,
    inputs: Inputs,
    draws: int,
    sources: Mapping[str, LawSource],
) -> Records:
    table = households_table(keys, inputs, set(), others="any")
    with naming_rows(table, keys.supply):
        everyone = households_in(table, set(), inputs)
    rows = _as_given(keys, table).assign(earnings=everyone.earnings)
    for name in {"other_income", "partner_earnings", "wage", "hours"} & set(table.frame):
        rows[name] = table.frame[name]
    functions = {key: source.function for key, source in sources.items() if source.function}
    headers = {n: h for n, h in table.headers.items() if h in rows}
    laws = FunctionLaws(functions, rows, headers, options.rounding)
    for key in functions:
        laws.law(key).static  # noqa: B018  (one call shows most faults of a function)
    return _records(keys, keys.supply, inputs, draws, laws, table, everyone)


def _as_given(keys: PopulationKeys, table: Table) -> pd.DataFrame:
    """The rows under the study's names and the user's own, and a DataFrame's with their types."""
    frame, source = table.frame, keys.households
    rows = frame.assign(**{h: frame[n] for n, h in table.headers.items() if h not in frame})
    if isinstance(source.file, pd.DataFrame) and source.model_fields_set <= {"file", "columns"}:
        given = source.file.iloc[frame.index - 1].set_axis(frame.index)
        rows = pd.concat([given, rows.drop(columns=given.columns, errors="ignore")], axis=1)
    return rows


def _open_calculator(
    keys: PopulationKeys, options: CalculatorKeys, inputs: Inputs
) -> tuple[Calculator, Table | None]:
    package, year = Package.find(str(options.package)), options.window[0]
    own = _supply_columns(keys.supply)
    if package.name == "taxcalc" and str(keys.households.file) == OWN_RECORDS:
        if keys.households.model_fields_set - {"file"} or own:
            fix = "Give your own households, in Tax-Calculator's variable names"
            problem = "its CPS file is used whole, and has no columns of yours"
            raise InputError(problem, place="key households", fix=fix)
        calculator = TaxCalculator(package, year, year, rounding=options.rounding)
        count = counted(len(calculator.households), "tax unit")
        inputs.note("households", f"The CPS file of {package}: {count}, grown to {year}.")
        return calculator, None

    def read(*columns: Column) -> Table:
        named = (Column(name, blank_ok=True) for name in own)
        weight = replace(WEIGHT, blank_ok=package.name != "taxcalc")
        if package.name == "taxcalc":
            weight = replace(weight, aliases=("s006", *weight.aliases))
        found = inputs.table("households", keys.households, [weight, *named, *columns], "any")
        known = taxcalc_columns if package.name == "taxcalc" else country_columns
        return found.respelled({*known(package), *own})

    if package.name == "taxcalc":
        required = Column("RECID"), Column("MARS")
        table = read(*required)
        numeric = taxcalc_columns(package) - {"id", "group", *_ABILITY}
        # One stray word makes a column text. Read as numbers, the column has that cell named.
        worded = [name for name in table.frame.select_dtypes(exclude="number") if name in numeric]
        if worded:
            blank_ok = not keys.households.drop_missing
            number = partial(Column, blank_ok=blank_ok, gather="head", short_codes=False)
            table = read(*required, *map(number, worded))
        with naming_rows(table, keys.supply):
            return TaxCalculator(package, year, year, table.frame, options.rounding, own), table
    names = Variables(
        str(options.earnings), str(options.net_income), options.labor_cost, (*options.other_income,)
    )
    texts = text_variables(package, names)
    table = read(Column(names.earnings, blank_ok=True))
    if codes := [name for name in table.frame.select_dtypes("number") if name in texts]:
        as_text = (Column(name, "text", blank_ok=True) for name in codes)
        table = read(Column(names.earnings, blank_ok=True), *as_text)
    with naming_rows(table, keys.supply):
        country = CountryCalculator(package, year, table.frame, names, options.rounding, own)
    inputs.note("households", f"They make {counted(len(country.households), 'household')}.")
    return country, table


def _supply_columns(supply: SupplyKeys) -> tuple[str, ...]:
    tables = (supply, supply.partner or supply)
    named = (getattr(table, name) for table in tables for name in CONSTANT_PARAMETERS)
    return tuple(dict.fromkeys(name for name in named if isinstance(name, str)))


def _under_calculator(
    keys: PopulationKeys, inputs: Inputs, draws: int, laws: CalculatorLaws, file: Table | None
) -> Records:
    frame = laws.calculator.households.rename_axis("row")
    frame = frame.assign(**{name: _text(frame[name]) for name in ("id", "group") if name in frame})
    table = replace(file or Table(frame, "the CPS file", "", (), {}), frame=frame)
    names = (*_AMOUNTS, *_POTENTIAL, *_ABILITY, "group")
    given = {name: frame[name].to_numpy() for name in names if name in frame}
    for name in {*_ABILITY} & {*given}:
        given[name] = _ability(table, name)
    key = pd.util.hash_array(laws.calculator.households["id"].to_numpy(), categorize=False)
    supply = keys.supply
    if isinstance(laws.calculator, CountryCalculator) and _supply_columns(supply):
        supply = _with_partners_own_columns(supply)
    with naming_rows(table, supply):
        everyone = Households(**given, key=key)
    return _records(keys, supply, inputs, draws, laws, table, everyone)


def _text(column: pd.Series) -> pd.Series:
    whole = column.dtype.kind == "f" and (column % 1 == 0).all()
    return (column.astype(np.int64) if whole else column).astype(str)


def _ability(table: Table, name: str) -> np.ndarray:
    """A blank means that the person can work."""
    column = table.frame[name]
    if column.dtype == bool:
        return column.to_numpy()
    return says_yes(table, name, column.astype(object).fillna("").astype(str).replace("", "yes"))


def _with_partners_own_columns(supply: SupplyKeys) -> SupplyKeys:
    """With a row a person, a partner's elasticity stands in the partner's own row."""
    partner = supply.partner or PartnerKeys()
    own = {
        name: getattr(supply if getattr(partner, name) is None else partner, name)
        for name in CONSTANT_PARAMETERS
    }
    named = {name: f"partner_{value}" for name, value in own.items() if isinstance(value, str)}
    return supply.model_copy(update={"partner": partner.model_copy(update=named)})


def _records(
    keys: PopulationKeys,
    supply_keys: SupplyKeys,
    inputs: Inputs,
    draws: int,
    laws: Laws,
    table: Table,
    everyone: Households,
) -> Records:
    frame = table.frame
    if supply_keys.residuals is True:
        fix = "Give the residuals themselves, or leave them out"
        problem = "they cannot be fitted under a calculator or a function"
        raise InputError(problem, place="key supply.residuals", fix=fix)
    labels = frame.filter(["id", "group"]).reset_index(names="row")

    def of_rows(sample: Sample) -> Population:
        rows = slice(None) if sample.is_whole else sample.rows
        supply = supply_in(supply_keys, frame.iloc[rows])
        some = labels.iloc[rows].reset_index(drop=True)
        weighted = "weight" in frame
        return Population(sample.households, supply, _NoTax(), some, weighted, draws, keys.seed)

    with naming_rows(table, supply_keys):
        everyone = with_potential_earnings(everyone, supply_in(supply_keys, frame), keys.seed)
        whole = of_rows(draw_sample(everyone, None, keys.seed))
        describe_households(whole.baseline, inputs)
    doubt_supply(whole.baseline, keys.supply, inputs)
    size = keys.calculator.sample if keys.calculator else None
    sample = draw_sample(everyone, size, keys.seed, keys.samples_all_income)
    if not sample.is_whole:
        inputs.note("households", f"Responses are solved for a sample of {len(sample.rows):,}.")
    return Records(laws, sample, of_rows(sample), labels, of_rows)
