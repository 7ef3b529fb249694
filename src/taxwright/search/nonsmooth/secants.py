"""Steps for a model with kinks and jumps, from slopes measured over a width and not at a point.

A wide difference sees the trend of many small jumps, which a derivative misses. Its steps are
only proposals: `kinked.py` keeps one if the model itself scores it better.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.optimize import minimize

from taxwright.core.arrays import Floats
from taxwright.search.problem import Problem

# An outcome is a row of welfare, revenue and then each slack.
WELFARE, REVENUE, SLACK = 0, 1, slice(2, None)
BINDING = 1e-6
SETTLING_STEPS = 8
STALLED = 0.05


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

    def slopes(self, point: Floats, width: float) -> Floats:
        """Central differences: a row an outcome, a column a dimension."""
        steps = width * np.eye(len(point))
        up, down = np.minimum(point + steps, 1), np.maximum(point - steps, 0)
        distinct, index = np.unique(np.vstack([up, down]), axis=0, return_inverse=True)
        above, below = np.split(self.outcomes(distinct)[index.ravel()], 2)
        return (above - below).T / (up - down).diagonal()

    def climb(self, point: Floats, aim: Aim, width: float, steps: int) -> tuple[Floats, Floats]:
        """Where SLSQP leads on slopes of this width, and the slopes last measured."""
        path = _Path(self, point, width)
        constraints = [path.constraint("ineq", SLACK, 0.0)] if len(path.size) > 2 else []
        if aim.revenue is not None:
            constraints.append(path.constraint("eq", REVENUE, aim.revenue))
        with warnings.catch_warnings(), suppress(_Stalled):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            minimize(
                lambda x: -aim.sign * path.value(x)[aim.column],
                point / path.stretch,
                jac=lambda x: -aim.sign * path.slope(x)[aim.column],
                method="SLSQP",
                bounds=[(0, 1 / each) for each in path.stretch],
                constraints=constraints,
                options={"maxiter": steps, "ftol": 1e-3 * width**2},
            )
        end = path.tried
        return np.where(end < 1e-10, 0.0, np.where(end > 1 - 1e-10, 1.0, end)), path.slopes

    def settle(self, points: Floats, slopes: Floats, aim: Aim) -> tuple[Floats, Floats]:
        """Move each point a little, by Broyden's method, to the revenue and inside the slacks."""
        points = self.allowed(points)
        outcomes = self.outcomes(points)
        own = np.repeat(slopes[None], len(points), axis=0)
        for _ in range(SETTLING_STEPS):
            rows = np.flatnonzero(misses(outcomes, aim).any(axis=1))
            if not rows.size:
                break
            steps = [_correction(points[n], outcomes[n], own[n], aim) for n in rows]
            moved = self.allowed(points[rows] + steps)
            step, reached = moved - points[rows], self.outcomes(moved)
            surprise = reached - outcomes[rows] - np.einsum("nkd,nd->nk", own[rows], step)
            length = np.maximum((step**2).sum(axis=1), 1e-30)
            own[rows] += np.einsum("nk,nd->nkd", surprise, step / length[:, None])
            points[rows], outcomes[rows] = moved, reached
        return points, outcomes


class _Stalled(Exception):
    """The steps have become too short for slopes of this width to guide them."""


class _Path:
    """What SLSQP sees: outcomes and dimensions scaled to like sizes, and no point scored twice."""

    def __init__(self, model: Secants, start: Floats, width: float) -> None:
        self._model, self._width = model, width
        self.tried, self._outcome = start, model.outcomes(start[None])[0]
        self._sloped, self.slopes = start, model.slopes(start, width)
        self.size = np.abs(self.slopes).sum(axis=1)
        self.size[self.size == 0] = 1.0
        # A dimension that moves little money has little curvature, so it is given longer steps.
        # Powers of two scale without rounding.
        stake = (np.abs(self.slopes[:2]) / self.size[:2, None]).sum(axis=0)
        self.stretch = 2.0 ** np.round(1 - 0.5 * np.log2(np.maximum(stake, 1e-4)))

    def value(self, scaled: Floats) -> Floats:
        point = np.clip(scaled * self.stretch, 0, 1)
        if not np.array_equal(point, self.tried):
            if not np.isfinite(point).all():
                raise _Stalled
            self.tried = point
            if np.abs(point - self._sloped).max() < STALLED * self._width:
                raise _Stalled
            self._outcome = self._model.outcomes(point[None])[0]
        return self._outcome / self.size

    def slope(self, scaled: Floats) -> Floats:
        point = np.clip(scaled * self.stretch, 0, 1)
        if not np.array_equal(point, self._sloped):
            self._sloped, self.slopes = point, self._model.slopes(point, self._width)
        return self.slopes * self.stretch / self.size[:, None]

    def constraint(self, kind: str, rows: int | slice, level: float) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda x: self.value(x)[rows] - level / self.size[rows],
            "jac": lambda x: self.slope(x)[rows],
        }


def misses(outcomes: Floats, aim: Aim) -> Floats:
    """For each row, how far revenue is outside its tolerance, and the slacks' total shortfall."""
    gap = np.zeros(len(outcomes)) if aim.revenue is None else outcomes[:, REVENUE] - aim.revenue
    shortfall = np.maximum(-outcomes[:, SLACK], 0).sum(axis=1)
    return np.column_stack([np.where(np.abs(gap) > aim.tolerance, np.abs(gap), 0.0), shortfall])


def _held(outcome: Floats, aim: Aim) -> NDArray[np.bool_]:
    """The outcomes that a step should not disturb: revenue, and the slacks that bind."""
    return np.concatenate([[False, aim.revenue is not None], outcome[SLACK] < BINDING])


def _correction(point: Floats, outcome: Floats, slopes: Floats, aim: Aim) -> Floats:
    """The shortest step that should mend the misses, staying on the box's faces if it can."""
    # A slack is overshot, because it need only be met and its slope is rough.
    wanted = np.where(outcome < 0, 1e-9 - 1.1 * outcome, 0.0)
    wanted[REVENUE] = (aim.revenue or 0.0) - outcome[REVENUE]
    inside, held = (point > 0) & (point < 1), _held(outcome, aim)
    if not slopes[REVENUE, inside].any():
        inside[:] = True
    size = np.abs(slopes[held]).sum(axis=1) + 1e-300
    rows = slopes[held] * inside / size[:, None]
    return np.linalg.lstsq(rows, wanted[held] / size, rcond=1e-9)[0] * inside


def tangents(point: Floats, outcome: Floats, slopes: Floats, aim: Aim) -> Floats:
    """An orthonormal basis, a row each, of the moves that keep to whatever binds."""
    rows = np.vstack([slopes[_held(outcome, aim)], np.eye(len(point))[(point == 0) | (point == 1)]])
    if not len(rows):
        return np.eye(len(point))
    return null_space(rows / (np.abs(rows).sum(axis=1, keepdims=True) + 1e-300), rcond=1e-9).T
