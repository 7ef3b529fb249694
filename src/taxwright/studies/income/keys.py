"""The keys of an `income` scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.formatting import counted
from taxwright.income import DEFAULT_SMOOTHING, SYSTEMS
from taxwright.readers import ScheduleSource, TableSource
from taxwright.studies.keys import Keys, Rate, ScenarioKeys, Several

MAX_PROBES = 10_000
MAX_REFORMS = 50
DEFAULT_NAMES = {1: ["earner"], 2: ["wife", "husband"], 3: ["first", "second", "third"]}
DATA_KEYS = ("columns", "weight", "floor", "top_coded", "top_code", "bandwidth")

Name = Annotated[str, Field(min_length=1, max_length=60)]


def _number_or_calibrate(value: Any) -> Any:
    if isinstance(value, str) and value != "calibrate":
        try:
            return float(value)
        except ValueError:
            fix = 'Give a number, or "calibrate"'
            raise InputError(f"'{value[:80]}' does not fit", fix=fix) from None
    return value


class WelfareKeys(Keys):
    kind: Literal["cara", "crra"] = "cara"
    aversion: Annotated[float | Literal["calibrate"], BeforeValidator(_number_or_calibrate)] = (
        "calibrate"
    )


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

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [key for key in ("lognormal", "data", "table") if getattr(self, key) is not None]
        if len(sources) > 1:
            raise InputError(f"it has {' and '.join(sources)}", fix="Keep one source of skills")
        defaults = SkillKeys.model_construct()
        idle = [key for key in DATA_KEYS if getattr(self, key) != getattr(defaults, key)]
        if idle and self.data is None:
            fix = "Name a file of earnings as `data`, or remove them"
            raise InputError(f"without `data` these keys do nothing: {listing(idle)}", fix=fix)
        return self


class TaxKeys(Keys):
    schedule: ScheduleSource
    unit: str = "joint"
    smoothing: float = DEFAULT_SMOOTHING


class ReformKeys(TaxKeys):
    name: Name


class IncomeKeys(ScenarioKeys):
    names: Several[Name] = Field(default_factory=lambda: DEFAULT_NAMES[2])
    elasticities: Several[float] = Field([0.43, 0.11], min_length=1, max_length=3)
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
        if "names" in given or "elasticities" not in given:
            return given
        values = given["elasticities"]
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
    def _lengths_agree(self) -> Self:
        lists: dict[str, list[Any] | None] = {"names": self.names}
        lists["skills.columns"] = self.skills.columns
        if self.skills.lognormal:
            lists["skills.lognormal.median"] = self.skills.lognormal.median
        lists |= {f"probes[{row}]": probe for row, probe in enumerate(self.probes or [], start=1)}
        for key, values in lists.items():
            if values is not None and len(values) != len(self.elasticities):
                raise InputError(
                    f"it has {counted(len(values), 'value')}, "
                    f"but elasticities has {len(self.elasticities)}",
                    place=f"key {key}",
                    fix="Give both one value for each income",
                )
        reforms = [reform.name for reform in self.reforms]
        named = {"names": self.names, "skills.columns": self.skills.columns, "reforms": reforms}
        for key, names in named.items():
            if names and len(set(names)) < len(names):
                raise InputError("a name is repeated", place=f"key {key}", fix="Use each once")
        return self
