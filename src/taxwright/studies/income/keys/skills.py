"""The keys of `[skills]`."""

from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import Field, model_validator

from taxwright.core.errors import InputError, listing
from taxwright.readers import Default, TableSource
from taxwright.studies.keys import Keys, Rate, Several

DATA_KEYS = ("columns", "weight", "floor", "top_coded", "top_code", "bandwidth", "keep_nonworkers")


class LognormalKeys(Keys):
    median: Several[float] = Field(description="The median skill in each income, in money.")
    log_sd: float | list[float] = Field(
        title="Standard deviation of log skill",
        description="The standard deviation of log skill: one number, or one for each income.",
    )
    correlation: float | list[list[float]] = Field(
        default=0.0, description="The correlation between log skills: one number, or a matrix."
    )


class ParetoKeys(Keys):
    index: float | list[float] = Field(
        title="Pareto index",
        description="The Pareto index of skills, from 1.01 to 20, where lower means a thicker"
        " tail: one number, or one for each income.",
    )
    start: Annotated[
        float | list[float] | None, Default("the 95th percentile, or a table's end")
    ] = Field(
        default=None,
        title="Start of the tail",
        description="The skill at which the tail starts, in money: one number, or one for each"
        " income.",
    )


class SkillKeys(Keys):
    range: Annotated[
        list[float] | list[list[float]] | None, Default("`[3000, 500000]`, or a table's span")
    ] = Field(
        default=None,
        title="Range of skills",
        description="The lowest and the highest skill, in money: one pair, or one for each income.",
    )
    points: Annotated[int | None, Default("401, 101 or 31 for one, two or three incomes")] = Field(
        default=None,
        title="Grid points",
        description="The number of grid points along each skill. More are slower and more exact.",
    )
    pareto: ParetoKeys | None = Field(
        default=None,
        title="Pareto tail",
        description="A Pareto tail of high skills, in place of a top to the range.",
    )
    lognormal: LognormalKeys | None = Field(
        default=None, title="Lognormal skills", description="Skills with a lognormal distribution."
    )
    table: TableSource | None = Field(
        default=None,
        title="Table of skills",
        description="A table with `skill`, or `skill_NAME` for each of several incomes. With"
        " `density` (per unit of skill, on any scale) its rows fill a grid; with `weight` each"
        " row is a discrete type.",
    )
    data: TableSource | None = Field(
        default=None,
        title="Earnings data",
        description="A table of earnings with a row for each household, from which skills are"
        " inferred.",
    )
    columns: Annotated[Several[str] | None, Default("as `names`")] = Field(
        default=None,
        title="Earnings columns",
        description="The data's columns of earnings, one for each income.",
    )
    weight: Annotated[
        str | None, Default("a column with a usual name, such as `weight` or `wt`")
    ] = Field(
        default=None, title="Weight column", description="The data's column of sampling weights."
    )
    floor: float = Field(
        default=1_000,
        ge=0,
        title="Lowest earnings",
        description="Households with any earnings under this amount of money, or of zero or less,"
        " are dropped from the data.",
    )
    top_coded: Several[str] = Field(
        default_factory=list,
        title="Top-code flags",
        description="Columns of flags (1 or yes) that mark households to drop from the data.",
    )
    top_code: float | list[float] | None = Field(
        default=None,
        description="Households that earn this much money or more are dropped from the data: one"
        " number, or one for each income.",
    )
    bandwidth: Annotated[float | list[float] | None, Default("Scott's rule")] = Field(
        default=None,
        description="How far the data are smoothed, as a standard deviation of log skill: one"
        " number, or one for each income.",
    )
    nonworkers: Annotated[Rate | list[Rate] | None, Default("`0`")] = Field(
        default=None,
        title="Share of non-workers",
        description="The fraction of households that cannot earn an income: one number, or one for"
        " each income.",
    )
    keep_nonworkers: bool = Field(
        default=False,
        title="Keep non-workers",
        description="Whether households under the `floor` are kept, as having no skill in that"
        " income.",
    )

    def changed(self, keys: Iterable[str]) -> list[str]:
        defaults = SkillKeys.model_construct()
        return [key for key in keys if getattr(self, key) != getattr(defaults, key)]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [key for key in ("lognormal", "data", "table") if getattr(self, key) is not None]
        if len(sources) > 1:
            raise InputError(f"it has {' and '.join(sources)}", fix="Keep one source of skills")
        if self.keep_nonworkers and self.nonworkers is not None:
            fix = "Keep `keep_nonworkers` to take them from the data, or give their share"
            raise InputError("`nonworkers` and `keep_nonworkers` do not go together", fix=fix)
        if (idle := self.changed(DATA_KEYS)) and self.data is None:
            fix = "Name a file of earnings as `data`, or remove them"
            raise InputError(f"without `data` these keys do nothing: {listing(idle)}", fix=fix)
        return self
