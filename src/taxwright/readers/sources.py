"""The scenario keys that name a table or a schedule."""

import datetime
import math
import os
from collections.abc import Mapping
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

    file: _File = None
    sheet: str | int | None = None
    header_row: Annotated[list[_HeaderRow], BeforeValidator(_as_list), Field(max_length=6)] = []
    rows: Annotated[list[_Row], AfterValidator(_first_and_last)] = []
    columns: dict[str, Annotated[str, BeforeValidator(_as_sum)]] = {}
    ignore: _Names = []
    scale: dict[str, Annotated[float | str, PlainValidator(_factor)]] = {}
    where: dict[str, Any] = {}
    drop_missing: bool = False
    decimal: Literal[".", ","] | None = None
    delimiter: Annotated[str, Field(pattern=r"^[\t !#-/:-@|~^]$")] | None = None
    encoding: str | None = None
    rate_unit: Literal["fraction", "percent"] | None = None


class GatherKeys(_Keys):
    """How rows of persons make households. `head` and `partner` are conditions, as in `where`."""

    by: Annotated[_Names, Field(min_length=1)]
    head: dict[str, Any] = {}
    partner: dict[str, Any] = {}
    shared: _Names = []

    @model_validator(mode="before")
    @classmethod
    def _from_id(cls, value: object) -> object:
        return {"by": value} if isinstance(value, str | list) else value


class TableSource(FileOptions):
    """A table: a path, a DataFrame, or either as `file` beside the keys that say how to read it."""

    file: _File
    missing: Annotated[Any, PlainValidator(_codes_by_column)] = None
    fill: dict[str, _Number] = {}
    labels: dict[str, dict[_Name, _Name]] = {}
    gather: GatherKeys | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_file(cls, value: object) -> object:
        return value if isinstance(value, Mapping | cls) else {"file": _path_or_frame(value)}


class NotchKeys(_Keys):
    threshold: _Number
    amount: _Number


class PhaseOutKeys(_Keys):
    amount: _Number
    start: _Number
    rate: _Rate
    per: _Name | None = None


class EarningsCreditKeys(_Keys):
    rate: _Rate
    amount: _Number
    start: _Number = 0.0
    withdrawal: _Rate = 0.0
    per: _Name | None = None

    @model_validator(mode="after")
    def _whole_withdrawal(self) -> Self:
        if len({"start", "withdrawal"} & self.model_fields_set) == 1:
            raise ValueError("give both `start` and `withdrawal`, or neither")
        return self


class ScheduleSource(FileOptions):
    """A schedule: a file or bundled name, `thresholds` and `rates`, or one for each of `groups`."""

    year: Annotated[int, Field(ge=1, le=9999)] | None = None
    date: datetime.date | None = None
    status: _Name | None = None
    baseline: Annotated[list[str], BeforeValidator(_as_list)] = []
    bounds: Literal["lower", "upper"] | None = None
    thresholds: list[_Number] | None = None
    rates: list[_Rate] | None = None
    deduction: _Number | None = None
    grant: _Number | None = None
    notches: list[NotchKeys] = []
    phase_outs: list[PhaseOutKeys] = []
    earnings_credits: list[EarningsCreditKeys] = []
    grant_per: _Name | None = None
    groups: dict[_Name, "ScheduleSource"] | None = None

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
