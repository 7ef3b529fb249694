"""What a study finds, before it is checked and made a result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from taxwright.report.charts import Chart

Unit = Literal["text", "integer", "number", "percent", "money"]


@dataclass(frozen=True)
class Check:
    """Evidence of how far to trust an answer, stored as `checks.NAME` in the summary.

    It passes when `abs(value) <= limit`; without a limit it only informs. A failed check ends the
    run with `fix`, unless it is not `required`: then the study must say so in a warning.
    """

    name: str
    label: str
    value: float
    limit: float | None = None
    required: bool = True
    fix: str = ""

    @property
    def passed(self) -> bool:
        return self.limit is None or abs(self.value) <= self.limit

    @property
    def outcome(self) -> str:
        if self.limit is None:
            return "for information"
        return "passed" if self.passed else "failed"


@dataclass(frozen=True)
class ResultTable:
    """A tidy table, saved as `tables/NAME.csv` without its index. `name` is never a user's text.

    `percent` and `money` name the columns that a reader sees as such, and `may_be_blank` the only
    ones that may hold NaN or infinity. `words` gives what a reader sees for a column's name, or
    for another name that stands in a cell; the `verbatim` columns hold users' text, which stays as
    it is. If rows differ in their units, `row_units` has that of each. The page shows the first
    rows, or none unless `shown`; a table that `leads` stands whole, right under the findings.
    """

    name: str
    title: str
    frame: pd.DataFrame
    caption: str = ""
    percent: Sequence[str] = ()
    may_be_blank: Sequence[str] = ()
    shown: bool = True
    leads: bool = False
    digits: int = 4  # significant ones, in the page
    money: Sequence[str] = ()
    words: Mapping[str, str] = field(default_factory=dict)
    verbatim: Sequence[str] = ()
    row_units: Sequence[Unit] = ()


@dataclass(frozen=True)
class Answer:
    """`summary` holds finite numbers, text, None, and lists and mappings of them.

    The first three `findings` say what was found and how far to trust it. `assumptions` are the
    model's assumptions and limits. A scenario key in a sentence stands between backticks.
    `solution` is the engine's own result, for use from Python.
    """

    title: str
    summary: Mapping[str, Any]
    findings: Sequence[str]
    checks: Sequence[Check]
    tables: Sequence[ResultTable] = ()
    charts: Sequence[Chart] = ()
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()
    solution: Any = field(default=None, repr=False)
