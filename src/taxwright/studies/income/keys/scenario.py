"""The top level of an `income` scenario, and the rules that join its keys."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from taxwright.core.errors import InputError, suggestion
from taxwright.core.formatting import counted
from taxwright.income import SYSTEMS
from taxwright.readers import Default
from taxwright.studies.income.keys.government import Curve, TaxKeys, WelfareKeys
from taxwright.studies.income.keys.skills import SkillKeys
from taxwright.studies.keys import Keys, Rate, ScenarioKeys, Several, Slider

MAX_PROBES = 10_000
MAX_REFORMS = 50
MAX_POPULATIONS = 12
DEFAULT_NAMES = {1: ["earner"], 2: ["wife", "husband"], 3: ["first", "second", "third"]}

Name = Annotated[str, Field(min_length=1, max_length=60)]


class PopulationKeys(Keys):
    name: Annotated[Name | None, Default("its number")] = Field(
        default=None, description="The population's name in tables and figures."
    )
    share: Rate = Field(
        gt=0, description="The population's fraction of all households. The shares sum to one."
    )
    elasticities: Several[float] = Field(
        min_length=1,
        max_length=3,
        description="The population's elasticity of each income to its net-of-tax rate.",
    )
    skills: SkillKeys = Field(description="The population's skills, with the keys of `skills`.")


class ReformKeys(TaxKeys):
    name: Name = Field(description="The reform's name in tables and findings.")


class IncomeKeys(ScenarioKeys):
    names: Annotated[
        Several[Name], Default("`earner`; `wife`, `husband`; or `first`, `second`, `third`")
    ] = Field(
        default_factory=lambda: DEFAULT_NAMES[2],
        title="Names of the incomes",
        description="The name of each income in tables and figures.",
    )
    elasticities: Annotated[Several[float] | None, Slider(0.05, 1.5, 0.01, "names")] = Field(
        default=[0.43, 0.11],
        min_length=1,
        max_length=3,
        description="The percentage rise in each income when its net-of-tax rate rises by 1%. Give"
        " one value for each of up to three incomes.",
    )
    consumption_curvature: Annotated[float, Slider(0, 2, 0.1)] = Field(
        default=0,
        ge=0,
        le=5,
        title="Curvature of utility",
        description="The strength of income effects, from 0 to 5. At 0 there are none, and 1 is"
        " logarithmic utility of consumption.",
    )
    reference_consumption: Annotated[float | None, Default("the mean of summed skills")] = Field(
        default=None,
        gt=0,
        description="With income effects, the consumption at which marginal utility is 1, in"
        " money.",
    )
    participation_elasticity: float | Curve | None = Field(
        default=None,
        description="The percentage rise in employment when the gain from work rises by 1%. It is"
        " a number, pairs of a skill and a value, or a table with `skill` and"
        " `participation_elasticity`.",
    )
    employment: Rate | Curve | None = Field(
        default=None,
        title="Employment rate",
        description="The fraction who work under the current tax, which `participation_elasticity`"
        " needs. It is a number, pairs of a skill and a value, or a table with `skill` and"
        " `employment`.",
    )
    populations: Several[PopulationKeys] | None = Field(
        default=None,
        min_length=1,
        max_length=MAX_POPULATIONS,
        description="Groups that face one tax but have their own elasticities and skills, in place"
        " of `elasticities` and `skills`.",
    )
    current_rate: Annotated[Rate, Slider(0.05, 0.6, 0.01)] = Field(
        default=0.37,
        title="Current flat rate",
        description="The flat tax rate from which gains are measured.",
    )
    spending: Annotated[Rate, Slider(0, 0.3, 0.01)] = Field(
        default=0.15,
        title="Public spending",
        description="The revenue to raise beyond what is handed back, as a fraction of output.",
    )
    systems: Annotated[Several[str], Default("all six that can be solved")] = Field(
        default_factory=lambda: list(SYSTEMS),
        title="Tax systems",
        description="Which of `linear`, `separate_linear`, `individual`, `joint`, `weighted` and"
        " `full` to optimize. With an empty list, only the efficiency test runs.",
    )
    probes: Annotated[Several[Several[float]] | None, Default("percentiles of skill")] = Field(
        default=None,
        max_length=MAX_PROBES,
        title="Skills to tabulate",
        description="The skills, in money, at which to tabulate the full optimum. It is then"
        " solved even if `systems` omits it.",
    )
    welfare: WelfareKeys = Field(
        default=WelfareKeys(),
        description="How the government weighs the better off against the worse off.",
    )
    skills: Annotated[SkillKeys, Default("illustrative lognormal couples")] = Field(
        default_factory=SkillKeys,
        description="The distribution of skills, from one of `lognormal`, `data` and `table`."
        " Without income effects, a skill is what its owner would earn untaxed.",
    )
    current_tax: Annotated[TaxKeys | None, Default("the flat `current_rate`")] = Field(
        default=None,
        description="Today's tax, which is tested for efficiency and under which any data were"
        " earned.",
    )
    reforms: Several[ReformKeys] = Field(
        default_factory=list,
        max_length=MAX_REFORMS,
        title="Small reforms",
        description="Named changes whose effects on revenue and welfare are found. Each is a tax"
        " that is added to the current one.",
    )

    @model_validator(mode="before")
    @classmethod
    def _name_each_income(cls, given: Any) -> Any:
        values = given.get("elasticities")
        if populations := given.get("populations"):
            first = populations[0] if isinstance(populations, list | tuple) else populations
            values = first.get("elasticities") if isinstance(first, Mapping) else None
            given = {"elasticities": None, **given}
        if "names" in given or values is None:
            return given
        count = len(values) if isinstance(values, list | tuple) else 1
        return {**given, "names": DEFAULT_NAMES.get(count, [])}

    @field_validator("systems")
    @classmethod
    def _known_systems(cls, systems: list[str]) -> list[str]:
        for system in systems:
            if system not in SYSTEMS:
                raise InputError(f"'{system}' is not a tax system", fix=suggestion(system, SYSTEMS))
        return [system for system in SYSTEMS if system in systems]

    @model_validator(mode="after")
    def _go_together(self) -> Self:
        skills = [each.skills for each in self.populations or []] or [self.skills]
        participates = self.participation_elasticity is not None
        clashes = {
            "`populations` does not go with `elasticities` or `skills` outside it": (
                self.populations
                and (self.elasticities or self.skills.changed(SkillKeys.model_fields)),
                "Give each population its own",
            ),
            "there are no `elasticities`": (
                not self.populations and not self.elasticities,
                "Give one for each income",
            ),
            "`participation_elasticity` and `employment` go together": (
                participates != (self.employment is not None),
                "Give both: `employment` is the share who work under the current tax, such as 0.8",
            ),
            "`participation_elasticity` does not go with `skills.keep_nonworkers`": (
                participates and any(each.keep_nonworkers for each in skills),
                "With participation, `employment` says how many do not work",
            ),
            "`reference_consumption` does nothing without `consumption_curvature`": (
                self.reference_consumption and "consumption_curvature" not in self.model_fields_set,
                "Give a curvature, or remove it",
            ),
        }
        for problem, (clash, fix) in clashes.items():
            if clash:
                raise InputError(problem, fix=fix)
        return self

    @model_validator(mode="after")
    def _lengths_agree(self) -> Self:
        populations = {f"populations[{k}].": p for k, p in enumerate(self.populations or [], 1)}
        lists: dict[str, list[Any] | None] = {"names": self.names}
        named = {"names": self.names, "reforms": [reform.name for reform in self.reforms]}
        named["populations"] = [each.name for each in populations.values() if each.name]
        groups: Mapping[str, IncomeKeys | PopulationKeys] = populations or {"": self}
        for key, each in groups.items():
            lists[f"{key}elasticities"] = each.elasticities
            lists[f"{key}skills.columns"] = each.skills.columns
            named[f"{key}skills.columns"] = each.skills.columns or []
            if each.skills.lognormal:
                lists[f"{key}skills.lognormal.median"] = each.skills.lognormal.median
        lists |= {f"probes[{row}]": probe for row, probe in enumerate(self.probes or [], start=1)}
        first = f"{next(iter(groups))}elasticities"
        count = len(lists[first] or [])
        for key, values in lists.items():
            if values is not None and len(values) != count:
                raise InputError(
                    f"it has {counted(len(values), 'value')}, but {first} has {count}",
                    place=f"key {key}",
                    fix="Give both one value for each income",
                )
        for key, names in named.items():
            if names and len(set(names)) < len(names):
                raise InputError("a name is repeated", place=f"key {key}", fix="Use each once")
        return self
