"""Is a given tax efficient, and which way would a small reform move welfare?"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError
from taxwright.core.welfare import Crra
from taxwright.income.reforms.local_cut import LocalCut, find_local_cut
from taxwright.income.reforms.revealed import revealed
from taxwright.income.solution import Solution
from taxwright.income.taxes import Tax, amounts, function_tax, local_choices

# A revealed weight counts as negative only past the error of the grid's differences.
NEGATIVE_WEIGHT = -0.01
# As a fraction of output: the step of central differences.
SMALL = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class Efficiency:
    """The test of a tax by the welfare weights that would make it optimal, from `efficiency`.

    A weight counts as negative from −0.01 down, which is past the error of the grid.

    Attributes
    ----------
    weights
        The revealed weight of each type in `economy.skills.nodes`.
    tested
        Whether each type counts towards the verdict: those inside the range do.
    negative_share
        The fraction of households that are tested and have a negative weight.
    cut
        A tax cut that was shown to raise revenue, or None if none was found.
    upper_band
        For skills from a sample, if any weight is negative: bounds that all weights are under with
        95% confidence. Otherwise None.
    significant_share
        The fraction whose `upper_band` is negative too; without a band, `negative_share`.
    """

    weights: Floats
    tested: Mask
    negative_share: float
    cut: LocalCut | None
    upper_band: Floats | None = None
    significant_share: float = 0.0

    @property
    def lowest_weight(self) -> float:
        """The lowest revealed weight of a tested type."""
        return float(self.weights[self.tested].min())

    @property
    def efficient(self) -> bool:
        """Whether the tax meets the necessary condition: no weight is surely negative."""
        highest = self.weights if self.upper_band is None else self.upper_band
        return bool(highest[self.tested].min() > NEGATIVE_WEIGHT)

    def __repr__(self) -> str:
        verdict = "efficient" if self.efficient else "inefficient"
        return f"<Efficiency: {verdict}, lowest revealed weight {self.lowest_weight:.3g}>"


class ReformEffect(NamedTuple):
    """First-order effects of one unit of a change in tax, in money per household.

    Attributes
    ----------
    mechanical
        The rise in revenue at unchanged incomes.
    behavioral
        What responses add to that.
    revenue
        The sum of the two.
    welfare
        The rise in equally distributed utility once the revenue is returned as a grant or, with
        income effects, the revenue that is left once a grant has restored welfare.
    """

    mechanical: float
    behavioral: float
    revenue: float
    welfare: float


def efficiency(solution: Solution) -> Efficiency:
    """Test whether a tax is Pareto efficient, and look for a cut that pays for itself.

    Parameters
    ----------
    solution
        The tax and the choices under it, as from `evaluate`.

    Returns
    -------
    Efficiency
        The verdict, the revealed welfare weights and any cut.

    Raises
    ------
    InputError
        If the types are discrete.
    """
    skills = solution.economy.skills
    if skills.discrete:
        problem = "the efficiency test needs a density of skills, and these types are discrete"
        raise InputError(problem, place="skills", fix="Compare the tax with the full optimum")
    found = revealed(solution)
    negative = found.tested & (found.weights <= NEGATIVE_WEIGHT)
    upper = found.upper_band() if negative.any() and found.noise else None
    certain = negative if upper is None else negative & (upper <= NEGATIVE_WEIGHT)
    cut = find_local_cut(solution, found.weights, certain if certain.any() else negative)
    shares = [float(skills.weight @ each) for each in (negative, certain)]
    return Efficiency(found.weights, found.tested, shares[0], cut, upper, shares[1])


def reform_effect(solution: Solution, change: Tax | Callable[[Floats], ArrayLike]) -> ReformEffect:
    """The effects of a small reform: derivatives at t = 0 along the tax T + t·change.

    Parameters
    ----------
    solution
        The tax T and the choices under it.
    change
        The tax to add: a `Tax`, or a function as in `function_tax`. A cut is negative.

    Returns
    -------
    ReformEffect
        The changes in revenue and welfare for a unit of t.
    """
    economy, utility = solution.economy, solution.utility
    planner, function = economy._planner, change.tax if isinstance(change, Tax) else change
    added = amounts(function, solution.incomes, "change")
    marginal = planner.preferences.marginal_utility(solution.consumption)
    mechanical = float(planner.mass(utility) @ added)
    if not economy.skills.discrete:
        # By the envelope theorem utility falls by the added tax, and that fixes every response.
        by_type = -planner.revenue_gradient(utility, planner.net_rates(utility)) * marginal
        revenue, grant_cost = float(by_type @ added), float(by_type.sum())
    else:
        revenue = _revenue_by_choosing_again(solution, function)
        grant_cost = _revenue_by_choosing_again(solution, lambda incomes: np.ones(len(incomes)))
    social = solution.welfare_weights * planner.mass(utility)
    welfare = revenue - grant_cost * float(social @ added / social.sum())
    if isinstance(economy.objective, Crra):  # a unit of grant adds over a unit to the equivalent
        step = SMALL * economy.output
        welfare *= (economy.welfare(utility + step) - economy.welfare(utility - step)) / (2 * step)
    return ReformEffect(mechanical, revenue - mechanical, revenue, welfare)


def _revenue_by_choosing_again(solution: Solution, change: Callable[[Floats], ArrayLike]) -> float:
    economy, incomes = solution.economy, solution.incomes
    size = np.abs(amounts(change, incomes, "change")).max()
    step = 1e3 * SMALL * economy.output / (size or 1)

    def revenue(amount: float) -> float:
        tax = function_tax(
            lambda x: solution.function.due(x) + amount * amounts(change, x, "change"),
            incomes.shape[1],
        )
        chosen = local_choices(tax, economy._households.preferences, economy.skills.nodes, incomes)
        return float(economy.skills.weight @ tax.due(chosen))

    return (revenue(step) - revenue(-step)) / (2 * step)
