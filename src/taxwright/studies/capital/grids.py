"""The parts of an answer that take many equilibria: sweeps, the frontier and the surface."""

from dataclasses import replace
from itertools import chain

import numpy as np
import pandas as pd

from taxwright import capital
from taxwright.capital import Economy, Equilibrium
from taxwright.capital.optimum import frontier_tax, instrument_box
from taxwright.capital.sweeps import map_economies
from taxwright.report import Chart, ResultTable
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


def before_and_after(problem: Problem, economy: Economy) -> tuple[Equilibrium, Equilibrium]:
    """The baseline in `economy`, and the optimum or reform there, or else the baseline again."""
    if problem.keys.optimize:
        optimum = capital.optimize(economy, problem.taxes, **dict(problem.keys.optimize))
        return optimum.baseline, optimum.equilibrium
    baseline = capital.solve(economy, problem.taxes)
    return baseline, reformed(problem, baseline)


def _table(name: str, title: str, frame: pd.DataFrame) -> ResultTable:
    return ResultTable(name, title, frame, may_be_blank=["pareto_exponent"], shown=False)


def _found(draft: Draft, name: str, points: list[Equilibrium | None], why: str) -> pd.DataFrame:
    """A row for each point that exists, indexed by its position; the findings count the rest."""
    draft.include(points)
    if missing := points.count(None):
        draft.remarks.append(
            f"The {name} leaves out {missing:,} of its {len(points):,} points, at which {why}."
        )
    frame = frames.compared((draft.baseline, point) for point in points)
    return frame.set_axis([index for index, point in enumerate(points) if point])


def add_sweeps(draft: Draft, problem: Problem) -> None:
    parts = []
    keys = problem.keys.model_copy(update={"wealth_shares": None})
    shared = replace(problem, keys=keys, top_shares=None)  # the user's data need not travel
    for parameter, grid in problem.keys.sweep.items():
        values = grid_values(grid)
        pairs = map_economies(before_and_after, shared, problem.economy, parameter, values)
        draft.include(chain(*pairs))
        parts.append(frames.sweep_frame(parameter, pairs))
        ordered = parts[-1].sort_values("value")
        draft.findings.append(findings.sweep(ordered, draft.subject))
        spans = charts.threshold_spans(ordered)
        title = f"The {draft.subject} as {parameter.replace('_', ' ')} varies"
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


def add_frontier(draft: Draft, problem: Problem) -> None:
    keys = problem.keys
    if not keys.optimize:
        return
    name = frontier_tax(keys.optimize.instruments)
    if keys.frontier and keys.frontier.rates is not None:
        rates = sorted(grid_values(keys.frontier.rates))
    else:
        box = instrument_box(problem.taxes, keys.optimize.instruments, keys.optimize.bounds)
        low, high = box[name]
        end = min(high, max(FRONTIER_END, getattr(draft.final.taxes, name)))
        rates = np.unique(np.linspace(low, end, FRONTIER_POINTS)).tolist()
    points = capital.frontier(problem.economy, problem.taxes, rates, **dict(keys.optimize))
    why = "the other instruments cannot keep the revenue within their bounds"
    frame = _found(draft, "frontier", points, why)
    if frame.empty:  # the optimum is on the frontier, whatever rates were asked for
        frame = frames.compared([(draft.baseline, draft.final)])
    else:
        gapped = frame.reindex(range(len(points)))
        draft.charts.append(charts.frontier_chart(gapped, f"{name}_tax", draft.equilibria))
    draft.tables.append(_table("frontier", "The revenue-neutral frontier", frame))


def add_surface(draft: Draft, problem: Problem) -> None:
    keys = problem.keys
    if not keys.surface:
        return
    revenue = keys.optimize.revenue if keys.optimize else None
    rates = grid_values(keys.surface.capital), grid_values(keys.surface.labor)
    points = list(chain(*capital.surface(problem.economy, problem.taxes, *rates, revenue=revenue)))
    why = "no consumption tax from −99% to 1,000% keeps the revenue"
    frame = _found(draft, "surface", points, why)
    if frame.empty:
        return
    draft.tables.append(_table("surface", "The revenue-neutral surface", frame))
    if min(frame.labor_tax.nunique(), frame.capital_tax.nunique()) > 1:
        draft.charts.append(charts.surface_chart(frame, draft.equilibria))
