"""Tables as a reader sees them."""

from pathlib import Path

import pandas as pd
import pytest
from report import visible

import taxwright
from taxwright.report import Answer, ResultTable, assemble


def shown(columns, currency="$", **how):
    table = ResultTable("t", "T", pd.DataFrame(columns), may_be_blank=list(columns), **how)
    result = assemble(Answer("", {}, [], [], [table]), "toy", {"scenario": {"currency": currency}})
    return visible.tables(result)["t"]


@pytest.mark.parametrize(
    ("values", "currency", "texts"),
    [
        ([2806.4, -51.26, 1e-13], "$", ["$2,806", "-$51", "$0"]),
        ([12.5, 3.127], "£", ["£12.50", "£3.13"]),
        ([45.1234, 2.8064], "", ["45.12", "2.81"]),
        ([4.51234e-5, 2.8e-6], "", ["0.00004512", "0.00000280"]),
        ([-1.3812e11, 2.44e9, 12_345.0], "$", ["-$138.1 billion", "$2.4 billion", "$0"]),
        ([9525.0, float("nan"), float("inf")], "CHF", ["CHF\xa09,525", "–", "∞"]),
    ],
)
def test_money_is_rounded_to_suit_its_size(values, currency, texts):
    assert shown({"a": values}, currency, money=["a"]) == {"A": texts}


def test_a_column_of_noise_is_zero_and_one_of_residuals_is_not():
    columns = {"revenue": [9000.0], "change": [-3e-12], "residual": [3e-12]}
    assert shown(columns, money=["revenue", "change"]) == {
        "Revenue": ["$9,000"],
        "Change": ["$0"],
        "Residual": ["3\xa0×\xa010⁻¹²"],
    }


def test_small_shares_keep_a_digit():
    columns = {"rate": [0.248, 0.39802, 0], "top": [0.0001, 0.1, 0.9]}
    assert shown(columns, percent=list(columns)) == {
        "Rate": ["24.8%", "39.8%", "0.0%"],
        "Top": ["0.01%", "10.00%", "90.00%"],
    }


def test_rows_of_different_units_are_rounded_by_unit():
    columns = {"mean": [2003.26, 2806.4, 0.248, 1e-14], "error": [0.01234, 0.5, 0.001, 0]}
    assert shown(columns, row_units=["number", "money", "percent", "money"]) == {
        "Mean": ["2,003", "$2,806", "24.8%", "$0"],
        "Error": ["0.01234", "$0.50", "0.100%", "$0.00"],
    }


def test_money_in_very_large_units_is_not_taken_for_noise_beside_hours():
    texts = shown({"mean": [2000, 2.51e-6, 7.46e-7]}, "", row_units=["number", "money", "money"])
    assert texts == {"Mean": ["2,000", "2.51\xa0×\xa010⁻⁶", "7.46\xa0×\xa010⁻⁷"]}


def test_a_folder_of_format_1_shows_its_columns_by_their_own_names():
    result = taxwright.load(Path(__file__).parent / "format_1")
    assert list(visible.tables(result)["households"]) == ["name", "income", "tax"]
    assert "income" in visible.page(result)


def test_users_names_stay_as_they_are_even_if_they_are_field_names():
    names = ["flat", "revenue_loss", "eBooks_2"]
    goods = pd.DataFrame({"name": names, "share": [0.5, 0.3, 0.2], "minimum": [2000, 0, 0]})
    policies = pd.DataFrame({"label": ["flat_exempt"], **{name: [0.1] for name in names}})
    scenario = {
        "model": "sales",
        "goods": goods,
        "households": pd.DataFrame({"income": [20_000, 60_000]}),
        "policies": policies,
        "revenue": 4000,
        "search": {"policies": 100, "rounds": 1},
    }
    tables = visible.tables(taxwright.run(scenario))
    assert tables["rates"]["Good"] == tables["goods"]["Good"] == names
    assert tables["optima"]["Regime"] == ["Differentiated", "Flat"]
    assert "Rate on eBooks_2" in tables["optima"]
    assert list(tables["policies"].items())[:4] == [
        ("label", ["flat_exempt"]),
        *((name, ["10.0%"]) for name in names),
    ]
    assert tables["elasticities"]["Good"][:3] == names


@pytest.mark.parametrize(
    ("name", "overrides", "seen"),
    [
        ("reform-1975", {"draws": 64}, "kink at £"),
        ("income-discrete", {}, "£25,000"),
        ("sales-vat", {"revenue": 5000, "search.policies": 100}, "£5,000 per household"),
    ],
)
def test_a_currency_changes_no_number_and_no_csv_file(name, overrides, seen, tmp_path):
    plain, pounds = (taxwright.run(name, overrides | {"currency": sign}) for sign in ("", "£"))
    assert seen in " ".join([visible.page(pounds), *visible.figure_texts(pounds)])
    assert not {"£", "$", "€"} & set(visible.page(plain) + "".join(visible.figure_texts(plain)))
    numbers, files = [], []
    for result, folder in ((plain, tmp_path / "plain"), (pounds, tmp_path / "pounds")):
        result.save(folder, report=False)
        files.append({path.name: path.read_bytes() for path in (folder / "tables").iterdir()})
        words = ("findings", "warnings", "scenario", "inputs")
        numbers.append({key: value for key, value in result.summary.items() if key not in words})
    assert files[0] == files[1]
    assert numbers[0] == numbers[1]
