from dataclasses import replace

import numpy as np
import pytest
from capital.longhand import random_case
from scipy.optimize import brentq

from taxwright.capital import Economy, Taxes, balance, frontier, optimize, solve, surface, sweep
from taxwright.core.errors import InputError, NoSolutionError

TWO, THREE = ["labor", "capital"], ["labor", "capital", "consumption"]


@pytest.mark.parametrize(
    ("form", "instruments", "rates", "welfare", "regime"),
    [
        ("published", TWO, (0.279435, 0.19616, 0), 0.97679669, "binding"),
        ("published", THREE, (0, 0.23678, 0.31355), 1.03706123, "slack"),
        ("consistent", TWO, (0.258463, 0.34603, 0), 0.96188650, "binding"),
        ("consistent", THREE, (0, 0.30008, 0.29811), 1.03508173, "slack"),
    ],
)
def test_optima_match_an_independent_implementation(form, instruments, rates, welfare, regime):
    optimum = optimize(Economy(labor_market=form), Taxes(), instruments)
    best = optimum.equilibrium
    assert tuple(vars(best.taxes).values()) == pytest.approx(rates, abs=5e-6)
    assert best.welfare == pytest.approx(welfare, abs=1e-8)
    assert best.revenue == pytest.approx(optimum.baseline.revenue, abs=1e-11)
    assert best.regime == regime
    assert optimum.at_bounds == (("labor",) if instruments == THREE else ())


@pytest.mark.parametrize(
    ("form", "instruments", "interest", "wage", "exponent"),
    [
        ("published", TWO, 0.0169296, 1.329860, 1.71143),
        ("published", THREE, 0.0171822, 1.342604, 2.06929),
        ("consistent", TWO, 0.0167842, 1.266058, 1.72275),
        ("consistent", THREE, 0.0174537, 1.323547, 2.01357),
    ],
)
def test_their_prices_and_tails_match_it_too(form, instruments, interest, wage, exponent):
    best = optimize(Economy(labor_market=form), Taxes(), instruments).equilibrium
    assert best.interest == pytest.approx(interest, abs=1e-7)
    assert best.wage == pytest.approx(wage, abs=1e-6)
    assert best.pareto_exponent == pytest.approx(exponent, abs=1e-5)


def best_on_a_grid(economy, taxes, instruments, bounds):
    """Brute force: a grid on all instruments but one, and every root of revenue in that one."""
    target = solve(economy, taxes).revenue
    grids = {
        name: np.linspace(*bounds[name], 9 if len(instruments) == 2 else 5) for name in instruments
    }
    *gridded, free = instruments
    best = -np.inf
    for rates in np.stack(np.meshgrid(*(grids[name] for name in gridded)), -1).reshape(
        -1, len(gridded)
    ):
        fixed = replace(taxes, **dict(zip(gridded, rates, strict=True)))

        def at(rate, fixed=fixed):
            return solve(economy, replace(fixed, **{free: rate}))

        signs = np.sign([at(rate).revenue - target for rate in grids[free]])
        for i in np.flatnonzero(np.diff(signs)):
            rate = brentq(lambda x: at(x).revenue - target, *grids[free][i : i + 2], xtol=1e-12)
            best = max(best, at(rate).welfare)
    return best


@pytest.mark.parametrize("seed", range(24))
def test_no_point_of_a_grid_beats_the_optimum(seed):
    economy, taxes = random_case(seed)
    instruments = [
        ["capital", "labor"],
        THREE,
        ["capital", "consumption"],
        ["labor", "consumption"],
    ][seed // 2 % 4]
    bounds = {name: (-0.2 * (seed % 3 == 0), getattr(taxes, name) + 0.15) for name in instruments}
    optimum = optimize(economy, taxes, instruments, bounds=bounds)
    best = optimum.equilibrium
    assert best.welfare >= best_on_a_grid(economy, taxes, instruments, bounds) * (1 - 1e-9)
    assert optimum.welfare_gain >= -1e-9
    assert best.revenue == pytest.approx(optimum.baseline.revenue, abs=1e-9)
    for name in THREE:
        low, high = bounds.get(name, [getattr(taxes, name)] * 2)
        assert low <= getattr(best.taxes, name) <= high


@pytest.mark.parametrize(
    ("instruments", "changes"),
    [
        (TWO, {"risk_aversion": 4}),
        (TWO, {"volatility": 0.26}),
        (THREE, {"risk_aversion": 1.6}),
        (THREE, {"volatility": 0.205}),
    ],
)
def test_an_optimum_on_the_kink_is_found_there(instruments, changes):
    economy = Economy(**changes)
    best = optimize(economy, Taxes(), instruments).equilibrium
    assert best.regime == "threshold"
    sides = frontier(economy, Taxes(), best.taxes.capital + np.array([-1e-6, 1e-6]), instruments)
    assert {side.regime for side in sides} == {"binding", "slack"}
    assert all(side.welfare < best.welfare for side in sides)


def test_a_corner_of_two_bounds_is_exact():
    optimum = optimize(Economy(risk_aversion=1), Taxes())
    assert optimum.at_bounds == ("labor", "capital")
    capped = optimize(Economy(), Taxes(), bounds={"consumption": (0, 0.1)}).equilibrium
    assert capped.taxes.consumption == 0.1
    assert capped.taxes.labor > 0


def test_a_narrow_feasible_band_in_an_ill_conditioned_economy():
    economy = Economy(
        **{"discount": 0.97823, "risk_aversion": 1.81738, "survival": 0.924278, "volatility": 0},
        **{"capital_share": 0.243848, "depreciation": 0.111263, "exit_rate": 0.0373668},
        entrepreneur_share=0.0222086,
        labor_market="consistent",
    )
    bounds = {"labor": (0.04, 0.133), "capital": (-0.17, 0.79)}
    best = optimize(economy, Taxes(consumption=0.248), TWO, bounds=bounds, revenue=-0.0234)
    assert best.equilibrium.revenue == pytest.approx(-0.0234, abs=1e-9)


def test_revenue_at_the_top_of_the_laffer_curve():
    economy, taxes = Economy(), Taxes()
    rates = np.linspace(0.9, 0.99, 400)
    most = max(solve(economy, replace(taxes, labor=rate)).revenue for rate in rates)
    assert balance(economy, taxes, "labor", revenue=most - 1e-6).revenue == pytest.approx(
        most - 1e-6
    )
    with pytest.raises(NoSolutionError, match=f"cannot be raised.*the most is {str(most)[:5]}"):
        balance(economy, taxes, "labor", revenue=most + 1e-3)


def test_revenue_out_of_reach():
    with pytest.raises(NoSolutionError, match="cannot be raised"):
        optimize(Economy(), Taxes(), TWO, bounds={"labor": (0, 0.1), "capital": (0, 0.1)})
    with pytest.raises(NoSolutionError, match="cannot be brought down"):
        optimize(Economy(), Taxes(), TWO, bounds={"labor": (0.5, 0.6), "capital": (0, 0.5)})


def test_frontier_matches_figure_4_and_marks_what_is_infeasible():
    low, high = frontier(Economy(), Taxes(), [0, 0.8])
    assert (low.taxes.labor, low.welfare) == pytest.approx((0.306179, 0.964518), abs=1e-5)
    assert (high.taxes.labor, high.wealth) == pytest.approx((0.157779, 2.919972), abs=1e-5)
    assert frontier(Economy(), Taxes(), [0], bounds={"labor": (0, 0.3)}) == [None]


def test_surface_keeps_the_revenue():
    rows = surface(Economy(), Taxes(), [0, 0.39802], [0, 0.248, 0.4])
    assert [point.revenue for row in rows for point in row] == pytest.approx([0.41727347] * 6)
    assert rows[1][1].taxes.consumption == pytest.approx(0, abs=1e-12)
    assert rows[1][2].taxes.consumption < 0


def test_sweeps_give_the_same_answers_in_any_order():
    def rates(values):
        optima = sweep(Economy(), Taxes(), "volatility", values, TWO)
        return {
            value: optimum.equilibrium.taxes for value, optimum in zip(values, optima, strict=True)
        }

    assert rates([0, 0.26, 0.4]) == rates([0.4, 0, 0.26])


def test_a_sweep_names_the_value_that_fails():
    with pytest.raises(InputError, match=r"sweep\.kurtosis = 50"):
        sweep(Economy(), Taxes(), "kurtosis", [6, 50])
    with pytest.raises(NoSolutionError, match=r"sweep\.discount = 0\.9:"):
        sweep(Economy(), Taxes(), "discount", [0.9], TWO, revenue=50)


def test_a_dict_in_place_of_taxes_is_refused():
    with pytest.raises(InputError, match="taxes: a dict"):
        balance(Economy(), {"labor": 0.2}, "labor", revenue=0.4)
    with pytest.raises(InputError, match="taxes: a dict"):
        sweep(Economy(), {"labor": 0.2}, "discount", [0.9])


@pytest.mark.parametrize(
    ("instruments", "bounds", "message"),
    [
        (["labor"], None, "at least two"),
        (["labor", "labor"], None, "twice"),
        (["labour", "capital"], None, "Did you mean 'labor'"),
        (TWO, {"consumption": (0, 1)}, "not an instrument"),
        (TWO, {"labor": (0.5, 0.1)}, "lowest first"),
        (TWO, {"labor": (0, 1.5)}, "out of range"),
        (TWO, {"labor": 0.5}, "a pair"),
    ],
)
def test_bad_instruments(instruments, bounds, message):
    with pytest.raises(InputError, match=message):
        optimize(Economy(), Taxes(), instruments, bounds=bounds)
