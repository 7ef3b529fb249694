"""Everything that a scenario asks for, solved."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from taxwright import income
from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.studies.income.prepare import Problem, naming_keys

# On larger grids the tax function is compared with a sample of this many types.
TAX_GAP_TYPES = 20_000
CURVES = ("individual", "joint", "weighted")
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
    efficiency: income.Efficiency | None  # discrete types have no density to test by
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

    @cached_property
    def tail(self) -> income.TailLimit | None:
        """The limit of the full optimum's rates, or the last rates of any other leading tax."""
        if not self.economy.skills.has_tail:
            return None
        limit = income.tail_limit(self.best)
        full = self.best.system == "full" or (len(self.names) == 1 and self.best.system in CURVES)
        return limit if full else limit._replace(rates=last_rates(self.best))

    @property
    def populations(self) -> list[str]:
        """Their names, if there are several."""
        given = self.problem.keys.populations or []
        return [p.name or f"population {k}" for k, p in enumerate(given, 1)] * (len(given) > 1)

    @property
    def grant(self) -> float:
        """What the leading tax pays to a household with no income."""
        return -float(self.best.tax(np.zeros((1, len(self.names))))[0])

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
    with naming_keys(problem.keys):
        return _solve(problem)


def _solve(problem: Problem) -> Outcome:
    keys, economy = problem.keys, problem.economy
    if keys.welfare.calibrates:
        economy = replace(economy, aversion=income.calibrated(economy))
    probed = bool(keys.probes) and "full" in income.solvable_systems(economy)
    solved = income.compare(economy, [*problem.systems, *["full"] * probed])
    if "full" in solved and not economy.skills.discrete:
        solved["full"] = _compared_with_another_grid(problem, solved["full"])
    current = income.evaluate(economy, problem.current_tax)
    best = solved.get("full") or max(solved.values(), key=lambda s: s.gain, default=current)
    best_linear_rate = None
    with suppress(NoSolutionError):  # it was not asked for, so it must not end the run
        linear = solved.get("linear") or income.optimize(economy, "linear")
        best_linear_rate = float(linear.marginal_rates(linear.incomes[0])[0])
    effects = {}
    for row, (name, change) in enumerate(problem.reforms.items(), start=1):
        with naming_keys(keys, f"reforms[{row}]"):
            effects[name] = income.reform_effect(current, change)
    return Outcome(
        problem,
        economy,
        {system: solved[system] for system in problem.systems},
        best,
        best_linear_rate,
        current,
        income.efficiency(current) if not economy.skills.discrete else None,
        effects,
    )


def _compared_with_another_grid(problem: Problem, full: income.Solution) -> income.Solution:
    """Raise the estimate of the grid's error to Richardson's, from half or twice the step."""
    points = full.economy.skills.grids[0].axes[0].points
    for other in ((points + 1) // 2, 2 * points - 1)[: 1 if full.relaxed_gain else 2]:
        with suppress(InputError, NoSolutionError):  # that grid is too coarse, or too large
            economy = replace(problem.on_grid(other), aversion=full.economy.aversion)
            gap = income.optimize(economy).gain - full.gain
            error = abs(gap / (((points - 1) / (other - 1)) ** 2 - 1))
            return replace(full, grid_error=max(full.grid_error, error))
    return full


def percentiles(solution: income.Solution, values: Floats, fractions: list[float]) -> Floats:
    """Quantiles of each column's positive values, a fraction a row, interpolated between types."""
    weight, columns = solution.economy.skills.weight, []
    for column in values.T:
        levels, level = np.unique(column[column > 0], return_inverse=True)
        shares = np.bincount(level, weight[column > 0])
        columns.append(
            np.interp(fractions, (np.cumsum(shares) - shares / 2) / shares.sum(), levels)
        )
    return np.stack(columns, axis=1)


def earners(solution: income.Solution) -> Floats:
    """The share of households that are of each type and earn each income."""
    skills = solution.economy.skills
    return (skills.weight * solution.employment)[:, None] * (skills.nodes > 0)


def poorest_type(solution: income.Solution) -> int:
    """The row of the type that consumes least. Non-workers count only if there are any."""
    mass = solution.economy._planner.mass(solution.utility)
    absent = ~solution.incomes.any(axis=1) & (mass < 1e-9)
    return int(np.where(absent, np.inf, solution.consumption).argmin())


def mean_rates(solution: income.Solution) -> Floats:
    return np.average(solution.rates, axis=0, weights=earners(solution))


def elasticities(solution: income.Solution) -> tuple[Floats, Floats]:
    """Compensated and uncompensated, by type and income, along the tangent to the budget."""
    preferences = solution.economy._households.preferences
    return preferences.elasticities(solution.incomes, solution.rates, solution.consumption)


def mean_elasticities(solution: income.Solution) -> list[Floats]:
    return [np.average(each, axis=0, weights=earners(solution)) for each in elasticities(solution)]


def participation_rates(solution: income.Solution) -> Floats:
    """By type, the share of earnings that working adds to the tax: (T(x) − T(0))/x."""
    incomes = solution.incomes[:, 0]
    return (solution.taxes - solution.taxes[0]) / np.where(incomes > 0, incomes, np.inf)


def central(solution: income.Solution) -> Mask:
    """With one income, the workers between the outer hundredths of earnings."""
    low, high = percentiles(solution, solution.incomes, [0.01, 0.99])[:, 0]
    return (solution.incomes[:, 0] >= low) & (solution.incomes[:, 0] <= high)


def last_rates(solution: income.Solution) -> Floats:
    """The rate on each income at the grid's highest skill, with the others at their medians."""
    nodes = solution.economy.skills.nodes
    own = np.eye(nodes.shape[1], dtype=bool)
    skills = np.where(own, nodes.max(axis=0), percentiles(solution, nodes, [0.5]))
    return solution.marginal_rates(solution.choices(skills))[own]
