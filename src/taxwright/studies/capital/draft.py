"""An answer while it is being put together."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from taxwright.capital import Equilibrium
from taxwright.report import Chart, Check, ResultTable


@dataclass
class Draft:
    """`equilibria` holds the baseline, then any optimum or reform. `remarks` end the findings."""

    equilibria: dict[str, Equilibrium]
    summary: dict[str, Any] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    tables: list[ResultTable] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)
    residual: float = 0.0
    goods_gap: float = 0.0

    @property
    def baseline(self) -> Equilibrium:
        return self.equilibria["baseline"]

    @property
    def subject(self) -> str:
        return list(self.equilibria)[-1]

    @property
    def final(self) -> Equilibrium:
        return self.equilibria[self.subject]

    def include(self, equilibria: Iterable[Equilibrium | None]) -> None:
        """Bring every equilibrium that is reported under the checks."""
        for equilibrium in filter(None, equilibria):
            self.residual = max(self.residual, equilibrium.residual)
            self.goods_gap = max(self.goods_gap, abs(equilibrium.goods_market_gap))
