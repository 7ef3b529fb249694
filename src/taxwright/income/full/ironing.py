"""The optimum for one income, with types pooled wherever income would fall in skill.

Given the welfare weights, the best rising incomes are an isotonic regression. Given its pools,
Newton's method finds the weights. The two alternate until the pools stand still.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import isotonic_regression

from taxwright.core.arrays import Floats, Indices
from taxwright.core.errors import NoSolutionError
from taxwright.income.economy import Economy
from taxwright.income.full.newton import Profile, best_profile
from taxwright.income.taxes import CurveTax, RateCurve

MAX_ROUNDS = 60


class Ironed(NamedTuple):
    """The best profile, and the nodes at which each run of edges with one income begins or ends."""

    profile: Profile
    bounds: Indices

    @property
    def utility(self) -> Floats:
        return self.profile.utility


def ironed_profile(economy: Economy) -> Ironed:
    start = economy.current_utility
    bounds, steps = _pools(economy, economy.welfare_weights(start)), 0
    for _ in range(MAX_ROUNDS):
        basis = _pooled_basis(economy, bounds)
        profile = best_profile(economy, basis @ start[bounds], basis)
        steps += profile.steps
        wanted = _pools(economy, economy.welfare_weights(profile.utility))
        if np.array_equal(wanted, bounds):
            return Ironed(profile._replace(steps=steps), bounds)
        bounds, start = wanted, profile.utility
    raise NoSolutionError(
        f"the bunches of households had not settled after {MAX_ROUNDS} rounds of ironing",
        fix="Smooth the density or change the number of points",
    )


def _edge_types(economy: Economy) -> Floats:
    """The skill within each edge whose income gives the edge's rise in utility exactly."""
    nodes, (epsilon,) = economy.skills.axes[0].nodes, economy.elasticities
    width = np.diff(np.log(nodes))
    ratio = np.expm1(width) / (-epsilon * np.expm1(-width / epsilon))
    return nodes[:-1] * ratio ** (epsilon / (1 + epsilon))


def _pools(economy: Economy, weights: Floats) -> Indices:
    skills, (epsilon,) = economy.skills, economy.elasticities
    excess = skills.weight * (1 - weights)
    # Summed from the nearer end, the tails keep their digits.
    from_below = np.cumsum(np.abs(excess))[:-1] < np.abs(excess).sum() / 2
    above = np.where(from_below, -np.cumsum(excess)[:-1], np.cumsum(excess[::-1])[-2::-1])
    inverse_net = 1 + skills.edge_length * above / (epsilon * skills.edge_skill)
    types = _edge_types(economy)
    types /= np.sqrt(types[0] * types[-1])
    falling = inverse_net * types ** (-1 / epsilon)  # income to the power −1/ε
    return isotonic_regression(falling, weights=skills.edge_skill / types, increasing=False).blocks


def _pooled_basis(economy: Economy, bounds: Indices) -> sparse.csr_array:
    """Interpolate between the bounds. With one bundle, utility is linear in skill^(−1/ε)."""
    logs = np.log(economy.skills.axes[0].nodes) / economy.elasticities[0]
    rows = np.arange(len(logs))
    pool = np.minimum(np.searchsorted(bounds, rows, side="right"), len(bounds) - 1) - 1
    low, high = logs[bounds[pool]], logs[bounds[pool + 1]]
    share = np.expm1(low - logs) / np.expm1(low - high)
    entries = (np.append(1 - share, share), (np.tile(rows, 2), np.append(pool, pool + 1)))
    return sparse.csr_array(entries, shape=(len(logs), len(bounds)))


def ironed_tax(economy: Economy, utility: Floats, bounds: Indices) -> CurveTax:
    """The tax behind a profile, with a kink at the income of each pool."""
    (axis,), (epsilon,) = economy.skills.axes, economy.elasticities
    types = _edge_types(economy)
    # Read from each pool's first edge, where utility is steepest and has the most digits.
    incomes = np.repeat(
        (types * economy.net_rates(utility) ** epsilon)[bounds[:-1]], np.diff(bounds)
    )
    # The rate is zero at a bounded end of the range, unless a pool reaches it.
    bottom, top = axis.nodes[[0, -1]]
    types, incomes = np.append(bottom, types), np.append(min(bottom, incomes[0]), incomes)
    if not axis.has_tail:
        types, incomes = np.append(types, top), np.append(incomes, top)
    logs = _quartered(np.maximum.accumulate(np.log(incomes)))
    net = np.exp((logs - _quartered(np.log(types))) / epsilon)
    knots = np.exp(logs + 1e-13 * np.arange(len(logs)))  # a pool's knots must stay in order
    return CurveTax(RateCurve(knots, 1 - np.maximum(net, 1e-15)), np.ones((1, 1)))


def _quartered(values: Floats) -> Floats:
    return np.interp(np.arange(4 * len(values) - 3) / 4, np.arange(len(values)), values)
