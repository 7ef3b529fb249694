"""The scenario keys of `sales`."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from taxwright.core.errors import InputError, check_limit
from taxwright.core.formatting import percent
from taxwright.readers import Default, TableSource
from taxwright.sales import ELASTICITY, MAX_AVERSION, MAX_ELASTICITY, RATES, Transfer
from taxwright.search.sampling import Effort, SequenceName
from taxwright.studies.keys import Keys, Rate, ScenarioKeys, Several, Slider
from taxwright.studies.sales.calibration import LAYOUT_KEYS, IncomeKeys, Items
from taxwright.studies.sales.variants import VariantKeys

LOWEST_RATE, HIGHEST_RATE = RATES.low, RATES.high
RATE_FIX = f'Write rates as fractions from {LOWEST_RATE} to {HIGHEST_RATE:g}, such as 0.25 or "25%"'
ELASTICITY_FIX = f"Give elasticities of substitution from 1 (Cobb-Douglas) to {MAX_ELASTICITY:g}"
BASKET_ELASTICITY_FIX = (
    f"Give one elasticity of substitution from 0 to {MAX_ELASTICITY:g}: 0 keeps quantities in"
    " proportion, and 1 keeps budget shares"
)
MAX_TARGETS = 200
# Every household of a survey is visited for each policy. The search only supplies starts, and
# these frontiers are nearly straight.
BASKET_SEARCH: dict[str, Any] = {"policies": 1_000, "frontier_points": 21}
BASKET_KEYS = ("transfer", "poverty_line")
PARAMETRIC_KEYS = (
    "households", "income", "spending", "compare", "store", "goods_cutoff", "utility_cutoff",
)  # fmt: skip


def _path_as_text(value: object) -> object:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


class SearchKeys(Keys):
    policies: Annotated[int, Default("`12000`; with `baskets`, `1000`")] = Field(
        default=12_000,
        ge=1,
        title="Policies in the first round",
        description="How many sets of rates the first round tries: at most 200 with one free rate,"
        " and 40,000 with two.",
    )
    rounds: int = Field(
        default=3, ge=1, description="How many rounds the search has, the first included."
    )
    refinements: Annotated[int | None, Default("as `search.policies`")] = Field(
        default=None,
        ge=1,
        title="Policies in later rounds",
        description="How many sets of rates each later round tries.",
    )
    sequence: SequenceName = Field(
        default="baker",
        description="The sequence of points that spreads the policies over the allowed rates.",
    )
    frontier_points: Annotated[int, Default("`41`; with `baskets`, `21`")] = Field(
        default=41,
        ge=2,
        le=2_000,
        title="Points on each frontier",
        description="The number of evenly spaced revenues on each frontier, to which the targets"
        " are added.",
    )
    polish: bool = Field(
        default=True,
        title="Solve the frontiers exactly",
        description="Whether each point of a frontier is solved exactly, or left as the search"
        " found it. Targets are always solved exactly.",
    )

    @property
    def effort(self) -> Effort:
        return Effort(self.policies, self.rounds, self.sequence, self.refinements)


class TransferKeys(Keys):
    amount: float | Literal["balance"] = Field(
        description='Money for each household or person, zero or more. `"balance"` hands back all'
        " revenue above the target."
    )
    per: Literal["household", "person"] = Field(
        default="household",
        title="Paid per",
        description="Whether the amount is for each household or for each person in it.",
    )
    group: Annotated[
        Annotated[str, Field(coerce_numbers_to_str=True)] | None, Default("all households")
    ] = Field(default=None, description="The one group of households that gets the transfer.")

    @model_validator(mode="before")
    @classmethod
    def _from_amount(cls, value: object) -> object:
        keys: dict[str, Any] = (
            dict(value) if isinstance(value, Mapping | cls) else {"amount": value}
        )
        if "file" in keys:  # how an override of `transfer.per` keeps a lone "balance"
            keys["amount"] = keys.pop("file")
        if "amount" in keys:
            Transfer(keys["amount"])
        return keys


class SalesKeys(ScenarioKeys):
    baskets: TableSource | None = Field(
        default=None,
        title="Budget survey",
        description="A table of each household's spending on each good. With it, the study starts"
        " from today's rates.",
    )
    goods: Annotated[TableSource | None, Default("the paper's eight; required with `baskets`")] = (
        Field(
            default=None,
            description="A table of goods, each with its `name`, `minimum` and `share` or"
            " `preference`. With `baskets`, each has its `name` and `current_rate`.",
        )
    )
    households: Annotated[TableSource | None, Default("the paper's 5,100")] = Field(
        default=None,
        description="A table of households, each with the `income` that it spends and an optional"
        " `weight` and `elasticity`.",
    )
    elasticity: Annotated[
        Several[float],
        Default("`[3.7, 4.5]`; required with `baskets`"),
        Slider(1, 8, 0.1, entries=("lowest", "highest")),
        Slider(0, 2, 0.05, when_given="baskets"),
    ] = Field(
        default_factory=lambda: list(ELASTICITY),
        title="Elasticity of substitution",
        description="How readily households switch between goods: one value from 1 to 100, or the"
        " two ends of a uniform range, for households that have none of their own. With `baskets`"
        " it is one value from 0 to 100.",
    )
    inequality_aversion: Annotated[float, Slider(0, 5, 0.1)] = Field(
        default=2.0,
        ge=0,
        le=MAX_AVERSION,
        description="How much more a gain counts for a poorer household, from 0 to 100. At 0 all"
        " money counts alike, and at 1 equal percentage gains do.",
    )
    min_rate: Annotated[Rate, Slider(-0.2, 0.1, 0.01)] = Field(
        default=0.0,
        title="Lowest rate",
        description="The lowest rate on the price before tax, for goods with no bound of their"
        " own. A negative rate is a subsidy.",
    )
    max_rate: Annotated[
        Rate | None,
        Default('`1`; under a `"balance"`, today\'s highest rate'),
        Slider(0.1, 1.0, 0.01),
    ] = Field(
        default=None,
        title="Highest rate",
        description="The highest rate on the price before tax, for goods with no bound of their"
        " own.",
    )
    transfer: TransferKeys | None = Field(
        default=None,
        title="Cash transfer",
        description='Cash paid to the households of `baskets`: an amount of money, `"balance"`, or'
        " a table that also says who gets it.",
    )
    poverty_line: Annotated[float | None, Default("60% of today's median")] = Field(
        default=None,
        gt=0,
        description="The poverty line for `baskets`, in spending over the square root of household"
        " size. It stays fixed.",
    )
    revenue: Annotated[
        Several[float] | None,
        Default(
            "`[5000, 10000, 15000]`; with your own households, about 5%, 10% and 15% of mean"
            " income; with `baskets`, today's"
        ),
    ] = Field(
        default=None,
        title="Revenue targets",
        description="The revenue to raise, in money per household and net of any transfer: one"
        " target or a list.",
    )
    exempt: Several[str] = Field(
        default_factory=list,
        title="Exempt goods",
        description="Names of goods or groups. The best rates are also found with these untaxed.",
    )
    policies: TableSource | None = Field(
        default=None,
        title="Policies to evaluate",
        description="A table of your own rates to set against the best ones, with a row for each"
        " policy and a column for each good.",
    )
    goods_cutoff: Annotated[float | None, Default("1e-18 dollars")] = Field(
        default=None,
        gt=0,
        description="The consumption of a good above its minimum, in money, under which a"
        " quadratic replaces the usual formula.",
    )
    utility_cutoff: Annotated[float | None, Default("0.2 dollars")] = Field(
        default=None,
        gt=0,
        description="The composite consumption, in money, under which a quadratic replaces the"
        " usual utility.",
    )
    search: SearchKeys = Field(
        default=SearchKeys(), description="How hard to search for the best rates."
    )
    income: IncomeKeys | None = Field(
        default=None,
        title="Income distribution",
        description="A distribution of income that weights the households, given by its parameters"
        " or fitted to counts by bracket.",
    )
    spending: TableSource | None = Field(
        default=None,
        title="Spending by income class",
        description="A table of spending by item and income class, from which the goods are"
        " estimated in place of `goods`.",
    )
    items: Annotated[Items | None, Default("each item is a good, except in the BLS's tables")] = (
        Field(
            default=None,
            title="Items in each good",
            description="For each good, the survey's items or columns that make it up. A minus"
            ' sign, as in `"-Insurance"`, takes one out.',
        )
    )
    compare: dict[str, VariantKeys] = Field(
        default_factory=dict,
        title="Cases to compare",
        description="Up to 12 named cases, each with another income distribution or inequality"
        " aversion.",
    )
    store: Annotated[str, BeforeValidator(_path_as_text), Field(pattern=r"\S")] | None = Field(
        default=None,
        title="Response store",
        description="A folder, relative to the scenario, that keeps every household's response to"
        " the differentiated rates searched and to any given `policies`.",
    )

    @property
    def cash(self) -> Transfer:
        return Transfer(**dict(self.transfer)) if self.transfer else Transfer()

    @model_validator(mode="before")
    @classmethod
    def _defaults_by_kind(cls, given: Any) -> Any:
        """Under a balance `max_rate` stays open, since its default is in the goods' file."""
        if not isinstance(given, Mapping):
            return given
        keys, transfer = dict(given), given.get("transfer")
        amounts = transfer.values() if isinstance(transfer, Mapping) else [transfer]
        if "balance" not in map(str, amounts):
            keys.setdefault("max_rate", 1.0)
        if keys.get("baskets") is not None and isinstance(keys.setdefault("search", {}), Mapping):
            keys["search"] = {**BASKET_SEARCH, **keys["search"]}
        return keys

    @field_validator("elasticity")
    @classmethod
    def _one_value_or_a_range(cls, values: list[float], info: ValidationInfo) -> list[float]:
        if info.data.get("baskets", True) is not None:
            if len(values) != 1 or not 0 <= values[0] <= MAX_ELASTICITY:
                raise InputError("this is not one value in range", fix=BASKET_ELASTICITY_FIX)
            return values
        if len(values) not in (1, 2) or values[0] > values[-1]:
            fix = "Give one value, or a range from low to high such as [3.7, 4.5]"
            raise InputError("this is neither a value nor a range", fix=fix)
        if values[0] < 1:
            raise InputError(f"{values[0]:g} is below 1", fix=ELASTICITY_FIX)
        if values[-1] > MAX_ELASTICITY:
            raise InputError(f"{values[-1]:g} is too high", fix=ELASTICITY_FIX)
        return values

    @field_validator("min_rate", "max_rate")
    @classmethod
    def _usable_rate(cls, rate: float | None) -> float | None:
        if rate is not None and not LOWEST_RATE <= rate <= HIGHEST_RATE:
            raise InputError(f"{rate:g} would be a rate of {percent(rate, 0)}", fix=RATE_FIX)
        return rate

    @field_validator("revenue")
    @classmethod
    def _distinct_targets(cls, targets: list[float] | None) -> list[float] | None:
        if targets is None:
            return None
        if not targets:
            raise InputError("there is no target", fix="Give an amount, or leave the key out")
        check_limit(
            "targets", len(targets), MAX_TARGETS, fix="Raise search.frontier_points instead"
        )
        return list(dict.fromkeys(targets))

    @model_validator(mode="after")
    def _keys_of_one_kind(self) -> Self:
        if self.baskets is None:
            if idle := [key for key in BASKET_KEYS if getattr(self, key) is not None]:
                fix = "Name a budget survey with `baskets`, or remove the key"
                raise InputError("it needs households' baskets", place=f"key {idle[0]}", fix=fix)
            return self
        if idle := [key for key in PARAMETRIC_KEYS if getattr(self, key)]:
            problem = "it does not apply to households with their own baskets"
            raise InputError(problem, place=f"key {idle[0]}", fix="Remove it, or `baskets`")
        if self.goods is None:
            fix = "Name a table with each good's `name` and `current_rate`"
            raise InputError("`baskets` needs it", place="key goods", fix=fix)
        if "elasticity" not in self.model_fields_set:
            problem = "it has no default beside `baskets`"
            raise InputError(problem, place="key elasticity", fix=BASKET_ELASTICITY_FIX)
        return self

    @model_validator(mode="after")
    def _one_source_for_each(self) -> Self:
        if self.spending is not None and self.goods is not None:
            fix = "Give `goods`, or `spending` to calibrate them, but not both"
            raise InputError("the goods are given twice", place="key spending", fix=fix)
        if self.items is not None and self.spending is None and self.baskets is None:
            fix = "Name the survey's table with `spending` or `baskets`"
            raise InputError("there is no survey to take them from", place="key items", fix=fix)
        if self.households and self.income and self.income.model_fields_set & LAYOUT_KEYS:
            problem = "`range` and `households` have no effect beside a file of households"
            raise InputError(problem, place="key income", fix="Remove them")
        return self

    @model_validator(mode="after")
    def _ordered_bounds(self) -> Self:
        if self.max_rate is not None and self.min_rate > self.max_rate:
            problem = f"{self.min_rate:g} is above max_rate, which is {self.max_rate:g}"
            raise InputError(problem, place="key min_rate", fix="Lower it, or raise max_rate")
        return self
