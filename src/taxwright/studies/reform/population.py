"""The households, their labor supply and the old law, read and checked together."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from taxwright.core.arguments import RowError
from taxwright.core.arrays import Mask
from taxwright.core.errors import InputError
from taxwright.readers import WEIGHT, Column, Kind, ScheduleSource, Table, reconcile_work
from taxwright.reform import (
    COEFFICIENTS,
    CONSTANT_PARAMETERS,
    Baseline,
    Households,
    Law,
    PartnerSupply,
    Schedule,
    Schedules,
    Supply,
    TruncatedNormal,
    fit_baseline,
    fit_supply,
)
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform.doubts import describe_households, doubt_joint_tax, doubt_supply
from taxwright.studies.reform.keys import PopulationKeys, SupplyKeys, TruncatedNormalKeys

_optional = partial(Column, required=False, gather="head")
_work = partial(Column, required=False, blank_ok=True, gather="own")
COLUMNS = (
    _work("wage", aliases=("hourly wage", "wage rate"), unit="hourly pay", gather="head"),
    _work("hours", aliases=("annual hours", "hours worked"), unit="hours"),
    _work("earnings", aliases=("labor income", "earned income"), unit="money"),
    _optional(
        "other_income", aliases=("nonlabor income", "non-labor income"), unit="money", gather="sum"
    ),
    WEIGHT,
    _optional("id", "text", aliases=("household id",), blank_ok=True),
    _optional("group", "text", aliases=("filing status",)),
)
# Under linear supply these are read only where `columns` maps them or rows are gathered, so that a
# file which happens to have one gives the results that it always gave.
FAMILY_COLUMNS = (
    _optional("size", aliases=("household size",), gather="size"),
    _work("partner_earnings", aliases=("spouse earnings",), unit="money", partner_of="earnings"),
    _optional("can_work", "text"),
    _optional("partner_can_work", "text", blank_ok=True, partner_of="can_work"),
    _work("potential_earnings", unit="money"),
    _work("partner_potential_earnings", unit="money", partner_of="potential_earnings"),
)
WORK = ("wage", "hours", "earnings")
PER_HOUSEHOLD = (*COEFFICIENTS, *CONSTANT_PARAMETERS, "intercept", "residuals")
YES, NO = ("1", "true", "yes", "y"), ("0", "false", "no", "n")


@dataclass(frozen=True)
class Population:
    """`labels` holds each household's `row` in its file, and any `id` and `group`.

    `weighted` is whether the records have weights, so that their sums are a country's totals.
    """

    households: Households
    supply: Supply
    old: Schedules | Law
    labels: pd.DataFrame
    weighted: bool
    draws: int
    seed: int

    @property
    def schedules(self) -> Schedules:
        """The old law, for a caller that knows it to be brackets."""
        assert not isinstance(self.old, Law)
        return self.old

    @cached_property
    def baseline(self) -> Baseline:
        """The households with their supply fitted under the old law."""
        return fit_baseline(
            self.households, self.old, self.supply, draws=self.draws, seed=self.seed
        )


def read_population(
    keys: PopulationKeys, inputs: Inputs, draws: int = 1, **others: ScheduleSource
) -> tuple[Population, dict[str, Schedules]]:
    """Read `households`, `supply`, `old` and the `others` schedules, which it returns by key.

    Records that cannot be used are named by row.
    """
    assert isinstance(keys.old, ScheduleSource), "`read_records` reads a whole law"
    sources = {"old": keys.old, **others}
    # Schedules are chosen by the households' groups, and may in turn name columns of theirs.
    expected = set().union(*(source.per_columns() for source in sources.values()))
    if any(source.names_a_file() for source in sources.values()):
        expected |= set(keys.households.columns) - {c.name for c in _columns(keys, set())}
    table = households_table(keys, inputs, expected)
    groups = sorted(set(table.frame["group"])) if "group" in table.frame else [None]
    laws = {key: _schedules(key, source, groups, inputs) for key, source in sources.items()}
    each = [
        s for law in laws.values() for s in (law.values() if isinstance(law, Mapping) else [law])
    ]
    counted = set().union(*(schedule.per_columns for schedule in each))
    if counted != expected:
        table = households_table(keys, inputs, counted)
    with naming_rows(table, keys.supply):
        households, supply = (
            households_in(table, counted, inputs),
            supply_in(keys.supply, table.frame),
        )
        if keys.supply.residuals is True:
            given, own = (
                fit_supply(households, laws["old"], each)[0]
                for each in (supply, replace(supply, intercept=None))
            )
            residuals = own.parameters["intercept"] - given.parameters["intercept"]
            supply = replace(supply, residuals=residuals[given.responds])
        shown = table.frame.assign(earnings=households.earnings)
        inputs.tables["households"] = replace(table, frame=shown)
        labels = table.frame.filter(["id", "group"]).reset_index(names="row")
        weighted, old = "weight" in table.frame, laws.pop("old")
        population = Population(households, supply, old, labels, weighted, draws, keys.seed)
        describe_households(population.baseline, inputs)
    doubt_supply(population.baseline, keys.supply, inputs)
    doubt_joint_tax(households, [old, *laws.values()], inputs)
    return population, laws


@contextmanager
def naming_rows(table: Table, keys: SupplyKeys) -> Iterator[None]:
    try:
        yield
    except RowError as error:
        column: Any = keys if error.column.startswith("supply.") else error.column
        for name in error.column.split(".")[1:] if column is keys else ():
            column = getattr(column, name, None)
        column = column if isinstance(column, str) and column in table.frame else None
        table.refuse(error.mask, column, error.problem, str(error.fix))
        raise


def _schedules(key: str, source: ScheduleSource, groups: list[Any], inputs: Inputs) -> Schedules:
    """One schedule for all, or one for each group of the households."""
    schedules: dict[Any, Schedule] = inputs.schedules(key, source, groups)
    distinct = set(schedules.values())
    return distinct.pop() if len(distinct) == 1 else schedules


def households_table(
    keys: PopulationKeys, inputs: Inputs, counted: set[str], others: Kind | None = None
) -> Table:
    table = inputs.table(
        "households", keys.households, _columns(keys, counted), others, reconcile_work
    )
    return _drop_incomplete(table, inputs) if keys.households.drop_missing else table


def _columns(keys: PopulationKeys, counted: set[str]) -> list[Column]:
    supply, mapped = keys.supply, keys.households.columns
    gathered = keys.households.gather is not None
    family = [
        c for c in FAMILY_COLUMNS if supply.form == "constant" or gathered or c.name in mapped
    ]
    columns = {column.name: column for column in (*COLUMNS, *family)}
    own = [*(getattr(supply, key) for key in PER_HOUSEHOLD), *(supply.covariates or ())]
    partners = [getattr(supply.partner, key, None) for key in CONSTANT_PARAMETERS]
    for name in (*partners, *own, *sorted(counted)):
        if name in ("id", "group", "can_work", "partner_can_work"):
            fix = "Put the numbers in a column of another name"
            raise InputError(
                f"the column '{name}' is read as text", place="key households", fix=fix
            )
        if isinstance(name, str) and not (gathered and name == "size"):
            usual = columns.get(name, Column(name, gather="head"))
            blank_ok = name not in (*own, *counted)
            columns[name] = replace(usual, required=True, aliases=(), blank_ok=blank_ok)
    return list(columns.values())


def _work_columns(table: Table) -> list[str]:
    """The columns that measure work. Wage and hours come first, and then make earnings needless."""
    names = [name for name in WORK if name in table.frame][:2]
    if "earnings" not in names and len(names) < 2:
        absent = " or ".join(f"'{name}'" for name in WORK[:2] if name not in names)
        raise InputError(
            f"there is no column {absent}, and no column 'earnings'",
            place=table.label,
            fix='Give wage and hours, or earnings; name others with columns = { wage = "HEADER" }',
        )
    return names


def _drop_incomplete(table: Table, inputs: Inputs) -> Table:
    """A missing wage is a gap only in a worker's record, so the reader cannot drop those itself."""
    work = table.frame[_work_columns(table)]
    amounts = work.drop(columns="wage", errors="ignore")
    gaps = amounts.isna().any(axis=1) | (work.isna().any(axis=1) & (amounts > 0).any(axis=1))
    if gaps.all():
        raise InputError("no row is complete", place=table.label, fix="Check the columns")
    if gaps.any():
        sentence = f"Dropped {gaps.sum():,} of {len(gaps):,} rows: a measure of work is missing."
        inputs.note("households", sentence)
    return replace(table, frame=table.frame[~gaps])


def households_in(table: Table, counted: set[str], inputs: Inputs) -> Households:
    frame, work = table.frame, _work_columns(table)
    if "earnings" in table.headers and "earnings" not in work:
        inputs.note("households", "Earnings are wage × hours; the earnings column was not used.")
    if "other_income" not in table.headers:
        inputs.warn(
            f"{table.label} has no `other_income` column, so earnings are the only income. "
            'If it has another name, give `columns = { other_income = "HEADER" }`.'
        )
    key = None
    if "id" in frame:
        key = pd.util.hash_array(frame["id"].to_numpy(dtype=object), categorize=False)
        if len(np.unique(key)) < len(key):
            key = None
            inputs.note("households", "Some ids repeat, so draws follow the order of the rows.")
            inputs.warn(
                f"In {table.label}, some ids repeat, but each row was read as a household. If rows "
                f'are persons, give gather = "{table.headers["id"]}" beside `file`.'
            )
    names = (*work, "other_income", "weight", "group", *(column.name for column in FAMILY_COLUMNS))
    given = {name: frame[name].to_numpy() for name in names if name in frame}
    for name in {"can_work", "partner_can_work"} & set(given):
        nobody = np.isnan(given.get("partner_earnings", np.nan)) & (name != "can_work")
        given[name] = says_yes(table, name, frame[name], nobody)
    return Households(**given, key=key, counts={name: frame[name].to_numpy() for name in counted})


def says_yes(table: Table, name: str, answers: pd.Series, unread: Any = False) -> Mask:
    """The rows in which a column says yes. All but the `unread` must say yes or no."""
    answers = answers.str.lower().str.replace(r"^([01])[.,]0+$", r"\1", regex=True)
    unclear = ~(answers.isin([*YES, *NO]) | unread)
    table.refuse(unclear, name, "it is neither yes nor no", "Give 1 or 0, or true or false")
    return answers.isin(YES).to_numpy()


def supply_in(keys: SupplyKeys, frame: pd.DataFrame) -> Supply:
    def with_columns(table: Any) -> dict[str, Any]:
        given = {name: value for name, value in table if value is not None}
        named = [name for name in PER_HOUSEHOLD if isinstance(given.get(name), str)]
        return given | {name: frame[given[name]].to_numpy() for name in named}

    values = with_columns(keys)
    if keys.partner:
        values["partner"] = PartnerSupply(**with_columns(keys.partner))
    if isinstance(keys.income_coefficient, TruncatedNormalKeys):
        values["income_coefficient"] = TruncatedNormal(**dict(keys.income_coefficient))
    if covariates := values.pop("covariates", None):
        constant = values.get("intercept", 0.0)
        values["intercept"] = constant + frame[list(covariates)].to_numpy() @ [*covariates.values()]
    if keys.residuals is True:
        if "intercept" not in values:
            raise InputError(
                "the intercept is fitted to each household's hours, which leaves no residuals",
                place="key supply.residuals",
                fix="Give supply.intercept or supply.covariates, or give the residuals themselves",
            )
        del values["residuals"]
    return Supply(**values)
