"""A density of skills, estimated from a sample."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import POSITIVE, checked_array, checked_weights
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError
from taxwright.core.formatting import counted, percent
from taxwright.income.arguments import check_income_count, one_each
from taxwright.income.population.densities import (
    LOG_SPREADS,
    PAPER_RANGE,
    ParetoTail,
    even_axes,
    log_normal,
    on_grid,
)
from taxwright.income.population.skills import Skills

MIN_HOUSEHOLDS = {1: 30, 2: 100, 3: 200}
BINS = {1: 4001, 2: 401, 3: 101}
# This share of the density is a lognormal fitted to the sample, so that it is nowhere zero.
BACKGROUND_SHARE = 0.01


def sampled_skills(
    sample: ArrayLike,
    weight: ArrayLike | None = None,
    *,
    bandwidth: ArrayLike | None = None,
    range: ArrayLike = PAPER_RANGE,
    points: int | None = None,
    pareto: ParetoTail | None = None,
) -> Skills:
    """A kernel density in logs of a sample of skills, one household a row, truncated to `range`."""
    logs, shares = _weighted_logs(sample, weight)
    count = logs.shape[1]
    axes = even_axes(range, points, count)
    centre, covariance = _moments(logs, shares)
    widths = kernel_bandwidth(sample, weight) if bandwidth is None else bandwidth
    widths = one_each(widths, count, "bandwidth", LOG_SPREADS, "Give a width in logs, such as 0.15")
    ends = np.log([axis.nodes[[0, -1]] for axis in axes])
    inside = float(shares @ ((logs >= ends[:, 0]) & (logs <= ends[:, 1])).all(axis=1))
    if inside < 0.5:
        medians = ", ".join(f"{value:,.6g}" for value in np.exp(centre))
        raise InputError(
            f"only {percent(inside, 0)} of households are within it; typical skills are {medians}",
            place="range",
            fix="Give the range in the unit of the earnings, wide enough for most households",
        )
    # Households just outside the range still count towards the density at its ends.
    bins = [
        np.linspace(low - 5 * width, high + 5 * width, BINS[count])
        for (low, high), width in zip(ends, widths, strict=True)
    ]
    counts = _binned(logs, shares, bins)

    def log_density(grid: list[Floats]) -> Floats:
        density = counts
        for at, centres, width in zip(grid, bins, widths, strict=True):
            width = max(width, centres[1] - centres[0])
            kernel = np.exp(-(((centres[:, None] - at) / width) ** 2) / 2)
            density = np.tensordot(density, kernel / (np.sqrt(2 * np.pi) * width), axes=(0, 0))
        background = np.log(BACKGROUND_SHARE) + log_normal(
            grid, centre, covariance + np.diag(widths**2)
        )
        return np.logaddexp(np.log(np.maximum(density, 1e-300)), background)

    return on_grid(log_density, axes, pareto)


def kernel_bandwidth(sample: ArrayLike, weight: ArrayLike | None = None) -> Floats:
    """Scott's rule in log skill, on the effective number of households."""
    logs, shares = _weighted_logs(sample, weight)
    spread = np.sqrt(np.diag(_moments(logs, shares)[1]))
    return spread * (shares @ shares) ** (1 / (logs.shape[1] + 4))


def _weighted_logs(sample: ArrayLike, weight: ArrayLike | None) -> tuple[Floats, Floats]:
    logs = np.log(checked_array(sample, "sample", POSITIVE))
    logs = logs.reshape(-1, 1) if logs.ndim < 2 else logs.reshape(-1, logs.shape[-1])
    check_income_count(logs.shape[1], "sample")
    weights = checked_weights(1.0 if weight is None else weight, len(logs))
    needed = MIN_HOUSEHOLDS[logs.shape[1]]
    if (households := int(np.count_nonzero(weights))) < needed:
        raise InputError(
            f"{counted(households, 'household')} with positive weight are too few to estimate a "
            f"density of {counted(logs.shape[1], 'skill')}",
            place="sample",
            fix=f"Give at least {needed}, or describe the skills by a lognormal",
        )
    weights = weights / weights.max()
    return logs, weights / weights.sum()


def _moments(logs: Floats, shares: Floats) -> tuple[Floats, Floats]:
    centre = shares @ logs
    covariance = (logs - centre).T * shares @ (logs - centre)
    if np.linalg.eigvalsh(covariance)[0] < 1e-8:
        problem = "an income is the same for everyone, or proportional to another"
        raise InputError(problem, place="sample", fix="Check that the right columns are named")
    return centre, covariance


def _binned(logs: Floats, shares: Floats, bins: list[Floats]) -> Floats:
    """Share each household among the corners of its cell."""
    shape = tuple(len(centres) for centres in bins)
    places = (logs - [centres[0] for centres in bins]) / [np.diff(b[:2])[0] for b in bins]
    near = ((places >= 0) & (places < np.array(shape) - 1)).all(axis=1)
    cell, upper = np.divmod(places[near], 1)
    counts = np.zeros(np.prod(shape))
    for corner in product((0, 1), repeat=len(bins)):
        parts = shares[near] * np.where(corner, upper, 1 - upper).prod(axis=1)
        index = np.ravel_multi_index(tuple((cell.astype(int) + corner).T), shape)
        counts += np.bincount(index, parts, len(counts))
    return counts.reshape(shape)
