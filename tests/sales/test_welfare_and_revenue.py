from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sales import oracle

from taxwright import InputError
from taxwright.core.welfare import equally_distributed
from taxwright.sales import Economy, Goods, Households, demand, evaluate, paper_economy
from taxwright.sales.paper import paper_goods, paper_households
from taxwright.sales.parametric.behavior import responses
from taxwright.sales.parametric.totals import Totals
from taxwright.search.store.objective import Objective

RANGES = [(1, 1), (1.01, 1.2), (2.5, 2.5), (3.7, 4.5), (1.1, 40)]
POLICIES = np.random.default_rng(0).uniform(-0.3, 1, (6, 5))


def test_reference_flat_taxes():
    welfare, revenue = evaluate(paper_economy(), [[0.1] * 8, [0.3] * 8])
    np.testing.assert_allclose(welfare, [4667.0897, 3459.9538], atol=1e-4, rtol=0)
    np.testing.assert_allclose(revenue, [6475.3872, 16437.5213], atol=1e-4, rtol=0)


@pytest.mark.parametrize("poor", [False, True])
@pytest.mark.parametrize("aversion", [0, 0.5, 1, 1.05, 2, 4, 7, 16, 17])
@pytest.mark.parametrize("elasticity", RANGES)
def test_the_kernel_matches_the_plain_formula(elasticity, aversion, poor):
    economy = oracle.random_economy(3, elasticity, aversion, poor=poor)
    expected = np.array([oracle.outcomes(economy, rates) for rates in POLICIES]).T
    np.testing.assert_allclose(evaluate(economy, POLICIES), expected, rtol=1e-10)


@pytest.mark.parametrize(("poor", "cutoff"), [(False, None), (True, None), (True, 300.0)])
@pytest.mark.parametrize("aversion", [0, 1, 2, 4.5, 7])
@pytest.mark.parametrize("elasticity", RANGES)
def test_gradients_match_finite_differences(elasticity, aversion, poor, cutoff):
    economy = oracle.random_economy(4, elasticity, aversion, poor=poor)
    totals = Totals(replace(economy, goods_cutoff=cutoff, utility_cutoff=cutoff))
    rates, steps = POLICIES[0], 1e-6 * np.eye(5)
    differences = np.subtract(totals.evaluate(rates + steps), totals.evaluate(rates - steps)) / 2e-6
    for exact, expected in zip(totals.differentiate(rates)[:, 1:], differences, strict=True):
        np.testing.assert_allclose(exact, expected, atol=1e-7 * np.abs(expected).max())


@pytest.mark.parametrize("cutoff", [None, 1e-3, 300.0])
@pytest.mark.parametrize("elasticity", [(1, 1.001), (1, 100)])
def test_every_path_agrees_with_households_solved_one_by_one(elasticity, cutoff):
    economy = oracle.random_economy(5, elasticity, 2, households=9_000, poor=True)
    economy = replace(economy, goods_cutoff=cutoff)
    composite, tax = responses(
        economy.goods, economy.households, economy.goods_cutoff, POLICIES[:2]
    )
    for row, rates in enumerate(POLICIES[:2]):
        one_by_one = demand(economy, rates)
        np.testing.assert_allclose(composite[row], one_by_one.composite, rtol=1e-10)
        np.testing.assert_allclose(tax[row], one_by_one.tax, rtol=1e-10, atol=1e-6)
    weight = economy.households.weight
    summed = Objective(weight, 2, economy.utility_cutoff).mean(composite, weight), tax @ weight
    np.testing.assert_allclose(evaluate(economy, POLICIES[:2]), summed, rtol=1e-10)


@pytest.mark.parametrize("aversion", [0, 0.5, 1, 1.05, 2, 4.5, 30, 100])
@pytest.mark.parametrize("elasticity", [(1, 1.2), (2.5, 2.5), (1.5, 9)])
def test_tabulated_households_match_those_visited(elasticity, aversion):
    goods = Goods(["a", "b", "c"], [0.2, 0.3, 0.5], [300, 900, 0])
    n = np.arange(3_000)
    people = Households(15_000 * 1.002**n, np.interp(n * np.e % 1, (0, 1), elasticity), 1 + n % 7)
    economy = Economy(goods, people, aversion)
    # The last two policies lie outside the table's range of costs.
    rates = np.array([[0, 0, 0], [1, 1, 1], [0.9, 0.1, 0.4], [-0.5, -0.5, 0], [3, 2, 0]], float)
    composite = [demand(economy, row).composite for row in rates]
    expected = equally_distributed(composite, people.weight, aversion)
    np.testing.assert_allclose(Totals(economy).evaluate(rates).welfare, expected, rtol=1e-11)


def test_a_policy_that_fails_the_error_check_gets_the_direct_formula():
    economy, rates = oracle.random_economy(6, (2, 9), 2), np.array([-0.9, 1.5, 0, -0.8, 0.7])
    unprepared = Totals(economy, 0, 0).evaluate(rates[None])
    np.testing.assert_allclose(np.ravel(unprepared), oracle.outcomes(economy, rates), rtol=1e-11)


@pytest.mark.parametrize("aversion", [1 - 1e-12, 1 + 1e-7, 100])
def test_extreme_aversions_keep_their_digits(aversion):
    economy = paper_economy(aversion)
    composite = demand(economy, 0.2).composite
    expected = equally_distributed(composite, economy.households.weight, aversion)
    assert evaluate(economy, 0.2).welfare[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("aversion", [0, 0.5, 1, 1.3, 2, 30])
@pytest.mark.parametrize("cutoff", [1e-3, 30.0, 1e6])
def test_the_store_and_the_kernel_continue_utility_alike(aversion, cutoff):
    economy = oracle.random_economy(3, (2, 4), aversion, poor=True)
    economy, weight = replace(economy, utility_cutoff=cutoff), economy.households.weight
    composite = np.array([demand(economy, rates).composite for rates in POLICIES])
    assert composite.min() < 0
    stored = Objective(weight, aversion, cutoff).mean(composite, weight)
    np.testing.assert_allclose(stored, evaluate(economy, POLICIES).welfare, rtol=1e-9)


def test_results_do_not_depend_on_threads_or_batches(monkeypatch):
    totals, policies = Totals(paper_economy()), np.random.default_rng(1).random((4_000, 8))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "3")
    threaded = np.array(totals.evaluate(policies))
    np.testing.assert_array_equal(threaded[:, 1990:2010], totals.evaluate(policies[1990:2010]))


def test_a_weight_counts_as_copies_and_zero_as_absence():
    people = paper_households(count=40)
    counts = np.arange(40) % 3
    weighted = Households(np.where(counts, people.income, -1e9), people.elasticity, counts)
    copied = Households(people.income.repeat(counts), people.elasticity.repeat(counts))
    one, other = (evaluate(Economy(paper_goods(), h, 30), 0.3) for h in (weighted, copied))
    np.testing.assert_allclose(one, other, rtol=1e-12)


def test_named_rates_are_matched_to_the_goods_by_name():
    economy, rates = paper_economy(), np.linspace(0, 0.3, 8)
    named = pd.Series(rates, economy.goods.names)[::-1]
    table = named.add_prefix("rate_").to_frame().T.assign(regime="flat")
    for given in (named, dict(named), table, pd.Series(rates)):
        np.testing.assert_array_equal(evaluate(economy, given), evaluate(economy, rates))
    with pytest.raises(InputError, match="no rate for food"):
        evaluate(economy, named.rename({"food": "fod"}))
