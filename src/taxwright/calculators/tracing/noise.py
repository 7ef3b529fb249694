"""How much a law's arithmetic, or its rounding to cents or whole units, roughens a budget."""

from typing import NamedTuple

import numpy as np

from taxwright.calculators.cache import remembered
from taxwright.calculators.law import SINGLE_PRECISION, Law
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError
from taxwright.core.formatting import number

# Windows of earnings are sampled at this many quantiles of the workers' earnings.
WINDOWS = 24
# A window's points, as multiples of those earnings: unevenly spaced, and off round numbers.
WINDOW = 1.0123 + 0.0031 * np.array([0, 1.13, 1.91, 3.07, 4.19, 4.93, 6.11, 7.03])
# Rounding roughens all five stretches of a window, and a kink or a jump three at most.
ROUGH_STRETCHES = 4
# Two kinks in one window can pass for rounding, so it must show in this share of the windows.
ROUGH_SHARE = 0.2
# The largest error of a chord, as a multiple of the typical roughness.
LARGEST_OVER_TYPICAL = 5.0


class Noise(NamedTuple):
    """How far a point may lie from a straight line that it belongs to."""

    rounding: float  # an amount of money
    precision: float  # and a share of earnings, net income and tax together


def noise_of(law: Law) -> Noise:
    """The law's noise. The amount is a power of two, so it seldom depends on the records."""
    key = law.fingerprint and f"noise {law.fingerprint}"
    measured = Noise(*remembered(key, lambda: {"noise": np.array(_measure(law))})["noise"].tolist())
    return measured if law.rounding is None else Noise(law.rounding, measured.precision)


def _measure(law: Law) -> Noise:
    earnings = law.observed.first
    workers = np.flatnonzero(earnings > 0)
    if not len(workers):
        return Noise(0.0, law.precision)
    ranked = workers[np.argsort(earnings[workers], kind="stable")]
    rows = np.unique(ranked[((np.arange(WINDOWS) + 0.5) / WINDOWS * len(ranked)).astype(int)])
    probes = np.outer(earnings[rows], [1, *WINDOW])
    owners = np.repeat(np.arange(len(rows)), probes.shape[1])
    both = law.observed.take(rows[owners]).with_own(False, probes.ravel())
    values = np.reshape(law.calculation(rows)(owners, both), (2, *probes.shape))
    size = (probes + np.abs(values).sum(axis=0)).max(axis=1)
    _refuse_chance(law, np.abs(values[1, :, 0] - law.static.tax[rows]), size)

    roughness = np.abs(values[:, :, 1:] @ _third_differences()).max(axis=0)
    floor = law.precision * size / LARGEST_OVER_TYPICAL
    rough = (roughness > floor[:, None]).sum(axis=1) >= ROUGH_STRETCHES
    if rough.mean() < ROUGH_SHARE:
        return Noise(0.0, law.precision)
    typical = np.quantile(np.median(roughness[rough], axis=1), 0.75, method="lower")
    # A function may work in single precision, where the noise grows with the amounts.
    return Noise(2 ** np.ceil(np.log2(LARGEST_OVER_TYPICAL * typical)), SINGLE_PRECISION)


def _refuse_chance(law: Law, gaps: Floats, size: Floats) -> None:
    if (gaps > SINGLE_PRECISION * size).any():
        raise InputError(
            f"two copies of one household got taxes that differ by {number(gaps.max())}",
            place=law.name,
            fix="A household's tax must depend on its own columns alone, and not on other rows or "
            "on chance; put any random number or population total in a column",
        )


def _third_differences() -> Floats:
    """Weights of unit length on each four points in a row, which cancel any parabola."""
    weights = np.zeros((len(WINDOW), len(WINDOW) - 3))
    for k in range(weights.shape[1]):
        four = WINDOW[k : k + 4]
        weights[k : k + 4, k] = 1 / np.prod(four[:, None] - four + np.eye(4), axis=1)
    return weights / np.linalg.norm(weights, axis=0)
