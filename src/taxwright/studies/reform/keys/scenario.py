"""The top level of a `reform` scenario, and the part that `brackets` shares."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import Field, PositiveFloat, model_validator

from taxwright.core.errors import InputError
from taxwright.readers import Default, TableSource
from taxwright.studies.keys import ScenarioKeys
from taxwright.studies.reform.keys.laws import CalculatorKeys, LawSource, ScheduleOrLaw, is_country
from taxwright.studies.reform.keys.supply import SupplyKeys

# As `households`, this names Tax-Calculator's own CPS file.
OWN_RECORDS = "cps"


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
            if not is_country(package):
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
