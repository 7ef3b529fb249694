"""The scenario keys of `reform`, and those that `brackets` shares with it."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    Field,
    GetCoreSchemaHandler,
    GetPydanticSchema,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)
from pydantic_core import CoreSchema, core_schema

from taxwright.calculators import Package
from taxwright.core.errors import InputError
from taxwright.readers import ScheduleSource, TableSource
from taxwright.reform import CONSTANT_KEYS, HOURS_IN_A_YEAR, Form, linear_only
from taxwright.studies.keys import Keys, ScenarioKeys, Several

# Triest's (1990) estimates, as in the paper's second example.
PAPER_SUPPLY = {"wage_coefficient": 235.0, "income_coefficient": -0.022, "taste_sd": 670.0}

# As `households`, this names Tax-Calculator's own CPS file.
OWN_RECORDS = "cps"

NumberOrColumn = float | str
Year = Annotated[int, Field(ge=1900, le=2100)]


class TruncatedNormalKeys(Keys):
    mean: float
    sd: NonNegativeFloat
    max: float = 0.0


class PartnerKeys(Keys):
    compensated_elasticity: NumberOrColumn | None = None
    income_effect: NumberOrColumn | None = None
    participation_elasticity: NumberOrColumn | None = None
    compensated_elasticity_se: NonNegativeFloat | None = None
    income_effect_se: NonNegativeFloat | None = None
    participation_elasticity_se: NonNegativeFloat | None = None


class SupplyKeys(Keys):
    form: Form | None = None
    wage_coefficient: NumberOrColumn | None = None
    income_coefficient: NumberOrColumn | TruncatedNormalKeys | None = None
    compensated_elasticity: NumberOrColumn | None = None
    income_effect: NumberOrColumn | None = None
    intercept: NumberOrColumn | None = None
    covariates: dict[str, float] | None = None
    taste_sd: NonNegativeFloat = 0.0
    hours_error_sd: NonNegativeFloat = 0.0
    income_error_sd: NonNegativeFloat = 0.0
    residuals: list[float] | str | Literal[True] | None = None
    wage_coefficient_se: NonNegativeFloat = 0.0
    income_coefficient_se: NonNegativeFloat = 0.0
    compensated_elasticity_se: NonNegativeFloat = 0.0
    income_effect_se: NonNegativeFloat = 0.0
    fixed_cost: NonNegativeFloat = 0.0
    fixed_cost_avoidable: bool = True
    max_hours: PositiveFloat = HOURS_IN_A_YEAR
    participation_elasticity: NumberOrColumn | None = None
    participation_elasticity_se: NonNegativeFloat | None = None
    partner: PartnerKeys | None = None

    @model_validator(mode="after")
    def _defaults_of_the_form(self) -> Self:
        """The paper's three estimates belong together, so elasticities bring in none of them."""
        tables = (self, self.partner or self)
        participation = any(each.participation_elasticity is not None for each in tables)
        form = self.form or ("constant" if participation else "linear")
        by_elasticities = self.compensated_elasticity is not None or self.income_effect is not None
        defaults: dict[str, Any] = {"form": form}
        defaults |= (
            {"income_effect": 0.0} if by_elasticities or form == "constant" else PAPER_SUPPLY
        )
        if form == "constant":
            linear = [name for name in type(self).model_fields if name not in CONSTANT_KEYS]
            for name in (n for n in linear if n in self.model_fields_set):
                raise linear_only(name)
            defaults |= dict.fromkeys(linear)
        for name, value in defaults.items():
            if name not in self.model_fields_set or getattr(self, name) is None:
                object.__setattr__(self, name, value)
        return self


class CalculatorKeys(Keys):
    package: str | None = None
    year: Year | None = None
    years: Annotated[list[Year], Field(min_length=2, max_length=2)] | None = None
    sample: Annotated[int, Field(ge=2)] | None = None
    earnings: str | None = None
    net_income: str | None = None
    labor_cost: str | None = None
    other_income: Several[str] = Field(default_factory=list)
    rounding: NonNegativeFloat | None = None

    @property
    def window(self) -> range:
        first, last = self.years or (self.year or 0, self.year or 0)
        return range(first, last + 1)

    @model_validator(mode="after")
    def _fit_the_package(self) -> Self:
        country = _is_country(self.package)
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


def _is_country(package: object) -> bool:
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


class PopulationKeys(ScenarioKeys):
    samples_all_income: ClassVar[bool] = False

    calculator: CalculatorKeys | None = None
    households: TableSource
    old: ScheduleOrLaw
    supply: SupplyKeys = Field(default_factory=SupplyKeys)
    seed: Annotated[int, Field(ge=0)] = 0
    poverty_line: PositiveFloat | None = None

    @property
    def is_calculated(self) -> bool:
        """Whether the laws are a calculator's or functions, and not schedules."""
        return isinstance(self.old, LawSource)

    @model_validator(mode="before")
    @classmethod
    def _under_a_whole_law(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        keys, options = dict(given), given.get("calculator")
        laws = [key for key in ("old", "new") if key in cls.model_fields]
        package = options.get("package") if isinstance(options, Mapping) else None
        if package is not None:
            keys |= {key: LawSource.of_changes(keys.get(key, {}), f"key {key}") for key in laws}
            if not _is_country(package):
                keys.setdefault("households", OWN_RECORDS)
        elif any(callable(keys.get(key)) for key in laws):
            for key in (key for key in laws if key in keys):
                if not callable(keys[key]):
                    fix = "Give both laws as functions, or neither"
                    raise InputError("it is not a function", place=f"key {key}", fix=fix)
                keys[key] = LawSource(function=keys[key])
        elif options is not None:
            fix = 'Name one in the table [calculator]: package = "taxcalc"'
            raise InputError("there is no package", place="key calculator", fix=fix)
        else:
            return given
        if isinstance(supply := keys.get("supply", {}), Mapping):
            keys["supply"] = {"form": "constant", **supply}
        return keys


class ReformKeys(PopulationKeys):
    new: ScheduleOrLaw
    draws: Annotated[int, Field(ge=1)] = 1000
    cap_ev: bool = False
    figure_household: int | str | None = None
    balance: str | None = None
