"""Calibration through the keys of a `sales` scenario."""

import numpy as np
import pandas as pd
import pytest
from calibration import tables
from scipy import stats

import taxwright
from taxwright import InputError, sales
from taxwright.studies.runner import prepare


def economy(**keys):
    return prepare({"model": "sales", **keys}).problem.economy


@pytest.fixture
def files(tmp_path):
    counts = tables.saved(tables.census(), tmp_path / "income.xlsx")
    spending = tables.saved(tables.aggregate_shares(), tmp_path / "spending.xlsx")
    return {"spending": spending, "income": {"counts": counts, "distribution": "gamma"}}


def test_calibrated_goods_give_the_marginal_shares_back(files):
    goods = economy(**files).goods
    two = sales.Economy(goods, sales.Households([50_000, 50_001], 4.1))
    marginal = np.diff(sales.demand(two, 0).quantities, axis=0)[0]
    np.testing.assert_allclose(marginal, np.divide(tables.SHARE, sum(tables.SHARE)), rtol=1e-7)
    again = economy(goods=taxwright.calibrate_goods(files["spending"])).goods
    np.testing.assert_allclose([again.preference, again.minimum], [goods.preference, goods.minimum])


def test_households_follow_the_fitted_distribution_in_any_unit(files):
    people = economy(**files).households
    expected = stats.gamma(1.5, scale=45_000).expect(lb=8000, ub=500_000, conditional=True)
    assert people.mean_income == pytest.approx(expected, rel=2e-3)
    counts = {"file": files["income"]["counts"], "scale": {"income": 1e-3}}
    small = economy(
        income={"counts": counts, "distribution": "gamma", "range": [8, 500]}
    ).households
    np.testing.assert_allclose(
        [small.income * 1e3, small.weight], [people.income, people.weight], rtol=1e-6
    )


def test_the_default_income_table_is_the_papers_population():
    ours, papers = economy(income={}).households, sales.paper_economy().households
    np.testing.assert_array_equal(ours.income, papers.income)
    np.testing.assert_allclose(ours.weight, papers.weight, rtol=1e-14)


def test_a_file_of_households_is_reweighted():
    sample = pd.DataFrame({"income": np.geomspace(500, 900_000, 600)})
    income = {"distribution": "lognormal", "mu": 10.5, "sigma": 0.5}
    mean = economy(households=sample, income=income).households.mean_income
    assert mean == pytest.approx(np.exp(10.5 + 0.125), rel=1e-3)


def test_a_result_reports_both_fits(files):
    files["income"]["households"] = 200
    items = {"food": "Food", "rest": ["Transportation", "Entertainment"]}
    keys = {"revenue": 3000, "items": items, "search": {"policies": 20, "frontier_points": 2}}
    result = taxwright.run({"model": "sales", **files, **keys})
    assert result.summary["income_fit"]["parameters"] == pytest.approx(tables.EVERYONE)
    brackets = result.tables["income_brackets"]
    np.testing.assert_allclose(brackets["gamma"], brackets["observed"])
    assert result.tables["goods_fit"]["share"].tolist() == pytest.approx([0.13 / 0.43, 0.3 / 0.43])
    assert {"income_fit", "goods_fit"} <= set(result.figures)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"spending": "a.csv", "goods": "b.csv"}, "not both"),
        ({"items": {"food": "Food"}}, "no survey"),
        ({"income": {"counts": "a.csv", "a": 1}}, "not both"),
        ({"income": {"distribution": "gama"}}, "Did you mean 'gamma'"),
        ({"income": {"distribution": "gamma", "a": -1, "b": 1}}, "above 0"),
        ({"income": {"range": [5, 1]}}, "holds no incomes"),
        ({"income": {"range": [8, 500]}}, "money units"),
        ({"income": {"households": 9}, "households": "a.csv"}, "no effect"),
    ],
)
def test_keys_that_do_not_fit_are_explained(keys, message):
    with pytest.raises(InputError, match=message):
        economy(**keys)
