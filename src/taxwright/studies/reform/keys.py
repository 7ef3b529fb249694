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
from taxwright.readers import Default, ScheduleSource, TableSource
from taxwright.reform import CONSTANT_KEYS, HOURS_IN_A_YEAR, Form, linear_only
from taxwright.studies.keys import Keys, ScenarioKeys, Several, Slider

# Triest's (1990) estimates, as in the paper's second example.
PAPER_SUPPLY = {"wage_coefficient": 235.0, "income_coefficient": -0.022, "taste_sd": 670.0}

# As `households`, this names Tax-Calculator's own CPS file.
OWN_RECORDS = "cps"

NumberOrColumn = float | str
Year = Annotated[int, Field(ge=1900, le=2100)]


class TruncatedNormalKeys(Keys):
    mean: float = Field(
        description="The mean of the normal distribution before it is truncated, in hours per unit"
        " of income."
    )
    sd: NonNegativeFloat = Field(
        title="Standard deviation",
        description="Its standard deviation before it is truncated, in the same unit.",
    )
    max: float = Field(
        default=0.0,
        title="Upper limit",
        description="The value above which it is cut off, in the same unit.",
    )


class PartnerKeys(Keys):
    compensated_elasticity: Annotated[NumberOrColumn | None, Default("the first earner's")] = Field(
        default=None,
        title="Partner's compensated elasticity",
        description="The partner's compensated elasticity of earnings: a number, or a column's"
        " name.",
    )
    income_effect: Annotated[NumberOrColumn | None, Default("the first earner's")] = Field(
        default=None,
        title="Partner's income effect",
        description="The partner's income effect: a number, or a column's name.",
    )
    participation_elasticity: Annotated[NumberOrColumn | None, Default("the first earner's")] = (
        Field(
            default=None,
            title="Partner's participation elasticity",
            description="The partner's participation elasticity: a number, or a column's name.",
        )
    )
    compensated_elasticity_se: Annotated[NonNegativeFloat | None, Default("the first earner's")] = (
        Field(
            default=None,
            title="Standard error of the compensated elasticity",
            description="The standard error of the partner's compensated elasticity.",
        )
    )
    income_effect_se: Annotated[NonNegativeFloat | None, Default("the first earner's")] = Field(
        default=None,
        title="Standard error of the income effect",
        description="The standard error of the partner's income effect.",
    )
    participation_elasticity_se: Annotated[
        NonNegativeFloat | None, Default("the first earner's")
    ] = Field(
        default=None,
        title="Standard error of the participation elasticity",
        description="The standard error of the partner's participation elasticity.",
    )


class SupplyKeys(Keys):
    form: Annotated[
        Form | None,
        Default('`"linear"`, or `"constant"` with a participation elasticity or a whole law'),
    ] = Field(
        default=None,
        title="Form of labor supply",
        description="Whether hours are linear in the net wage and income, or earnings have a"
        " constant elasticity.",
    )
    wage_coefficient: Annotated[
        NumberOrColumn | None, Default("235, unless elasticities are given")
    ] = Field(
        default=None,
        description="Under linear supply, the rise in hours a year for one more unit of hourly net"
        " wage: a number, or a column's name.",
    )
    income_coefficient: Annotated[
        NumberOrColumn | TruncatedNormalKeys | None,
        Default("−0.022, unless elasticities are given"),
    ] = Field(
        default=None,
        description="Under linear supply, the change in hours a year for one more unit of income:"
        " a number, a column's name, or a truncated normal distribution.",
    )
    compensated_elasticity: Annotated[NumberOrColumn | None, Slider(0, 1, 0.01)] = Field(
        default=None,
        description="The percentage rise in earnings when the net-of-tax rate rises by 1% at fixed"
        " utility. It is zero or more, or a column's name.",
    )
    income_effect: Annotated[NumberOrColumn | None, Default("0"), Slider(-0.3, 0, 0.01)] = Field(
        default=None,
        description="The change in net earnings for one more unit of other income. It is above −1"
        " and at most 0, or a column's name.",
    )
    intercept: Annotated[NumberOrColumn | None, Default("fitted to observed hours")] = Field(
        default=None,
        description="The intercept of linear supply, in hours a year: a number, or a column's"
        " name.",
    )
    covariates: dict[str, float] | None = Field(
        default=None,
        description="Columns of the households, each with a coefficient in hours, that are added"
        " to `intercept`, as in `{ children = -120 }`.",
    )
    taste_sd: Annotated[NonNegativeFloat, Default("670, or 0 with elasticities")] = Field(
        default=0.0,
        title="Spread of tastes",
        description="The standard deviation of a random taste for work under linear supply, in"
        " hours a year.",
    )
    hours_error_sd: NonNegativeFloat = Field(
        default=0.0,
        title="Error in hours",
        description="The standard deviation of the error in workers' measured hours a year, under"
        " linear supply.",
    )
    income_error_sd: NonNegativeFloat = Field(
        default=0.0,
        title="Error in other income",
        description="The standard deviation of the error in other income under linear supply, in"
        " money a year.",
    )
    residuals: list[float] | str | Literal[True] | None = Field(
        default=None,
        description="Residuals to draw from under linear supply, in hours a year: a list, a"
        " column's name, or `true` for the households' own.",
    )
    wage_coefficient_se: NonNegativeFloat = Field(
        default=0.0,
        title="Standard error of the wage coefficient",
        description="The standard error of `wage_coefficient`, in its unit.",
    )
    income_coefficient_se: NonNegativeFloat = Field(
        default=0.0,
        title="Standard error of the income coefficient",
        description="The standard error of `income_coefficient`, in its unit.",
    )
    compensated_elasticity_se: NonNegativeFloat = Field(
        default=0.0,
        title="Standard error of the compensated elasticity",
        description="The standard error of `compensated_elasticity`. It adds the spread of each"
        " result as that varies.",
    )
    income_effect_se: NonNegativeFloat = Field(
        default=0.0,
        title="Standard error of the income effect",
        description="The standard error of `income_effect`.",
    )
    fixed_cost: NonNegativeFloat = Field(
        default=0.0,
        title="Fixed cost of working",
        description="What it costs to work at all under linear supply, in money a year.",
    )
    fixed_cost_avoidable: bool = Field(
        default=True,
        title="Only workers pay the fixed cost",
        description="Whether those who do not work are spared the fixed cost.",
    )
    max_hours: PositiveFloat = Field(
        default=HOURS_IN_A_YEAR,
        title="Most hours",
        description="The most hours that anyone can work in a year, under linear supply.",
    )
    participation_elasticity: Annotated[NumberOrColumn | None, Default("0"), Slider(0, 1, 0.01)] = (
        Field(
            default=None,
            description="The percentage rise in employment when the gain from work rises by 1%,"
            " under constant elasticity. It is zero or more, or a column's name.",
        )
    )
    participation_elasticity_se: Annotated[NonNegativeFloat | None, Default("0")] = Field(
        default=None,
        title="Standard error of the participation elasticity",
        description="The standard error of `participation_elasticity`.",
    )
    partner: PartnerKeys | None = Field(
        default=None,
        title="Partner's labor supply",
        description="Elasticities for partners, where they differ from the first earner's.",
    )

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

    calculator: CalculatorKeys | None = Field(
        default=None,
        description="The tax-benefit calculator that supplies the whole law, in place of"
        " schedules.",
    )
    households: Annotated[TableSource, Default("required, except under Tax-Calculator")] = Field(
        description="A table of households, with their earnings and other income in money a year."
    )
    old: Annotated[ScheduleOrLaw, Default("required, except under a calculator")] = Field(
        title="Old law",
        description="The law under which the households were observed: a schedule or, under a"
        " calculator, changes to current law.",
    )
    supply: SupplyKeys = Field(
        default_factory=SupplyKeys,
        title="Labor supply",
        description="How earnings and employment respond to taxes.",
    )
    seed: Annotated[int, Field(ge=0)] = Field(
        default=0, title="Random seed", description="A whole number that fixes the random draws."
    )
    poverty_line: Annotated[PositiveFloat | None, Default("60% of the old median")] = Field(
        default=None,
        description="The poverty line, in net income a year over the square root of household"
        " size. It stays fixed.",
    )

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
    new: Annotated[ScheduleOrLaw, Default("required, except under a calculator")] = Field(
        title="New law",
        description="The law after the reform: a schedule or, under a calculator, changes to"
        " current law.",
    )
    draws: Annotated[int, Field(ge=1)] = Field(
        default=1000,
        description="The number of draws for each household, where anything is random.",
    )
    cap_ev: bool = Field(
        default=False,
        title="Cap gains and losses",
        description="Whether each draw's equivalent variation is kept within the household's"
        " observed gross income, as in the paper.",
    )
    figure_household: Annotated[
        int | str | None,
        Default("the median worker, or the median one affected if a fifth or more are not"),
    ] = Field(
        default=None,
        title="Household to draw",
        description="The `id` of the household whose budget is drawn, or its row if there are no"
        " ids.",
    )
    balance: str | None = Field(
        default=None,
        title="Pay for it with",
        description="The number of the new law that is adjusted to keep revenue as it was, such as"
        ' `"rates"`, `"top_rate"` or `"grant"`.',
    )
