import json
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import taxwright
from taxwright.report import Answer, layout_of
from taxwright.studies import Headline, headlines, parse_variation
from taxwright.studies.trials import Trial, Variation, with_sensitivity

pytestmark = pytest.mark.usefixtures("toy_model")


def varied(**vary):
    return taxwright.run("study", {"vary": vary, "currency": "£"})


def test_each_key_is_varied_alone_and_the_widest_spread_matters_most():
    result = varied(rate=["10%", 0.5], exempt=["low"])
    table = result.tables["sensitivity"]
    assert list(table.columns) == ["key", "value", "status", "revenue"]
    # Mean income is 200, and 150 with the low one exempt.
    assert list(table.revenue) == [0.1 * 200, 0.5 * 200, 0.25 * 150]
    assert result.summary["revenue"] == 50
    assert result.summary["sensitivity"]["spread"] == {"rate": 80, "exempt": 12.5}
    assert "rate matters most" in result.summary["findings"][-1]
    assert "between £20 and £100" in result.summary["findings"][-1]
    assert [axes.get_xlabel() for axes in result.figures["sensitivity"].axes] == ["Rate", "Exempt"]
    line = result.figures["sensitivity"].axes[0].get_lines()[0]
    assert line.get_xydata().tolist() == [[0.1, 20], [0.25, 50], [0.5, 100]]


def finding_of(own, **by_key):
    """Each run is a gain, the share in favor and a change in revenue."""

    def leading(gain, support, revenue):
        return {
            "gain": Headline("gain", "Gain", gain),
            "support": Headline("support", "People in favor", support, "percent"),
            "revenue": Headline("revenue", "Change in revenue", revenue, "money"),
        }

    trials = [
        Trial(Variation(key, 1, "1"), key.capitalize(), False, 1, 0, headlines=leading(*run))
        for key, run in by_key.items()
    ]
    return with_sensitivity(Answer("", {}, [], []), leading(*own), trials).findings[0]


def test_the_finding_tells_of_other_numbers_that_move_far_or_change_sign():
    assert finding_of((2, 0.9, 5), risk=(-1, 0.85, 500), patience=(3, 0.01, -4)) == (
        "Gain: 2 as given. Over the values tried, risk matters most, and moves it between -1 and 2,"
        " so its sign changes. Patience moves it between 2 and 3. Other numbers move a lot: people"
        " in favor, between 1.00% and 90.0% with patience; change in revenue, between -4 and 5 with"
        " patience, so its sign changes."
    )


@pytest.mark.parametrize(
    ("own", "other", "told"),
    [
        ((0.45, 5), (0.56, 9), "people in favor, between 45.0% and 56.0%."),
        ((0.02, 5), (0.05, 5), "people in favor, between 2.00% and 5.00%."),
        ((0.45, -5), (0.50, -11), "change in revenue, between -11 and -5."),
        ((0.001, 1e-12), (0.005, -1e-12), ""),
        ((1e-6, 5), (-0.005, 5), ""),
    ],
)
def test_small_moves_and_rounding_in_other_numbers_are_not_told(own, other, told):
    finding = finding_of((1, *own), risk=(2, *other))
    assert finding.partition("between 1 and 2.")[2] == (
        told and f" Another number moves a lot: {told}"
    )


def test_a_rate_among_other_numbers_is_said_to_be_a_fraction():
    mixed, alone = (
        layout_of(varied(rate=["10%"], **more)).tables[-1] for more in ({"faults.divisor": [2]}, {})
    )
    assert (mixed.words["rate"], "value" in mixed.percent) == ("Rate (as a fraction)", False)
    assert (alone.words["rate"], "value" in alone.percent) == ("Rate", True)


def test_rounding_is_told_as_zero():
    assert "between £0 and £50" in varied(rate=[1e-15]).summary["findings"][-1]


def test_a_value_with_no_solution_is_a_row_and_a_warning(cli):
    done = cli("run", "study", "--no-report", "--vary", "faults.residual=1,0", "--vary", "rate=5%")
    assert done.exit_code == 0
    assert "`faults.residual = 1` there is no answer" in done.stderr
    table = taxwright.load("study-results").tables["sensitivity"]
    assert list(table.status) == ["no solution", "solved", "solved"]
    assert list(table.value) == [1, 0, 0.05]
    assert list(table.revenue.fillna(-1)) == [-1, 50, 10]


def test_the_flag_adds_to_the_scenarios_own_table(cli):
    with Path("study/scenario.toml").open("a") as file:
        file.write("[vary]\nrate = [0.9]\nfaults.divisor = [2]\n")
    cli("run", "study", "--no-report", "--vary", "faults.divisor=3", "--vary", "faults.divisor=4")
    table = taxwright.load("study-results").tables["sensitivity"]
    assert list(zip(table.key, table.value, strict=True)) == [
        ("rate", 0.9),
        ("faults.divisor", 3),
        ("faults.divisor", 4),
    ]


def test_tables_from_python_can_be_varied():
    frames = [pd.DataFrame({"name": ["a"], "income": [income]}) for income in (4, 8)]
    table = varied(households=frames).tables["sensitivity"]
    assert (list(table.value), list(table.revenue)) == (["DataFrame 1", "DataFrame 2"], [1, 2])


def test_keys_that_change_nothing_are_said_to():
    result = varied(**{"faults.divisor": [1, 2]})
    assert result.summary["sensitivity"]["matters_most"] is None
    assert result.summary["findings"][-1].startswith("No headline number moves")


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("rat=0.1", ["Did you mean 'rate'?"]),
        ("rate=0.1,25", ["rate = 25", "key rate"]),
        ("households=people.csv,nobody.csv", ["nobody.csv"]),
        ("rate=0.1,", ["KEY=A,B,C"]),
        ("rate", ["KEY=A,B,C"]),
        ("faults.divisor=5,000", ["thousands"]),
        ("model=sales", ["compare"]),
    ],
)
@pytest.mark.parametrize("command", ["run", "check"])
def test_bad_values_are_refused_before_any_work(cli, command, setting, words):
    done = cli(command, "study", "--set", "faults.crash=true", "--vary", setting)
    assert done.exit_code == 2
    assert all(word in done.stderr for word in words), done.stderr


TEXT = st.text("ab, []{}=", min_size=1)
VALUES = st.integers() | TEXT | st.lists(st.integers() | TEXT, max_size=3)


@given(st.lists(VALUES, min_size=1, max_size=4))
def test_commas_inside_lists_and_quotes_do_not_split(values):
    assert parse_variation("a.b=" + ",".join(map(json.dumps, values))) == ("vary.a.b", values)


PEOPLE = pd.DataFrame({"earnings": [9_000, 30_000, 55_000, 140_000], "other_income": 0})
LAW = {"thresholds": [0, 40_000], "rates": [0.1, 0.3]}
REFORM = {"model": "reform", "households": PEOPLE, "old": LAW, "new": LAW, "draws": 8}
REFORM["supply"] = {"compensated_elasticity": 0.25, "taste_sd": 100}
BRACKETS = {name: value for name, value in REFORM.items() if name != "new"} | {"model": "brackets"}


@pytest.mark.parametrize(
    ("scenario", "key", "value"),
    [
        ("sales-vat", "inequality_aversion", 4),
        ("capital-reform", "economy.risk_aversion", 2),
        ("income-discrete", "spending", 0.05),
        (REFORM, "new.rates[-1]", 0.4),
        (BRACKETS, "supply.compensated_elasticity", 0.5),
    ],
    ids=["sales", "capital", "income", "reform", "brackets"],
)
def test_a_varied_value_gives_the_numbers_of_its_own_run(scenario, key, value):
    result = taxwright.run(scenario, {f"vary.{key}": [value]})
    own = {each.name: each.value for each in headlines(taxwright.run(scenario, {key: value}))}
    row = result.tables["sensitivity"].iloc[0].to_dict()
    assert row == {"key": key, "value": value, "status": "solved", **own}
    assert own != {each.name: each.value for each in headlines(result)}


def test_an_entry_of_a_list_is_counted_from_one_or_from_the_end():
    for key in ("new.rates[2]", "new.rates[-1]"):
        result = taxwright.run(REFORM, {key: 0.4})
        assert result.summary["scenario"]["new"]["rates"] == [0.1, 0.4]
    with pytest.raises(taxwright.InputError, match="Count from 1 to 2"):
        taxwright.run(REFORM, {"new.rates[0]": 0.4})
