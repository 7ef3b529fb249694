"""Skills from observed earnings, and the aversion that a flat rate implies."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.income.arguments import (
    as_rows,
    check_income_count,
    check_within,
    counted,
    finite,
    one_each,
    positive,
)
from taxwright.income.densities import (
    LOG_SPREADS,
    PAPER_RANGE,
    ParetoTail,
    even_axes,
    log_normal,
    on_grid,
)
from taxwright.income.economy import MAX_RELATIVE_AVERSION, Economy, check_elasticities
from taxwright.income.skills import Skills
from taxwright.income.solution import check_positive
from taxwright.income.taxes import Tax, check_below_one, flat_tax

MIN_HOUSEHOLDS = {1: 30, 2: 100, 3: 200}
BINS = {1: 4001, 2: 401, 3: 101}
# This share of the density is a lognormal fitted to the sample, so that it is nowhere zero.
BACKGROUND_SHARE = 0.01


def implied_skills(
    earnings: ArrayLike, elasticities: Sequence[float], current: float | Tax = 0.37
) -> Floats:
    """The skills at which households, one a row, choose their earnings under a rate or a tax."""
    epsilon = positive(elasticities, "elasticities").ravel()
    check_income_count(len(epsilon), "elasticities")
    check_elasticities(epsilon)
    rows, _ = as_rows(positive(earnings, "earnings"), len(epsilon), "earnings")
    tax = current if isinstance(current, Tax) else flat_tax([current] * len(epsilon))
    rates = tax.marginal_rates(rows)
    check_below_one(rates.max(initial=0))
    return rows / (1 - rates) ** epsilon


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
    widths = one_each(widths, count, "bandwidth")
    check_within(widths, LOG_SPREADS, "bandwidth", "Give a width in log skill, such as 0.15")
    ends = np.log([axis.nodes[[0, -1]] for axis in axes])
    inside = shares @ ((logs >= ends[:, 0]) & (logs <= ends[:, 1])).all(axis=1)
    if inside < 0.5:
        medians = ", ".join(f"{value:,.6g}" for value in np.exp(centre))
        raise InputError(
            f"only {inside:.0%} of households have skills within it; typical skills are {medians}",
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
    logs = np.log(positive(sample, "sample"))
    logs = logs.reshape(-1, 1) if logs.ndim < 2 else logs.reshape(-1, logs.shape[-1])
    check_income_count(logs.shape[1], "sample")
    weights = np.ones(len(logs)) if weight is None else finite(weight, "weight")
    if weights.shape != (len(logs),) or (weights < 0).any():
        fix = f"Give {len(logs):,} weights of zero or more, one for each household"
        raise InputError("the weights do not fit the sample", place="weight", fix=fix)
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


def calibrate_aversion(
    skills: Skills,
    elasticities: Sequence[float],
    kind: Literal["cara", "crra"] = "cara",
    current_rate: float = 0.37,
    spending: float = 0.15,
) -> float:
    """The aversion to inequality at which `current_rate` is the best flat rate."""
    neutral = Economy(skills, elasticities, 0.0, kind, current_rate, spending)
    if current_rate == 0:
        return 0.0
    incomes = skills.nodes * (1 - current_rate) ** neutral.epsilon
    total, utility = incomes.sum(axis=1), neutral.current_utility
    leakage = current_rate / (1 - current_rate) * (skills.weight @ incomes @ neutral.epsilon)

    def gain_from_raising(relative: float) -> float:
        economy = replace(neutral, aversion=relative / neutral.aversion_unit)
        return skills.weight @ ((1 - economy.welfare_weights(utility)) * total) - leakage

    most = 0.999 * MAX_RELATIVE_AVERSION
    check_positive(
        replace(neutral, aversion=1 / neutral.aversion_unit), utility, "the current rate"
    )
    if current_rate < 0 or gain_from_raising(most) < 0:
        raise NoSolutionError(
            f"no aversion to inequality makes {current_rate:.1%} the best flat rate: "
            + ("it is negative" if current_rate < 0 else "even the poorest would like it lower"),
            fix="Give the aversion as a number, or change the current rate or the elasticities",
        )
    return float(brentq(gain_from_raising, 0, most, xtol=1e-14)) / neutral.aversion_unit
