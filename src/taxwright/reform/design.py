"""Many candidate schedules scored on one fixed set of draws, for the choice of the best rates.

The draws, and everyone's choice under the old schedule, are made once. A candidate then costs one
choice and one equivalent variation a draw.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba import prange

from taxwright.compiled import kernel
from taxwright.errors import check_limit
from taxwright.reform.budget import PIECE, Records, Schedules
from taxwright.reform.choice import choose, lump_sum_to_reach, same_point
from taxwright.reform.draws import draw_all
from taxwright.reform.evaluation import make_job, regimes_of
from taxwright.reform.fit import fit_supply
from taxwright.reform.households import Households
from taxwright.reform.kernels import loop
from taxwright.reform.supply import Supply
from taxwright.schedule import Schedule
from taxwright.weighted import Floats, equally_distributed

MAX_HELD_DRAWS = 5_000_000
BYTES_A_DRAW = 160
BATCH_DRAWS, BLOCK_DRAWS = 500_000, 2_000


@dataclass(frozen=True)
class Welfare:
    """The equally distributed equivalent, with the weight of an income capped at that of `floor`.

    Utility has constant `inequality_aversion` above the floor, and follows its tangent below it.
    """

    inequality_aversion: float
    floor: float

    def of(self, incomes: Floats, shares: Floats) -> Floats:
        """The welfare of each row of incomes; `shares` sum to one."""
        aversion, floor, power = self.inequality_aversion, self.floor, 1 - self.inequality_aversion
        if aversion == 0:
            return incomes @ shares
        raised = np.maximum(incomes, floor)
        level, short = equally_distributed(raised, shares, aversion), (raised - incomes) @ shares
        logs = np.log(level / floor)
        on_tangent = floor * (1 + (np.expm1(power * logs) / power if power else logs)) - short
        loss = np.where(on_tangent > floor, short / level * np.exp(aversion * logs), 0.0)
        on_curve = level * np.exp(np.log1p(-power * loss) / power if power else -loss)
        return np.where(on_tangent > floor, on_curve, on_tangent)


class Outcomes(NamedTuple):
    """A row a candidate. `ev` has a column a household, its mean over its draws."""

    welfare: Floats
    revenue: Floats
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
        self.share, self._regime, self._old = job.share, job.regime, job.old
        self.draw_share = np.repeat(job.share / self.draws, self.draws)
        self._people = draw_all(job.households, job.plan)
        brackets = [each.new for each in regimes_of(households, old, templates)[0]]
        self._starts = np.array([np.add(each.thresholds, each.deduction) for each in brackets])
        self._chosen = np.empty((*self._people.shape, 2))
        taxes = np.empty(len(households))
        _choose_old(self._people, self._regime, self._old, self._chosen, taxes)
        self.old_consumption = self._chosen[..., 1].reshape(1, -1)
        self.old_revenue = float(taxes @ self.share)

    def old_welfare(self, welfare: Welfare) -> float:
        """Welfare under the old schedule, where equivalent income is consumption."""
        return float(welfare.of(self.old_consumption, self.draw_share)[0])

    def simulate(self, rates: Floats, grants: Floats) -> tuple[Floats, Floats, Floats]:
        """A row a candidate: each draw's equivalent income, and each household's tax and ev."""
        count, (households, draws) = len(rates), self._people.shape
        incomes = np.empty((count, households, draws))
        taxes, ev = np.empty((2, count, households))
        new, block = self._pieces(rates, grants), math.ceil(BLOCK_DRAWS / draws)
        _score(self._people, self._regime, self._old, self._chosen, new, block, incomes, taxes, ev)
        return incomes.reshape(count, -1), taxes, ev

    def score(self, rates: Floats, grants: Floats, welfare: Welfare) -> Outcomes:
        """Welfare, revenue and ev of each row of `rates` with its grant."""
        size, parts = max(1, BATCH_DRAWS // self._people.size), []
        for first in range(0, len(rates), size):
            incomes, taxes, ev = self.simulate(rates[first:][:size], grants[first:][:size])
            parts.append((welfare.of(incomes, self.draw_share), taxes @ self.share, ev))
        return Outcomes(*map(np.concatenate, zip(*parts, strict=True)))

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


@loop
def _choose_old(people: Records, regime: Any, old: Records, chosen: Any, taxes: Any) -> None:
    for i in range(len(people)):
        pieces, tax = old[regime[i]], 0.0
        for n in range(people.shape[1]):
            z, x, j = choose(people[i, n], pieces)
            chosen[i, n, 0], chosen[i, n, 1] = z, x
            tax += pieces[j].intercept + pieces[j].rate * (people[i, n].other + z)
        taxes[i] = tax / people.shape[1]


@loop
def _score_household(
    people: Records, old: Records, chosen: Any, new: Records, incomes: Any
) -> tuple[float, float]:
    tax = gain = 0.0
    for n in range(len(people)):
        person, ev = people[n], 0.0
        z, x, j = choose(person, new)
        if not same_point(person, chosen[n, 0], chosen[n, 1], z, x):
            ev = lump_sum_to_reach(person, old, z, x)
        incomes[n] = chosen[n, 1] + ev
        tax += new[j].intercept + new[j].rate * (person.other + z)
        gain += ev
    return tax / len(people), gain / len(people)


@kernel(parallel=True)
def _score(
    people: Records,
    regime: Any,
    old: Records,
    chosen: Any,
    new: Records,
    block: int,
    incomes: Any,
    taxes: Any,
    ev: Any,
) -> None:
    blocks = (len(people) + block - 1) // block
    for task in prange(len(new) * blocks):
        c, first = np.int64(task) // blocks, np.int64(task) % blocks * block
        for i in range(first, min(first + block, len(people))):
            taxes[c, i], ev[c, i] = _score_household(
                people[i], old[regime[i]], chosen[i], new[c, regime[i]], incomes[c, i]
            )


def loser_margin(ev: Floats, share: Floats, max_losers: float) -> float:
    """The ev of the first household past the share that may lose: negative if too many do.

    Unlike the share who lose it moves continuously with the policy. Households that the policy
    does not touch are passed over, or it would stick at zero.
    """
    order = np.argsort(ev)
    order = order[(ev[order] != 0) & (share[order] > 0)]
    allowed = np.searchsorted(np.cumsum(share[order]), max_losers + 1e-12, side="right")
    return float(ev[order[allowed]]) if allowed < len(order) else math.inf
