"""From an answer to a result. An answer with a failed check or a stray NaN is refused."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import number
from taxwright.report.answer import Answer, ResultTable
from taxwright.report.folder import FORMAT_VERSION
from taxwright.report.layout import Kind, Layout, TableLayout
from taxwright.report.result import Result
from taxwright.report.tables import DTYPES
from taxwright.version import __version__

_KINDS: dict[str, Kind] = {"f": "number", "i": "integer", "u": "integer", "b": "boolean"}
_READY = {np.dtype(DTYPES[kind]) for kind in _KINDS.values()}
_EXTREME = "Look for extreme values among the inputs"


def assemble(answer: Answer, model: str, provenance: Mapping[str, Any]) -> Result:
    """Check an answer, and join it with the record of where it came from."""
    for check in answer.checks:
        if check.required and not check.passed:
            raise NoSolutionError(
                f"the answer fails its own check. {check.label} is {number(check.value, 3)}, "
                f"and at most {number(check.limit or 0, 3)} is accepted",
                fix=check.fix or _EXTREME,
            )
    summary = {
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
        "model": model,
        **answer.summary,
        "checks": {check.name: check.value for check in answer.checks},
        "findings": answer.findings,
        "warnings": answer.warnings,
        **provenance,
    }
    frames = {table.name: _tidy(table) for table in answer.tables}
    layout = Layout(
        title=answer.title,
        checks=[replace(check, value=float(check.value)) for check in answer.checks],
        assumptions=list(answer.assumptions),
        tables=[_describe(table, frames[table.name]) for table in answer.tables],
        charts=list(answer.charts),
    )
    return Result(_plain(summary, "summary"), frames, layout, answer.solution)


def _plain(value: Any, place: str) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item, f"{place}.{key}") for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, place) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise NoSolutionError(f"{place} came out as {value}", fix=_EXTREME)
    return value


def _kind(dtype: Any) -> Kind:
    return _KINDS.get(dtype.kind, "text")


def _converted(column: pd.Series) -> Any:
    """Blank text is empty, and a column of other types with blanks holds numbers."""
    kind, blank = _kind(column.dtype), column.isna().to_numpy()
    if blank.any() and (kind != "text" or blank.all()):
        kind = "number"
    if kind == "text":
        return (column.astype(object).mask(blank, "") if blank.any() else column).astype(str)
    return column.to_numpy(DTYPES[kind], na_value=np.nan if kind == "number" else 0)


def _tidy(table: ResultTable) -> pd.DataFrame:
    """A copy of the table in the four column types that a CSV file gives back unchanged."""
    frame = table.frame.copy()
    frame.index, frame.columns = pd.RangeIndex(len(frame)), pd.Index(map(str, frame.columns))
    # Whole blocks are tested at once, since taking out each column costs more than the rest.
    with np.errstate(invalid="ignore"):
        sums = frame.sum(numeric_only=True, skipna=False).to_dict()
    for name, dtype in frame.dtypes.items():
        if dtype not in _READY:
            frame[name] = column = _converted(frame[name])
            sums[name] = column.sum() if column.dtype.kind == "f" else 0.0
        if not math.isfinite(sums[name]) and name not in table.may_be_blank:
            problem = f"column '{name}' of table '{table.name}' holds values that are not finite"
            raise NoSolutionError(problem, fix=_EXTREME)
    return frame


def _describe(table: ResultTable, frame: pd.DataFrame) -> TableLayout:
    """The layout takes the fields that it shares with the table, and ignores the others."""
    columns = {name: _kind(dtype) for name, dtype in frame.dtypes.items()}
    return TableLayout.model_validate({**vars(table), "rows": len(frame), "columns": columns})
