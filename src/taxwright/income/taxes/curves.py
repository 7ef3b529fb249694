"""A tax on one base with a piecewise-linear marginal rate, and households' best reply to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.compiling import kernel
from taxwright.income.preferences import LEAST_CONSUMPTION, Preferences


@dataclass(frozen=True, eq=False)
class RateCurve:
    """The marginal rate is linear between `knots` and constant beyond the first and the last."""

    knots: Floats
    rates: Floats

    @cached_property
    def tax_at_knots(self) -> Floats:
        """No tax is due on a base of zero, if the first rate is carried down to it."""
        areas = np.diff(self.knots) * (self.rates[:-1] + self.rates[1:]) / 2
        return np.cumsum(np.append(self.rates[0] * self.knots[0], areas))

    @cached_property
    def _searches(self) -> dict[tuple[bytes, bytes], list[Floats]]:
        """What the search needs, by elasticities and weights: income effects repeat it often."""
        return {}

    def rate(self, base: Floats) -> Floats:
        return np.interp(base, self.knots, self.rates)

    def tax(self, base: Floats) -> Floats:
        below = np.maximum(np.searchsorted(self.knots, base, side="right") - 1, 0)
        mean_rate = (self.rates[below] + self.rate(base)) / 2
        return self.tax_at_knots[below] + mean_rate * (base - self.knots[below])

    def choices(self, skills: Floats, epsilon: Floats, weights: Floats) -> Floats:
        """The best incomes of households, one a row, when the base is `weights` @ incomes."""
        key = (epsilon.tobytes(), weights.tobytes())
        if key not in self._searches:
            knots = self._search_knots(weights, float(epsilon.max()))
            rates = self.rate(knots)
            effort = (1 - np.outer(np.r_[rates, rates.min(), rates.max()], weights)) ** epsilon
            arrays = (epsilon, weights, knots, rates, self.tax(knots), effort * weights)
            self._searches[key] = [np.array(array, order="C") for array in arrays]
        faced = _best_rates(np.array(skills, order="C"), *self._searches[key])
        return skills * (1 - np.outer(faced, weights)) ** epsilon

    def earnings(self, skills: Floats, preferences: Preferences, level: float) -> Floats:
        """The best income under income effects, if it is the base and `level` is due too."""
        (epsilon,), curvature = preferences.epsilon, preferences.curvature
        knots = self._search_knots(np.ones(1), epsilon)
        knots = knots if knots[0] > 0 else np.array([preferences.reference])  # a flat rate
        rates, consumption = self.rate(knots), knots - self.tax(knots) - level
        net = (1 - rates) * preferences.marginal_utility(consumption)
        unit = preferences.reference
        arrays = (knots / unit, rates, consumption / unit, knots / unit / net**epsilon)
        return unit * _best_earnings(skills / unit, epsilon, curvature, *arrays)

    def _search_knots(self, weights: Floats, elasticity: float) -> Floats:
        """More knots wherever the rate falls, so that no optimum hides between two of them."""
        net = 1 - self.rates * weights[np.abs(weights).argmax()]
        growth = np.diff(np.log(net))
        parts = np.ceil(growth * (np.diff(self.rates) < 0) * max(elasticity, 0.3) / 0.01)
        counts = np.clip(np.abs(parts), 1, 500).astype(int)
        j = np.repeat(np.arange(len(counts)), counts - 1)
        step = np.arange(len(j)) - np.searchsorted(j, j) + 1
        share = np.expm1(growth[j] * step / counts[j]) / np.expm1(growth[j])
        return np.union1d(self.knots, self.knots[j] + share * np.diff(self.knots)[j])


@kernel()
def _best_rates(
    skills: Floats,
    epsilon: Floats,
    weights: Floats,
    knots: Floats,
    rates: Floats,
    taxes: Floats,
    supply: Floats,
) -> Floats:
    """The marginal rate at each household's global optimum.

    `supply[k] @ skills` is the base chosen at the flat rate of knot k; the last two rows are for
    the lowest and the highest rate, which bracket every optimum. A local optimum lies wherever
    the chosen base passes from above the knots to below them.
    """
    count = len(knots)
    faced = np.empty(len(skills))
    for h in range(len(skills)):
        w = skills[h]
        first = max(int(np.searchsorted(knots, _dot(supply[count + 1], w))) - 1, 0)
        last = min(int(np.searchsorted(knots, _dot(supply[count], w))) + 2, count)
        best, level, before = np.nan, 0.0, 1.0
        for k in range(first, last + 1):
            excess = _dot(supply[k], w) - knots[k] if k < last else -1.0
            if before > 0 >= excess:
                j = max(k - 1, 0)
                rate, base = rates[j], knots[j]
                if first < k < last:
                    share = _crossing(w, epsilon, weights, knots, rates, j, before, excess)
                    rate += share * (rates[k] - rate)
                    base += share * (knots[k] - base)
                virtual = rate * base - taxes[j] - (rates[j] + rate) / 2 * (base - knots[j])
                # Most households have one optimum, so utility waits until there is a second.
                if np.isnan(best) or virtual + _surplus(w, epsilon, weights, rate) > (
                    level + _surplus(w, epsilon, weights, best)
                ):
                    best, level = rate, virtual
            before = excess
        faced[h] = best
    return faced


@kernel()
def _surplus(w: Floats, epsilon: Floats, weights: Floats, rate: float) -> float:
    """Earnings after a flat rate, less the effort."""
    total = 0.0
    for i in range(len(w)):
        total += w[i] * (1 - weights[i] * rate) ** (1 + epsilon[i]) / (1 + epsilon[i])
    return total


@kernel()
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@kernel()
def _crossing(
    w: Floats,
    epsilon: Floats,
    weights: Floats,
    knots: Floats,
    rates: Floats,
    j: int,
    before: float,
    after: float,
) -> float:
    """How far from knot j to the next the first-order condition holds, by safeguarded Newton."""
    width, rise = knots[j + 1] - knots[j], rates[j + 1] - rates[j]
    low, high, share = 0.0, 1.0, before / (before - after)
    for _ in range(60):
        excess, slope = -knots[j] - share * width, -width
        for i in range(len(w)):
            net = 1 - weights[i] * (rates[j] + share * rise)
            base = weights[i] * w[i] * net ** epsilon[i]
            excess += base
            slope -= epsilon[i] * base * weights[i] * rise / net
        if excess > 0:
            low = share
        else:
            high = share
        step = -excess / slope
        if not low <= share + step <= high:
            share = (low + high) / 2
        elif abs(step) < 1e-8:
            return share + step
        else:
            share += step
    return share


@kernel()
def _best_earnings(
    skills: Floats,
    epsilon: float,
    curvature: float,
    knots: Floats,
    rates: Floats,
    consumption: Floats,
    earners: Floats,
) -> Floats:
    """Each household's global optimum, with money in units of the reference consumption.

    `earners[k]` is the skill whose first-order condition holds at knot k. A local optimum lies
    wherever those pass the household's skill, and safeguarded Newton in log income finds it.
    """
    count, earnings = len(knots), np.zeros(len(skills))
    for h in range(len(skills)):
        w, best = skills[h], -np.inf
        for k in range(count + 1 if w > 0 else 0):
            if (k > 0 and earners[k - 1] >= w) or (k < count and earners[k] < w):
                continue
            j = max(k - 1, 0)
            low, high = (
                np.log(knots[j]) - 60 * (k == 0),
                np.log(knots[min(k, count - 1)]) + 60 * (k == count),
            )
            bend = (rates[k] - rates[j]) / (knots[k] - knots[j]) if 0 < k < count else 0.0
            at = (low + high) / 2 if 0 < k < count else np.log(knots[j])
            x = c = 1.0
            for _ in range(100):
                x = np.exp(at)
                net = max(1 - rates[j] - bend * (x - knots[j]), 1e-300)
                c = max(
                    consumption[j] + (1 - rates[j] + net) / 2 * (x - knots[j]), LEAST_CONSUMPTION
                )
                excess = at - np.log(w) - epsilon * (np.log(net) - curvature * np.log(c))
                if excess < 0:
                    low = at
                else:
                    high = at
                step = -excess / (1 + epsilon * x * (bend / net + curvature * net / c))
                if abs(excess) < 1e-12 or high - low < 1e-14:
                    break
                at = (
                    at + step
                    if low < at + step < high and c > LEAST_CONSUMPTION
                    else (low + high) / 2
                )
            level = np.log(c)
            if curvature != 1:
                level = np.expm1((1 - curvature) * level) / (1 - curvature)
            utility = level - epsilon / (1 + epsilon) * x * (x / w) ** (1 / epsilon)
            if utility > best:
                best, earnings[h] = utility, x
    return earnings
