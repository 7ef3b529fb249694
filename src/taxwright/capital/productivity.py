"""The law of an entrepreneur's productivity: the maximum-entropy method of Farmer and Toda."""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import linprog

from taxwright.core.errors import InputError

MOMENT_TOLERANCE = 1e-11  # rounding in the fourth powers of the widest grid
# Rounding in a mean of the scaled errors, and in the log of a sum of probabilities.
MATCHED, NO_RISE = 1e-16, 1e-14
SINGULAR = 1e-12  # a direction with less relative variance than this is rounding
ONE_VALUE = 1e-9  # a range of moments this narrow is the linear program's error


@lru_cache(maxsize=256)
def standardized_law(
    skewness: float, kurtosis: float, states: int
) -> tuple[np.ndarray, np.ndarray]:
    """Even points on ±√(2N), and the probabilities nearest the normal's that have these moments."""
    reach = math.sqrt(2 * states)
    points = np.linspace(-reach, reach, states)
    powers = points ** np.arange(1, 5)[:, None]
    errors = powers - np.array([0, 1, skewness, kurtosis])[:, None]
    scaled = errors / reach ** np.arange(1, 5)[:, None]
    probabilities = _nearest_law(-(points**2) / 2, scaled)
    if not np.abs(errors @ probabilities).max() <= MOMENT_TOLERANCE * kurtosis:
        raise _impossible(powers, skewness, kurtosis)
    points.flags.writeable = probabilities.flags.writeable = False
    return points, probabilities


def _nearest_law(log_prior: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Newton's method on the convex dual. The prior is eased in, since its far tails hold too
    little weight for the first steps to see."""
    stages = 1 + len(log_prior) // 16
    logs, dual = np.zeros(len(log_prior)), 0.0
    for stage in range(stages + 1):
        logs = logs + (log_prior / stages if stage else 0)
        for _ in range(200):
            shift, law = _normalized(logs)
            logs, dual = logs - shift, dual + shift
            if dual < log_prior.min() - 1:  # below what any law that matches could give
                return law
            if np.abs(errors @ law).max() < MATCHED:
                break
            logs = logs + _damped_step(logs, law, errors)
    return law


def _damped_step(logs: np.ndarray, law: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """The change in the log probabilities, cut so that no negligible point jumps to the fore."""
    gradient = errors @ law
    inverse = np.linalg.pinv((errors - gradient[:, None]) * np.sqrt(law), rcond=SINGULAR)
    change = -(inverse.T @ (inverse @ gradient)) @ errors
    rise = change - law @ change
    change /= max(1, (rise / (1 - logs)).max(), np.abs(change @ law) / 10)
    while _normalized(logs + change)[0] > NO_RISE:
        change /= 2
    return change


def _normalized(logs: np.ndarray) -> tuple[float, np.ndarray]:
    weights = np.exp(logs - logs.max())
    return logs.max() + math.log(weights.sum()), weights / weights.sum()


def _impossible(powers: np.ndarray, skewness: float, kurtosis: float) -> InputError:
    states = powers.shape[1]
    problem = (
        f"the moments are impossible: no probabilities on {states} evenly spaced states give "
        f"skewness {skewness:g} and kurtosis {kurtosis:g}"
    )
    if attainable := _attainable(powers, [0, 1, skewness]):
        place, fix = "kurtosis", f"With this skewness the kurtosis must be {attainable}"
    elif attainable := _attainable(powers, [0, 1]):
        place, fix = "skewness", f"The skewness must be {attainable}"
    else:
        return InputError(problem, place="economy.states", fix="Use 5 states or more")
    return InputError(problem, place=f"economy.{place}", fix=f"{fix}; more states widen the range")


def _attainable(powers: np.ndarray, moments: list[float]) -> str | None:
    """The range of the next moment given the lower ones, in words."""
    known = np.vstack([np.ones(powers.shape[1]), powers[: len(moments)]])
    ends = []
    for sign in (1, -1):
        result = linprog(sign * powers[len(moments)], A_eq=known, b_eq=[1, *moments])
        if not result.success:
            return None
        ends.append(round(sign * result.fun, 12) + 0.0)
    if ends[1] - ends[0] < ONE_VALUE:
        return f"{ends[0]:.12g}"
    return f"between {ends[0]:.6g} and {ends[1]:.6g}"
