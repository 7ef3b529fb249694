"""From a rough policy to an exact optimum, with gradients and from several starts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds

from taxwright.core.arrays import Floats
from taxwright.search.problem import Problem
from taxwright.search.smooth.conditions import EXACT, Goal, Point, Subproblem, assess, newton, sizes
from taxwright.search.smooth.local_solve import Coordinates, local_solve

# The residual of a converged optimum, which leaves its rates right to about six digits, and the
# relative miss of its constraint, which enters welfare at first order and so is held tighter.
TOLERANCE, GAP_TOLERANCE = 1e-7, 1e-10
# Under this residual Newton's method converges with no local solve before it.
CLOSE = 0.01
LOCAL_SOLVES = 4
# The values that one dimension is moved to, as shares of the box, and how many moves are polished.
PROBES, ESCAPES = np.linspace(0, 1, 9), 3
# Two values of the goal this close, relatively, differ only by the constraint's miss.
SAME = 1e-9
# A local solve that comes within this share of the box of a known optimum would end there.
ARRIVED = 1e-4


class _Arrived(Exception):
    """Ends a local solve that has reached a known optimum."""


@dataclass(frozen=True)
class Optimum:
    """A polished policy.

    `residual` is the largest relative error in the first-order conditions and the constraint.
    `gap` is the constraint's part of that, which is held to a tighter tolerance.
    `shadow_price` is how much of the goal one more unit of the outcome held fixed would cost.
    """

    policy: Floats
    welfare: float
    revenue: float
    residual: float
    gap: float
    shadow_price: float

    @property
    def converged(self) -> bool:
        return self.residual <= TOLERANCE and self.gap <= GAP_TOLERANCE


def maximize(
    problem: Problem, goal: Goal, level: float | None, starts: Iterable[Floats]
) -> Optimum:
    """The most of `goal` with the other outcome at `level`, or with no constraint if None.

    The problem need not be convex, so every start is polished, and then any distant value of a
    single dimension that promises more. Check `converged` on the result.
    """

    def improved(best: Optimum | None, start: Floats) -> Optimum:
        known = best.policy if best and best.converged else None
        try:
            return _better(goal, best, polish(problem, goal, level, start, known))
        except _Arrived:
            assert best is not None
            return best

    best: Optimum | None = None
    for start in {start.tobytes(): start for start in starts}.values():
        best = improved(best, start)
    assert best is not None, "the polish needs a start"
    for _ in problem.lower:
        before = best
        for start in _escapes(problem, goal, before):
            best = improved(best, start)
        if best is before:
            break
    return best


def polish(
    problem: Problem, goal: Goal, level: float | None, start: Floats, known: Floats | None = None
) -> Optimum:
    """Solve for the local optimum near `start`, and finish with Newton's method.

    A start that is already close needs only the latter. `known` is an optimum found before.
    """
    problem, policy = _cached(problem), problem.clip(start)
    for attempt in range(1 + LOCAL_SOLVES):
        if attempt and problem.width.any():
            policy = _solve_locally(Subproblem.near(problem, goal, level, policy), policy, known)
        subproblem = Subproblem.near(problem, goal, level, policy)
        point = assess(subproblem, policy)
        if attempt or point.residual < CLOSE:
            point = _finish(subproblem, point)
        gap = float(abs(subproblem.measure(point.policy)[0][1]))
        if point.residual <= TOLERANCE and gap <= GAP_TOLERANCE:
            break
    scores = problem.evaluate(point.policy[None])
    welfare, revenue = scores.welfare.item(), scores.revenue.item()
    shadow_price = float(point.multiplier * subproblem.units[0] / subproblem.units[1])
    return Optimum(point.policy, welfare, revenue, point.residual, gap, shadow_price)


def _cached(problem: Problem) -> Problem:
    """The same problem, never differentiated twice at one policy."""
    at_bytes = lru_cache(256)(lambda key: problem.gradients(np.frombuffer(key).copy()))
    return replace(problem, differentiate=lambda policy: at_bytes(policy.tobytes()))


def _solve_locally(subproblem: Subproblem, start: Floats, known: Floats | None) -> Floats:
    axes = Coordinates(subproblem.problem, sizes(subproblem.measure(start)[1]))
    equalities = int(subproblem.level is not None)

    def measure(position: Floats) -> tuple[Floats, Floats]:
        values, gradients = subproblem.measure(axes.policy(position))
        return values[: 1 + equalities], axes.jacobian(gradients[: 1 + equalities])

    target = None if known is None else axes.position(known)

    def after_step(position: Floats) -> None:
        if target is not None and (np.abs(position - target) <= ARRIVED * axes.upper).all():
            raise _Arrived

    box = Bounds(0, axes.upper)
    return axes.policy(
        local_solve(measure, axes.position(start), box, equalities, EXACT, after_step)
    )


def _finish(subproblem: Subproblem, rough: Point) -> Point:
    """Meet the conditions exactly, on a kink if need be, but never at a loss of the goal."""
    if rough.residual <= EXACT:
        return rough
    point = newton(subproblem, rough)
    if point.residual > TOLERANCE or _is_worse(subproblem, rough, point):
        kink = subproblem.problem.nearest_kink and subproblem.problem.nearest_kink(rough.policy)
        if kink:
            point = newton(subproblem, rough, kink)
    return rough if _is_worse(subproblem, rough, point) else point


def _is_worse(subproblem: Subproblem, old: Point, new: Point) -> bool:
    (before, gap), (after, _) = subproblem.measure(old.policy)[0], subproblem.measure(new.policy)[0]
    return after < before - 2 * abs(new.multiplier * gap) - SAME


def _better(goal: Goal, old: Optimum | None, new: Optimum) -> Optimum:
    """The higher of two results, and the more exact if they are level or off the constraint."""
    if old is None:
        return new
    allowed = new.gap <= GAP_TOLERANCE
    if allowed != (old.gap <= GAP_TOLERANCE):
        return new if allowed else old
    gain = getattr(new, goal) - getattr(old, goal)
    # A result that has not converged may stand only if it is clearly the higher.
    margin = (SAME if old.converged == new.converged else TOLERANCE) * abs(getattr(old, goal))
    if allowed and abs(gain) > margin:
        return new if gain > 0 else old
    return new if not old.converged and new.residual < old.residual else old


def _escapes(problem: Problem, goal: Goal, optimum: Optimum) -> Floats:
    """Policies that differ from a local optimum in one dimension and raise its Lagrangian."""
    count = len(optimum.policy)
    probes = np.tile(optimum.policy, (count, len(PROBES), 1))
    each = np.arange(count)
    probes[each, :, each] = problem.lower[:, None] + PROBES * problem.width[:, None]
    welfare, revenue, _ = problem.evaluate(probes.reshape(-1, count))
    changes = [welfare - optimum.welfare, revenue - optimum.revenue]
    gained, held = changes if goal == "welfare" else changes[::-1]
    gain = (gained + optimum.shadow_price * held).reshape(count, -1)
    best = gain.max(axis=1)
    worthwhile = np.argsort(-best)[:ESCAPES]
    worthwhile = worthwhile[best[worthwhile] > SAME * abs(getattr(optimum, goal))]
    return probes[worthwhile, gain.argmax(axis=1)[worthwhile]]
