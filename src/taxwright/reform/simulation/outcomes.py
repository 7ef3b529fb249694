"""What a reform does to one draw of one earner, under each form of labor supply.

An earner's record holds `old_near` and `new_near`, the pieces of their observed earnings.
"""

from typing import Any

from taxwright.core.arrays import Records
from taxwright.core.compiling import by_record_type, entry_kernel, inline_kernel
from taxwright.reform.simulation import constant, linear
from taxwright.reform.simulation.choice import choose
from taxwright.reform.simulation.linear import lump_sum_to_reach
from taxwright.reform.simulation.participation import (
    as_felt,
    fit_baseline,
    lump_sum_for,
    observed_prospect,
    prospect,
)
from taxwright.reform.simulation.person import (
    NOT_WORKING,
    SLUTSKY_LIMIT,
    Choice,
    at,
    consumption,
    floats,
    next_rate,
    piece_at,
    position,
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
OUTCOME = floats(*FIELDS, *INTERNAL, *PARTNER)


def _compare_linear(
    person: Any, old: Records, new: Records, i: int, j: int, room: Records, out: Any
) -> tuple[int, int, int, int]:
    z0, x0, j0 = choose(person, old, i, 0.0)
    z1, x1, j1 = choose(person, new, j, 0.0)
    out.ev = out.cv = 0.0
    if not same_point(person, z0, x0, z1, x1):
        out.ev = lump_sum_to_reach(person, old, z1, x1, j0)
        out.cv = -lump_sum_to_reach(person, new, z0, x0, j1)
    # Someone who has just passed a threshold has passed it under the new schedule too.
    unmoved = piece_at(person, new, z0, j1)
    unmoved += z0 == at(old, j0).start - person.other and z0 == at(new, unmoved).end - person.other
    paid = tax_paid(person, at(old, j0), z0)
    out.revenue_old, out.revenue_new = paid, tax_paid(person, at(new, j1), z1)
    out.revenue_mechanical = tax_paid(person, at(new, unmoved), z0) - paid
    out.earnings_old, out.earnings_new, out.consumption_old, out.consumption_new = z0, z1, x0, x1
    out.marginal_rate_old = next_rate(person, old, z0, j0)
    out.marginal_rate_new = next_rate(person, new, z1, j1)
    before, after = position(person, old, z0, j0), position(person, new, z1, j1)
    out.participation_old, out.participation_new = before != NOT_WORKING, after != NOT_WORKING
    out.at_slutsky_limit = before == SLUTSKY_LIMIT or after == SLUTSKY_LIMIT
    out.restricted = person.least > 0 or person.most < person.top
    return j0, j1, before, after


@entry_kernel
def _real_piece(person: Any, pieces: Records, felt: Records, best: Choice, near: int) -> int:
    """The piece of the real budget on which a point of the `felt` one lies."""
    j = piece_at(person, pieces, best.z, near)
    at_threshold = best.z == at(pieces, j).end - person.other
    if not at_threshold:
        return j
    below = consumption(person, at(felt, piece_at(person, felt, best.z, best.j)), best.z)
    return j + (below < best.x and not same_point(person, best.z, below, best.z, best.x))


def _compare_constant(
    person: Any, old: Records, new: Records, i: int, j: int, room: Records, out: Any
) -> tuple[int, int, int, int]:
    fit_baseline(person, old, i)
    felt_old, felt_i = as_felt(person, old, old, i, room[0])
    felt_new, felt_j = as_felt(person, old, new, j, room[1])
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
    out.marginal_rate_old, out.participation_old = next_rate(person, old, z0, j0), z0 > 0

    z1, chance = after.best.z, after.probability
    j1, idle = _real_piece(person, new, felt_new, after.best, j), piece_at(person, new, 0.0, 0)
    work, home = at(new, j1), at(new, idle)
    out.revenue_new = _mix(chance, tax_paid(person, work, z1), tax_paid(person, home, 0.0))
    out.consumption_new = _mix(
        chance, consumption(person, work, z1), consumption(person, home, 0.0)
    )
    out.marginal_rate_new = _mix(
        chance, next_rate(person, new, z1, j1), next_rate(person, new, 0.0, idle)
    )
    out.earnings_new, out.participation_new = chance * z1, chance * (z1 > 0)
    out.passed_over = person.passed_over
    return i, j, position(person, old, z0, j0), position(person, new, z1, j1)


@inline_kernel
def _mix(chance: float, at_work: float, at_home: float) -> float:
    return chance * at_work + (1 - chance) * at_home


# (person, old, new, a piece of each to start from, room for two budgets, out): fill in the
# outcomes that depend on the form. Returns the pieces to start the next draw from, the old
# position, and the new position if at work.
compare = by_record_type({linear.PERSON: _compare_linear, constant.PERSON: _compare_constant})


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
    z, x, j = choose(person, new, near, 0.0)
    unchanged = same_point(person, was.z, was.x, z, x)
    ev = 0.0 if unchanged else lump_sum_to_reach(person, old, z, x, was.j)
    return ev, tax_paid(person, at(new, j), z), j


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
        home = at(new, piece_at(person, new, 0.0, 0))
        tax = _mix(after.probability, tax, tax_paid(person, home, 0.0))
    return ev, tax, j


# (a person who has been through `start`, old, new, what `start` returned, a piece of `new` to
# start from, room for two budgets): the ev and the new tax alone, and a piece for a neighbor.
score = by_record_type({linear.PERSON: _score_linear, constant.PERSON: _score_constant})
