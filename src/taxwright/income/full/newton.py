"""The best profile of utility, by Newton's method on the concave problem.

The net-of-tax rates on the edges are carried as unknowns beside utility, as in a primal-dual
method. Steps and convergence are judged by those rates, because the objective cannot see the
thin tails.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.income.economy import Economy
from taxwright.income.full.linear_systems import solver_for

# Steps stop when no marginal rate moves by this much, which is far under the grid's error.
RATE_TOLERANCE = 1e-6
MAX_STEPS = 150
# Across a nearly empty region the best slope of utility can be smaller than rounding error. Under
# this slope the surplus goes on as a parabola, which relaxes the problem a little further there.
LEAST_SLOPE = 1e-7
LEAST_POOLED_SLOPE = 1e-12


class Profile(NamedTuple):
    """Utility with the budget balanced, and the largest change of a rate in the last step."""

    utility: Floats
    steps: int
    rate_change: float


def best_profile(economy: Economy, start: Floats, basis: sparse.csr_array | None = None) -> Profile:
    """Maximise welfare from `start`, over the span of the columns of `basis` if one is given."""
    net = np.maximum(economy.net_rates(start), _least_net(economy, basis))
    utility = economy.balanced(start, net)
    change = np.inf
    for steps in range(1, MAX_STEPS + 1):
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                utility, moved, length = _step(economy, utility, net, basis)
        except (np.linalg.LinAlgError, FloatingPointError):
            break
        change, net = float(np.abs(moved - net).max()), moved
        if change < RATE_TOLERANCE and length == 1:
            return Profile(economy.balanced(utility), steps, change)
    problem = f"the optimal marginal rates still moved by {change:.1e} after {steps} Newton steps"
    if net.min() < 1e-2:
        problem += ", with some close to 100% where the density of skills is nearly empty"
    raise NoSolutionError(
        problem,
        fix="Narrow the range to where households are, smooth the density, or lower the aversion",
    )


def _step(
    economy: Economy, utility: Floats, net: Floats, basis: sparse.csr_array | None
) -> tuple[Floats, Floats, float]:
    """The next utility and net-of-tax rates, and the fraction of Newton's step that was taken."""
    skills, power = economy.skills, 1 + economy.edge_epsilon
    slope = net**power / power
    step = _direction(economy, utility, net, slope, basis)
    rise, change = skills.differences @ utility, skills.differences @ step
    floor = _least_net(economy, basis)
    # Utility must go on rising in skill.
    fall = np.where(net > floor, -change / np.maximum(rise, 1e-300), 0)
    length = 0.9 / max(float(fall.max()), 0.9)
    asked = (rise + change) / (skills.edge_length * slope) - 1
    # The linearised equations hold for the slope and for 1/net. Whichever of them rises stays
    # positive, and it is the more cautious of the two.
    factor = (1 + np.maximum(asked, 0)) ** (1 / power) / (1 + np.maximum(-asked, 0) / power)
    utility = utility + length * step
    # Tied to the slope of utility, an edge that cuts one step short is stiffer in the next.
    moved = np.minimum(net * np.clip(factor, 0.1, 3), 2 * economy.net_rates(utility))
    moved = np.maximum(moved, floor)
    return economy.balanced(utility, moved), moved, length


def _least_net(economy: Economy, basis: sparse.csr_array | None) -> Floats:
    slope = LEAST_SLOPE if basis is None else LEAST_POOLED_SLOPE
    power = 1 + economy.epsilon
    return np.repeat((power * slope) ** (1 / power), economy.skills.edge_counts)


def _direction(
    economy: Economy, utility: Floats, net: Floats, slope: Floats, basis: sparse.csr_array | None
) -> Floats:
    skills = economy.skills
    social = skills.weight * economy.welfare_weights(utility)
    conductance = economy.conductance(net)
    mismatch = skills.differences @ utility - slope * skills.edge_length
    revenue = economy.surplus_gradient(net) - skills.weight
    residual = social + revenue - (conductance * mismatch) @ skills.differences
    # Without aversion the level of utility is free; the small ridge pins it.
    diagonal = social * economy.objective.curvature(utility) + 1e-7 * skills.weight / economy.output
    matrix = economy.stiffness(conductance, diagonal)
    if basis is None:
        solve = solver_for(matrix, len(utility) // skills.shape[0])
    else:
        reduced = solver_for(sparse.csr_array(basis.T @ matrix @ basis), 1)

        def solve(right: Floats) -> Floats:
            return basis @ reduced(right @ basis)

    step = solve(residual)
    if economy.kind == "cara":  # the price of public funds only shifts utility by a constant
        return step
    shift = solve(social)
    return step - shift * (revenue @ step) / (revenue @ shift)
