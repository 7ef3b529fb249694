"""The first-order (Karush-Kuhn-Tucker) conditions: how far a policy is from them, and Newton's
method on them.

Each condition is divided by the size of its own terms. A dimension that barely matters to the
totals is then solved as exactly as one that matters much.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from taxwright.core.arrays import Floats, Indices
from taxwright.search.problem import Kink, Problem

Goal = Literal["welfare", "revenue"]

# The residual that rounding in a sum over households leaves. Newton's method stops there, or
# within `NEARLY_EXACT` once a step has made things worse.
EXACT, NEARLY_EXACT = 1e-11, 1e-8
# A dimension's gradient is measured against at least this share of the largest, or noise counts.
IMMATERIAL = 1e-9
# Newton's method gives up after this many steps running that do not halve the least residual.
NEWTON_STEPS, PATIENCE = 16, 4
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

    def measure_each(self, policies: Floats) -> tuple[Floats, Floats]:
        """The same for several policies, which make the second axis."""
        values, gradients = map(np.array, zip(*map(self.measure, policies), strict=True))
        return values.T, gradients.swapaxes(0, 1)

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
    return size + (IMMATERIAL * size.max(axis=-1, keepdims=True) + TINY)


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
        trials = np.concatenate([-gradients[0, moves] / gradients[1, moves], trials])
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
    lower = np.concatenate([problem.lower, [-np.inf, 0]])
    upper = np.concatenate([problem.upper, [np.inf, 1]])
    unknowns = np.concatenate([start.policy, [start.multiplier, 0.5]])
    last, last_free, inverse = np.inf, np.empty(0), np.empty((0, 0))
    least, last_progress = np.inf, 0
    for step in range(NEWTON_STEPS):
        errors, policy = _errors(subproblem, unknowns[None], kink)[0], unknowns[:-2]
        open_errors = errors.copy()
        open_errors[:-2] = _projected(problem, policy, errors[:-2])
        residual = float(np.abs(open_errors).max())
        if residual < best.residual:
            best = Point(policy, float(unknowns[-2]), residual)
        if not residual > EXACT or (residual > last and best.residual < NEARLY_EXACT):
            break
        if residual < least / 2:
            least, last_progress = residual, step
        elif step - last_progress >= PATIENCE:
            break
        free = ((unknowns > lower) & (unknowns < upper)) | (open_errors != 0)
        free[-2:] = subproblem.level is not None, bool(kink)
        if residual > FAST * last or not np.array_equal(free, last_free):
            inverse = _inverse_jacobian(subproblem, unknowns, errors, free.nonzero()[0], kink)
        last, last_free, unknowns = residual, free, unknowns.copy()
        unknowns[free] -= inverse @ errors[free]
        unknowns = np.minimum(np.maximum(unknowns, lower), upper)
    return best


def _errors(subproblem: Subproblem, unknowns: Floats, kink: Kink | None) -> Floats:
    """For each row: the Lagrangian gradient, the constraint's gap, and the distance from a kink."""
    policies, errors = unknowns[:, :-2], np.zeros(unknowns.shape)
    values, gradients = subproblem.measure_each(policies)
    if kink is not None:
        width, mixture = subproblem.problem.width, unknowns[:, -1:]
        length = np.linalg.norm(kink.normal * width)
        across = kink.normal * width**2 / length
        errors[:, -1] = (policies @ kink.normal - kink.offset) / length
        one_side, other_side = (
            subproblem.measure_each(policies - (errors[:, -1:] + beside) * across)[1]
            for beside in (BESIDE_KINK, -BESIDE_KINK)
        )
        gradients = mixture * one_side + (1 - mixture) * other_side
    errors[:, :-2] = _lagrangian_gradient(gradients, unknowns[:, -2:-1])
    errors[:, -2] = values[1]
    return errors


def _inverse_jacobian(
    subproblem: Subproblem, unknowns: Floats, errors: Floats, free: Indices, kink: Kink | None
) -> Floats:
    """From differences of the exact gradients. It is kept while the residual falls fast."""
    problem = subproblem.problem
    scale = np.concatenate([problem.width, [np.hypot(1, unknowns[-2]), 1.0]])[free]
    changes = np.full(len(unknowns), DIFFERENCE)
    changes[:-2][unknowns[:-2] >= problem.upper] *= -1
    moved = unknowns + np.eye(len(unknowns))[free] * (changes[free] * scale)[:, None]
    jacobian = (_errors(subproblem, moved, kink) - errors)[:, free].T / changes[free]
    return scale[:, None] * np.linalg.pinv(jacobian, rcond=SINGULAR)
