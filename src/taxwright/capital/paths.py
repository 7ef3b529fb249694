"""The path from one stationary equilibrium to another after an unexpected, permanent reform."""

import math
from dataclasses import dataclass, field

import numpy as np

from taxwright.capital.economy import check_type
from taxwright.capital.equilibrium import Equilibrium
from taxwright.capital.path_equations import (
    ADVANTAGE,
    LOG_R,
    PORTFOLIO,
    Holdings,
    PathEquations,
    Years,
)
from taxwright.capital.voting import Support, count_support
from taxwright.core.arguments import checked_count
from taxwright.core.errors import InputError, NoSolutionError, check_limit
from taxwright.core.formatting import percent

MAX_YEARS = 2_000
FIRST_HORIZON, MAX_HORIZON = 200, 25_600
ARRIVED = 1e-10  # as near as the new equilibrium itself is known
LEAST_STEP = 1e-4  # of the way between the equilibria; at this pace the path would never be found


@dataclass(frozen=True, eq=False)
class Transition:
    """The path after a reform, from `transition`.

    Each array has a row for each year, from year 0, the old equilibrium. Quantities are per person
    in the whole population, as in `Equilibrium`. Pairs are columns (workers, entrepreneurs).

    Attributes
    ----------
    year
        0, 1, 2 and so on. The new taxes apply from year 1.
    interest
        The rate after tax that is paid from this year to the next, as a fraction.
    wage
        The wage before tax.
    capital
        The capital stock at the start of the year.
    output
        Output, before depreciation.
    goods_market_gap
        Consumption, revenue and investment over output, less 1.
    consumption
        The pair of groups' consumption, valued before tax.
    bonds
        The pair of groups' bonds at the start of the year; negative for debt.
    revenue
        The pair of groups' taxes. All capital tax counts as the entrepreneurs'.
    portfolio_shares
        The pair of shares of savings held in capital.
    value_coefficients
        The pair of lifetime utilities for a unit of total wealth.
    human_wealth
        The present value of a person's wages after tax.
    returns
        The net return on capital after tax, with a column for each state, the worker's first.
    support
        Who gains in year 1.
    horizon
        The number of years that were solved, which may be more than are reported.
    residual
        The largest error in the conditions of any of those years.
    terminal_gap
        How far the last of them is from the new equilibrium; at most 1e-10.
    largest_goods_market_gap
        The largest absolute `goods_market_gap` in any of them.
    """

    year: np.ndarray = field(repr=False)
    interest: np.ndarray = field(repr=False)
    wage: np.ndarray = field(repr=False)
    capital: np.ndarray = field(repr=False)
    output: np.ndarray = field(repr=False)
    goods_market_gap: np.ndarray = field(repr=False)
    consumption: np.ndarray = field(repr=False)
    bonds: np.ndarray = field(repr=False)
    revenue: np.ndarray = field(repr=False)
    portfolio_shares: np.ndarray = field(repr=False)
    value_coefficients: np.ndarray = field(repr=False)
    human_wealth: np.ndarray = field(repr=False)
    returns: np.ndarray = field(repr=False)
    support: Support
    horizon: int
    residual: float
    terminal_gap: float
    largest_goods_market_gap: float


def transition(baseline: Equilibrium, reform: Equilibrium, years: int = 150) -> Transition:
    """The path from one equilibrium to another, after an unexpected and permanent change of taxes.

    Parameters
    ----------
    baseline
        The equilibrium of year 0.
    reform
        The equilibrium of the same economy under the taxes that apply from year 1.
    years
        The years to report after year 0, at most 2,000. It does not change the path.

    Returns
    -------
    Transition
        Prices and quantities by year, and the support for the reform.

    Raises
    ------
    NoSolutionError
        If no path clears the markets, or the reform leaves a whole group insolvent.
    """
    check_type(baseline, Equilibrium, "baseline")
    check_type(reform, Equilibrium, "reform")
    years = checked_years(years)
    if baseline.economy != reform.economy:
        problem = "the two equilibria belong to different economies"
        raise InputError(problem, place="reform", fix="Solve both with the same Economy")

    equations = PathEquations(reform)
    start = equations.holdings(baseline)
    x = _solve_path(equations, start, years)
    path = equations.evaluate(x, start)
    if path.total_wealth.min() <= 0:
        raise _ruin(path)
    series = _series(baseline, equations, x, path)
    first_year = (series[name][1] for name in ("value_coefficients", "returns", "human_wealth"))
    return Transition(
        **{name: values[: years + 1] for name, values in series.items()},
        support=count_support(baseline, *first_year),
        horizon=len(x),
        residual=float(np.abs(path.errors).max()),
        terminal_gap=_terminal_gap(equations, x),
        largest_goods_market_gap=float(np.abs(series["goods_market_gap"]).max()),
    )


def checked_years(years: int) -> int:
    years = checked_count(years, "transition.years")
    check_limit("years", years, MAX_YEARS, place="transition.years", fix="Ask for fewer")
    return years


def _solve_path(equations: PathEquations, start: Holdings, years: int) -> np.ndarray:
    """Double the horizon until the path has arrived by its end."""
    x = _by_continuation(equations, start, FIRST_HORIZON)
    while _terminal_gap(equations, x) > ARRIVED or len(x) < years:
        if len(x) >= MAX_HORIZON:
            raise NoSolutionError(
                f"the economy has not settled at the new equilibrium after {len(x):,} years",
                fix="Lower survival or discount, or leave out the transition",
            )
        longer = equations.solve(np.vstack([x, np.tile(equations.steady, (len(x), 1))]), start)
        x = _by_continuation(equations, start, 2 * len(x)) if longer is None else longer
    return x


def _by_continuation(equations: PathEquations, start: Holdings, horizon: int) -> np.ndarray:
    """Try the whole reform at once; failing that, move the starting stocks there in steps."""
    settled = equations.holdings(equations.final)

    def stocks(part: float) -> Holdings:
        return Holdings(*(part * np.array(start) + (1 - part) * np.array(settled)))

    x, done, step = np.tile(equations.steady, (horizon, 1)), 0.0, 1.0
    while done < 1:
        part = min(done + step, 1.0)
        solved = equations.solve(x, stocks(part))
        if solved is not None:
            x, done, step = solved, part, 2 * step
        elif (step := (part - done) / 4) < LEAST_STEP:
            raise _stuck(equations.evaluate(x, stocks(done)), done)
    return x


def _terminal_gap(equations: PathEquations, x: np.ndarray) -> float:
    return float((np.abs(x[-1] - equations.steady) / np.maximum(np.abs(equations.steady), 1)).max())


def _stuck(path: Years, done: float) -> NoSolutionError:
    """`path` is the last one found, which starts the share `done` of the way to the old stocks."""
    if path.total_wealth.min() <= 0:
        return _ruin(path)
    return NoSolutionError(
        f"no path clears every year's markets beyond {percent(done, 0)} of the distance between "
        "the two equilibria",
        fix="Try a smaller reform, or the other labor_market",
    )


def _ruin(path: Years) -> NoSolutionError:
    year, group = np.argwhere(path.total_wealth <= 0)[0]
    return NoSolutionError(
        f"in year {year + 1} the reform leaves {('workers', 'entrepreneurs')[group]} owing more "
        "than their assets and future wages are worth, and the model has no default",
        fix="Try a smaller rise in the labor tax",
    )


def _series(
    baseline: Equilibrium, equations: PathEquations, x: np.ndarray, path: Years
) -> dict[str, np.ndarray]:
    economy, old, new = baseline.economy, baseline.taxes, equations.final.taxes

    def from_year_0(first: float | np.ndarray, rest: float | np.ndarray) -> np.ndarray:
        return np.concatenate([[first], rest if np.ndim(rest) else np.full(len(x), rest)])

    stocks = from_year_0(path.capital[0], path.capital)
    capital, wage = stocks.sum(axis=1), from_year_0(baseline.wage, path.wage)
    returns = from_year_0(baseline.returns, path.returns[:-1])
    capital_tax = from_year_0(old.capital, new.capital)
    consumption_tax = from_year_0(old.consumption, new.consumption)[:, None]
    profit = (returns[:, 1:] @ economy.probabilities) / (1 - capital_tax) + economy.depreciation
    output = profit * stocks[:-1, 1] / economy.capital_share
    wealth = from_year_0(baseline.total_wealth, path.total_wealth)
    consumption = (1 - economy.discount) * wealth / (1 + consumption_tax)
    revenue = np.outer(from_year_0(old.labor, new.labor) * wage, equations.sizes)
    revenue += consumption_tax * consumption
    worn = economy.depreciation * capital[:-1]
    revenue[:, 1] += capital_tax * (economy.capital_share * output - worn)
    uses = consumption.sum(axis=1) + revenue.sum(axis=1) + np.diff(capital) + worn
    old_bonds = equations.holdings(baseline).claims / (1 + baseline.interest)
    values = _value_coefficients(equations.final, x, path)
    return {
        "year": np.arange(len(x) + 1),
        "interest": from_year_0(baseline.interest, np.expm1(x[:, LOG_R])),
        "wage": wage,
        "capital": capital[:-1],
        "output": output,
        "goods_market_gap": uses / output - 1,
        "consumption": consumption,
        "bonds": np.vstack([old_bonds, old_bonds, path.bonds[:-1]]),
        "revenue": revenue,
        "portfolio_shares": from_year_0(baseline.portfolio_shares, x[:, PORTFOLIO].clip(0, 1)),
        "value_coefficients": from_year_0(baseline.value_coefficients, values),
        "human_wealth": from_year_0(baseline.human_wealth, path.human_wealth[:-1]),
        "returns": returns,
    }


def _value_coefficients(final: Equilibrium, x: np.ndarray, path: Years) -> np.ndarray:
    beta = final.economy.discount
    constant = (1 - beta) * math.log((1 - beta) / (1 + final.taxes.consumption))
    logs = np.full(len(x) + 1, math.log(final.value_coefficients[0]))
    for year in reversed(range(len(x))):
        logs[year] = constant + beta * (math.log(beta) + path.log_kappa[year, 0] + logs[year + 1])
    return np.exp(logs[:-1, None] + np.outer(x[:, ADVANTAGE], [0, 1]))
