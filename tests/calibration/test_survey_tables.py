"""Tables as published give the parameters that they were made with, or a message."""

import numpy as np
import pandas as pd
import pytest
from calibration import tables
from calibration.tables import EDGES, EVERYONE, GROUP, LABELS, counts, saved

from taxwright import InputError, calibrate_goods, calibrate_income

COUNTS = counts(EVERYONE)


def fitted(source):
    return calibrate_income(source, "gamma").distribution.parameters


def edited(rows, label, column, value):
    next(row for row in rows if row and row[0] == label)[column] = value
    return rows


@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
def test_a_census_table(tmp_path, suffix):
    path = saved(tables.census(), tmp_path / f"income{suffix}")
    assert fitted(path) == pytest.approx(EVERYONE)
    assert fitted({"file": path, "columns": {"count": "group alone"}}) == pytest.approx(GROUP)
    assert fitted({"file": path, "scale": {"income": 1e-3}}) == pytest.approx({"a": 1.5, "b": 45})


def test_brackets_along_a_row(tmp_path):
    rows = [
        ["Selected characteristics"],
        ["", "Total", *LABELS, "Median income"],
        ["All Households", 120_000, *COUNTS, 53_000],
        ["Northeast", 120_000, *counts(GROUP), 33_000],
    ]
    path = saved(rows, tmp_path / "income.xlsx")
    assert fitted(path) == pytest.approx(EVERYONE)
    assert fitted({"file": path, "columns": {"count": "Northeast"}}) == pytest.approx(GROUP)


@pytest.mark.parametrize(
    "bounds",
    [
        {"bracket": LABELS},
        {"lower": EDGES[:-1]},
        {"upper": [*EDGES[1:-1], np.nan]},
        {"lower": EDGES[:-1], "upper": EDGES[1:]},
        {"from": [np.nan, *EDGES[1:-1]], "to": [*(EDGES[1:-1] - 1), np.nan]},
        {"from": [0, *(EDGES[1:-1] + 1)], "to": [*EDGES[1:-1], np.nan]},
    ],
)
def test_plain_tables_in_any_order(tmp_path, bounds):
    frame = pd.DataFrame({**bounds, "count": COUNTS}).sample(frac=1, random_state=0)
    frame.to_csv(tmp_path / "income.csv", index=False)
    assert fitted(tmp_path / "income.csv") == pytest.approx(EVERYONE)
    assert fitted({"file": frame, "scale": {"income": 1e-3}}) == pytest.approx({"a": 1.5, "b": 45})


def test_a_long_table_needs_its_year():
    years = {"year": np.repeat([2015, 2016], 7), "count": [*COUNTS, *counts(GROUP)]}
    frame = pd.DataFrame({"bracket": LABELS * 2, **years})
    assert fitted({"file": frame, "where": {"year": 2016}}) == pytest.approx(GROUP)
    with pytest.raises(InputError, match="`where` picks one year"):
        fitted(frame)


@pytest.mark.parametrize(
    ("label", "column", "value", "message"),
    [
        (LABELS[2], 1, "(B)", r"row 9, column 2: '\(B\)' is not a number"),
        (LABELS[2], 1, 5, "add up to .* but the total is 120,000"),
        (LABELS[2], 0, "$30,000 to $49,999", "does not start where"),
        (LABELS[2], 0, "Middle incomes", "'Middle incomes' is not an income bracket"),
        (LABELS[-1], 0, "$200k-ish", "is not an income bracket"),
    ],
)
def test_faults_in_a_census_table_are_named(tmp_path, label, column, value, message):
    rows = edited(tables.census(), label, column, value)
    if column == 0:
        del rows[5]
    with pytest.raises(InputError, match=message):
        fitted(saved(rows, tmp_path / "income.xlsx"))


@pytest.mark.parametrize("end", [0, -1])
def test_an_end_bracket_with_an_unknown_label_is_not_lost_in_silence(end):
    labels = list(LABELS)
    labels[end] = "The rest"
    with pytest.warns(UserWarning, match="beside 'The rest' was left out"):
        fitted(pd.DataFrame({"bracket": labels, "count": COUNTS}))


def test_a_year_above_a_table_that_starts_above_zero_is_no_bracket(recwarn):
    fitted(pd.DataFrame({"bracket": LABELS[1:], "2016": COUNTS[1:]}))
    assert not any("left out" in str(warning.message) for warning in recwarn)


def test_counts_that_could_be_either_column_are_not_guessed():
    frame = pd.DataFrame({"bracket": LABELS, "2015": COUNTS, "2016": counts(GROUP)})
    with pytest.raises(InputError, match="'2015', '2016'"):
        fitted(frame)
    assert fitted({"file": frame, "columns": {"count": 2016}}) == pytest.approx(GROUP)


@pytest.mark.parametrize("layout", [tables.aggregate_shares, tables.means_with_errors])
@pytest.mark.parametrize("suffix", [".xlsx", ".csv"])
def test_an_expenditure_survey_gives_the_papers_eight_goods(tmp_path, layout, suffix):
    goods = calibrate_goods(saved(layout(), tmp_path / f"spending{suffix}"))
    assert goods["name"].tolist()[:2] == ["food", "transportation"]
    np.testing.assert_allclose(goods["minimum"], tables.MINIMUM, atol=1e-6)
    np.testing.assert_allclose(goods["share"], tables.SHARE)


def test_items_of_ones_own(tmp_path):
    path = saved(tables.aggregate_shares(), tmp_path / "spending.xlsx")
    items = {"food": "food", "cars": ["TRANSPORTATION", "- Vehicle insurance"]}
    goods = calibrate_goods({"file": path, "scale": {"spending": 1e-3}}, items)
    food = tables.MEANS["Food"] / 1e3
    total = food + (tables.MEANS["Transportation"] - tables.MEANS["Vehicle insurance"]) / 1e3
    assert goods.loc[0, ["share", "minimum"]].tolist() == pytest.approx(np.polyfit(total, food, 1))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("classes", [["low", "middle", "high"], LABELS[:3], [1, 2, 3]])
def test_a_plain_table_of_goods_either_way_up(tmp_path, turned, classes):
    rows = [
        ["class" if turned else "good", *classes],
        ["income", 900, 2500, 5000],
        ["bread", 400, 500, 600],
        ["All other", 600, 1500, 2400],
        ["Total", 1000, 2000, 3000],
    ]
    rows = [list(row) for row in zip(*rows, strict=True)] if turned else rows
    for source in (saved(rows, tmp_path / "x.csv"), pd.DataFrame(rows[1:], columns=rows[0])):
        goods = calibrate_goods(source)
        assert goods["name"].tolist() == ["bread", "All other"]
        np.testing.assert_allclose(goods[["minimum", "share"]], [[300, 0.1], [0, 0.9]])


def test_a_class_that_pools_others_is_left_out():
    frame = pd.DataFrame(
        [["bread", 400, 500, 9999, 600], ["wine", 600, 1500, 1, 2400]],
        columns=["item", "Under $10", "$10 to $19", "Less than $20", "$20 and more"],
    )
    assert calibrate_goods(frame)["share"].tolist() == pytest.approx([0.1, 0.9])


@pytest.mark.parametrize(
    ("label", "column", "value", "items", "message"),
    [
        ("Food", 3, "n.a.", None, r"row 10, column 4: 'n.a.' is not a number"),
        ("Food", 3, 900, None, "add up to .* not 100"),
        ("Reading", 0, "Readings", None, "no item 'Reading'. Did you mean 'Readings'"),
        ("Reading", 0, "Food", None, "'Food' appears again"),
        ("Number of consumer units (in thousands)", 0, "Size", None, "number of households"),
        ("Food", 0, "Food", {"a": ["Food"], "b": ["food"]}, "more than once"),
        ("Food", 0, "Food", {"a": ["Food", "Annual aggregate expenditures"]}, "own total"),
        ("Food", 0, "Food", {"a": ["Food"], "b": []}, "no items"),
        ("Food", 0, "Food", {"a": ["Reading", "-Food"], "b": ["Transportation"]}, "negative"),
    ],
)
def test_faults_in_a_survey_are_named(tmp_path, label, column, value, items, message):
    path = saved(edited(tables.aggregate_shares(), label, column, value), tmp_path / "x.xlsx")
    with pytest.raises(InputError, match=message):
        calibrate_goods(path, items)


def test_budget_shares_are_not_taken_for_money(tmp_path):
    rows = [
        ["Shares of average annual expenditures"],
        ["Item", "Low", "High"],
        ["Food", 16.1, 11.2],
        ["Fuel", 7.5, 4.0],
    ]
    with pytest.raises(InputError, match="shares of each class's budget"):
        calibrate_goods(saved(rows, tmp_path / "x.xlsx"))
