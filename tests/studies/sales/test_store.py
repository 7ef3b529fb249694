"""The keys `store` and `compare` of a `sales` scenario."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq, minimize_scalar

import taxwright
from taxwright import InputError, sales, search
from taxwright.studies.runner import prepare
from taxwright.studies.sales.store_model import model_of

GOODS = pd.DataFrame({"name": ["food", "rest"], "share": [0.3, 0.7], "minimum": [6000, 0]})
GAMMA = {"distribution": "gamma", "a": 1.36, "b": 48_362}
SMALL = {
    "model": "sales",
    "goods": GOODS,
    "revenue": [14_000],
    "income": {"households": 150},
    "search": {"policies": 30, "rounds": 2, "frontier_points": 3},
}
CASES = {"gamma": {"income": GAMMA}, "averse": {"inequality_aversion": 3}}


def run(**keys):
    return taxwright.run({**SMALL, **keys})


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("store")
    return run(store=folder, compare=CASES), folder


def test_a_reweighted_store_equals_a_fresh_solve_also_below_the_minimum_basket(compared):
    result, folder = compared
    store = search.Store(folder)
    income, elasticity = store.households.T
    weight = stats.gamma(1.36, scale=48_362).pdf(income)
    economy = sales.Economy(
        prepare(SMALL).problem.economy.goods, sales.Households(income, elasticity, weight), 1.5
    )
    found = store.reweight(weight, inequality_aversion=1.5)
    assert store.responses(1)[0].min() < 0
    expected = sales.evaluate(economy, store.policies)
    np.testing.assert_allclose([found.welfare, found.revenue], expected, rtol=1e-9)
    assert result.summary["store"]["pairs_solved"] == 150 * len(store.policies)


def test_another_distribution_solves_nothing_and_gives_that_cases_optimum(compared):
    result, folder = compared
    alone = run(store=folder, income={**GAMMA, "households": 150})
    assert alone.summary["store"]["pairs_solved"] == 0
    side_by_side = result.tables["compared_rates"].set_index("policy").loc["gamma"]
    rates = list(alone.summary["optima"][0]["rates"].values())
    assert side_by_side[["rate_food", "rate_rest"]].tolist() == pytest.approx(rates, abs=1e-7)


@pytest.mark.parametrize("criterion", ["worst_case", "least_regret"])
def test_policies_for_all_cases_match_a_search_along_the_constraint(compared, criterion):
    economies = prepare({**SMALL, "compare": CASES}).problem.variants
    table = compared[0].tables["comparison"]
    own = table[table["policy"] == table["case"]]["welfare"].to_numpy()
    scale = own if criterion == "least_regret" else 1

    def outcomes(food, rest):
        return np.hstack([sales.evaluate(economy, [food, rest]) for economy in economies.values()])

    def worst(food):
        rest = brentq(lambda rate: outcomes(food, rate)[1].min() - 14_000, 0, 0.5, xtol=1e-13)
        return (outcomes(food, rest)[0] / scale).min()

    peer = minimize_scalar(lambda food: -worst(food), bounds=(0.1, 0.3), options={"xatol": 1e-9})
    ours = table[table["policy"] == criterion]
    assert ours["revenue"].min() == pytest.approx(14_000)
    assert (ours["welfare"] / scale).min() == pytest.approx(-peer.fun, rel=1e-8)
    assert compared[0].summary["checks"]["worst_case_gap"] < 1e-8


def test_a_store_grows_keeps_groups_together_and_refuses_other_goods(tmp_path):
    goods = pd.DataFrame(
        {"name": list("abc"), "share": 1, "minimum": [900, 0, 0], "group": ["x", "", "x"]}
    )
    first = run(store=tmp_path, goods=goods).summary["store"]
    grown = run(store=tmp_path, goods=goods, income={"households": 160}).summary["store"]
    assert grown["pairs_solved"] == 10 * first["policies"]
    policies = search.Store(tmp_path).policies
    assert (policies[:, 0] == policies[:, 2]).all()
    with pytest.raises(InputError, match="different model: minimum changed"):
        prepare({**SMALL, "store": tmp_path, "goods": goods.assign(minimum=0)})


def test_the_general_search_finds_the_papers_optimum_without_gradients():
    economy = sales.paper_economy()
    people = economy.households
    model = replace(model_of(economy), shard_pairs=2**20)
    rows = np.column_stack([people.income, people.elasticity])
    best = search.optimize(
        model, rows, 0, [1] * 8, weight=people.weight, revenue=15_000, policies=99
    )
    assert best.welfare[0] == pytest.approx(4142.738, abs=5e-4)
    assert best.policies[0] == pytest.approx(
        [0.079, 0.311, 0.308, 0.289, 0.311, 0.311, 0, 0], abs=5e-4
    )


def test_checking_a_scenario_makes_no_store(tmp_path):
    notes = prepare({**SMALL, "store": tmp_path / "new"}).inputs.record["store"]["notes"]
    assert "a new store" in notes[0]
    assert not (tmp_path / "new").exists()


def test_a_target_that_one_case_cannot_raise_is_left_out_with_a_warning():
    poor = {"poor": {"income": {"distribution": "gamma", "a": 3, "b": 7000}}}
    result = run(compare=poor, revenue=[2000, 14_000])
    assert set(result.tables["comparison"]["target"]) == {2000}
    assert any("the most that poor can raise" in text for text in result.summary["warnings"])


@pytest.mark.parametrize(
    ("cases", "message"),
    [
        ({"baseline": {"inequality_aversion": 1}}, "name is taken"),
        ({"x": {}}, "changes nothing"),
        ({"x": {"aversion": 1}}, "inequality_aversion"),
        ({"x": {"income": {"distribution": "gamma", "a": 1}}}, r"compare\.x\.income.*exactly a, b"),
        ({"x": {"income": {**GAMMA, "b": 48}}}, "money units"),
    ],
)
def test_bad_cases_are_explained(cases, message):
    with pytest.raises(InputError, match=message):
        prepare({**SMALL, "compare": cases})


def test_preferences_that_moved_with_the_households_are_held_as_the_message_says(tmp_path):
    households = pd.DataFrame({"income": [20_000, 50_000], "elasticity": [2.0, 4.0]})
    keys = {"store": tmp_path / "store", "revenue": [3000], "households": households}
    plain = {key: value for key, value in SMALL.items() if key != "income"} | keys
    taxwright.run(plain).save(tmp_path / "first")
    reweighted = plain | {"households": households.assign(weight=[3, 1])}
    with pytest.raises(InputError, match=r"tables/goods\.csv"):
        prepare(reweighted)
    held = taxwright.run(reweighted | {"goods": tmp_path / "first/tables/goods.csv"})
    assert held.summary["store"]["pairs_solved"] == 0
