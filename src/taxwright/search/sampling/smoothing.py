"""Smooth paths through the scattered policies of an unpolished frontier."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from taxwright.core.arrays import Floats

# The curve is only drawn, so six digits are plenty.
FIT_OPTIONS = {"xatol": 1e-6, "fatol": 1e-10}


def logistic_path(revenue: Floats, values: Floats, lower: float, upper: float) -> Floats:
    """The logistic curve in revenue, between two bounds, with the least absolute error.

    This is appendix T-3 of Baker et al. (2014), whose three parameters amount to two.
    """
    if lower == upper or np.ptp(revenue) == 0:
        return np.full(len(values), np.median(values))
    position = (revenue - revenue.mean()) / np.ptp(revenue)
    fraction = (values - lower) / (upper - lower)

    def curve(parameters: Floats) -> Floats:
        return expit(parameters[0] + parameters[1] * position)

    def error(parameters: Floats) -> float:
        return np.abs(curve(parameters) - fraction).mean()

    starts = ([0.5, 4.0], [-3.0, 12.0], [3.0, 12.0], [0.5, -4.0])
    fits = [minimize(error, start, method="Nelder-Mead", options=FIT_OPTIONS) for start in starts]
    return lower + (upper - lower) * curve(min(fits, key=lambda fit: fit.fun).x)
