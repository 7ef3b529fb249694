"""A closer look at single draws: the checks on a simulation, and one person's budget to draw."""

from typing import Any, NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Records
from taxwright.core.budgets import Budgets
from taxwright.reform.experiment import Baseline, Experiment, reseeded
from taxwright.reform.fit import fit_supply
from taxwright.reform.simulation import (
    PROBE,
    budget_room,
    draw_all,
    fill_choices,
    fill_probes,
    plan_draws,
)

CHECKED_HOUSEHOLDS, CHECKED_DRAWS, GRID_POINTS = 200, 8, 400
# Under constant elasticity the grid reaches this multiple of the larger of the two choices.
GRID_REACH = 4.0
# A choice is as observed if it is within this share of the most that can be earned.
AS_OBSERVED = 1e-6


class Residuals(NamedTuple):
    """The largest errors on a sample of draws, as shares of the draw's income."""

    choice: float  # by which a point of a grid over earnings beats the choice
    compensation: float  # by which choosing again with the ev or cv misses the target utility


class Portrait(NamedTuple):
    """One budget, the best point on it, and the indifference curve through that point."""

    earnings: Floats
    budget: Floats
    curve: Floats
    chosen_earnings: float
    chosen_consumption: float


class _Probed(NamedTuple):
    """Each has a row a person, and then a column for the old law and one for the new."""

    probes: Records
    budgets: Floats  # consumption along a grid, less any unobserved cost
    curves: Floats


def _probe(experiment: Experiment, role: int, rows: Any, people: Records, grid: Floats) -> _Probed:
    some = experiment.job.roles[role].take(rows)
    probes = np.zeros((len(people), 2), PROBE)
    budgets, curves = np.empty((2, len(people), 2, grid.shape[1]))
    room, grid = budget_room(experiment.job.most_pieces), np.ascontiguousarray(grid)
    fill_probes(people, some, grid, room, probes, budgets, curves)
    return _Probed(probes, budgets, curves)


def check_solution(experiment: Experiment, seed: int) -> Residuals:
    """Test the choices and lump sums, under both laws, on draws of households across the file."""
    baseline, found = reseeded(experiment.baseline, draws=CHECKED_DRAWS, seed=seed), []
    for role, (fit, plan) in enumerate(zip(baseline.fits, baseline.plans, strict=True)):
        rows = np.flatnonzero(fit.earners.present)
        rows = rows[np.argsort(baseline.households.group_index[rows], kind="stable")]
        rows = rows[:: -(-len(rows) // CHECKED_HOUSEHOLDS)]
        people = draw_all(fit.records[rows], plan).ravel()
        rows = np.repeat(rows, baseline.draws)
        probes = _probe(experiment, role, rows, people, people["least"][:, None]).probes
        least, most, earned = people["least"], people["most"], probes["z"].max(axis=1)
        most = np.minimum(most, np.maximum(people["top"], GRID_REACH * earned))
        # Interior points only, where rounding cannot put an income on the wrong side of a notch.
        steps = np.append(0, (np.arange(GRID_POINTS) + 2**-0.5) / GRID_POINTS) ** 2
        grid = least[:, None] + steps * (most - least)[:, None]
        _, budgets, curves = _probe(experiment, role, rows, people, grid)
        scale = people["top"] / 100 + np.abs(people["other"]) + earned + np.abs(probes["x"]).sum(1)
        scale, free = np.where(scale > 0, scale, 1.0), least < most
        beaten = ((budgets - curves).max(axis=(1, 2)) / scale)[free].max(initial=0)
        found.append((beaten, (np.abs(probes["missed"]).max(axis=1) / scale).max()))
    return Residuals(*np.max(found, axis=0).tolist())


def _people_at_mean(baseline: Baseline) -> tuple[Records, Records]:
    """The first earners' records, and the people that they are with no random terms."""
    supply = baseline.supply.without_random_terms()
    records = fit_supply(baseline.households, baseline.law, supply)[0].records
    return records, draw_all(records, plan_draws(supply, 1, 0)).ravel()


def share_choosing_otherwise(baseline: Baseline) -> float:
    """The share whose old choice, with no random terms, is not their observed hours."""
    if baseline.supply.is_constant:
        return 0.0
    households, (records, people) = baseline.households, _people_at_mean(baseline)
    earnings = np.empty(len(people))
    fill_choices(
        people, records, baseline.fits[0].budgets.pieces, earnings, *np.empty((3, len(people)))
    )
    moved = np.abs(earnings - households.earnings) > AS_OBSERVED * people["top"]
    return float(households.share @ moved)


def portraits(experiment: Experiment, index: int) -> list[Portrait]:
    """One household's first earner under the old and the new law, with no random terms."""
    baseline = experiment.baseline
    person = _people_at_mean(baseline)[1][[index]]
    least, most, top = (float(person[name][0]) for name in ("least", "most", "top"))
    points = _probe(experiment, 0, [index], person, person["least"][:, None]).probes[0]
    reach = min(top, max(1.6 * points["z"].max(), top / 8))
    if baseline.supply.is_constant:
        reach = 1.6 * (
            max(top, points["z"].max()) or baseline.households.workers_mean_earnings or 1
        )
    found = []
    for side, budgets in enumerate((baseline.fits[0].budgets, experiment.budgets[0])):
        own, chosen = budgets.take([index]), float(points["z"][side])
        grid = _grid_with_corners(own, reach)
        possible = np.clip(grid, least, most)
        curve = _probe(experiment, 0, [index], person, possible[None]).curves[0, side]
        curve[(possible != grid) | ~np.isfinite(curve)] = np.nan
        # Left of its lowest point a curve says that work is pleasant, which only distracts.
        curve[np.append(np.diff(curve) < 0, False) & (grid < chosen - reach / 10)] = np.nan
        budget = own.net_income(grid[None])[0] - person["cost"] + person["saved"] * (grid == 0)
        found.append(Portrait(grid, budget, curve, chosen, float(points["x"][side])))
    return found


def _grid_with_corners(budget: Budgets, reach: float) -> Floats:
    corners = np.append(budget.of(0)["start"][1:] - budget.shift, 0.0)
    corners = np.append(corners, corners + 1e-9 * reach)
    return np.union1d(np.linspace(0, reach, 300), corners[(corners > 0) & (corners < reach)])
