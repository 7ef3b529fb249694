"""The choices and budgets of single draws, for the checks and the figure of a budget."""

from typing import Any

from taxwright.core.arrays import Floats, Records
from taxwright.core.compiling import by_record_type, entry_kernel
from taxwright.reform.simulation import constant, linear
from taxwright.reform.simulation.choice import choose, curve_through, on_curve
from taxwright.reform.simulation.linear import lump_sum_to_reach
from taxwright.reform.simulation.outcomes import start
from taxwright.reform.simulation.participation import (
    as_felt,
    fit_baseline,
    lump_sum_for,
    observed_prospect,
    prospect,
    utility_gap,
)
from taxwright.reform.simulation.person import FIRST, at, consumption, floats, piece_at, tax_paid
from taxwright.reform.simulation.tally import Role

# The best point, and the money by which the lump sum to the other law's utility misses it.
PROBE = floats("z", "x", "missed")


def _solve_linear(person: Any, old: Records, new: Records, room: Records, out: Records) -> Any:
    budgets = old[:], new[:]
    chosen = choose(person, old, FIRST, 0.0), choose(person, new, FIRST, 0.0)
    for side in range(2):
        pieces, own, goal = budgets[side], chosen[side], chosen[1 - side]
        lump_sum = lump_sum_to_reach(person, pieces, own.j, goal, budgets[1 - side][goal.j])
        z, x, _ = choose(person, pieces, FIRST, lump_sum)
        out[side].z, out[side].x = own.z, own.x
        out[side].missed = x - on_curve(person, curve_through(person, goal.z, goal.x), z)[0]
    return budgets


def _solve_constant(person: Any, old: Records, new: Records, room: Records, out: Records) -> Any:
    near = piece_at(person, old, person.z0, FIRST)
    fit_baseline(person, old, near)
    felt_old, near = as_felt(person, old, old, near, room[0])
    budgets = felt_old, as_felt(person, old, new, FIRST, room[1])[0]
    prospects = observed_prospect(person, felt_old, near), prospect(person, budgets[1], FIRST, 0.0)
    for side in range(2):
        now, target = prospects[side], prospects[1 - side]
        then = prospect(
            person, budgets[side], FIRST, lump_sum_for(person, budgets[side], now, target)
        )
        out[side].z, out[side].x = now.best.z, now.best.x
        out[side].missed = utility_gap(person, then, target) / then.expected_marginal
    return budgets


_solve = by_record_type({linear.PERSON: _solve_linear, constant.PERSON: _solve_constant})


@entry_kernel
def fill_probes(
    people: Records, role: Role, grid: Floats, room: Records, probes: Records, budgets: Floats,
    curves: Floats,
) -> None:  # fmt: skip
    """Under each law: each person's probe, and their budget and curve at their row of `grid`."""
    for n in range(len(people)):
        person, old = people[n], role.old[role.earners[n].old_first :]
        felt = _solve(person, old, role.new[role.on_new[n, 0] :], room, probes[n])
        for side in range(2):
            pieces, curve = felt[side], curve_through(person, probes[n, side].z, probes[n, side].x)
            for k in range(grid.shape[1]):
                z = grid[n, k]
                piece = at(pieces, piece_at(person, pieces, z, FIRST))
                budgets[n, side, k] = consumption(person, piece, z) + person.saved * (z == 0)
                curves[n, side, k] = on_curve(person, curve, z)[0]


@entry_kernel
def fill_choices(
    people: Records, earners: Records, old: Records, z: Floats, x: Floats, j: Floats, tax: Floats
) -> None:
    """Each person's earnings, consumption, piece and tax under the old law."""
    for n in range(len(people)):
        pieces = old[earners[n].old_first :]
        z[n], x[n], piece = start(people[n], pieces, earners[n].old_near)
        j[n], tax[n] = piece, tax_paid(people[n], at(pieces, piece), z[n])
