"""Marginal and participation tax rates before and after a reform, and who faces a cliff.

All are at observed earnings, so they show the change in the law and not people's responses.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats
from taxwright.core.formatting import money, percent
from taxwright.report import Axis, Bars, Chart, Layer, Panel, ResultTable
from taxwright.studies.distribution import from_to
from taxwright.studies.glossary import terms, worded
from taxwright.studies.reform.glossary import LAWS
from taxwright.studies.reform.solve import Solution

SIDES = ("old", "new")
KINDS = {"marginal_rate": "Marginal tax rate", "participation_rate": "Participation tax rate"}
# In percent. A band holds its lower edge, to within a billionth.
EDGES = (0, 10, 20, 30, 40, 50, 60, 80, 100)
BANDS = ("under 0%", *(f"{a}–{b}%" for a, b in pairwise(EDGES)), "100% or more")


class _Workers(NamedTuple):
    """First earners and partners who work, together. `values` are by field and side."""

    share: Floats
    values: dict[str, Floats]


def _workers(solution: Solution) -> _Workers:
    baseline = solution.experiment.baseline
    works = np.concatenate([fit.earners.works for fit in baseline.fits])
    weight = np.tile(baseline.households.weight, len(baseline.fits))[works]
    values = {
        f"{kind}_{side}": np.concatenate([getattr(pair[n], kind) for pair in solution.incentives])[
            works
        ]
        for kind in KINDS
        for n, side in enumerate(SIDES)
    }
    return _Workers(weight / (weight.sum() or 1.0), values)


def cliffs(solution: Solution) -> dict[str, Floats]:
    """The largest fall in net income that either earner would meet on earning a little more."""
    earners = [fit.earners for fit in solution.experiment.baseline.fits]
    able = [each.works | each.can_work for each in earners]
    return {
        f"cliff_{side}": np.max(
            [pair[n].cliff * mask for pair, mask in zip(solution.incentives, able, strict=True)], 0
        )
        for n, side in enumerate(SIDES)
    }


def household_columns(solution: Solution) -> dict[str, Floats]:
    columns = {}
    for fit, pair in zip(solution.experiment.baseline.fits, solution.incentives, strict=True):
        for side, rates in zip(SIDES, pair, strict=True):
            marginal = np.where(fit.earners.present, rates.marginal_rate, np.nan)
            columns[f"{fit.earners.prefix}static_marginal_rate_{side}"] = marginal
            columns[f"{fit.earners.prefix}participation_rate_{side}"] = rates.participation_rate
    return {**columns, **cliffs(solution)}


def summary(solution: Solution) -> dict[str, Any]:
    """Workers' mean rates, and the share of households that face a cliff."""
    workers, share = _workers(solution), solution.population.households.share
    means = {
        n: float(workers.share @ v) if workers.share.any() else None
        for n, v in workers.values.items()
    }
    return means | {f"facing_{n}": float(share @ (v > 0)) for n, v in cliffs(solution).items()}


def _by_band(workers: _Workers, kind: str) -> pd.DataFrame:
    shares = {
        side: np.bincount(
            np.digitize(100 * workers.values[f"{kind}_{side}"] + 1e-7, EDGES),
            workers.share,
            len(BANDS),
        )
        for side in SIDES
    }
    return pd.DataFrame({"rate": BANDS, **shares})


def rate_tables(solution: Solution) -> list[ResultTable]:
    workers = _workers(solution)
    caption = "The share of workers in each band, at their observed earnings."
    return [
        worded(
            ResultTable(f"{kind}s", f"{name}s", _by_band(workers, kind), caption, shown=False),
            terms("percent", **LAWS),
            terms("text", rate=name),
        )
        for kind, name in KINDS.items()
    ]


def rate_charts(solution: Solution) -> list[Chart]:
    workers, panels = _workers(solution), []
    if len(workers.share) < 2:
        return []
    for kind, name in KINDS.items():
        frame = _by_band(workers, kind)
        held = np.flatnonzero(frame[list(SIDES)].sum(axis=1) > 1e-4)
        frame = frame.iloc[held.min(initial=len(BANDS)) : held.max(initial=0) + 1]
        bars: list[Layer] = [Bars(frame["rate"], frame[s], f"{s.title()} law") for s in SIDES]
        panels.append(Panel(Axis(name), Axis("Share of workers", "percent"), bars))
    caption = (
        "At observed earnings, and counting benefits lost. The marginal rate is on the next unit "
        "earned, and the participation rate on all of a worker's earnings."
    )
    return [Chart("incentives", "Workers' tax rates", panels, caption)]


def findings(solution: Solution) -> list[str]:
    found, means = [], summary(solution)

    def moves(name: str) -> str:
        return from_to(*(percent(means[f"{name}_{side}"]) for side in SIDES))

    if means["marginal_rate_old"] is not None:
        found.append(
            f"At observed earnings, workers' mean marginal tax rate {moves('marginal_rate')}, and "
            f"their mean participation tax rate {moves('participation_rate')}."
        )
    if means["facing_cliff_old"] or means["facing_cliff_new"]:
        weight, fall = solution.population.households.weight, cliffs(solution)["cliff_new"]
        text = (
            "The share of households facing a cliff, where earning a little more lowers net "
            f"income, {moves('facing_cliff')}"
        )
        if facing := float(weight @ (fall > 0)):
            text += f"; under the new law the fall averages {money(float(weight @ fall) / facing)}"
        found.append(f"{text}.")
    return found
