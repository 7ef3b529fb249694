"""The keys that name a table and say how to read it."""

import math
import os
from collections.abc import Mapping
from numbers import Real
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    model_validator,
)

from taxwright.readers.numerals import parse_number
from taxwright.readers.sources.base import (
    Default,
    Name,
    Number,
    SourceKeys,
    as_list,
    as_text,
    not_boolean,
)


def _path_or_frame(value: object) -> str | pd.DataFrame:
    if isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, str | os.PathLike) and os.fspath(value).strip():
        return os.fspath(value)
    raise ValueError("give the path of a file, in quotes")


def _describe(file: str | pd.DataFrame) -> str:
    return file if isinstance(file, str) else f"DataFrame of {len(file):,} rows"


def _as_sum(value: object) -> object:
    """["a", "b", "-c"] is "a + b - c"."""
    if not isinstance(value, list | tuple) or not value:
        return as_text(value)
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
_Names = Annotated[list[Name], BeforeValidator(as_list)]
_Row = Annotated[int, BeforeValidator(not_boolean), Field(ge=1)]
_HeaderRow = Annotated[_Row, Field(le=1000)]


class FileOptions(SourceKeys):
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
        list[_HeaderRow], BeforeValidator(as_list), Field(max_length=6), Default("found")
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


class GatherKeys(SourceKeys):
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
    fill: dict[str, Number] = Field(
        default={},
        title="Fill missing values",
        description="What a missing value stands for in each column named, before `scale`, as in"
        " `{ rent = 0 }`.",
    )
    labels: dict[str, dict[Name, Name]] = Field(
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
