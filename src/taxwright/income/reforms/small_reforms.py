"""Is a given tax efficient, and which way would a small reform move welfare?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import (
    checked_array,
)
from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError
from taxwright.income.reforms.local_cut import LocalCut, find_local_cut
from taxwright.income.solution import Solution
from taxwright.income.taxes import Tax

# A revealed weight counts as negative only past the error of the grid's differences.
NEGATIVE_WEIGHT = -0.01


@dataclass(frozen=True, eq=False, repr=False)
class Efficiency:
    """`weights` has a value for each type, and `tested` marks the types inside the range.

    `cut` is a tax cut that was shown to raise revenue, or None if none was found.
    """

    weights: Floats
    tested: Mask
    negative_share: float
    cut: LocalCut | None

    @property
    def lowest_weight(self) -> float:
        return float(self.weights[self.tested].min())

    @property
    def efficient(self) -> bool:
        """Whether the tax meets the necessary condition: no revealed weight is negative."""
        return self.lowest_weight > NEGATIVE_WEIGHT

    def __repr__(self) -> str:
        verdict = "efficient" if self.efficient else "inefficient"
        return f"<Efficiency: {verdict}, lowest revealed weight {self.lowest_weight:.3g}>"


class ReformEffect(NamedTuple):
    """First-order effects on the mean household, in money, of adding one unit of a change.

    `mechanical` is the revenue at unchanged incomes, and `behavioral` what responses add to it.
    `welfare` is the rise in equally distributed utility once the revenue is returned as a grant.
    """

    mechanical: float
    behavioral: float
    revenue: float
    welfare: float


def efficiency(solution: Solution) -> Efficiency:
    """Test a tax by the welfare weights that would make it optimal."""
    skills = solution.economy.skills
    weights = revealed_weights(solution)
    tested = skills.in_range & (
        (skills.nodes > skills.nodes[0]) & (skills.nodes < skills.nodes[-1])
    ).all(axis=1)
    negative = tested & (weights <= NEGATIVE_WEIGHT)
    cut = find_local_cut(solution, weights, negative)
    return Efficiency(weights, tested, float(skills.weight @ negative), cut)


def revealed_weights(solution: Solution) -> Floats:
    """g = 1 + Σ ε (ρ ∂log φ + ∂ρ), with ρ = T′/(1 − T′), φ the density, and ∂ by log skill."""
    economy = solution.economy
    skills, epsilon = economy.skills, economy.epsilon
    weights = np.ones(len(skills.nodes))
    for i, axis in enumerate(skills.axes):
        odds, logs = [], []
        for side in (-0.5, 0.5):
            types = skills.nodes.copy()
            types[:, i] = np.clip(types[:, i] * np.exp(side * axis.log_step), *axis.nodes[[0, -1]])
            incomes = solution.function.choices(types, epsilon)
            odds.append((types[:, i] / incomes[:, i]) ** (1 / epsilon[i]) - 1)
            logs.append(np.log(types[:, i]))
        thinning = np.gradient(skills.log_density, np.log(axis.nodes), axis=i, edge_order=2)
        rise = (odds[1] - odds[0]) / (logs[1] - logs[0])
        weights += epsilon[i] * ((odds[0] + odds[1]) / 2 * thinning.ravel() + rise)
    return weights


def reform_effect(solution: Solution, change: Tax | Callable[[Floats], ArrayLike]) -> ReformEffect:
    """The derivatives at t = 0 along T + t·change. A function gets incomes, a household a row."""
    economy, weight = solution.economy, solution.economy.skills.weight
    function = change.tax if isinstance(change, Tax) else change
    added = checked_array(function(solution.incomes.copy()), "change").ravel()
    if added.shape != weight.shape:
        problem = f"it gave {added.size:,} values for {weight.size:,} households"
        raise InputError(problem, place="change", fix="Return one amount for each row of incomes")
    # By the envelope theorem utility falls by the added tax, and that fixes every response.
    mechanical = float(weight @ added)
    behavioral = -float(economy.surplus_gradient(economy.net_rates(solution.utility)) @ added)
    revenue = mechanical + behavioral
    in_public_funds = revenue - float(weight * solution.welfare_weights @ added)
    # Under CRRA a unit of grant raises the equally distributed equivalent by more than a unit.
    log_weight, utility = economy.objective.log_weight, solution.utility
    worth = weight @ np.exp(log_weight(utility) - log_weight(np.array(economy.welfare(utility))))
    return ReformEffect(mechanical, behavioral, revenue, in_public_funds * float(worth))
