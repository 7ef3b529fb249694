"""The baseline for `sales`: the closed form in plain vectorised NumPy, one policy at a time."""

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.welfare import equally_distributed
from taxwright.sales import Economy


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
        welfare = equally_distributed(composite, people.weight, economy.inequality_aversion)
        results.append((welfare, people.weight @ tax))
    return np.array(results).T
