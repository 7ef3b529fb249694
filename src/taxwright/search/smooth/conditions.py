"""The first-order (Karush-Kuhn-Tucker) conditions: how far a policy is from them, and Newton's
method on them.

Each condition is divided by the size of its own terms. A dimension that barely matters to the
totals is then solved as exactly as one that matters much.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.search.problem import Gradients, Kink, Problem

Goal = Literal["welfare", "revenue"]

EXACT = 1e-11
IMMATERIAL = 1e-9
NEWTON_STEPS = 16
FAST = 0.1
DIFFERENCE = 1e-7
BESIDE_KINK = 1e-11
TINY = 1e-300


@dataclass(frozen=True)
class Task:
    """Maximise `goal`, holding the other outcome at `level` unless that is None.

    Outcomes are measured in `units`, and policies in widths of the box.
    """

    problem: Problem
    goal: Goal
    level: float | None
    units: Floats

    @classmethod
    def near(cls, problem: Problem, goal: Goal, level: float | None, policy: Floats) -> "Task":
        """The task in units of how much each outcome would vary over the box, seen from here."""
        at = _slopes(problem, policy)
        welfare = max(np.abs(at.welfare_gradient) @ problem.width, 1e-4 * abs(at.welfare), TINY)
        revenue = max(np.abs(at.revenue_gradient) @ problem.width, 0.1 * abs(at.revenue), TINY)
        units = [welfare, revenue] if goal == "welfare" else [revenue, welfare]
        return cls(problem, goal, level, np.array(units))

    def measure(self, policy: Floats) -> tuple[Floats, Floats]:
        """The goal and the constraint's gap, and a row of slopes for each."""
        at: tuple = _slopes(self.problem, policy)
        goal, held = (0, 1) if self.goal == "welfare" else (1, 0)
        values = np.array((at[goal], 0.0 if self.level is None else at[held] - self.level))
        slopes = np.array((at[2 + goal], at[2 + held]))
        return values / self.units, slopes * self._slope_units

    @cached_property
    def _slope_units(self) -> Floats:
        return self.problem.width / self.units[:, None]


@dataclass(frozen=True)
class Point:
    """A policy, its multiplier in the task's units, and its largest error in any condition."""

    policy: Floats
    multiplier: float
    residual: float


def _slopes(problem: Problem, policy: Floats) -> Gradients:
    assert problem.differentiate is not None, "the polish needs gradients"
    return problem.differentiate(policy)


def sizes(slopes: Floats) -> Floats:
    """How much each dimension matters to the two outcomes."""
    size = np.hypot(slopes[0], slopes[1])
    return size + (IMMATERIAL * size.max() + TINY)


def _pull(slopes: Floats, multiplier: float | Floats) -> Floats:
    """The Lagrangian's relative slope in each dimension."""
    return (slopes[0] + multiplier * slopes[1]) / (np.hypot(1, multiplier) * sizes(slopes))


def _unblocked(problem: Problem, policy: Floats, pull: Floats) -> Floats:
    """`pull`, but zero where it presses against a bound."""
    blocked = np.where(pull > 0, policy >= problem.upper, policy <= problem.lower)
    return np.where(blocked, 0.0, pull)


def assess(task: Task, policy: Floats) -> Point:
    """The policy with the multiplier that suits it best."""
    values, slopes = task.measure(policy)
    trials = np.zeros(1)
    if task.level is not None:
        moves = np.abs(slopes[1]) > 1e-14 * sizes(slopes)
        trials = np.append(-slopes[0, moves] / slopes[1, moves], trials)
    pulls = _unblocked(task.problem, policy, _pull(slopes, trials[:, None]))
    errors = np.abs(pulls).max(axis=1)
    best = int(errors.argmin())
    return Point(policy, float(trials[best]), max(errors[best], abs(values[1])))


def newton(task: Task, start: Point, kink: Kink | None = None) -> Point:
    """The point nearest to meeting the conditions that Newton's method finds from `start`.

    On a `kink`, the conditions are that some mixture of the two sides' slopes vanishes.
    The unknowns are the policy, the multiplier and that mixture.
    """
    problem, best = task.problem, start
    lower, upper = np.append(problem.lower, [-np.inf, 0]), np.append(problem.upper, [np.inf, 1])
    unknowns = np.append(start.policy, [start.multiplier, 0.5])
    last, last_free, inverse = np.inf, np.empty(0), np.empty((0, 0))
    for _ in range(NEWTON_STEPS):
        errors = _errors(task, unknowns, kink)
        open_errors = np.append(_unblocked(problem, unknowns[:-2], errors[:-2]), errors[-2:])
        residual = float(np.abs(open_errors).max())
        if residual < best.residual:
            best = Point(unknowns[:-2], float(unknowns[-2]), residual)
        if not residual > EXACT or (residual > last and best.residual < 1e3 * EXACT):
            break
        inside = (unknowns[:-2] > problem.lower) & (unknowns[:-2] < problem.upper)
        free = np.append(inside | (open_errors[:-2] != 0), [task.level is not None, bool(kink)])
        if residual > FAST * last or not np.array_equal(free, last_free):
            inverse = _inverse_jacobian(task, unknowns, errors, np.flatnonzero(free), kink)
        last, last_free, step = residual, free, np.zeros(len(unknowns))
        step[free] = -inverse @ errors[free]
        unknowns = np.clip(unknowns + step, lower, upper)
    return best


def _errors(task: Task, unknowns: Floats, kink: Kink | None) -> Floats:
    """The pull on each dimension, the constraint's gap, and the distance from the kink."""
    policy, (multiplier, mixture) = unknowns[:-2], unknowns[-2:]
    if kink is None:
        values, slopes = task.measure(policy)
        return np.append(_pull(slopes, multiplier), [values[1], 0.0])
    width = task.problem.width
    length = np.linalg.norm(kink.normal * width)
    across = kink.normal * width**2 / length
    distance = (kink.normal @ policy - kink.offset) / length
    _, one_side = task.measure(policy - (distance + BESIDE_KINK) * across)
    _, other_side = task.measure(policy - (distance - BESIDE_KINK) * across)
    slopes = mixture * one_side + (1 - mixture) * other_side
    return np.append(_pull(slopes, multiplier), [task.measure(policy)[0][1], distance])


def _inverse_jacobian(
    task: Task, unknowns: Floats, errors: Floats, free: np.ndarray, kink: Kink | None
) -> Floats:
    """From differences of the exact gradients. It is kept while the residual falls fast."""
    scale = np.append(task.problem.width, [np.hypot(1, unknowns[-2]), 1.0])
    jacobian = np.empty((len(free), len(free)))
    for column, index in enumerate(free):
        near_top = index < len(unknowns) - 2 and unknowns[index] >= task.problem.upper[index]
        change = -DIFFERENCE if near_top else DIFFERENCE
        moved = unknowns.copy()
        moved[index] += change * scale[index]
        jacobian[:, column] = (_errors(task, moved, kink) - errors)[free] / change
    return scale[free, None] * np.linalg.pinv(jacobian, rcond=1e-12)
