"""A local solve by sequential quadratic programming, for the smooth and nonsmooth searches."""

import warnings
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.optimize import Bounds, minimize

from taxwright.core.arrays import Floats


def slsqp(
    values: Callable[[Floats], Floats],
    jacobian: Callable[[Floats], Floats],
    start: Floats,
    bounds: Bounds,
    *,
    equalities: int = 0,
    tolerance: float,
    steps: int,
) -> Floats:
    """Maximize the first of `values`, with the next `equalities` at zero and the rest not negative.

    Neither function is called twice running at one point. The result need not have converged.
    """
    value_at = lru_cache(1)(lambda key: values(np.frombuffer(key)))
    jacobian_at = lru_cache(1)(lambda key: jacobian(np.frombuffer(key)))
    first = value_at(start.tobytes())
    constraints = [
        {
            "type": kind,
            "fun": lambda x, rows=rows: value_at(x.tobytes())[rows],
            "jac": lambda x, rows=rows: jacobian_at(x.tobytes())[rows],
        }
        for kind, rows in (("eq", slice(1, 1 + equalities)), ("ineq", slice(1 + equalities, None)))
        if len(first[rows])
    ]
    # SLSQP oversteps a bound by rounding. `catch_warnings` is not safe in threads.
    warnings.filterwarnings("ignore", "Values in x were outside bounds", module="scipy")
    found = minimize(
        lambda x: first[0] - value_at(x.tobytes())[0],
        start,
        jac=lambda x: -jacobian_at(x.tobytes())[0],
        method="SLSQP",
        bounds=bounds,
        constraints=constraints,
        options={"ftol": tolerance, "maxiter": steps},
    )
    return found.x if np.isfinite(found.x).all() else start
