"""What every type could gain by taking another's bundle, with all pairs accounted for."""

from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Indices
from taxwright.core.compiling import kernel
from taxwright.income.economy import Economy
from taxwright.income.households import Choice
from taxwright.income.population import Skills, combinations
from taxwright.income.taxes import best_bundles

# Gains under this fraction of a household's income are rounding error.
ROUNDING = 1e-9


class Imitation(NamedTuple):
    """By type: the best incomes that any type has, and the gain in money from taking them."""

    incomes: Floats
    gains: Floats


def best_imitation(economy: Economy, choice: Choice) -> Imitation:
    households, incomes = economy._households, choice.incomes
    offers = households.preferences.utility(choice.consumption)
    best, bundles = choice.utility.copy(), incomes.copy()
    if economy.skills.discrete:
        nodes = economy.skills.nodes
        bundles, best = best_bundles(households.preferences, nodes, incomes, offers)
    for part in economy.skills._parts:
        if part.grid is None:
            continue
        possible = ~np.delete(incomes, part.working, axis=1).any(axis=1)
        if economy.participation:  # then these are the bundles of those who choose to work
            possible &= incomes.any(axis=1)
        epsilon = households.by_population[part.population].epsilon[list(part.working)]
        own, least = incomes[possible][:, part.working], choice.utility[part.rows]
        best[part.rows], taken = _on_a_grid(part.grid, epsilon, own, offers[possible], least)
        bundles[part.rows] = incomes[possible][taken]
    gains = (best - choice.utility) / households.preferences.marginal_utility(choice.consumption)
    matters = gains > ROUNDING * (incomes.sum(axis=1) + economy.output)
    matters &= best - choice.utility > 1e-13 * np.abs(best)
    return Imitation(np.where(matters[:, None], bundles, incomes), np.where(matters, gains, 0.0))


def _on_a_grid(
    grid: Skills, epsilon: Floats, incomes: Floats, offers: Floats, utility: Floats
) -> tuple[Floats, Indices]:
    # Effort is a sum of products: a factor for the bundle times a factor for the type.
    middle = np.sqrt(grid.nodes[0] * grid.nodes[-1])
    with np.errstate(over="ignore"):
        burden = np.minimum(
            epsilon / (1 + epsilon) * (incomes / middle) ** (1 + 1 / epsilon), 1e300
        )
    costs = [
        centre * (axis.nodes / centre) ** (-1 / each)
        for axis, centre, each in zip(grid.axes, middle, epsilon, strict=True)
    ]
    rows = combinations(costs[:-1]) if len(costs) > 1 else np.empty((1, 0))
    order = np.argsort(burden[:, -1])
    least = utility.reshape(len(rows), -1).min(axis=1)
    least -= ROUNDING * np.abs(offers).min()
    best, taken = _best_bundles(
        offers[order], np.ascontiguousarray(burden[order]), rows, costs[-1], least
    )
    return best.ravel(), order[taken.ravel()]


@kernel()
def _best_bundles(
    consumption: Floats, burden: Floats, rows: Floats, cost: Floats, least: Floats
) -> tuple[Floats, Indices]:
    """The highest utility on offer to each type, and its bundle, a row of the last skill at a time.

    Along a row, abler types prefer bundles with more of the last income, by which the bundles are
    sorted. So the choice of the middle type splits both the types and the bundles in two.
    """
    last = burden.shape[1] - 1
    best = np.empty((len(rows), len(cost)))
    offer, load = np.empty(len(consumption)), np.empty(len(consumption))
    choice, kept = np.empty(len(cost), np.int64), np.zeros(len(consumption), np.int64)
    taken = np.empty(best.shape, np.int64)
    for r in range(len(rows)):
        count = 0
        for b in range(len(consumption)):
            value = consumption[b]
            for i in range(last):
                value -= rows[r, i] * burden[b, i]
            offer[count], load[count], kept[count] = value, burden[b, last], b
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
                best[r, k], taken[r, k] = top, kept[choice[k]]
            gap //= 2
    return best, taken
