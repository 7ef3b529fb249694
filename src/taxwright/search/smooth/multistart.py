"""From a rough policy to an exact optimum, with gradients and from several starts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds

from taxwright.core.arrays import Floats
from taxwright.search.problem import Problem
from taxwright.search.smooth.conditions import EXACT, Goal, Point, Task, assess, newton, sizes
from taxwright.search.smooth.local_solve import Coordinates, climb

TOLERANCE = 1e-7
GAP_TOLERANCE = 1e-10
CLOSE = 0.01
CLIMBS = 4
PROBES = np.linspace(0, 1, 9)
ESCAPES = 3
SAME = 1e-9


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
    best: Optimum | None = None
    for start in {start.tobytes(): start for start in starts}.values():
        best = _better(goal, best, polish(problem, goal, level, start))
    assert best is not None, "the polish needs a start"
    for _ in problem.lower:
        before = best
        for start in _escapes(problem, goal, before):
            best = _better(goal, best, polish(problem, goal, level, start))
        if best is before:
            break
    return best


def polish(problem: Problem, goal: Goal, level: float | None, start: Floats) -> Optimum:
    """Climb to the local optimum near `start`, and finish with Newton's method.

    A start that is already close needs no climb.
    """
    problem, policy = _remembering(problem), problem.clip(start)
    for attempt in range(1 + CLIMBS):
        if attempt and problem.width.any():
            policy = _climb(Task.near(problem, goal, level, policy), policy)
        task = Task.near(problem, goal, level, policy)
        point = assess(task, policy)
        if attempt or point.residual < CLOSE:
            point = _finish(task, point)
        gap = float(abs(task.measure(point.policy)[0][1]))
        if point.residual <= TOLERANCE and gap <= GAP_TOLERANCE:
            break
    welfare, revenue = np.ravel(problem.evaluate(point.policy[None])[:2]).tolist()
    price = float(point.multiplier * task.units[0] / task.units[1])
    return Optimum(point.policy, welfare, revenue, point.residual, gap, price)


def _remembering(problem: Problem) -> Problem:
    """The same problem, never differentiated twice at one policy."""
    differentiate = problem.differentiate
    assert differentiate is not None, "the polish needs gradients"
    at_bytes = lru_cache(256)(lambda key: differentiate(np.frombuffer(key).copy()))
    return replace(problem, differentiate=lambda policy: at_bytes(policy.tobytes()))


def _climb(task: Task, start: Floats) -> Floats:
    axes = Coordinates(task.problem, sizes(task.measure(start)[1]))

    def measure(position: Floats) -> tuple[Floats, Floats]:
        values, slopes = task.measure(axes.policy(position))
        return values, axes.slopes(slopes)

    constraint = None if task.level is None else "eq"
    end = climb(measure, axes.position(start), Bounds(0, axes.upper), constraint, EXACT)
    return axes.policy(end)


def _finish(task: Task, rough: Point) -> Point:
    """Meet the conditions exactly, on a kink if need be, but never by sliding downhill."""
    if rough.residual <= EXACT:
        return rough
    point = newton(task, rough)
    if point.residual > TOLERANCE or _downhill(task, rough, point):
        kink = task.problem.nearest_kink and task.problem.nearest_kink(rough.policy)
        if kink:
            point = newton(task, rough, kink)
    return rough if _downhill(task, rough, point) else point


def _downhill(task: Task, old: Point, new: Point) -> bool:
    (before, gap), (after, _) = task.measure(old.policy)[0], task.measure(new.policy)[0]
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
    promise = (gained + optimum.shadow_price * held).reshape(count, -1)
    best = promise.max(axis=1)
    worthwhile = np.argsort(-best)[:ESCAPES]
    worthwhile = worthwhile[best[worthwhile] > SAME * abs(getattr(optimum, goal))]
    return probes[worthwhile, promise.argmax(axis=1)[worthwhile]]
