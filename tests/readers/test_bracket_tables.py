"""Every shape of bracket table, and the defects that each can have."""

import json

import pandas as pd
import pytest

from taxwright.core.benefits import Notch, PhaseOut
from taxwright.core.errors import InputError
from taxwright.core.schedule import Schedule
from taxwright.readers import read_schedule

EXPECTED = {0: 0.1, 9500: 0.12, 38700: 0.22}
CLEAN = "threshold,rate\n0,0.1\n9500,0.12\n38700,0.22\n"
LONG = """Year,Filing Type,Rates,Brackets,Max Rate,Max Bracket
2020,Single Filer,0.1,0,0.2,100
2020,Married Filing Jointly,0.1,0,0.2,200
2020,Single Filer ,0.2,100,0.2,100
2020,Married Filing Jointly,0.2,200,0.2,200
2018,Single Filer,0.3,0,0.3,0
"""


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "threshold,rate\n38700,22\n0,10\n9500,12\n9500,12\n",
        "threshold, rate\n9500, 0.1\n38700, 0.12\n, 0.22",
        "lower bound,rate\n9500,10%\n38700,12%\ninf,22%\n",
        "threshold,rate\n,0.22\n9500,0.1\n38700,0.12\n",
        "threshold,rate\n9500,0.1\n38700,0.12\n9e99,0.22\n",
        "threshold,rate\n9500,0.1\n38700,0.12\n999999999,0.22\n",
        "Up to,Rate\n9500,10\n38700,12\nNo limit,22\n",
        "Up to,Rate\n9500,10\n38700,12\nOver 38700,22\n",
        "rate,up to\n10,9500\n12,38700\n22\n",
        "from,rate\n,10\n9500,12\n38700,22\n",
        "From,To,Rate\n0,9500,10\n9501,38700,12\n38701,and up,22\n",
        "From,To,Rate\n1,9500,10\n9500.01,38700,12\n38700.01,-,22\n",
        "rate,incomeGreaterThan,incomeNotGreaterThan\n.1,0,9500\n.12,9500,38700\n.22,38700,\n",
        "Taxable income,,Tax rate\nOver,But not over,\n0,9500,10\n9500,38700,12\n38700,,22\n",
        'Rate,Taxable income\n10%,"$0 – $9,500"\n12%,"$9,501—$38,700"\n22%,"Over $38,700"\n',
        "Band\tIncome\tTax rate\nLow\tUp to £9,500\t10%\nMid\t£9,501 to £38,700\t12%\n"
        "Top\tover £38,700\t22%\n\nSource: the tax office\n",
        "Income;Rate\nUp to 9500;10\nUp to 38700;12\nAbove 38700;22\n",
        "Income;Rate\nUp to 9500;10\nOver 9500;12\nOver 38700;22\n",
        "INCOMETAXRATE,INCOMENOTGREATERTHAN\n.1,9500\n.12,38700\n.22,\n",
        "threshold,rate\n0,10\n9500,12\n38700 and over,22\n",
        "Bracket,Income,Rate\n1,0,10\n2,9500,12\n3,38700,22\n",
        "Einkommen;Steuersatz\n0;10,0\n9.500;12,0\n38.700;22,0\n",
        "Over,Base tax,Rate,Of the amount over\n0,0,10,0\n9500,950,12,9500\n38700,4454,22,38700\n",
        "Up to,Rate,Subtract\n9500,10,0\n38700,12,190\n,22,4060\n",
        "Up to,Rate,Deduction\n9500,10,0\n38700,12,190\n,22,4060\n",
        "If taxable income is;The tax is\nNot over $9,500;10% of taxable income\n"
        "Over $9,500 but not over $38,700;$950 plus 12% of the excess over $9,500\n"
        "Over $38,700;$4,454 plus 22c for each $1 over $38,700\n",
    ],
)
def test_shapes(brackets, text):
    assert brackets(text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to,rate\n0,100,10\n150,,20\n", "rows 2, 3: there is a gap between 100 and 150"),
        ("from,to,rate\n0,13.85,10\n14.85,,20\n", "gap"),
        ("from,to,rate\n0,100,10\n90,,20\n", "rows 2, 3: the brackets overlap"),
        ("from,to,rate\n0,,10\n90,200,20\n200,,30\n", "one has no end"),
        ("from,to,rate\n0,100,10\n100,60,20\n", "row 3: the bracket starts at 100 but ends at 60"),
        ("from,to,rate\n0,100,10\n100,200,20\n", "no rate is given for income above 200"),
        ("upper,rate\n100,10\n200,20\n", "no rate is given for income above 200"),
        ("threshold,rate\n0,10\n100,20\n100,25\n", "rows 3, 4: these rows give the same bracket"),
        ("threshold,rate\n100,10\n,20\n,30\n", "same bracket"),
        ("threshold,rate\n0,10\n100,20\n,30\n", "row 4.*no lower bound"),
        ("threshold,rate\n0,10\n100,\n", "row 3.*the rate is missing"),
        ("threshold,rate\n0,0.1\n100,22\n", "could be a percent"),
        ("threshold,rate\n0,0.5\n100,1.5\n", "could be a percent"),
        ("threshold,rate\n18.200,0\n37.000,0.19\n,0.3\n", "could mean 18.200 or 18200"),
        ("threshold,average rate\n0,10\n100,20\n", "no rate column"),
        ("threshold,old rate,new rate\n0,10,11\n100,20,21\n", "rate could be any of"),
        ("over,base tax,rate\n0,0,10\n9500,590,12\n", "row 3.*says '590'.*give 950"),
        ("up to,rate,subtract\n9500,10,0\n,12,910\n", "says '910'.*give 190"),
        ("threshold,rate,grant\n0,10,5\n100,20,6\n", "grant differs"),
        ("threshold,rate,dedcution\n0,10,5\n100,20,5\n", "very like 'deduction'"),
        ("kind,threshold,rate\nA,0,0\nA,9,10\nB,0,0\nB,20,30\n", "row 4.*start again"),
        ("state,threshold,rate\nA,0,10\nB,100,20\n", "brackets of 'A', 'B'.*where"),
        ("income,rate\n0 to 100,10\nNext 100,20\n", "'Next 100' is not a range"),
    ],
)
def test_defects_are_named(brackets, text, message):
    with pytest.raises(InputError, match=message):
        brackets(text)


def test_income_under_the_first_lower_bound_is_untaxed(reading):
    read = reading("threshold,rate\n600,0.03\n10000,0.05\n")
    assert read.schedule.tax([600, 11000]) == pytest.approx([0, 332])
    assert "Income under 600 is untaxed." in read.notes


def test_rates_between_one_and_two(brackets):
    assert brackets("threshold,rate\n0,0\n5,1\n9,2") == {0: 0, 5: 0.01, 9: 0.02}
    assert brackets("threshold,rate\n0,0.1\n5,1.2\n9,0.3") == {0: 0.1, 5: 1.2, 9: 0.3}


def test_a_falling_rate_is_kept_and_pointed_out(reading):
    read = reading("threshold,rate\n12570,0\n50270,0.12\n,0.02\n")
    assert read.schedule == Schedule([0, 12570, 50270], [0, 0.12, 0.02])
    assert any("falls at 50,270" in note for note in read.notes)


def test_a_long_table_asks_for_each_selector(brackets):
    for keys, message in [
        ({}, "`year`, one of 2018, 2020"),
        ({"year": 2019}, "no schedule for 2019"),
        ({"year": 2020}, "`status`, one of 'Single Filer', 'Married Filing Jointly'\\."),
        ({"year": 2018, "group": "joint"}, "no schedule for 'joint' in 2018"),
    ]:
        with pytest.raises(InputError, match=message):
            brackets(LONG, **keys)
    assert brackets(LONG, year=2020, status="single", group="joint") == {0: 0.1, 100: 0.2}
    assert brackets(LONG, date="2020-06-01", group="MFJ") == {0: 0.1, 200: 0.2}
    assert brackets(LONG, year=2018) == {0: 0.3}


def test_labels_on_the_first_row_of_each_block(brackets):
    text = "Tax year,threshold,rate\n2023-24,0,10\n,50,20\n2024-25,0,11\n,60,21\n"
    assert brackets(text, year=2024) == {0: 0.11, 60: 0.21}


def test_dated_rows(brackets):
    text = "Effective from,threshold,rate\n2020-04-06,0,10\n2022-04-06,0,11\n"
    assert brackets(text, date="2022-04-05") == {0: 0.1}


def test_a_column_for_each_status(brackets):
    text = "Rate,For Unmarried Individuals,Married Filing Jointly\n10%,$0,$0\n20%,$50,$100\n"
    assert brackets(text, status="single") == {0: 0.1, 50: 0.2}
    assert brackets(text, group="joint") == {0: 0.1, 100: 0.2}
    with pytest.raises(InputError, match="Give `status`"):
        brackets(text)


def test_selectors_that_cannot_act_are_refused(brackets):
    for keys in ({"year": 2020}, {"status": "single"}, {"drop_missing": True}):
        with pytest.raises(InputError, match="has no effect"):
            brackets(CLEAN, **keys)
    assert brackets(CLEAN, group="single") == EXPECTED


def test_mapping_scaling_and_bounds(brackets):
    keys = {"columns": {"threshold": "a", "rate": "b"}, "scale": {"threshold": 1000}}
    assert brackets("a,b,rate\n0,10,1\n9.5,12,2\n38.7,22,3\n", **keys) == EXPECTED
    assert brackets(CLEAN.replace("threshold", "limit"), bounds="lower") == EXPECTED


@pytest.mark.parametrize(
    "document",
    [
        [{"threshold": bound, "rate": rate} for bound, rate in EXPECTED.items()],
        list(EXPECTED.items()),
        {"thresholds": list(EXPECTED), "rates": ["10%", "12%", "22%"]},
        {
            "tax_year": 2025,
            "brackets": [
                {"min": 0, "max": 9500, "rate": 0.1},
                {"min": 9500, "max": 38700, "rate": 0.12},
                {"min": 38700, "max": None, "rate": 0.22},
            ],
        },
        [{"upTo": 9500, "rate": 10}, {"upTo": 38700, "rate": 12}, {"rate": 22}],
    ],
)
@pytest.mark.parametrize("name", ["brackets.json", "brackets.yaml"])
def test_lists_of_brackets(brackets, document, name):
    assert brackets(json.dumps(document), name) == EXPECTED


def test_nested_lists_are_chosen_by_year_and_status(brackets):
    document = {y: {"single": [[0, y / 1e4]], "joint": [[5, y / 1e4]]} for y in (2020, 2021)}
    assert brackets(json.dumps(document), "a.json", year=2021, status="joint") == {5: 0.2021}


def test_a_repeated_json_key_is_refused(brackets):
    with pytest.raises(InputError, match="'rate' is given twice"):
        brackets('[{"threshold": 0, "rate": 0.1, "rate": 0.2}]', "a.json")


def test_layers_from_the_file_and_the_scenario(reading):
    text = "threshold,rate,deduction,grant\n0,-0.2,1000,50\n100,1.0,1000,50\n"
    read = reading(
        text,
        grant=70,
        notches=[{"threshold": 5, "amount": 6}],
        phase_outs=[{"amount": 7, "start": 8, "rate": "50%"}],
    )
    expected = Schedule([0, 100], [-0.2, 1], 1000, 70, [Notch(5, 6)], [PhaseOut(7, 8, 0.5)])
    assert read.schedule == expected
    assert read_schedule(expected, folder=".").schedule == expected


def test_groups_and_dataframes():
    frame = pd.DataFrame({"threshold": [50, None], "rate": [0, 0.3]})
    source = {"groups": {"single": {"thresholds": [0], "rates": ["20%"]}, "joint": frame}}
    assert read_schedule(source, folder=".", group="Single").schedule == Schedule([0], [0.2])
    assert read_schedule(source, folder=".", group="joint").schedule == Schedule([0, 50], [0, 0.3])
    with pytest.raises(InputError, match="no schedule for the group 'widow'"):
        read_schedule(source, folder=".", group="widow")
