"""Exact optima of a model that gives no gradients: the polish, on finite differences."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.search.outcomes import Outcomes
from taxwright.search.problem import Gradients, Problem, Scores
from taxwright.search.smooth.multistart import Optimum, maximize

# As a share of the box. With households solved to ten digits, gradients then have about six.
STEP = 1e-4
STARTS = 3
GRADIENTS_PER_DIMENSION = 400
ROUGH_FIX = (
    "Solve households to more digits, raise the tolerance, or, if the model is not smooth, take "
    "explore(...).best(revenue) after more rounds"
)


@dataclass(frozen=True)
class Optima:
    """The best policy for each revenue target, from `optimize`.

    Attributes
    ----------
    policies
        Of shape (targets, dimensions).
    welfare
        The equally distributed equivalent of consumption under each.
    revenue
        What each raises, in money per household. It passes a target that does not bind.
    residual
        For each, the largest relative error in the first-order conditions and the target.
    searched
        What `explore` found before the polish.
    """

    policies: Floats
    welfare: Floats
    revenue: Floats
    residual: Floats
    searched: Outcomes


def with_differences(lower: Floats, upper: Floats, evaluate: Callable[[Floats], Scores]) -> Problem:
    """Gradients from parabolas through three points, which never leave the box."""
    step = STEP * (upper - lower)

    def differentiate(policy: Floats) -> Gradients:
        near = np.where(policy + step > upper, -step, step)
        far = np.where((policy - step < lower) | (near < 0), 2.0, -1.0)
        moves = np.concatenate([np.zeros((1, len(step))), np.diag(near), np.diag(far * near)])
        welfare, revenue, _ = evaluate(policy + moves)

        def gradient(values: Floats) -> Floats:
            to_near, to_far = (values[1:] - values[0]).reshape(2, -1)
            rise = (far * to_near - to_far / far) / (far - 1)
            return np.divide(rise, near, out=np.zeros_like(rise), where=near != 0)

        return Gradients(welfare[0], revenue[0], gradient(welfare), gradient(revenue))

    return Problem(lower, upper, evaluate, differentiate=differentiate)


def _with_step_limit(problem: Problem, target: float) -> Problem:
    """On a rough model the polish would not end, and gradients may be expensive."""
    taken, most = count(), GRADIENTS_PER_DIMENSION * (1 + len(problem.lower))

    def differentiate(policy: Floats) -> Gradients:
        if next(taken) >= most:
            raise NoSolutionError(
                f"the first-order conditions at revenue {target:,.6g} fail after {most:,} steps",
                fix=ROUGH_FIX,
            )
        return problem.gradients(policy)

    return replace(problem, differentiate=differentiate)


def best_raising(problem: Problem, frontier: Outcomes, target: float, tolerance: float) -> Optimum:
    """The most welfare with revenue of at least `target`, from the searched policies nearest it."""
    problem = _with_step_limit(problem, target)
    starts = list(frontier.policies[np.argsort(np.abs(frontier.revenue - target))[:STARTS]])
    if target > frontier.revenue[-1]:
        peak = maximize(problem, "revenue", None, starts)
        if target > peak.revenue:
            raise NoSolutionError(
                f"no policy in the box raises {target:,.6g}; the most is {peak.revenue:,.6g}",
                fix="Lower the target, or widen the box",
            )
        starts.append(peak.policy)
    best = maximize(problem, "welfare", target, starts) if target > frontier.revenue[0] else None
    if best is None or best.shadow_price < 0:  # the target may not bind
        free = maximize(problem, "welfare", None, starts)
        if free.revenue >= target:
            best = free
        elif best is None:
            best = maximize(problem, "welfare", target, [*starts, free.policy])
    rival = frontier.welfare[frontier.revenue >= target].max(initial=-np.inf)
    if not best.residual <= tolerance or best.welfare < rival - tolerance * abs(best.welfare):
        raise NoSolutionError(
            f"no policy was found that meets the first-order conditions at revenue {target:,.6g} "
            f"and beats those searched (residual {best.residual:.1e}, tolerance {tolerance:g})",
            fix=ROUGH_FIX,
        )
    return best
