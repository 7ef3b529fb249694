"""A regime of sales taxes, posed as a problem for the search."""

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.sales.economy import Economy
from taxwright.sales.regimes import Regime
from taxwright.sales.totals import Totals
from taxwright.search import Gradients, Kink, Problem, Scores


def pose(economy: Economy, totals: Totals, regime: Regime) -> Problem:
    lower, upper = regime.box()
    members, people = regime.members, economy.households
    # Only a flat rate can pass a bound of one of its goods, and that good then stops following it.
    starts = np.where(regime.min_rate > lower[regime.instrument], regime.min_rate, -np.inf)
    stops = np.where(regime.max_rate < upper[regime.instrument], regime.max_rate, np.inf)
    corners = np.array([starts, stops])[:, regime.instrument >= 0]
    incomes = np.unique(people.income[people.weight > 0])
    corners = corners[np.isfinite(corners)]

    def following(policy: Floats) -> np.ndarray:
        if not len(corners):
            return members
        chosen = policy[regime.instrument]
        return members & (chosen >= starts) & (chosen < stops)

    def evaluate(policies: Floats) -> Scores:
        return Scores(*totals.evaluate(regime.rates(policies)))

    def differentiate(policy: Floats) -> Gradients:
        outcomes = totals.differentiate(regime.rates(policy))
        gradients = outcomes[:, 1:] @ following(policy).T
        return Gradients(outcomes[0, 0], outcomes[1, 0], gradients[0], gradients[1])

    def nearest_kink(policy: Floats) -> Kink | None:
        """Where some household can just afford the minimum basket, or a good meets its bound."""
        kinks = [Kink(np.ones(1), corner) for corner in corners]
        normal = following(policy) @ economy.goods.minimum
        if normal.any():
            spare = incomes - (1 + regime.rates(policy)) @ economy.goods.minimum
            kinks.append(Kink(normal, normal @ policy + spare[np.abs(spare).argmin()]))

        def distance(kink: Kink) -> float:
            return float(abs(kink.normal @ policy - kink.offset) / np.linalg.norm(kink.normal))

        return min(kinks, key=distance, default=None)

    return Problem(lower, upper, evaluate, differentiate=differentiate, nearest_kink=nearest_kink)
