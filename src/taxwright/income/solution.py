"""A tax, what households do under it, and the checks that say how far to trust it."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.core.formatting import counted, percent
from taxwright.core.welfare import Crra
from taxwright.income.arguments import as_rows
from taxwright.income.economy import Economy
from taxwright.income.incentives import incentive_gains
from taxwright.income.taxes import Tax

# A type breaks its incentive constraint if it gains more than this fraction of output.
INCENTIVE_TOLERANCE = 1e-6
# Regions with under this share of households are too empty for the solvers to hold utility up.
NEGLIGIBLE_SHARE = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """A budget-balancing tax. Arrays have a row for each type in `economy.skills.nodes`."""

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
    # The schedule has a cliff, so it is the best of many local optima that was found.
    lower_bound: bool = False

    def tax(self, incomes: ArrayLike) -> Floats:
        """The tax due at any incomes, net of the grant. Incomes lie along the last axis."""
        return self.function.tax(incomes)

    def marginal_rates(self, incomes: ArrayLike) -> Floats:
        """The gradient of the tax at any incomes, in their shape."""
        return self.function.marginal_rates(incomes)

    def choices(self, skills: ArrayLike) -> Floats:
        """The incomes that households with any skills earn, in the shape of `skills`."""
        rows, _ = as_rows(skills, self.function.dimensions, "skills")
        return self.function.choices(rows, self.economy.epsilon).reshape(np.shape(skills))[()]

    @property
    def welfare(self) -> float:
        """The equally distributed equivalent of utility."""
        return self.economy.welfare(self.economy.current_utility) + self.gain * self.economy.output

    @property
    def welfare_weights(self) -> Floats:
        return self.economy.welfare_weights(self.utility)

    @property
    def budget_gap(self) -> float:
        """Revenue less spending, as a fraction of output."""
        economy = self.economy
        return float(economy.skills.weight @ self.taxes - economy.revenue) / economy.output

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
        return self.incentive_gains > INCENTIVE_TOLERANCE * self.economy.output

    @property
    def upper_bound(self) -> bool:
        """Whether incentives fail, so that the true optimum gains less than `gain`."""
        return bool(self.violators.any())

    @property
    def qualifier(self) -> str:
        """The words that belong before the gain."""
        return "at most " if self.upper_bound else "at least " * self.lower_bound

    def __repr__(self) -> str:
        gain = f"{self.qualifier}{percent(self.gain, 4)} of output"
        return f"<Solution '{self.system}': gain {gain}, incentive gain {self.incentive_gain:.3g}>"


def evaluate(economy: Economy, tax: Tax) -> Solution:
    """What households do under a given tax, once a grant has balanced the budget."""
    if tax.dimensions != economy.skills.dimensions:
        problem = f"it is on {counted(tax.dimensions, 'income')}"
        fix = f"Give a tax on the economy's {economy.skills.dimensions}"
        raise InputError(problem, place="tax", fix=fix)
    return solution_under(economy, "given", tax)


def solution_under(
    economy: Economy,
    system: str,
    tax: Tax,
    optimum: Floats | None = None,
    promised: Floats | None = None,
) -> Solution:
    """Let households choose, set the grant, and run the checks.

    The gain is that of the profile `optimum`, if there is one. `promised` is the utility that the
    tax was built to give, which a type whose incentives fail would not get from the tax itself.
    """
    skills, epsilon = economy.skills, economy.epsilon
    incomes = tax.choices(skills.nodes, epsilon)
    surplus = incomes.sum(axis=1) - economy.effort(incomes, skills.nodes)
    taxes = tax.due(incomes) if promised is None else surplus - promised
    shortfall = economy.revenue - float(skills.weight @ taxes)
    taxes = taxes + shortfall
    utility = surplus - taxes
    profile = economy.balanced(utility) if optimum is None else optimum
    check_positive(economy, economy.current_utility, "the current flat rate")
    check_positive(economy, profile, "this tax" if optimum is None else f"the best {system} tax")
    gain = economy.gain(profile)
    solution = Solution(
        economy,
        system,
        tax.plus(shortfall),
        gain,
        incomes,
        rates=1 - (incomes / skills.nodes) ** (1 / epsilon),
        taxes=taxes,
        utility=utility,
        incentive_gains=incentive_gains(economy, incomes, taxes),
        grid_error=abs(economy.gain(utility) - gain),
        attainable_gain=gain,
    )
    if not solution.upper_bound:
        return solution
    # Letting every type take its best bundle gives a profile that a tax can bring about.
    attained = economy.gain(economy.balanced(utility + solution.incentive_gains))
    return replace(solution, attainable_gain=min(attained, gain))


def check_positive(economy: Economy, utility: Floats, under: str) -> None:
    """CRRA welfare is defined for positive utility only."""
    share = float(economy.skills.weight @ (utility <= 0))
    if isinstance(economy.objective, Crra) and share > NEGLIGIBLE_SHARE:
        raise NoSolutionError(
            f"under {under}, {percent(share, digits=2)} of households are left with no positive "
            "utility, for which CRRA welfare is not defined",
            fix="Lower the spending, raise the tax, or use CARA welfare",
        )
