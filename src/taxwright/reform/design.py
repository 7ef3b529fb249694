"""Many candidate schedules scored on one fixed set of draws, for the choice of the best brackets.

The draws, and everyone's choice under the old law, are made once. A candidate then costs one
choice and one equivalent variation for each draw of each earner.
"""

from typing import Any, NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Indices, Records
from taxwright.core.budgets import PIECE, join_pieces
from taxwright.core.compiling import entry_kernel
from taxwright.core.errors import check_limit
from taxwright.core.tasks import map_tasks, thread_count
from taxwright.core.welfare import Crra
from taxwright.reform.experiment import Baseline
from taxwright.reform.fit import Fit
from taxwright.reform.simulation import (
    ROUNDING,
    Choice,
    Plan,
    budget_room,
    draw_all,
    fill_choices,
    score,
)
from taxwright.reform.surtax import lay_over

MAX_HELD_DRAWS = 4_000_000
BYTES_A_DRAW = 300
# Revenue is summed by blocks of draws, so it is the same however those are shared among threads.
BLOCK_DRAWS = 1000
# Candidates are scored together up to this many draws, and a thread is not worth starting for less.
THREAD_DRAWS = 5000


class Candidates(NamedTuple):
    """A row a candidate. `starts` are the brackets' lower ends in gross income, by group."""

    rates: Floats
    grants: Floats
    starts: Floats


class Scored(NamedTuple):
    """A row a candidate. `ev` has each household's mean over its draws, in the scorer's `order`."""

    welfare: Floats
    revenue: Floats
    ev: Floats


class _Earners(NamedTuple):
    """One role's draws: where each one's old budget begins, and their choice on it."""

    people: Records
    old: Records
    first: Indices
    outside: Floats
    z: Floats
    x: Floats
    piece: Floats
    tax: Floats


class _Households(NamedTuple):
    """For each draw, as observed. `replaced` is the part of the old `tax` that a candidate ends."""

    group: Indices
    share: Floats
    paired: Any
    income: Floats
    tax: Floats
    replaced: Floats


class Scorer:
    """Scores schedules that replace the baseline's law, or that are laid `on_top` of it.

    Revenue is per household. Welfare is over persons, on income divided by the root of size.
    """

    def __init__(self, baseline: Baseline, on_top: bool = False) -> None:
        households, self.draws, self._on_top = baseline.households, baseline.draws, on_top
        held = len(households) * self.draws * len(baseline.fits)
        fix = "Use fewer draws, or a sample of the households"
        check_limit("household draws", held, MAX_HELD_DRAWS, size=held * BYTES_A_DRAW, fix=fix)
        # In order of income, neighbors mostly choose alike, which the processor can predict.
        self.order = order = np.lexsort((households.income, households.group_index))
        self.share, rows = households.share[order], np.repeat(order, self.draws)
        roles = [_hold(*each, order) for each in zip(baseline.fits, baseline.plans, strict=True)]
        observed, paired = baseline.fits[0].observed, households.has_partner[rows]
        share, tax = households.share[rows] / self.draws, observed.tax[rows]
        self._earners, self._partners = roles[0], roles[-1] if paired.any() else None
        income, group = households.income[rows], households.group_index[rows]
        self._households = _Households(group, share, paired, income, tax, tax * (not on_top))
        self._most_pieces = max(fit.budgets.most_pieces for fit in baseline.fits)
        # Each earner's result holds the static one, so a couple's is their sum less that.
        self._old_income = roles[0].x + paired * (roles[-1].x - observed.net_income[rows])
        self.old_revenue = float((roles[0].tax + paired * (roles[-1].tax - tax)) @ share)
        self.mean_income = float(np.abs(self._old_income) @ share)
        persons = share * households.size[rows]
        self._per_adult = households.size[rows] ** -0.5 if households.has_size else None
        self.person_share = persons / persons.sum()

    def __len__(self) -> int:
        """The draws of households."""
        return len(self.person_share)

    def incomes(self, candidates: Candidates | None = None) -> Floats:
        """Each draw's equivalised equivalent income: under the old law, or a row a candidate."""
        ev = 0.0 if candidates is None else self._simulate(self._pieces(candidates))[1]
        return self._equivalised(ev)

    def old_welfare(self, welfare: Crra) -> float:
        return welfare.equivalent(self.incomes(), self.person_share)

    def score(self, candidates: Candidates, welfare: Crra, with_ev: bool = True) -> Scored:
        """Threads share the candidates, or the draws of a single one. Neither changes a digit."""
        pieces, size = self._pieces(candidates), max(1, THREAD_DRAWS // len(self))

        def batch(_: None, first: int) -> Scored:
            revenue, ev = self._simulate(pieces[first : first + size])
            levels = welfare.equivalents(self._equivalised(ev), self.person_share)
            draws = ev.reshape(len(ev), -1, self.draws)[:, : None if with_ev else 0]
            return Scored(levels, revenue, np.einsum("cin->ci", draws) / self.draws)

        batches = map_tasks(batch, None, range(0, len(pieces), size), local=True)
        return Scored(*map(np.concatenate, zip(*batches, strict=True)))

    def _equivalised(self, ev: Floats | float) -> Floats:
        income = self._old_income + ev
        return income if self._per_adult is None else income * self._per_adult

    def _simulate(self, new: Records) -> tuple[Floats, Floats]:
        """Each candidate's revenue, and its ev for each draw."""
        blocks, longest = -(-len(self) // BLOCK_DRAWS), self._most_pieces + new.shape[-1]
        ev, taxes = np.empty((len(new), len(self))), np.empty((len(new), blocks))
        parts = max(1, min(thread_count(), len(self) // THREAD_DRAWS))

        def part(_: None, first: int) -> None:
            summed = np.empty(longest + 1, PIECE) if self._on_top else None
            people = self._households, self._earners, self._partners
            _simulate_blocks(*people, new, summed, budget_room(longest), first, parts, ev, taxes)

        list(map_tasks(part, None, range(parts), local=True))
        return taxes.sum(axis=1), ev

    def _pieces(self, candidates: Candidates) -> Records:
        """Budgets by candidate and group."""
        rates, grants, starts = candidates
        pieces = np.empty((*starts.shape[:2], rates.shape[1] + 1), PIECE)
        pieces["start"][..., 0], pieces["start"][..., 1:] = -np.inf, starts
        pieces["rate"][..., 0], pieces["rate"][..., 1:] = 0.0, rates[:, None]
        pieces["intercept"] = -grants[:, None, None]
        pieces["intercept"][..., 1:] -= np.cumsum(np.diff(pieces["rate"]) * starts, axis=-1)
        pieces["revenue_rate"], pieces["revenue_intercept"] = pieces["rate"], pieces["intercept"]
        join_pieces(pieces.reshape(-1))
        return pieces


def _hold(fit: Fit, plan: Plan, order: Indices) -> _Earners:
    people, earners = draw_all(fit.records[order], plan).ravel(), fit.records[order]
    earners, choices = np.repeat(earners, plan.edges[-1]), np.empty((4, len(people)))
    fill_choices(people, earners, fit.budgets.pieces, *choices)
    first, outside = earners["old_first"].copy(), earners["outside"].copy()
    return _Earners(people, fit.budgets.pieces, first, outside, *choices)


@entry_kernel
def _score_draws(
    households: _Households, earners: _Earners, are_partners: bool, rows: range, new: Records,
    summed: Any, room: Records, ev: Floats,
) -> float:  # fmt: skip
    """Add the earners' ev, and return their revenue. With `summed`, `new` is a surtax."""
    revenue, near = 0.0, 0
    for n in rows:
        if are_partners and not households.paired[n]:
            continue
        person, budget = earners.people[n], new[households.group[n]]
        old = earners.old[earners.first[n] :]
        if summed is not None:
            count = lay_over(old, person.other, budget, earners.outside[n], summed)
            budget, near = summed[:count], min(near, count - 1)
        was = Choice(earners.z[n], earners.x[n], int(earners.piece[n]))
        gain, tax, near = score(person, old, budget, was, near, room)
        ev[n] = ev[n] + gain if are_partners else gain
        revenue += households.share[n] * tax
    return revenue


@entry_kernel
def _take_off_static(households: _Households, rows: range, new: Records, ev: Floats) -> float:
    """Both earners' results hold the static one. Take it off once, and return its revenue."""
    revenue = 0.0
    for n in rows:
        if households.paired[n]:
            pieces, income, j = new[households.group[n]], households.income[n], 0
            while pieces[j].end < income:
                j += 1
            change = pieces[j].intercept + pieces[j].rate * income - households.replaced[n]
            size = abs(income) + abs(households.tax[n])
            ev[n] = 0.0 if abs(ev[n] + change) <= ROUNDING * size else ev[n] + change
            revenue += households.share[n] * (households.tax[n] + change)
    return revenue


@entry_kernel
def _simulate_blocks(
    households: _Households, earners: _Earners, partners: Any, new: Records, summed: Any,
    room: Records, first: int, stride: int, ev: Floats, taxes: Floats,
) -> None:  # fmt: skip
    for block in range(first, taxes.shape[1], stride):
        rows = range(block * BLOCK_DRAWS, min((block + 1) * BLOCK_DRAWS, ev.shape[1]))
        for k in range(len(new)):
            # Not a literal, which would compile the callee twice.
            second = block < 0
            tax = _score_draws(households, earners, second, rows, new[k], summed, room, ev[k])
            if partners is not None:
                tax += _score_draws(
                    households, partners, not second, rows, new[k], summed, room, ev[k]
                )
                tax -= _take_off_static(households, rows, new[k], ev[k])
            taxes[k, block] = tax
