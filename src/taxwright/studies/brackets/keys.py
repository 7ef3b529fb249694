"""The scenario keys of `brackets`."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from taxwright.core.errors import InputError
from taxwright.core.formatting import percent
from taxwright.core.schedule import MAX_RATE
from taxwright.studies.keys import Keys, Rate, Several
from taxwright.studies.reform import PopulationKeys

MAX_RATES, MAX_TARGETS = 20, 20
# The range of a surtax by default: wide enough for a large reform, either way.
SURTAX_RANGE = (-0.3, 0.3)


class SearchKeys(Keys):
    policies: Annotated[int, Field(ge=8, le=100_000)] | None = None
    starts: Annotated[int, Field(ge=1, le=100)] | None = None
    frontier_points: Annotated[int, Field(ge=2, le=200)] = 16


class BracketsKeys(PopulationKeys):
    samples_all_income = True

    thresholds: list[float] | dict[str, list[float]] | None = None
    deduction: NonNegativeFloat | dict[str, NonNegativeFloat] | None = None
    surtax: bool | None = None
    optimize_thresholds: bool = False
    threshold_range: tuple[float, float] | None = None
    rate_range: tuple[Rate, Rate] = (0.0, 0.7)
    inequality_aversion: Annotated[float, Field(ge=0, le=20)] = 1.0
    income_floor: PositiveFloat | None = None
    revenue: Annotated[
        Several[Literal["neutral"] | float], Field(min_length=1, max_length=MAX_TARGETS)
    ] = Field(default=["neutral"])
    grant: bool = False
    grant_range: tuple[float, float] | None = None
    progressive: bool = False
    max_losers: Annotated[Rate, Field(ge=0, le=1)] = 1.0
    draws: Annotated[int, Field(ge=1)] | None = None
    search: SearchKeys = SearchKeys()

    @model_validator(mode="after")
    def _defaults_of_a_surtax(self) -> Self:
        if self.is_calculated and self.surtax is False:
            problem = "under a calculator or a function, the new rates go on top of the old law"
            raise InputError(problem, place="key surtax", fix="Leave it out")
        if self.calculator and len(self.calculator.window) > 1:
            problem = "the best rates are found for one year"
            raise InputError(problem, place="key calculator.years", fix="Give calculator.year")
        object.__setattr__(self, "surtax", self.is_calculated or bool(self.surtax))
        if self.surtax and "rate_range" not in self.model_fields_set:
            object.__setattr__(self, "rate_range", SURTAX_RANGE)
        return self

    @field_validator("rate_range", "grant_range", "threshold_range")
    @classmethod
    def _lowest_first(cls, ends: tuple[float, float] | None) -> tuple[float, float] | None:
        if ends and ends[0] > ends[1]:
            raise InputError("its ends are in the wrong order", fix="Give the lower one first")
        return ends

    @field_validator("rate_range")
    @classmethod
    def _fractions(cls, ends: tuple[float, float]) -> tuple[float, float]:
        if (rate := max(ends, key=abs)) and abs(rate) > MAX_RATE:
            fix = f'Rates are fractions: write {rate / 100:g} or "{rate:g}%"'
            raise InputError(f"{rate:g} would be a rate of {percent(rate, 0)}", fix=fix)
        return ends
