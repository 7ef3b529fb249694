"""Economies and independent calculations that the income tests share."""

from functools import cache

import numpy as np
from scipy.optimize import minimize

from taxwright import income

PROBES = 1e3 * np.array([[20, 30], [45, 60], [100, 60], [45, 150], [200, 200]])


def couples(correlation=0.25, points=101, elasticities=(0.43, 0.11), aversion=6e-6, **options):
    skills = income.lognormal_skills([45_000, 60_000], [0.75, 0.70], correlation, points=points)
    return income.Economy(skills, elasticities, aversion, **options)


def singles(elasticity=0.25, aversion=1e-5, kind="cara", **grid):
    return income.Economy(
        income.lognormal_skills(45_000, 0.75, **grid), [elasticity], aversion, kind
    )


def triples(points=15, aversion=4e-6, **options):
    skills = income.lognormal_skills([45_000, 60_000, 30_000], 0.7, 0.2, points=points)
    return income.Economy(skills, [0.43, 0.11, 0.3], aversion, **options)


def two_classes(count, points):
    """The poor and the rich, with so few between them that incentives fail."""
    noise = np.random.default_rng(0).normal(0, 0.2, (400, count))
    sample = np.exp(noise) * np.repeat([[12_000], [120_000]], 200, axis=0)
    skills = income.sampled_skills(sample, bandwidth=0.3, points=points)
    return income.Economy(skills, [0.4] * count, 2e-5)


@cache
def reference_optima():
    return income.compare(couples())


def effort(incomes, skills, elasticities):
    e = np.asarray(elasticities)
    return (e / (1 + e) * incomes ** (1 + 1 / e) * skills ** (-1 / e)).sum(axis=-1)


def brute_force_choices(tax, skills, elasticities, side):
    """Each household's best incomes on a wide grid, polished without derivatives."""
    axes = np.meshgrid(*[np.geomspace(500, 900_000, side)] * len(elasticities))
    grid = np.stack([axis.ravel() for axis in axes], axis=1)
    consumption = grid.sum(axis=1) - tax(grid)
    choices = []
    for own in skills:

        def loss(logs, own=own):
            x = np.exp(logs)[None, :]
            return (effort(x, own, elasticities) + tax(x) - x.sum()).item()

        start = grid[np.argmax(consumption - effort(grid, own, elasticities))]
        found = minimize(loss, np.log(start), method="Nelder-Mead", options={"xatol": 1e-6})
        choices.append(np.exp(found.x))
    return np.array(choices)


def all_pairs_gains(solution):
    skills, elasticities = solution.economy.skills.nodes, solution.economy.elasticities
    consumption = solution.incomes.sum(axis=1) - solution.taxes
    utility = consumption - effort(solution.incomes[None], skills[:, None], elasticities)
    return utility.max(axis=1) - np.diag(utility)


def utilitarian(skills, elasticities, curvature, kind="utilitarian", **options):
    options = {"spending": 0, "reference_consumption": 50_000, **options}
    return income.Economy(skills, elasticities, 0, kind, consumption_curvature=curvature, **options)


def lognormal(nonworkers=0, **grid):
    return income.with_nonworkers(income.lognormal_skills(45_000, 0.75, **grid), nonworkers)


def felicity(consumption, curvature, reference=50_000):
    ratio = consumption / reference
    if curvature == 1:
        return reference * (1 + np.log(ratio))
    return reference * (1 + (ratio ** (1 - curvature) - 1) / (1 - curvature))


def rates_at(solution, skills):
    return solution.marginal_rates(solution.choices(skills))
