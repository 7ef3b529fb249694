"""Numbers, ranges and rates as people write them."""

import math

import pytest

from taxwright.core.errors import InputError
from taxwright.readers import Column, parse_number, parse_range, parse_rate

RATE = [Column("rate", "rate")]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("$1,234.50", 1234.5),
        ("1.234,50 €", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("CHF 1'234.50", 1234.5),
        ("12,34,567", 1234567),
        ("(1,234.50)", -1234.5),
        ("$ (12)", -12),
        ("-$12", -12),
        ("12-", -12),
        ("−12", -12),
        ("+12", 12),
        ("１２．５", 12.5),
        ("$ -", 0),
        ("1,5E+03", 1500),
        ("24.8 %", 0.248),
        ("1,125%", 0.01125),
        ('="007"', 7),
        *[(bad, None) for bad in ("", "NA", "12 34", "1,23,4", "1.2.3", "--1", "(1", "12k", "1-2")],
    ],
)
def test_one_number(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("$5,000 to  $9,999", (5000, 9999)),
        ("$0 – $9,525", (0, 9525)),
        ("0-9525", (0, 9525)),
        ("10 000 € — 20 000 €", (10000, 20000)),
        ("Less\nthan\n$15,000", (0, 15000)),
        ("Up to £12,570", (0, 12570)),
        ("Over $9,525 but not over $38,700", (9525, 38700)),
        ("$15,000 under $20,000", (15000, 20000)),
        ("$250,000 and over", (250000, math.inf)),
        ("$500,001+", (500001, math.inf)),
        *[(bad, None) for bad in ("Total", "2017", "Next $10,000", "Women, 16 and over")],
    ],
)
def test_ranges(text, ends):
    assert parse_range(text) == ends


def test_rates_in_a_scenario():
    assert [parse_rate(value) for value in (0.248, "24.8%", "24,8 %", "0.248")] == [0.248] * 4
    for bad in ("high", True, math.nan, None, [0.2]):
        with pytest.raises(InputError, match="is not a rate"):
            parse_rate(bad)


@pytest.mark.parametrize(
    ("text", "incomes"),
    [
        ("income;x\n1,234;a\n5,5;b", [1.234, 5.5]),
        ("income;x\n1,234;a\n1,234,567;b", [1234, 1234567]),
        ("income;x\n1.234;0,5\n2.345;1", [1234, 2345]),
        ("income;x\n1.234;0.5\n2.345;1", [1.234, 2.345]),
        ("income;x\n$1,234;a\n$2,345;b", [1234, 2345]),
        ("income;x\n0;a\n38.700;b", [0, 38700]),
        ('income,x\n"1,234",a\n"2,345",b', [1234, 2345]),
        ("income,x\n1.234,a\n2.345,b", [1.234, 2.345]),
        ("income\n1234,5\n2345,75", [1234.5, 2345.75]),
        ("income\n-5\n(6)", [-5, -6]),
    ],
)
def test_the_column_and_file_settle_a_separator(table, text, incomes):
    assert list(table(text).frame.income) == incomes


@pytest.mark.parametrize("text", ["income;x\n1,234;a\n2,345;b", "income\tx\n1.234\ta\n2.345\tb"])
def test_an_unsettled_separator_is_refused_until_the_user_says(table, text):
    with pytest.raises(InputError, match=r"rows 2, 3, column 'income'.*1.234 or 1234.*decimal"):
        table(text)
    assert {table(text, decimal=mark).frame.income[2] for mark in ".,"} == {1.234, 1234}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["1.5", "2,5", "3.5"], r"row 3.*'2,5' is not a number with the decimal mark '\.'"),
        (["1", "about 2", "3"], r"row 3, column 'income': 'about 2' is not a number"),
        (["1", "inf", "3"], "row 3.*not a finite number"),
        (["1", "1e999", "3"], "row 3.*not a finite number"),
        (["1", "12%", "3"], "no % sign"),
    ],
)
def test_bad_numbers_are_placed(table, cells, message):
    with pytest.raises(InputError, match=message):
        table("income;x\n" + "".join(f"{cell};a\n" for cell in cells))


@pytest.mark.parametrize(
    ("cells", "rates"),
    [
        ("rate 0 1 3", [0, 0.01, 0.03]),
        ("rate 0.1 1.2", [0.1, 1.2]),
        ("rate 0.5 2.2 24.8", [0.005, 0.022, 0.248]),
        ("rate -0.4 0.2 1.0", [-0.4, 0.2, 1]),
        ("rate 0 0.5% 150%", [0, 0.005, 1.5]),
        ("rate 10% 12 22", [0.1, 0.12, 0.22]),
        ("rate(%) 0 0.5 1.5", [0, 0.005, 0.015]),
    ],
)
def test_a_column_is_all_percents_or_all_fractions(table, cells, rates):
    assert list(table(cells.replace(" ", "\n"), RATE).frame.rate) == rates


@pytest.mark.parametrize("cells", ["rate 0.1 0.12 22", "rate 0.1 12%", "rate(%) 0.1 0.2"])
def test_doubtful_rates_need_a_unit(table, cells):
    text = cells.replace(" ", "\n")
    with pytest.raises(InputError, match="rate_unit"):
        table(text, RATE)
    assert table(text, RATE, rate_unit="fraction").frame.rate[2] == 0.1
    assert table(text, RATE, rate_unit="percent").frame.rate[2] == 0.001


def test_a_tables_rates_share_one_unit(table):
    frame = table("food,rent\n0,10\n1,20", [], others="rate").frame
    assert frame.to_dict("list") == {"food": [0, 0.01], "rent": [0.1, 0.2]}


@pytest.mark.parametrize("word", ["yen", "Yen", "pounds", "rupees", "francs", "kronor"])
def test_a_currency_may_be_a_word(word):
    assert parse_number(f"97,500 {word}") == 97_500
    assert parse_range(f"1,000 {word} to 1,949,000 {word}") == (1000, 1_949_000)
