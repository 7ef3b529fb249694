"""The households, their labor supply and the old schedule, read and checked together."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from taxwright.core.arguments import RowError
from taxwright.core.errors import InputError
from taxwright.core.formatting import number
from taxwright.readers import WEIGHT, Column, ScheduleSource, Table
from taxwright.reform import (
    COEFFICIENTS,
    ELASTICITIES,
    NOMINAL_HOURS,
    Fit,
    Households,
    Schedule,
    Schedules,
    Supply,
    TruncatedNormal,
    fit_supply,
)
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform.keys import (
    PAPER_SUPPLY,
    PopulationKeys,
    SupplyKeys,
    TruncatedNormalKeys,
)

COLUMNS = (
    Column("wage", required=False, aliases=("hourly wage", "wage rate"), blank_ok=True),
    Column("hours", required=False, aliases=("annual hours", "hours worked"), blank_ok=True),
    Column("earnings", required=False, aliases=("labor income", "earned income"), blank_ok=True),
    Column("other_income", required=False, aliases=("nonlabor income", "non-labor income")),
    WEIGHT,
    Column("id", "text", required=False, aliases=("household id",), blank_ok=True),
    Column("group", "text", required=False, aliases=("filing status",)),
)
WORK = ("wage", "hours", "earnings")
USUAL = {"compensated_elasticity": (0, 3), "income_effect": (-1, 0)}
PER_HOUSEHOLD = (*COEFFICIENTS, *ELASTICITIES, "intercept")


@dataclass(frozen=True)
class Population:
    """`labels` holds each household's `row` in its file, and any `id` and `group`."""

    households: Households
    supply: Supply
    old: Schedules
    fit: Fit
    labels: pd.DataFrame


def read_population(keys: PopulationKeys, inputs: Inputs) -> Population:
    """Read `households`, `supply` and `old`. Records that cannot be used are named by row."""
    table = inputs.table("households", keys.households, _columns(keys.supply))
    if keys.households.drop_missing:
        table = _drop_incomplete(table, inputs)
    try:
        households = _households(table, inputs)
        old = read_schedules("old", keys.old, households, inputs)
        supply = _supply(keys.supply, table.frame)
        fit = fit_supply(households, old, supply)
        if keys.supply.residuals is True:
            fitted = fit_supply(households, old, replace(supply, intercept=None)).intercept
            supply = replace(supply, residuals=(fitted - fit.intercept)[fit.responds])
    except RowError as error:
        table.refuse(
            error.mask, _column_of(error, keys.supply, table), error.problem, str(error.fix)
        )
        raise
    _describe(households, keys.supply, inputs)
    _doubt_elasticities(supply, inputs)
    labels = table.frame.filter(["id", "group"]).reset_index(names="row")
    return Population(households, supply, old, fit, labels)


def read_schedules(
    key: str, source: ScheduleSource, households: Households, inputs: Inputs
) -> Schedules:
    """One schedule for all, or one for each group of the households."""
    schedules: dict[Any, Schedule] = inputs.schedules(key, source, households.groups)
    distinct = set(schedules.values())
    return distinct.pop() if len(distinct) == 1 else schedules


def _columns(supply: SupplyKeys) -> list[Column]:
    named = [getattr(supply, key) for key in (*PER_HOUSEHOLD, "residuals")]
    names = [name for name in (*named, *(supply.covariates or ())) if isinstance(name, str)]
    columns = {column.name: column for column in COLUMNS}
    for name in names:
        if name in ("id", "group"):
            fix = "Put the numbers in a column of another name"
            raise InputError(f"the column '{name}' is read as text", place="key supply", fix=fix)
        columns[name] = Column(name)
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


def _households(table: Table, inputs: Inputs) -> Households:
    frame, work = table.frame, _work_columns(table)
    if "earnings" in frame and "earnings" not in work:
        inputs.note("households", "Earnings are wage × hours; the earnings column was not used.")
    if "other_income" not in frame:
        inputs.warn(
            f"{table.label} has no other_income column, so earnings are the only income. "
            'If it has another name, give columns = { other_income = "HEADER" }.'
        )
    key = None
    if "id" in frame:
        key = pd.util.hash_array(frame["id"].to_numpy(dtype=object), categorize=False)
        if len(np.unique(key)) < len(key):
            key = None
            inputs.note("households", "Some ids repeat, so draws follow the order of the rows.")
    given = [name for name in (*work, "other_income", "weight", "group") if name in frame]
    return Households(**{name: frame[name].to_numpy() for name in given}, key=key)


def _supply(keys: SupplyKeys, frame: pd.DataFrame) -> Supply:
    values = dict(keys)
    for name in (*PER_HOUSEHOLD, "residuals"):
        if isinstance(values[name], str):
            values[name] = frame[values[name]].to_numpy()
    if isinstance(keys.income_coefficient, TruncatedNormalKeys):
        values["income_coefficient"] = TruncatedNormal(**dict(keys.income_coefficient))
    if covariates := values.pop("covariates"):
        constant = 0.0 if keys.intercept is None else values["intercept"]
        values["intercept"] = constant + frame[list(covariates)].to_numpy() @ [*covariates.values()]
    if keys.residuals is True and values["intercept"] is None:
        raise InputError(
            "the intercept is fitted to each household's hours, which leaves no residuals",
            place="key supply.residuals",
            fix="Give supply.intercept or supply.covariates, or give the residuals themselves",
        )
    if keys.residuals is True or keys.residuals is None:
        values["residuals"] = ()
    return Supply(**values)


def _column_of(error: RowError, keys: SupplyKeys, table: Table) -> str | None:
    column = getattr(keys, error.column.removeprefix("supply."), error.column)
    return column if isinstance(column, str) and column in table.frame else None


def _describe(households: Households, keys: SupplyKeys, inputs: Inputs) -> None:
    if idle := int((households.wage == 0).sum()):
        inputs.note("households", f"Rows with no wage and no hours stay at zero hours: {idle:,}.")
    if not households.has_hours:
        sentence = f"There are earnings alone, so each earner counts as {NOMINAL_HOURS:,g} hours."
        inputs.note("households", sentence)
    elif 0 < households.hours.max() <= 168 and keys.compensated_elasticity is None:
        inputs.warn(
            "Nobody works more than 168 hours, but hours are per year. "
            "If they are per week, give scale = { hours = 52 } beside the file."
        )
    given = keys.model_fields_set
    kept = [f"{name} = {number(v)}" for name, v in PAPER_SUPPLY.items() if name not in given]
    if not given & {*COEFFICIENTS, *ELASTICITIES}:
        inputs.warn(
            "The scenario gives no labor supply, so it is the paper's estimate for US wives, in "
            "the dollars of 1983. At other wages that can imply a very large elasticity. Give "
            "supply.compensated_elasticity, or coefficients of your own."
        )
    elif kept and given & set(COEFFICIENTS):
        inputs.warn(
            f"The scenario gives its own supply coefficients but leaves {' and '.join(kept)} "
            "at the paper's estimate for US wives in 1983. Set a value of your own, or 0."
        )


def _doubt_elasticities(supply: Supply, inputs: Inputs) -> None:
    for name, (least, most) in USUAL.items():
        values = getattr(supply, name)
        if values is not None and not least <= np.median(values) <= most:
            inputs.warn(
                f"supply.{name} is typically {number(float(np.median(values)))}, outside the "
                f"usual {least} to {most}. Check its sign, and that it is not a percent."
            )
