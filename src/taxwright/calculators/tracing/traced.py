"""A law's budgets for some earners: traced in batches, cached, and traced closer on demand."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from taxwright.calculators import cache
from taxwright.calculators.law import DOUBLE_PRECISION, Law
from taxwright.calculators.tracing.intervals import NOISE_MULTIPLE
from taxwright.calculators.tracing.lines import Trace
from taxwright.calculators.tracing.noise import Noise, noise_of
from taxwright.calculators.tracing.tracer import REACH, Batch, trace
from taxwright.core.arrays import Floats, Indices, Mask
from taxwright.core.budgets import Budgets
from taxwright.core.tasks import map_tasks

# The gap allowed between a budget and the law, as a share of earnings: 1 in 50,000.
TOLERANCE = 2e-5


@dataclass(frozen=True, eq=False)
class TracedBudgets:
    """The budgets of the first earners, or the partners, of the households in `rows`.

    Each is traced around its row of `centers`: observed or potential earnings, then any at which
    it has failed a check, or else zeros. One whose center is zero is right only at zero.
    """

    law: Law
    partner: bool
    rows: Indices
    centers: Floats
    noise: Noise
    trace: Trace
    from_cache: bool

    @cached_property
    def budgets(self) -> Budgets:
        return self.trace.budgets()

    def beside(self, old: "TracedBudgets") -> Budgets:
        """These budgets, with the `old` ones' line at the center wherever noise alone parts them.

        Otherwise someone whom a reform does not touch would respond a little, and win or lose.
        """
        return _with_shared_lines(self, old)

    def noise_at(self, earnings: Floats) -> Floats:
        size = 3 * earnings + np.abs(self.law.static).sum(axis=0)[self.rows]
        return self.noise.rounding + self.noise.precision * size

    @property
    def key(self) -> str | None:
        return _key(self.law, self.partner, self.rows, self.centers, self.noise)

    def tolerance(self, earnings: Floats) -> Floats:
        """The gap allowed at these earnings, one for each earner."""
        scale = np.maximum(self.centers[:, 0], earnings)
        return np.maximum(TOLERANCE * scale, 2 * NOISE_MULTIPLE * self.noise_at(scale))

    def unsure_at(self, earnings: Floats) -> Mask:
        """Who is past the end of the trace, or at a stretch that was left coarse.

        At its ends the budget is right, and yet a better point may lie within it.
        """
        unsure = earnings > np.maximum(REACH * self.centers[:, 0], 2 * self.centers.max(axis=1))
        earner, (low, high, error) = self.trace.doubts[:, 0].astype(int), self.trace.doubts.T[1:]
        allowed, chosen = self.tolerance(earnings)[earner], earnings[earner]
        beside = (low - allowed <= chosen) & (chosen <= high + allowed) & (chosen > 0)
        unsure[earner[beside & (error > allowed)]] = True
        return unsure

    def refined(self, failing: Mask, earnings: Floats) -> "TracedBudgets":
        """The same, with the failing earners traced again, closely around their `earnings`."""
        if not failing.any():
            return self
        centers = np.column_stack([self.centers, np.where(failing, earnings, 0.0)])
        earners = np.flatnonzero(failing)
        passes = (centers[earners] > 0).sum(axis=1)
        whole = self.trace
        for count in np.unique(passes):  # effort goes by an earner's own number of centers
            some = earners[passes == count]
            own = centers[some][centers[some] > 0].reshape(len(some), count)
            batches = [
                _batch(self.law, self.partner, self.rows[some[part]], own[part], self.noise)
                for part in _split(np.arange(len(some)), self.law.batch)
            ]
            label = f"Refining budgets under {self.law.name}"
            whole = whole.replaced(
                some, Trace.joined([*map_tasks(_trace, None, batches, label=label)])
            )
        return replace(self, centers=centers, trace=whole)


def trace_budgets(
    law: Law, rows: Indices, earnings: Floats, *, partner: bool = False
) -> TracedBudgets:
    """Budgets in own earnings, with the other earner's as observed.

    `earnings` are observed or potential, one for each of `rows`. A budget is exact at them and at
    zero. Give zero for someone who does not work and cannot start: nothing is then traced.
    """
    centers, noise = np.array(earnings, dtype=float)[:, None], noise_of(law)
    moving, working = centers[:, 0] > 0, law.observed.of(partner)[rows] > 0
    # Workers are batched apart, so that the cache serves them whether or not others may work.
    parts = [
        part
        for kind in (moving & working, moving & ~working)
        for part in _split(np.flatnonzero(kind), law.batch)
    ]
    keys = [_key(law, partner, rows[part], centers[part], noise) for part in parts]
    traces = {i: Trace(**entry) for i, key in enumerate(keys) if (entry := cache.load(key))}
    missing = [i for i in range(len(parts)) if i not in traces]
    if missing:
        batches = [_batch(law, partner, rows[parts[i]], centers[parts[i]], noise) for i in missing]
        label = f"Tracing {'partners' if partner else 'earners'}' budgets under {law.name}"
        for done, i in zip(map_tasks(_trace, None, batches, label=label), missing, strict=True):
            cache.store(keys[i], asdict(done))
            traces[i] = done
    idle = np.flatnonzero(~moving)
    joined = Trace.joined([*(traces[i] for i in range(len(parts))), _at_zero(law, rows[idle])])
    whole = joined.take(np.argsort(np.concatenate([*parts, idle])))
    return TracedBudgets(law, partner, rows, centers, noise, whole, from_cache=not missing)


def _with_shared_lines(new: TracedBudgets, old: TracedBudgets) -> Budgets:
    center = new.centers[:, 0]
    at, was = new.budgets.index_at(center), old.budgets.index_at(center)
    mine, theirs = new.budgets.pieces[at], old.budgets.pieces[was]
    ends = np.clip([mine["start"], mine["end"]], 0, REACH * center)
    lines, noise = new.trace.lines.copy(), 2 * new.noise_at(ends[1])
    apart = lines[at, 1:] - old.trace.lines[was, 1:]
    same = np.isinf(theirs["start"]) | np.isfinite(mine["start"])  # the point at zero stays exact
    for level, slope in (apart.T[:2], apart.T[2:]):
        same &= np.abs(level + slope * center) <= DOUBLE_PRECISION * (center + np.abs(lines[at, 1]))
        same &= (np.abs(level + slope * ends) <= noise).all(axis=0)
    lines[at[same], 1:] = old.trace.lines[was[same], 1:]
    return replace(new.trace, lines=lines).budgets()


def _trace(_: None, batch: Batch) -> Trace:
    return trace(batch)


def _batch(law: Law, partner: bool, rows: Indices, centers: Floats, noise: Noise) -> Batch:
    return Batch(law.calculation(rows), law.observed.take(rows), partner, centers, noise)


def _split(earners: Indices, most: int) -> list[Indices]:
    ends = np.linspace(0, len(earners), -(-len(earners) // most) + 1).astype(int)
    return [earners[low:high] for low, high in pairwise(ends)]


def _key(law: Law, partner: bool, rows: Indices, centers: Floats, noise: Noise) -> str | None:
    return law.fingerprint and cache.digest(law.fingerprint, partner, rows, centers, noise)


def _at_zero(law: Law, rows: Indices) -> Trace:
    """One line each, through the observed point of those who earn nothing."""
    lines = np.zeros((len(rows), 5))
    lines[:, 1], lines[:, 2], lines[:, 3] = law.static.net_income[rows], 1.0, law.static.tax[rows]
    return Trace(np.ones(len(rows), np.intp), lines, np.empty((0, 4)), np.zeros(len(rows), np.intp))
