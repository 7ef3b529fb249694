"""A reform whose laws are Python functions, against the same laws as schedules."""

import numpy as np
import pandas as pd
import pytest

import taxwright
from taxwright.core.errors import InputError
from taxwright.studies import prepare

SUPPLY = {"compensated_elasticity": 0.25, "income_effect": -0.05, "participation_elasticity": 0.3}
SCHEDULES = {
    "old": {"thresholds": [0, 40_000], "rates": [0.15, 0.3], "grant": 3000},
    "new": {"thresholds": [0, 60_000], "rates": [0.1, 0.4], "grant": 3000},
}
SCHEDULES["old"]["notches"] = [{"threshold": 25_000, "amount": 2000}]


def income(households):
    return households["earnings"] + households["partner_earnings"].fillna(0) + households["rest"]


def old(households):
    y = income(households)
    return 0.15 * y + 0.15 * np.maximum(y - 40_000, 0) - 3000 + 2000 * (y > 25_000)


def new(households, top_rate=0.4):
    y = income(households)
    return 0.1 * y + (top_rate - 0.1) * np.maximum(y - 60_000, 0) - 3000


def people(count):
    rng = np.random.default_rng(0)
    first, second = np.round(rng.lognormal(10.2, 0.8, (2, count))) * (rng.random((2, count)) < 0.8)
    return pd.DataFrame(
        {
            "id": [f"h{n}" for n in range(count)],
            "earnings": first,
            "partner_earnings": np.where(rng.random(count) < 0.5, second, np.nan),
            "rest": np.round(rng.exponential(3000, count)),
            "weight": rng.uniform(50, 300, count),
            "size": rng.integers(2, 5, count),
        }
    )


def scenario(frame, **keys):
    households = {"file": frame, "columns": {"other_income": "rest"}}
    given = {"model": "reform", "households": households, "old": old, "new": new}
    return {**given, "supply": SUPPLY, **keys}


@pytest.mark.parametrize(
    "supply",
    [SUPPLY, {"form": "linear", "compensated_elasticity": 0.25, "taste_sd": 300}],
    ids=["constant", "linear"],
)
def test_functions_give_what_the_same_schedules_give(supply):
    keys = scenario(people(300).drop(columns="size"), supply=supply, draws=16)
    keys["households"]["columns"]["partner_earnings"] = "partner_earnings"
    traced, exact = taxwright.run(keys), taxwright.run(keys | SCHEDULES)
    names = ["earnings_new", "revenue_static", "revenue_change", "ev", "cv", "participation_new"]
    pd.testing.assert_frame_equal(
        traced.tables["households"][names], exact.tables["households"][names], atol=0.1, rtol=1e-5
    )
    for name in ("totals", "poverty", "gini", "incentives"):
        assert traced.summary[name] == pytest.approx(exact.summary[name], rel=1e-4)
    checks = traced.summary["checks"]
    assert checks["couples_gap"] == pytest.approx(exact.summary["checks"]["couples_gap"], rel=1e-3)
    assert checks["budget_error"] < 1e-6


def taper(rate):
    def tax(households):
        z = households["earnings"]
        return 0.28 * z - np.maximum(12_000 - rate * np.maximum(z - 5000, 0), 0)

    return tax


def cliff(threshold):
    return lambda rows: 0.2 * rows["earnings"] + 3000 * (rows["earnings"] > threshold)


@pytest.mark.parametrize(
    ("laws", "earnings", "expected"),
    [
        ((taper(0.5), taper(0.45)), 24_000, [25_260.7, -950, -29.7, 982.3]),
        ((taper(0.5), taper(0.45)), 27_000, [28_418.3, -1100, -64.6, 1136.4]),
        ((cliff(20_000), cliff(20_001)), 21_000, [21_000, 0, 0, 0]),
    ],
)
def test_the_reference_values_hold_through_the_tracer(laws, earnings, expected):
    households = pd.DataFrame({"earnings": [earnings]})
    keys = {"model": "reform", "households": households, "old": laws[0], "new": laws[1]}
    mean = taxwright.run({**keys, "supply": {"compensated_elasticity": 0.25}}).summary["mean"]
    found = [mean[name] for name in ("earnings_new", "revenue_static", "revenue_change", "ev")]
    assert found == pytest.approx(expected, abs=0.1)


def test_under_a_rounded_law_those_whom_a_reform_misses_neither_move_nor_win():
    def rounded(top_rate):
        return lambda households: np.round(new(households, top_rate) + 0.0731 * income(households))

    frame = people(300).assign(partner_earnings=np.nan)
    result = taxwright.run(scenario(frame, old=rounded(0.4), new=rounded(0.45)))
    missed = result.tables["households"][income(frame) < 59_000].query("earnings_old > 0")
    assert (missed["ev"] != 0).mean() < 0.02
    assert result.summary["shares"]["winners"] < 0.01


def test_a_sample_keeps_static_results_and_its_stated_error_is_its_real_one():
    frame = people(2000)
    supply = {"compensated_elasticity": 0.25}
    whole = taxwright.run(scenario(frame, supply=supply))
    found, stated = [], []
    for seed in range(16):
        keys = scenario(frame, supply=supply, calculator={"sample": 200}, seed=seed)
        summary = taxwright.run(keys).summary
        for name, part in (("totals", "revenue_static"), ("poverty", "static"), ("gini", "old")):
            assert summary[name][part] == pytest.approx(whole.summary[name][part], rel=1e-12)
        found.append(summary["mean"]["revenue_change"] - whole.summary["mean"]["revenue_change"])
        stated.append(summary["sample_error"]["revenue_change"])
    assert np.sqrt(np.mean(np.square(found))) == pytest.approx(np.mean(stated), rel=0.4)
    assert abs(np.mean(found)) < 3 * np.mean(stated) / 4
    both = np.hypot(stated[-1], whole.summary["sampling_error"]["revenue_change"])
    assert summary["sampling_error"]["revenue_change"] == pytest.approx(both, rel=0.15)


def test_a_sampled_household_has_the_results_that_it_has_among_all_in_any_order():
    frame = people(400)
    whole = taxwright.run(scenario(frame))
    keys = scenario(frame[::-1], calculator={"sample": 60}, figure_household="h1")
    result = taxwright.run(keys)
    some = result.tables["households"].set_index("id")[["ev", "revenue_change"]]
    assert (len(some), len(result.tables["static"]), "h1" in some.index) == (60, 400, False)
    all_ = whole.tables["households"].set_index("id").loc[some.index, some.columns]
    pd.testing.assert_frame_equal(some, all_, rtol=1e-9)
    deciles = result.tables["deciles"]
    assert deciles["ev"].mean() == pytest.approx(result.summary["mean"]["ev"])
    static = whole.tables["deciles"]["revenue_static"].to_numpy()
    assert deciles["revenue_static"].to_numpy() == pytest.approx(static)


def test_balance_solves_an_argument_of_the_function():
    flat = {"thresholds": [0], "rates": [0.12], "grant": 3000}
    keys = scenario(people(200), balance="top_rate", old=lambda rows: 0.12 * income(rows) - 3000)
    found = taxwright.run(keys).summary["balance"]
    exact = taxwright.run(keys | SCHEDULES | {"old": flat}).summary["balance"]
    assert found["value"] == pytest.approx(exact["value"], abs=1e-4)


def test_checking_a_scenario_calls_each_function_once_at_observed_earnings():
    calls, frame = [], people(20).assign(region="north", year=pd.Timestamp("2020-01-01"))

    def tax(households):
        calls.append(households)
        return new(households)

    prepare(scenario(frame, old=tax, new=tax))
    assert len(calls) == 2
    pd.testing.assert_frame_equal(calls[0][frame.columns], frame)


def test_a_function_sees_the_columns_of_a_file_under_the_users_names(tmp_path):
    path = tmp_path / "people.csv"
    path.write_text("pay,region,children\n20000,north,2\n50000,south,\n")

    def regional(rows):
        return np.where(rows["region"] == "north", 0.1, 0.2) * rows["pay"] - rows[
            "children"
        ].fillna(0)

    households = {"file": str(path), "columns": {"earnings": "pay"}}
    keys = {"households": households, "old": lambda rows: 0 * rows["pay"], "new": regional}
    result = taxwright.run({"model": "reform", "supply": {"compensated_elasticity": 1}, **keys})
    table = result.tables["households"]
    assert table["earnings_new"].tolist() == pytest.approx([18_000, 40_000])
    assert table["revenue_static"].tolist() == pytest.approx([1998, 10_000])


def test_hours_move_with_earnings():
    households = pd.DataFrame({"wage": [10.0, 20], "hours": [1500, 2000]})
    keys = {"old": lambda rows: 0 * rows["hours"], "new": lambda r: 0.2 * r["wage"] * r["hours"]}
    keys |= {"model": "reform", "households": households, "supply": {"compensated_elasticity": 1}}
    assert taxwright.run(keys).tables["households"]["hours_new"].tolist() == pytest.approx(
        [1200, 1600]
    )


def test_a_cluster_gives_the_same_results(cluster):
    def flat(rate):
        return lambda rows: rate * rows["earnings"] + 500 * (rows["earnings"] > 30_000)

    keys = scenario(people(50), old=flat(0.2), new=flat(0.3))
    there = taxwright.run(keys, scheduler=cluster.address).tables["households"]
    pd.testing.assert_frame_equal(there, taxwright.run(keys).tables["households"], check_exact=True)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"new": SCHEDULES["new"]}, "key new: it is not a function"),
        ({"new": lambda rows: rows["wages"]}, "new: the function raised KeyError"),
        ({"balance": "top_rat"}, "Did you mean 'top_rate'"),
        ({"calculator": {"year": 2020}}, "`year` has no effect without a `package`"),
        ({"calculator": {"sample": 10}, **SCHEDULES}, "there is no package"),
        ({"supply": {}}, "compensated_elasticity"),
        ({"supply": {**SUPPLY, "taste_sd": 1}}, "taste_sd"),
    ],
)
def test_bad_keys_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        prepare(scenario(people(20), **keys))
