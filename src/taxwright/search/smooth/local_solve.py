"""Sequential quadratic programming in a box, in coordinates that even out the curvature."""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds, minimize

from taxwright.core.arrays import Floats
from taxwright.search.problem import Problem

# Levels, and a row of slopes for each: the goal first, then any constraints.
Measure = Callable[[Floats], tuple[Floats, Floats]]


class Coordinates:
    """The dimensions that can move, each stretched by the root of its `size`: how much it matters.

    A dimension that moves little money has little curvature, so it is given longer steps.
    """

    def __init__(self, problem: Problem, size: Floats) -> None:
        self._problem, self._free = problem, problem.width > 0
        self.upper = np.sqrt(np.maximum(size[self._free], 1e-6))

    def position(self, policy: Floats) -> Floats:
        problem, free = self._problem, self._free
        return (policy - problem.lower)[free] / problem.width[free] * self.upper

    def policy(self, position: Floats) -> Floats:
        problem, fraction = self._problem, np.zeros(len(self._free))
        fraction[self._free] = position / self.upper
        # Rounding must not leave a dimension a hair inside the bound that holds it.
        inside = problem.lower + np.where(fraction < 1e-12, 0.0, fraction) * problem.width
        return np.where(fraction > 1 - 1e-12, problem.upper, inside)

    def slopes(self, per_width: Floats) -> Floats:
        """Rows of slopes in these coordinates, from slopes per width of the box."""
        return per_width[:, self._free] / self.upper


def climb(
    measure: Measure, start: Floats, bounds: Bounds, constraint: str | None, tolerance: float
) -> Floats:
    """Raise the goal. The constraints are zero ("eq"), not negative ("ineq"), or ignored."""
    packed = lru_cache(maxsize=1)(lambda key: measure(np.frombuffer(key)))
    first = packed(start.tobytes())[0][0]
    held = {
        "type": constraint,
        "fun": lambda x: packed(x.tobytes())[0][1:],
        "jac": lambda x: packed(x.tobytes())[1][1:],
    }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Values in x were outside bounds")
        found = minimize(
            lambda x: first - packed(x.tobytes())[0][0],
            start,
            jac=lambda x: -packed(x.tobytes())[1][0],
            method="SLSQP",
            bounds=bounds,
            constraints=[held] if constraint else [],
            options={"ftol": tolerance, "maxiter": 150 + 4 * len(start)},
        )
    return found.x if np.isfinite(found.x).all() else start
