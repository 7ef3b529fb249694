import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sales import oracle

from taxwright.core.errors import InputError
from taxwright.sales import Economy, Goods, Households, burden, demand, evaluate, paper_economy

GOODS = Goods(["a", "b", "c"], [0.5, 0.35, 0.15], [4.0, 0.0, 2.0])
RATES = np.array([0.1, 0.4, -0.2])  # the minimum basket costs 6


def alone(income, eta, goods=GOODS, **cutoffs):
    """A second household with all the weight keeps mean income positive."""
    return Economy(goods, Households([income, 1e4], eta, [0, 1]), **cutoffs)


def test_reference_household():
    bought = demand(Economy(paper_economy().goods, Households(50_000, 4.1)), 0)
    assert bought.composite[0] == pytest.approx(9157.51, abs=0.005)
    assert bought.quantities[0, 0] == pytest.approx(2400.42, abs=0.005)


@pytest.mark.parametrize("income", [-3, 0, 5, 6, 6.4, 7.5, 12, 40])
@pytest.mark.parametrize(("eta", "total"), [(1, 1), (1.5, 0.8), (4.2, 1.3)])
def test_demand_matches_an_optimiser_on_both_sides_of_the_minimum(income, eta, total):
    goods = Goods(GOODS.names, total * GOODS.preference, GOODS.minimum)
    quantities, composite = oracle.optimal_basket(goods, RATES, income, eta, 0.5)
    bought = demand(alone(income, eta, goods, goods_cutoff=0.5), RATES)
    np.testing.assert_allclose(bought.quantities[0], quantities, atol=1e-5)
    assert bought.composite[0] == pytest.approx(composite, rel=1e-9)
    assert bought.tax[0] == pytest.approx(RATES @ quantities, abs=1e-5)


@given(
    st.floats(-50, 500),
    st.one_of(st.just(1.0), st.floats(1, 1.01), st.floats(1, 100)),
    st.lists(st.floats(-0.9, 10), min_size=3, max_size=3),
    st.sampled_from([1e-18, 1e-6, 0.5]),
)
def test_income_is_spent_and_the_loss_covers_the_tax(income, eta, rates, cutoff):
    economy = alone(income, eta, goods_cutoff=cutoff)
    bought, borne = demand(economy, rates), burden(economy, rates)
    assert bought.quantities[0] @ (1 + np.array(rates)) == pytest.approx(income, abs=1e-9)
    assert borne.loss[0] >= borne.tax[0] - 1e-9
    untaxed = demand(alone(income - borne.loss[0], eta, goods_cutoff=cutoff), 0)
    assert untaxed.composite[0] == pytest.approx(bought.composite[0], rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("gap", [1e-15, 1e-12, 1e-9])
def test_cobb_douglas_is_the_limit(gap):
    exact = (40 - 6) * np.prod((GOODS.preference / (1 + RATES)) ** GOODS.preference)
    assert demand(alone(40, 1 + gap), RATES).composite[0] == pytest.approx(exact, rel=gap + 1e-14)


def test_a_flat_tax_has_no_excess_burden():
    borne = burden(paper_economy(), 0.25)
    np.testing.assert_allclose(borne.loss, paper_economy().households.income / 5, rtol=1e-12)
    np.testing.assert_allclose(borne.tax, borne.loss, rtol=1e-12)


@pytest.mark.parametrize("poor", [False, True])
def test_price_elasticities_match_finite_differences(poor):
    economy, rates = oracle.random_economy(1, (1, 5), 2, poor=poor), np.linspace(0, 0.4, 5)
    for good, step in enumerate(1e-6 * np.diag(1 + rates)):
        up, down = (burden(economy, rates + s).quantity[good] for s in (step, -step))
        expected = np.log(up / down) / 2e-6
        assert burden(economy, rates).price_elasticity[good] == pytest.approx(expected, rel=1e-6)


def test_shares_come_back_as_marginal_budget_shares():
    goods = Goods.from_shares(GOODS.names, [60, 30, 10], GOODS.minimum, 3.0)
    poorer, richer = demand(Economy(goods, Households([100, 101], 3.0)), 0).quantities
    np.testing.assert_allclose(richer - poorer, [0.6, 0.3, 0.1], rtol=1e-10)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Goods(["a", "a"], 0.5), "more than one good"),
        (lambda: Goods(["a", "b"], [1, 0]), "preference at index 1: 0 is out"),
        (lambda: Goods(["a", "b"], [1, 1, 1]), "right count"),
        (lambda: Households([1, np.nan], 2), "income at index 1.*missing"),
        (lambda: Households([1, 2], 0.5), "elasticity: 0.5"),
        (lambda: Households([], 2), "no households"),
        (lambda: Economy(GOODS, Households([-2, 1], 2)), "nothing to tax"),
        (lambda: Economy(GOODS, Households(9, 2), -1), "inequality_aversion"),
        (lambda: Economy(paper_economy().goods, Households(9, 1)), "sum to one"),
        (lambda: evaluate(alone(9, 2), [0.1, 0.2]), "do not match"),
        (lambda: evaluate(alone(9, 2), [0.1, 0.2, -1]), "not a usable rate"),
        (lambda: demand(alone(9, 2), np.zeros((2, 3))), "2 policies"),
    ],
)
def test_the_engine_refuses_bad_arguments(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize("kind", [pd.Series, dict])
def test_goods_match_labeled_values_by_name(kind):
    shares, minimum = kind({"b": 0.64, "a": 0.36}), kind({"b": 0, "a": 5})
    goods = Goods(["a", "b"], shares, minimum)
    assert (goods.preference.tolist(), goods.minimum.tolist()) == ([0.36, 0.64], [5, 0])
    goods = Goods.from_shares(["a", "b"], shares, minimum, elasticity=2)
    assert goods.preference == pytest.approx([0.6 / 1.4, 0.8 / 1.4])
    assert goods.minimum.tolist() == [5, 0]


@pytest.mark.parametrize("index", [[1, 0], ["01.1", "04.5"], ["a", "other"]])
def test_goods_take_a_series_with_other_labels_by_position(index):
    assert Goods(["a", "b"], pd.Series([0.3, 0.7], index)).preference.tolist() == [0.3, 0.7]


@pytest.mark.parametrize("minimum", [{"other": 0, "a": 5}, {"a": 5}])
def test_goods_refuse_a_series_that_fits_neither_by_name_nor_by_position(minimum):
    with pytest.raises(InputError, match="minimum: there is no entry for b"):
        Goods(["a", "b"], [0.3, 0.7], pd.Series(minimum))
