"""The model straight from its definition, sharing no formula with the engine's kernels."""

import numpy as np
from scipy.optimize import brentq, minimize

from taxwright.sales import Economy, Goods, Households


def extended(function, slope, bend, cutoff):
    """A function that continues below `cutoff` as its second-order Taylor polynomial."""

    def joined(x):
        below = np.minimum(x - cutoff, 0)
        return function(np.maximum(x, cutoff)) + slope * below + bend * below**2 / 2

    return joined


def aggregator(eta, cutoff):
    if eta == 1:
        return extended(np.log, 1 / cutoff, -1 / cutoff**2, cutoff)
    rho = 1 - 1 / eta
    slope = rho * cutoff ** (rho - 1)
    return extended(lambda x: x**rho, slope, (rho - 1) * slope / cutoff, cutoff)


def utility(gamma, cutoff):
    function = np.log if gamma == 1 else lambda c: c ** (1 - gamma) / (1 - gamma)
    return extended(function, cutoff**-gamma, -gamma * cutoff ** (-gamma - 1), cutoff)


def inverse(function, level):
    return brentq(lambda x: function(x) - level, -1e9, 1e9, xtol=1e-14, rtol=1e-15, maxiter=999)


def optimal_basket(goods, rates, income, eta, cutoff):
    """Quantities and composite consumption, from a general-purpose optimiser."""
    g, prices = aggregator(eta, cutoff), 1 + np.asarray(rates)
    spare = income - prices @ goods.minimum

    def extra(free):
        return np.append(free, (spare - prices[:-1] @ free) / prices[-1])

    start = np.full(len(prices) - 1, spare / prices.sum())
    options = {"gtol": 1e-11}
    best = minimize(
        lambda x: -goods.preference @ g(extra(x)), start, jac="3-point", options=options
    )
    return goods.minimum + extra(best.x), inverse(g, -best.fun)


def outcomes(economy, rates):
    """Welfare and revenue by the closed form, or by its limit below the minimum basket."""
    goods, people, prices = economy.goods, economy.households, 1 + np.asarray(rates)
    spare = people.income - prices @ goods.minimum
    eta = np.where(spare > 0, people.elasticity, -1.0)
    k = (goods.preference / prices) ** eta[:, None]
    index = k @ prices
    cobb_douglas = np.prod((goods.preference / prices) ** goods.preference)
    unit = np.where(eta == 1, cobb_douglas, index ** (1 / np.where(eta == 1, 1, eta - 1)))
    tax = rates @ goods.minimum + spare * (k @ rates) / index
    u = utility(economy.inequality_aversion, economy.utility_cutoff)
    return inverse(u, people.weight @ u(spare * unit)), people.weight @ tax


def best_welfare(economy, target, bounds, starts=5):
    """The best of several finite-difference searches on `outcomes`."""
    low, high = np.array(bounds, dtype=float).T
    scale, found = economy.households.mean_income, []
    for start in np.random.default_rng(0).uniform(low, high, (starts, len(low))):
        gap = {"type": "eq", "fun": lambda x: (outcomes(economy, x)[1] - target) / scale}
        best = minimize(
            lambda x: -outcomes(economy, x)[0] / scale,
            start,
            bounds=bounds,
            constraints=gap,
            options={"ftol": 1e-13},
        )
        if abs(gap["fun"](best.x)) < 1e-10:
            found.append(-best.fun * scale)
    return max(found)


def random_economy(seed, elasticity, aversion, goods=5, households=300, poor=False):
    rng = np.random.default_rng(seed)
    income = rng.lognormal(10.5, 0.7, households)
    minimum = rng.dirichlet(np.ones(goods)) * (
        np.quantile(income, 0.1) if poor else income.min() / 3
    )
    if poor:
        income[:2] = 0, -1500
    names = [f"good {number}" for number in range(goods)]
    people = Households(income, rng.uniform(*elasticity, households), rng.random(households))
    return Economy(Goods(names, rng.dirichlet(np.full(goods, 3)), minimum), people, aversion)
