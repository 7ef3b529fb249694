"""Many candidate schedules scored on one fixed set of draws, for the choice of the best rates.

The draws, and everyone's choice under the old schedule, are made once. A candidate then costs one
choice and one equivalent variation a draw.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Records
from taxwright.core.compiling import entry_kernel
from taxwright.core.errors import check_limit
from taxwright.core.schedule import Schedule
from taxwright.core.tasks import map_tasks
from taxwright.core.welfare import Crra
from taxwright.reform.budget import PIECE, Schedules
from taxwright.reform.choice import choose, lump_sum_to_reach, same_point, tax_paid
from taxwright.reform.draws import draw_all
from taxwright.reform.evaluation import make_job, regimes_of
from taxwright.reform.fit import fit_supply
from taxwright.reform.households import Households
from taxwright.reform.supply import Supply

MAX_HELD_DRAWS = 4_000_000
BYTES_A_DRAW = 250
BATCH_DRAWS, BLOCK_DRAWS, PARTS = 500_000, 2_000, 8


class Outcome(NamedTuple):
    """One candidate's revenue per household, and the ev of each of the scorer's draws."""

    revenue: float
    ev: Floats


def with_rates(templates: Schedules, rates: Sequence[float] | Floats, grant: float) -> Schedules:
    """The templates' thresholds and deductions, with these rates and this grant."""
    if isinstance(templates, Mapping):
        return {group: with_rates(each, rates, grant) for group, each in templates.items()}  # type: ignore[misc]
    return Schedule(templates.thresholds, list(rates), templates.deduction, grant)


class Scorer:
    """Scores rates and a grant on the brackets of `templates`, which all have as many brackets."""

    def __init__(
        self,
        households: Households,
        old: Schedules,
        templates: Schedules,
        supply: Supply,
        *,
        draws: int,
        seed: int,
    ) -> None:
        fit = fit_supply(households, old, supply)
        job = make_job(households, old, templates, supply, fit, draws=draws, seed=seed)
        self.draws = int(job.plan.edges[-1])
        held = len(households) * self.draws
        fix = "Use fewer draws, or a sample of the households"
        check_limit("household draws", held, MAX_HELD_DRAWS, size=held * BYTES_A_DRAW, fix=fix)
        self.share, self._old = job.share, job.old
        brackets = [each.new for each in regimes_of(households, old, templates)[0]]
        self._starts = np.array([np.add(each.thresholds, each.deduction) for each in brackets])
        # In order of income, neighbours mostly choose alike, which the processor can predict.
        order = np.lexsort((households.income, job.regime))
        self._people = draw_all(job.households[order], job.plan).ravel()
        self._order, self._regime = order, np.repeat(job.regime[order], self.draws)
        self.draw_share = np.repeat(job.share[order] / self.draws, self.draws)
        self._old_earnings, self.old_consumption, taxes = np.empty((3, held))
        _choose_old(
            self._people, self._regime, job.old, self._old_earnings, self.old_consumption, taxes
        )
        self.old_revenue = float(taxes @ self.draw_share)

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
        size, held = max(1, BATCH_DRAWS // len(self._people)), len(self._people)
        kept = (
            self._people,
            self._regime,
            self._old_earnings,
            self.old_consumption,
            self.draw_share,
        )
        for first in range(0, len(rates), size):
            new = self._pieces(rates[first : first + size], grants[first : first + size])
            ev, taxes = np.empty((len(new), held)), np.empty((len(new), -(-held // BLOCK_DRAWS)))
            work = kept, self._old, new, ev, taxes
            list(map_tasks(_simulate_part, work, range(PARTS), local=True))
            yield from map(Outcome, taxes.sum(axis=1).tolist(), ev)

    def _pieces(self, rates: Floats, grants: Floats) -> Records:
        """The pieces of `budget.py`, by candidate and regime, made for a whole batch at once."""
        starts, (count, brackets) = self._starts, rates.shape
        pieces = np.empty((count, len(starts), brackets + 1), PIECE)
        pieces["start"][..., 0], pieces["start"][..., 1:] = -np.inf, starts
        pieces["end"][..., -1], pieces["end"][..., :-1] = np.inf, starts
        pieces["rate"][..., 0], pieces["rate"][..., 1:] = 0.0, rates[:, None]
        steps = np.diff(pieces["rate"])
        pieces["intercept"] = -grants[:, None, None]
        pieces["intercept"][..., 1:] -= np.cumsum(steps * starts, axis=-1)
        pieces["run_last"][..., -1] = brackets
        falls = np.where(steps < 0, np.arange(brackets), brackets)[..., ::-1]
        pieces["run_last"][..., :-1] = np.minimum.accumulate(falls, axis=-1)[..., ::-1]
        return pieces


@entry_kernel
def _choose_old(
    people: Records, regime: Any, old: Records, earnings: Any, consumption: Any, taxes: Any
) -> None:
    for n in range(len(people)):
        pieces = old[regime[n]]
        earnings[n], consumption[n], j = choose(people[n], pieces)
        taxes[n] = tax_paid(people[n], pieces[j], earnings[n])


@entry_kernel
def _simulate_block(kept: Any, block: Any, old: Records, new: Records, ev: Any) -> float:
    people, regime, old_earnings, old_consumption, share = kept
    revenue = 0.0
    for n in range(block * BLOCK_DRAWS, min((block + 1) * BLOCK_DRAWS, len(people))):
        person, pieces = people[n], new[regime[n]]
        z, x, j = choose(person, pieces)
        unchanged = same_point(person, old_earnings[n], old_consumption[n], z, x)
        ev[n] = 0.0 if unchanged else lump_sum_to_reach(person, old[regime[n]], z, x)
        revenue += share[n] * tax_paid(person, pieces[j], z)
    return revenue


@entry_kernel
def _simulate_part(work: Any, part: int) -> None:
    kept, old, new, ev, taxes = work
    for task in range(part * taxes.size // PARTS, (part + 1) * taxes.size // PARTS):
        block, candidate = divmod(np.int64(task), len(new))
        taxes[candidate, block] = _simulate_block(kept, block, old, new[candidate], ev[candidate])


def loser_margin(ev: Floats, share: Floats, max_losers: float) -> float:
    """The ev of the first household past the share that may lose: negative if too many do.

    Unlike the share who lose it moves continuously with the policy. Households that the policy
    does not touch are passed over, or it would stick at zero.
    """
    order = np.argsort(ev)
    order = order[(ev[order] != 0) & (share[order] > 0)]
    allowed = np.searchsorted(np.cumsum(share[order]), max_losers + 1e-12, side="right")
    return float(ev[order[allowed]]) if allowed < len(order) else math.inf
