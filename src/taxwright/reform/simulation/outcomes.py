"""What a reform does to one draw of one earner, under each form of labor supply."""

import math
from typing import Any, NamedTuple

import numpy as np

from taxwright.core.arrays import Records
from taxwright.core.compiling import by_record_type, inline_kernel, inner_kernel
from taxwright.reform.simulation import constant, linear
from taxwright.reform.simulation.choice import choose
from taxwright.reform.simulation.draws import CONSTANT_EARNER, HOURS, LINEAR_EARNER, Workspace
from taxwright.reform.simulation.linear import lump_sum_to_reach
from taxwright.reform.simulation.participation import (
    as_felt,
    fit_baseline,
    lump_sum_for,
    mix_states,
    observed_prospect,
    prospect,
)
from taxwright.reform.simulation.person import (
    FIRST,
    NOT_WORKING,
    SLUTSKY_LIMIT,
    Choice,
    at,
    consumption,
    floats,
    piece_at,
    place,
    same_point,
    tax_paid,
)

HEADLINE = (
    "hours_old", "hours_new", "revenue_old", "revenue_new",
    "ev", "cv", "net_gain_ev", "net_gain_cv",
)  # fmt: skip
FIELDS = (
    *HEADLINE,
    "hours_change", "revenue_change", "revenue_mechanical", "revenue_behavioural",
    "earnings_old", "earnings_new", "participation_old", "participation_new",
    "marginal_rate_old", "marginal_rate_new", "consumption_old", "consumption_new",
    "loss_probability",
)  # fmt: skip
# Tallied in the same way, but reported only through figures derived from them.
INTERNAL = (
    "income_old", "income_new", "rate_by_income_old", "rate_by_income_new",
    "net_loss", "restricted", "at_slutsky_limit", "capped", "passed_over", "clipped",
)  # fmt: skip
# Tallied only where some household has a partner.
PARTNER = (
    "partner_earnings_old", "partner_earnings_new",
    "partner_participation_old", "partner_participation_new",
    "partner_income_change", "partner_passed_over",
)  # fmt: skip
# Sums over outcomes are quickest in whole vectors of this many, so the record is padded.
VECTOR = 8
_NAMES = (*FIELDS, *INTERNAL, *PARTNER)
OUTCOME = floats(*_NAMES, *(f"unused_{n}" for n in range(-len(_NAMES) % VECTOR)))


# A net loss under this share of income is rounding, as where a lump sum changes hands.
LEAST_NET_LOSS = 1e-9


class Terms(NamedTuple):
    """What one net of an earner's draws share."""

    per_wage: float
    hours_error_sd: float
    clipped: bool  # whether a parameter's draw was
    cap: float  # on |ev|
    mass: float  # of one draw in the transitions, or zero if they are not kept


@inline_kernel
def derive(out: Any, cap: float) -> None:
    """The outcomes that follow from the others."""
    out.capped, out.loss_probability = abs(out.ev) > cap, out.ev < 0
    if abs(out.ev) > cap:
        out.ev = math.copysign(cap, out.ev)
    out.hours_change = out.hours_new - out.hours_old
    out.revenue_change = change = out.revenue_new - out.revenue_old
    out.revenue_behavioural = change - out.revenue_mechanical
    out.net_gain_ev, out.net_gain_cv = out.ev + change, out.cv + change
    scale = out.earnings_old + abs(out.consumption_old) + abs(out.revenue_old)
    out.net_loss = out.net_gain_ev < -LEAST_NET_LOSS * scale


@inline_kernel
def _complete(earner: Any, person: Any, terms: Terms, noise: float, out: Any) -> None:
    """The outcomes that are alike under both forms."""
    other, error = person.other + earner.outside, terms.hours_error_sd * noise
    out.hours_old = out.earnings_old * terms.per_wage + error * out.participation_old
    out.hours_new = out.earnings_new * terms.per_wage + error * out.participation_new
    out.income_old = max(other + out.earnings_old, 0.0)
    out.income_new = max(other + out.earnings_new, 0.0)
    out.rate_by_income_old = out.marginal_rate_old * out.income_old
    out.rate_by_income_new = out.marginal_rate_new * out.income_new
    out.clipped = terms.clipped
    derive(out, terms.cap)


def _compare_linear(
    earner: Any, people: Records, old: Records, new: Records, near: int, room: Workspace,
    terms: Terms, out: Records, moves: Any,
) -> None:  # fmt: skip
    # Three short loops run faster than one long one, as the processor overlaps their draws.
    j0, j1, chosen, errors = earner.old_near, near, room.order, room.noise[HOURS]
    for n in range(len(people)):
        person, each = at(people, n), at(out, n)
        each.earnings_old, each.consumption_old, j0 = choose(person, old, j0, 0.0)
        each.earnings_new, each.consumption_new, j1 = choose(person, new, j1, 0.0)
        chosen[np.uint64(2 * n)], chosen[np.uint64(2 * n + 1)] = j0, j1
    for n in range(len(people)):
        person, each, ev, cv = at(people, n), at(out, n), 0.0, 0.0
        was = Choice(each.earnings_old, each.consumption_old, at(chosen, 2 * n))
        now = Choice(each.earnings_new, each.consumption_new, at(chosen, 2 * n + 1))
        if not same_point(person, was.z, was.x, now.z, now.x):
            ev = lump_sum_to_reach(person, old, was.j, now, at(new, now.j))
            cv = -lump_sum_to_reach(person, new, now.j, was, at(old, was.j))
        each.ev, each.cv = ev, cv
    for n in range(len(people)):
        person, each, j0, j1 = at(people, n), at(out, n), at(chosen, 2 * n), at(chosen, 2 * n + 1)
        z0, z1, other = each.earnings_old, each.earnings_new, person.other
        # Someone who has just passed a threshold has passed it under the new schedule too.
        unmoved = piece_at(person, new, z0, j1)
        unmoved += z0 == at(old, j0).start - other and z0 == at(new, unmoved).end - other
        paid, owed = tax_paid(person, at(old, j0), z0), tax_paid(person, at(new, unmoved), z0)
        revenue = tax_paid(person, at(new, j1), z1)
        before, each.marginal_rate_old = place(person, old, z0, j0)
        after, each.marginal_rate_new = place(person, new, z1, j1)
        each.restricted = earner.responds * (person.least > 0 or person.most < person.top)
        each.revenue_old, each.revenue_new, each.revenue_mechanical = paid, revenue, owed - paid
        each.participation_old, each.participation_new = z0 > 0, z1 > 0
        each.at_slutsky_limit = before == SLUTSKY_LIMIT or after == SLUTSKY_LIMIT
        _complete(earner, person, terms, at(errors, n), each)
        if terms.mass > 0:
            moves[np.uint64(before), np.uint64(after)] += terms.mass


@inner_kernel
def _real_piece(person: Any, pieces: Records, felt: Records, best: Choice, near: int) -> int:
    """The piece of the real budget on which a point of the `felt` one lies."""
    j = piece_at(person, pieces, best.z, near)
    at_threshold = best.z == at(pieces, j).end - person.other
    if not at_threshold:
        return j
    below = consumption(person, at(felt, piece_at(person, felt, best.z, best.j)), best.z)
    return j + (below < best.x and not same_point(person, best.z, below, best.z, best.x))


def _compare_constant(
    earner: Any, people: Records, old: Records, new: Records, near: int, room: Workspace,
    terms: Terms, outcomes: Records, moves: Any,
) -> None:  # fmt: skip
    person, out, i, j = people[0], outcomes[0], earner.old_near, near
    fit_baseline(person, old, i)
    felt_old, felt_i = as_felt(person, old, old, i, room.budgets[0])
    felt_new, felt_j = as_felt(person, old, new, j, room.budgets[1])
    before, after = (
        observed_prospect(person, felt_old, felt_i),
        prospect(person, felt_new, felt_j, 0.0),
    )
    out.ev = lump_sum_for(person, felt_old, before, after)
    out.cv = 0.0 - lump_sum_for(person, felt_new, after, before) if person.rho else out.ev

    z0 = person.z0 * person.works
    j0, unmoved = piece_at(person, old, z0, i), piece_at(person, new, z0, j)
    paid = tax_paid(person, at(old, j0), z0)
    out.revenue_old, out.revenue_mechanical = paid, tax_paid(person, at(new, unmoved), z0) - paid
    out.earnings_old, out.consumption_old = z0, consumption(person, at(old, j0), z0)
    (was, out.marginal_rate_old), out.participation_old = place(person, old, z0, j0), z0 > 0

    z1, chance = after.best.z, after.probability
    j1, idle = _real_piece(person, new, felt_new, after.best, j), piece_at(person, new, 0.0, FIRST)
    work, home = at(new, j1), at(new, idle)
    out.revenue_new = mix_states(chance, tax_paid(person, work, z1), tax_paid(person, home, 0.0))
    out.consumption_new = mix_states(
        chance, consumption(person, work, z1), consumption(person, home, 0.0)
    )
    now, rate = place(person, new, z1, j1)
    out.marginal_rate_new = mix_states(chance, rate, place(person, new, 0.0, idle)[1])
    out.earnings_new, out.participation_new = chance * z1, chance * (z1 > 0)
    out.passed_over = person.passed_over
    _complete(earner, person, terms, 0.0, out)
    if terms.mass > 0:
        moves[was, now] += terms.mass * chance
        moves[was, NOT_WORKING] += terms.mass * (1 - chance)


# (earner, draws, old, new, the new piece of observed earnings, workspace, terms, outcomes,
# transitions): fill in the last two.
compare = by_record_type({LINEAR_EARNER: _compare_linear, CONSTANT_EARNER: _compare_constant})


def _start_linear(person: Any, old: Records, near: int) -> Choice:
    return choose(person, old, near, 0.0)


def _start_constant(person: Any, old: Records, near: int) -> Choice:
    fit_baseline(person, old, near)
    z = person.z0 * person.works
    j = piece_at(person, old, z, near)
    return Choice(z, consumption(person, at(old, j), z), j)


# (person, old, a piece to start from): the person's place on the old budget.
start = by_record_type({linear.PERSON: _start_linear, constant.PERSON: _start_constant})


def _score_linear(
    person: Any, old: Records, new: Records, was: Choice, near: int, room: Records
) -> tuple[float, float, int]:
    now, ev = choose(person, new, near, 0.0), 0.0
    if not same_point(person, was.z, was.x, now.z, now.x):
        ev = lump_sum_to_reach(person, old, was.j, now, at(new, now.j))
    return ev, tax_paid(person, at(new, now.j), now.z), now.j


def _score_constant(
    person: Any, old: Records, new: Records, was: Choice, near: int, room: Records
) -> tuple[float, float, int]:
    j = piece_at(person, new, person.z0, near)
    felt_old, felt_i = as_felt(person, old, old, piece_at(person, old, person.z0, was.j), room[0])
    felt_new, felt_j = as_felt(person, old, new, j, room[1])
    after = prospect(person, felt_new, felt_j, 0.0)
    ev = lump_sum_for(person, felt_old, observed_prospect(person, felt_old, felt_i), after)
    tax = tax_paid(person, at(new, _real_piece(person, new, felt_new, after.best, j)), after.best.z)
    if after.probability < 1:
        home = at(new, piece_at(person, new, 0.0, FIRST))
        tax = mix_states(after.probability, tax, tax_paid(person, home, 0.0))
    return ev, tax, j


# (a person who has been through `start`, old, new, what `start` returned, a piece of `new` to
# start from, room for two budgets): the ev and the new tax alone, and a piece for a neighbor.
score = by_record_type({linear.PERSON: _score_linear, constant.PERSON: _score_constant})
