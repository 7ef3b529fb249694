import numpy as np
import pytest
from capital.longhand import random_case, simulate
from hypothesis import given
from hypothesis import strategies as st

from taxwright.capital import Economy, Taxes, WealthDistribution, estimate_pareto_exponent, solve
from taxwright.core.errors import InputError

TOP = np.array([1e-4, 1e-3, 5e-3, 1e-2])


@pytest.fixture(scope="module")
def baseline():
    return WealthDistribution(solve(Economy(), Taxes()))


def test_top_shares_match_table_2(baseline):
    shares = baseline.top_shares([1e-4, 1e-3, 0.01, 0.1, 0.5, 0.9, 1])
    assert 100 * shares == pytest.approx([4.35, 12.87, 35.70, 75.41, 96.52, 100.86, 100], abs=0.02)


def test_newborns_are_an_atom_at_zero(baseline):
    below, at = baseline.tail_probability([-1e-9, 0])
    assert below - at == pytest.approx(0.025, abs=1e-4)
    assert baseline.tail_probability([-np.inf, np.inf]) == pytest.approx([1, 0])


@pytest.mark.parametrize("wealth", [1e4, 1e5, 1e6, 1e9])
def test_the_far_tail_is_pareto(baseline, wealth):
    near, far = baseline.tail_probability([wealth, 10 * wealth])
    assert np.log10(near / far) == pytest.approx(1.930044, abs=5e-3)


@pytest.mark.parametrize("case", [(Economy(), Taxes()), *map(random_case, range(5))])
def test_agrees_with_simulated_people(case):
    equilibrium, people = solve(*case), 60_000
    distribution = WealthDistribution(equilibrium)
    wealth = simulate(equilibrium, people, np.random.default_rng(1))[1] - equilibrium.human_wealth
    levels = np.linspace(*np.quantile(wealth, [0.01, 0.99]), 30)[1:-1]
    expected = distribution.tail_probability(levels)
    error = np.sqrt(expected * (1 - expected) / people)
    assert np.all(np.abs((wealth[:, None] > levels).mean(axis=0) - expected) < 4 * error + 1e-4)
    # The very top has no variance, so the shares are compared between the top 5% and 90%.
    middle = np.sort(wealth)[people // 10 : -people // 20].sum() / people / equilibrium.wealth
    scale = equilibrium.human_wealth / equilibrium.wealth
    assert np.diff(distribution.top_shares([0.05, 0.9]))[0] == pytest.approx(
        middle, abs=0.004 * scale
    )


def test_without_risk_wealth_is_geometric_in_age():
    found = solve(Economy(volatility=0, exit_rate=0, entrepreneur_share=0.6), Taxes())
    ages = np.array([0, 1, 10, 200])
    levels = found.human_wealth * ((0.96 * (1 + found.interest) / 0.975) ** (ages + 0.5) - 1)
    assert WealthDistribution(found).tail_probability(levels) == pytest.approx(0.975 ** (ages + 1))


def test_bad_queries(baseline):
    with pytest.raises(InputError, match=r"top 1% is 0\.01"):
        baseline.top_shares([10])
    with pytest.raises(InputError, match="missing"):
        baseline.tail_probability([np.nan])


def test_exponent_of_the_us_shares_in_any_order_and_unit():
    shares = np.array([7.0, 15.7, 26.5, 33.2])
    assert estimate_pareto_exponent(TOP, shares).exponent == pytest.approx(1.46844, abs=1e-5)
    assert estimate_pareto_exponent(TOP[::-1], shares[::-1] / 100).exponent == pytest.approx(
        1.46844, abs=1e-5
    )


@pytest.mark.parametrize(
    ("shares", "exponent"),
    [([2.218, 7.072, 16.13, 22.941], 2.024), ([6.993, 15.71, 26.545, 33.237], 1.462)],
)
def test_exponents_of_1978_and_2001_match_an_independent_implementation(shares, exponent):
    """The shares are those of Saez and Zucman (2016)."""
    assert estimate_pareto_exponent(TOP, shares).exponent == pytest.approx(exponent, abs=1e-3)


@given(st.one_of(st.just(2.0), st.floats(1.05, 20)), st.sampled_from([3, 4]))
def test_exact_pareto_shares_give_their_exponent(exponent, count):
    estimate = estimate_pareto_exponent(TOP[:count], TOP[:count] ** (1 - 1 / exponent))
    assert estimate.exponent == pytest.approx(exponent, rel=1e-6)
    assert not estimate.at_bound


def test_equal_wealth_is_flagged_at_the_bound():
    assert estimate_pareto_exponent(TOP, TOP).at_bound


@pytest.mark.parametrize(
    ("top", "shares", "message"),
    [
        (TOP[:2], [0.1, 0.2], "three or more"),
        (TOP[:3], [0.1, 0.3, 0.2], "larger share"),
        (TOP[:3], [0.1, np.nan, 0.3], "missing"),
        ([0.1, 1, 10], [0.1, 0.2, 0.3], "out of range"),
    ],
)
def test_bad_shares(top, shares, message):
    with pytest.raises(InputError, match=message):
        estimate_pareto_exponent(top, shares)
