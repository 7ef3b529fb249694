from dataclasses import replace

import numpy as np
import pytest
from capital.longhand import FORMS, chain, random_case, stationary
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize

from taxwright.capital import Economy, Taxes, solve
from taxwright.core.errors import InputError, NoSolutionError


def assert_is_an_equilibrium(found):
    model = stationary(found)
    assert model.bellman_error < 1e-11
    assert model.portfolio_error < 1e-8
    assert model.radius < 1
    assert model.labor == pytest.approx(1, abs=1e-10)
    assert abs(model.bonds.sum()) < 1e-10 * model.human
    assert found.revenue == pytest.approx(model.revenue, rel=1e-7, abs=1e-8)
    assert found.welfare == pytest.approx(model.welfare, rel=1e-9)
    assert found.wealth == pytest.approx(model.wealth.sum() - model.human, rel=1e-7)


@pytest.mark.parametrize(
    ("form", "expected", "exponent"),
    [
        ("published", (0.01727013, 1.26705208, 0.97253254, 0.41727347), 1.930044),
        ("consistent", (0.01691882, 1.24789134, 0.96140767, 0.42880691), 1.786353),
    ],
)
def test_baseline_matches_an_independent_implementation(form, expected, exponent):
    found = solve(Economy(labor_market=form), Taxes())
    assert (found.interest, found.wage, found.welfare, found.revenue) == pytest.approx(
        expected, abs=1e-8
    )
    assert found.pareto_exponent == pytest.approx(exponent, abs=1e-6)


def test_productivity_matches_an_independent_implementation():
    expected = [0.026487, 0.097427, 0.748800, 0.104173, 0.023113]
    assert Economy().probabilities == pytest.approx(expected, abs=1e-6)


def test_the_published_form_leaves_a_goods_market_gap():
    found = solve(Economy(), Taxes())
    assert found.labor_hired == pytest.approx(0.883, abs=5e-4)
    assert found.output == pytest.approx(1.7481, abs=1e-4)
    assert found.goods_market_gap == pytest.approx(1.8964 / 1.7481 - 1, abs=1e-4)


def test_500_random_economies_solve_without_a_guess():
    for seed in range(500):
        found = solve(*random_case(seed))
        assert found.residual < 1e-10
        if found.economy.labor_market == "consistent":
            assert abs(found.goods_market_gap) < 1e-10
        if seed % 3 == 0:
            assert_is_an_equilibrium(found)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "changes",
    [
        {"risk_aversion": 1},
        {"risk_aversion": 0.05},
        {"risk_aversion": 40},
        {"volatility": 0},
        {"volatility": 0, "risk_aversion": 1, "states": 1},
        {"exit_rate": 0},
        {"depreciation": 0, "discount": 0.99},
        {"depreciation": 1},
        {"states": 101},
        {"states": 3, "skewness": 0, "kurtosis": 6},
    ],
)
def test_edges(changes, form):
    assert_is_an_equilibrium(solve(Economy(**changes, labor_market=form), Taxes()))


def test_labor_demand_that_bends_back():
    economy = Economy(
        **{"discount": 0.9978, "risk_aversion": 15.19, "survival": 0.9226, "capital_share": 0.0734},
        **{"depreciation": 0.73, "exit_rate": 8.8e-5, "entrepreneur_share": 0.0271},
        volatility=0.0017,
        labor_market="consistent",
    )
    assert_is_an_equilibrium(solve(economy, Taxes(labor=0.9345, capital=0.206)))


def test_without_any_risk_capital_earns_the_interest_rate():
    economy = Economy(volatility=0, exit_rate=0, entrepreneur_share=0.6, labor_market="consistent")
    found = solve(economy, Taxes())
    assert 0 < found.portfolio_shares[1] < 1
    assert found.interest == pytest.approx((1 - 0.39802) * (0.36 * found.capital**-0.64 - 0.08))
    assert found.wage == pytest.approx(0.64 * found.capital**0.36)
    growth = 0.96 * (1 + found.interest) / 0.975
    assert found.pareto_exponent == pytest.approx(-np.log(0.975) / np.log(growth))


@pytest.mark.parametrize("offset", [1e-12, -1e-9, 1e-6])
def test_log_utility_is_the_limit(offset):
    near, at = (solve(Economy(risk_aversion=1 + x), Taxes()) for x in (offset, 0))
    assert near.welfare == pytest.approx(at.welfare, abs=abs(offset) + 1e-12)


@given(st.integers(0, 10**6), st.floats(-0.5, 2))
def test_a_consumption_tax_moves_no_price(seed, rate):
    economy, taxes = random_case(seed)
    free, taxed = (solve(economy, replace(taxes, consumption=x)) for x in (0, rate))
    assert (taxed.interest, taxed.wage) == (free.interest, free.wage)
    assert taxed.welfare * (1 + rate) == pytest.approx(free.welfare)


@given(st.integers(0, 10**6))
def test_the_exponent_sets_the_spectral_radius_to_one(seed):
    found = solve(*random_case(seed))
    if found.pareto_exponent < 100:
        matrix = chain(found.economy)[0] * stationary(found).growth ** found.pareto_exponent
        assert found.economy.survival * np.abs(np.linalg.eigvals(matrix)).max() == pytest.approx(1)


def test_no_equilibrium_when_only_workers_would_invest():
    economy = Economy(exit_rate=0.93, entrepreneur_share=0.45, volatility=0)
    with pytest.raises(NoSolutionError, match=r"hires nobody.*consistent"):
        solve(economy, Taxes())
    assert_is_an_equilibrium(solve(replace(economy, labor_market="consistent"), Taxes()))


@given(st.floats(-0.5, 0.5), st.floats(4.2, 9), st.sampled_from([5, 6, 7, 12, 31, 101]))
def test_productivity_has_the_moments_asked_for(skewness, kurtosis, states):
    # A linear program says which moments the grid can have at all.
    powers = (np.linspace(-1, 1, states) * np.sqrt(2 * states)) ** np.arange(5)[:, None]
    least, most = (
        sign * linprog(sign * powers[4], A_eq=powers[:4], b_eq=[1, 0, 1, skewness]).fun
        for sign in (1, -1)
    )
    assume(min(abs(kurtosis - least), abs(kurtosis - most)) > 1e-3)
    if not least < kurtosis < most:
        with pytest.raises(InputError, match="impossible"):
            Economy(skewness=skewness, kurtosis=kurtosis, states=states)
        return
    economy = Economy(skewness=skewness, kurtosis=kurtosis, states=states)
    scores = economy.log_productivity / economy.volatility
    moments = [economy.probabilities @ scores**power for power in range(5)]
    assert moments == pytest.approx([1, 0, 1, skewness, kurtosis], abs=1e-10)


@pytest.mark.parametrize(
    ("skewness", "kurtosis", "states"), [(0.51, 1.76, 51), (0, 1.5622, 15), (1.238, 101.49, 51)]
)
def test_moments_at_the_edge_of_the_possible_are_matched(skewness, kurtosis, states):
    economy = Economy(skewness=skewness, kurtosis=kurtosis, states=states)
    scores = economy.log_productivity / economy.volatility
    assert economy.probabilities @ scores**4 == pytest.approx(kurtosis, rel=1e-10)


def test_productivity_is_nearest_to_the_normal():
    economy = Economy(states=7)
    scores = economy.log_productivity / economy.volatility
    powers = scores ** np.arange(5)[:, None]
    direct = minimize(
        lambda q: q @ (np.log(q) + scores**2 / 2),
        np.full(7, 1 / 7),
        bounds=[(1e-9, 1)] * 7,
        constraints={"type": "eq", "fun": lambda q: powers @ q - [1, 0, 1, -0.08, 6.22]},
        tol=1e-14,
    )
    assert economy.probabilities == pytest.approx(direct.x, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"discount": 1}, "economy.discount.*below 1"),
        ({"depreciation": 8}, "write 0.08 for 8%"),
        ({"risk_aversion": 0}, "above 0"),
        ({"volatility": float("nan")}, "economy.volatility"),
        ({"volatility": 24.7}, "past the limit"),
        ({"survival": "high"}, "not a number"),
        ({"states": 5.5}, "whole"),
        ({"states": 10**9}, "limit"),
        ({"states": 2}, "5 states or more"),
        ({"states": 3}, "skewness must be 0;"),
        ({"kurtosis": 0.5}, "impossible.*not excess"),
        ({"kurtosis": 12}, "impossible.*must be between"),
        ({"entrepreneur_share": 0.9, "exit_rate": 0.5}, "cannot pass 1"),
        ({"labor_market": "consistant"}, "Did you mean 'consistent'"),
    ],
)
def test_bad_parameters(changes, message):
    with pytest.raises(InputError, match=message):
        Economy(**changes)


def test_bad_taxes_and_arguments():
    with pytest.raises(InputError, match=r"taxes\.capital"):
        Taxes(capital=1)
    with pytest.raises(InputError, match="Economy"):
        solve({}, Taxes())
