"""The welfare weights that would make a tax optimal, and their noise when skills are a sample."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from taxwright.core.arrays import Floats, Mask
from taxwright.income.population import Part, Skills
from taxwright.income.solution import Solution

RESAMPLES = 59
# The band holds for all types at once with this probability.
CONFIDENCE = 0.95
# Where fewer households than this are under the kernel, a bootstrap cannot tell its own error.
LEAST_HOUSEHOLDS = 10


class Revealed(NamedTuple):
    """`tested` marks the types inside the range. `noise()` gives a row for each bootstrap draw.

    `averaged` takes values by type to their mean over the populations that earn the same incomes.
    """

    weights: Floats
    tested: Mask
    sparse: Mask
    noise: Callable[[], Floats] | None
    averaged: Callable[[Floats], Floats]

    def upper_band(self) -> Floats:
        """What every weight is under, all at once, with the stated confidence.

        Where the sample is `sparse`, the band reaches zero.
        """
        if self.noise is None:
            return self.weights
        noise = self.noise()
        noise -= noise.mean(axis=0)
        error = np.maximum(noise.std(axis=0, ddof=1), 1e-9)
        worst = np.abs(noise / error)[:, self.tested & ~self.sparse].max(axis=1, initial=0)
        band = self.weights + np.quantile(worst, CONFIDENCE) * error
        return np.where(self.sparse, np.maximum(band, 0), band)


def revealed(solution: Solution) -> Revealed:
    """g = 1 + Σ ε (ρ ∂log φ + u′ ∂(ρ/u′)) − (tax on working) ∂log P/∂c.

    Here ρ = T′/(1 − T′), φ is the density of workers, P the share who work, and ∂ is by log skill.
    """
    economy, count = solution.economy, len(solution.taxes)
    weights, tested = np.ones(count), np.zeros(count, dtype=bool)
    parts = [(part, part.grid) for part in economy.skills._parts if part.grid]
    employed = np.log(np.maximum(solution.employment, 1e-300))
    slopes, sparse = [], tested.copy()
    for part, grid in parts:
        own, by_axis = _within(solution, part, grid)
        log_density = grid.log_density + employed[part.rows].reshape(grid.shape)
        weights[part.rows] = own + _thinning(grid, by_axis, log_density).ravel()
        inner = (grid.nodes > grid.nodes[0]) & (grid.nodes < grid.nodes[-1])
        tested[part.rows] = grid.in_range & inner.all(axis=1) & (part.share > 1e-9)
        sparse[part.rows] = grid.log_density.ravel() < np.log(LEAST_HOUSEHOLDS) - np.log(
            grid.support
        )
        slopes.append(by_axis)
    if (costs := economy._planner.costs) is not None:
        working = costs.working(solution.utility - solution.utility[0])
        marginal = economy._households.preferences.marginal_utility(solution.consumption)
        tested &= working.share > 0
        entering = working.slope * marginal / np.maximum(working.share, 1e-300)
        weights -= entering * (solution.taxes - solution.taxes[0])
    averaged = _by_income(solution)

    def noise() -> Floats:
        random, draws = np.random.default_rng(0), np.zeros((RESAMPLES, count))
        for (part, grid), by_axis in zip(parts, slopes, strict=True):
            within = tuple(slice(axis.points) for axis in grid.axes)
            tails = [(0, len(axis.nodes) - axis.points) for axis in grid.axes]
            for draw in draws if grid.resampled else ():
                change = grid.resampled(random) - grid.log_density[within]  # type: ignore[misc]
                draw[part.rows] = _thinning(grid, by_axis, np.pad(change, tails, "edge")).ravel()
        return np.array([averaged(draw) for draw in draws])

    sampled = any(grid.resampled for _, grid in parts)
    return Revealed(averaged(weights), tested, sparse, noise if sampled else None, averaged)


def _within(solution: Solution, part: Part, grid: Skills) -> tuple[Floats, list[Floats]]:
    """The weights if the density were flat, and what multiplies its slope along each axis."""
    preferences, tax = (
        solution.economy._households.by_population[part.population],
        solution.function,
    )
    nodes, near = solution.economy.skills.nodes[part.rows], solution.consumption[part.rows]
    marginal = preferences.marginal_utility(near)
    weights, by_axis = np.ones(len(nodes)), []
    for i, axis in zip(part.working, grid.axes, strict=True):
        odds, logs = [], []
        for side in (-0.5, 0.5):
            types = nodes.copy()
            types[:, i] = np.clip(types[:, i] * np.exp(side * axis.log_step), *axis.nodes[[0, -1]])
            incomes, own = tax.responses(types, preferences, near), marginal
            if preferences.curvature:
                own = preferences.marginal_utility(incomes.sum(axis=1) - tax.due(incomes))
            net = np.maximum(preferences.net_rates(incomes, types)[:, i], 1e-100)
            odds.append(preferences.epsilon[i] * marginal * (1 / net - 1 / own))
            logs.append(np.log(types[:, i]))
        weights += (odds[1] - odds[0]) / (logs[1] - logs[0])
        by_axis.append(((odds[0] + odds[1]) / 2).reshape(grid.shape))
    return weights, by_axis


def _thinning(grid: Skills, by_axis: list[Floats], log_density: Floats) -> Floats:
    slopes = (
        odds * np.gradient(log_density, np.log(axis.nodes), axis=i, edge_order=2)
        for i, (axis, odds) in enumerate(zip(grid.axes, by_axis, strict=True))
    )
    return sum(slopes, np.zeros(grid.shape))


def _by_income(solution: Solution) -> Callable[[Floats], Floats]:
    """A function that averages values by type over the populations that earn the same incomes."""
    economy = solution.economy
    if not economy.skills.population.any():
        return lambda values: values
    nodes, preferences = economy.skills.nodes, economy._households.preferences
    net = np.maximum(preferences.net_rates(solution.incomes, nodes), 1e-100)
    sources = []
    for part in economy.skills._parts:
        if (grid := part.grid) is None:
            continue
        working, logs = list(part.working), [np.log(axis.nodes) for axis in grid.axes]
        incomes = np.log(solution.incomes[part.rows][:, working]).reshape(*grid.shape, -1)
        jacobian = np.stack([np.gradient(incomes, at, axis=i) for i, at in enumerate(logs)], -1)
        density = (
            part.share
            * np.exp(grid.log_density)
            * solution.employment[part.rows].reshape(grid.shape)
        )
        density /= np.maximum(np.abs(np.linalg.det(jacobian)), 1e-6)
        # The skills at which this population earns each type's incomes.
        alike = np.flatnonzero(((nodes > 0) == (nodes[part.rows[0]] > 0)).all(axis=1))
        epsilon = economy._households.by_population[part.population].epsilon
        at = np.log((solution.incomes / net**epsilon)[alike][:, working])
        sources.append((part.rows, logs, alike, at, _interpolated(logs, density, at)))

    def averaged(values: Floats) -> Floats:
        total, people = 1e-300 * values, np.full(len(values), 1e-300)
        for rows, logs, alike, at, density in sources:
            own = values[rows].reshape([len(side) for side in logs])
            total[alike] += density * _interpolated(logs, own, at)
            people[alike] += density
        return total / people

    return averaged


def _interpolated(sides: list[Floats], values: Floats, at: Floats) -> Floats:
    return RegularGridInterpolator(sides, values, bounds_error=False, fill_value=0.0)(at)
