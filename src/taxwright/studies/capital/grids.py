"""The parts of an answer that take many equilibria: sweeps, the frontier and the surface."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from taxwright import capital
from taxwright.capital import Economy, Equilibrium
from taxwright.capital.optimum import frontier_tax, instrument_box
from taxwright.capital.sweeps import map_economies
from taxwright.report.answer import ResultTable
from taxwright.report.charts import Chart
from taxwright.studies.capital import charts, findings, frames
from taxwright.studies.capital.draft import Draft
from taxwright.studies.capital.keys import grid_values
from taxwright.studies.capital.problem import Problem

FRONTIER_POINTS, FRONTIER_END = 40, 0.8


def reformed(problem: Problem, baseline: Equilibrium) -> Equilibrium:
    """The scenario's reform in the baseline's economy."""
    if not (problem.reform and problem.keys.reform):
        return baseline
    if balance := problem.keys.reform.balance:
        return capital.balance(baseline.economy, problem.reform, balance, revenue=baseline.revenue)
    return capital.solve(baseline.economy, problem.reform)


def _before_and_after(problem: Problem, economy: Economy) -> tuple[Equilibrium, Equilibrium]:
    if problem.keys.optimize:
        optimum = capital.optimize(economy, problem.taxes, **dict(problem.keys.optimize))
        return optimum.baseline, optimum.equilibrium
    baseline = capital.solve(economy, problem.taxes)
    return baseline, reformed(problem, baseline)


def _table(name: str, title: str, frame: pd.DataFrame, caption: str) -> ResultTable:
    return ResultTable(name, title, frame, caption, frames.PERCENT, ["pareto_exponent"], False)


def add_sweeps(draft: Draft, problem: Problem) -> None:
    parts = []
    keys = problem.keys.model_copy(update={"wealth_shares": None})
    shared = replace(problem, keys=keys, top_shares=None)  # the user's data need not travel
    for parameter, grid in problem.keys.sweep.items():
        values = grid_values(grid)
        pairs = map_economies(_before_and_after, shared, problem.economy, parameter, values)
        draft.include(chain(*pairs))
        parts.append(frames.sweep_frame(parameter, pairs))
        ordered = parts[-1].sort_values("value")
        draft.findings.append(findings.sweep(ordered, draft.subject))
        panels = charts.sweep_panels(ordered, charts.threshold_spans(ordered))
        title = f"The {draft.subject} as {parameter.replace('_', ' ')} varies"
        caption = "The baseline and its revenue are solved again at each value."
        draft.charts.append(Chart(f"sweep_{parameter}", title, panels, caption))
    if parts:
        table = _table("sweep", f"The {draft.subject} at each value", pd.concat(parts), "")
        draft.tables.append(table)


def add_frontier(draft: Draft, problem: Problem) -> None:
    keys = problem.keys
    if not keys.optimize:
        return
    name = frontier_tax(keys.optimize.instruments)
    if keys.frontier and keys.frontier.rates is not None:
        rates = sorted(grid_values(keys.frontier.rates))
    else:
        low, high = instrument_box(problem.taxes, keys.optimize.instruments, keys.optimize.bounds)[
            name
        ]
        end = min(high, max(FRONTIER_END, getattr(draft.final.taxes, name)))
        rates = np.unique(np.linspace(low, end, FRONTIER_POINTS)).tolist()
    points = capital.frontier(problem.economy, problem.taxes, rates, **dict(keys.optimize))
    draft.include(points)
    if missing := points.count(None):
        draft.remarks.append(
            f"The frontier leaves out {missing} of its {len(rates)} {name} tax rates, at which "
            "the other instruments cannot keep the revenue within their bounds."
        )
    frame = frames.compared((draft.baseline, point) for point in points)
    if frame.empty:
        frame = frames.compared([(draft.baseline, draft.final)])
    else:
        found = [index for index, point in enumerate(points) if point]
        gapped = frame.set_axis(found).reindex(range(len(points)))
        draft.charts.append(charts.frontier_chart(gapped, f"{name}_tax", draft.equilibria))
    draft.tables.append(_table("frontier", "The revenue-neutral frontier", frame, ""))


def add_surface(draft: Draft, problem: Problem) -> None:
    keys = problem.keys
    if not keys.surface:
        return
    revenue = keys.optimize.revenue if keys.optimize else None
    rates = grid_values(keys.surface.capital), grid_values(keys.surface.labor)
    points = list(chain(*capital.surface(problem.economy, problem.taxes, *rates, revenue=revenue)))
    draft.include(points)
    if missing := points.count(None):
        draft.remarks.append(
            f"The surface leaves out {missing:,} of its {len(points):,} points, at which no "
            "consumption tax from −99% to 1,000% keeps the revenue."
        )
    frame = frames.compared((draft.baseline, point) for point in points)
    if frame.empty:
        return
    draft.tables.append(_table("surface", "The revenue-neutral surface", frame, ""))
    if min(frame.labor_tax.nunique(), frame.capital_tax.nunique()) > 1:
        draft.charts.append(charts.surface_chart(frame, draft.equilibria))
