"""From one point to a local optimum: trust-region steps, and polls of the neighbors.

The quadratic model only proposes. A point replaces another if the problem itself scores it
better, so the result is never worse than a feasible start.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from taxwright.core.arrays import Floats, Mask
from taxwright.search.nonsmooth.correction import correction
from taxwright.search.nonsmooth.quadratic import TINY, WIDE, Quadratic, fit
from taxwright.search.nonsmooth.subproblem import Subproblem
from taxwright.search.nonsmooth.unit_box import (
    NEGLIGIBLE,
    REVENUE,
    Aim,
    Point,
    UnitBox,
    best_of,
)

# Slacks are of order one, and one that is less than this binds.
BINDING = 2e-6
# Broyden's method meets the revenue in three or four steps, unless it jumps there.
RESTORING_STEPS = 8
# A step that fails is cut to this share, and given up under this share of the difference's width.
CUT, STALLED = 0.25, 0.05
# A step that takes less than this share off the slacks' shortfall will not lead to feasibility.
PROGRESS = 0.1
# After a step that gains less, as a share of the objective, further ones only follow small jumps.
SMALL_GAIN = 3e-7
# The objective is flat at its optimum. So on differences this narrow, a step is taken for any gain
# above rounding, which gives the policy its last digits.
NARROW, LEAST_GAIN = 1e-3, 1e-12
# With a quota: how much of the trust region a start is drawn from, and its first smoothing as a
# share of the box. Much smoothing crosses the box, and little finds other exemptions nearby.
EXPLORATIONS = ((0, 0.05), (0.1, 1e-4), (1, 0.01), (0, 2e-3), (0.3, 5e-4), (1, 2e-3), (0.3, 0.0))
NEAR_SMOOTHING = 5e-4
# Singular values under this share of the largest belong to constraints that repeat others.
DEPENDENT = 1e-9
# How often a poll is repeated while it gains, and how many of its neighbors get the full revenue.
POLLS_A_STEP, RESTORED_NEIGHBORS = 6, 3
# The least and the most spread of random neighbors, as shares of the box.
SCATTERED = (1e-3, 0.03)


class LocalSearch:
    """Holds the best `point` so far, and the last `model` of the outcomes around it."""

    def __init__(
        self, box: UnitBox, aim: Aim, point: Point, model: Quadratic | None = None
    ) -> None:
        self.box, self.aim, self.point = box, aim, point
        self.model = model or fit(box, point, WIDE, None)
        self._width, self._random = WIDE, np.random.default_rng(0)

    def solve(self, width: float, steps: int, explore: int = 0) -> None:
        """Take up to `steps` steps on differences of this width, until one is shorter than that.

        With a quota, the first step is the best from `explore` starts, near and far.
        """
        radius = 1.0 if width >= WIDE else 10 * width
        for number in range(steps):
            if width != self._width or not np.array_equal(self.point.units, self.model.center):
                self.model, self._width = fit(self.box, self.point, width, self.model), width
            before, length = (
                self.point,
                self._step(radius, width, 0 if number else explore, width < WIDE),
            )
            slow = self.point.rank.shortfall > (1 - PROGRESS) * before.rank.shortfall > 0
            slow |= before.feasible and self.point.gain_over(before) < SMALL_GAIN
            if slow or (length < width / 2 and (self.point.feasible or not length)):
                return
            radius = max(2 * length, radius / 2)

    def _step(self, radius: float, width: float, explore: int, exchange: bool) -> float:
        """Move to a better point, and return how far that was."""
        point, model = self.point, self.model
        negligible = NEGLIGIBLE if width > NARROW else LEAST_GAIN
        while radius > STALLED * width:
            within = Subproblem(self.box, model, self.aim, radius)
            trials = [(0 * point.units, min(NEAR_SMOOTHING, radius / 10))]
            for number in range(explore if self.box.quota else 0):
                reach, smoothing = EXPLORATIONS[number % len(EXPLORATIONS)]
                trials.append((reach * self._random.uniform(within.low, within.high), smoothing))
            step = within.solve(trials)
            if self.box.quota and exchange and not step.miss:
                step = within.exchanged(self.box.quota, step)
            if point.feasible and not step.miss and -step.loss <= negligible * abs(point.rank.loss):
                break
            trial = self.box.points(self.box.allowed(point.units + step.move[None]), self.aim)
            self.point = best_of([point, *self._restored(trial)], negligible)
            if self.point is not point:
                return float(np.abs(self.point.units - point.units).max())
            if step.miss and not point.rank.revenue_miss and not point.feasible:
                break
            radius, explore = CUT * min(radius, np.abs(step.move).max()), explore // 2
        return 0.0

    def poll(self, steps: Sequence[float], repeats: int = POLLS_A_STEP) -> None:
        """Try neighbors along each dimension and along the constraints, at each step's distance."""
        for step in steps:
            for _ in range(repeats):
                along = self._tangents()
                turn = np.linalg.qr(self._random.standard_normal((len(along), len(along))))[0]
                moves = step * np.vstack([np.eye(self.box.dimensions), turn @ along])
                if not self._try(np.vstack([moves, -moves]), step / 100):
                    break

    def scatter(self, count: int) -> None:
        """Try random neighbors along the constraints. Jumps leave many small optima among them."""
        along = self._tangents()
        if len(along):
            lengths = np.geomspace(*SCATTERED, count)[:, None]
            self._try(lengths * self._random.standard_normal((count, len(along))) @ along, 0.0)

    def _try(self, moves: Floats, shortest: float) -> bool:
        """Whether any of the moves, once corrected, led to a better point."""
        point, model = self.point, self.model.moved_to(self.point)
        tried = self.box.allowed(point.units + moves)
        tried = tried[np.abs(tried - point.units).max(axis=1) > shortest]
        tried = self.box.allowed(
            np.reshape([self._corrected(model, u) for u in tried], tried.shape)
        )
        tried = tried[np.abs(tried - point.units).max(axis=1) > shortest]
        if len(tried):
            promising = self._promising(model, self.box.points(tried, self.aim))
            self.point = best_of([point, *self._restored(promising)])
        return self.point is not point

    def _corrected(self, model: Quadratic, units: Floats) -> Floats:
        """The point near `units` that the model expects to be feasible."""
        move = units - model.center
        there = replace(
            model, center=units, level=model.values(move), gradient=model.jacobian(move)
        )
        return units + correction(self.box, there, self.aim)

    def _promising(self, model: Quadratic, points: list[Point]) -> list[Point]:
        """The feasible points, and the few others that should gain once they are made so."""
        held, inside = self._held(model.level), (model.center > 0) & (model.center < 1)
        size, goal = model.size[held], self.aim.sign * model.gradient[self.aim.column, inside]
        normals = model.gradient[held][:, inside].T / size
        shadow_prices = -np.linalg.lstsq(normals, goal, rcond=DEPENDENT)[0] / size

        def expected_loss(point: Point) -> float:
            misses = np.minimum(point.outcome, 0)
            misses[REVENUE] = point.outcome[REVENUE] - (self.aim.revenue or 0.0)
            return point.rank.loss - shadow_prices @ misses[held]

        missing = sorted((p for p in points if not p.feasible), key=expected_loss)
        if self.point.feasible:
            missing = [p for p in missing if expected_loss(p) < self.point.rank.loss]
        return [p for p in points if p.feasible] + missing[:RESTORED_NEIGHBORS]

    def _restored(self, points: list[Point]) -> list[Point]:
        """Move each point a little, by Broyden's method, to the revenue and inside the slacks."""
        models = {n: self.model.moved_to(p) for n, p in enumerate(points) if not p.feasible}
        for _ in range(RESTORING_STEPS):
            if not models:
                break
            moved = np.array(
                [model.center + correction(self.box, model, self.aim) for model in models.values()]
            )
            reached = self.box.points(self.box.allowed(moved), self.aim)
            for (n, model), point in zip(list(models.items()), reached, strict=True):
                points[n], step = point, point.units - model.center
                if point.feasible or not step.any():
                    del models[n]
                    continue
                error, there = point.outcome - model.values(step), model.moved_to(point)
                change = np.outer(error, step / (step @ step + TINY))
                models[n] = replace(there, gradient=there.gradient + change)
        return points

    def _held(self, outcome: Floats) -> Mask:
        """The outcomes that a step should not disturb: revenue, and the slacks that bind."""
        held, firm = outcome < BINDING, self.box.firm(outcome)
        held[:2] = False, self.aim.revenue is not None
        held[firm:] &= outcome[firm:] > 0
        return held

    def _tangents(self) -> Floats:
        """An orthonormal basis, a row each, of the moves that keep to whatever binds."""
        model = self.model.moved_to(self.point)
        held, center = self._held(model.level), model.center
        faces = np.eye(len(center))[(center == 0) | (center == 1)]
        rows = np.vstack([model.gradient[held] / model.size[held, None], faces, 0 * center])
        return null_space(np.linalg.qr(rows, mode="r"), rcond=DEPENDENT).T
