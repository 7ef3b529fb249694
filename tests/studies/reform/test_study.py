"""The `reform` study as users meet it: reference values, tables, and messages for bad input."""

import numpy as np
import pandas as pd
import pytest

import taxwright
from taxwright.core.errors import InputError
from taxwright.examples import FOLDER
from taxwright.reform import Households, Schedule, Supply, evaluate
from taxwright.replication.reform import wife
from taxwright.studies import prepare
from taxwright.studies.reform import solve

PEOPLE = pd.DataFrame(
    {
        "id": ["a", "b", "c", "d"],
        "wage": [12.0, 30.0, 55.0, np.nan],
        "hours": [1500.0, 2000.0, 2200.0, 0.0],
        "other_income": [0.0, -4000.0, 20_000.0, 9000.0],
        "weight": [2.0, 1.0, 0.5, 1.0],
        "group": ["single", "joint", "joint", "single"],
        "children": [0, 2, 1, 3],
    }
)
SUPPLY = {"wage_coefficient": 30, "income_coefficient": -0.005, "taste_sd": 300}
OLD = {"thresholds": [0, 20_000], "rates": [0.1, 0.3]}


def run(people=PEOPLE, **keys):
    new = {"thresholds": [0], "rates": [0.2]}
    scenario = {"model": "reform", "households": people, "old": OLD, "new": new, "supply": SUPPLY}
    return taxwright.run({**scenario, "draws": 64, **keys})


SIMULATED = ("hours_old", "hours_new", "ev", "cv", "revenue_old")
IN_1975 = {"households.scale": {"wage": 1, "other_income": 1}, "cap_ev": False, "draws": 4096}


@pytest.mark.parametrize(
    ("example", "overrides", "values", "last_digit", "more"),
    [
        ("1975", wife.DETERMINISTIC, (1925, 2352.15, 3170.78, 3611.56, 3117.35), 0.01, {}),
        ("1975", wife.AS_STATED, (1936, 2312, 3266, 3589, 3212), 1, {"participation_old": 0.857}),
        ("1975", wife.NEAREST, (2023, 2390, 3359, 3671, 3289), 1, {"participation_old": 0.967}),
        ("1986", IN_1975, (1343.7, 1389.6, 92.2, 93.8, 4054.7), 0.1, {"revenue_new": 4028.8}),
    ],
)
def test_matches_an_independent_implementation(example, overrides, values, last_digit, more):
    mean = solve(prepare(f"reform-{example}", overrides).problem).result.mean
    assert [mean[name] for name in SIMULATED] == pytest.approx(values, abs=last_digit)
    for name, value in more.items():
        assert mean[name] == pytest.approx(value, abs=1e-3 if value < 1 else last_digit)


def test_tax_with_no_response_agrees_with_taxcalc():
    taxcalc = pytest.importorskip("taxcalc")
    units = pd.read_csv(FOLDER / "reform-cps-2018.csv.gz")[::4].reset_index(drop=True)
    frozen = {"households": units, "supply": {"compensated_elasticity": 0}}
    table = taxwright.run("reform-us", frozen).tables["households"]
    status = units["group"].map({"single": 1, "joint": 2, "separate": 3, "head of household": 4})
    policy, brackets = taxcalc.Policy(), taxcalc.calcfunctions.SchXYZ
    for year, column in ((2017, "revenue_old"), (2018, "revenue_new")):
        policy.set_year(year)
        rates = [float(getattr(policy, f"II_rt{n}")[0]) for n in range(1, 9)]
        tops = [getattr(policy, f"II_brk{n}")[0] for n in range(1, 8)]
        taxable = (table["income"] - policy.STD[0][status - 1]).clip(lower=0)
        theirs = [brackets(x, s, *rates, *tops) for x, s in zip(taxable, status, strict=True)]
        assert table[column].to_numpy() == pytest.approx(theirs, abs=1e-6)
    assert table["ev"].to_numpy() == pytest.approx(-table["revenue_change"], abs=1e-6)


def test_tables_add_up_to_the_summary():
    new = {"groups": {"single": OLD, "joint": {"thresholds": [5000], "rates": [0.25]}}}
    result = run(new=new)
    tables, mean = result.tables, result.summary["mean"]
    households, groups = tables["households"], tables["groups"]
    assert households["id"].tolist() == ["a", "b", "c", "d"]
    assert households["ev"][[0, 3]].tolist() == [0, 0]
    for name in ("ev", "cv", "hours_new", "revenue_old", "net_gain_cv"):
        assert np.average(households[name], weights=PEOPLE["weight"]) == pytest.approx(mean[name])
        assert tables["deciles"][name].mean() == pytest.approx(mean[name])
        assert groups["share"] @ groups[name] == pytest.approx(mean[name])
    parts = mean["revenue_mechanical"] + mean["revenue_behavioural"]
    assert parts == pytest.approx(mean["revenue_new"] - mean["revenue_old"])
    for side, positions in tables["positions"].groupby("schedule"):
        margin = tables["transitions"].groupby(["group", f"{side}_position"])["probability"].sum()
        held = positions.set_index(["group", "position"])["probability"]
        assert held.sum() == pytest.approx(1)
        assert held[held > 0].to_dict() == pytest.approx(margin.to_dict())
        idle = positions.query("kind == 'not working'")["probability"].sum()
        assert idle == pytest.approx(1 - mean[f"participation_{side}"])


def test_a_household_keeps_its_draws_when_rows_move():
    whole, part = run().tables["households"], run(PEOPLE.iloc[[2, 0]]).tables["households"]
    assert part["ev"].tolist() == whole["ev"][[2, 0]].tolist()


def test_covariates_build_the_intercept_and_leave_residuals():
    supply = {**SUPPLY, "taste_sd": 0, "intercept": 1400, "covariates": {"children": -100}}
    assert run(supply=supply).tables["households"]["intercept"].tolist() == [1400, 1200, 1300, 1100]
    convex = run(PEOPLE[:3].assign(weight=1), supply={**supply, "residuals": True}, draws=3000)
    assert convex.summary["mean"]["hours_old"] == pytest.approx(1900, rel=0.01)


def test_earnings_alone_give_the_same_money_results():
    people = PEOPLE.assign(elasticity=[0.1, 0.3, 0.5, 0.2])
    supply = {"compensated_elasticity": "elasticity", "income_effect": -0.05}
    alone = people.assign(earnings=(people["wage"] * people["hours"]).fillna(0))
    first = run(people, supply=supply).summary["mean"]
    second = run(alone.drop(columns=["wage", "hours"]), supply=supply).summary["mean"]
    for name in ("ev", "cv", "revenue_new", "earnings_new"):
        assert second[name] == pytest.approx(first[name])


def test_drop_missing_drops_only_workers_with_no_wage():
    people = PEOPLE.assign(wage=[12, np.nan, 55, np.nan])
    result = run({"file": people, "drop_missing": True})
    assert result.tables["households"]["id"].tolist() == ["a", "c", "d"]


@pytest.mark.parametrize(
    ("keys", "doubt"),
    [
        ({"supply": {"compensated_elasticity": 25}}, "not a percent"),
        ({"supply": {"wage_coefficient": 30}}, "taste_sd = 670"),
        ({"people": PEOPLE.assign(hours=[30, 40, 45, 0])}, "per week"),
        ({"supply": {**SUPPLY, "fixed_cost": 90_000}}, "not on the whole old budget"),
    ],
)
def test_doubtful_input_gets_a_warning(keys, doubt):
    assert any(doubt in warning for warning in run(**keys).summary["warnings"])


def test_rounding_error_is_not_reported_as_a_gain():
    flat = {"thresholds": [0], "rates": [0.3]}
    result = run(old=flat, new={**flat, "grant": 700}, supply={"compensated_elasticity": 0.3})
    assert "no net gain" in result.summary["findings"][-1]
    assert "no net gain" in result.summary["findings"][0]


def test_the_report_is_written(tmp_path):
    run(figure_household="c").save(tmp_path / "out")
    figures = {path.stem for path in (tmp_path / "out" / "figures").iterdir()}
    assert figures == {"schedules", "gains", "winners", "budget", "transitions", "incentives"}


@pytest.mark.parametrize(
    ("line", "keys", "message"),
    [
        (",1800,0,1", {}, r"row 3, column .wage.: the wage is missing"),
        ("15,-5,0,1", {}, r"row 3, column .hours.: the value is negative"),
        ("15,,0,1", {}, r"row 3, column .hours.: a value is missing"),
        ("15,9000,0,1", {}, r"row 3.*max_hours"),
        ("15,1800,0,-1", {}, r"row 3.*weight.*negative"),
        ("15,100,0,1", {"supply": {"wage_coefficient": -10}}, r"row 3.*Slutsky"),
        ("15,100,0,1", {"supply": {"compensated_elasticity": -0.1}}, r"rows 2.*3.*Slutsky"),
        ("15,100,0,1", {"old": {"thresholds": [0, 9, 5], "rates": [0, 0, 0]}}, "bracket 3"),
        ("15,100,0,1", {"new": {"thresholds": [0, 9], "rates": [0, 28]}}, "bracket 2.*0.28"),
        ("15,100,0,1", {"supply": {**SUPPLY, "compensated_elasticity": 1}}, "not both"),
        ("15,100,0,1", {"supply": {"residuals": True}}, "no residuals"),
        ("15,100,0,1", {"draws": 10**12}, "past the limit"),
        ("15,100,0,1", {"figure_household": 9}, "no household has the row 9"),
    ],
)
def test_bad_input_is_named(tmp_path, line, keys, message):
    file = tmp_path / "people.csv"
    file.write_text(f"wage,hours,other_income,weight\n20,2000,0,1\n{line}\n")
    with pytest.raises(InputError, match=message):
        run(file, **keys)


@pytest.mark.parametrize(
    ("people", "message"),
    [
        ({"wage": [10, 20], "hours": [5, 6, 7]}, "or 3 of them"),
        ({"wage": [], "hours": []}, "there are none"),
        ({"wage": 10}, "wage and hours, or earnings"),
        ({"earnings": [5, -1]}, "earnings at index 1"),
        ({"earnings": 5}, "coefficients need a wage"),
        ({"wage": 10, "hours": 5, "other_income": [np.nan]}, "other_income at index 0"),
        ({"wage": 10, "hours": 5, "group": ["jiont"]}, "Did you mean 'joint'"),
    ],
)
def test_the_engine_refuses_bad_records(people, message):
    flat = {"joint": Schedule([0], [0.2])} if "group" in people else Schedule([0], [0.2])
    with pytest.raises(InputError, match=message):
        evaluate(Households(**people), flat, flat, Supply(wage_coefficient=10))


def test_the_papers_supply_is_not_used_in_silence():
    assert any("gives no labor supply" in warning for warning in run(supply={}).summary["warnings"])


def test_a_schedule_that_serves_every_group_is_described_once():
    new = {"groups": {"single": OLD, "joint": {"thresholds": [0], "rates": [0.2]}}}
    inputs = run(new=new).summary["inputs"]
    assert set(inputs) == {"households", "old", "new (single)", "new (joint)"}
