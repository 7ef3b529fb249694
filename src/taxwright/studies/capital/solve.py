"""Every equilibrium and path that a scenario asks for."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from taxwright import capital
from taxwright.capital import Economy, Equilibrium, Optimum, Transition
from taxwright.core.errors import NoSolutionError
from taxwright.studies.capital.keys import OptimizeKeys, grid_values
from taxwright.studies.capital.prepare import Problem

FRONTIER_POINTS, FRONTIER_END = 40, 0.8


class Change(NamedTuple):
    """`final` is the optimum or the reform, or else the baseline again."""

    baseline: Equilibrium
    final: Equilibrium


@dataclass(frozen=True)
class Solution:
    """`consistent` is the same change with that labor market, if the scenario has the other.

    `path` is the error if a transition that was not asked for has no solution.
    """

    change: Change
    optimum: Optimum | None
    path: Transition | NoSolutionError | None
    sweeps: dict[str, list[Change]]
    frontier: list[Equilibrium | None]
    surface: list[Equilibrium | None]
    consistent: Change | None


def solve(problem: Problem) -> Solution:
    keys, economy = problem.keys, problem.economy
    goal = keys.optimize
    optimum = capital.optimize(economy, problem.taxes, **dict(goal)) if goal else None
    change = Change(optimum.baseline, optimum.equilibrium) if optimum else _change(problem, economy)
    path = _path(problem, change)
    # The user's data need not travel to a cluster.
    bare = replace(problem, keys=keys.model_copy(update={"wealth_shares": None}), top_shares=None)
    sweeps = {
        name: capital.map_economies(partial(_change, bare), economy, name, grid_values(grid))
        for name, grid in keys.sweep.items()
    }
    frontier = _frontier(problem, goal, change.final) if goal else []
    surface, consistent = [], None
    if keys.surface:
        revenue = goal.revenue if goal else None
        rates = grid_values(keys.surface.capital), grid_values(keys.surface.labor)
        surface = list(chain(*capital.surface(economy, problem.taxes, *rates, revenue=revenue)))
    if economy.labor_market == "published":
        with suppress(NoSolutionError):
            consistent = _change(problem, replace(economy, labor_market="consistent"))
    return Solution(change, optimum, path, sweeps, frontier, surface, consistent)


def _change(problem: Problem, economy: Economy) -> Change:
    keys = problem.keys
    if keys.optimize:
        optimum = capital.optimize(economy, problem.taxes, **dict(keys.optimize))
        return Change(optimum.baseline, optimum.equilibrium)
    baseline = capital.solve(economy, problem.taxes)
    if not (problem.reform and keys.reform):
        return Change(baseline, baseline)
    if tax := keys.reform.balance:
        balanced = capital.balance(economy, problem.reform, tax, revenue=baseline.revenue)
        return Change(baseline, balanced)
    return Change(baseline, capital.solve(economy, problem.reform))


def _path(problem: Problem, change: Change) -> Transition | NoSolutionError | None:
    if problem.keys.transition:
        return capital.transition(*change, problem.keys.transition.years)
    try:
        return None if change.final is change.baseline else capital.transition(*change, years=1)
    except NoSolutionError as error:
        return error


def _frontier(problem: Problem, goal: OptimizeKeys, best: Equilibrium) -> list[Equilibrium | None]:
    keys, name = problem.keys, capital.frontier_tax(goal.instruments)
    if keys.frontier and keys.frontier.rates is not None:
        rates = sorted(grid_values(keys.frontier.rates))
    else:
        low, high = capital.instrument_box(problem.taxes, goal.instruments, goal.bounds)[name]
        end = min(high, max(FRONTIER_END, getattr(best.taxes, name)))
        rates = np.unique(np.linspace(low, end, FRONTIER_POINTS)).tolist()
    return capital.frontier(problem.economy, problem.taxes, rates, **dict(goal))
