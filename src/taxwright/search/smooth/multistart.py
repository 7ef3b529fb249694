"""From a rough policy to an exact optimum, with gradients and from several starts."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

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
    `has_rivals` says that the search met another local optimum too.
    """

    policy: Floats
    welfare: float
    revenue: float
    residual: float
    gap: float
    shadow_price: float
    has_rivals: bool = False

    @property
    def converged(self) -> bool:
        return self.residual <= TOLERANCE and self.gap <= GAP_TOLERANCE


def maximize(
    problem: Problem,
    goal: Goal,
    level: float | None,
    starts: Iterable[Floats],
    screened: bool = False,
) -> Optimum:
    """The most of `goal` with the other outcome at `level`, or with no constraint if None.

    The problem need not be convex, so every start is polished, and then any distant value of a
    single dimension that promises more. If `screened`, a start is passed over when no valley lies
    between it and the best optimum so far. Check `converged` on the result.
    """
    has_rivals = False

    def improved(best: Optimum | None, start: Floats) -> Optimum:
        nonlocal has_rivals
        known = best if best and best.converged else None
        try:
            found = polish(problem, goal, level, start, known)
        except _Arrived:
            assert best is not None
            return best
        if known and found.converged:
            gap = getattr(found, goal) - getattr(known, goal)
            has_rivals |= abs(gap) > TOLERANCE * abs(getattr(known, goal))
        return _better(goal, best, found)

    best: Optimum | None = None
    for start in {start.tobytes(): start for start in starts}.values():
        if not (screened and best and _leads_to(problem, goal, level, best, start)):
            best = improved(best, start)
    assert best is not None, "the polish needs a start"
    for _ in problem.lower:
        before = best
        for start in _escapes(problem, goal, level, before):
            best = improved(best, start)
        if best is before:
            break
    return replace(best, has_rivals=has_rivals)


def polish(
    problem: Problem, goal: Goal, level: float | None, start: Floats, known: Optimum | None = None
) -> Optimum:
    """Solve for the local optimum near `start`, and finish with Newton's method.

    A start that is already close needs only the latter. `known` is an optimum found before. A
    start that stalls below it is given up.
    """
    policy = problem.clip(start)
    subproblem = Subproblem.near(problem, goal, level, policy)
    last_residual = np.inf
    for attempt in range(1 + LOCAL_SOLVES):
        if attempt and problem.width.any():
            policy = _solve_locally(subproblem, policy, known)
            subproblem = Subproblem.near(problem, goal, level, policy)
        point = assess(subproblem, policy)
        if attempt or point.residual < CLOSE:
            point = _finish(subproblem, point)
        gap = float(abs(subproblem.measure(point.policy)[0][1]))
        if point.residual <= TOLERANCE and gap <= GAP_TOLERANCE:
            break
        stalled, last_residual = point.residual > last_residual / 2, point.residual
        if known and stalled and _lagrangian_gain(problem, goal, known, policy[None])[0] < 0:
            break
    scores = problem.evaluate(point.policy[None])
    welfare, revenue = scores.welfare.item(), scores.revenue.item()
    shadow_price = float(point.multiplier * subproblem.units[0] / subproblem.units[1])
    return Optimum(point.policy, welfare, revenue, point.residual, gap, shadow_price)


def _solve_locally(subproblem: Subproblem, start: Floats, known: Optimum | None) -> Floats:
    axes = Coordinates(subproblem.problem, sizes(subproblem.measure(start)[1]))
    equalities = int(subproblem.level is not None)
    target = None if known is None else axes.position(known.policy)
    near = ARRIVED * axes.upper

    def measure(position: Floats) -> tuple[Floats, Floats]:
        if target is not None and not np.count_nonzero(np.abs(position - target) > near):
            raise _Arrived
        values, gradients = subproblem.measure(axes.policy(position))
        return values[: 1 + equalities], axes.jacobian(gradients[: 1 + equalities])

    box = Bounds(0, axes.upper)
    return axes.policy(local_solve(measure, axes.position(start), box, equalities, EXACT))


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


def _escapes(problem: Problem, goal: Goal, level: float | None, optimum: Optimum) -> Floats:
    """Policies that differ from a local optimum in one dimension and raise its Lagrangian."""
    count = len(optimum.policy)
    probes = np.tile(optimum.policy, (count, len(PROBES), 1))
    each = np.arange(count)
    probes[each, :, each] = problem.lower[:, None] + PROBES * problem.width[:, None]
    gain, held = _lagrangian_gain(problem, goal, optimum, probes.reshape(-1, count))
    if count == 1 and level is not None and optimum.converged and np.diff(held > 0).sum() <= 1:
        return np.empty((0, 1))  # no other policy meets the level
    gain = gain.reshape(count, -1)
    best = gain.max(axis=1)
    worthwhile = np.argsort(-best)[:ESCAPES]
    worthwhile = worthwhile[best[worthwhile] > SAME * abs(getattr(optimum, goal))]
    return probes[worthwhile, gain.argmax(axis=1)[worthwhile]]


def _leads_to(
    problem: Problem, goal: Goal, level: float | None, optimum: Optimum, start: Floats
) -> bool:
    """The hill-valley test: the Lagrangian rises all the way to `optimum`, which has no escape."""
    if not optimum.converged or len(_escapes(problem, goal, level, optimum)):
        return False
    line = problem.clip(start + PROBES[:, None] * (optimum.policy - start))
    steps = np.diff(_lagrangian_gain(problem, goal, optimum, line)[0])
    return bool((steps >= -SAME * abs(getattr(optimum, goal))).all())


def _lagrangian_gain(
    problem: Problem, goal: Goal, optimum: Optimum, policies: Floats
) -> tuple[Floats, Floats]:
    """What each policy adds to the Lagrangian of `optimum`, and to the outcome that it holds."""
    welfare, revenue, _ = problem.evaluate(policies)
    changes = [welfare - optimum.welfare, revenue - optimum.revenue]
    gained, held = changes if goal == "welfare" else changes[::-1]
    return gained + optimum.shadow_price * held, held
