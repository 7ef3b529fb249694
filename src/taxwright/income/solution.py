"""A tax, what households do under it, and the checks that say how far to trust it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import Range, checked_count, checked_number
from taxwright.core.arrays import Floats, Mask
from taxwright.core.formatting import percent
from taxwright.income.arguments import as_rows
from taxwright.income.economy import Economy
from taxwright.income.taxes import Tax

# A type breaks its incentive constraint if it gains more than this fraction of output.
INCENTIVE_TOLERANCE = 1e-6
# Failures of incentives matter once they take this fraction of output from the gain, which is about
# the error of the default grids. The full optimum is then solved again, with bunching.
BUNCHING_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A tax that balances the budget, from `optimize`, `compare` or `evaluate`.

    Arrays have a row for each type in `economy.skills.nodes`, and describe those who work.

    Attributes
    ----------
    economy
        The economy that was solved.
    system
        The system's name, or `"given"` from `evaluate`.
    function
        The tax, with its grant.
    gain
        The rise in welfare over the current flat rate, as a fraction of output. With income effects
        it is the revenue to spare at the flat rate's welfare, over output.
    incomes
        What each type earns, in money, of shape (types, incomes).
    rates
        The marginal rates, as fractions in that shape, at which the types choose those incomes.
    taxes
        The money that each type pays, net of the grant.
    utility
        Each type's utility, in money.
    incentive_gains
        The most money that each type would gain by taking another's bundle.
    grid_error
        An estimate of the grid's error in `gain`: the gap between its sums over nodes and edges.
    attainable_gain
        The gain that is left once every type takes the bundle that it likes best.
    steps
        The solver's Newton steps.
    residual
        The largest move of a marginal rate in the last step, or `gain_left` where there is one.
    bunching_share
        The fraction of households that share their incomes with others of different skills. It is 0
        for a given tax or a schedule on knots, where it is not measured.
    income_weights
        For the `"weighted"` system on several incomes, each one's weight in the base; the first is
        1. Otherwise None.
    lower_bound
        Whether the true optimum may gain more: the tax is the best found of many local optima, or
        stands in for an optimum with bunching.
    gain_left
        For a schedule on knots, the gain that further steps would add; otherwise None.
    relaxed_gain
        Where bunching on several incomes was solved for, the gain under the first-order conditions
        alone, which no tax can pass; otherwise None.
    """

    economy: Economy
    system: str
    function: Tax
    gain: float
    incomes: Floats
    rates: Floats
    taxes: Floats
    utility: Floats
    incentive_gains: Floats
    grid_error: float
    attainable_gain: float
    steps: int = 0
    residual: float = 0.0
    bunching_share: float = 0.0
    income_weights: tuple[float, ...] | None = None
    lower_bound: bool = False
    gain_left: float | None = None
    relaxed_gain: float | None = None

    def tax(self, incomes: ArrayLike) -> Floats:
        """The money that each household owes, net of the grant.

        Parameters
        ----------
        incomes
            Money, with a household's incomes along the last axis. With one income, any shape will
            do.
        """
        return self.function.tax(incomes)

    def marginal_rates(self, incomes: ArrayLike) -> Floats:
        """The marginal rate on each income, as fractions in the shape of `incomes`.

        Parameters
        ----------
        incomes
            Money, with a household's incomes along the last axis. With one income, any shape will
            do.
        """
        return self.function.marginal_rates(incomes)

    def choices(self, skills: ArrayLike, population: int = 0) -> Floats:
        """The incomes that households with any skills earn if they work, in the shape of `skills`.

        Parameters
        ----------
        skills
            Money, with a household's skills along the last axis. With one income, any shape will
            do.
        population
            The index of the population whose elasticities they have.
        """
        rows, _ = as_rows(skills, self.function.dimensions, "skills")
        everyone = self.economy._households.by_population
        checked_number(population, "population", Range(0, len(everyone), "[)"))
        preferences = everyone[checked_count(population, "population", least=0)]
        return self.function.responses(rows, preferences).reshape(np.shape(skills))[()]

    @property
    def consumption(self) -> Floats:
        """Each type's incomes less its tax."""
        return self.incomes.sum(axis=1) - self.taxes

    @property
    def employment(self) -> Floats:
        """The share of each type that works."""
        return self.economy._planner.employment(self.utility) * self.incomes.any(axis=1)

    @property
    def welfare(self) -> float:
        """The utility that, given to everyone, is as good, in money."""
        economy = self.economy
        if economy.consumption_curvature:
            return economy.welfare(self.utility)
        return economy.welfare(economy.current_utility) + self.gain * economy.output

    @property
    def welfare_weights(self) -> Floats:
        """The value of a unit of money to each type's workers, in public funds.

        Without income effects the mean is one. Public funds are valued by what a grant achieves.
        """
        economy, utility = self.economy, self.utility
        planner = economy._planner
        marginal = planner.preferences.marginal_utility(self.consumption)
        social = planner.social(utility).gradient * marginal
        if economy.kind == "maximin" and economy.skills.discrete:
            social = (utility < utility.min() + INCENTIVE_TOLERANCE * economy.output) * marginal
        mass, cost = planner.mass(utility), 1.0
        if not planner.quasilinear:
            cost = float(social.sum() * (mass @ (1 / marginal)) / (social @ (1 / marginal)))
            if self.system != "full" and not economy.skills.discrete:
                cost = -float(
                    planner.revenue_gradient(utility, planner.net_rates(utility)) @ marginal
                )
        return cost * social / social.sum() / np.where(mass > 0, mass, np.inf)

    @property
    def budget_gap(self) -> float:
        """Revenue less spending, as a fraction of output."""
        economy = self.economy
        raised = float(economy._planner.mass(self.utility) @ self.taxes)
        return (raised - economy.revenue) / economy.output

    @property
    def incentive_gain(self) -> float:
        """The most, in money, that any type gains by taking another's bundle."""
        return float(self.incentive_gains.max())

    @property
    def violation_share(self) -> float:
        """The share of households that would rather have another's bundle."""
        return float(self.economy.skills.weight @ self.violators)

    @property
    def violators(self) -> Mask:
        """Whether each type would gain more than 1e-6 of output by taking another's bundle."""
        return self.incentive_gains > INCENTIVE_TOLERANCE * self.economy.output

    @property
    def upper_bound(self) -> bool:
        """Whether incentives fail, so that the true optimum gains less than `gain`."""
        return bool(self.violators.any())

    @property
    def violation_matters(self) -> bool:
        """Whether `attainable_gain` is more than 1e-5 under `gain`."""
        return self.gain - self.attainable_gain > BUNCHING_TOLERANCE

    @property
    def qualifier(self) -> str:
        """The words that belong before the gain: `"at most "`, `"at least "` or none."""
        return "at most " if self.violation_matters else "at least " * self.lower_bound

    def __repr__(self) -> str:
        gain = f"{self.qualifier}{percent(self.gain, 4)} of output"
        return f"<Solution '{self.system}': gain {gain}, incentive gain {self.incentive_gain:.3g}>"
