"""The search on a model whose welfare and revenue have kinks and jumps, from several starts.

Each local solve is a task that depends on its start alone, so a cluster changes no digit.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.optimize import elementwise

from taxwright.core.arrays import Floats
from taxwright.core.tasks import map_tasks
from taxwright.search.nonsmooth.local import LocalSearch
from taxwright.search.nonsmooth.quadratic import WIDE, Quadratic, fit
from taxwright.search.nonsmooth.subproblem import Subproblem
from taxwright.search.nonsmooth.unit_box import (
    REVENUE,
    WELFARE,
    Aim,
    Point,
    UnitBox,
)
from taxwright.search.problem import Problem
from taxwright.search.sampling import sequence_points

T = TypeVar("T")

# Widths and steps are shares of the box. The narrowest is a hundredth of a point of a rate.
WIDTHS = (WIDE, 5e-3, 2e-4)
THOROUGH_POLLS, QUICK_POLLS = (0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4), (0.03,)
# The step of the last poll, which is the check, and the distance at which two starts differ.
CHECK_STEP, APART = 2e-3, 0.05
SOLVE_STEPS, TRACE_STEPS, CHECK_POLLS, CYCLES = 15, 4, 12, 4
# With a quota, each start's first step is the best from this many more on the quadratic model.
QUOTA_STARTS = 7
# Enough to cover a line or a plane of neighbors more finely than a few hundred households jump.
SCATTERED_NEIGHBORS = 200
# Relative gains that are worth another cycle of a quick polish, and any other poll or cycle. Both
# are far under what the findings show.
WORTH_A_CYCLE, WORTH_A_POLL = 1e-5, 1e-6
# A point of the frontier is plotted and not enacted, so it may miss its revenue by more.
TRACE_TOLERANCE = 100
# The slacks are taken to end the frontier once they fail at this many revenues running.
MISSES_IN_A_ROW = 2


class NonsmoothOptimum(NamedTuple):
    """The best policy found. It is not `feasible` if none found met the revenue and the slacks.

    `residual` is the relative gain that a last poll of its neighbors still brought.
    """

    policy: Floats
    welfare: float
    revenue: float
    feasible: bool = True
    residual: float = 0.0


class Multistart(NamedTuple):
    """How many `samples` of the box are scored, and how many of the best are `starts`.

    A `thorough` search polishes half of those and polls at every distance, as a model with few
    households needs, since its jumps are large.
    """

    samples: int
    starts: int
    thorough: bool


class NonsmoothSolver:
    """`tolerance` is the distance from a wanted revenue that counts as meeting it."""

    def __init__(self, problem: Problem, tolerance: float, effort: Multistart) -> None:
        self._box, self._tolerance, self._effort = UnitBox(problem), tolerance, effort

    def extreme_revenue(self, sign: float, seeds: Floats, exact: bool) -> NonsmoothOptimum:
        """The policy that raises most (`sign` 1) or least (−1). `exact` adds the whole polish."""
        aim, thorough = Aim(REVENUE, sign), exact or self._effort.thorough
        points = self._box.points(self._sample(seeds, self._effort.samples * thorough), aim)
        searches = [self._solve((aim, point)) for point in _apart(points, 1 + thorough)]
        search = min(searches, key=lambda each: each.point.rank)
        if exact:
            return self._found(self._polish((aim, search.point, search.model), THOROUGH_POLLS)[0])
        search.solve(WIDTHS[1], SOLVE_STEPS * (sign > 0))
        return self._found(search.point)

    def at_revenue(
        self, revenue: float, ends: Sequence[NonsmoothOptimum], seeds: Floats, sample: bool = True
    ) -> NonsmoothOptimum:
        """The most welfare at `revenue`, which lies between those of the two `ends`.

        `seeds` and any `sample` of the box are moved to that revenue, and the best that lie apart
        are the starts.
        """
        aim, effort = Aim(revenue=revenue, tolerance=self._tolerance), self._effort
        points = self._towards_ends(self._sample(seeds, effort.samples * sample), aim, ends)
        nearly = [point for point in points if not point.feasible and not point.rank.revenue_miss]
        starts = _apart(points, effort.starts)
        starts += [p for p in _apart(nearly, 1) if not any(p is start for start in starts)]
        solved = self._each(NonsmoothSolver._solved, [(aim, p) for p in starts], "Solving locally")
        models = {id(point): model for point, model in solved}
        count = max(1, effort.starts // 2) if effort.thorough else 1
        rivals = [(aim, p, models[id(p)]) for p in _apart([point for point, _ in solved], count)]
        polished = self._each(NonsmoothSolver._polish, rivals, "Polishing")
        return self._found(*min(polished, key=lambda each: each[0].rank))

    def polish(self, revenue: float, policy: Floats) -> NonsmoothOptimum:
        """The local optimum at `revenue` near a policy that is almost that."""
        aim = Aim(revenue=revenue, tolerance=self._tolerance)
        start = self._box.points(self._box.units(policy[None]), aim)[0]
        return self._found(*self._polish((aim, start, fit(self._box, start, WIDE, None))))

    def trace(self, start: Floats, *paths: Floats) -> list[NonsmoothOptimum]:
        """Quick optima at the revenues of each path, each from the last. Misses are left out."""
        work = [(self._box.units(start), path) for path in paths if len(path)]
        traced = self._each(NonsmoothSolver._trace, work, "Tracing the frontier")
        return [optimum for path in traced for optimum in path]

    def _each(self, method: Callable[..., T], items: Sequence[Any], label: str) -> list[T]:
        return list(map_tasks(method, self, items, label=label, threaded=True))

    def _solve(self, start: tuple[Aim, Point]) -> LocalSearch:
        search = LocalSearch(self._box, *start)
        search.solve(WIDE, SOLVE_STEPS, QUOTA_STARTS)
        return search

    def _solved(self, start: tuple[Aim, Point]) -> tuple[Point, Quadratic]:
        search = self._solve(start)
        return search.point, search.model

    def _polish(
        self, start: tuple[Aim, Point, Quadratic], polls: Sequence[float] = ()
    ) -> tuple[Point, float]:
        """The polished point, and the relative gain from the last poll."""
        search = LocalSearch(self._box, *start)
        thorough = self._effort.thorough
        polls = polls or (THOROUGH_POLLS if thorough else QUICK_POLLS)
        for _ in range(CYCLES if self._box.quota and search.point.feasible else 0):
            before = search.point
            search.solve(WIDE, SOLVE_STEPS, 2 * QUOTA_STARTS)
            if search.point.gain_over(before) <= WORTH_A_POLL:
                break
        for cycle in range(CYCLES):
            for width in WIDTHS if cycle else WIDTHS[1:]:
                search.solve(width, SOLVE_STEPS)
            solved = search.point
            if solved.rank.shortfall and self._box.quota:
                return solved, 0.0
            if thorough:
                search.scatter(SCATTERED_NEIGHBORS)
            search.poll(polls)
            # Polls that gain much have found a ridge that the model missed.
            if search.point.gain_over(solved) <= (WORTH_A_POLL if thorough else WORTH_A_CYCLE):
                break
        for _ in range(CHECK_POLLS):
            before = search.point
            search.poll([CHECK_STEP], repeats=1)
            if search.point.gain_over(before) <= WORTH_A_POLL:
                break
        return search.point, search.point.gain_over(before)

    def _trace(self, path: tuple[Floats, Floats]) -> list[NonsmoothOptimum]:
        box, found, (units, revenues) = self._box, [], path
        model = fit(box, box.points(units[None], Aim())[0], WIDE, None)
        misses = 0
        for revenue in revenues:
            aim = Aim(revenue=float(revenue), tolerance=TRACE_TOLERANCE * self._tolerance)
            guess = model.center + Subproblem(box, model, aim, 1.0).solve().move
            search = LocalSearch(box, aim, box.points(box.allowed(guess[None]), aim)[0], model)
            search.solve(WIDE, TRACE_STEPS)
            if search.point.feasible:
                found.append(self._found(search.point))
                model, misses = search.model.moved_to(search.point), 0
            elif search.point.rank.shortfall and (misses := misses + 1) == MISSES_IN_A_ROW:
                break
        return found

    def _sample(self, seeds: Floats, count: int) -> Floats:
        scattered = sequence_points("weyl", count, self._box.dimensions)
        # The box is stretched and clipped so that its faces, where optima often lie, get points.
        units = self._box.allowed(np.vstack([self._box.units(seeds), 1.2 * scattered - 0.1]))
        return units[np.sort(np.unique(units, axis=0, return_index=True)[1])]

    def _found(self, point: Point, residual: float = 0.0) -> NonsmoothOptimum:
        welfare, revenue = float(point.outcome[WELFARE]), float(point.outcome[REVENUE])
        policy = self._box.policy(point.units)
        return NonsmoothOptimum(policy, welfare, revenue, point.feasible, residual)

    def _towards_ends(
        self, units: Floats, aim: Aim, ends: Sequence[NonsmoothOptimum]
    ) -> list[Point]:
        """Each point moved to the revenue, on the line to the end that lies beyond that."""
        box, points = self._box, self._box.points(units, aim)
        gaps = np.array([point.outcome[REVENUE] for point in points]) - aim.revenue
        end = (gaps < 0).astype(int)
        lines = box.units(np.array([each.policy for each in ends]))[end] - units
        known = {0.0: gaps, 1.0: np.array([each.revenue for each in ends])[end] - aim.revenue}

        def gap(along: Floats, numbers: Floats) -> Floats:
            rows = numbers.astype(int)
            for at, values in known.items():
                if (along == at).all():
                    return values[rows]
            reached = box.points(box.allowed(units[rows] + along[:, None] * lines[rows]), aim)
            for row, point in zip(rows, reached, strict=True):
                points[row] = min(points[row], point, key=lambda each: each.rank)
            return np.array([point.outcome[REVENUE] for point in reached]) - aim.revenue

        tolerances = {"fatol": aim.tolerance / 2, "xatol": 1e-9}
        rows = np.arange(len(units), dtype=float)
        elementwise.find_root(gap, (0.0, 1.0), args=(rows,), tolerances=tolerances, maxiter=12)
        return points + box.points(box.units(np.array([each.policy for each in ends])), aim)


def _apart(points: Sequence[Point], count: int) -> list[Point]:
    """The best `count` points, passing over any that is near a better one."""
    chosen: list[Point] = []
    for point in sorted(points, key=lambda point: point.rank):
        if len(chosen) < count and all(np.abs(point.units - p.units).max() > APART for p in chosen):
            chosen.append(point)
    return chosen
