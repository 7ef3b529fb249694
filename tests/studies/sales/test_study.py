import numpy as np
import pandas as pd
import pytest
from sales import oracle

import taxwright
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.sales import Economy, Goods, Households, evaluate, paper_economy

QUICK = {"policies": 400, "rounds": 2, "frontier_points": 4}
GOODS = pd.DataFrame(
    {"name": ["food", "fuel", "fun"], "preference": [0.3, 0.2, 0.5], "minimum": [3000.0, 500, 0]}
)
PEOPLE = pd.DataFrame(
    {"income": [12e3, 30e3, 90e3], "elasticity": [1.5, 2, 3], "weight": [3, 5, 2]}
)


def run(**keys):
    scenario = {"goods": GOODS, "households": PEOPLE, "revenue": 5000, "search": QUICK}
    return taxwright.run({"model": "sales", **scenario, **keys})


def keys_of(economy):
    goods, people = economy.goods, economy.households
    columns = {"name": goods.names, "preference": goods.preference, "minimum": goods.minimum}
    tables = {"goods": pd.DataFrame(columns), "households": pd.DataFrame(vars(people))}
    return {**tables, "inequality_aversion": economy.inequality_aversion}


def rates_of(table):
    return table.filter(like="rate_").to_numpy()


def by_regime(result):
    return result.tables["optima"].set_index("regime")


@pytest.fixture(scope="module")
def us():
    return taxwright.run("sales-us", {"search.frontier_points": 9})


def test_reference_optima(us):
    table = us.tables["optima"]
    welfare = [
        [4994.309, 4572.918, 4142.738],
        [4837.425, 4253.667, 3643.481],
        [4991.276, 4552.749, 4081.011],
        [4825.746, 4211.449, 3529.252],
    ]
    np.testing.assert_allclose(table["welfare"], np.ravel(welfare), atol=5e-4, rtol=0)
    np.testing.assert_allclose(table["revenue"], [5000, 10000, 15000] * 4, rtol=1e-10)
    losses = [0, 0, 0, 0.274, 0.271, 0.271, 0.007, 0.022, 0.042]
    np.testing.assert_allclose(table["revenue_loss"][:9], losses, atol=5e-4)
    np.testing.assert_allclose(table["rate_food"][3:6], [0.075495, 0.163321, 0.266765], atol=5e-7)
    best = [0.079, 0.311, 0.308, 0.289, 0.311, 0.311, 0, 0]
    np.testing.assert_allclose(rates_of(table)[2], best, atol=5e-4)
    assert not us.summary["warnings"]


def test_frontier_rows_are_undominated_and_true_to_their_rates(us):
    table = us.tables["frontier"]
    expected = np.array([oracle.outcomes(paper_economy(), rates) for rates in rates_of(table)])
    np.testing.assert_allclose(table[["welfare", "revenue"]], expected, rtol=1e-9)
    for _, rows in table.groupby("regime"):
        assert (np.diff(rows["revenue"]) > 0).all()
        assert (np.diff(rows["welfare"]) < 0).all()
    assert (table["revenue_loss"] >= 0).all()


def test_incidence_adds_up_to_revenue(us):
    table = us.tables["incidence"]
    means = table.groupby(["regime", "target"])[["tax", "revenue"]].mean()
    np.testing.assert_allclose(means["tax"], means["revenue"], rtol=1e-10)
    assert (table["loss"] >= table["tax"] - 1e-6).all()
    assert len(us.figures) == 5


@pytest.mark.parametrize(
    ("elasticity", "aversion", "poor", "low"),
    [
        ((1, 1), 1, False, 0),
        ((1.01, 1.1), 10, False, -0.3),
        ((1.2, 20), 2, False, 0),
        ((2, 4), 0, True, 0),
        ((2, 4), 0.5, True, 0),
    ],
)
def test_optima_are_at_least_as_good_as_an_independent_multistart(elasticity, aversion, poor, low):
    economy = oracle.random_economy(7, elasticity, aversion, goods=4, households=30, poor=poor)
    target = 0.15 * economy.households.mean_income
    result = run(**keys_of(economy), revenue=target, min_rate=low)
    best = result.tables["optima"].iloc[:1]
    welfare, revenue = oracle.outcomes(economy, rates_of(best)[0])
    assert revenue == pytest.approx(target, rel=1e-9)
    assert welfare >= oracle.best_welfare(economy, target, [(low, 1)] * 4) - 1e-8 * abs(welfare)
    assert any("minimum basket" in warning for warning in result.summary["warnings"]) == poor


@pytest.mark.parametrize("goods", [1, 2, 50])
def test_one_household_is_best_served_by_a_flat_tax(goods):
    economy = oracle.random_economy(8, (3, 3), 2, goods=goods, households=1)
    table = run(**keys_of(economy), revenue=economy.households.mean_income / 6).tables["optima"]
    np.testing.assert_allclose(rates_of(table), 0.2, atol=1e-7)
    np.testing.assert_allclose(table["revenue_loss"], 0, atol=1e-9)


@pytest.mark.parametrize("lowest", [12e3, 4.1e3, 2e3])
def test_thousands_give_the_same_rates_as_dollars(lowest):
    people = PEOPLE.assign(income=[lowest, 30e3, 90e3])
    dollars = run(households=people).tables["optima"]
    scaled = {"goods": GOODS.assign(minimum=GOODS["minimum"] / 1000), "revenue": 5}
    thousands = run(households=people.assign(income=people["income"] / 1000), **scaled).tables[
        "optima"
    ]
    np.testing.assert_allclose(rates_of(thousands), rates_of(dollars), atol=1e-8)
    np.testing.assert_allclose(1000 * thousands["welfare"], dollars["welfare"], rtol=1e-8)


def test_groups_and_bounds_match_a_grid():
    goods = GOODS.assign(group=["basic", "basic", ""], min_rate=[0.02, None, None])
    best = run(goods=goods.assign(max_rate=[None, None, 0.2])).tables["optima"].iloc[0]
    assert best["rate_food"] == best["rate_fuel"] >= 0.02
    basic, fun = (grid.ravel() for grid in np.mgrid[0.02:1:600j, 0:0.2:300j])
    economy = Economy(Goods(*GOODS.to_dict("list").values()), Households(*PEOPLE.to_numpy().T))
    welfare, revenue = evaluate(economy, np.column_stack([basic, basic, fun]))
    assert 0 <= best["welfare"] / welfare[revenue >= 5000].max() - 1 < 1e-3


def test_a_flat_rate_stops_at_a_goods_own_bound():
    flat = by_regime(run(goods=GOODS.assign(max_rate=[0.05, None, None]))).loc["flat"]
    assert flat["rate_food"] == 0.05 < flat["rate_fuel"] == flat["rate_fun"]
    assert flat["revenue"] == pytest.approx(5000)


def test_a_zero_target_is_no_tax_unless_subsidies_are_allowed():
    untaxed = run(revenue=0).tables["optima"]
    assert not rates_of(untaxed).any()
    best = by_regime(run(revenue=0, min_rate=-0.5)).loc["differentiated"]
    assert best["rate_food"] < 0 < best["rate_fun"]
    assert best["welfare"] > untaxed["welfare"][0]


def test_a_tiny_target_is_still_met():
    table = run(revenue=0.001).tables["optima"]
    assert set(table["status"]) == {"solved"}
    np.testing.assert_allclose(table["revenue"], 0.001, atol=1e-5)


def test_a_target_below_the_lowest_rates_is_exceeded():
    table = run(revenue=100, min_rate=0.1).tables["optima"]
    assert set(table["status"]) == {"exceeded"}
    np.testing.assert_allclose(rates_of(table), 0.1)


def test_a_target_that_some_regimes_miss_is_reported_with_their_most():
    result = run(exempt="fun", revenue=15_000)
    table = by_regime(result)
    assert table["status"].tolist() == ["solved", "solved", "unreachable", "unreachable"]
    rates = np.linspace(0, 1, 201)[:, None] * [1, 1, 0]
    most = max(oracle.outcomes(result.solution, row)[1] for row in rates)
    assert table.loc["flat_exempt", "most_revenue"] == pytest.approx(most, rel=1e-5)
    assert "flat rates with the exemption cannot raise 15,000" in str(result.summary["warnings"])


def test_a_target_that_every_regime_misses_has_no_solution():
    # Rates of 100% take half of the mean income of 36,600.
    with pytest.raises(NoSolutionError, match=r"key revenue.*18,300.*max_rate"):
        run(revenue=[5000, 20_000])
    assert set(run(revenue=18_300).tables["optima"]["status"]) == {"solved"}


def test_given_policies_are_evaluated_and_optima_can_be_read_back():
    given = pd.DataFrame({"Fun": [0.2, 0], "food": [0.0, 0], "fuel": [0.5, 0], "name": ["a", "b"]})
    result = run(policies=given)
    table = result.tables["policies"]
    expected = [oracle.outcomes(result.solution, np.array(r)) for r in ([0, 0.5, 0.2], [0, 0, 0])]
    np.testing.assert_allclose(table[["welfare", "revenue"]], expected, rtol=1e-10)
    assert table["name"].tolist() == ["a", "b"]
    again = run(policies=result.tables["optima"]).tables["policies"]
    np.testing.assert_allclose(again["revenue"], 5000)


def test_a_range_of_elasticities_is_averaged_over():
    people = PEOPLE[["income", "weight"]]
    rates = pd.DataFrame({"food": [0.0], "fuel": [0.6], "fun": [0.2]})
    found = run(households=people, elasticity=[1.5, 4], policies=rates)
    fine = people.merge(pd.Series(1.5 + (np.arange(2000) + 0.5) / 800, name="eta"), how="cross")
    economy = Economy(found.solution.goods, Households(fine["income"], fine["eta"], fine["weight"]))
    expected = oracle.outcomes(economy, rates.to_numpy()[0])
    np.testing.assert_allclose(found.tables["policies"][["welfare", "revenue"]], [expected], 1e-7)


def test_cobb_douglas_scales_the_preferences_and_says_so():
    result = taxwright.run("sales-us", {"elasticity": 1, "revenue": 5000, "search": QUICK})
    assert result.tables["goods"]["preference"].sum() == pytest.approx(1)
    assert "scaled to sum to one" in result.summary["warnings"][0]


def test_the_unpolished_frontier_lies_just_inside_the_exact_one():
    result = run(search={"policies": 3000, "polish": False}, exempt="fuel")
    rows = result.tables["frontier"].query("regime == 'differentiated'")
    best = by_regime(result).loc["differentiated", "welfare"]
    assert 0 <= 1 - rows.query("revenue >= 5000")["welfare"].max() / best < 2e-3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inequality_averson": 1}, "inequality_averson.*Did you mean 'inequality_aversion'"),
        ({"goods": GOODS.drop(columns="minimum")}, "goods.*no column 'minimum'.*Add it"),
        ({"goods": GOODS.drop(columns="preference")}, "neither.*Give one"),
        ({"goods": GOODS.assign(share=0.3)}, "both.*Give one"),
        ({"goods": GOODS.assign(name=["a", "b", "a"])}, "rows.*same name"),
        ({"goods": GOODS.assign(preference=[1, 0, 1])}, "row .*not positive"),
        ({"goods": GOODS.assign(min_rate=0.5, max_rate=0.2)}, "min_rate is above max_rate"),
        (
            {"goods": GOODS.assign(group="all", min_rate=[0.3, 0, 0], max_rate=[0.5, 0.2, 0.5])},
            "group 'all'.*split the group",
        ),
        ({"households": PEOPLE.assign(income=["1", "many", "3"])}, "row .*income.*many"),
        ({"households": PEOPLE.assign(elasticity=[2, 0.9, 2])}, "row .*elasticity.*below 1"),
        ({"elasticity": 0.5}, "key elasticity.*below 1.*Cobb-Douglas"),
        ({"elasticity": [4, 3]}, "key elasticity.*low to high"),
        ({"exempt": ["fod"]}, "key exempt.*Did you mean 'food'"),
        ({"max_rate": 25}, "key max_rate.*fractions"),
        ({"min_rate": 0.5, "max_rate": 0.2}, "key min_rate.*above max_rate"),
        ({"policies": pd.DataFrame({"food": [0.1], "fuel": [0.1]})}, "policies.*no column 'fun'"),
        ({"search": {"policies": 10**10}}, "search.*past the limit"),
    ],
)
def test_bad_input_names_the_place_and_the_fix(keys, message):
    with pytest.raises(InputError, match=message):
        run(**keys)


def test_rates_that_nearly_coincide_are_said_and_drawn_as_one():
    goods = GOODS.assign(minimum=[0, 4, 0])
    result = run(goods=goods, households=PEOPLE.assign(elasticity=2))
    assert "the best rates all lie between" in result.summary["findings"][0]
    labels = [text.get_text() for text in result.figures["rates"].legends[0].get_texts()]
    assert any("food" in label and "fun" in label for label in labels)


def test_a_target_that_looks_like_a_share_is_doubted():
    assert "not shares of income" in run(revenue=0.2).summary["warnings"][0]


def test_no_tax_is_no_gain():
    assert "gains" not in " ".join(run(revenue=0).summary["findings"])


def test_a_store_of_shares_grows_once_its_preferences_are_fixed(tmp_path):
    keys = {"store": tmp_path, "search": {"policies": 10, "rounds": 1, "frontier_points": 2}}
    shares = GOODS.rename(columns={"preference": "share"})
    first = run(goods=shares, households=PEOPLE[:2], **keys)
    with pytest.raises(InputError, match=r"preference changed.*tables/goods\.csv"):
        run(goods=shares, **keys)
    grown = run(goods=first.tables["goods"], **keys).summary["store"]
    assert grown["pairs_solved"] == grown["policies"]


def test_a_tax_that_leaves_a_lone_household_just_its_minimum_basket_passes_the_checks():
    alone = pd.DataFrame({"income": [4375.0], "elasticity": [4.9]})
    flat = by_regime(run(households=alone, revenue=875, inequality_aversion=0)).loc["flat"]
    assert flat["rate_food"] == pytest.approx(0.25)
    assert flat["welfare"] == pytest.approx(0, abs=1e-9)
