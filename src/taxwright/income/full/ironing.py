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
from taxwright.income.full.newton import Profile, Program, best_profile
from taxwright.income.planner import Planner
from taxwright.income.taxes import CurveTax, RateCurve

MAX_ROUNDS = 60
# The share of a fine Pareto tail, in logs, over which the tax is read. The rest feels its end.
READ_TAIL = 0.6


class Ironed(NamedTuple):
    """The best profile, and the nodes at which each run of edges with one income begins or ends.

    The nodes are those of workers. Any non-workers are `tied` if the least skilled worker is no
    better off than they are.
    """

    profile: Profile
    bounds: Indices
    tied: bool

    @property
    def utility(self) -> Floats:
        return self.profile.utility


def ironed_profile(economy: Economy, planner: Planner, near: Ironed | None = None) -> Ironed:
    idle = int(not economy.skills.nodes[0].any())
    if near is None:
        start, tied = economy.current_utility, True
        social = planner.social(start).gradient * planner.cost(start)
        bounds = _pools(economy, planner, start, social)
    else:
        start, bounds, tied = near.utility, near.bounds, near.tied
    steps, seen, last = 0, set(), False
    for _ in range(MAX_ROUNDS):
        basis, anchors = _pooled_basis(economy, bounds), bounds + idle
        if idle:
            first = basis[[0]] if tied else sparse.csr_array([[1.0]])
            basis = (sparse.vstack if tied else sparse.block_diag)([first, basis], format="csr")
            anchors = anchors if tied else np.append(0, anchors)
        program = Program(planner, economy.skills.lowest, basis=basis)
        profile = best_profile(program, basis @ start[anchors])
        start, steps = profile.utility, steps + profile.steps
        wanted = _pools(economy, planner, start, profile.social)
        # Non-workers stay tied while the government would like to give them more.
        cost = planner.mesh.weight[0] * planner.unit_costs(start)[0]
        tie = not idle or (profile.social[0] > cost * (1 - 1e-9) if tied else start[0] > start[1])
        if last or (np.array_equal(wanted, bounds) and tie == tied):
            return Ironed(profile._replace(steps=steps), bounds, tied)
        seen.add((bounds.tobytes(), tied))
        # A node on the point of pooling can go in and out for ever, and pooling it costs nothing.
        if last := (wanted.tobytes(), tie) in seen:
            wanted, tie = np.intersect1d(wanted, bounds), tie or tied
        bounds, tied = wanted, bool(tie)
    raise NoSolutionError(
        f"the bunches of households had not settled after {MAX_ROUNDS} rounds of ironing",
        fix="Smooth the density or change the number of points",
    )


def _edge_types(economy: Economy) -> Floats:
    """The skill within each edge whose income gives the edge's rise in utility exactly."""
    nodes, (epsilon,) = economy.skills.grids[0].axes[0].nodes, economy.elasticities
    width = np.diff(np.log(nodes))
    ratio = np.expm1(width) / (-epsilon * np.expm1(-width / epsilon))
    return nodes[:-1] * ratio ** (epsilon / (1 + epsilon))


def _pools(economy: Economy, planner: Planner, utility: Floats, social: Floats) -> Indices:
    mesh, (epsilon,) = planner.mesh, economy.elasticities
    costs = mesh.weight * planner.unit_costs(utility)
    excess = costs - social
    # Summed from the nearer end, the tails keep their digits.
    from_below = np.cumsum(np.abs(excess))[:-1] < np.abs(excess).sum() / 2
    above = np.where(from_below, -np.cumsum(excess)[:-1], np.cumsum(excess[::-1])[-2::-1])
    inverse_net = mesh.edge_length * above[-len(mesh.edge_length) :] / (epsilon * mesh.edge_skill)
    inverse_net += 1 if planner.quasilinear else costs @ mesh.shares / mesh.edge_skill
    types = _edge_types(economy)
    types /= np.sqrt(types[0] * types[-1])
    falling = inverse_net * types ** (-1 / epsilon)  # income to the power −1/ε
    return isotonic_regression(falling, weights=mesh.edge_skill / types, increasing=False).blocks


def _pooled_basis(economy: Economy, bounds: Indices) -> sparse.csr_array:
    """Interpolate between the bounds. With one bundle, utility is linear in skill^(−1/ε)."""
    logs = np.log(economy.skills.grids[0].axes[0].nodes) / economy.elasticities[0]
    rows = np.arange(len(logs))
    pool = np.minimum(np.searchsorted(bounds, rows, side="right"), len(bounds) - 1) - 1
    low, high = logs[bounds[pool]], logs[bounds[pool + 1]]
    share = np.expm1(low - logs) / np.expm1(low - high)
    entries = (np.append(1 - share, share), (np.tile(rows, 2), np.append(pool, pool + 1)))
    return sparse.csr_array(entries, shape=(len(logs), len(bounds)))


def ironed_tax(economy: Economy, ironed: Ironed) -> CurveTax:
    """The tax behind a profile, with a kink at the income of each pool."""
    (axis,), (epsilon,) = economy.skills.grids[0].axes, economy.elasticities
    preferences, bounds, types = (
        economy._households.preferences,
        ironed.bounds,
        _edge_types(economy),
    )
    utility = ironed.utility[-len(axis.nodes) :]

    def consumption(incomes: Floats, nodes: Indices) -> Floats:
        effort = preferences.effort(incomes[:, None], axis.nodes[nodes, None])
        return preferences.consumption(utility[nodes] + effort)

    def untaxed(node: int, near: Floats) -> Floats:
        for _ in range(3):  # each round gains a digit, from a start that is half a step away
            marginal = preferences.marginal_utility(consumption(near, np.array([node])))
            wanted = axis.nodes[node] * marginal**epsilon
            near = near * (wanted / near) ** (1 / (1 + preferences.curvature * epsilon))
        return near

    # Read from each pool's first edge, where utility is steepest and has the most digits.
    nodes = np.repeat(bounds[:-1], np.diff(bounds))
    incomes = (types * ironed.profile.net**epsilon)[nodes]
    # The rate is zero at a bounded end of the range, unless a pool reaches it.
    lowest, has_nonworkers = axis.nodes[:1], len(ironed.utility) > len(utility)
    first = np.minimum(untaxed(0, incomes[:1]), incomes[0])
    if has_nonworkers or preferences.curvature:
        # Down to no income, the tax stays just under the least skilled worker's indifference curve.
        first = first * np.geomspace(1e-3, 1, 25)
        lowest = np.append(np.full(24, lowest * (1 - 2e-3 * epsilon)), lowest)
    types, incomes = np.append(lowest, types), np.append(first, incomes)
    nodes = np.append(np.zeros(len(first), np.intp), nodes)
    if not axis.has_tail:
        types, incomes = (
            np.append(types, axis.nodes[-1]),
            np.append(incomes, untaxed(-1, incomes[-1:])),
        )
        nodes = np.append(nodes, -1)
    elif preferences.curvature:
        top = axis.nodes[axis.points - 1]
        read = types < top * (axis.nodes[-2] / top) ** READ_TAIL
        types, incomes, nodes = types[read], incomes[read], nodes[read]
    incomes = np.maximum.accumulate(incomes)
    logs, spent = _quartered(np.log(incomes)), consumption(incomes, nodes)
    net = np.exp((logs - _quartered(np.log(types))) / epsilon)
    net /= np.exp(_quartered(np.log(preferences.marginal_utility(spent))))
    knots = np.exp(logs + 1e-13 * np.arange(len(logs)))  # a pool's knots must stay in order
    curve = RateCurve(knots, 1 - np.maximum(net, 1e-15))
    level = float(incomes[0] - spent[0] - curve.tax(incomes[:1])[0])
    idle = level
    if has_nonworkers and not ironed.tied:
        idle = -float(preferences.consumption(ironed.utility[:1])[0])
    return CurveTax(curve, np.ones((1, 1)), level - idle, lump_sum=idle)


def _quartered(values: Floats) -> Floats:
    return np.interp(np.arange(4 * len(values) - 3) / 4, np.arange(len(values)), values)
