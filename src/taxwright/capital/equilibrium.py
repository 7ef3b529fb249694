"""The stationary equilibrium at given tax rates."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from taxwright.capital.economy import Economy, Taxes, check_type
from taxwright.capital.kernels import TOLERANCE, Record, clear, pack
from taxwright.capital.tails import WealthProcess
from taxwright.core.errors import NoSolutionError

ON_THE_KINK = 1e-8  # the borrowing limit just binds, to the accuracy of an optimum
# Wealth is divided by `stability`, so below this it loses the three digits that TOLERANCE spares.
NEARLY_EXPLOSIVE = 1e-3


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """A stationary equilibrium, from `solve`.

    Quantities are in units of the one good, per person in the whole population, and flows are a
    year's. Pairs are (workers, entrepreneurs).

    Attributes
    ----------
    economy
        The economy that was solved.
    taxes
        The rates in force.
    interest
        The interest rate after tax, as a fraction a year.
    wage
        The wage before tax, for the one unit of labor that everyone supplies.
    revenue
        What the three taxes raise.
    welfare
        A newborn's certainty equivalent. A ratio of two values is a consumption equivalent.
    wealth
        Financial wealth: total wealth less `human_wealth`.
    capital
        The capital stock at the start of a year.
    consumption
        Consumption, valued before tax.
    output
        Output, before depreciation.
    human_wealth
        The present value of a person's wages after tax.
    labor_hired
        The labor that firms use; 1 in the `"consistent"` labor market.
    goods_market_gap
        Consumption, revenue and investment over output, less 1.
    regime
        The entrepreneurs' borrowing limit: `"binding"`, `"slack"` or at the `"threshold"`.
    residual
        The largest error in a market or in a portfolio's first-order condition.
    portfolio_shares
        The pair of shares of savings held in capital, each from 0 to 1.
    value_coefficients
        The pair of lifetime utilities for a unit of total wealth.
    total_wealth
        The pair of groups' financial and human wealth. They sum to `wealth + human_wealth`.
    returns
        The net return on capital after tax in each state: a worker's, and then one for each of
        `economy.log_productivity`.
    """

    economy: Economy = field(repr=False)
    taxes: Taxes
    interest: float
    wage: float
    revenue: float
    welfare: float
    wealth: float
    capital: float
    consumption: float
    output: float
    human_wealth: float
    labor_hired: float
    goods_market_gap: float
    regime: str
    residual: float
    portfolio_shares: np.ndarray = field(repr=False)
    value_coefficients: np.ndarray = field(repr=False)
    total_wealth: np.ndarray = field(repr=False)
    returns: np.ndarray = field(repr=False)

    @cached_property
    def pareto_exponent(self) -> float:
        """ζ: the chance of wealth above w falls as w^−ζ. Infinite where wealth is bounded."""
        return wealth_process(self).exponent(1)


def solve(economy: Economy, taxes: Taxes) -> Equilibrium:
    """The stationary equilibrium at given rates. It takes no starting guess.

    Parameters
    ----------
    economy
        Preferences, technology and risk.
    taxes
        The three rates.

    Returns
    -------
    Equilibrium
        Prices and aggregates, with markets cleared to 1e-10.

    Raises
    ------
    NoSolutionError
        If there is no stationary equilibrium, or the markets cannot be cleared that closely.
    """
    check_type(economy, Economy, "economy")
    check_type(taxes, Taxes, "taxes")
    p, s, z, q = pack(economy)
    residual, revenue, spending, welfare, binding = clear(
        p, s, z, q, taxes.labor, taxes.capital, False
    )
    if not (residual <= TOLERANCE and 0 < welfare < math.inf):
        raise _refusal(economy, taxes, s, residual)

    price = 1 + taxes.consumption
    consumption, capital = spending / price, float(s["K_w"] + s["K_e"])
    revenue += taxes.consumption * consumption
    output = float(s["profit"] * s["K_e"]) / economy.capital_share
    return Equilibrium(
        economy=economy,
        taxes=taxes,
        interest=float(s["R"]) - 1,
        wage=float(s["wage"]),
        revenue=revenue,
        welfare=welfare / price,
        wealth=float(s["S_w"] + s["S_e"] - s["h"]),
        capital=capital,
        consumption=consumption,
        output=output,
        human_wealth=float(s["h"]),
        labor_hired=(1 - economy.capital_share) * output / float(s["wage"]),
        goods_market_gap=(consumption + revenue + economy.depreciation * capital) / output - 1,
        regime=_regime(binding),
        residual=residual,
        portfolio_shares=np.array([s["theta_w"], s["theta_e"]]),
        value_coefficients=np.exp(s["log_value_w"] + np.array([0, s["advantage"]])) / price,
        total_wealth=np.array([s["S_w"], s["S_e"]]),
        returns=(1 - taxes.capital) * (s["profit"] * z - economy.depreciation),
    )


def welfare_gain(baseline: Equilibrium, other: Equilibrium) -> float:
    """The rise in baseline consumption, in every year and state, that is worth as much."""
    return other.welfare / baseline.welfare - 1


def group_chances(economy: Economy) -> np.ndarray:
    """The two distinct rows of Π: the chance of each state next year, by this year's group."""
    enterprising = np.array([economy.entry_rate, 1 - economy.exit_rate])
    return np.column_stack([1 - enterprising, np.outer(enterprising, economy.probabilities)])


def group_sizes(economy: Economy) -> np.ndarray:
    return np.array([1 - economy.entrepreneur_share, economy.entrepreneur_share])


def wealth_growth(equilibrium: Equilibrium, returns: np.ndarray) -> np.ndarray:
    """G by group and next state, when the equilibrium's portfolios meet these `returns`."""
    economy, interest = equilibrium.economy, equilibrium.interest
    gross = 1 + interest + np.outer(equilibrium.portfolio_shares, returns - interest)
    return economy.discount / economy.survival * gross


def wealth_process(equilibrium: Equilibrium) -> WealthProcess:
    economy, growth = equilibrium.economy, wealth_growth(equilibrium, equilibrium.returns)
    return WealthProcess(economy.survival, group_chances(economy), growth)


def may_lack_equilibrium(economy: Economy) -> bool:
    return economy.labor_market == "published" and economy.entry_rate > 1 - economy.exit_rate


def _regime(binding: float) -> str:
    if abs(binding) <= ON_THE_KINK:
        return "threshold"
    return "binding" if binding > 0 else "slack"


def _refusal(economy: Economy, taxes: Taxes, s: Record, residual: float) -> NoSolutionError:
    rates = f"a labor tax of {taxes.labor:.4g} and a capital tax of {taxes.capital:.4g}"
    if may_lack_equilibrium(economy):
        return NoSolutionError(
            f"there is no stationary equilibrium at {rates}: workers are likelier than "
            "entrepreneurs to run a firm next year, so it is they who buy capital, and in the "
            "published labor market their capital hires nobody",
            fix='Lower exit_rate, or set labor_market = "consistent"',
        )
    if s["stability"] < NEARLY_EXPLOSIVE:
        return NoSolutionError(
            f"at {rates}, a few entrepreneurs hold so much that their wealth is within rounding "
            f"of growing without bound, and the markets cannot be cleared to {TOLERANCE:.0e}",
            fix="Raise entrepreneur_share or exit_rate, or lower survival or the labor tax",
        )
    return NoSolutionError(
        f"the markets could not be cleared at {rates}: the error is {residual:.1e}, "
        f"above the tolerance of {TOLERANCE:.0e}",
        fix="Move discount, survival, capital_share and the tax rates away from 0 and 1, "
        "or lower volatility",
    )
