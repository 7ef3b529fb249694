"""The scenario keys of `brackets`."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator, model_validator

from taxwright.core.errors import InputError
from taxwright.core.formatting import percent
from taxwright.core.schedule import MAX_RATE
from taxwright.readers import Default
from taxwright.studies.keys import Keys, Rate, Several, Slider
from taxwright.studies.reform import PopulationKeys

MAX_RATES, MAX_TARGETS = 20, 20
# The range of a surtax by default: wide enough for a large reform, either way.
SURTAX_RANGE = (-0.3, 0.3)


class SearchKeys(Keys):
    policies: Annotated[
        Annotated[int, Field(ge=8, le=100_000)] | None,
        Default("from 8 to 256, fewer for large samples"),
    ] = Field(
        default=None,
        title="Policies sampled",
        description="How many schedules are tried, evenly spread, to find good starting points.",
    )
    starts: Annotated[
        Annotated[int, Field(ge=1, le=100)] | None,
        Default("8 for a small sample; else 2, or 4 with `max_losers` or moving thresholds"),
    ] = Field(
        default=None,
        title="Starting points",
        description="How many schedules start a local search. Giving a value also makes the final"
        " polish longer.",
    )
    frontier_points: Annotated[int, Field(ge=2, le=200)] = Field(
        default=16,
        title="Points on the frontier",
        description="The number of revenues at which the frontier is traced.",
    )


class BracketsKeys(PopulationKeys):
    samples_all_income = True

    thresholds: Annotated[
        list[float] | dict[str, list[float]] | None,
        Default("the old schedule's; under a calculator or a function, percentiles of income"),
    ] = Field(
        default=None,
        description="The lower bounds of the new brackets, in money: one list, or a list for each"
        " group. All groups share the rates.",
    )
    deduction: Annotated[
        NonNegativeFloat | dict[str, NonNegativeFloat] | None,
        Default("0, or the old one if `thresholds` is left out"),
    ] = Field(
        default=None,
        description="Money taken off income before the new brackets apply: one amount, or one for"
        " each group.",
    )
    surtax: Annotated[bool | None, Default("`false`; `true` under a calculator or a function")] = (
        Field(
            default=None,
            title="On top of the old law",
            description="Whether the new schedule is paid on top of the old law. Otherwise it"
            " replaces the whole of it.",
        )
    )
    optimize_thresholds: bool = Field(
        default=False,
        title="Choose the thresholds too",
        description="Whether every threshold but the first is chosen together with the rates.",
    )
    threshold_range: Annotated[
        tuple[float, float] | None,
        Default(
            "from the first threshold to the 99.9th percentile of income, or the last"
            " threshold if higher"
        ),
    ] = Field(
        default=None,
        title="Range of thresholds",
        description="The least and the most that a chosen threshold may be, in money.",
    )
    rate_range: Annotated[
        tuple[Rate, Rate], Default("`[0, 0.7]`, or `[-0.3, 0.3]` for a surtax")
    ] = Field(
        default=(0.0, 0.7),
        title="Range of rates",
        description="The least and the most that any rate may be.",
    )
    inequality_aversion: Annotated[float, Field(ge=0, le=20), Slider(0, 4, 0.1)] = Field(
        default=1.0,
        description="How much more a gain counts for a poorer person, from 0 to 20. At 0 all money"
        " counts alike, and at 1 equal percentage gains do.",
    )
    income_floor: Annotated[
        PositiveFloat | None, Default("1% of mean income under the old law")
    ] = Field(
        default=None,
        description="The net income of one person, in money a year, below which a gain counts no"
        " more than it does at this income.",
    )
    revenue: Annotated[
        Several[Literal["neutral"] | float], Field(min_length=1, max_length=MAX_TARGETS)
    ] = Field(
        default=["neutral"],
        title="Revenue targets",
        description='The revenue to raise, in money per household and year, or `"neutral"` for the'
        " old law's. Of a list of targets, the summary describes the first.",
    )
    grant: bool = Field(
        default=False,
        title="Choose a grant too",
        description="Whether a grant, the same for every household, is chosen together with the"
        " rates.",
    )
    grant_range: Annotated[
        tuple[float, float] | None, Default("from 0 to more than the rates could pay for")
    ] = Field(
        default=None,
        title="Range of the grant",
        description="The least and the most that the grant may be, in money a year. A negative"
        " lower end allows a poll tax.",
    )
    progressive: bool = Field(
        default=False,
        title="Rates may not fall",
        description="Whether each rate must be at least the one below it. Of a surtax, this holds"
        " its own rates and not the total.",
    )
    max_losers: Annotated[Rate, Field(ge=0, le=1), Slider(0, 1, 0.05)] = Field(
        default=1.0,
        title="Largest share of losers",
        description="The largest fraction of households that may be left worse off.",
    )
    draws: Annotated[
        Annotated[int, Field(ge=1)] | None, Default("64,000 ÷ households, from 16 to 1,000")
    ] = Field(
        default=None,
        description="The number of draws for each household, where anything is random.",
    )
    search: SearchKeys = Field(
        default=SearchKeys(), description="How hard to search for the best rates."
    )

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
        if abs(rate := max(ends, key=abs)) > MAX_RATE:
            fix = f'Rates are fractions: write {rate / 100:g} or "{rate:g}%"'
            raise InputError(f"{rate:g} would be a rate of {percent(rate, 0)}", fix=fix)
        return ends
