"""The simulation of a chunk of households. Draws are tallied as they are made, and not kept."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from taxwright.core.arrays import Floats, Records
from taxwright.core.compiling import entry_kernel, inline_kernel
from taxwright.reform.budget import NOT_WORKING, SLUTSKY_LIMIT
from taxwright.reform.choice import (
    at,
    choose,
    lump_sum_to_reach,
    piece_at,
    position,
    same_point,
    tax_paid,
)
from taxwright.reform.draws import HOURS, Plan, Workspace, draw_people, workspace

HEADLINE = (
    "hours_old", "hours_new", "revenue_old", "revenue_new",
    "ev", "cv", "net_gain_ev", "net_gain_cv",
)  # fmt: skip
FIELDS = (
    *HEADLINE,
    "hours_change", "revenue_change", "revenue_mechanical", "revenue_behavioural",
    "earnings_old", "earnings_new", "participation_old", "participation_new",
    "marginal_rate_old", "marginal_rate_new", "consumption_old", "loss_probability",
)  # fmt: skip
# Tallied in the same way, but reported only through figures derived from them.
INTERNAL = (
    "income_old", "income_new", "rate_by_income_old", "rate_by_income_new",
    "net_loss", "restricted", "at_slutsky_limit", "capped",
)  # fmt: skip
OUTCOME = np.dtype([(name, "f8") for name in FIELDS + INTERNAL])
WIDTH = len(FIELDS + INTERNAL)


class Job(NamedTuple):
    """What every chunk needs. `regime` is each household's row of `old` and `new`."""

    households: Records
    share: Floats
    regime: NDArray[np.intp]
    old: Records
    new: Records
    plan: Plan
    cap_ev: bool


class Tally(NamedTuple):
    """A chunk's results. The first three have a row a household and a column an outcome."""

    mean: Floats
    variance: Floats  # across draws
    error_variance: Floats  # of the mean, from the spread of the replicates
    replicates: Floats  # each replicate's means, summed with the households' shares
    transitions: Floats  # by regime, old position and new position


@inline_kernel
def _next_rate(person: Any, pieces: Records, z: float, j: int) -> float:
    return pieces[j + (z >= at(pieces, j).end - person.other)].rate


@inline_kernel
def _compare(person: Any, old: Records, new: Records, cap: float, out: Any) -> tuple[int, int]:
    """Fill in one draw's outcomes, apart from hours, and return its two positions."""
    z0, x0, j0 = choose(person, old)
    z1, x1, j1 = choose(person, new)
    ev = cv = 0.0
    if not same_point(person, z0, x0, z1, x1):
        ev = lump_sum_to_reach(person, old, z1, x1)
        cv = -lump_sum_to_reach(person, new, z0, x0)
    out.capped, out.loss_probability = abs(ev) > cap, ev < 0
    out.ev, out.cv = min(max(ev, -cap), cap), cv

    # Someone who has just passed a threshold has passed it under the new schedule too.
    unmoved = piece_at(person, new, z0)
    unmoved += z0 == at(old, j0).start - person.other and z0 == at(new, unmoved).end - person.other
    paid, owed = tax_paid(person, at(old, j0), z0), tax_paid(person, at(new, unmoved), z0)
    out.revenue_old, out.revenue_new = paid, tax_paid(person, at(new, j1), z1)
    out.revenue_change = out.revenue_new - paid
    out.revenue_mechanical, out.revenue_behavioural = owed - paid, out.revenue_new - owed
    out.net_gain_ev, out.net_gain_cv = out.ev + out.revenue_change, cv + out.revenue_change
    out.net_loss = out.net_gain_ev < -1e-9 * (z0 + abs(x0) + abs(paid))

    out.earnings_old, out.earnings_new, out.consumption_old = z0, z1, x0
    out.marginal_rate_old = _next_rate(person, old, z0, j0)
    out.marginal_rate_new = _next_rate(person, new, z1, j1)
    out.income_old, out.income_new = max(person.other + z0, 0.0), max(person.other + z1, 0.0)
    out.rate_by_income_old = out.marginal_rate_old * out.income_old
    out.rate_by_income_new = out.marginal_rate_new * out.income_new
    before, after = position(person, old, z0, j0), position(person, new, z1, j1)
    out.participation_old, out.participation_new = before != NOT_WORKING, after != NOT_WORKING
    out.at_slutsky_limit = before == SLUTSKY_LIMIT or after == SLUTSKY_LIMIT
    return before, after


@entry_kernel
def _compare_net(job: Job, i: int, people: Records, noise: Any, out: Records, moves: Any) -> None:
    household, regime = job.households[i], job.regime[i]
    old, new, per_wage = job.old[regime], job.new[regime], 1 / household.wage
    cap = max(household.other + household.earnings, 0.0) if job.cap_ev else math.inf
    mass, error_sd = job.share[i] / job.plan.edges[-1], job.plan.scales[HOURS]
    for n in range(len(people)):
        person, outcome = people[n], out[n]
        before, after = _compare(person, old, new, cap, outcome)
        moves[np.uint64(regime), np.uint64(before), np.uint64(after)] += mass
        error = error_sd * noise[HOURS, n]
        outcome.hours_old = outcome.earnings_old * per_wage + error * outcome.participation_old
        outcome.hours_new = outcome.earnings_new * per_wage + error * outcome.participation_new
        outcome.hours_change = outcome.hours_new - outcome.hours_old
        outcome.restricted = household.responds * (person.least > 0 or person.most < person.top)


@entry_kernel
def _add_moments(values: Any, count: int, origin: Any, total: Any, squares: Any) -> None:
    # Four draws at a time spare most of the loads and stores of the running sums.
    for n in range(0, count - 3, 4):
        for k in range(len(origin)):
            a, b = values[n, k] - origin[k], values[n + 1, k] - origin[k]
            c, d = values[n + 2, k] - origin[k], values[n + 3, k] - origin[k]
            total[k] += (a + b) + (c + d)
            squares[k] += (a * a + b * b) + (c * c + d * d)
    for n in range(count - count % 4, count):
        for k in range(len(origin)):
            a = values[n, k] - origin[k]
            total[k] += a
            squares[k] += a * a


@entry_kernel
def _simulate(
    job: Job, room: Workspace, out: Records, values: Any, sums: Any, tally: Tally
) -> None:
    """`values` is `out` seen as a matrix. Moments are taken about each household's first draw."""
    edges, origin, part, total = job.plan.edges, sums[0], sums[1], sums[2]
    draws, replicates = edges[-1], len(edges) - 1
    for i in range(len(job.households)):
        within, between = tally.variance[i], tally.error_variance[i]
        for r in range(replicates):
            for first in range(edges[r], edges[r + 1], len(out)):
                count = draw_people(job.households[i], job.plan, r, first, room)
                _compare_net(job, i, room.people[:count], room.noise, out, tally.transitions)
                if first == 0:
                    for k in range(WIDTH):
                        origin[k], total[k] = values[0, k], 0.0
                _add_moments(values, count, origin, part, within)
            per_draw = 1 / (edges[r + 1] - edges[r])
            for k in range(WIDTH):
                tally.replicates[r, k] += job.share[i] * (origin[k] + part[k] * per_draw)
                between[k] += part[k] * part[k] * per_draw
                total[k] += part[k]
                part[k] = 0.0
        for k in range(WIDTH):
            centring = total[k] * total[k] / draws
            tally.mean[i, k] = origin[k] + total[k] / draws
            within[k] = max(within[k] - centring, 0.0) / draws
            between[k] = max(between[k] - centring, 0.0) / (draws * max(replicates - 1, 1))


def simulate_chunk(job: Job, rows: slice) -> Tally:
    """Simulate the households in `rows`. Their results do not depend on the other rows."""
    job = job._replace(
        households=job.households[rows], share=job.share[rows], regime=job.regime[rows]
    )
    room = workspace(job.plan)
    values = np.zeros((len(room.people), WIDTH))
    mean, variance, error_variance = np.zeros((3, len(job.households), WIDTH))
    replicates = np.zeros((len(job.plan.shocks), WIDTH))
    tally = Tally(mean, variance, error_variance, replicates, np.zeros(transition_shape(job)))
    _simulate(job, room, values.view(OUTCOME)[:, 0], values, np.zeros((3, WIDTH)), tally)
    return tally


def transition_shape(job: Job) -> tuple[int, int, int]:
    """Regimes, by positions on the old schedule, by positions on the new."""
    return len(job.old), 2 * job.old.shape[1] + 2, 2 * job.new.shape[1] + 2
