"""Straight lines through the points evaluated, with their kinks and jumps in place."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from taxwright.calculators.tracing.intervals import INTERVAL, STEEP, describe
from taxwright.calculators.tracing.noise import Noise
from taxwright.core.arrays import Floats, Indices, Records
from taxwright.core.budgets import Budgets
from taxwright.core.compiling import inner_kernel, kernel


@dataclass(frozen=True, eq=False)
class Trace:
    """Some earners' budgets, as the tracer leaves them and the cache keeps them.

    Earner n has `counts[n]` rows of `lines`: a start, then the intercept and slope of net income
    and of tax. A row of `doubts` is a stretch that was left coarse: the earner, its two ends and
    the likely error. `evaluations` counts the law's evaluations for each earner.
    """

    counts: Indices
    lines: Floats
    doubts: Floats
    evaluations: Indices

    @classmethod
    def joined(cls, parts: "list[Trace]") -> "Trace":
        offsets = np.cumsum([0, *(len(part.counts) for part in parts)])
        doubts = [np.add(p.doubts, [at, 0, 0, 0]) for p, at in zip(parts, offsets, strict=False)]
        return cls(
            np.concatenate([part.counts for part in parts]),
            np.concatenate([part.lines for part in parts]),
            np.concatenate(doubts),
            np.concatenate([part.evaluations for part in parts]),
        )

    def take(self, earners: Indices) -> "Trace":
        """The budgets of some earners, none of them twice."""
        counts, first = self.counts[earners], (np.cumsum(self.counts) - self.counts)[earners]
        rows = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        place = np.full(len(self.counts), -1)
        place[earners] = np.arange(len(earners))
        doubts = np.column_stack([place[self.doubts[:, 0].astype(int)], self.doubts[:, 1:]])
        return Trace(counts, self.lines[rows], doubts[doubts[:, 0] >= 0], self.evaluations[earners])

    def replaced(self, earners: Indices, other: "Trace") -> "Trace":
        """The same, with `other`'s budgets for these earners."""
        order = np.arange(len(self.counts))
        order[earners] = len(order) + np.arange(len(earners))
        return Trace.joined([self, other]).take(order)

    def budgets(self) -> Budgets:
        return Budgets.from_lines(self.counts, *self.lines.T)


def fit(points: Floats, counts: Indices, centers: Floats, noise: Noise) -> Trace:
    pieces = np.zeros(len(counts), np.intp)
    lines, doubts = _fit(points, counts, centers, noise, pieces)
    return Trace(pieces, lines.copy(), doubts.copy(), counts)


@kernel()
def _fit(
    points: Floats, counts: Indices, centers: Floats, noise: Noise, pieces: Indices
) -> tuple[Floats, Floats]:
    intervals, corners = np.empty(points.shape[1], INTERVAL), np.empty((points.shape[1], 3))
    lines, doubts = np.empty((counts.sum(), 5)), np.empty((counts.sum(), 4))
    line = doubt = 0
    for n in range(len(counts)):
        own = points[n, : counts[n]]
        describe(own, centers[n], noise, intervals)
        used = _find_corners(own, intervals, centers[n, 0], corners)
        used = _drop_straight_corners(corners[:used], intervals[0].noise)
        _pass_through_observed(own, centers[n, 0], corners[:used])
        pieces[n] = _write_lines(corners[:used], lines[line:])
        line += pieces[n]
        for i in range(len(own) - 1):
            if intervals[i].error > intervals[i].accuracy:
                doubts[doubt, 0], doubts[doubt, 3] = n, intervals[i].error
                doubts[doubt, 1], doubts[doubt, 2] = own[i, 0], own[i + 1, 0]
                doubt += 1
    return lines[:line], doubts[:doubt]


@inner_kernel
def _put(corners: Floats, k: int, point: Floats, along: Any, earnings: float) -> None:
    """Set a corner to where an interval's line through `point` reaches `earnings`."""
    step = earnings - point[0]
    corners[k, 0] = earnings
    corners[k, 1] = point[1] + along.net_slope * step
    corners[k, 2] = point[2] + along.tax_slope * step


@inner_kernel
def _find_corners(points: Floats, intervals: Records, observed: float, corners: Floats) -> int:
    """The corners of the budget's outline, and their number. A jump has two at one earnings."""
    count = len(points) - 1
    _put(corners, 0, points[0], intervals[0], 0.0)
    i, k = 0, 1
    while i < count:
        here, low, high = intervals[i], points[i, 0], points[intervals[i].last, 0]
        left, right = intervals[max(i - 1, 0)], intervals[min(i + 1, count - 1)]
        end = points[here.last]
        if here.kink >= 0 and left.confirmed and right.confirmed:
            _put(corners, k - 1, points[i], left, low + here.kink * here.width)
            k -= 1
        elif here.jump and i + 1 == count:
            k -= 1
        # People choose the better side of a jump, so it goes where that side was evaluated.
        # The observed point must stay on its own side.
        elif here.jump and here.net_slope > 0 and high != observed and abs(left.net_slope) < STEEP:
            _put(corners, k - 1, points[i], left, high)
            _put(corners, k, end, here, high)
        elif here.jump and abs(right.net_slope) < STEEP:
            _put(corners, k, end, right, low)
        else:
            _put(corners, k, end, here, high)
        i, k = here.last, k + 1
    return k


@inner_kernel
def _drop_straight_corners(corners: Floats, noise: float) -> int:
    """Noise can break one line into several. Close them up, and return the corners left."""
    kept = 1
    for k in range(1, len(corners)):
        bent = k + 1 == len(corners)
        if not bent:
            before, here, after = corners[kept - 1], corners[k], corners[k + 1]
            share = (here[0] - before[0]) / (after[0] - before[0])
            bent = not 0 < share < 1
            for column in (1, 2):
                chord = (1 - share) * before[column] + share * after[column]
                bent |= abs(here[column] - chord) > noise
        if bent:
            for column in range(3):
                corners[kept, column] = corners[k, column]
            kept += 1
    return kept


@inner_kernel
def _pass_through_observed(points: Floats, observed: float, corners: Floats) -> None:
    """Move its piece onto the observed point, where a corner would be a false kink."""
    i = k = 0
    while points[i, 0] < observed:
        i += 1
    while corners[k + 1, 0] < observed:
        k += 1
    share = (observed - corners[k, 0]) / (corners[k + 1, 0] - corners[k, 0])
    for column in (1, 2):
        gap = points[i, column] - (1 - share) * corners[k, column] - share * corners[k + 1, column]
        if k == 0:  # the point at zero is exact too
            corners[1, column] += gap / share
        else:
            corners[k, column] += gap
            corners[k + 1, column] += gap


@inner_kernel
def _write_lines(corners: Floats, lines: Floats) -> int:
    count = 0
    for k in range(len(corners) - 1):
        start, width = corners[k, 0], corners[k + 1, 0] - corners[k, 0]
        if width > 0 or k == 0:
            # Where the budget jumps at zero, the first line holds there alone.
            along = k if width > 0 else 1
            lines[count, 0] = start
            for column in (1, 2):
                rise = corners[along + 1, column] - corners[along, column]
                slope = rise / (corners[along + 1, 0] - corners[along, 0])
                lines[count, 2 * column - 1] = corners[k, column] - slope * start
                lines[count, 2 * column] = slope
            count += 1
    return count
