"""What a household gets from consumption, and what it costs to earn."""

from dataclasses import dataclass

import numpy as np
from scipy.special import boxcox, inv_boxcox

from taxwright.core.arrays import Floats

# As multiples of the reference. Under the least, utility follows its tangent, so that a trial step
# is never undefined; no result is allowed to stay there. The most keeps powers finite.
LEAST_CONSUMPTION, MOST_CONSUMPTION = 1e-6, 1e12


@dataclass(frozen=True, eq=False)
class Preferences:
    """U = u(c) − effort, with u′(c) = (c/`reference`)^(−`curvature`) and u(reference) = reference.

    `epsilon` has the Frisch elasticity of each income, or a row of them for each household.
    """

    epsilon: Floats
    curvature: float = 0.0
    reference: float = 1.0

    def effort(self, incomes: Floats, skills: Floats) -> Floats:
        """What it costs households, one a row, to earn their incomes."""
        costs = incomes * self.net_rates(incomes, skills)
        return np.einsum("...i,...i", costs, self.epsilon / (1 + self.epsilon))

    def net_rates(self, incomes: Floats, skills: Floats) -> Floats:
        """The marginal cost of effort, which at a household's choice is (1 − T′) u′(c)."""
        return (incomes / np.where(skills > 0, skills, np.inf)) ** (1 / self.epsilon)

    def utility(self, consumption: Floats) -> Floats:
        if not self.curvature:
            return consumption
        ratio = np.maximum(consumption / self.reference, LEAST_CONSUMPTION)
        tangent = np.minimum(consumption - LEAST_CONSUMPTION * self.reference, 0)
        level = self.reference * (1 + boxcox(ratio, 1 - self.curvature))
        return level + tangent * LEAST_CONSUMPTION**-self.curvature

    def marginal_utility(self, consumption: Floats) -> Floats:
        if not self.curvature:
            return np.ones_like(consumption)
        return np.maximum(consumption / self.reference, LEAST_CONSUMPTION) ** -self.curvature

    def relative_curvature(self, consumption: Floats) -> Floats:
        """−u″/u′."""
        least = LEAST_CONSUMPTION * self.reference
        return self.curvature * (consumption > least) / np.maximum(consumption, least)

    def consumption(self, utility: Floats) -> Floats:
        """The inverse of `utility`."""
        if not self.curvature:
            return utility
        power, level = 1 - self.curvature, utility / self.reference - 1
        low, high = boxcox([LEAST_CONSUMPTION, MOST_CONSUMPTION], power)
        # Above a curvature of 1 utility is bounded, and rounding must not reach the bound.
        ratio = inv_boxcox(np.clip(level, low, high * (1 - 1e-15)), power)
        tangent = np.minimum(level - low, 0) * LEAST_CONSUMPTION**self.curvature
        return self.reference * (ratio + tangent)

    def elasticities(
        self, incomes: Floats, rates: Floats, consumption: Floats
    ) -> tuple[Floats, Floats]:
        """Each income's compensated and uncompensated elasticity to its own net-of-tax rate."""
        curvature_term = self.relative_curvature(consumption)[:, None] * (1 - rates) * incomes
        total = 1 + (curvature_term * self.epsilon).sum(axis=1, keepdims=True)
        income_effect = -self.epsilon * curvature_term / total
        compensated = self.epsilon * (1 + income_effect)
        return compensated, compensated + income_effect
