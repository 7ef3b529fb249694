"""The simulation of a chunk of households. Draws are tallied as they are made, and not kept."""

import math
from typing import Any, NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Indices, Records
from taxwright.core.compiling import entry_kernel, inner_kernel
from taxwright.reform.simulation.draws import HOURS, Plan, Workspace, draw_people, workspace
from taxwright.reform.simulation.outcomes import (
    FIELDS,
    INTERNAL,
    OUTCOME,
    PARTNER,
    VECTOR,
    Terms,
    compare,
    derive,
)

# `regime` is the household's matrix of transitions, or −1 for none, and `cap` the most |ev|.
# Tax and net income are at observed earnings.
_NUMBERS = ("share", "cap", "tax_old", "tax_new", "income_old", "income_new")
HOUSEHOLD = np.dtype([*((n, "f8") for n in _NUMBERS), ("regime", "i8"), ("has_partner", "i8")])


class Role(NamedTuple):
    """The first earners or the partners: a record a household, their budgets' pieces and draws.

    The records serve any new law: `on_new` has where each one's new budget begins, and the piece
    of their observed earnings on it.
    """

    earners: Records
    on_new: Indices
    old: Records
    new: Records
    plan: Plan

    def take(self, rows: Any) -> "Role":
        return self._replace(earners=self.earners[rows], on_new=self.on_new[rows])


class Job(NamedTuple):
    """What every chunk needs. `roles` is the first earners, then any partners."""

    households: Records
    roles: tuple[Role, ...]
    most_pieces: int
    transitions: tuple[int, int, int]  # regimes, by old positions, by new positions

    @property
    def plan(self) -> Plan:
        return self.roles[0].plan

    @property
    def names(self) -> tuple[str, ...]:
        """The outcomes that are tallied."""
        return FIELDS + INTERNAL + PARTNER * (len(self.roles) > 1)


class Tally(NamedTuple):
    """A chunk's results. The first three have a row a household and a column an outcome."""

    mean: Floats
    variance: Floats  # across draws
    error_variance: Floats  # of the mean, from the spread of the replicates
    replicates: Floats  # each replicate's means, summed with the households' shares
    transitions: Floats  # by regime, old position and new position


@entry_kernel
def _compare_net(
    role: Role, i: int, replicate: int, first: int, room: Workspace, cap: float, mass: float,
    out: Records, moves: Any,
) -> int:  # fmt: skip
    """Fill in the outcomes of one net of an earner's draws, and return their number."""
    earner = role.earners[i]
    count, clipped = draw_people(earner, role.plan, replicate, first, room)
    old, new = role.old[earner.old_first :], role.new[role.on_new[i, 0] :]
    terms = Terms(1 / earner.wage, role.plan.scales[HOURS], clipped, cap, mass)
    compare(earner, room.people[:count], old, new, role.on_new[i, 1], room, terms, out, moves)
    return count


@inner_kernel
def _add_partner(household: Any, out: Records, partners: Records) -> None:
    """Each earner's result holds the static one, so the household's is their sum less that."""
    gain = household.income_new - household.income_old
    for n in range(len(partners)):
        each, partner = out[n], partners[n]
        each.ev, each.cv = each.ev + (partner.ev - gain), each.cv + (partner.cv - gain)
        each.revenue_old += partner.revenue_old - household.tax_old
        each.revenue_new += partner.revenue_new - household.tax_new
        each.revenue_mechanical += partner.revenue_mechanical - (
            household.tax_new - household.tax_old
        )
        each.consumption_old += partner.consumption_old - household.income_old
        each.consumption_new += partner.consumption_new - household.income_new
        each.hours_old += partner.hours_old
        each.hours_new += partner.hours_new
        each.earnings_old += partner.earnings_old
        each.earnings_new += partner.earnings_new
        each.partner_earnings_old = partner.earnings_old
        each.partner_earnings_new = partner.earnings_new
        each.partner_participation_old = partner.participation_old
        each.partner_participation_new = partner.participation_new
        each.partner_income_change = partner.consumption_new - partner.consumption_old - gain
        each.partner_passed_over = partner.passed_over
        each.clipped = max(each.clipped, partner.clipped)
        derive(each, household.cap)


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
    households: Records, earners: Role, partners: Role, room: Workspace, out: Records, values: Any,
    sums: Any, tally: Tally,
) -> None:  # fmt: skip
    """`out` has a row of outcomes for each role, and `values` is its first row as a matrix.

    Moments are taken about each household's first draw.
    """
    edges, origin, part, total = earners.plan.edges, sums[0], sums[1], sums[2]
    draws, replicates, width = edges[-1], len(edges) - 1, len(origin)
    means, pooled = tally.mean, tally.replicates
    for i in range(len(households)):
        household, within, between = households[i], tally.variance[i], tally.error_variance[i]
        moves = tally.transitions[max(household.regime, 0)]
        mass = household.share / draws * (household.regime >= 0)
        cap = math.inf if household.has_partner else household.cap
        for r in range(replicates):
            for first in range(edges[r], edges[r + 1], len(room.people)):
                count = _compare_net(earners, i, r, first, room, cap, mass, out[0], moves)
                if household.has_partner:
                    _compare_net(partners, i, r, first, room, cap, 0.0, out[1], moves)
                    _add_partner(household, out[0], out[1, :count])
                for k in range(width if first == 0 else 0):
                    origin[k], total[k] = values[0, k], 0.0
                if draws > 1:
                    _add_moments(values, count, origin, part, within)
            per_draw, share = 1 / (edges[r + 1] - edges[r]), household.share
            for k in range(width):
                pooled[r, k] += share * (origin[k] + part[k] * per_draw)
            for k in range(width if draws > 1 else 0):
                between[k] += part[k] * part[k] * per_draw
                total[k] += part[k]
                part[k] = 0.0
        for k in range(width):
            means[i, k] = origin[k] + total[k] / draws
        for k in range(width if draws > 1 else 0):
            centring = total[k] * total[k] / draws
            within[k] = max(within[k] - centring, 0.0) / draws
            between[k] = max(between[k] - centring, 0.0) / (draws * max(replicates - 1, 1))
        for n in range(len(values) if household.has_partner else 0):
            for k in range(len(FIELDS) + len(INTERNAL), width):
                values[n, k] = 0.0


def simulate_chunk(job: Job, rows: slice) -> Tally:
    """Simulate the households in `rows`. Their results do not depend on the other rows."""
    households, width = job.households[rows], len(job.names) + -len(job.names) % VECTOR
    roles = [role.take(rows) for role in job.roles]
    room = workspace(roles[0].earners, job.plan, job.most_pieces)
    out = np.zeros((2, len(room.people)), OUTCOME)
    values = out[0].view(float).reshape(out.shape[1], -1)
    mean, variance, error_variance = np.zeros((3, len(households), width))
    replicates = np.zeros((len(job.plan.shocks), width))
    tally = Tally(mean, variance, error_variance, replicates, np.zeros(job.transitions))
    _simulate(households, roles[0], roles[-1], room, out, values, np.zeros((3, width)), tally)
    named = (each[:, : len(job.names)] for each in (mean, variance, error_variance, replicates))
    return Tally._make((*named, tally.transitions))
