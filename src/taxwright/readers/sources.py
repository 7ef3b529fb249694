"""The scenario keys that name a table or a schedule."""

import datetime
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from taxwright.core.errors import listing
from taxwright.core.schedule import Schedule
from taxwright.readers.numerals import parse_number
from taxwright.readers.text import parse_rate


@dataclass(frozen=True)
class Default:
    """States a default that the field does not hold, as in `Annotated[int | None, Default("all")]`.

    It is for one that a validator fills in, or that depends on other keys or on the data.
    """

    text: str


def _path_or_frame(value: object) -> str | pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, str | os.PathLike) and os.fspath(value).strip():
        return os.fspath(value)
    raise ValueError("give the path of a file, in quotes")


def _describe(file: str | pd.DataFrame) -> str:
    return file if isinstance(file, str) else f"DataFrame of {len(file):,} rows"


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("give a number, not true or false")
    return value


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | int) else value


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int) else value


def _as_sum(value: object) -> object:
    """["a", "b", "-c"] is "a + b - c"."""
    if not isinstance(value, list | tuple) or not value:
        return _as_text(value)
    first, *rest = (str(term).strip() for term in value)
    return " ".join([first, *(f"- {t[1:].strip()}" if t[:1] == "-" else f"+ {t}" for t in rest)])


def _codes(value: object) -> list[float | str]:
    codes: Any = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(code, Real | str) and not isinstance(code, bool) for code in codes):
        raise ValueError("give a list of codes, as in [-9, 999999], or one for each column")
    return [code if isinstance(code, int | str) else float(code) for code in codes]


def _codes_by_column(value: object) -> object:
    if isinstance(value, Mapping):
        return {str(name): _codes(codes) for name, codes in value.items()}
    return _codes(value)


def _factor(value: object) -> float | str:
    """A number, or else the header of a column to multiply by."""
    number = None if isinstance(value, bool) else parse_number(value, ".")
    if number is None and isinstance(value, str):
        return value
    if number is None or not math.isfinite(number):
        raise ValueError("give a finite number, or the header of a column to multiply by")
    return number


def _first_and_last(rows: list[int]) -> list[int]:
    if rows and (len(rows) != 2 or rows[0] > rows[1]):
        raise ValueError("give the first and the last row, as in [10, 29]")
    return rows


_File = Annotated[
    Any, PlainValidator(_path_or_frame), PlainSerializer(_describe, when_used="json-unless-none")
]
_Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
_Rate = Annotated[float, BeforeValidator(parse_rate)]
_Name = Annotated[str, BeforeValidator(_as_text)]
_Names = Annotated[list[_Name], BeforeValidator(_as_list)]
_Row = Annotated[int, BeforeValidator(_not_boolean), Field(ge=1)]
_HeaderRow = Annotated[_Row, Field(le=1000)]


class _Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_serializer(mode="wrap")
    def _given_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: v for key, v in serialize(self).items() if key in self.model_fields_set}


class FileOptions(_Keys):
    """How to read a file, where it does not say so itself."""

    file: _File = Field(
        default=None,
        description="The file's path, relative to the scenario, or a bundled schedule's name.",
    )
    sheet: Annotated[
        str | int | None, Default("the only visible sheet with the needed columns")
    ] = Field(
        default=None,
        description="A workbook's sheet, or a data frame of an R workspace, by name or by number"
        " from 1.",
    )
    header_row: Annotated[
        list[_HeaderRow], BeforeValidator(_as_list), Field(max_length=6), Default("found")
    ] = Field(
        default=[],
        description="The number of the header's row, or of its first and last rows, as in `[6,"
        " 8]`.",
    )
    rows: Annotated[list[_Row], AfterValidator(_first_and_last), Default("all")] = Field(
        default=[],
        description="The first and last rows to read, as in `[10, 29]`. The header is the nearest"
        " one above them.",
    )
    columns: dict[str, Annotated[str, BeforeValidator(_as_sum)]] = Field(
        default={},
        description='The header of each wanted column, as in `{ income = "AGI" }`. A list is a'
        ' sum, in which a minus sign subtracts: `["pay", "rent", "-loss"]`.',
    )
    ignore: _Names = Field(
        default=[], title="Columns to ignore", description="Headers to leave unread."
    )
    scale: dict[str, Annotated[float | str, PlainValidator(_factor)]] = Field(
        default={},
        description="A factor that multiplies each column named, as in `{ weight = 0.01 }`. It may"
        ' be another column: `{ hours = "weeks" }`.',
    )
    where: dict[str, Any] = Field(
        default={},
        title="Rows to keep",
        description='Conditions that a row must meet to be kept, as in `{ state = "NY", age = ">='
        ' 25" }`.',
    )
    drop_missing: bool = Field(
        default=False,
        title="Drop incomplete rows",
        description="Whether rows that lack a needed value are dropped. Otherwise they are an"
        " error.",
    )
    decimal: Annotated[Literal[".", ","] | None, Default("found")] = Field(
        default=None,
        title="Decimal mark",
        description="The mark between a number's whole part and its decimals.",
    )
    delimiter: Annotated[
        Annotated[str, Field(pattern=r"^[\t !#-/:-@|~^]$")] | None, Default("found")
    ] = Field(
        default=None, description='The character between cells. `" "` means any run of spaces.'
    )
    encoding: Annotated[str | None, Default("found")] = Field(
        default=None,
        description='The text\'s encoding, such as `"cp1250"`. A byte-order mark overrides it.',
    )
    rate_unit: Annotated[Literal["fraction", "percent"] | None, Default("found")] = Field(
        default=None, title="Unit of rates", description="How to read rates that have no % sign."
    )


class GatherKeys(_Keys):
    """How rows of persons make households. `head` and `partner` are conditions, as in `where`."""

    by: Annotated[_Names, Field(min_length=1)] = Field(
        title="Household id",
        description="The column that identifies a household, or a list of columns that do so"
        ' together. `gather = "SERIAL"` gives this alone.',
    )
    head: Annotated[dict[str, Any], Default("the first row")] = Field(
        default={},
        description="Conditions, written as in `where`, that one row of a household meets. A"
        " household with no head is left out, with a warning.",
    )
    partner: dict[str, Any] = Field(
        default={}, description="Conditions that the row of the head's partner meets."
    )
    shared: _Names = Field(
        default=[],
        title="Shared columns",
        description="Columns that hold the household's own amount, which is taken from the head's"
        " row and not added up.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_id(cls, value: object) -> object:
        return {"by": value} if isinstance(value, str | list) else value


class TableSource(FileOptions):
    """A table: a path, a DataFrame, or either as `file` beside the keys that say how to read it."""

    file: _File = Field(description="The file's path, relative to the scenario.")
    missing: Annotated[Any, PlainValidator(_codes_by_column)] = Field(
        default=None,
        title="Codes for missing values",
        description="Codes that mean a missing value, in all columns of numbers, as in `[-9,"
        ' 999999]`, or by column: `{ income = [-9, "refused"] }`.',
    )
    fill: dict[str, _Number] = Field(
        default={},
        title="Fill missing values",
        description="What a missing value stands for in each column named, before `scale`, as in"
        " `{ rent = 0 }`.",
    )
    labels: dict[str, dict[_Name, _Name]] = Field(
        default={},
        description='Names for the codes in a column of text, as in `{ group = { 1 = "joint", 5 ='
        ' "single" } }`.',
    )
    gather: GatherKeys | None = Field(
        default=None,
        title="Gather persons into households",
        description="How rows of persons make households.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, value: object) -> object:
        return value if isinstance(value, Mapping | cls) else {"file": _path_or_frame(value)}


class NotchKeys(_Keys):
    threshold: _Number = Field(description="The gross income, in money, above which the tax jumps.")
    amount: _Number = Field(description="The size of the jump in tax, in money.")


class PhaseOutKeys(_Keys):
    amount: _Number = Field(description="The full benefit, in money.")
    start: _Number = Field(
        description="The gross income, in money, from which the benefit is withdrawn."
    )
    rate: _Rate = Field(
        title="Withdrawal rate",
        description="The benefit lost for each further unit of gross income.",
    )
    per: Annotated[_Name | None, Default("the household")] = Field(
        default=None,
        title="Amount is per",
        description="A column of the households, such as `children`. The amount is for each unit"
        " of it.",
    )


class EarningsCreditKeys(_Keys):
    rate: _Rate = Field(
        title="Credit rate", description="The credit for each unit of the household's earnings."
    )
    amount: _Number = Field(
        title="Largest credit", description="The most that the credit can be, in money."
    )
    start: Annotated[_Number, Default("no withdrawal")] = Field(
        default=0.0,
        description="The gross income, in money, from which the credit is withdrawn. Give it"
        " together with `withdrawal`.",
    )
    withdrawal: Annotated[_Rate, Default("no withdrawal")] = Field(
        default=0.0,
        title="Withdrawal rate",
        description="The credit lost for each further unit of gross income.",
    )
    per: Annotated[_Name | None, Default("the household")] = Field(
        default=None,
        title="Amount is per",
        description="A column of the households, such as `children`. The amount is for each unit"
        " of it.",
    )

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
    status: Annotated[_Name | None, Default("the household's `group`")] = Field(
        default=None,
        title="Filing status",
        description="The filing status, or which of a file's several schedules to read.",
    )
    baseline: Annotated[list[str], BeforeValidator(_as_list), Default("current law")] = Field(
        default=[],
        description="One or more Tax-Calculator files to apply, in order, before a reform file.",
    )
    bounds: Annotated[Literal["lower", "upper"] | None, Default("found")] = Field(
        default=None,
        description="Whether a table's one column of thresholds holds the brackets' lower or upper"
        " bounds.",
    )
    thresholds: list[_Number] | None = Field(
        default=None,
        description="The lower bound of each bracket, in money and in increasing order. Income"
        " under the first is untaxed.",
    )
    rates: list[_Rate] | None = Field(
        default=None, description="The marginal rate in each bracket."
    )
    deduction: Annotated[_Number | None, Default("the file's, or 0")] = Field(
        default=None,
        description="Money taken off income before the brackets apply. It replaces the file's.",
    )
    grant: Annotated[_Number | None, Default("the file's, or 0")] = Field(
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
    grant_per: Annotated[_Name | None, Default("the household")] = Field(
        default=None,
        title="Grant is per",
        description="A column of the households, such as `size`. The grant is for each unit of it.",
    )
    groups: dict[_Name, "ScheduleSource"] | None = Field(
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
                "notches": [dict(zip(n._fields, n, strict=True)) for n in value.notches],
                "phase_outs": [dict(zip(p._fields, p, strict=True)) for p in value.phase_outs],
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
