from dataclasses import replace

import numpy as np
import pytest
from capital import longhand
from capital.longhand import FORMS, bellman, by_state, chain, firms, random_case, stationary

from taxwright.capital import Economy, Taxes, optimize, solve, transition
from taxwright.core.errors import InputError


@pytest.fixture(scope="module")
def article():
    optimum = optimize(Economy(), Taxes())
    return transition(optimum.baseline, optimum.equilibrium)


def test_matches_figure_12(article):
    assert article.interest[[0, 1, 10]] == pytest.approx([0.017270, 0.023848, 0.020175], abs=2e-4)
    assert article.capital[[1, 2, 20]] == pytest.approx([4.630363, 4.694396, 5.262951], rel=1e-3)
    assert article.consumption[10] == pytest.approx([0.934264, 0.181859], rel=1e-3)
    assert article.bonds[20] == pytest.approx([2.869572, -2.869843], rel=1e-3)
    assert article.revenue[0] == pytest.approx([0.278092, 0.139181], rel=1e-3)
    assert article.revenue[1] == pytest.approx([0.280568, 0.114044], rel=1e-3)


def test_support_matches_an_independent_implementation(article):
    shares = article.support.all, article.support.workers, article.support.entrepreneurs
    assert shares == pytest.approx((0.868, 0.940, 0.310), abs=5e-4)


@pytest.mark.parametrize("seed", range(6))
def test_every_year_clears_when_worked_out_state_by_state(seed):
    economy, taxes = random_case(seed)
    check_state_by_state(economy, taxes, longhand.random_taxes(np.random.default_rng(100 + seed)))


@pytest.mark.parametrize("beyond", [0, 1e-4])
def test_a_path_that_ends_on_the_kink_or_just_past_it(beyond):
    economy = Economy(volatility=0.2)
    best = optimize(economy, Taxes()).equilibrium
    assert best.regime == "threshold"
    check_state_by_state(economy, Taxes(), replace(best.taxes, capital=best.taxes.capital + beyond))


def check_state_by_state(economy, taxes, new):
    baseline, years = solve(economy, taxes), 15
    path, old = transition(baseline, solve(economy, new), years + 1), stationary(baseline)
    (moves, sizes, _), beta, survival = chain(economy), economy.discount, economy.survival
    capital, bonds, rates, human = old.capital, old.bonds, 1 + path.interest, path.human_wealth
    for t in range(1, years):
        labor, returns = firms(economy, new, path.wage[t])
        later = by_state(path.value_coefficients[t + 1], economy)
        theta, values = bellman(
            economy, new, rates[t], firms(economy, new, path.wage[t + 1])[1], later
        )
        assert values == pytest.approx(by_state(path.value_coefficients[t], economy), rel=1e-9)
        assert human[t] == pytest.approx(
            (1 - new.labor) * path.wage[t] + survival * human[t + 1] / rates[t]
        )
        carried = survival * moves.T @ capital
        wealth = (
            (1 + returns) * carried + rates[t - 1] * survival * moves.T @ bonds + human[t] * sizes
        )
        capital = beta / survival * theta * wealth
        bonds = beta / survival * (1 - theta) * wealth - human[t + 1] * sizes / rates[t]
        hired = (capital if economy.labor_market == "published" else carried) @ labor
        assert hired == pytest.approx(1, abs=1e-8)
        assert abs(bonds.sum()) < 1e-9 * human[t]
        assert path.capital[t] == pytest.approx(carried.sum())
    if economy.labor_market == "consistent":
        assert path.largest_goods_market_gap < 1e-10


@pytest.mark.parametrize("form", FORMS)
def test_no_reform_gives_a_flat_path(form):
    baseline = solve(Economy(labor_market=form), Taxes())
    path = transition(baseline, baseline, 30)
    for series in (
        path.interest,
        path.wage,
        path.capital,
        path.consumption,
        path.bonds,
        path.revenue,
    ):
        assert np.ptp(series, axis=0).max() < 1e-11
    assert path.revenue[30].sum() == pytest.approx(baseline.revenue)
    assert path.support.all == 0


def test_the_horizon_does_not_matter():
    baseline, reform = (solve(Economy(), Taxes(capital=rate)) for rate in (0.4, 0.1))
    short, long = transition(baseline, reform, 1), transition(baseline, reform, 600)
    assert short.interest == pytest.approx(long.interest[:2], abs=1e-12)
    assert long.capital[600] == pytest.approx(reform.capital, abs=1e-9)


@pytest.mark.parametrize("new", [Taxes(labor=0.3, capital=0.1), Taxes(labor=0.1, consumption=0.2)])
def test_support_agrees_with_a_poll_of_simulated_people(new):
    economy, rng, people = Economy(labor_market="consistent"), np.random.default_rng(2), 100_000
    baseline = solve(economy, Taxes())
    path, old = transition(baseline, solve(economy, new)), stationary(baseline)
    before, wealth = longhand.simulate(baseline, people, rng)
    born = rng.random(people) > economy.survival
    now = np.where(
        born,
        longhand.newborn_states(economy, people, rng),
        longhand.next_states(economy, before, rng),
    )
    saved, rate = economy.discount / economy.survival * wealth, 1 + baseline.interest
    capital, bonds = old.theta[before] * saved, (1 - old.theta[before]) * saved - old.human / rate

    def value(taxes, year):
        assets = (1 + firms(economy, taxes, path.wage[year])[1][now]) * capital + rate * bonds
        coefficient = by_state(path.value_coefficients[year], economy)[now]
        return coefficient * (np.where(born, 0, assets) + path.human_wealth[year])

    gains = value(new, 1) > value(Taxes(), 0)
    assert path.support.workers == pytest.approx(gains[now == 0].mean(), abs=0.005)
    assert path.support.entrepreneurs == pytest.approx(gains[now > 0].mean(), abs=0.015)


def test_bad_arguments():
    baseline = solve(Economy(), Taxes())
    with pytest.raises(InputError, match="different economies"):
        transition(baseline, solve(Economy(discount=0.95), Taxes()))
    with pytest.raises(InputError, match="limit"):
        transition(baseline, baseline, 10**7)
    with pytest.raises(InputError, match=r"transition\.years"):
        transition(baseline, baseline, 0)
