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
from taxwright.search.problem import Kink, Problem

Goal = Literal["welfare", "revenue"]

# The residual that rounding in a sum over households leaves. Newton's method stops there, or
# within `NEARLY_EXACT` once a step has made things worse.
EXACT, NEARLY_EXACT = 1e-11, 1e-8
# A dimension's gradient is measured against at least this share of the largest, or noise counts.
IMMATERIAL = 1e-9
NEWTON_STEPS = 16
# The Jacobian is kept while each step cuts the residual to this share.
FAST = 0.1
# Shares of the box: a difference's step, near the root of rounding, and a step just off a kink.
DIFFERENCE, BESIDE_KINK = 1e-7, 1e-11
# Relative to the largest, a slope of the constraint, and a singular value, that are only rounding.
FLAT, SINGULAR = 1e-14, 1e-12
# Keeps a divisor from zero.
TINY = 1e-300


@dataclass(frozen=True)
class Subproblem:
    """Maximise `goal`, holding the other outcome at `level` unless that is None.

    Outcomes are measured in `units`, and policies in widths of the box.
    """

    problem: Problem
    goal: Goal
    level: float | None
    units: Floats

    @classmethod
    def near(
        cls, problem: Problem, goal: Goal, level: float | None, policy: Floats
    ) -> "Subproblem":
        """In units of how much each outcome would vary over the box, seen from here."""
        at = problem.gradients(policy)
        welfare = max(np.abs(at.welfare_gradient) @ problem.width, 1e-4 * abs(at.welfare), TINY)
        revenue = max(np.abs(at.revenue_gradient) @ problem.width, 0.1 * abs(at.revenue), TINY)
        units = [welfare, revenue] if goal == "welfare" else [revenue, welfare]
        return cls(problem, goal, level, np.array(units))

    def measure(self, policy: Floats) -> tuple[Floats, Floats]:
        """The goal and the constraint's gap, and the gradient of each."""
        at, order = self.problem.gradients(policy), 1 if self.goal == "welfare" else -1
        goal, held = (at.welfare, at.revenue)[::order]
        values = np.array((goal, 0.0 if self.level is None else held - self.level))
        jacobian = np.array((at.welfare_gradient, at.revenue_gradient)[::order])
        return values / self.units, jacobian * self._gradient_units

    @cached_property
    def _gradient_units(self) -> Floats:
        return self.problem.width / self.units[:, None]


@dataclass(frozen=True)
class Point:
    """A policy, its scaled multiplier, and its largest error in any condition."""

    policy: Floats
    multiplier: float
    residual: float


def sizes(gradients: Floats) -> Floats:
    """How much each dimension matters to the two outcomes."""
    size = np.hypot(gradients[0], gradients[1])
    return size + (IMMATERIAL * size.max() + TINY)


def _lagrangian_gradient(gradients: Floats, multiplier: float | Floats) -> Floats:
    """The Lagrangian's relative gradient in each dimension."""
    return (gradients[0] + multiplier * gradients[1]) / (np.hypot(1, multiplier) * sizes(gradients))


def _projected(problem: Problem, policy: Floats, gradient: Floats) -> Floats:
    """The gradient, but zero where it points out of the box."""
    blocked = np.where(gradient > 0, policy >= problem.upper, policy <= problem.lower)
    return np.where(blocked, 0.0, gradient)


def assess(subproblem: Subproblem, policy: Floats) -> Point:
    """The policy with the multiplier that suits it best."""
    values, gradients = subproblem.measure(policy)
    trials = np.zeros(1)
    if subproblem.level is not None:
        moves = np.abs(gradients[1]) > FLAT * sizes(gradients)
        trials = np.append(-gradients[0, moves] / gradients[1, moves], trials)
    projected = _projected(
        subproblem.problem, policy, _lagrangian_gradient(gradients, trials[:, None])
    )
    errors = np.abs(projected).max(axis=1)
    best = int(errors.argmin())
    return Point(policy, float(trials[best]), max(errors[best], abs(values[1])))


def newton(subproblem: Subproblem, start: Point, kink: Kink | None = None) -> Point:
    """The point nearest to meeting the conditions that Newton's method finds from `start`.

    On a `kink`, the conditions are that some mixture of the two sides' gradients vanishes.
    The unknowns are the policy, the multiplier and that mixture.
    """
    problem, best = subproblem.problem, start
    lower, upper = np.append(problem.lower, [-np.inf, 0]), np.append(problem.upper, [np.inf, 1])
    unknowns = np.append(start.policy, [start.multiplier, 0.5])
    last, last_free, inverse = np.inf, np.empty(0), np.empty((0, 0))
    for _ in range(NEWTON_STEPS):
        errors = _errors(subproblem, unknowns, kink)
        open_errors = np.append(_projected(problem, unknowns[:-2], errors[:-2]), errors[-2:])
        residual = float(np.abs(open_errors).max())
        if residual < best.residual:
            best = Point(unknowns[:-2], float(unknowns[-2]), residual)
        if not residual > EXACT or (residual > last and best.residual < NEARLY_EXACT):
            break
        inside = (unknowns[:-2] > problem.lower) & (unknowns[:-2] < problem.upper)
        free = np.append(
            inside | (open_errors[:-2] != 0), [subproblem.level is not None, bool(kink)]
        )
        if residual > FAST * last or not np.array_equal(free, last_free):
            inverse = _inverse_jacobian(subproblem, unknowns, errors, np.flatnonzero(free), kink)
        last, last_free, step = residual, free, np.zeros(len(unknowns))
        step[free] = -inverse @ errors[free]
        unknowns = np.clip(unknowns + step, lower, upper)
    return best


def _errors(subproblem: Subproblem, unknowns: Floats, kink: Kink | None) -> Floats:
    """The Lagrangian gradient, the constraint's gap, and the distance from the kink."""
    policy, (multiplier, mixture) = unknowns[:-2], unknowns[-2:]
    if kink is None:
        values, gradients = subproblem.measure(policy)
        return np.append(_lagrangian_gradient(gradients, multiplier), [values[1], 0.0])
    width = subproblem.problem.width
    length = np.linalg.norm(kink.normal * width)
    across = kink.normal * width**2 / length
    distance = (kink.normal @ policy - kink.offset) / length
    _, one_side = subproblem.measure(policy - (distance + BESIDE_KINK) * across)
    _, other_side = subproblem.measure(policy - (distance - BESIDE_KINK) * across)
    gradients = mixture * one_side + (1 - mixture) * other_side
    return np.append(
        _lagrangian_gradient(gradients, multiplier), [subproblem.measure(policy)[0][1], distance]
    )


def _inverse_jacobian(
    subproblem: Subproblem, unknowns: Floats, errors: Floats, free: np.ndarray, kink: Kink | None
) -> Floats:
    """From differences of the exact gradients. It is kept while the residual falls fast."""
    scale = np.append(subproblem.problem.width, [np.hypot(1, unknowns[-2]), 1.0])
    jacobian = np.empty((len(free), len(free)))
    for column, index in enumerate(free):
        near_top = index < len(unknowns) - 2 and unknowns[index] >= subproblem.problem.upper[index]
        change = -DIFFERENCE if near_top else DIFFERENCE
        moved = unknowns.copy()
        moved[index] += change * scale[index]
        jacobian[:, column] = (_errors(subproblem, moved, kink) - errors)[free] / change
    return scale[free, None] * np.linalg.pinv(jacobian, rcond=SINGULAR)
