"""The polish for a model whose welfare and revenue have kinks and jumps.

From each start it solves locally on differences of shrinking width. Then it polls the neighbors of
the best points, each moved back to the revenue, with a shrinking step. A point replaces another
only if the model scores it better, so the result is never worse than a feasible start.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import elementwise

from taxwright.core.arrays import Floats
from taxwright.core.tasks import track
from taxwright.search.nonsmooth.secants import (
    REVENUE,
    SLACK,
    WELFARE,
    Aim,
    Secants,
    misses,
    tangents,
)
from taxwright.search.problem import Problem
from taxwright.search.sampling import sequence_points

# Widths and steps are shares of the box.
WIDTHS = (2e-2, 2e-3, 1e-4)
POLL_STEPS = (0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4)
# The step of the last poll, which is the check, and the distance at which two starts differ.
CHECK_STEP, APART = 2e-3, 0.05
SLSQP_STEPS, TRACE_STEPS, POLLS_A_STEP, CHECK_POLLS = 30, 8, 6, 12
# Relative gains: one that is worth another cycle, and one that a miss of the revenue could explain.
CYCLES, WORTH_A_CYCLE, NEGLIGIBLE = 4, 2e-5, 1e-8


class NonsmoothOptimum(NamedTuple):
    """The best policy found. It may miss the revenue or a slack, if none found met them.

    `residual` is the relative gain that a last poll of its neighbours still brought.
    """

    policy: Floats
    welfare: float
    revenue: float
    slack: Floats
    residual: float = 0.0


class _Rank(NamedTuple):
    """Orders points, the best first. `loss` is the objective with its sign turned."""

    revenue_miss: float
    shortfall: float
    loss: float


class _Point(NamedTuple):
    rank: _Rank
    units: Floats
    outcome: Floats


class NonsmoothSolver:
    """`tolerance` is the distance from a wanted revenue that counts as meeting it."""

    def __init__(self, problem: Problem, tolerance: float) -> None:
        self._model, self._tolerance = Secants(problem), tolerance
        self._random = np.random.default_rng(0)

    def extreme_revenue(self, sign: float, starts: Floats, thorough: bool) -> NonsmoothOptimum:
        """The policy that raises most (`sign` 1) or least (−1). `thorough` adds the polls."""
        aim = Aim(REVENUE, sign)
        points = self._scored(self._model.allowed(self._model.units(starts)), aim)
        best = _best([self._local_solve(point, aim, WIDTHS[:2]) for point in _apart(points, 2)])
        return self._found(self._poll(best, aim, POLL_STEPS) if thorough else best)

    def at_revenue(
        self,
        revenue: float,
        ends: tuple[NonsmoothOptimum, NonsmoothOptimum],
        seeds: Floats,
        samples: int,
        starts: int,
    ) -> NonsmoothOptimum:
        """The most welfare at `revenue`, which lies between those of the two `ends`.

        `seeds` and `samples` points of the box are moved to that revenue, and the best `starts`
        of them that lie apart are polished.
        """
        model, aim = self._model, Aim(revenue=revenue, tolerance=self._tolerance)
        scattered = sequence_points("weyl", samples, seeds.shape[1])
        # The box is stretched and clipped so that its faces, where optima often lie, get points.
        units = model.allowed(np.vstack([model.units(seeds), 1.2 * scattered - 0.1]))
        points = self._scored(self._towards_ends(units, revenue, ends), aim)
        nearly = [
            point for point in points if point.rank.revenue_miss == 0 and point.rank.shortfall > 0
        ]
        chosen = _apart(points, starts) + _apart(nearly, 1)
        solved = [
            self._local_solve(p, aim, WIDTHS[:1])
            for p in track(chosen, "Solving from each start", len(chosen))
        ]
        rivals = _apart(solved + points, max(1, starts // 2))
        polished = (self._polish(point, aim) for point in rivals)
        best = _best(list(track(polished, "Polishing", len(rivals))))
        for _ in range(CHECK_POLLS):
            before, best = best, self._poll(best, aim, [CHECK_STEP], polls=1)
            if best is before:
                break
        gain = abs(best.rank.loss - before.rank.loss) / (abs(best.rank.loss) or 1.0)
        return self._found(best, gain)

    def trace(self, revenues: Sequence[float] | Floats, start: Floats) -> list[NonsmoothOptimum]:
        """Quick optima along even `revenues`, each from the last. Those that miss are left out."""
        found: list[NonsmoothOptimum] = []
        units = self._model.units(start)
        for revenue in track(revenues, "Tracing the frontier", len(revenues)):
            aim = Aim(revenue=float(revenue), tolerance=100 * self._tolerance)
            guess = units
            if len(found) > 1:
                guess = 2 * units - self._model.units(found[-2].policy)
            point = self._scored(self._model.allowed(guess[None]), aim)[0]
            point = self._local_solve(point, aim, WIDTHS[:1], TRACE_STEPS)
            if point.rank[:2] == (0, 0):
                found.append(self._found(point))
                units = point.units
        return found

    def _found(self, point: _Point, residual: float = 0.0) -> NonsmoothOptimum:
        welfare, revenue = float(point.outcome[WELFARE]), float(point.outcome[REVENUE])
        policy = self._model.policy(point.units)
        return NonsmoothOptimum(policy, welfare, revenue, point.outcome[SLACK], residual)

    def _scored(self, units: Floats, aim: Aim, outcomes: Floats | None = None) -> list[_Point]:
        outcomes = self._model.outcomes(units) if outcomes is None else outcomes
        ranks = np.column_stack([misses(outcomes, aim), -aim.sign * outcomes[:, aim.column]])
        return list(map(_Point, map(_Rank._make, ranks.tolist()), units, outcomes))

    def _towards_ends(
        self, units: Floats, revenue: float, ends: tuple[NonsmoothOptimum, NonsmoothOptimum]
    ) -> Floats:
        """Each point moved to `revenue` on the line to the end that lies beyond that revenue."""
        gaps = self._model.outcomes(units)[:, REVENUE] - revenue
        end = (gaps < 0).astype(int)
        lines = self._model.units(np.array([each.policy for each in ends]))[end] - units
        known = {0.0: gaps, 1.0: np.array([each.revenue for each in ends])[end] - revenue}

        def gap(along: Floats, numbers: Floats) -> Floats:
            rows = numbers.astype(int)
            for at, values in known.items():
                if (along == at).all():
                    return values[rows]
            moved = self._model.allowed(units[rows] + along[:, None] * lines[rows])
            return self._model.outcomes(moved)[:, REVENUE] - revenue

        tolerances = {"fatol": self._tolerance / 2, "xatol": 1e-9}
        rows = np.arange(len(units), dtype=float)
        root = elementwise.find_root(
            gap, (0.0, 1.0), args=(rows,), tolerances=tolerances, maxiter=12
        )
        return self._model.allowed(units + np.nan_to_num(root.x, nan=1.0)[:, None] * lines)

    def _restored(self, units: Floats, gradients: Floats, aim: Aim) -> list[_Point]:
        units, outcomes = self._model.restore(units, gradients, aim)
        return self._scored(units, aim, outcomes)

    def _local_solve(
        self, point: _Point, aim: Aim, widths: Sequence[float], steps: int = SLSQP_STEPS
    ) -> _Point:
        units = point.units
        for width in widths:
            units, gradients = self._model.local_solve(units, aim, width, steps)
            point = _best([point, *self._restored(units[None], gradients, aim)])
        return point

    def _polish(self, point: _Point, aim: Aim) -> _Point:
        """Polls that gain much have found a ridge that SLSQP missed, so it runs again."""
        for cycle in range(CYCLES):
            solved = self._local_solve(point, aim, WIDTHS if cycle else WIDTHS[1:])
            point = self._poll(solved, aim, POLL_STEPS)
            if abs(point.rank.loss - solved.rank.loss) <= WORTH_A_CYCLE * abs(point.rank.loss):
                break
        return point

    def _poll(
        self, point: _Point, aim: Aim, steps: Sequence[float], polls: int = POLLS_A_STEP
    ) -> _Point:
        for step in steps:
            gradients = self._model.gradients(point.units, step)
            for _ in range(polls):
                along = tangents(point.units, point.outcome, gradients, aim)
                turn = np.linalg.qr(self._random.standard_normal((len(along), len(along))))[0]
                moves = step * np.vstack([np.eye(len(point.units)), turn @ along])
                tried = self._model.allowed(point.units + np.vstack([moves, -moves]))
                tried = tried[np.abs(tried - point.units).max(axis=1) > step / 100]
                best = _best(
                    [point, *(self._restored(tried, gradients, aim) if len(tried) else ())]
                )
                if best is point:
                    break
                point = best
        return point


def _best(points: Sequence[_Point]) -> _Point:
    """The best point; the first, unless another beats it by more than the error in revenue."""
    first, best = points[0], min(points, key=lambda point: point.rank)
    tied = best.rank[:2] == first.rank[:2]
    return (
        first
        if tied and first.rank.loss - best.rank.loss <= NEGLIGIBLE * abs(best.rank.loss)
        else best
    )


def _apart(points: Sequence[_Point], count: int) -> list[_Point]:
    """The best `count` points, passing over any that is near a better one."""
    chosen: list[_Point] = []
    for point in sorted(points, key=lambda point: point.rank):
        if all(np.abs(point.units - other.units).max() > APART for other in chosen):
            chosen.append(point)
        if len(chosen) == count:
            break
    return chosen
