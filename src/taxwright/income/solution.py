"""A tax, what households do under it, and the checks that say how far to trust it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import Range, checked_number
from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.core.formatting import counted, percent
from taxwright.core.welfare import Crra
from taxwright.income.arguments import as_rows
from taxwright.income.economy import Economy
from taxwright.income.households import Choice
from taxwright.income.incentives import best_imitation
from taxwright.income.planner import Planner
from taxwright.income.preferences import Preferences
from taxwright.income.taxes import SearchedTax, Tax, function_tax, local_choices

# A type breaks its incentive constraint if it gains more than this fraction of output.
INCENTIVE_TOLERANCE = 1e-6
# Failures of incentives matter once they take this fraction of output from the gain, which is about
# the error of the default grids. The full optimum is then solved again, with bunching.
BUNCHING_TOLERANCE = 1e-5
SEARCH_ROUNDS = 5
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
    # The tax is the best found of many local optima, or stands in for an optimum with bunching.
    lower_bound: bool = False
    # For a schedule on knots, the gain that further steps would add. It is then the `residual`.
    gain_left: float | None = None
    # Where bunching was solved for, the gain under the first-order conditions alone.
    relaxed_gain: float | None = None

    def tax(self, incomes: ArrayLike) -> Floats:
        """The tax due at any incomes, net of the grant. Incomes lie along the last axis."""
        return self.function.tax(incomes)

    def marginal_rates(self, incomes: ArrayLike) -> Floats:
        """The gradient of the tax at any incomes, in their shape."""
        return self.function.marginal_rates(incomes)

    def choices(self, skills: ArrayLike, population: int = 0) -> Floats:
        """The incomes that households with any skills earn if they work, in the shape of `skills`.

        With several populations, `population` is the index of the one whose elasticities they have.
        """
        rows, _ = as_rows(skills, self.function.dimensions, "skills")
        everyone = self.economy._households.by_population
        checked_number(population, "population", Range(0, len(everyone), "[)"))
        return self.function.responses(rows, everyone[population]).reshape(np.shape(skills))[()]

    @property
    def consumption(self) -> Floats:
        return self.incomes.sum(axis=1) - self.taxes

    @property
    def employment(self) -> Floats:
        """The share of each type that works."""
        return self.economy._planner.employment(self.utility) * self.incomes.any(axis=1)

    @property
    def welfare(self) -> float:
        """The equally distributed equivalent of utility."""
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
        return self.incentive_gains > INCENTIVE_TOLERANCE * self.economy.output

    @property
    def upper_bound(self) -> bool:
        """Whether incentives fail, so that the true optimum gains less than `gain`."""
        return bool(self.violators.any())

    @property
    def violation_matters(self) -> bool:
        return self.gain - self.attainable_gain > BUNCHING_TOLERANCE

    @property
    def qualifier(self) -> str:
        """The words that belong before the gain."""
        return "at most " if self.violation_matters else "at least " * self.lower_bound

    def __repr__(self) -> str:
        gain = f"{self.qualifier}{percent(self.gain, 4)} of output"
        return f"<Solution '{self.system}': gain {gain}, incentive gain {self.incentive_gain:.3g}>"


def evaluate(economy: Economy, tax: Tax | Callable[[Floats], ArrayLike]) -> Solution:
    """What households do under a given tax, once a grant has balanced the budget.

    A function gets incomes, a household a row, and returns the tax of each.
    """
    if not isinstance(tax, Tax):
        tax = function_tax(tax, economy.skills.dimensions)
    if tax.dimensions != economy.skills.dimensions:
        problem = f"it is on {counted(tax.dimensions, 'income')}"
        fix = f"Give a tax on the economy's {economy.skills.dimensions}"
        raise InputError(problem, place="tax", fix=fix)
    households, planner = economy._households, economy._planner
    if not planner.quasilinear and tax.due(np.zeros((1, tax.dimensions)))[0] >= 0:
        tax = tax.plus(-economy.output / 4 - float(tax.due(np.zeros((1, tax.dimensions)))[0]))
    choice = economy._balanced_choice(households.choose(tax))
    for _ in range(SEARCH_ROUNDS if isinstance(tax, SearchedTax) else 0):
        # A search can end at the second best of two incomes, and a neighbor then has the best.
        incomes, gains = best_imitation(economy, choice)
        if not gains.any():
            break
        for rows, preferences in households.groups:
            rows = rows[gains[rows] > 0]
            skills = economy.skills.nodes[rows]
            incomes[rows] = local_choices(choice.tax, preferences, skills, incomes[rows])
        choice = households.earning(choice.tax, incomes)
        choice = households.granted(
            choice, float(planner.mass(choice.utility) @ choice.taxes) - economy.revenue
        )
    profile = planner.balanced(choice.utility) if not economy.skills.discrete else choice.utility
    gain = economy.gain(profile)
    if held := economy._at_current_welfare:
        gain = economy._surplus_share(economy._balanced_choice(choice, held.held_welfare))
    return solution_of(economy, "given", choice, profile, gain)


def on_profile(economy: Economy, utility: Floats, solve: Callable[[Planner], Floats]) -> float:
    """The gain of the optimum `utility`. With income effects, `solve` finds another planner's."""
    if (held := economy._at_current_welfare) is None:
        return economy.gain(utility)
    return (held.raised(solve(held)) - economy.revenue) / economy.output


def solution_of(
    economy: Economy, system: str, choice: Choice, profile: Floats, gain: float
) -> Solution:
    """Run the checks on a choice that balances the budget. `profile` is what the gain is of."""
    skills, preferences = economy.skills, economy._households.preferences
    check_positive(economy, economy.current_utility, "the current flat rate")
    under = "this tax" if system == "given" else f"the best {system} tax"
    check_positive(economy, profile if economy._planner.quasilinear else choice.consumption, under)
    marginal = preferences.marginal_utility(choice.consumption)
    solution = Solution(
        economy,
        system,
        choice.tax,
        gain,
        choice.incomes,
        rates=faced_rates(choice.tax, preferences, skills.nodes, choice.incomes, marginal),
        taxes=choice.taxes,
        utility=choice.utility,
        incentive_gains=best_imitation(economy, choice).gains,
        grid_error=abs(economy._gain_between(profile, choice.utility)),
        attainable_gain=gain,
    )
    if not solution.upper_bound or skills.discrete:
        return solution
    # Letting every type take its best bundle gives a profile that a tax can bring about.
    try:
        attained = economy.balanced(choice.utility + solution.incentive_gains * marginal)
    except NoSolutionError:
        return replace(solution, attainable_gain=min(gain, 0.0))
    return replace(
        solution, attainable_gain=gain + min(economy._gain_between(profile, attained), 0)
    )


def faced_rates(
    tax: Tax, preferences: Preferences, skills: Floats, incomes: Floats, marginal_utility: Floats
) -> Floats:
    """The rates at which households would choose their incomes, or with no skill the tax's own."""
    rates = 1 - preferences.net_rates(incomes, skills) / marginal_utility[:, None]
    if (idle := ~skills.all(axis=1)).any():
        rates[idle] = np.where(skills[idle] > 0, rates[idle], tax.gradient(incomes[idle]))
    return rates


def check_positive(economy: Economy, levels: Floats, under: str) -> None:
    """CRRA welfare needs positive utility, and income effects need positive consumption."""
    share = float(economy.skills.weight @ (levels <= 0))
    if share <= NEGLIGIBLE_SHARE:
        return
    left = f"under {under}, {percent(share, digits=2)} of households are left with no positive"
    if isinstance(economy.objective, Crra):
        fix = "Lower the spending, raise the tax, or use CARA welfare"
        raise NoSolutionError(f"{left} utility, for which CRRA welfare is not defined", fix=fix)
    if economy.consumption_curvature and levels is not economy.current_utility:
        problem = f"`spending` cannot be raised: {left} consumption"
        raise NoSolutionError(problem, fix="Lower `spending`, or raise the tax")
