"""From a tax to its solution: households' choices, the balancing grant and the checks."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.core.formatting import counted, percent
from taxwright.core.welfare import Crra
from taxwright.income.economy import Economy
from taxwright.income.households import Choice
from taxwright.income.incentives import best_imitation
from taxwright.income.planner import Planner
from taxwright.income.preferences import Preferences
from taxwright.income.solution import Solution
from taxwright.income.taxes import SearchedTax, Tax, function_tax, local_choices

SEARCH_ROUNDS = 5
# Regions with under this share of households are too empty for the solvers to hold utility up.
NEGLIGIBLE_SHARE = 1e-9


def evaluate(economy: Economy, tax: Tax | Callable[[Floats], ArrayLike]) -> Solution:
    """What households do under a given tax, once a grant has balanced the budget.

    Parameters
    ----------
    economy
        The households and the objective.
    tax
        A `Tax`, or a function as in `function_tax`. The balancing grant replaces its own.

    Returns
    -------
    Solution
        With the system `"given"`, and its gain over the current flat rate.

    Raises
    ------
    NoSolutionError
        If it leaves households without the positive utility that CRRA welfare needs, or the
        positive consumption that income effects need.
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
