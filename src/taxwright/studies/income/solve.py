"""Everything that a scenario asks for, solved."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from taxwright import income
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.studies.income.prepare import Problem

# On larger grids the tax function is compared with a sample of this many types.
TAX_GAP_TYPES = 20_000
# Each system includes those before it.
NESTED = (
    ("linear", "joint", "weighted", "full"),
    ("linear", "separate_linear", "weighted", "full"),
    ("linear", "individual", "full"),
)


@dataclass(frozen=True)
class Outcome:
    """`best` is the full optimum, or else the best system asked for, or else the current tax."""

    problem: Problem
    economy: income.Economy
    optima: dict[str, income.Solution]
    best: income.Solution
    best_linear_rate: float | None
    current: income.Solution
    efficiency: income.Efficiency
    effects: dict[str, income.ReformEffect]

    @property
    def names(self) -> list[str]:
        return self.problem.keys.names

    @property
    def optimised(self) -> bool:
        return self.best is not self.current

    @property
    def solutions(self) -> list[income.Solution]:
        return [*self.optima.values(), self.best]

    @cached_property
    def tax_gap(self) -> float:
        """The largest gap between the tax function and the tax that the types were assigned.

        It shows a violation of incentives by skills between the grid's nodes.
        """
        types = slice(None, None, len(self.best.taxes) // TAX_GAP_TYPES + 1)
        return float(np.abs(self.best.tax(self.best.incomes[types]) - self.best.taxes[types]).max())

    def by_name(self, values: Any) -> dict[str, float]:
        return dict(zip(self.names, map(float, values), strict=True))

    def decomposition(self) -> dict[str, float]:
        """What each step from the current flat rate to the full optimum adds to the gain."""
        chain = NESTED[0] if len(self.names) > 1 else ("linear", "full")
        gains = {name: self.optima[name].gain for name in chain if name in self.optima}
        return dict(zip(gains, np.diff([0, *gains.values()]).tolist(), strict=True))

    def inclusion_gap(self) -> float:
        """The most by which a system's gain falls short of that of one it includes."""
        chains = [[self.optima[n].gain for n in chain if n in self.optima] for chain in NESTED]
        return max([0.0, *(low - high for gains in chains for low, high in pairwise(gains))])


def solve(problem: Problem) -> Outcome:
    keys, economy = problem.keys, problem.economy
    if keys.welfare.aversion == "calibrate":
        aversion = income.calibrate_aversion(
            economy.skills, economy.elasticities, economy.kind, keys.current_rate, keys.spending
        )
        economy = replace(economy, aversion=aversion)
    solved = income.compare(economy, [*keys.systems, *["full"] * bool(keys.probes)])
    if "full" in solved:
        solved["full"] = _compared_with_another_grid(problem, solved["full"])
    current = income.evaluate(economy, problem.current_tax)
    best = solved.get("full") or max(solved.values(), key=lambda s: s.gain, default=current)
    best_linear_rate = None
    with suppress(NoSolutionError):  # it was not asked for, so it must not end the run
        linear = solved.get("linear") or income.optimize(economy, "linear")
        best_linear_rate = float(linear.marginal_rates(linear.incomes[0])[0])
    return Outcome(
        problem,
        economy,
        {system: solved[system] for system in keys.systems},
        best,
        best_linear_rate,
        current,
        income.efficiency(current),
        {name: income.reform_effect(current, change) for name, change in problem.reforms.items()},
    )


def _compared_with_another_grid(problem: Problem, full: income.Solution) -> income.Solution:
    """Raise the estimate of the grid's error to Richardson's, from half or twice the step."""
    points = full.economy.skills.axes[0].points
    for other in ((points + 1) // 2, 2 * points - 1):
        with suppress(InputError, NoSolutionError):  # that grid is too coarse, or too large
            economy = replace(full.economy, skills=problem.population(points=other))
            gap = income.optimize(economy).gain - full.gain
            error = abs(gap / (((points - 1) / (other - 1)) ** 2 - 1))
            return replace(full, grid_error=max(full.grid_error, error))
    return full


def percentiles(solution: income.Solution, values: Floats, fractions: list[float]) -> Floats:
    """Quantiles of each column of values by type, a fraction a row, interpolated between types."""
    weight, columns = solution.economy.skills.weight, []
    for column in values.T:
        levels, level = np.unique(column, return_inverse=True)
        shares = np.bincount(level, weight)
        columns.append(np.interp(fractions, np.cumsum(shares) - shares / 2, levels))
    return np.stack(columns, axis=1)


def mean_rates(solution: income.Solution) -> Floats:
    return solution.economy.skills.weight @ solution.rates


def top_rates(solution: income.Solution) -> Floats:
    """The rate on each income far out in its tail, with the other skills at their medians."""
    nodes = solution.economy.skills.nodes
    own = np.eye(nodes.shape[1], dtype=bool)
    skills = np.where(own, nodes[-1], percentiles(solution, nodes, [0.5]))
    return solution.marginal_rates(solution.choices(skills))[own]
