"""A root finder that compiled code drives one trial at a time.

Kernels that take a function as an argument cannot be cached, so the caller keeps the loop:

    search = new_search(step)
    while not isnan(x):
        x = next_trial(search, x, f(x))

The last point tried is the root. f must be negative below it and positive above it.
"""

import math

import numpy as np

from taxwright.core.compiling import kernel

MAX_TRIALS = 200
EPSILON = 2.3e-16  # just over the spacing of floats near 1, so that a step this long moves x
ZERO = 5e-16  # an excess demand that is two such spacings from none
# Entries of a search: the newest point and the bracket's other end, each with its value.
A, FA, B, FB, STEP, TRIALS = range(6)


@kernel()
def new_search(step: float) -> np.ndarray:
    """A search that first walks by `step`."""
    search = np.zeros(6)
    search[STEP] = step
    return search


@kernel()
def next_trial(search: np.ndarray, x: float, value: float) -> float:
    """Walk until the sign changes, then close in by Chandrupatla's method. NaN means done."""
    a, fa, b, fb, step = search[A], search[FA], search[B], search[FB], search[STEP]
    search[TRIALS] += 1
    if not abs(value) > ZERO or search[TRIALS] > MAX_TRIALS:
        return math.nan
    c, fc = a, fa
    if value * fa < 0:
        c, fc, b, fb = b, fb, a, fa
    a, fa = x, value
    search[A], search[FA], search[B], search[FB] = a, fa, b, fb
    if fb == 0:
        search[STEP] = min(4 * step, 2.0)
        return a - math.copysign(step, fa)

    margin = EPSILON * max(abs(a), 0.25) / abs(b - a)
    if margin > 0.5:
        search[TRIALS] = MAX_TRIALS
        return b if abs(fb) < abs(fa) else math.nan
    if fc == 0:
        t = min(max(fa / (fa - fb), 0.02), 0.98)
    else:
        t = 0.5
        xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
        if phi * phi < xi and (1 - phi) * (1 - phi) < 1 - xi:
            t = fa / (fb - fa) * fc / (fb - fc)
            t += (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
    return a + min(max(t, margin), 1 - margin) * (b - a)
