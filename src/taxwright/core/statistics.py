"""Statistics of a weighted population that the models share."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats


def quantiles(values: ArrayLike, weights: ArrayLike, fractions: ArrayLike) -> Floats:
    """The least values at or below which the given fractions of the weight lie."""
    return np.quantile(
        np.asarray(values, dtype=float),
        np.asarray(fractions, dtype=float),
        weights=np.asarray(weights, dtype=float),
        method="inverted_cdf",
    )


def decile_means(
    rank_by: ArrayLike, weights: ArrayLike, columns: Mapping[str, ArrayLike]
) -> dict[str, Floats]:
    """Each column's weighted mean in each tenth of the population, lowest `rank_by` first.

    Households that tie are pooled, and those on a boundary are split across it, so every decile
    holds exactly a tenth of the weight and the order of the rows does not matter.
    """
    weights = np.asarray(weights, dtype=float)
    _, rank = np.unique(np.asarray(rank_by), return_inverse=True)

    def cumulated(values: ArrayLike) -> Floats:
        return np.append(0.0, np.cumsum(np.bincount(rank, weights * np.asarray(values, float))))

    mass = cumulated(1.0)
    edges = np.linspace(0, mass[-1], 11)
    return {
        name: np.diff(np.interp(edges, mass, cumulated(values))) / (mass[-1] / 10)
        for name, values in columns.items()
    }


def gini(values: ArrayLike, weights: ArrayLike) -> float | None:
    """Half the mean absolute difference over the mean, or None unless that mean is positive."""
    order = np.argsort(values)
    values, shares = np.asarray(values, float)[order], np.asarray(weights, float)[order]
    shares = shares / shares.sum()
    mean = float(shares @ values)
    if mean <= 0:
        return None
    return max(float((shares * values) @ (2 * np.cumsum(shares) - shares - 1)) / mean, 0.0)


def sampling_errors(weights: Floats, columns: Mapping[str, Floats]) -> dict[str, float] | None:
    """The standard error of each weighted mean, with rows as independent draws; None for one row.

    This is the linearized estimator for a ratio. It knows nothing of strata or clusters.
    """
    shares, count = weights / weights.sum(), np.count_nonzero(weights)
    if count < 2:
        return None
    squares = shares**2 * (count / (count - 1))
    return {
        name: float(np.sqrt(squares @ (values - shares @ values) ** 2))
        for name, values in columns.items()
    }
