"""What every type could gain by taking another's bundle, with all pairs accounted for."""

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.compiling import kernel
from taxwright.income.economy import Economy
from taxwright.income.population import combinations

# Gains under this fraction of a household's income are rounding error.
ROUNDING = 1e-9


def incentive_gains(economy: Economy, incomes: Floats, taxes: Floats) -> Floats:
    """Each type's gain in money from the best bundle of incomes and tax that any type has."""
    skills, epsilon = economy.skills, economy.epsilon
    consumption = incomes.sum(axis=1) - taxes
    utility = consumption - economy.effort(incomes, skills.nodes)
    # Effort is a sum of products: a factor for the bundle times a factor for the type.
    middle = np.sqrt(skills.nodes[0] * skills.nodes[-1])
    burden = epsilon / (1 + epsilon) * (incomes / middle) ** (1 + 1 / epsilon)
    costs = [
        centre * (axis.nodes / centre) ** (-1 / each)
        for axis, centre, each in zip(skills.axes, middle, epsilon, strict=True)
    ]
    rows = combinations(costs[:-1]) if len(costs) > 1 else np.empty((1, 0))
    order = np.argsort(burden[:, -1])
    least = utility.reshape(len(rows), -1).min(axis=1)
    best = _best_bundles(consumption[order], burden[order], rows, costs[-1], least).ravel()
    gains = best - utility
    return np.where(gains > ROUNDING * (incomes.sum(axis=1) + economy.output), gains, 0.0)


@kernel()
def _best_bundles(
    consumption: Floats, burden: Floats, rows: Floats, cost: Floats, least: Floats
) -> Floats:
    """The highest utility on offer to each type, a row of the last skill at a time.

    Along a row, abler types prefer bundles with more of the last income, by which the bundles are
    sorted. So the choice of the middle type splits both the types and the bundles in two.
    """
    last = burden.shape[1] - 1
    best = np.empty((len(rows), len(cost)))
    offer, load = np.empty(len(consumption)), np.empty(len(consumption))
    choice = np.empty(len(cost), np.int64)
    for r in range(len(rows)):
        count = 0
        for b in range(len(consumption)):
            value = consumption[b]
            for i in range(last):
                value -= rows[r, i] * burden[b, i]
            offer[count], load[count] = value, burden[b, last]
            count += value - cost[-1] * burden[b, last] >= least[r]
        gap = 1
        while 2 * gap <= len(cost):
            gap *= 2
        while gap > 0:
            for k in range(gap - 1, len(cost), 2 * gap):
                low = choice[k - gap] if k >= gap else 0
                high = choice[k + gap] if k + gap < len(cost) else count - 1
                top, choice[k] = -np.inf, low
                for b in range(low, high + 1):
                    value = offer[b] - cost[k] * load[b]
                    if value > top:
                        top, choice[k] = value, b
                best[r, k] = top
            gap //= 2
    return best
