"""Invented numbers in the layouts of the IRS and the ONS."""

import numpy as np
import pytest
from readers.advice import advised, refusal
from readers.test_spreadsheets import xlsx

from taxwright import calibrate_goods
from taxwright.readers import TableSource, read_cells, read_counts, read_spending, read_table

EDGES = [0, 20_000, 45_000, 90_000, 180_000, np.inf]
LABELS = [
    "Under $20,000",
    "$20,000 under $45,000",
    "$45,000 under $90,000",
    "$90,000 under $180,000",
    "$180,000 or more",
]
ALL, OWING = [250, 300, 260, 140, 50], [30, 190, 235, 135, 50]


@pytest.fixture
def counts(tmp_path, save):
    def read(content, **keys):
        source = TableSource(file=save(xlsx(content)), **keys)
        cells = read_cells(source, folder=tmp_path)
        return read_counts(source, cells, lambda s, c: read_table(s, c, folder=tmp_path))

    return read


@pytest.fixture
def spending(tmp_path, save):
    def read(content, **keys):
        source = TableSource(file=save(xlsx(content)), **keys)
        return read_spending(source, read_cells(source, folder=tmp_path), [])

    return read


def block(heading, values, labels=LABELS):
    return [heading, *map(list, zip(labels, values, strict=True))]


TWO_BLOCKS = [
    ["Size of income", "Number of returns"],
    *block(["All returns, total", 1000], ALL),
    *block(["Returns that owe tax, total", 640], OWING),
]


def test_the_block_of_everybody_is_read(counts):
    read = counts(TWO_BLOCKS)
    assert (list(read.edges), list(read.counts), read.warnings) == (EDGES, ALL, ())
    assert list(counts(TWO_BLOCKS, **advised(" ".join(read.notes), "rows")).counts) == OWING
    assert list(counts(TWO_BLOCKS, rows=[8, 13], header_row=1).counts) == OWING


def test_a_block_for_each_year_is_a_choice(counts):
    rows = [["Income", "Households"], *block(["2019"], ALL), [], *block(["2020"], OWING)]
    read = counts(rows)
    assert list(read.counts) == ALL
    chosen = counts(rows, **advised(read.warnings[0], "rows"))
    assert (list(chosen.counts), chosen.warnings) == (OWING, ())


def irs():
    own = [240, *ALL[1:]]
    lines = [["No adjusted gross income", 10, "[1]"]]
    lines += block([], own, ["$1 under $20,000", *LABELS[1:]])[1:]
    rising = [f"$1 under ${edge:,}" for edge in EDGES[1:-1]] + ["$1 or more"]
    falling = [f"${max(edge, 1):,} or more" for edge in EDGES[-2::-1]]
    rows = [
        ["Table 1. All returns, by size of income"],
        ["Size of income", "All returns", None],
        [None, "Number\nof\nreturns", "Percent\nof total"],
        [None, 1, 2],
        ["All returns", 1000],
        *lines,
        ["Accumulated from smallest size"],
        lines[0],
        *block([], np.cumsum(own).tolist(), rising)[1:],
        ["All returns", 1000],
        *block(["Accumulated from largest size"], np.cumsum(own[::-1]).tolist(), falling),
        ["All returns", 1000],
        ["[1] Percentage not computed."],
    ]
    return [[*row, row[1] / 10] if len(row) == 2 else row for row in rows]


@pytest.mark.parametrize("rows", [[], [5, 11], [13, 19], [21, 26]])
def test_running_totals_give_the_same_counts(counts, rows):
    read = counts(irs(), rows=rows)
    assert (list(read.edges), list(read.counts), read.warnings) == (EDGES, ALL, ())


def test_a_column_of_running_totals(counts):
    running = np.cumsum(ALL).tolist()
    assert list(counts(block(["Income", "Cumulative number"], running)).counts) == ALL
    plain = block(["lower", "Cumulative count"], running, EDGES[:-1])
    assert list(counts(plain).counts) == ALL
    both = [
        ["Line", "Income", "Cumulative", "Returns"],
        *zip(range(1, 6), LABELS, running, ALL, strict=True),
    ]
    assert list(counts(both).counts) == ALL


def test_marked_and_suppressed_counts(counts):
    marked = ["250*", "[300]", "..", "140 p", "50 [a]"]
    rows = [["Income", "Number"], *block(["Total", 1000], marked)]
    assert list(counts(rows).counts) == ALL
    refusal(counts, [rows[0], *rows[2:]], match="row 4, column 2: '..' is not a number")


def ons(travel=(30, 70, 110, 150, 90)):
    def line(code, name, figures):
        return [code, name, None, *figures]

    return [
        ["Table 7", *[None] * 6, "Back to contents"],
        ["Spending by income quarter", *[None] * 6, "Released in March"],
        [],
        line(None, None, ["Lowest", "Second", "Third", "Highest", "All"]),
        line(None, None, ["twenty-five", "quartile", "quartile", "twenty-five", "house-"]),
        line(None, None, ["per cent", "group", "group", "per cent", "holds"]),
        line("Lower limit of group", None, [0, 300, 550, 900, 0]),
        line("Weighted number of households (thousands)", None, [500, 500, 500, 500, 2000]),
        line("Total number of persons in sample", None, [700, 800, 900, 990, 3390]),
        line("Good or service", None, [None, "Mean per week"]),
        line(1, "Groceries1", [50, 60, 70, 80, 65]),
        [1.1, None, "Bread", 5, 6, 7, 8, 6.5],
        line(2, "Travel", travel),
        line(3, "Leisure", ["[20.0]", 70, 120, 170, 95]),
        line("1-3", "All groups", [100, 200, 300, 400, 250]),
        line("Total expenditure", None, [100, 200, 300, 400, 250]),
        ["Expenditure per person"],
        line("Total expenditure", None, [71, 125, 167, 202, 147]),
        ["1 Excluding meals out."],
    ]


def test_an_offices_layout(tmp_path, save):
    path = tmp_path / save(xlsx(ons()))
    with pytest.warns(UserWarning, match="per week"):
        assert calibrate_goods(path).share.tolist() == pytest.approx([0.1, 0.4, 0.5])
    source = {"file": path, "scale": {"spending": 52}}
    items = {"food": ["Groceries"], "travel": ["Travel"], "leisure": ["Leisure"]}
    assert calibrate_goods(source, items).share.tolist() == pytest.approx([0.1, 0.4, 0.5])
    chosen = source | {"header_row": [4, 6], "rows": [13, 14]}
    assert calibrate_goods(chosen).share.tolist() == pytest.approx([4 / 9, 5 / 9])


def test_weekly_spending_asks_for_its_scale(spending):
    (warning,) = spending(ons()).warnings
    annual = spending(ons(), **advised(warning, "scale"))
    assert (list(annual.means("Groceries")), annual.warnings) == ([2600, 3120, 3640, 4160], [])


def test_suppressed_spending_is_what_the_mean_of_all_leaves(spending):
    one = spending(ons(("..", 70, 110, 150, 90)), scale={"spending": 1})
    assert (list(one.means("Travel")), one.warnings) == ([30, 70, 110, 150], [])
    two = spending(ons(("..", "[x]", 110, 150, 90)), scale={"spending": 1})
    assert list(two.means("Travel")) == [50, 50, 110, 150]
    assert "suppressed" in two.warnings[0]


def test_a_range_split_over_three_rows(spending):
    header = [[None, "Less", "$15,000", "$30,000"], [None, "than", "to", "and"]]
    rows = [*header, ["Item", "$15,000", "$29,999", "more"], ["Food", 5, 6, 7]]
    table = spending(rows)
    assert list(table.classes.values())[1] == "$15,000 to $29,999"
    assert table.items() == ["Food"]


def test_a_second_year_of_spending_is_a_choice(spending):
    first, second = (
        [[year], ["Food", 5, x], ["Rent", 7, 20]] for year, x in (("2019", 8), ("2020", 9))
    )
    rows = [["Item", "Poor", "Rich"], *first, *second]
    table = spending(rows)
    assert list(table.means("Food")) == [5, 8]
    assert spending(rows, **advised(table.warnings[0], "rows")).warnings == []
    assert list(spending(rows, rows=[6, 7]).means("Food")) == [5, 9]


@pytest.mark.parametrize("whole", [1, 100, 1000, 10_000])
@pytest.mark.parametrize("items", [None, {"food": ["Food"], "rent": ["Rent"]}])
def test_budget_shares_are_not_money(tmp_path, save, whole, items):
    shares = {"Food": [0.3, 0.22, 0.151], "Rent": [0.4, 0.35, 0.3], "Other": [0.299, 0.43, 0.55]}
    rows = [
        ["Item", "Low", "Middle", "High"],
        *([n, *np.multiply(v, whole)] for n, v in shares.items()),
    ]
    refusal(calibrate_goods, tmp_path / save(xlsx(rows)), items, match="shares of each class's")


def test_names_are_told_from_units_and_must_come_first(spending):
    rows = [["Item", "Unit", "Poor", "Rich"], ["g1", "USD", 5, 8], ["g2", "USD", 7, 20]]
    assert spending(rows).items() == ["g1", "g2"]
    mirrored = [["Rich", "Middle", "Poor", "Item"], [8, 6, 5, "Food"], [20, 9, 7, "Rent"]]
    refusal(spending, mirrored, match="names follow their figures")


@pytest.mark.parametrize("code", [-99, 9_999_999])
def test_a_code_in_a_published_table_is_not_a_figure(counts, spending, code):
    rows = [["Income", "Number"], *block(["Total", 1000], [250, code, 260, 140, 50])]
    refusal(counts, rows, match="row 4, column 2.*code for a missing value")
    refusal(spending(ons((code, 70, 110, 150, 90))).means, "Travel", match="code for a missing")


def test_a_total_tells_running_totals_from_brackets_with_one_end(counts):
    labels, figures = ["Up to 10", "Up to 20", "Up to 30"], [100, 200, 350]
    rows = block(["Income", "Number"], figures, labels)
    assert "running totals" in counts(rows).warnings[0]
    for total, own in ((650, [100, 200, 350]), (400, [100, 100, 150, 50])):
        read = counts([*rows, ["Total", total]])
        assert (list(read.counts), read.warnings) == (own, ())
