"""Tables that are spelt rightly and mean something else, and the fixes that their messages give."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.advice import advised, refusal

import taxwright
from taxwright.readers import WEIGHT, Column, read_table
from taxwright.studies import prepare

MONEY = [Column("income", unit="money"), WEIGHT]
INCOMES = [31_000, 54_000, 18_000, 77_000]


def column(values, name="income"):
    return "\n".join(map(str, [name, *values]))


@pytest.mark.parametrize(
    "codes",
    [
        [999_999_999, 999_999_998, 999_999_999],
        [9_999_999],
        [999_999.99, 999_999.99],
        [888_888, 888_888],
        [-9, -9],
        [-99, -98, -1],
        [-999_999, 99_999_999, 99_999_999],
    ],
)
def test_codes_are_refused_until_declared(table, codes):
    text = column([*INCOMES, *codes])
    message = refusal(table, text, MONEY, match="code.* for a missing value")
    assert all(str(code) in message for code in codes)
    dropped = table(text, MONEY, **advised(message, "missing", "drop_missing"))
    assert (dropped.frame.income.mean(), dropped.warnings) == (45_000, ())
    filled = table(text, MONEY, **advised(message, "missing", "fill"))
    assert list(filled.frame.income) == INCOMES + [0] * len(codes)
    real = table(text, MONEY, **advised(message.split("real")[1], "missing"))
    assert (list(real.frame.income), real.warnings) == (INCOMES + codes, ())


def test_a_code_that_is_left_undeclared_is_still_pointed_out(table):
    text = column([*INCOMES, 999_999_998, 999_999_999])
    read = table(text, MONEY, missing=999_999_999, drop_missing=True)
    again = table(text, MONEY, **advised(read.warnings[0], "missing", "drop_missing"))
    assert list(again.frame.income) == INCOMES


@pytest.mark.parametrize("code", [99_999, -9999])
def test_a_code_among_real_values_is_a_warning(table, code):
    real = np.random.default_rng(0).normal(50_000, 40_000, 2000).round().tolist()
    assert table(column(real), MONEY).warnings == ()
    (warning,) = table(column(real + [code] * 30), MONEY).warnings
    assert f"{code} in 'income' (30 rows)" in warning


@pytest.mark.parametrize(
    "values",
    [
        [31_000, 54_000, 99_999],
        [-2500, -9, 40_000, -130],
        [-1, -1, -2, 12, 45, 80],
        [999, 999, 999],
        [*range(90, 100)],
        [9999, 9998, 9500],
    ],
)
def test_ordinary_values_are_not_codes(table, values):
    assert table(column(values), [Column("income")]).warnings == ()


@given(st.integers(0, 10_000), st.sampled_from([-3, -2, 0, 2]), st.sampled_from([1, 1e-3]))
def test_drawn_incomes_raise_no_doubt(seed, digits, unit):
    random = np.random.default_rng(seed)
    size = int(random.choice([150, 3000]))
    incomes = (random.lognormal(10.5, 1, size) - 5000).round(digits) * unit
    assert read_table(pd.DataFrame({"income": incomes}), MONEY, folder=".").warnings == ()


def test_declared_codes_hold_for_text_and_for_filters(table):
    text = "age,income\n30,100\n999,200\n40,refused\n"
    keys = {"missing": {"age": 999, "income": "Refused"}, "where": {"age": ">= 25"}}
    assert list(table(text, drop_missing=True, **keys).frame.income) == [100]
    refusal(table, text, missing={"incmoe": [1]}, match="Did you mean 'income'")


@pytest.mark.parametrize(
    "name",
    ["s006", "ASECWT", "pweight", "grossing factor", "FINLWT21", "WTFINL", "DB090", "gross4"],
)
def test_a_likely_weight_is_named(table, name):
    text = f"income,{name}\n1000,30000\n3000,10000\n"
    (warning,) = table(text).warnings
    weighted = table(text, **advised(warning, "columns"))
    assert (weighted.statistics()["income"].mean, weighted.warnings) == (1500, ())
    assert table(text, **advised(warning, "ignore")).warnings == ()


@pytest.mark.parametrize("name", ["respondent", "birth weight", "bwght", "weight_kg", "gross pay"])
def test_other_columns_are_not_weights(table, name):
    assert table(f"income,{name}\n1000,3\n3000,1\n").warnings == ()


@pytest.mark.parametrize(
    ("header", "factor"),
    [("Weekly pay", 52), ("earnweek", 52), ("income per month", 12), ("Income (£000)", 1000)],
)
def test_a_unit_in_a_header_is_heeded(table, header, factor):
    keys = {"columns": {"income": header}}
    (warning,) = table(column([500], header), MONEY, **keys).warnings
    scaled = table(column([500], header), MONEY, **keys, **advised(warning, "scale"))
    assert (scaled.frame.income.item(), scaled.warnings) == (500 * factor, ())
    kept = advised(warning.split("as it stands")[1], "scale")
    assert table(column([500], header), MONEY, **keys, **kept).warnings == ()


def test_shares_and_logarithms_are_not_money(table):
    refusal(table, column(["12%", "88%"]), MONEY, match="'12%' is a share")
    assert "shares" in table(column([3.1, 8.3, 14.3, 23, 51.3]), MONEY).warnings[0]
    for header, doubt in (("Income share", "shares"), ("lincome", "logarithm")):
        read = table(column([10.2, 11], header), MONEY, columns={"income": header})
        assert doubt in read.warnings[0]


@pytest.mark.parametrize("wanted", ["!= Txeas", ["Ohio", "Txeas"]])
def test_a_filter_value_that_matches_nothing_is_a_warning(table, wanted):
    (warning,) = table("state,income\nOhio,1\nTexas,2\n", where={"state": wanted}).warnings
    assert "'Txeas'" in warning
    assert "'Ohio', 'Texas'" in warning


def test_a_value_that_another_filter_removed_is_no_surprise(table):
    where = {"year": 1, "state": "!= Texas"}
    assert table("year,state,income\n1,Ohio,1\n2,Texas,2\n", where=where).warnings == ()


SOURCES = "rent,self - employed,loss,weeks\n100,20,3,50\n200,,4,0\n"


@pytest.mark.parametrize(
    "terms", [["rent", "self - employed", "-loss"], "rent + self - employed - loss"]
)
def test_a_column_may_be_a_sum(table, terms):
    message = refusal(table, SOURCES, MONEY, columns={"income": terms}, match="row 3.*'self - emp")
    read = table(SOURCES, MONEY, columns={"income": terms}, **advised(message, "fill"))
    assert list(read.frame.income) == [117, 196]
    assert "Columns not used: 'weeks'." in read.notes


def test_each_term_of_a_sum_is_checked(table):
    refusal(table, SOURCES, columns={"income": ["rent", "los"]}, match="Did you mean 'loss'")
    text, keys = "a,b\n40000,10\n50000,9999999\n", {"columns": {"income": ["a", "b"]}}
    fix = advised(refusal(table, text, **keys), "missing", "fill")
    assert list(table(text, **keys, **fix).frame.income) == [40_010, 50_000]


def test_a_column_may_be_the_factor(table):
    read = table(
        SOURCES, columns={"income": "self - employed"}, scale={"income": "weeks"}, drop_missing=True
    )
    assert list(read.frame.income) == [1000]
    refusal(table, SOURCES, columns={"income": "rent"}, scale={"income": "week"}, match="'weeks'")


def test_check_shows_means_and_ranges(cli, tmp_path):
    (tmp_path / "people.csv").write_text("income,weight\n20000,3\n60000,1\n")
    (scenario := tmp_path / "s.toml").write_text('model = "sales"\nhouseholds = "people.csv"\n')
    lines = [line.split() for line in cli("check", str(scenario)).stdout.splitlines()]
    assert ["income", "30,000", "20,000", "60,000", "0"] in lines
    found = json.loads(cli("check", str(scenario), "--json").stdout)["columns"]["households"]
    assert found["weight"] == {"mean": 2, "lowest": 1, "highest": 3, "blank": 0}


def test_a_readers_warning_reaches_the_terminal_and_the_page(toy_model, cli, tmp_path):
    result = cli(
        "run",
        "study/scenario.toml",
        "--set",
        'households={file="people.csv", where={name="!= hihg"}}',
    )
    assert result.exit_code == 0
    assert "hihg" in result.stderr
    assert (
        "hihg" in (tmp_path / "study-results" / "report.html").read_text().split("Assumptions")[0]
    )


def test_income_shares_are_not_taken_for_wealth_shares():
    headers = [f"Top {top}% income share" for top in (1, 0.1, 0.01)]
    shares = pd.DataFrame([[2005, 20, 8, 3.2]], columns=["Year", *headers])
    message = refusal(taxwright.run, {"model": "capital", "wealth_shares": shares})
    assert all(header in message for header in headers)
    assert "are income shares" in message


def test_baskets_in_shares_per_thousand():
    goods = pd.DataFrame({"name": ["food", "fuel"], "current_rate": [0.1, 0.2]})
    shares = pd.DataFrame({"food": [700, 400], "fuel": [300, 600]})
    scenario = {"model": "sales", "goods": goods, "baskets": shares, "elasticity": 1}
    assert "per thousand" in prepare(scenario).inputs.warnings[0]
    case = prepare(scenario | {"baskets": shares.assign(total=[11_000, 24_000])}).problem
    paid = np.array([7700 / 11 + 3300 / 6, 9600 / 11 + 14_400 / 6])
    assert case.economy.revenue == pytest.approx(paid.mean())


def test_columns_of_unknown_meaning_may_hold_losses_but_not_nines(table):
    text = "income,profit\n1,40000\n2,-9999\n3,-9999\n"
    assert table(text, others="any").warnings == ()
    refusal(table, text.replace("-9999", "99999999"), others="any", match="looks like a code")
