"""One household's demand, on both sides of the minimum basket. Symbols follow the manual.

`basket` has a column per good and the rows named below. `m` is income less the cost of the
minimum basket. Results land in the rows EXTRA (c − c̄) and SPREAD (minus the slope of c in the
good's own log price, at a fixed marginal utility of income).
"""

from math import exp, expm1, log, log1p, sqrt

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.compiling import entry_kernel, inner_kernel
from taxwright.sales.economy import Goods

ALPHA, MINIMUM, LOG_ALPHA, RATE, PRICE, LOG_RATIO, EXTRA, SPREAD = range(8)

# Past this multiple of the largest effect that ε₀ can have, that effect is lost in rounding.
NEGLIGIBLE = 1e14
NEAR_COBB_DOUGLAS = 0.1  # with η this near 1, the price index needs `expm1` to keep its digits
LAST_STEP = 1e-15  # a relative step in the multiplier that is only rounding


def new_basket(goods: Goods) -> Floats:
    basket = np.zeros((8, len(goods.names)))
    basket[:RATE] = goods.preference, goods.minimum, np.log(goods.preference)
    return basket


@entry_kernel
def set_rates(basket: Floats, rates: Floats) -> tuple[float, float]:
    """Price the goods. Returns the cost of the minimum basket and the tax on it."""
    cost = tax = 0.0
    for i in range(len(rates)):
        basket[RATE, i] = rates[i]
        basket[PRICE, i] = 1 + rates[i]
        basket[LOG_RATIO, i] = basket[LOG_ALPHA, i] - log1p(rates[i])
        cost += basket[PRICE, i] * basket[MINIMUM, i]
        tax += rates[i] * basket[MINIMUM, i]
    return cost, tax


@inner_kernel
def unit_demand(basket: Floats, eta: float, excess: float) -> tuple[float, float]:
    """Spend m = 1 by the closed form. Returns composite consumption and the tax paid.

    With η = −1 this is also how the quadratic extension shares out a large shortfall.
    """
    goods, bend = basket.shape[1], eta - 1
    top = basket[LOG_RATIO, 0]
    for i in range(goods):
        top = max(top, basket[LOG_RATIO, i])
    total = 0.0
    for i in range(goods):
        basket[EXTRA, i] = basket[ALPHA, i] * exp(bend * (basket[LOG_RATIO, i] - top))
        total += basket[EXTRA, i]
    if abs(bend) > NEAR_COBB_DOUGLAS:
        level = log(total) / bend
    else:  # the same, without the cancellation next to Cobb-Douglas
        change = 0.0
        for i in range(goods):
            gap = basket[LOG_RATIO, i] - top
            change += basket[ALPHA, i] * (expm1(bend * gap) if bend != 0 else gap)
        level = log1p(excess + change) / bend if bend != 0 else change
    tax = 0.0
    for i in range(goods):
        basket[EXTRA, i] /= total * basket[PRICE, i]
        basket[SPREAD, i] = eta * basket[EXTRA, i]
        tax += basket[RATE, i] * basket[EXTRA, i]
    return exp(top + level), tax


@inner_kernel
def extension_reach(basket: Floats, eta: float, cutoff: float) -> tuple[float, float]:
    """The m below which ε₀ no longer matters, and the m above which the closed form holds."""
    prices, top, bottom = 0.0, -np.inf, np.inf
    for i in range(basket.shape[1]):
        prices += basket[PRICE, i]
        top, bottom = max(top, basket[LOG_RATIO, i]), min(bottom, basket[LOG_RATIO, i])
    negligible = NEGLIGIBLE * cutoff * (1 + eta) * prices * exp(top - bottom)
    return -negligible, min(negligible, cutoff * prices * exp(min(eta * (top - bottom), 600.0)))


@inner_kernel
def respond(
    basket: Floats, m: float, eta: float, excess: float, cutoff: float
) -> tuple[float, float, float]:
    """Returns composite consumption, its slope in income, and the tax on c − c̄."""
    if m > 0:
        unit, share = unit_demand(basket, eta, excess)
        least = unit
        for i in range(basket.shape[1]):
            least = min(least, basket[EXTRA, i])
            basket[EXTRA, i] *= m
            basket[SPREAD, i] *= m
        if least * m >= cutoff:
            return unit * m, unit, share * m
        if unit * m >= cutoff and m >= extension_reach(basket, eta, cutoff)[1]:
            return unit * m, unit, share * m
    mu = _multiplier(basket, m / cutoff, eta)
    composite, slope = _composite(basket, mu, eta, excess)
    tax = 0.0
    for i in range(basket.shape[1]):
        basket[EXTRA, i] *= cutoff
        basket[SPREAD, i] *= cutoff
        tax += basket[RATE, i] * basket[EXTRA, i]
    return cutoff * composite, slope, tax


@inner_kernel
def _spend(basket: Floats, mu: float, eta: float) -> tuple[float, float]:
    """Demand in units of ε₀ at the budget multiplier `mu`; its cost, and −∂cost/∂log(mu)."""
    cost = slope = 0.0
    for i in range(basket.shape[1]):
        s = mu * basket[PRICE, i] / basket[ALPHA, i]
        basket[EXTRA, i] = s**-eta if s < 1 else 1 + eta * (1 - s)
        basket[SPREAD, i] = eta * (basket[EXTRA, i] if s < 1 else s)
        cost += basket[PRICE, i] * basket[EXTRA, i]
        slope += basket[PRICE, i] * basket[SPREAD, i]
    return cost, slope


@inner_kernel
def _multiplier(basket: Floats, budget: float, eta: float) -> float:
    """The multiplier at which demand costs `budget`. Leaves that demand in the basket."""
    best = 0
    for i in range(basket.shape[1]):
        if basket[LOG_RATIO, i] > basket[LOG_RATIO, best]:
            best = i
    # From here up every good is on its quadratic, and cost is linear in the multiplier.
    mu = basket[ALPHA, best] / basket[PRICE, best]
    cost, slope = _spend(basket, mu, eta)
    if cost < budget:
        mu *= (1 + (budget - cost) / basket[PRICE, best]) ** (-1 / eta)
        cost, slope = _spend(basket, mu, eta)
    # Cost is convex and now at least the budget, so Newton's method cannot overshoot.
    for _ in range(200):
        step = (cost - budget) / slope
        if step < LAST_STEP:
            break
        mu *= 1 + step
        cost, slope = _spend(basket, mu, eta)
    return mu


@inner_kernel
def _composite(basket: Floats, mu: float, eta: float, excess: float) -> tuple[float, float]:
    """g⁻¹(Σ α g) in units of ε₀, and its slope in income. g is taken in its Box-Cox form."""
    rho = 1 - 1 / eta
    total = excess / rho if rho > 0 else 0.0
    for i in range(basket.shape[1]):
        z = basket[EXTRA, i]
        if z < 1:
            total += basket[ALPHA, i] * (z - 1) * (1 - (z - 1) / (2 * eta))
        else:
            total += basket[ALPHA, i] * (expm1(rho * log(z)) / rho if rho > 0 else log(z))
    if total < 0:
        root = sqrt(1 - 2 * total / eta)
        return 1 + eta * (1 - root), mu / root
    level = log1p(rho * total) / rho if rho > 0 else total
    return exp(level), mu * exp(level / eta)
