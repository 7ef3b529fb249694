"""The law of an entrepreneur's productivity: the maximum-entropy method of Farmer and Toda."""

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import linprog

from taxwright.errors import InputError

MOMENT_TOLERANCE = 1e-10


@lru_cache(maxsize=256)
def standardized_law(skewness: float, kurtosis: float, states: int) -> tuple[np.ndarray, ...]:
    """Even points on ±√(2N), and the probabilities nearest the normal's that have these moments."""
    reach = math.sqrt(2 * states)
    points = np.linspace(-reach, reach, states)
    powers = points ** np.arange(1, 5)[:, None]
    errors = powers - np.array([0, 1, skewness, kurtosis])[:, None]
    scaled = errors / reach ** np.arange(1, 5)[:, None]
    probabilities = _nearest_law(-(points**2) / 2, scaled)
    if not np.abs(errors @ probabilities).max() <= MOMENT_TOLERANCE:
        raise _impossible(powers, skewness, kurtosis)
    points.flags.writeable = probabilities.flags.writeable = False
    return points, probabilities


def _nearest_law(log_prior: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Newton's method on the convex dual. The prior is eased in, since its far tails hold too
    little weight for the first steps to see."""
    multipliers = np.zeros(len(errors))
    for strength in np.linspace(0, 1, 2 + len(log_prior) // 8):
        for _ in range(100):
            logs = strength * log_prior + multipliers @ errors
            dual, law = _normalized(logs)
            gradient = errors @ law
            if np.abs(gradient).max() < 1e-16 or dual < log_prior.min() - 1:
                break  # matched, or below what any law that matches could give
            centered = (errors - gradient[:, None]) * np.sqrt(law)
            inverse = np.linalg.pinv(centered, rcond=1e-12)
            step = -inverse.T @ (inverse @ gradient)
            step /= max(1, np.abs(step @ errors).max() / 10)
            while _normalized(logs + step @ errors)[0] > dual + 1e-13:
                step /= 2
            multipliers += step
    return law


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
    if ends[1] - ends[0] < 1e-9:
        return f"{ends[0]:.12g}"
    return f"between {ends[0]:.6g} and {ends[1]:.6g}"
