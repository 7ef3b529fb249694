"""Steps for a model with kinks and jumps, from gradients measured over a width and not at a point.

A wide difference sees the trend of many small jumps, which a derivative misses. Its steps are
only proposals: the multistart keeps one if the model itself scores it better.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import Bounds

from taxwright.core.arrays import Floats, Mask
from taxwright.search.problem import Problem
from taxwright.search.slsqp import slsqp

# An outcome is a row of welfare, revenue and then each slack.
WELFARE, REVENUE, SLACK = 0, 1, slice(2, None)
# Slacks are of order one, and a constraint with less than this binds.
BINDING = 1e-6
# Broyden's method meets the revenue in three or four steps, unless it jumps there.
RESTORING_STEPS = 8
# A step under this share of a difference's width is too short for that difference to guide.
STALLED = 0.05
# Within this share of the box, a distance from a bound is SLSQP's rounding.
ON_BOUND = 1e-10


class Aim(NamedTuple):
    """Maximise `sign` × the outcome `column`, with revenue within `tolerance` of any `revenue`."""

    column: int = WELFARE
    sign: float = 1.0
    revenue: float | None = None
    tolerance: float = 0.0


@dataclass(frozen=True)
class Secants:
    """A problem seen in the unit box. Its slacks must be of order one, and state any `repair`."""

    problem: Problem

    def policy(self, units: Floats) -> Floats:
        return self.problem.clip(self.problem.lower + units * self.problem.width)

    def units(self, policies: Floats) -> Floats:
        width = self.problem.width
        return np.clip((policies - self.problem.lower) / np.where(width > 0, width, 1.0), 0, 1)

    def allowed(self, units: Floats) -> Floats:
        """Rows moved into the box and repaired."""
        units, repair = np.clip(units, 0, 1), self.problem.repair
        return units if repair is None else self.units(repair(self.policy(units)))

    def outcomes(self, units: Floats) -> Floats:
        scores = self.problem.evaluate(self.policy(units))
        return np.column_stack([column for column in scores if column is not None])

    def gradients(self, point: Floats, width: float) -> Floats:
        """Central differences: a row an outcome, a column a dimension."""
        steps = width * np.eye(len(point))
        up, down = np.minimum(point + steps, 1), np.maximum(point - steps, 0)
        distinct, index = np.unique(np.vstack([up, down]), axis=0, return_inverse=True)
        above, below = np.split(self.outcomes(distinct)[index.ravel()], 2)
        return (above - below).T / (up - down).diagonal()

    def local_solve(
        self, point: Floats, aim: Aim, width: float, steps: int
    ) -> tuple[Floats, Floats]:
        """Where SLSQP leads on gradients of this width, and the gradients last measured."""
        path = _Path(self, point, width, aim)
        with suppress(_Stalled):
            slsqp(
                path.values,
                path.jacobian,
                point / path.stretch,
                Bounds(0, 1 / path.stretch),
                equalities=int(aim.revenue is not None),
                tolerance=1e-3 * width**2,
                steps=steps,
            )
        end = path.tried
        return np.where(end < ON_BOUND, 0.0, np.where(end > 1 - ON_BOUND, 1.0, end)), path.gradients

    def restore(self, points: Floats, gradients: Floats, aim: Aim) -> tuple[Floats, Floats]:
        """Move each point a little, by Broyden's method, to the revenue and inside the slacks."""
        points = self.allowed(points)
        outcomes = self.outcomes(points)
        own = np.repeat(gradients[None], len(points), axis=0)
        for _ in range(RESTORING_STEPS):
            rows = np.flatnonzero(misses(outcomes, aim).any(axis=1))
            if not rows.size:
                break
            steps = [_correction(points[n], outcomes[n], own[n], aim) for n in rows]
            moved = self.allowed(points[rows] + steps)
            step, reached = moved - points[rows], self.outcomes(moved)
            error = reached - outcomes[rows] - np.einsum("nkd,nd->nk", own[rows], step)
            length = np.maximum((step**2).sum(axis=1), 1e-30)
            own[rows] += np.einsum("nk,nd->nkd", error, step / length[:, None])
            points[rows], outcomes[rows] = moved, reached
        return points, outcomes


class _Stalled(Exception):
    """The steps have become too short for gradients of this width to guide them."""


class _Path:
    """What SLSQP sees: outcomes and dimensions scaled to like sizes, and no point scored twice."""

    def __init__(self, model: Secants, start: Floats, width: float, aim: Aim) -> None:
        self._model, self._width = model, width
        self.tried, self._outcome = start, model.outcomes(start[None])[0]
        self._differenced, self.gradients = start, model.gradients(start, width)
        self.size = np.abs(self.gradients).sum(axis=1)
        self.size[self.size == 0] = 1.0
        # A dimension that moves little money has little curvature, so it is given longer steps.
        # Powers of two scale without rounding.
        importance = (np.abs(self.gradients[:2]) / self.size[:2, None]).sum(axis=0)
        self.stretch = 2.0 ** np.round(1 - 0.5 * np.log2(np.maximum(importance, 1e-4)))
        self._rows = np.r_[aim.column, (REVENUE if aim.revenue is not None else 2) : len(self.size)]
        self._level = np.zeros(len(self._rows))
        self._level[1:2] = aim.revenue or 0.0
        self.size = self.size[self._rows]
        self.size[0] *= aim.sign

    def values(self, scaled: Floats) -> Floats:
        point = np.clip(scaled * self.stretch, 0, 1)
        if not np.array_equal(point, self.tried):
            if not np.isfinite(point).all():
                raise _Stalled
            self.tried = point
            if np.abs(point - self._differenced).max() < STALLED * self._width:
                raise _Stalled
            self._outcome = self._model.outcomes(point[None])[0]
        return (self._outcome[self._rows] - self._level) / self.size

    def jacobian(self, scaled: Floats) -> Floats:
        point = np.clip(scaled * self.stretch, 0, 1)
        if not np.array_equal(point, self._differenced):
            self._differenced, self.gradients = point, self._model.gradients(point, self._width)
        return self.gradients[self._rows] * self.stretch / self.size[:, None]


def misses(outcomes: Floats, aim: Aim) -> Floats:
    """For each row, how far revenue is outside its tolerance, and the slacks' total shortfall."""
    gap = np.zeros(len(outcomes)) if aim.revenue is None else outcomes[:, REVENUE] - aim.revenue
    shortfall = np.maximum(-outcomes[:, SLACK], 0).sum(axis=1)
    return np.column_stack([np.where(np.abs(gap) > aim.tolerance, np.abs(gap), 0.0), shortfall])


def _held(outcome: Floats, aim: Aim) -> Mask:
    """The outcomes that a step should not disturb: revenue, and the slacks that bind."""
    return np.concatenate([[False, aim.revenue is not None], outcome[SLACK] < BINDING])


def _correction(point: Floats, outcome: Floats, gradients: Floats, aim: Aim) -> Floats:
    """The shortest step that should mend the misses, staying on the box's faces if it can."""
    # A slack is overshot, because it need only be met and its slope is rough.
    wanted = np.where(outcome < 0, 1e-9 - 1.1 * outcome, 0.0)
    wanted[REVENUE] = (aim.revenue or 0.0) - outcome[REVENUE]
    inside, held = (point > 0) & (point < 1), _held(outcome, aim)
    if not gradients[REVENUE, inside].any():
        inside[:] = True
    size = np.abs(gradients[held]).sum(axis=1) + 1e-300
    rows = gradients[held] * inside / size[:, None]
    return np.linalg.lstsq(rows, wanted[held] / size, rcond=1e-9)[0] * inside


def tangents(point: Floats, outcome: Floats, gradients: Floats, aim: Aim) -> Floats:
    """An orthonormal basis, a row each, of the moves that keep to whatever binds."""
    rows = np.vstack(
        [gradients[_held(outcome, aim)], np.eye(len(point))[(point == 0) | (point == 1)]]
    )
    if not len(rows):
        return np.eye(len(point))
    return null_space(rows / (np.abs(rows).sum(axis=1, keepdims=True) + 1e-300), rcond=1e-9).T
