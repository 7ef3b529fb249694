"""The keys of `[supply]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from taxwright.readers import Default
from taxwright.reform import CONSTANT_KEYS, HOURS_IN_A_YEAR, Form, linear_only
from taxwright.studies.keys import Keys, Slider

# Triest's (1990) estimates, as in the paper's second example.
PAPER_SUPPLY = {"wage_coefficient": 235.0, "income_coefficient": -0.022, "taste_sd": 670.0}

NumberOrColumn = float | str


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
    compensated_elasticity: Annotated[
        NumberOrColumn | None,
        Default("none; required under constant elasticity"),
        Slider(0, 1, 0.01),
    ] = Field(
        default=None,
        description="The percentage rise in earnings when the net-of-tax rate rises by 1% at fixed"
        " utility. It is zero or more, or a column's name.",
    )
    income_effect: Annotated[NumberOrColumn | None, Default("`0`"), Slider(-0.3, 0, 0.01)] = Field(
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
    participation_elasticity: Annotated[
        NumberOrColumn | None, Default("`0`"), Slider(0, 1, 0.01)
    ] = Field(
        default=None,
        description="The percentage rise in employment when the gain from work rises by 1%,"
        " under constant elasticity. It is zero or more, or a column's name.",
    )
    participation_elasticity_se: Annotated[NonNegativeFloat | None, Default("`0`")] = Field(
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
