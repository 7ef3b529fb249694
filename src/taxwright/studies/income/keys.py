"""The keys of an `income` scenario."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, field_validator, model_validator

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.formatting import counted
from taxwright.income import DEFAULT_SMOOTHING, SYSTEMS
from taxwright.readers import Default, ScheduleSource, TableSource
from taxwright.studies.keys import Keys, Rate, ScenarioKeys, Several, Slider

MAX_PROBES = 10_000
MAX_REFORMS = 50
MAX_POPULATIONS = 12
DEFAULT_NAMES = {1: ["earner"], 2: ["wife", "husband"], 3: ["first", "second", "third"]}
DATA_KEYS = ("columns", "weight", "floor", "top_coded", "top_code", "bandwidth", "keep_nonworkers")

Name = Annotated[str, Field(min_length=1, max_length=60)]
# Points joined by straight lines: pairs, or a table.
Curve = Annotated[list[tuple[float, float]], Field(min_length=1)] | TableSource


def _number_or_calibrate(value: Any) -> Any:
    if isinstance(value, str) and value != "calibrate":
        try:
            return float(value)
        except ValueError:
            fix = 'Give a number, or "calibrate"'
            raise InputError(f"'{value[:80]}' does not fit", fix=fix) from None
    return value


class WelfareKeys(Keys):
    kind: Literal["cara", "crra", "utilitarian", "maximin", "weights"] = Field(
        default="cara",
        title="Welfare function",
        description="How households' utilities are added up: with constant absolute or relative"
        " aversion to inequality, as a plain sum, by the worst off alone, or with your own"
        " weights.",
    )
    aversion: Annotated[float | Literal["calibrate"], BeforeValidator(_number_or_calibrate)] = (
        Field(
            default="calibrate",
            title="Inequality aversion",
            description="How much more the worse off count: per unit of money for `cara`, such as"
            ' 6.1e-6 a dollar, and relative for `crra`, where 1 is logarithmic. `"calibrate"` finds'
            " the value at which `current_rate` is the best flat rate.",
        )
    )
    weights: Curve | None = Field(
        default=None,
        title="Pareto weights",
        description='The weights of `kind = "weights"`: pairs of a percentile (0 to 100) and a'
        " weight, or a table with `weight` and either `percentile` or `skill`.",
    )

    @property
    def calibrates(self) -> bool:
        return self.aversion == "calibrate" and self.kind in ("cara", "crra")

    @model_validator(mode="after")
    def _fit_the_kind(self) -> Self:
        if (self.kind == "weights") != (self.weights is not None):
            fix = "Give both, with `weights` as pairs of a percentile and its weight, or as a table"
            raise InputError('`kind = "weights"` and `weights` go together', fix=fix)
        if self.kind not in ("cara", "crra") and self.aversion not in ("calibrate", 0):
            problem = f'`aversion` does not go with `kind = "{self.kind}"`'
            raise InputError(problem, fix='Remove it, or use "cara"')
        return self


class LognormalKeys(Keys):
    median: Several[float] = Field(description="The median skill in each income, in money.")
    log_sd: float | list[float] = Field(
        title="Standard deviation of log skill",
        description="The standard deviation of log skill: one number, or one for each income.",
    )
    correlation: float | list[list[float]] = Field(
        default=0.0, description="The correlation between log skills: one number, or a matrix."
    )


class ParetoKeys(Keys):
    index: float | list[float] = Field(
        title="Pareto index",
        description="The Pareto index of skills, from 1.01 to 20, where lower means a thicker"
        " tail: one number, or one for each income.",
    )
    start: Annotated[
        float | list[float] | None, Default("the 95th percentile, or a table's end")
    ] = Field(
        default=None,
        title="Start of the tail",
        description="The skill at which the tail starts, in money: one number, or one for each"
        " income.",
    )


class SkillKeys(Keys):
    range: Annotated[
        list[float] | list[list[float]] | None, Default("`[3000, 500000]`, or a table's span")
    ] = Field(
        default=None,
        title="Range of skills",
        description="The lowest and the highest skill, in money: one pair, or one for each income.",
    )
    points: Annotated[int | None, Default("401, 101 or 31 for one, two or three incomes")] = Field(
        default=None,
        title="Grid points",
        description="The number of grid points along each skill. More are slower and more exact.",
    )
    pareto: ParetoKeys | None = Field(
        default=None,
        title="Pareto tail",
        description="A Pareto tail of high skills, in place of a top to the range.",
    )
    lognormal: LognormalKeys | None = Field(
        default=None, title="Lognormal skills", description="Skills with a lognormal distribution."
    )
    table: TableSource | None = Field(
        default=None,
        title="Table of skills",
        description="A table with `skill`, or `skill_NAME` for each of several incomes. With"
        " `density` (per unit of skill, on any scale) its rows fill a grid; with `weight` each"
        " row is a discrete type.",
    )
    data: TableSource | None = Field(
        default=None,
        title="Earnings data",
        description="A table of earnings with a row for each household, from which skills are"
        " inferred.",
    )
    columns: Annotated[Several[str] | None, Default("as `names`")] = Field(
        default=None,
        title="Earnings columns",
        description="The data's columns of earnings, one for each income.",
    )
    weight: Annotated[
        str | None, Default("a column with a usual name, such as `weight` or `wt`")
    ] = Field(
        default=None, title="Weight column", description="The data's column of sampling weights."
    )
    floor: float = Field(
        default=1_000,
        ge=0,
        title="Lowest earnings",
        description="Households with any earnings under this amount of money, or of zero or less,"
        " are dropped from the data.",
    )
    top_coded: Several[str] = Field(
        default_factory=list,
        title="Top-code flags",
        description="Columns of flags (1 or yes) that mark households to drop from the data.",
    )
    top_code: float | list[float] | None = Field(
        default=None,
        description="Households that earn this much money or more are dropped from the data: one"
        " number, or one for each income.",
    )
    bandwidth: Annotated[float | list[float] | None, Default("Scott's rule")] = Field(
        default=None,
        description="How far the data are smoothed, as a standard deviation of log skill: one"
        " number, or one for each income.",
    )
    nonworkers: Annotated[Rate | list[Rate] | None, Default("0")] = Field(
        default=None,
        title="Share of non-workers",
        description="The fraction of households that cannot earn an income: one number, or one for"
        " each income.",
    )
    keep_nonworkers: bool = Field(
        default=False,
        title="Keep non-workers",
        description="Whether households under the `floor` are kept, as having no skill in that"
        " income.",
    )

    def changed(self, keys: Iterable[str]) -> list[str]:
        defaults = SkillKeys.model_construct()
        return [key for key in keys if getattr(self, key) != getattr(defaults, key)]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [key for key in ("lognormal", "data", "table") if getattr(self, key) is not None]
        if len(sources) > 1:
            raise InputError(f"it has {' and '.join(sources)}", fix="Keep one source of skills")
        if self.keep_nonworkers and self.nonworkers is not None:
            fix = "Keep `keep_nonworkers` to take them from the data, or give their share"
            raise InputError("`nonworkers` and `keep_nonworkers` do not go together", fix=fix)
        if (idle := self.changed(DATA_KEYS)) and self.data is None:
            fix = "Name a file of earnings as `data`, or remove them"
            raise InputError(f"without `data` these keys do nothing: {listing(idle)}", fix=fix)
        return self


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


class TaxKeys(Keys):
    schedule: ScheduleSource | None = Field(
        default=None,
        description="A bracket schedule: a file, a bundled name, or `thresholds` and `rates`.",
    )
    table: TableSource | None = Field(
        default=None,
        title="Table of taxes",
        description="In place of `schedule`, a table with `income_NAME` for each income and `tax`,"
        " whose rows fill a grid.",
    )
    function: Callable[..., Any] | None = Field(
        default=None,
        description="In place of `schedule`, and from Python only, a function of incomes with a"
        " row for each household. It is not smoothed.",
    )
    unit: str = Field(
        default="joint",
        title="Tax unit",
        description='What the schedule applies to: `"joint"` for the sum of incomes,'
        ' `"individual"` for each one, or the name of one income.',
    )
    smoothing: float = Field(
        default=DEFAULT_SMOOTHING,
        description="How widely each threshold is spread, as a standard deviation of log income"
        " from 0.01 to 1.",
    )

    @field_serializer("function")
    def _by_name(self, function: Callable[..., Any] | None) -> str | None:
        return function and f"<function {getattr(function, '__name__', 'from Python')}>"

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        forms = [key for key in ("schedule", "table", "function") if getattr(self, key) is not None]
        if len(forms) != 1:
            fix = "Give one of `schedule`, `table` and, from Python, `function`"
            raise InputError(f"it has {' and '.join(forms) or 'no tax'}", fix=fix)
        if self.schedule is None and self.unit != "joint":
            raise InputError(f"`unit` does not go with `{forms[0]}`", fix="Remove it")
        if self.function is not None and self.smoothing != DEFAULT_SMOOTHING:
            fix = "Remove it, or give the tax as a `table`"
            raise InputError("`smoothing` does not go with `function`", fix=fix)
        return self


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
    elasticities: Annotated[Several[float] | None, Slider(0.05, 1.5, 0.01)] = Field(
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
        " `full` to optimize. With none, only the efficiency test runs.",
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
    skills: SkillKeys = Field(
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
