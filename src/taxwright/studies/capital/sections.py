"""An answer while it is put together, and the sections that paths and grids add to it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import pandas as pd

from taxwright.capital import ARRIVED, Equilibrium, Transition
from taxwright.capital.kernels import TOLERANCE
from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import percent
from taxwright.report import Chart, Check, ResultTable
from taxwright.studies.capital import charts, findings, tables
from taxwright.studies.capital.solve import Change

VISIBLE = 1e-4  # the last digit of a printed percentage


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


def add_transition(draft: Draft, path: Transition) -> None:
    draft.goods_gap = max(draft.goods_gap, path.largest_goods_market_gap)
    frame = tables.transition_frame(path)
    caption = "Year 0 is the old equilibrium. Capital and bonds are start-of-year holdings."
    draft.tables.append(ResultTable("transition", "The transition", frame, caption, shown=False))
    draft.charts.append(charts.transition_chart(frame))


def add_support(draft: Draft, path: Transition | NoSolutionError) -> None:
    if isinstance(path, NoSolutionError):
        draft.summary["support"] = None
        draft.warnings.append(
            f"Support is not reported, because the transition has no solution: {path.problem}. "
            "The long-run results do not depend on it."
        )
        return
    shares = ("all", "workers", "entrepreneurs", "insolvent")
    draft.summary["support"] = {name: getattr(path.support, name) for name in shares}
    if draft.final.taxes == draft.baseline.taxes:
        draft.findings.append("No rate changes, so the path is flat and nobody gains or loses.")
    else:
        draft.findings.append(findings.support(path, draft.final))
    if path.support.insolvent >= VISIBLE:
        draft.warnings.append(
            f"The reform leaves {percent(path.support.insolvent, 2)} of people owing more than "
            "their assets and future wages are worth. The model has no default: they count as "
            "opposed, and the path treats their consumption as negative."
        )
    errors = f"The largest error in any of the transition's {path.horizon:,} years"
    arrival = "The distance from the new equilibrium in the last year solved"
    draft.checks += [
        Check("transition_residual", errors, path.residual, TOLERANCE),
        Check("terminal_gap", arrival, path.terminal_gap, ARRIVED),
    ]


def _table(name: str, title: str, frame: pd.DataFrame) -> ResultTable:
    return ResultTable(name, title, frame, may_be_blank=["pareto_exponent"], shown=False)


def _found(draft: Draft, name: str, points: list[Equilibrium | None], why: str) -> pd.DataFrame:
    """A row for each point that exists, indexed by its position; the findings count the rest."""
    draft.include(points)
    if missing := points.count(None):
        draft.remarks.append(
            f"The {name} leaves out {missing:,} of its {len(points):,} points, at which {why}."
        )
    frame = tables.compared((draft.baseline, point) for point in points)
    return frame.set_axis([index for index, point in enumerate(points) if point])


def add_sweeps(draft: Draft, sweeps: dict[str, list[Change]]) -> None:
    parts = []
    for parameter, pairs in sweeps.items():
        draft.include(chain(*pairs))
        parts.append(tables.sweep_frame(parameter, pairs))
        ordered = parts[-1].sort_values("value")
        draft.findings.append(findings.sweep(ordered, draft.subject))
        spans = charts.threshold_spans(ordered)
        title = f"The {draft.subject} as {tables.PARAMETERS[parameter]} varies"
        caption = "The baseline and its revenue are solved again at each value."
        if spans:
            caption += (
                " At the marked values, entrepreneurs just reach their borrowing limit; that"
                " regime may extend toward the next values."
            )
        panels = charts.sweep_panels(ordered, spans)
        draft.charts.append(Chart(f"sweep_{parameter}", title, panels, caption))
    if parts:
        draft.tables.append(_table("sweep", f"The {draft.subject} at each value", pd.concat(parts)))


def add_frontier(draft: Draft, points: list[Equilibrium | None], name: str) -> None:
    why = "the other instruments cannot keep the revenue within their bounds"
    frame = _found(draft, "frontier", points, why)
    if frame.empty:  # the optimum is on the frontier, whatever rates were asked for
        frame = tables.compared([(draft.baseline, draft.final)])
    else:
        gapped = frame.reindex(range(len(points)))
        draft.charts.append(charts.frontier_chart(gapped, f"{name}_tax", draft.equilibria))
    draft.tables.append(_table("frontier", "The revenue-neutral frontier", frame))


def add_surface(draft: Draft, points: list[Equilibrium | None]) -> None:
    why = "no consumption tax from −99% to 1,000% keeps the revenue"
    frame = _found(draft, "surface", points, why)
    if frame.empty:
        return
    draft.tables.append(_table("surface", "The revenue-neutral surface", frame))
    if min(frame.labor_tax.nunique(), frame.capital_tax.nunique()) > 1:
        draft.charts.append(charts.surface_chart(frame, draft.equilibria))
