"""The best profile of utility, by Newton's method on the concave problem.

The net rates on the edges are carried as unknowns beside utility, as in a primal-dual method, so
a rate near 100% survives where the slope of utility is lost to rounding. Steps and convergence
are judged by those rates, because the objective cannot see the thin tails.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from taxwright.core.arrays import Floats, Indices
from taxwright.core.errors import NoSolutionError
from taxwright.income.full.constraints import Constraints, Interior
from taxwright.income.full.linear_systems import solver_for
from taxwright.income.planner import Planner

# Steps stop when no marginal rate moves by this much, which is far under the grid's error.
RATE_TOLERANCE = 1e-6
MAX_STEPS = 250
# As a fraction of utility. A smaller rise along an edge has few digits, and counts as this much in
# the edge's stiffness, which changes the path and not the solution.
LEAST_RISE = 1e-10
# An edge with less than this share of the mean edge's skill is all but empty.
EMPTY = 1e-3
# A net-of-tax rate this high is a subsidy that is running away.
UNBOUNDED = 1e3
# The first weight of the barrier, and the last: about the share of the gain that it costs.
FIRST_BARRIER, LAST_BARRIER = 0.1, 1e-8


class Profile(NamedTuple):
    """Utility that meets the budget, its net rates, and their largest change in the last step.

    `social` is what a unit of each type's utility is worth to the government, in money.
    """

    utility: Floats
    net: Floats
    social: Floats
    steps: int
    rate_change: float


@dataclass(frozen=True, eq=False)
class Program:
    """A planner's problem under `constraints`, over the span of the columns of any `basis`.

    The planner's floor is held for the `poorest` types, from when they first fall under it.
    """

    planner: Planner
    poorest: Indices
    constraints: Sequence[Constraints] = ()
    basis: sparse.csr_array | None = None
    last_barrier: float = LAST_BARRIER

    def floor(self) -> Constraints:
        planner = self.planner
        levels = planner.mesh.with_effort
        if planner.quasilinear:
            levels = sparse.eye_array(len(planner.counted), format="csr")
        stake = planner.mesh.weight[self.poorest] * planner.output
        unit = planner.output
        return Constraints(levels[self.poorest] / unit, stake, least=planner.floor / unit)


class _State(NamedTuple):
    utility: Floats
    net: Floats
    interiors: list[Interior]


def best_profile(program: Program, start: Floats) -> Profile:
    """The optimum, from a profile that rises in skill."""
    if np.isinf(program.planner.floor):
        return _solved(program, start, program.constraints)
    floor, free = program.floor(), None
    with suppress(NoSolutionError):  # without the floor there may be no optimum
        free = _solved(program, start, program.constraints)
    if free is not None and floor.slacks(free.utility).min() >= 0:
        return free
    return _solved(program, start, [*program.constraints, floor])


def _solved(program: Program, start: Floats, constraints: Sequence[Constraints]) -> Profile:
    planner = program.planner
    rise = planner.mesh.differences @ start
    net = planner.net_rates_of(np.maximum(rise, _least_rise(planner, start)))
    utility = planner.balanced(start, net) if planner.quasilinear else start
    barrier = FIRST_BARRIER if constraints else program.last_barrier
    state = _State(utility, net, [Interior.at(each, utility, barrier) for each in constraints])
    change, unmet = np.inf, 1.0
    for steps in range(1, MAX_STEPS + 1):
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                before, (state, length) = state, _step(program, state, barrier)
                change = _rate_change(planner, before, state)
        except (np.linalg.LinAlgError, FloatingPointError):
            break
        unmet *= 1 - length
        settled = unmet < RATE_TOLERANCE if constraints else length == 1
        if change < RATE_TOLERANCE and settled and barrier == program.last_barrier:
            utility = planner.balanced(state.utility, state.net)
            social = planner.social(utility).gradient * _shadow_price(planner, state) + _forces(
                state
            )
            return Profile(utility, state.net, social, steps, change)
        if length > 0.3:
            barrier = max(barrier * max(1 - length, 0.2), program.last_barrier)
        elif length < 0.1 and constraints:  # the path has come too near a boundary
            barrier = min(2 * barrier, FIRST_BARRIER)
    if planner.quasilinear and not planner.objective.aversion and state.net.max() > UNBOUNDED:
        raise NoSolutionError(
            "there is no optimum: these Pareto weights favor some households so much that "
            "subsidies to their incomes grow without limit",
            fix="Make `welfare.weights` more nearly equal, or give a `consumption_curvature`",
        )
    problem = f"the optimal marginal rates still moved by {change:.1e} after {steps} Newton steps"
    if state.net.min() < 1e-2:
        problem += ", with some close to 100% where the density of skills is nearly empty"
    raise NoSolutionError(
        problem,
        fix="Narrow the range to where households are, smooth the density, or lower the aversion",
    )


def _rate_change(planner: Planner, before: _State, after: _State) -> float:
    mesh, change = planner.mesh, np.abs(after.net - before.net)
    if not planner.quasilinear:
        change *= (mesh.weight * planner.unit_costs(after.utility)) @ mesh.shares / mesh.edge_skill
    if after.interiors:  # where next to nobody lives, the barrier and not the optimum sets rates
        change *= np.minimum(mesh.edge_skill / (EMPTY * mesh.edge_skill.mean()), 1)
    return float(change.max())


def _least_rise(planner: Planner, utility: Floats) -> Floats:
    upper = planner.mesh.differences.indices[1::2]
    return LEAST_RISE * (np.abs(utility[upper]) + planner.output / 10)


def _forces(state: _State) -> Floats:
    forces = (each.constraints.on_types(each.multiplier) for each in state.interiors)
    return sum(forces, np.zeros(len(state.utility)))


def _shadow_price(planner: Planner, state: _State) -> float:
    """The money value of a unit of welfare: what it costs, less what a binding floor pays."""
    cost = planner.cost(state.utility)
    return max(cost - float(_forces(state).sum()), 1e-3 * cost)


def _step(program: Program, state: _State, barrier: float) -> tuple[_State, float]:
    """The next state, and the fraction of Newton's step that was taken."""
    planner, (utility, net, interiors) = program.planner, state
    mesh, power = planner.mesh, 1 + planner.mesh.edge_epsilon
    least, rise = _least_rise(planner, utility), mesh.differences @ utility
    wanted = mesh.edge_length * net**power / power
    give = np.maximum(wanted, least)
    step = _direction(program, state, barrier, rise - wanted, give)
    change = mesh.differences @ step
    # Utility must go on rising in skill.
    steep = (rise > 10 * least) & (wanted > least)
    fall = -change[steep] / rise[steep]
    length = min(
        0.9 / max(float(fall.max(initial=0)), 0.9),
        planner.safe_length(utility, step),
        *(each.safe_length(utility, step) for each in interiors),
    )
    asked = (rise + change - wanted) / give
    # The linearized equations hold for the slope and for 1/net. Whichever of them rises stays
    # positive, and it is the more cautious of the two.
    factor = (1 + np.maximum(asked, 0)) ** (1 / power) / (1 + np.maximum(-asked, 0) / power)
    interiors = [each.stepped(utility, step, length, barrier) for each in interiors]
    utility = utility + length * step
    # Tied to the slope of utility, an edge that cuts one step short is stiffer in the next.
    most = 2 * planner.net_rates_of(np.maximum(rise + length * change, least))
    moved = np.minimum(net * np.clip(factor, np.where(steep, 0.1, 1e-6), 3), most)
    if planner.quasilinear and not interiors:
        utility = planner.balanced(utility, moved)
    return _State(utility, moved, interiors), length


def _direction(
    program: Program, state: _State, barrier: float, mismatch: Floats, give: Floats
) -> Floats:
    planner, basis, (utility, net, interiors) = program.planner, program.basis, state
    mesh, social, price = planner.mesh, planner.social(utility), _shadow_price(planner, state)
    marginal_income = mesh.edge_skill * mesh.edge_epsilon / (mesh.edge_length * net)
    conductance = marginal_income / ((1 + mesh.edge_epsilon) * give)
    revenue = planner.revenue_gradient(utility, net)
    residual = price * social.gradient + revenue - (conductance * mismatch) @ mesh.differences
    # Without aversion the level of utility is free; the small ridge pins it.
    matrix = planner.curvature(utility, conductance, social, price, 1e-7 / planner.output)
    for each in interiors:
        residual += each.force(utility, barrier)
        matrix += each.stiffness()
    if basis is None:
        solve = solver_for(matrix, direct=bool(interiors))
    else:
        reduced = solver_for(sparse.csr_array(basis.T @ matrix @ basis), direct=True)

        def solve(right: Floats) -> Floats:
            return basis @ reduced(right @ basis)

    step = solve(residual)
    if planner.quasilinear and np.isinf(planner.floor) and not interiors:
        return step  # the price of public funds only shifts utility by a constant
    # The price moves so that the step meets the constraint, to first order.
    shift, slack = solve(social.gradient), planner.slack(utility, net)
    normal = planner.cost(utility) * social.gradient
    if planner.held_welfare is None:
        normal = -revenue
        if interiors or not planner.quasilinear:
            effort = mesh.edge_skill * mesh.edge_epsilon / mesh.edge_length * planner.quasilinear
            slack += float((marginal_income - effort) @ mismatch)
    return step + shift * (slack - normal @ step) / (normal @ shift)
