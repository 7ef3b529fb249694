"""The `income` table of a scenario: a distribution that is given, or fitted to bracket counts."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from taxwright.core.errors import InputError, NoSolutionError, listing
from taxwright.core.formatting import money, number, percent
from taxwright.readers import Counts, Default, TableSource, read_counts
from taxwright.sales import HOUSEHOLDS, INCOME, INCOME_RANGE, MAX_HOUSEHOLDS
from taxwright.sales.calibration import (
    PARAMETERS,
    IncomeDistribution,
    IncomeFit,
    check_family,
    fit_income,
)
from taxwright.studies.inputs import Inputs
from taxwright.studies.keys import Keys, validate

LAYOUT_KEYS = {"range", "households"}
_PARAMETERS = {name for names in PARAMETERS.values() for name in names}
# Households that cover less of a distribution than the first are likely in other money units, and
# less than the second, enough is left out to move the answer.
LEAST_COVERED, WELL_COVERED = 0.2, 0.8


class DistributionKeys(Keys):
    distribution: str = Field(
        default=INCOME.family,
        description='The family: `"gamma"`, `"lognormal"`, `"generalized_gamma"` or `"gb2"`.',
    )
    counts: TableSource | None = Field(
        default=None,
        title="Households by bracket",
        description="A table of the number of households in each income bracket, to which the"
        " distribution is fitted. Give this or all of the family's parameters.",
    )
    a: Annotated[float | None, Default("1.67, if no parameter is given")] = Field(
        default=None,
        title="Shape a",
        description="The first shape parameter of a gamma, generalized gamma or GB2.",
    )
    b: Annotated[float | None, Default("20,510, if no parameter is given")] = Field(
        default=None,
        title="Scale b",
        description="The scale of a gamma, generalized gamma or GB2, in money.",
    )
    m: Annotated[float | None, Default("0.74, if no parameter is given")] = Field(
        default=None,
        title="Shape m",
        description="The second shape parameter of a generalized gamma. At 1 it is a gamma.",
    )
    p: float | None = Field(
        default=None,
        title="Shape p",
        description="The shape parameter of a GB2 that governs low incomes.",
    )
    q: float | None = Field(
        default=None,
        title="Shape q",
        description="The shape parameter of a GB2 that governs high incomes.",
    )
    mu: float | None = Field(
        default=None,
        title="Mean of log income",
        description="The mean of log income, for a lognormal.",
    )
    sigma: float | None = Field(
        default=None,
        title="Standard deviation of log income",
        description="The standard deviation of log income, for a lognormal.",
    )

    @model_validator(mode="after")
    def _given_or_fitted(self) -> Self:
        check_family(self.distribution)
        if self.counts is None:
            self.given()
        elif given := self.model_dump(include=_PARAMETERS, exclude_none=True):
            fix = "Give the counts or the parameters, not both"
            raise InputError(f"{listing(given)} would be replaced by the fit", fix=fix)
        return self

    def given(self) -> IncomeDistribution:
        parameters = self.model_dump(include=_PARAMETERS, exclude_none=True)
        if not parameters and self.distribution == INCOME.family:
            return INCOME
        return IncomeDistribution(self.distribution, **parameters)


class IncomeKeys(DistributionKeys):
    """`range` and `households` lay out a population, where no file gives one."""

    range: tuple[float, float] = Field(
        default=INCOME_RANGE,
        title="Range of incomes",
        description="The lowest and the highest income, in money. Set it for any unit but US"
        " dollars a year.",
    )
    households: Annotated[int, Field(ge=1, le=MAX_HOUSEHOLDS)] = Field(
        default=HOUSEHOLDS,
        title="Number of households",
        description="How many households are laid evenly over the ranges of income and elasticity,"
        " each weighted by the density.",
    )

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if not 0 < self.range[0] < self.range[1]:
            fix = "Give the lowest and the highest income, both positive"
            raise InputError(f"range = {list(self.range)} holds no incomes", fix=fix)
        return self


@dataclass(frozen=True)
class IncomeCalibration:
    """`fits` has each family that the counts can settle, and is empty if none were given."""

    distribution: IncomeDistribution
    fits: dict[str, IncomeFit]


def read_distribution(keys: DistributionKeys, inputs: Inputs, key: str) -> IncomeCalibration:
    if keys.counts is None:
        return IncomeCalibration(keys.given(), {})
    key = f"{key}.counts"
    counts = _counts(keys.counts, inputs, key)
    fits = {}
    for family in PARAMETERS:
        try:
            fits[family] = fit_income(counts.edges, counts.counts, family)
        except (InputError, NoSolutionError) as error:
            if family == keys.distribution:
                raise type(error)(error.problem, place=key, fix=error.fix) from None
            inputs.note(key, f"Left out of the comparison: {error.problem}.")
    fit = fits[keys.distribution]
    inputs.note(key, f"Fitted {describe(fit.distribution)}.")
    if pooled := len(counts.counts) - len(fit.observed):
        inputs.note(key, f"Joined {pooled} empty or negative brackets to their neighbors.")
    if fit.edges[0] > 1e-3 * fit.edges[1] or np.isfinite(fit.edges[-1]):
        span = f"{money(fit.edges[0], 10)} to {money(fit.edges[-1], 10)}"
        inputs.note(key, f"The brackets cover incomes from {span}; shares are of that range.")
    if fit.at_limit:
        inputs.warn(
            f"The best {title(keys.distribution)} distribution for {key} lies at the edge of its "
            "family, so its parameters mean little one by one. Another family may suit better."
        )
    return IncomeCalibration(fit.distribution, fits)


def _counts(source: TableSource, inputs: Inputs, key: str) -> Counts:
    counts = read_counts(source, inputs.cells(key, source), partial(inputs.table, key))
    inputs.report(key, counts)
    return counts


def check_coverage(
    distribution: IncomeDistribution, incomes: tuple[float, float], inputs: Inputs, key: str
) -> None:
    """Households stand for a distribution only as far as their incomes reach."""
    covered = float(distribution.shares(incomes)[0])
    text = (
        f"incomes from {money(incomes[0])} to {money(incomes[1])} hold {percent(covered)} of the "
        f"{title(distribution.family)} distribution, whose median is {money(distribution.median)}"
    )
    if covered < LEAST_COVERED:
        fix = "Give income.range, or the households, in the distribution's money units"
        raise InputError(text, place=key, fix=fix)
    if covered < WELL_COVERED:
        inputs.warn(f"In {key}, {text}. The rest are left out.")
    else:
        inputs.note(key, f"The households' {text}.")


def title(family: str) -> str:
    return "GB2" if family == "gb2" else family.replace("_", " ")


def describe(distribution: IncomeDistribution) -> str:
    values = listing(
        f"{name} = {number(value, 5)}" for name, value in distribution.parameters.items()
    )
    return f"a {title(distribution.family)} distribution with {values}"


def calibrate_income(counts: Any, distribution: str = "generalized_gamma") -> IncomeFit:
    """Fit an income distribution to a table of households by bracket, such as Census HINC-06.

    Parameters
    ----------
    counts
        The table: a path, a DataFrame, or a dict with `file` and its options. Counts may be on any
        scale.
    distribution
        `"gamma"`, `"lognormal"`, `"generalized_gamma"` or `"gb2"`.

    Returns
    -------
    taxwright.sales.IncomeFit
        The distribution, in the table's unit of money, beside the data.

    Raises
    ------
    NoSolutionError
        If the fit does not converge.
    """
    given = {"counts": counts, "distribution": distribution}
    keys = validate(DistributionKeys, given, "calibrate_income")
    if keys.counts is None:
        raise InputError("there is no table", place="counts", fix="Give a path or a DataFrame")
    with Inputs.standalone() as inputs:
        table = _counts(keys.counts, inputs, "counts")
    return fit_income(table.edges, table.counts, distribution)
