"""Statistics of a weighted population that the models share."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def equally_distributed(values: ArrayLike, weights: ArrayLike, aversion: float) -> Floats:
    """The amount that, given to all, yields the mean CRRA utility of `values` (last axis).

    Values must be positive unless `aversion` is 0. Exact through `aversion` = 1.
    """
    weights = np.asarray(weights, dtype=float)
    counted = weights > 0
    values = np.asarray(values, dtype=float)
    if not counted.all():
        values = values[..., counted]
    shares = weights[counted] / weights.sum()
    if aversion == 0:
        return values @ shares
    logs = np.log(values)
    power = 1 - aversion
    if power == 0:
        return np.exp(logs @ shares)
    # Measured from the term that dominates, no power overflows.
    anchor = logs.max(axis=-1) if power > 0 else logs.min(axis=-1)
    # In place, since a response store passes gigabytes through here.
    logs -= anchor[..., None]
    logs *= power
    if abs(power) < 1e-2:
        return np.exp(anchor + np.log1p(np.expm1(logs, out=logs) @ shares) / power)
    return np.exp(anchor + np.log(np.exp(logs, out=logs) @ shares) / power)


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
