"""The baseline for `sales`: the closed form in plain vectorised NumPy, one policy at a time."""

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.sales import Baskets, Economy


def _equivalent(amounts: Floats, weight: Floats, aversion: float) -> float:
    """The equally distributed equivalent. The aversion may not be 1."""
    return np.average(amounts ** (1 - aversion), weights=weight) ** (1 / (1 - aversion))


def evaluate(economy: Economy, policies: Floats) -> Floats:
    """A row each of welfare and revenue. Every household must afford the minimum basket."""
    goods, people = economy.goods, economy.households
    eta, results = people.elasticity, []
    for rates in policies:
        prices = 1 + rates
        k = (goods.preference / prices) ** eta[:, None]
        index = k @ prices
        spare = people.income - prices @ goods.minimum
        composite = spare * index ** (1 / (eta - 1))
        tax = rates @ goods.minimum + spare * (k @ rates) / index
        welfare = _equivalent(composite, people.weight, economy.inequality_aversion)
        results.append((welfare, people.weight @ tax))
    return np.array(results).T


def evaluate_baskets(survey: Baskets, policies: Floats) -> Floats:
    """The same for baskets, by products of the survey's matrix with a vector. η may not be 1."""
    spending, theta, eta = survey.spending, survey.committed, survey.elasticity
    total, free, results = spending.sum(axis=1), spending @ (1 - theta), []
    scale, persons = np.sqrt(survey.size), survey.weight * survey.size
    for rates in policies:
        ratio, taxed = (1 + rates) / (1 + survey.current_rate), rates / (1 + rates)
        terms = (1 - theta) * ratio ** (1 - eta)
        index, left = spending @ terms, total - spending @ (theta * ratio)
        gain = left / (index / free) ** (1 / (1 - eta)) - free
        tax = spending @ (theta * ratio * taxed) + left * (spending @ (terms * taxed)) / index
        welfare = _equivalent((total + gain) / scale, persons, survey.inequality_aversion)
        results.append((welfare, np.average(tax, weights=survey.weight)))
    return np.array(results).T
