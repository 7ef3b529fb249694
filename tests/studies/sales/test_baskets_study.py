import numpy as np
import pandas as pd
import pytest

import taxwright
from taxwright import InputError, NoSolutionError, sales
from taxwright.studies import prepare

GOODS = pd.DataFrame({"name": ["food", "rest"], "current_rate": [0.05, 0.2]})
SPENDING = pd.DataFrame({"food": [60.0, 50, 90, 0], "rest": [40.0, 150, 410, 70]})
PEOPLE = {"weight": [3e6, 2e6, 1e6, 1e6], "size": [1, 2, 4, 1], "group": ["old", "young"] * 2}
BASKETS = SPENDING.assign(**PEOPLE)
SHARES = SPENDING.div(SPENDING.sum(axis=1), axis=0).assign(total=SPENDING.sum(axis=1), **PEOPLE)
FLAT = pd.DataFrame({"policy": ["flat"], "food": [0.2], "rest": [0.2]})


def scenario(**keys):
    search = {"policies": 30, "rounds": 1, "frontier_points": 3}
    given = {"baskets": BASKETS, "goods": GOODS, "elasticity": 0.5, "search": search} | keys
    return {"model": "sales"} | {key: value for key, value in given.items() if value is not None}


def run(**keys):
    return taxwright.run(scenario(**keys))


def test_reference_values():
    result = taxwright.run("sales-uk-vat", {"search.frontier_points": 3})
    today, policies = result.summary["today"], result.tables["policies"]
    assert (today["revenue"], today["welfare"]) == pytest.approx((7.48963, 48.03831), abs=5e-6)
    assert today["gain"] == 0
    expected = [[12.87346, -5.69309, 45.06677, 0], [7.48963, 0.11720, 48.31914, 6.19140]]
    found = policies[["revenue", "gain", "welfare", "transfer"]]
    np.testing.assert_allclose(found, expected, atol=5e-6, rtol=0)
    assert policies["winners"][1] == pytest.approx(0.597, abs=5e-4)
    best = result.summary["optima"][0]
    rates = [0, 0, 0.2754, 0.1543, 0.1504, 0.0954]
    assert list(best["rates"].values()) == pytest.approx(rates, abs=5e-5)
    assert (best["revenue"], best["welfare"]) == pytest.approx((7.48963, 48.06078), abs=5e-6)
    marked = result.tables["frontier"].query("regime == 'today'")
    assert marked["welfare"].tolist() == [today["welfare"]]
    assert result.summary["warnings"] == result.summary["scenario"]["notes"]


def test_money_shares_percents_and_items_are_the_same_survey():
    percents = SHARES.assign(food=100 * SHARES["food"], rest=100 * SHARES["rest"])
    itemised = BASKETS.drop(columns="food").assign(Bread=SPENDING["food"] - [9, 0, 5, 0])
    itemised = itemised.assign(Meals=[9, 0, 5, 0], rest=SPENDING["rest"] + [9, 0, 5, 0])
    items = {"food": ["Bread", "Meals"], "rest": ["rest", "-Meals"]}
    for keys in (
        {"baskets": SHARES},
        {"baskets": percents},
        {"baskets": BASKETS.assign(total=SHARES["total"])},
        {"baskets": itemised, "items": items},
    ):
        np.testing.assert_allclose(prepare(scenario(**keys)).problem.economy.spending, SPENDING)


def test_a_balance_for_a_group_agrees_with_the_python_api_and_says_why_rates_are_bounded():
    cash = {"amount": "balance", "per": "person", "group": "old"}
    result = run(transfer=cash, policies=FLAT, exempt="food")
    survey, summary = result.solution, result.summary
    given, best = summary["policies"][0], summary["optima"][0]
    direct = sales.assess(survey, 0.2, transfer=sales.Transfer(**cash))
    assert (given["transfer"], given["revenue"]) == pytest.approx((direct.transfer, survey.revenue))
    assert given["totals"]["transfer_paid"] == pytest.approx(7e6 * given["transfer"])
    paid = result.tables["policy_groups"].set_index("group")["transfer_paid"]
    assert paid.tolist() == pytest.approx([7 / 4 * given["transfer"], 0])
    optimum = sales.optimize(survey, transfer=sales.Transfer(**cash))
    assert (best["welfare"], best["transfer"]) == pytest.approx((optimum.welfare, optimum.transfer))
    assert result.tables["goods"]["max_rate"].tolist() == [0.2, 0.2]
    assert "max_rate" not in summary["scenario"]
    assert any("today's highest rate, 20.0%" in said for said in summary["findings"])


def test_each_policy_may_have_its_own_transfer():
    policies = pd.DataFrame(
        {"food": [0.2, 0.2, 0.2, 0], "rest": 0.2, "transfer": ["Balance", "2.5", "", "balance"]}
    )
    result = run(policies=policies, transfer=1)
    table, today = result.tables["policies"], result.summary["today"]["revenue"]
    assert table["transfer"].tolist()[1:] == [2.5, 1, 0]
    assert table["revenue"][0] == pytest.approx(today)
    assert "'policy 4', the rates raise less than the target" in result.summary["warnings"][0]
    assert result.summary["optima"][0]["transfer"] == 1
    again = run(policies=table).tables["policies"]
    np.testing.assert_allclose(again["welfare"], table["welfare"])


def test_weights_lead_with_totals_and_results_do_not_depend_on_the_unit():
    pounds = run(policies=FLAT)
    assert "million (" in pounds.summary["findings"][0]
    thousands = run(policies=FLAT, baskets=BASKETS.assign(**SPENDING / 1000))
    for name, scale in {"rate_food": 1, "welfare": 1000, "gini": 1, "losers": 1}.items():
        found = scale * thousands.tables["optima"][name]
        np.testing.assert_allclose(found, pounds.tables["optima"][name], atol=1e-8)


def test_policies_that_some_cannot_pay_for_stay_off_the_frontier():
    goods = GOODS.assign(committed=[0.9, 0.7])
    result = run(goods=goods, search={"frontier_points": 9, "policies": 30})
    sales.evaluate(result.solution, result.tables["frontier"])
    assert result.summary["most_revenue"]["flat"] is None
    assert "leaves those policies out" in result.summary["warnings"][0]
    with pytest.raises(NoSolutionError, match=r"rows? 1.*cannot pay.*everyone can pay at rates up"):
        run(goods=goods, revenue=85)
    summary = run(goods=goods, revenue=85, policies=FLAT).summary
    assert summary["optima"][0]["status"] == "unaffordable"
    assert summary["findings"][1].startswith("No best rates")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"baskets": BASKETS.assign(food=[1, -2.5, 3, -4.25])},
            "rows 2, 4, column 'food'.*negative",
        ),
        ({"baskets": BASKETS.assign(rest=[1, 2, 3, 0])}, "row 4: the household spends nothing"),
        ({"baskets": SHARES.assign(total=[0, 5, 6, 7])}, "row 1: the household spends nothing"),
        ({"baskets": SHARES.assign(food=[0.6, 0.35, 0.18, 0])}, "row 2: .*sum to 1.1"),
        ({"baskets": SHARES.drop(columns="total")}, "look like budget shares"),
        ({"baskets": BASKETS.drop(columns="rest")}, "no column 'rest'"),
        ({"baskets": BASKETS.assign(food=[1, None, 3, 4])}, "row 2, column 'food'.*missing"),
        ({"baskets": BASKETS.assign(size=[1, 0, 1, 1])}, "row 2, column 'size'"),
        ({"items": {"fod": "food"}}, "Did you mean 'food'"),
        ({"items": {"food": ["food", "rest"]}}, "'rest' is counted more than once"),
        ({"items": {"rest": ["rest", "-food"]}}, "row 1: spending on 'rest' is negative"),
        ({"goods": GOODS.assign(committed=[1, 0])}, "row 1, column 'committed'"),
        (
            {"goods": GOODS.assign(committed=[0.9, 0]), "policies": FLAT.assign(food=1.0)},
            "baskets, row 1: 1 household cannot pay .* policy 'flat'",
        ),
        ({"policies": FLAT.assign(transfer="lots")}, "row 1, column 'transfer'"),
        ({"elasticity": None}, "key elasticity: it has no default"),
        ({"elasticity": [0, 1]}, "key elasticity.*one elasticity"),
        ({"transfer": "balanced"}, 'key transfer.*"balance"'),
        ({"transfer": {"amount": 1, "group": "olde"}}, "Did you mean 'old'"),
        ({"store": "folder"}, "key store: it does not apply"),
        ({"baskets": None, "elasticity": 2, "transfer": 1}, "key transfer: it needs"),
    ],
)
def test_bad_input_names_the_rows_and_the_fix(keys, message):
    with pytest.raises(InputError, match=message):
        prepare(scenario(**keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"baskets": BASKETS.assign(total=[100, 200, 900, 70])}, "row 3, the goods miss the total"),
        ({"baskets": BASKETS.assign(id=["a", "b", "a", "c"])}, "row 3, the id has appeared"),
        ({"baskets": BASKETS.assign(food=0)}, "No household buys food"),
        ({"baskets": BASKETS.assign(tobacco=3)}, "'tobacco'. If one is spending"),
        ({"max_rate": 0.1}, "rule out today's rate on rest"),
        ({"revenue": 0.1}, "tiny beside today's"),
    ],
)
def test_what_could_change_the_answer_is_a_warning(keys, message):
    assert any(message in said for said in prepare(scenario(**keys)).inputs.warnings)


def test_the_caveat_follows_the_policies_and_a_cash_gift_is_the_benchmark():
    cuts = pd.DataFrame({"policy": ["a", "b", "c"], "food": 0.0, "rest": [0.2, 0.15, 0.1]})
    findings = run(policies=cuts).summary["findings"]
    assert " ".join(findings[:2]).count("Under ") == 3
    assert findings[2].startswith("These figures rest on")
    returned = SHARES["food"] * 0.05 / 1.05 + SHARES["rest"] * 0.2 / 1.2
    score = 1 / (1 - np.average(returned, weights=PEOPLE["weight"]))
    assert any(f"cash gift scores {score:.2f}," in finding for finding in findings)


def test_a_column_that_no_good_takes_is_a_warning_whose_fixes_work(tmp_path):
    path = tmp_path / "baskets.csv"
    BASKETS.assign(meals=[9, 0, 5, 0]).to_csv(path, index=False)
    assert "no good takes" in prepare(scenario(baskets=path)).inputs.warnings[0]
    taken = prepare(scenario(baskets=path, items={"food": ["food", "meals"]}))
    assert taken.problem.economy.spending[:, 0].tolist() == [69, 50, 95, 0]
    ignored = prepare(scenario(baskets={"file": path, "ignore": ["meals"]}))
    np.testing.assert_array_equal(ignored.problem.economy.spending, SPENDING)
    assert not taken.inputs.warnings
    assert not ignored.inputs.warnings
