"""A density of skills, estimated from a sample."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from taxwright.core.arguments import NON_NEGATIVE, POSITIVE, checked_array, checked_weights
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError
from taxwright.core.formatting import counted, percent
from taxwright.income.arguments import by_income, one_each
from taxwright.income.population.densities import (
    LOG_SPREADS,
    PAPER_RANGE,
    ParetoTail,
    even_axes,
    log_normal,
    on_grid,
    tail_starts,
)
from taxwright.income.population.mixtures import EMPTY_SHARE, marginal, mixture, working_sets
from taxwright.income.population.skills import Axis, Part, Skills, Types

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
    """A kernel density in logs of a sample of skills, mixed with 1% of a fitted lognormal.

    Parameters
    ----------
    sample
        Positive skills, as from `implied_skills`, of shape (households, incomes). One, two or three
        incomes need 30, 100 or 200 households.
    weight
        Each household's weight, on any scale; by default equal.
    bandwidth
        The kernel's standard deviation in log skill: one number, or one for each income. The
        default is Scott's rule.
    range
        The lowest and highest skill, in money: one pair for all incomes, or one for each.
    points
        Grid points a side, even in logs; by default 401, 101 or 31 for one, two or three incomes.
    pareto
        A tail that goes on above the range. Without one, the density is cut off there.

    Returns
    -------
    Skills
        The density on a grid.

    Raises
    ------
    InputError
        If fewer than half of the households are within the range.
    """
    logs, shares = _weighted_logs(sample, weight)
    count = logs.shape[1]
    axes = even_axes(range, points, count)
    widths = kernel_bandwidth(sample, weight) if bandwidth is None else bandwidth
    widths = one_each(widths, count, "bandwidth", LOG_SPREADS, "Give a width in logs, such as 0.15")
    ends = np.log([axis.nodes[[0, -1]] for axis in axes])
    inside = float(shares @ ((logs >= ends[:, 0]) & (logs <= ends[:, 1])).all(axis=1))
    if inside < 0.5:
        medians = ", ".join(f"{value:,.6g}" for value in np.exp(shares @ logs))
        raise InputError(
            f"only {percent(inside, 0)} of households are within it; typical skills are {medians}",
            place="range",
            fix="Give the range in the unit of the earnings, wide enough for most households",
        )
    return _estimated(logs, shares, axes, widths, pareto)


def sampled_types(
    sample: ArrayLike,
    weight: ArrayLike | None = None,
    *,
    bandwidth: ArrayLike | None = None,
    range: ArrayLike = PAPER_RANGE,
    points: int | None = None,
    pareto: ParetoTail | None = None,
) -> Types:
    """As `sampled_skills`, for a sample in which some households lack an income.

    Each combination of incomes has its own density or, if it has too few households for one, that
    of the households with every income.

    Parameters
    ----------
    sample
        Skills, of shape (households, incomes), with zero for an income that is not earned.
    weight
        Each household's weight, on any scale; by default equal.
    bandwidth
        The kernel's standard deviation in log skill: one number, or one for each income. The
        default is Scott's rule.
    range
        The lowest and highest skill, in money: one pair for all incomes, or one for each.
    points
        Grid points a side, even in logs; by default 401, 101 or 31 for one, two or three incomes.
    pareto
        A tail that goes on above the range. Without one, the density is cut off there.

    Returns
    -------
    Types
        All the households.
    """
    rows = by_income(checked_array(sample, "sample", NON_NEGATIVE), "sample")
    weights, count = checked_weights(1.0 if weight is None else weight, len(rows)), rows.shape[1]
    able = rows > 0
    both = able.all(axis=1)
    main = sampled_skills(
        rows[both], weights[both], bandwidth=bandwidth, range=range, points=points, pareto=pareto
    )
    parts = []
    for working in working_sets([not column.all() for column in able[weights > 0].T]):
        own = (able == np.isin(np.arange(count), working)).all(axis=1) & (weights > 0)
        grid = marginal(main, working)
        if 0 < len(working) < count and own.sum() >= MIN_HOUSEHOLDS[len(working)]:
            skills, pick = rows[own][:, working], list(working)
            axes = tuple(even_axes(range, points, count)[i] for i in working)
            # No narrower than the grid, which is chosen for all the incomes.
            widths = np.maximum(kernel_bandwidth(skills, weights[own]), [a.log_step for a in axes])
            if bandwidth is not None:
                widths = one_each(bandwidth, count, "bandwidth")[pick]
            tail = pareto and ParetoTail(
                one_each(pareto.index, count, "pareto.index")[pick],
                None
                if pareto.start is None
                else one_each(pareto.start, count, "pareto.start")[pick],
            )
            grid = _estimated(*_weighted_logs(skills, weights[own]), axes, widths, tail)
        parts.append(Part(max(weights[own].sum() / weights.sum(), EMPTY_SHARE), grid, working))
    return main if len(parts) == 1 else mixture(parts, count)


def _estimated(
    logs: Floats, shares: Floats, axes: tuple[Axis, ...], widths: Floats, pareto: ParetoTail | None
) -> Skills:
    centre, covariance = _moments(logs, shares)

    @cache
    def binned(coarse: bool) -> tuple[list[Floats], sparse.csc_array]:
        """Households just outside the range still count towards the density at its ends."""
        bins = []
        for axis, width in zip(axes, widths, strict=True):
            low, high = np.log(axis.nodes[[0, -1]]) + width * np.array([-5, 5])
            enough = int(2 * (high - low) / width) if coarse else BINS[len(axes)]
            bins.append(np.linspace(low, high, min(enough, BINS[len(axes)])))
        return bins, _binning(logs, bins)

    def smoother(grid: list[Floats], coarse: bool = False) -> Callable[[Floats], Floats]:
        """A function from households' shares to the log density on a grid."""
        bins, binning = binned(coarse)
        kernels = []
        for at, centres, width in zip(grid, bins, widths, strict=True):
            width = max(width, centres[1] - centres[0])
            kernel = np.exp(-(((centres[:, None] - at) / width) ** 2) / 2)
            # Numbers too small for full precision would slow the products many times over.
            kernels.append(np.where(kernel > 1e-130, kernel, 0) / (np.sqrt(2 * np.pi) * width))
        background = log_normal(grid, centre, covariance + np.diag(widths**2))

        def log_density(weights: Floats) -> Floats:
            density = (binning @ weights).reshape([len(centres) for centres in bins])
            for kernel in kernels:
                density = np.tensordot(density, kernel, axes=(0, 0))
            smoothed = np.log(np.maximum(density, 1e-300))
            return np.logaddexp(smoothed, np.log(BACKGROUND_SHARE) + background)

        return log_density

    grid = [np.log(axis.nodes) for axis in axes]
    skills = on_grid(lambda at: smoother(at)(shares), axes, pareto)

    @cache
    def on_nodes() -> tuple[Callable[[Floats], Floats], Floats]:
        body = grid
        if pareto is not None:
            starts = tail_starts(lambda at: smoother(at)(shares), axes, pareto.start)
            body = [np.minimum(*pair) for pair in zip(grid, starts, strict=True)]
        smooth = smoother(body, coarse=True)
        within = skills.log_density[tuple(slice(axis.points) for axis in axes)]
        return smooth, within - smooth(shares)

    def resampled(random: np.random.Generator) -> Floats:
        """Each household counts twice or not at all, which has the bootstrap's variance."""
        smooth, offset = on_nodes()
        return smooth(2 * shares * random.integers(2, size=len(shares), dtype=bool)) + offset

    support = float(np.prod(2 * np.sqrt(np.pi) * widths) / (shares @ shares))
    return replace(skills, resampled=resampled, support=support)


def kernel_bandwidth(sample: ArrayLike, weight: ArrayLike | None = None) -> Floats:
    """Scott's rule in log skill, on the effective number of households."""
    logs, shares = _weighted_logs(sample, weight)
    spread = np.sqrt(np.diag(_moments(logs, shares)[1]))
    return spread * (shares @ shares) ** (1 / (logs.shape[1] + 4))


def _weighted_logs(sample: ArrayLike, weight: ArrayLike | None) -> tuple[Floats, Floats]:
    logs = by_income(np.log(checked_array(sample, "sample", POSITIVE)), "sample")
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


def _binning(logs: Floats, bins: list[Floats]) -> sparse.csc_array:
    """The matrix that shares each household among the corners of its cell."""
    shape = tuple(len(centres) for centres in bins)
    places = (logs - [centres[0] for centres in bins]) / [np.diff(b[:2])[0] for b in bins]
    near = ((places >= 0) & (places < np.array(shape) - 1)).all(axis=1)
    cell, upper = np.divmod(places * near[:, None], 1)
    corners = list(product((0, 1), repeat=len(bins)))
    parts = [near * np.where(corner, upper, 1 - upper).prod(axis=1) for corner in corners]
    index = [np.ravel_multi_index(tuple((cell.astype(int) + c).T), shape) for c in corners]
    starts = len(corners) * np.arange(len(logs) + 1)
    entries = (np.ravel(parts, order="F"), np.ravel(index, order="F"), starts)
    return sparse.csc_array(entries, shape=(int(np.prod(shape)), len(logs)))
