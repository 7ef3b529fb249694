"""Sequential quadratic programming in a box, in coordinates that even out the curvature."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds

from taxwright.core.arrays import Floats
from taxwright.search.problem import Problem
from taxwright.search.slsqp import slsqp

# Values, and their Jacobian: the objective first, then any constraints.
Measure = Callable[[Floats], tuple[Floats, Floats]]

# A dimension that matters less than this is stretched no further, to keep SLSQP well conditioned.
LEAST_SIZE = 1e-6
# Within this share of the box's width, a distance from a bound is rounding.
ON_BOUND = 1e-12


class Coordinates:
    """The dimensions that can move, each stretched by the root of its `size`: how much it matters.

    A dimension that moves little money has little curvature, so it is given longer steps.
    """

    def __init__(self, problem: Problem, size: Floats) -> None:
        self._problem, self._free = problem, np.flatnonzero(problem.width > 0)
        self.upper = np.sqrt(np.maximum(size[self._free], LEAST_SIZE))

    def position(self, policy: Floats) -> Floats:
        problem, free = self._problem, self._free
        return (policy - problem.lower)[free] / problem.width[free] * self.upper

    def policy(self, position: Floats) -> Floats:
        problem, fraction = self._problem, np.zeros(len(self._problem.lower))
        fraction[self._free] = position / self.upper
        policy = problem.lower + fraction * problem.width
        # Rounding must not leave a dimension a hair inside the bound that holds it.
        np.putmask(policy, fraction < ON_BOUND, problem.lower)
        np.putmask(policy, fraction > 1 - ON_BOUND, problem.upper)
        return policy

    def jacobian(self, per_width: Floats) -> Floats:
        """Gradients in these coordinates, from gradients per width of the box."""
        return per_width.take(self._free, axis=1) / self.upper


def local_solve(
    measure: Measure, start: Floats, bounds: Bounds, equalities: int, tolerance: float
) -> Floats:
    """`slsqp` on a model that gives its values and gradients together."""
    at = lru_cache(1)(lambda key: measure(np.frombuffer(key)))
    return slsqp(
        lambda x: at(x.tobytes())[0],
        lambda x: at(x.tobytes())[1],
        start,
        bounds,
        equalities=equalities,
        tolerance=tolerance,
        steps=150 + 4 * len(start),
    )
