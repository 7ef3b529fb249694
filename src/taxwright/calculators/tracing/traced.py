"""A law's budgets for some earners: traced in batches, cached, and traced closer on demand."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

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
        return _Part(self.partner, self.rows, self.centers).key(self.law, self.noise)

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


class _Part(NamedTuple):
    """Some of one role's earners, which are traced together and cached as one entry."""

    partner: bool
    rows: Indices
    centers: Floats

    def key(self, law: Law, noise: Noise) -> str | None:
        return law.fingerprint and cache.digest(law.fingerprint, *self, noise)


def trace_budgets(law: Law, rows: Indices, *earnings: Floats) -> list[TracedBudgets]:
    """Budgets in own earnings, with the other earner's as observed.

    `earnings` are the first earners' and then any partners', observed or potential, for each of
    `rows`. A budget is exact at them and at zero. Give zero for someone who does not work and
    cannot start: nothing is then traced.
    """
    noise, places, parts = noise_of(law), [], []
    for partner, own in zip((False, True), earnings, strict=False):
        working = law.observed.of(partner)[rows] > 0
        # Workers are kept apart, so that the cache serves them whether or not others may work.
        kinds = (np.flatnonzero((own > 0) & kind) for kind in (working, ~working))
        places.append([some for kind in kinds for some in _split(kind, law.batch)])
        parts += [_Part(partner, rows[some], own[some, None]) for some in places[-1]]
    keys = [part.key(law, noise) for part in parts]
    traces = {i: Trace(**entry) for i, key in enumerate(keys) if (entry := cache.load(key))}
    missing = [i for i in range(len(parts)) if i not in traces]
    fresh = _traces(law, noise, [parts[i] for i in missing], f"Tracing budgets under {law.name}")
    for done, i in zip(fresh, missing, strict=True):
        cache.store(keys[i], asdict(done))
        traces[i] = done

    found, in_order = [], (traces.pop(i) for i in range(len(parts)))
    for partner, own, split in zip((False, True), earnings, places, strict=False):
        idle = np.flatnonzero(own <= 0)
        joined = Trace.joined([*islice(in_order, len(split)), _at_zero(law, rows[idle])])
        whole = joined.take(np.argsort(np.concatenate([*split, idle])))
        found.append(TracedBudgets(law, partner, rows, own[:, None], noise, whole, not missing))
    return found


def refined(traced: Sequence[TracedBudgets], around: Sequence[Floats]) -> list[TracedBudgets]:
    """The budgets, traced again closely around each earner's earnings, where those are not zero."""
    found = list(traced)
    for law in dict.fromkeys(each.law for each in traced):
        owners, parts = [], []
        for n in (n for n, each in enumerate(traced) if each.law is law):
            each = found[n] = replace(traced[n], centers=np.c_[traced[n].centers, around[n]])
            for some in _split(np.flatnonzero(around[n]), law.batch):
                owners.append((n, some))
                parts.append(_Part(each.partner, each.rows[some], each.centers[some]))
        fresh = _traces(law, each.noise, parts, f"Refining budgets under {law.name}")
        for done, (n, some) in zip(fresh, owners, strict=True):
            found[n] = replace(found[n], trace=found[n].trace.replaced(some, done))
    return found


def _traces(law: Law, noise: Noise, parts: Sequence[_Part], label: str) -> Iterator[Trace]:
    """A trace for each part. Small parts share a batch, since every call has a fixed cost."""
    groups: list[list[_Part]] = []
    for part in parts:
        if not groups or sum(len(each.rows) for each in (*groups[-1], part)) > law.batch:
            groups.append([])
        groups[-1].append(part)
    batches = [_batch(law, noise, group) for group in groups]
    done = map_tasks(_trace, None, batches, label=label) if batches else ()
    for whole, group in zip(done, groups, strict=True):
        for low, high in pairwise(np.cumsum([0, *(len(part.rows) for part in group)])):
            yield whole.take(np.arange(low, high))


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


def _batch(law: Law, noise: Noise, parts: Sequence[_Part]) -> Batch:
    rows = np.concatenate([part.rows for part in parts])
    partner = np.concatenate([np.full(len(part.rows), part.partner) for part in parts])
    centers = np.concatenate([part.centers for part in parts])
    return Batch(law.calculation(rows), law.observed.take(rows), partner, centers, noise)


def _split(earners: Indices, most: int) -> list[Indices]:
    ends = np.linspace(0, len(earners), -(-len(earners) // most) + 1).astype(int)
    return [earners[low:high] for low, high in pairwise(ends)]


def _at_zero(law: Law, rows: Indices) -> Trace:
    """One line each, through the observed point of those who earn nothing."""
    lines = np.zeros((len(rows), 5))
    lines[:, 1], lines[:, 2], lines[:, 3] = law.static.net_income[rows], 1.0, law.static.tax[rows]
    return Trace(np.ones(len(rows), np.intp), lines, np.empty((0, 4)), np.zeros(len(rows), np.intp))
