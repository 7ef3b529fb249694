"""The keys of the government's objective and of a given tax."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, model_validator

from taxwright.core.errors import InputError
from taxwright.income import DEFAULT_SMOOTHING
from taxwright.readers import ScheduleSource, TableSource
from taxwright.studies.keys import Keys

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
