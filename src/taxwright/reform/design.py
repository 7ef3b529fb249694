"""Many candidate schedules scored on one fixed set of draws, for the choice of the best rates.

The draws, and everyone's choice under the old law, are made once. A candidate then costs one
choice and one equivalent variation a draw.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Indices, Records
from taxwright.core.budgets import PIECE, join_pieces
from taxwright.core.compiling import entry_kernel
from taxwright.core.errors import check_limit
from taxwright.core.schedule import Schedule
from taxwright.core.tasks import map_tasks
from taxwright.core.welfare import Crra
from taxwright.reform.experiment import Baseline
from taxwright.reform.fit import Fit
from taxwright.reform.law import Schedules, schedule_for
from taxwright.reform.simulation import (
    Choice,
    Plan,
    at,
    budget_room,
    draw_all,
    fill_choices,
    piece_at,
    score,
    tax_paid,
)

MAX_HELD_DRAWS = 4_000_000
BYTES_A_DRAW = 300
BATCH_DRAWS, BLOCK_DRAWS, PARTS = 500_000, 2_000, 8


class Outcome(NamedTuple):
    """One candidate's revenue per household, and the ev of each of the scorer's draws."""

    revenue: float
    ev: Floats


class _Held(NamedTuple):
    """One role's draws, with where each one's old budget begins and their choice on it."""

    people: Records
    old: Records
    first: Indices
    z: Floats
    x: Floats
    piece: Floats
    tax: Floats


def with_rates(templates: Schedules, rates: Sequence[float] | Floats, grant: float) -> Schedules:
    """The templates' thresholds and deductions, with these rates and this grant."""
    if isinstance(templates, Mapping):
        return {group: with_rates(each, rates, grant) for group, each in templates.items()}  # type: ignore[misc]
    return Schedule(templates.thresholds, list(rates), templates.deduction, grant)


class Scorer:
    """Scores rates and a grant on the brackets of `templates`, which all have as many brackets."""

    def __init__(self, baseline: Baseline, templates: Schedules) -> None:
        households, self.draws = baseline.households, baseline.draws
        held = len(households) * self.draws * len(baseline.fits)
        fix = "Use fewer draws, or a sample of the households"
        check_limit("household draws", held, MAX_HELD_DRAWS, size=held * BYTES_A_DRAW, fix=fix)
        brackets = [schedule_for(templates, group, "thresholds") for group in households.groups]
        self._starts = np.array([np.add(each.thresholds, each.deduction) for each in brackets])
        # In order of income, neighbours mostly choose alike, which the processor can predict.
        self._order = order = np.lexsort((households.income, households.group_index))
        self.share, rows = households.share, np.repeat(order, self.draws)
        self.draw_share = self.share[rows] / self.draws
        roles = [_hold(*each, order) for each in zip(baseline.fits, baseline.plans, strict=True)]
        observed, paired = baseline.fits[0].observed, households.has_partner[rows]
        # Each earner's result holds the static one, so a couple's is their sum less that.
        self.old_consumption = roles[0].x + paired * (roles[-1].x - observed.net_income[rows])
        taxes = roles[0].tax + paired * (roles[-1].tax - observed.tax[rows])
        self.old_revenue = float(taxes @ self.draw_share)
        static = observed.earnings[rows], observed.tax[rows]
        group = households.group_index[rows]
        self._kept = roles[0], roles[-1], paired, static, group, self.draw_share
        self._most_pieces = max(
            self._starts.shape[1] + 1, *(fit.budgets.most_pieces for fit in baseline.fits)
        )

    def old_welfare(self, welfare: Crra) -> float:
        """Welfare under the old schedule, where equivalent income is consumption."""
        return welfare.equivalent(self.old_consumption, self.draw_share)

    def welfare(self, outcome: Outcome, welfare: Crra) -> float:
        """A candidate's welfare."""
        return welfare.equivalent(self.old_consumption + outcome.ev, self.draw_share)

    def household_ev(self, outcome: Outcome) -> Floats:
        """Each household's mean ev over its draws."""
        means = np.empty(len(self.share))
        means[self._order] = np.einsum("in->i", outcome.ev.reshape(-1, self.draws)) / self.draws
        return means

    def simulate(self, rates: Floats, grants: Floats) -> Iterator[Outcome]:
        """The outcome of each row of `rates` with its grant, in memory for a few at a time."""
        held = len(self.draw_share)
        size = max(1, BATCH_DRAWS // held)
        for first in range(0, len(rates), size):
            new = self._pieces(rates[first : first + size], grants[first : first + size])
            ev, taxes = np.empty((len(new), held)), np.empty((len(new), -(-held // BLOCK_DRAWS)))
            list(map_tasks(self._part, (new, ev, taxes), range(PARTS), local=True))
            yield from map(Outcome, taxes.sum(axis=1).tolist(), ev)

    def _part(self, work: tuple[Records, Floats, Floats], part: int) -> None:
        _simulate_part(self._kept, *work, budget_room(self._most_pieces), part)

    def _pieces(self, rates: Floats, grants: Floats) -> Records:
        """Budgets by candidate and group, made for a whole batch at once."""
        starts, (count, brackets) = self._starts, rates.shape
        pieces = np.empty((count, len(starts), brackets + 1), PIECE)
        pieces["start"][..., 0], pieces["start"][..., 1:] = -np.inf, starts
        pieces["rate"][..., 0], pieces["rate"][..., 1:] = 0.0, rates[:, None]
        pieces["intercept"] = -grants[:, None, None]
        pieces["intercept"][..., 1:] -= np.cumsum(np.diff(pieces["rate"]) * starts, axis=-1)
        pieces["revenue_rate"], pieces["revenue_intercept"] = pieces["rate"], pieces["intercept"]
        join_pieces(pieces.reshape(-1))
        return pieces


def _hold(fit: Fit, plan: Plan, order: Indices) -> _Held:
    people, earners = draw_all(fit.records[order], plan).ravel(), fit.records[order]
    earners, choices = np.repeat(earners, plan.edges[-1]), np.empty((4, len(people)))
    fill_choices(people, earners, fit.budgets.pieces, *choices)
    return _Held(people, fit.budgets.pieces, earners["old_first"].copy(), *choices)


@entry_kernel
def _score_draws(
    held: _Held, rows: range, wanted: Any, group: Indices, new: Records, room: Records,
    share: Floats, ev: Floats,
) -> float:  # fmt: skip
    """Add each wanted draw's ev, and return their revenue."""
    revenue, near = 0.0, 0
    for n in rows:
        if wanted is None or wanted[n]:
            was, old = Choice(held.z[n], held.x[n], int(held.piece[n])), held.old[held.first[n] :]
            gain, tax, near = score(held.people[n], old, new[group[n]], was, near, room)
            ev[n] = gain if wanted is None else ev[n] + gain
            revenue += share[n] * tax
    return revenue


@entry_kernel
def _simulate_part(
    kept: Any, new: Records, ev: Floats, taxes: Floats, room: Records, part: int
) -> None:
    earners, partners, paired, (earnings, old_tax), group, share = kept
    for task in range(part * taxes.size // PARTS, (part + 1) * taxes.size // PARTS):
        block, candidate = divmod(task, len(new))
        rows = range(block * BLOCK_DRAWS, min((block + 1) * BLOCK_DRAWS, len(share)))
        budgets, gains = new[candidate], ev[candidate]
        revenue = _score_draws(earners, rows, None, group, budgets, room, share, gains)
        revenue += _score_draws(partners, rows, paired, group, budgets, room, share, gains)
        for n in rows:
            if paired[n]:
                person, pieces = earners.people[n], budgets[group[n]]
                piece = at(pieces, piece_at(person, pieces, earnings[n], 0))
                static = tax_paid(person, piece, earnings[n])
                gains[n] += static - old_tax[n]
                revenue -= share[n] * static
        taxes[candidate, block] = revenue


def loser_margin(ev: Floats, share: Floats, max_losers: float) -> float:
    """The ev of the first household past the share that may lose: negative if too many do.

    Unlike the share who lose it moves continuously with the policy. Households that the policy
    does not touch are passed over, or it would stick at zero.
    """
    order = np.argsort(ev)
    order = order[(ev[order] != 0) & (share[order] > 0)]
    allowed = np.searchsorted(np.cumsum(share[order]), max_losers + 1e-12, side="right")
    return float(ev[order[allowed]]) if allowed < len(order) else math.inf
