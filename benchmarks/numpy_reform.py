"""The `reform` simulation in vectorised NumPy: the baseline of bench_reform.py.

It uses the same closed forms, with no iteration, on arrays of segments by draws that fit in cache.
It covers what that benchmark needs: beta < 0 < alpha, errors in other income and in hours, no
notches and no fixed cost.
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from taxwright.reform.fit import fit_supply

FIELDS = ("hours_old", "hours_new", "revenue_old", "revenue_new", "ev", "cv")


def budget(schedule, wage, other, max_hours):
    """Each segment's net wage, virtual income and ends, and whether it can be reached."""
    starts, rates, intercepts = (column[:, None] for column in schedule.pieces)
    ends = np.vstack([starts[1:], [[np.inf]]])
    low, high = (starts - other) / wage, (ends - other) / wage
    reachable = (high >= 0) & (low < max_hours)
    low, high = np.clip(low, 0, max_hours), np.clip(high, 0, max_hours)
    return wage * (1 - rates), other * (1 - rates) - intercepts, low, high, reachable


def choose(segments, alpha, beta, s):
    net, virtual, low, high, reachable = segments
    hours = np.clip(alpha * net + beta * virtual + s, low, high)
    x, d = virtual + net * hours, alpha - beta * hours
    utility = beta * (beta * x + s - hours) / d - np.log1p(-beta * hours / alpha)
    best = np.where(reachable, utility, -np.inf).argmax(axis=0)[None]
    return np.take_along_axis(hours, best, 0)[0], np.take_along_axis(x, best, 0)[0]


def lump_sum(segments, alpha, beta, s, h0, x0):
    net, virtual, low, high, reachable = segments
    d = alpha - beta * h0
    slope = (h0 - s - beta * x0) / d
    hours = np.clip(h0 - d / beta * np.expm1(np.minimum(beta * (slope - net), 50)), low, high)
    u = -beta * (hours - h0) / d
    needed = x0 + slope * (hours - h0) + d / beta**2 * ((1 + u) * np.log1p(u) - u)
    return np.where(reachable, needed - virtual - net * hours, np.inf).min(axis=0)


def means(households, old, new, supply, draws):
    """The population's mean of each of `FIELDS`."""
    alpha, beta = supply.wage_coefficient, supply.income_coefficient
    intercepts = fit_supply(households, old, supply)[0].parameters["intercept"]
    net = qmc.Sobol(2, rng=0).random(1 << (draws - 1).bit_length())[:draws].T
    shifts = np.random.default_rng(0).random((len(households), 2, 1))
    found = np.empty((len(households), len(FIELDS)))
    for i, (wage, s) in enumerate(zip(households.wage, intercepts, strict=True)):
        income_error, hours_error = ndtri((net + shifts[i]) % 1)
        other = households.other_income[i] + supply.income_error_sd * income_error
        before, after = (budget(each, wage, other, supply.max_hours) for each in (old, new))
        (h0, x0), (h1, x1) = choose(before, alpha, beta, s), choose(after, alpha, beta, s)
        hours = [h + (h > 0) * supply.hours_error_sd * hours_error for h in (h0, h1)]
        revenue = [other + wage * h0 - x0, other + wage * h1 - x1]
        ev, cv = lump_sum(before, alpha, beta, s, h1, x1), -lump_sum(after, alpha, beta, s, h0, x0)
        found[i] = np.mean([*hours, *revenue, ev, cv], axis=1)
    return dict(zip(FIELDS, households.share @ found, strict=True))
