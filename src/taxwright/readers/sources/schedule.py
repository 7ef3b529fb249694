"""The keys that name a schedule, or give its brackets."""

import datetime
import os
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from taxwright.core.errors import listing
from taxwright.core.schedule import Schedule
from taxwright.readers.sources.base import Default, Name, Number, SourceKeys, as_list
from taxwright.readers.sources.table import FileOptions
from taxwright.readers.text import parse_rate

_Rate = Annotated[float, BeforeValidator(parse_rate)]
_Per = Annotated[
    Name | None,
    Default("the household"),
    Field(
        title="Amount is per",
        description="A column of the households, such as `children`. The amount is for each unit"
        " of it.",
    ),
]


class NotchKeys(SourceKeys):
    threshold: Number = Field(description="The gross income, in money, above which the tax jumps.")
    amount: Number = Field(description="The size of the jump in tax, in money.")


class PhaseOutKeys(SourceKeys):
    amount: Number = Field(description="The full benefit, in money.")
    start: Number = Field(
        description="The gross income, in money, from which the benefit is withdrawn."
    )
    rate: _Rate = Field(
        title="Withdrawal rate",
        description="The benefit lost for each further unit of gross income.",
    )
    per: _Per = None


class EarningsCreditKeys(SourceKeys):
    rate: _Rate = Field(
        title="Credit rate", description="The credit for each unit of the household's earnings."
    )
    amount: Number = Field(
        title="Largest credit", description="The most that the credit can be, in money."
    )
    start: Annotated[Number, Default("no withdrawal")] = Field(
        default=0.0,
        description="The gross income, in money, from which the credit is withdrawn. Give it"
        " together with `withdrawal`.",
    )
    withdrawal: Annotated[_Rate, Default("no withdrawal")] = Field(
        default=0.0,
        title="Withdrawal rate",
        description="The credit lost for each further unit of gross income.",
    )
    per: _Per = None

    @model_validator(mode="after")
    def _whole_withdrawal(self) -> Self:
        if len({"start", "withdrawal"} & self.model_fields_set) == 1:
            raise ValueError("give both `start` and `withdrawal`, or neither")
        return self


class ScheduleSource(FileOptions):
    """A schedule: a file or bundled name, `thresholds` and `rates`, or one for each of `groups`."""

    year: Annotated[int, Field(ge=1, le=9999)] | None = Field(
        default=None,
        description="The year to read from the file. In a history by date it means 1 January.",
    )
    date: datetime.date | None = Field(
        default=None,
        description="The day on which the file's brackets are in force, in place of `year`.",
    )
    status: Annotated[Name | None, Default("the household's `group`")] = Field(
        default=None,
        title="Filing status",
        description="The filing status, or which of a file's several schedules to read.",
    )
    baseline: Annotated[list[str], BeforeValidator(as_list), Default("current law")] = Field(
        default=[],
        description="One or more Tax-Calculator files to apply, in order, before a reform file.",
    )
    bounds: Annotated[Literal["lower", "upper"] | None, Default("found")] = Field(
        default=None,
        description="Whether a table's one column of thresholds holds the brackets' lower or upper"
        " bounds.",
    )
    thresholds: list[Number] | None = Field(
        default=None,
        description="The lower bound of each bracket, in money and in increasing order. Income"
        " under the first is untaxed.",
    )
    rates: list[_Rate] | None = Field(
        default=None, description="The marginal rate in each bracket."
    )
    deduction: Annotated[Number | None, Default("the file's, or 0")] = Field(
        default=None,
        description="Money taken off income before the brackets apply. It replaces the file's.",
    )
    grant: Annotated[Number | None, Default("the file's, or 0")] = Field(
        default=None, description="Money paid to every household. It replaces the file's."
    )
    notches: list[NotchKeys] = Field(
        default=[], description="Jumps in the tax, each at a given gross income."
    )
    phase_outs: list[PhaseOutKeys] = Field(
        default=[],
        title="Phase-outs",
        description="Benefits that are withdrawn as gross income rises.",
    )
    earnings_credits: list[EarningsCreditKeys] = Field(
        default=[],
        description="Refundable credits that rise with earnings, and may then be withdrawn.",
    )
    grant_per: Annotated[Name | None, Default("the household")] = Field(
        default=None,
        title="Grant is per",
        description="A column of the households, such as `size`. The grant is for each unit of it.",
    )
    groups: dict[Name, "ScheduleSource"] | None = Field(
        default=None, description="A schedule for each value of the households' `group` column."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_file_or_schedule(cls, value: object) -> object:
        if isinstance(value, Schedule):
            credits = [credit._asdict() for credit in value.earnings_credits]
            return {
                "thresholds": value.thresholds,
                "rates": value.rates,
                "deduction": value.deduction,
                "grant": value.grant,
                "notches": [notch._asdict() for notch in value.notches],
                "phase_outs": [benefit._asdict() for benefit in value.phase_outs],
                **({"grant_per": value.grant_per} if value.grant_per else {}),
                **({"earnings_credits": credits} if credits else {}),
            }
        if isinstance(value, str | os.PathLike | pd.DataFrame):
            return {"file": value}
        if not isinstance(value, Mapping | cls):
            raise ValueError("give a file, or a table such as { thresholds = [0], rates = [0.2] }")
        return value

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        inline = self.thresholds is not None or self.rates is not None
        if inline + (self.file is not None) + bool(self.groups) != 1:
            raise ValueError("give exactly one of `file`, `thresholds` with `rates`, or `groups`")
        if inline and (self.thresholds is None or self.rates is None):
            raise ValueError("give both `thresholds` (lower bounds) and `rates`")
        if self.year is not None and self.date is not None:
            raise ValueError("give `year` or `date`, not both")
        usable = {"groups"} if self.groups else {"thresholds", "rates", *LAYERS}
        idle = sorted(self.model_fields_set - usable)
        if self.file is None and idle:
            beside = "`groups`; put it inside each group" if self.groups else "`thresholds`"
            raise ValueError(f"{listing(f'`{key}`' for key in idle)} has no effect beside {beside}")
        return self

    def per_columns(self) -> set[str]:
        """The households' columns that these keys name; a file may name more."""
        own = [self.grant_per, *(each.per for each in self.phase_outs)]
        own += [each.per for each in self.earnings_credits]
        inner = (source.per_columns() for source in (self.groups or {}).values())
        return {name for name in own if name}.union(*inner)

    def names_a_file(self) -> bool:
        return self.file is not None or any(s.names_a_file() for s in (self.groups or {}).values())


# What a scenario may lay on top of the brackets, wherever those come from.
LAYERS = ("deduction", "grant", "grant_per", "notches", "phase_outs", "earnings_credits")
