"""A reform under the real Tax-Calculator and OpenFisca, against brute force on them."""

import json

import numpy as np
import pandas as pd
import pytest
from calculators.tax_units import (
    FULL_TAKE_UP,
    YEAR,
    calculated,
    policy,
    records,
    with_wages,
)
from scipy.optimize import brentq
from under_taxcalc import in_one_process

import taxwright
from taxwright import examples
from taxwright.calculators.adapters import country, taxcalc
from taxwright.studies import prepare

pytestmark = in_one_process
ELASTICITY, INCOME_EFFECT = 0.4, -0.1
# Multiples of observed earnings: the point just under them, and a grid that is fine near them.
GRID = np.unique([0, 1 - 1e-7, 1, *np.linspace(0, 4, 801), *np.linspace(0.8, 1.3, 2501)])


def scenario(households, **keys):
    given = {"model": "reform", "calculator": {"package": "taxcalc", "year": YEAR}}
    supply = {"compensated_elasticity": ELASTICITY}
    return {**given, "households": households, "old": {}, "new": {}, "supply": supply, **keys}


def brute_force(z, old, new, z0, effect):
    """The manual's model on a grid: the new earnings, the ev and the cv."""
    at = np.flatnonzero(z == z0)[0]

    def above_tangent(x):
        slope = max((x[at] - x[at - 1]) / (z[at] - z[at - 1]), 0.1)
        return x - x[at] - slope * (z - z0), slope

    excess, m = above_tangent(old)
    k, rho = ELASTICITY / (1 + effect), -effect / (ELASTICITY * m * z0)
    effort = m * z0 * (z / z0) ** (1 + 1 / k) / (1 + 1 / k)

    def utility(x):
        return -np.expm1(-rho * (x - old[at])) / rho - effort

    felt_old, felt_new = old, new
    if utility(old).max() > utility(old)[at] + 1e-6:
        cost = np.maximum(excess, 0)
        largest = np.inf if excess[-1] > excess[-2] + 1e-7 else cost.max()
        moved = np.maximum(cost, np.minimum(above_tangent(new)[0], largest))
        felt_old, felt_new = old - cost, new - np.where(z > 0, moved, cost)
    before, after = utility(felt_old).max(), utility(felt_new).max()
    ev = brentq(lambda lump: utility(felt_old + lump).max() - after, -z0, z0)
    cv = brentq(lambda lump: utility(felt_new - lump).max() - before, -z0, z0)
    return z[utility(felt_new).argmax()], ev, cv


def test_choices_and_welfare_agree_with_brute_force_on_taxcalc_itself():
    table = records()[records()["e00200p"] > 3000].iloc[::20].head(40)
    supply = {"compensated_elasticity": ELASTICITY, "income_effect": INCOME_EFFECT}
    supply["partner"] = {"compensated_elasticity": 0}
    keys = scenario(table, old=["2017_law.json", FULL_TAKE_UP], new=FULL_TAKE_UP, supply=supply)
    result = taxwright.run(keys)
    found = result.tables["households"]

    observed = table["e00200p"].to_numpy(float)
    wages = observed[:, None] * GRID
    copies = with_wages(table.loc[table.index.repeat(len(GRID))], wages.ravel())
    old, new = (
        calculated(copies, law).array("aftertax_income").reshape(wages.shape)
        for law in (policy("2017_law.json", **FULL_TAKE_UP), policy(**FULL_TAKE_UP))
    )
    rows = zip(wages, old, new, observed, found["income_effect"], strict=True)
    chosen, ev, cv = np.transpose([brute_force(*row) for row in rows])
    earnings = (found["earnings_new"] - table["e00200s"].to_numpy()).to_numpy()
    assert earnings == pytest.approx(chosen, rel=2e-4)
    assert found["ev"].to_numpy() == pytest.approx(ev, abs=0.3)
    assert found["cv"].to_numpy() == pytest.approx(cv, abs=0.3)
    assert np.abs(earnings / observed - 1).mean() > 0.005
    assert result.summary["checks"]["budget_error"] < 0.01

    own = [calculated(table, policy(*file, **FULL_TAKE_UP)) for file in (["2017_law.json"], [])]
    static = own[1].array("combined") - own[0].array("combined")
    assert found["revenue_static"].to_numpy() == pytest.approx(static, abs=1e-7)


def test_a_word_among_the_wages_is_the_one_cell_named(tmp_path):
    rows = ["RECID;MARS;e00200p", "1;1;20000,5", "2;1;about 18500", "3;1;40000,25"]
    (tmp_path / "units.csv").write_text("\n".join(rows))
    with pytest.raises(taxwright.InputError, match=r"row 3, column 'e00200p'.*about 18500"):
        taxwright.run(scenario(str(tmp_path / "units.csv")))


def test_no_reform_changes_nothing():
    supply = {"compensated_elasticity": 0.3, "participation_elasticity": 0.3, "income_effect": -0.1}
    table = taxwright.run(scenario(records().head(300), supply=supply)).tables["households"]
    assert not table[["ev", "cv", "revenue_change", "hours_change"]].to_numpy().any()


def test_another_elasticity_needs_no_calculator_and_says_so(monkeypatch):
    keys = scenario(records().head(200), new={"II_rt2": "14%", "FICA_mc_trt_employer": 0.02})
    overrides = {"supply.compensated_elasticity": 0.1}
    first = taxwright.run(keys)
    with monkeypatch.context() as patch:
        patch.setattr(taxcalc, "calculate", None)
        again = taxwright.run(keys, overrides)
    assert [each.summary["calculator"]["check_is_stored"] for each in (first, again)] == [0, 1]
    assert "stored check" in again.summary["findings"][-1]
    monkeypatch.setenv("TAXWRIGHT_CACHE_MB", "0")
    afresh = taxwright.run(keys, overrides).tables["households"]
    pd.testing.assert_frame_equal(again.tables["households"], afresh, check_exact=True)
    gain = afresh["net_income_static"] - afresh["net_income_old"]
    assert gain.to_numpy() == pytest.approx(-afresh["revenue_static"].to_numpy(), abs=1e-8)


def test_the_published_totals_hold_on_the_whole_cps_file():
    summary = taxwright.run("reform-2017-act", {"calculator.sample": 100}).summary
    totals = summary["totals"]
    assert totals["revenue_old"] / 1e9 == pytest.approx(1370.58 + 1141.58, abs=0.01)
    assert totals["revenue_static"] / 1e9 == pytest.approx(1207.85 - 1370.58, abs=0.01)
    assert summary["calculator"]["records"] == 280_005


def test_a_window_adds_up_its_years_and_a_balance_holds_over_all_of_them():
    persons = pd.read_csv(examples.FOLDER / "reform-openfisca-persons.csv").head(150)
    keys = {"households": persons, "new": {"benefits.basic_income": {"2019-01-01": 700}}}
    names = {"package": "openfisca-country-template", "earnings": "salary"}
    names["net_income"] = "disposable_income"
    keys = scenario(**keys, calculator={**names, "years": [2018, 2019]})
    window = taxwright.run(keys | {"balance": "taxes.income_tax_rate"})
    revenue = window.tables["years"].set_index("year")["revenue_change"]
    assert revenue[2018] > 1000
    assert window.summary["window"]["revenue_change"] == pytest.approx(0, abs=1e-4 * revenue[2018])
    keys["new"]["taxes.income_tax_rate"] = window.summary["balance"]["value"]
    later = taxwright.run(keys | {"calculator": {**names, "year": 2019}})
    assert later.summary["totals"]["revenue_change"] == pytest.approx(revenue[2019])


def test_a_change_that_starts_after_the_year_is_warned_of():
    overrides = {"new": {"taxes.income_tax_rate": {"2030-01-01": 0.5}}, "balance": None}
    warnings = taxwright.run("reform-openfisca", overrides).summary["warnings"]
    assert any("alter nobody's tax in 2018" in warning for warning in warnings)


def test_each_adult_has_the_elasticity_in_their_own_row():
    persons = pd.DataFrame(
        {"household_id": 1, "age": [40, 41], "salary": [30_000, 20_000], "own": [0.0, 1.0]}
    )
    overrides = {"households": persons, "new": {"taxes.income_tax_rate": 0.25}, "balance": None}
    overrides["supply"] = {"compensated_elasticity": "own"}
    (row,) = taxwright.run("reform-openfisca", overrides).tables["households"].itertuples()
    assert row.partner_earnings_new == pytest.approx(20_000 * 0.73 / 0.83, abs=0.5)
    assert row.earnings_new - row.partner_earnings_new == pytest.approx(30_000)


def test_checking_traces_nothing(monkeypatch):
    sizes, simulate = [], country.simulate

    def counting(*arguments):
        sizes.append(arguments[3].household[-1] + 1)
        return simulate(*arguments)

    monkeypatch.setattr(country, "simulate", counting)
    monkeypatch.setattr(taxcalc, "calculate", None)
    monkeypatch.setenv("TAXWRIGHT_CACHE_MB", "0")
    prepare("reform-openfisca", {"calculator.other_income": []})
    assert set(sizes) == {1}
    assert "II_rt1" in prepare(scenario(records(), old="2017_law")).inputs.record["old"]["notes"][1]


def test_changes_may_be_files_in_turn_and_the_resolved_scenario_runs_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "one.json").write_text('// a comment\n{"II_rt1": {"2018": 0.2}, "II_rt2": 0.2}')
    (tmp_path / "two.yaml").write_text("II_rt2: 0.12\nEITC_indiv: true\nEITC_MinEligAge: 25")
    records().head(30).to_csv("units.csv", index=False)
    result = taxwright.run(scenario("units.csv", new=["one.json", "two.yaml"]))
    own = calculated(records().head(30), policy(II_rt1=0.2, EITC_indiv=True))
    assert result.tables["static"]["tax_new"].tolist() == own.array("combined").tolist()
    again = taxwright.run(json.loads(json.dumps(result.summary["scenario"])))
    assert again.summary["mean"] == result.summary["mean"]


@pytest.mark.parametrize(
    ("example", "setting", "message"),
    [
        ("reform-2017-act", "new.II_rate7=0.4", "Did you mean 'II_rt7'"),
        ("reform-2017-act", "old=2017law.json", "Did you mean '2017_law.json'"),
        ("reform-2017-act", "calculator.year=2050", "Give a year from 2014 to"),
        ("reform-2017-act", "balance=STD", "such as STD[0]"),
        ("reform-2017-act", "calculator.earnings=pay", "has no effect under taxcalc"),
        ("reform-2017-act", "calculator.years=[2018,2019]", "one of `year` and `years`"),
        ("reform-2017-act", "households=people.csv", "no column 'RECID'"),
        ("reform-openfisca", "calculator.earnings=salry", "Did you mean 'salary'"),
        ("reform-openfisca", "calculator.package=openfisca_erewhon", "pip install"),
        ("reform-openfisca", "households=people.csv", "row 3, column 'household_id'"),
    ],
)
def test_bad_input_ends_with_status_two(cli, tmp_path, monkeypatch, example, setting, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "people.csv").write_text("household_id,age,salary\n1,30,100\n,40,200\n")
    outcome = cli("check", example, "--set", setting)
    assert (outcome.exit_code, message in " ".join(outcome.output.split())) == (2, True), (
        outcome.output
    )
