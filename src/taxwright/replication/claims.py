"""A paper's claims, each beside the value that Taxwright computes for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from taxwright.report import Chart, ResultTable

AGREES = "agrees"
DIFFERS = "differs"
STAND_IN = "stand-in data"
NEEDS_FILE = "needs a file"
FAILS = "FAILS"


@dataclass(frozen=True)
class Claim:
    """One number. The label names its table or figure, and its unit.

    `tolerance` is absolute, and follows from the precision of the source. `reason` explains a
    known difference, the stand-in, or the missing file (when `computed` is None): a claim without
    one must agree. `independent` marks a value from another implementation, not from the paper.
    """

    label: str
    published: float
    computed: float | None
    tolerance: float
    reason: str = ""
    stand_in: bool = False
    independent: bool = False

    @property
    def verdict(self) -> str:
        if self.computed is None:
            return NEEDS_FILE if self.reason else FAILS
        if self.stand_in:
            return STAND_IN
        if abs(self.computed - self.published) <= self.tolerance:
            return AGREES
        return DIFFERS if self.reason else FAILS


@dataclass(frozen=True)
class Replication:
    """`paper` is a short citation. Names of charts and tables get the model's name as a prefix."""

    paper: str
    claims: Sequence[Claim]
    charts: Sequence[Chart] = ()
    tables: Sequence[ResultTable] = ()


def numbered(charts: Mapping[int, Chart], digits: int = 1) -> list[Chart]:
    """The charts in order, each named and titled as the paper's figure of that number."""
    return [
        replace(chart, name=f"figure_{number:0{digits}}", title=f"Figure {number}. {chart.title}")
        for number, chart in sorted(charts.items())
    ]
