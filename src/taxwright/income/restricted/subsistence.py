"""A restricted optimum that would leave the least skilled with nothing.

CRRA welfare needs positive utility, and income effects need positive consumption; a slight
aversion keeps neither so. Utility rises in skill, so the constraint binds on the lowest type alone,
and its multiplier acts as more people of that type in the objective. A search finds how many.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from taxwright.core.errors import NoSolutionError
from taxwright.income.economy import Economy
from taxwright.income.planner import Planner
from taxwright.income.restricted.ascent import LocalOptimum

# As shares of the population: where the search starts, and where it gives up.
FIRST_EXTRA, MOST_EXTRA = 1e-4, 10.0


def with_subsistence(
    economy: Economy, planner: Planner, solve: Callable[[Planner], LocalOptimum]
) -> LocalOptimum:
    """What `solve` finds, subject to the lowest type reaching the planner's floor."""
    free, lowest = solve(planner), economy.skills.lowest
    floor = economy.subsistence

    def levels(optimum: LocalOptimum) -> list[float]:
        choice = optimum.choice
        return (choice.utility if planner.quasilinear else choice.consumption)[lowest].tolist()

    if planner.floor == -np.inf or min(levels(free)) >= floor:
        return free
    poorest = lowest[levels(free).index(min(levels(free)))]

    def held(extra: float) -> float | None:
        """With the poorest on the floor, the tilted welfare that keeps the true one."""
        if planner.held_welfare is None:
            return None
        levels, shares = np.array([planner.held_welfare, planner.floor]), np.array([1, extra])
        return planner.objective.equivalent(levels, shares / shares.sum())

    @cache
    def tilted(extra: float) -> LocalOptimum:
        counted = planner.counted.copy()
        counted[poorest] += extra
        return (
            solve(replace(planner, counted=counted / counted.sum(), held_welfare=held(extra)))
            if extra
            else free
        )

    def room(extra: float) -> float:
        gap = min(levels(tilted(extra))) / floor - 1
        return 0.0 if abs(gap) < 1e-3 else gap

    low, high = 0.0, FIRST_EXTRA
    while room(high) < 0:
        if high > MOST_EXTRA:
            raise NoSolutionError(
                "no tax of this system raises the `spending` and leaves the least skilled anything",
                fix="Lower `spending`, raise the lowest skill, or leave this system out",
            )
        low, high = high, 6 * high
    return tilted(brentq(room, low, high, xtol=1e-12, rtol=1e-6))
