"""The fits, from arrays."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import taxwright
from taxwright import InputError, examples, sales
from taxwright.sales.calibration.distributions import IncomeDistribution, weights_following
from taxwright.sales.calibration.goods_fit import fit_goods
from taxwright.sales.calibration.income_fit import fit_income

TABLE_5 = examples.FOLDER / "sales-cps-2011-income.csv"
EDGES = np.array([*range(0, 200_001, 10_000), 250_000, np.inf])
PEERS = {
    "gamma": lambda a, b: stats.gamma(a, scale=b),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "generalized_gamma": lambda a, b, m: stats.gengamma(a / m, m, scale=b),
    "gb2": lambda a, b, p, q: stats.burr12(a, q, scale=b) if p == 1 else stats.burr(a, p, scale=b),
}
MEMBERS = [
    ("gamma", {"a": 1.36, "b": 48_362}),
    ("lognormal", {"mu": 10.6, "sigma": 0.8}),
    ("generalized_gamma", {"a": 2.5, "b": 9_000, "m": 0.6}),
    ("gb2", {"a": 2.1, "b": 80_000, "p": 1, "q": 1.7}),
    ("gb2", {"a": 3.4, "b": 60_000, "p": 0.5, "q": 1}),
]


def test_the_published_generalized_gamma():
    fit = taxwright.calibrate_income(TABLE_5)
    a, b, m = fit.distribution.parameters.values()
    assert (round(a, 4), round(b), round(m, 4)) == (1.6683, 20_510, 0.7418)
    assert (round(fit.distribution.mean), round(fit.distribution.median)) == (67_108, 49_625)
    assert np.round(100 * fit.fitted[[0, 1, 2, -2, -1]], 1).tolist() == [2.9, 5.0, 5.7, 2.2, 1.8]


def test_the_published_gamma():
    gamma = taxwright.calibrate_income(TABLE_5, "gamma").distribution
    assert (round(gamma.parameters["a"], 2), round(gamma.parameters["b"])) == (1.36, 48_362)
    assert (round(gamma.mean), round(gamma.median)) == (65_860, 50_625)


@pytest.mark.parametrize(("family", "parameters"), MEMBERS)
def test_distributions_agree_with_scipy(family, parameters):
    ours, peer = IncomeDistribution(family, **parameters), PEERS[family](**parameters)
    np.testing.assert_allclose(ours.density(EDGES[1:-1]), peer.pdf(EDGES[1:-1]), rtol=1e-10)
    np.testing.assert_allclose(ours.shares(EDGES), np.diff(peer.cdf(EDGES)), rtol=1e-9)
    np.testing.assert_allclose([ours.mean, ours.median], [peer.mean(), peer.median()], rtol=1e-9)
    assert ours.density([-5, 0, np.inf]).tolist() == [0, 0, 0]


def test_a_general_gb2_integrates_to_its_shares():
    gb2 = IncomeDistribution("gb2", a=1.5, b=1.2e5, p=0.8, q=0.6)
    assert gb2.shares([2e4, 9e5])[0] == pytest.approx(integrate.quad(gb2.density, 2e4, 9e5)[0])
    assert gb2.shares([0, gb2.median, np.inf]) == pytest.approx([0.5, 0.5])
    assert gb2.mean == np.inf


@pytest.mark.parametrize(("family", "parameters"), MEMBERS)
@pytest.mark.parametrize("edges", [EDGES, EDGES[2:-3]], ids=["whole", "cut at both ends"])
def test_known_parameters_are_recovered(family, parameters, edges):
    counts = 1e6 * np.diff(PEERS[family](**parameters).cdf(edges))
    fit = fit_income(edges, counts, family)
    assert fit.distribution.parameters == pytest.approx(parameters, rel=1e-6)
    assert not fit.at_limit


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), unit=st.sampled_from([1e-3, 150.0]))
def test_wider_families_fit_samples_no_worse_and_in_any_unit(seed, unit):
    random = np.random.default_rng(seed)
    incomes = stats.burr12(random.uniform(1.2, 3), random.uniform(1, 4), scale=8e4)
    counts = random.multinomial(10 ** random.integers(2, 6), np.diff(incomes.cdf(EDGES)))
    narrow, wide = (fit_income(EDGES, counts, name) for name in ("gamma", "generalized_gamma"))
    assert wide.distance <= narrow.distance + 1e-12
    rescaled = fit_income(EDGES * unit, counts)
    assert rescaled.distribution.median == pytest.approx(wide.distribution.median * unit, rel=1e-6)


def test_empty_brackets_and_losses_are_pooled():
    fit = fit_income([-9, 0, 1, 2, 3, 4, 5, np.inf], [1, 4, 0, 9, 4, 2, 0], "gamma")
    assert fit.edges.tolist() == [0, 1, 3, 4, np.inf]
    assert fit.observed == pytest.approx(np.array([5, 9, 4, 2]) / 20)


def test_a_tail_too_thick_for_the_family_is_flagged():
    counts = np.diff(stats.burr(2, 4, scale=2e4).cdf(EDGES))
    assert fit_income(EDGES, counts).at_limit


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1, 2], [1, 2, 3]), "one more edge"),
        (([0, 2, 1, 3], [1, 2, 3]), "do not rise"),
        (([0, 1, 2, 3], [1, -2, 3]), "zero or more"),
        (([0, 1, 2, 3], [1, 2, 3]), "cannot settle the 3 parameters"),
        (([0, 1, 2, 3], [1, 2, 3], "log-normal"), "Did you mean 'lognormal'"),
    ],
)
def test_bad_counts_are_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        fit_income(*arguments)


def test_a_sample_reweighted_to_a_distribution_takes_its_mean():
    gamma = IncomeDistribution("gamma", a=3, b=10)
    income = np.repeat(np.random.default_rng(0).uniform(0, 250, 4000), 2)
    weight = weights_following(gamma, income, np.tile([1.0, 3.0], 4000))
    assert weight @ income == pytest.approx(30, rel=1e-4)
    np.testing.assert_allclose(weight[1::2], 3 * weight[::2])


@given(seed=st.integers(0, 10**6), elasticity=st.floats(1, 8))
def test_goods_are_recovered_from_the_models_own_spending(seed, elasticity):
    random = np.random.default_rng(seed)
    names, minimum = ["a", "b", "c", "d"], random.uniform(0, 2000, 4)
    share = 0.02 + 0.92 * random.dirichlet(np.ones(4))
    classes = sales.Households(np.linspace(2e4, 2e5, 7), elasticity)

    def spending(goods):
        return sales.demand(sales.Economy(goods, classes), 0).quantities.T

    observed = spending(sales.Goods.from_shares(names, share, minimum, elasticity))
    fit = fit_goods(dict(zip(names, observed, strict=True)))
    np.testing.assert_allclose(fit.share, share, rtol=1e-9)
    # Intercepts sum to zero, so they show a minimum only net of its share of the whole basket.
    np.testing.assert_allclose(fit.intercept, minimum - share * minimum.sum(), atol=1e-6)
    again = spending(sales.Goods.from_shares(fit.names, fit.share, fit.minimum, elasticity))
    np.testing.assert_allclose(np.diff(again) / np.diff(classes.income), np.tile(share, (6, 1)).T)


def test_the_floors_turn_the_papers_initial_estimates_into_its_adjusted_ones():
    intercept = np.array([691, -957, -605, 29, -123, -3269, 4012, 222])
    slope = np.array([0.135, 0.189, 0.074, 0.140, 0.249, 0.223, -0.025, 0.015])
    spending = intercept[:, None] + slope[:, None] * np.linspace(2e4, 9.5e4, 13)
    fit = fit_goods({str(good): row for good, row in enumerate(spending)})
    np.testing.assert_allclose(fit.minimum, sales.paper_economy().goods.minimum, atol=1e-6)
    np.testing.assert_allclose(fit.share, np.where(slope < 0, 0.01, slope))


@pytest.mark.parametrize(
    ("spending", "message"),
    [
        ({"a": [1, 2], "b": [1, 2, 3]}, "do not make a table"),
        ({"a": [1, np.nan]}, "'a' is negative or missing"),
        ({"a": [0.2, 0.4], "b": [0.8, 0.6]}, "same in every class"),
    ],
)
def test_bad_spending_is_explained(spending, message):
    with pytest.raises(InputError, match=message):
        fit_goods(spending)
