"""The keys of an `income` scenario."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, field_validator, model_validator

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.formatting import counted
from taxwright.income import DEFAULT_SMOOTHING, SYSTEMS
from taxwright.readers import ScheduleSource, TableSource
from taxwright.studies.keys import Keys, Rate, ScenarioKeys, Several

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
    kind: Literal["cara", "crra", "utilitarian", "maximin", "weights"] = "cara"
    aversion: Annotated[float | Literal["calibrate"], BeforeValidator(_number_or_calibrate)] = (
        "calibrate"
    )
    weights: Curve | None = None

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
    median: Several[float]
    log_sd: float | list[float]
    correlation: float | list[list[float]] = 0.0


class ParetoKeys(Keys):
    index: float | list[float]
    start: float | list[float] | None = None


class SkillKeys(Keys):
    range: list[float] | list[list[float]] | None = None
    points: int | None = None
    pareto: ParetoKeys | None = None
    lognormal: LognormalKeys | None = None
    table: TableSource | None = None
    data: TableSource | None = None
    columns: Several[str] | None = None
    weight: str | None = None
    floor: float = Field(default=1_000, ge=0)
    top_coded: Several[str] = Field(default_factory=list)
    top_code: float | list[float] | None = None
    bandwidth: float | list[float] | None = None
    nonworkers: Rate | list[Rate] | None = None
    keep_nonworkers: bool = False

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
    name: Name | None = None
    share: Rate = Field(gt=0)
    elasticities: Several[float] = Field(min_length=1, max_length=3)
    skills: SkillKeys


class TaxKeys(Keys):
    schedule: ScheduleSource | None = None
    table: TableSource | None = None
    function: Callable[..., Any] | None = None
    unit: str = "joint"
    smoothing: float = DEFAULT_SMOOTHING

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
    name: Name


class IncomeKeys(ScenarioKeys):
    names: Several[Name] = Field(default_factory=lambda: DEFAULT_NAMES[2])
    elasticities: Several[float] | None = Field([0.43, 0.11], min_length=1, max_length=3)
    consumption_curvature: float = Field(default=0, ge=0, le=5)
    reference_consumption: float | None = Field(default=None, gt=0)
    participation_elasticity: float | Curve | None = None
    employment: Rate | Curve | None = None
    populations: Several[PopulationKeys] | None = Field(
        None, min_length=1, max_length=MAX_POPULATIONS
    )
    current_rate: Rate = 0.37
    spending: Rate = 0.15
    systems: Several[str] = Field(default_factory=lambda: list(SYSTEMS))
    probes: Several[Several[float]] | None = Field(None, max_length=MAX_PROBES)
    welfare: WelfareKeys = WelfareKeys()
    skills: SkillKeys = Field(default_factory=SkillKeys)
    current_tax: TaxKeys | None = None
    reforms: Several[ReformKeys] = Field(default_factory=list, max_length=MAX_REFORMS)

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
