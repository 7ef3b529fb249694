"""Data that looks like something else: a total, a missing value, a misspelling, a threshold."""

import pandas as pd
import pytest

from taxwright.core.errors import InputError
from taxwright.readers import Column

GOODS = [Column("name", "text"), Column("minimum"), Column("share")]


@pytest.mark.parametrize("name", ["Total", "All other", "All services", "NA", "None", "Average"])
@pytest.mark.parametrize("at", range(3))
def test_a_good_may_have_any_name(table, name, at):
    rows = ["food,100,0.2", "rent,200,0.3"]
    rows.insert(at, f"{name},150,0.5")
    goods = table("name,minimum,share\n" + "\n".join(rows), GOODS).frame
    assert list(goods.name) == [row.split(",")[0] for row in rows]


@pytest.mark.parametrize(
    "total", ["Total,300,1", "Total,,1", "Total,,", "Total,900,1", "All,300,1"]
)
def test_a_true_total_is_dropped(table, total):
    goods = table(f"name,minimum,share\nfood,100,0.4\nrent,200,0.6\n{total}\n", GOODS)
    assert goods.dropped == {"a total": 1}


def test_a_total_that_does_not_add_up_is_refused(table):
    with pytest.raises(InputError, match=r"row 4.*'Total' reads as a total"):
        table("id,income\na,100\nb,200\nTotal,50\n")


def test_a_missing_group_is_quoted(table):
    with pytest.raises(InputError, match=r"row 2.*'NA' means that"):
        table("income,group\n1,NA\n2,EU\n", [Column("income"), Column("group", "text")])


def test_a_source_on_every_row_is_no_footnote(table):
    read = table("from,income\nSource: CPS,1\nSource: CPS,2\nSource: SCF,3\n\nSource: both\n")
    assert list(read.frame.income) == [1, 2, 3]


@pytest.mark.parametrize("extra", ["height", "weight_kg", "weight2", "incomes_2019", "id2"])
def test_another_variable_is_no_misspelling(table, extra):
    read = table(f"income,{extra}\n1,2\n")
    assert list(read.frame) == ["income"]
    assert f"Columns not used: '{extra}'." in read.notes


def test_gaps_in_a_lone_column_are_accounted_for(table):
    read = table("income\n\n1\n\n2\n\nSource: a survey\n\n")
    assert list(read.frame.income) == [1, 2]
    assert "Dropped 2 rows: blank, so perhaps a missing value (rows 2, 4)." in read.notes
    saved = pd.DataFrame({"income": [1, None, 2, None]}).to_csv(index=False)
    with pytest.raises(InputError, match=r"rows 3, 5.*missing"):
        table(saved)


@pytest.mark.parametrize(
    "text",
    [
        "bracket,kink,rate\n0,0,0.1\n1,1000000,0.2\n",
        "bracket,knot,rate\n0,0,0.1\n1,1000000,0.2\n",
        "bracket,threshold,rate\n0,0,0.1\n1,1000000,0.2\n",
        "lb,ub,rate\n0,1000000,0.1\n1000000,,0.2\n",
        "from,to,rate\n0,999999,0.1\n1000000,,0.2\n",
        "from,to,rate\n0,999999.99,0.1\n1000000,,0.2\n",
        "threshold,rate,deduction\n0,0.1,-\n1000000,0.2,100000\n",
    ],
)
def test_the_threshold_is_found(reading, text):
    schedule = reading(text).schedule
    assert (list(schedule.thresholds), list(schedule.rates)) == ([0, 1e6], [0.1, 0.2])
    assert schedule.deduction == 0


def test_nines_are_infinity_only_at_the_top(brackets):
    assert brackets("threshold,rate\n500,0.1\n999999,0.2\n") == {0: 0.1, 500: 0.2}
    assert brackets("upper,rate\n500,0\n9999999,0.1\n,0.2\n") == {0: 0, 500: 0.1, 9999999: 0.2}


def test_widths_are_not_taken_for_bounds(brackets):
    with pytest.raises(InputError, match="each bracket's width"):
        brackets("Band width,Rate\n10000,10%\n30000,20%\n,30%\n")


def test_a_long_table_has_one_unit_for_its_rates(brackets):
    text = "year,over,rate\n1913,0,0\n1913,9,1\n1914,0,0.5\n1950,0,20\n1950,9,40\n1950,99,60\n"
    assert brackets(text, year=1913) == {0: 0, 9: 0.01}
    with pytest.raises(InputError, match="most rates in its column are percents"):
        brackets(text, year=1914)
    assert brackets(text, year=1914, rate_unit="percent") == {0: 0.005}


def test_commented_json_is_known_under_any_name(brackets):
    text = '// A flat tax, at last\n[{"threshold": 0, "rate": 0.2}]'
    assert brackets(text, name="reform.txt") == {0: 0.2}
