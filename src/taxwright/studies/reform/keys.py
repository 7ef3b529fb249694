"""The scenario keys of `reform`, and those that `brackets` shares with it."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from taxwright.readers import ScheduleSource, TableSource
from taxwright.reform import CONSTANT_KEYS, HOURS_IN_A_YEAR, Form, linear_only
from taxwright.studies.keys import Keys, ScenarioKeys

# Triest's (1990) estimates, as in the paper's second example.
PAPER_SUPPLY = {"wage_coefficient": 235.0, "income_coefficient": -0.022, "taste_sd": 670.0}

NumberOrColumn = float | str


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


class PopulationKeys(ScenarioKeys):
    households: TableSource
    old: ScheduleSource
    supply: SupplyKeys = Field(default_factory=SupplyKeys)
    seed: Annotated[int, Field(ge=0)] = 0
    poverty_line: PositiveFloat | None = None


class ReformKeys(PopulationKeys):
    new: ScheduleSource
    draws: Annotated[int, Field(ge=1)] = 1000
    cap_ev: bool = False
    figure_household: int | str | None = None
    balance: str | None = None
