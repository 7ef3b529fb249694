"""A paper's claims, each beside the value that Taxwright computes for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from taxwright.replication.references import Reference
from taxwright.report import Chart, ResultTable

AGREES = "agrees"
FITTED = "fitted"
DIFFERS = "differs"
STAND_IN = "stand-in data"
FAILS = "FAILS"


@dataclass(frozen=True)
class Excuse:
    """Why a claim need not agree, and the value that must then come out instead.

    Its `verdict` is FITTED where a reading of the paper was chosen to match the published value,
    and STAND_IN where the data are not the paper's.
    """

    reason: str
    expected: Reference
    verdict: str = DIFFERS


@dataclass(frozen=True)
class Claim:
    """One number or inequality of a paper. The label names its table or figure, and its unit."""

    label: str
    published: Reference
    computed: float
    excuse: Excuse | None = None

    @property
    def verdict(self) -> str:
        matches = self.published.admits(self.computed)
        if self.excuse is None:
            return AGREES if matches else FAILS
        if not self.excuse.expected.admits(self.computed):
            return FAILS
        if self.excuse.verdict == STAND_IN:
            return STAND_IN
        if not matches:
            return DIFFERS
        return FITTED if self.excuse.verdict == FITTED else AGREES


@dataclass(frozen=True)
class Replication:
    """`paper` is a short citation. Names of charts and tables get the model's name as a prefix.

    `findings` are what a reader should know beyond the count of verdicts.
    """

    paper: str
    claims: Sequence[Claim]
    charts: Sequence[Chart] = ()
    tables: Sequence[ResultTable] = ()
    findings: Sequence[str] = ()


def numbered(charts: Mapping[int, Chart], digits: int = 1) -> list[Chart]:
    """The charts in order, each named and titled as the paper's figure of that number."""
    return [
        replace(chart, name=f"figure_{number:0{digits}}", title=f"Figure {number}. {chart.title}")
        for number, chart in sorted(charts.items())
    ]
