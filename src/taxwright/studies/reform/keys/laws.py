"""The keys of `[calculator]`, and the forms that `old` and `new` take under it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    GetCoreSchemaHandler,
    GetPydanticSchema,
    NonNegativeFloat,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from taxwright.calculators import Package
from taxwright.core.errors import InputError
from taxwright.readers import Default, ScheduleSource
from taxwright.studies.keys import Keys, Several

Year = Annotated[int, Field(ge=1900, le=2100)]


class CalculatorKeys(Keys):
    package: Annotated[str | None, Default("none, with functions")] = Field(
        default=None,
        description='`"taxcalc"`, or an installed `"openfisca_COUNTRY"` or'
        ' `"policyengine_COUNTRY"`. A scenario can name no other code.',
    )
    year: Annotated[Year | None, Default("required with a package")] = Field(
        default=None, description="The year of the law."
    )
    years: Annotated[list[Year], Field(min_length=2, max_length=2)] | None = Field(
        default=None,
        title="Budget window",
        description="The first and the last year of a budget window, in place of `year`.",
    )
    sample: Annotated[Annotated[int, Field(ge=2)] | None, Default("all")] = Field(
        default=None,
        title="Sample size",
        description="How many households' responses are solved. `seed` picks them.",
    )
    earnings: Annotated[str | None, Default("required for a country")] = Field(
        default=None,
        title="Earnings variable",
        description="The country package's variable that holds a person's pay.",
    )
    net_income: Annotated[str | None, Default("required for a country")] = Field(
        default=None,
        title="Net income variable",
        description="The country package's variable that holds the income that a household keeps.",
    )
    labor_cost: Annotated[str | None, Default("as `earnings`")] = Field(
        default=None,
        title="Labor cost variable",
        description="The country package's variable that holds pay with the employer's"
        " contributions.",
    )
    other_income: Several[str] = Field(
        default_factory=list,
        title="Other income variables",
        description="The country package's variables that hold other market income.",
    )
    rounding: Annotated[NonNegativeFloat | None, Default("measured")] = Field(
        default=None,
        description="How far the law's own rounding moves net income, in money. Smaller steps are"
        " smoothed over.",
    )

    @property
    def window(self) -> range:
        first, last = self.years or (self.year or 0, self.year or 0)
        return range(first, last + 1)

    @model_validator(mode="after")
    def _fit_the_package(self) -> Self:
        country = is_country(self.package)
        usable = {"package", "sample", "rounding"}
        usable |= {"year", "years"} if self.package else set()
        usable |= {"earnings", "net_income", "labor_cost", "other_income"} if country else set()
        if self.package:
            Package.find(self.package)
        for name in sorted(n for n in self.model_fields_set - usable if getattr(self, n)):
            under = f"under {self.package}" if self.package else "without a `package`"
            raise InputError(f"`{name}` has no effect {under}", fix="Leave it out")
        if self.package and (self.year is None) == (self.years is None):
            raise InputError("give one of `year` and `years`", fix="Write year = 2026, say")
        if not self.window:
            raise InputError("`years` ends before it begins", fix="Give the first, then the last")
        for name in ("earnings", "net_income") if country else ():
            if getattr(self, name) is None:
                fix = f'Name the variable of {self.package} that holds it: {name} = "VARIABLE"'
                raise InputError(f"`{name}` is missing", fix=fix)
        return self


def is_country(package: object) -> bool:
    return isinstance(package, str) and package.strip().lower() != "taxcalc"


@dataclass(frozen=True)
class LawSource:
    """The user's `function`, or else `steps` of change to current law: files, or tables."""

    steps: tuple[str | Mapping[str, Any], ...] = ()
    function: Callable[..., Any] | None = None

    @classmethod
    def of_changes(cls, value: Any, key: str) -> "LawSource":
        steps: list[str | Mapping[str, Any]] = []
        for step in value if isinstance(value, list) else [value]:
            if isinstance(step, Mapping) and "file" in step:  # as `--set new.NAME=1` leaves it
                rest = {name: each for name, each in step.items() if name != "file"}
                steps += cls.of_changes([step["file"], rest], key).steps
            elif isinstance(step, str | os.PathLike):
                steps.append(os.fspath(step))
            elif not isinstance(step, Mapping):
                fix = "Give a file, a list of files or a table of changes; {} is current law"
                raise InputError("it is no change to a calculator's law", place=key, fix=fix)
            elif step:
                steps.append(step)
        return cls(tuple(steps))

    def written(self) -> Any:
        """As the scenario would give it."""
        if self.function:
            return f"the function {getattr(self.function, '__name__', 'given')}"
        return list(self.steps) if len(self.steps) > 1 else next(iter(self.steps), {})


def _or_law(_: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
    """A law passes as it is, so that a schedule's faults are told as if it were the only choice."""
    schedule = handler(ScheduleSource)
    return core_schema.no_info_wrap_validator_function(
        lambda value, validate: value if isinstance(value, LawSource) else validate(value),
        schedule,
        serialization=core_schema.wrap_serializer_function_ser_schema(
            lambda value, write: value.written() if isinstance(value, LawSource) else write(value),
            schema=schedule,
        ),
    )


ScheduleOrLaw = Annotated[ScheduleSource | LawSource, GetPydanticSchema(_or_law)]
