"""Headers, rows that are not data, and the keys that map, scale and filter."""

import pytest

from taxwright.core.errors import InputError
from taxwright.readers import Column

ROWS = "007,100,1\n008,-50,2\n009,300,3\n"
CLEAN = "id,income,weight\n" + ROWS
EXPECTED = {"id": ["007", "008", "009"], "income": [100, -50, 300], "weight": [1, 2, 3]}
GOODS = [Column("name", "text"), Column("minimum")]


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        " ID , Income ($) ,WEIGHTS\n" + ROWS,
        "Income\nSurvey of households, 2020\n\n" + CLEAN,
        "Year,2020,\n,,\n" + CLEAN + ",,\n,,\n",
        "# made by a script\n" + CLEAN.replace("008", "# checked, twice\n008"),
        CLEAN + "\nSource: Statistics Office, 2020\nAll amounts are in dollars\n",
        CLEAN + "* provisional,,\n",
        CLEAN + "Total,350,6\n",
        CLEAN + ",350,6\n",
        CLEAN + "Sum,350,6\nMean,116.67,2\n",
        "id,income,weight\nTotal,350,6\n" + ROWS,
        CLEAN.replace("008", "\n\n008"),
        CLEAN.replace("008", "id,income,weight\n008"),
        "id,income,weight\n,(dollars),persons\n" + ROWS,
        "id,income,weight\nIdentifier,Gross pay,Survey factor\n" + ROWS,
        "id,income,weight\n,-,-\n" + ROWS,
        f"```csv\n{CLEAN}```\n",
        "Household,,\nid,income,weight\n" + ROWS,
        "id,Money,weight\n,income,\n" + ROWS,
        CLEAN.replace("\n", ",\n"),
        "id,income,weight\n" + ROWS.replace("\n", ",\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace(",", "|"),
        '"id", "income", "weight"\n"007", "100", 1\n008, -50, 2\n009, 300, 3',
        'id,income,weight,note\n007,100,1,"two\nlines, ""quoted"""\n008,-50,2\n009,300,3\n',
        ",id,income,weight\n0,007,100,1\n1,008,-50,2\n2,009,300,3\n",
    ],
)
def test_layouts_give_the_clean_table(table, text):
    assert table(text).frame.to_dict("list") == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "nothing in it"),
        ("income\n", "no rows of data"),
        ("1,100\n2,200\n", "no header row"),
        ("id,pay\n1,2", "no column 'income' among 'id', 'pay'"),
        ("id,incmoe\n1,2", "'incmoe' is very like it"),
        ("income,Wieght\n1,2", "'Wieght' is very like it.*ignore"),
        ("Income,income\n1,2", "could be 'income' or 'Income'"),
        ("income,weight\nabc,def\n1,2", "row 2.*not a number"),
        ("income,income\n1,2", r"column 1.*column 2"),
        ("id,income,weight\na,1,234,1\nb,5,1\n", "row 2: it has 4 cells, but the header has 3"),
        ("id,income,weight\na,1,234,\nb,5,1\n", "row 2: it has 4 cells"),
        ("id,income,age\na,10,30\nb,40\nc,10,30\n", "row 3: it has only 2 of"),
        ('income,note\n1,"open\n2,b\n3,c\n', "row 2: a quotation mark"),
        ('income,note\n1,"open\n2,b\n3,"c\n4,d\n', "row 2: a quotation mark"),
        ("income\nabc\n2\n", "row 2.*'abc' is not a number"),
        ("income\n1\n2\nabc\n", "row 4.*'abc' is not a number"),
        ("id,income\na,1\nTotal,1\nb,2\nc,3\n", "row 3.*counted along with its parts"),
        ("Title\n\nid,income\na,1\nb,NA\nc,.\n", "rows 5, 6.*missing.*drop_missing"),
        ("income,weight\n1,1\n2,-1\n", "row 3, column 'weight': '-1' is negative"),
        ("income,weight\n1,0\n2,0\n", "every weight is zero"),
        ("<html><table></table></html>", "web page"),
    ],
)
def test_faults_are_named(table, text, message):
    with pytest.raises(InputError, match=message):
        table(text)


def test_a_last_row_without_its_numbers_is_not_a_footnote(table):
    with pytest.raises(InputError, match=r"row 3.*missing"):
        table("name,minimum\nrent,1\nFood away from home,\n", GOODS)


def test_a_name_that_only_sounds_like_a_total_is_kept(table):
    goods = table("name,minimum\nrent,1\nfood,2\nAll other goods,7\n", GOODS)
    assert list(goods.frame.minimum) == [1, 2, 7]
    assert len(table("id,income,weight\na,1,1\nb,2,1\nAll day,9,2\n").frame) == 3


def test_notes_account_for_every_row_and_column(table):
    read = table("id,income,height,asecwt\na,1,2,3\nb,,2,3\nTotal,1,4,6\n", drop_missing=True)
    assert read.dropped == {"a total": 1, "income is missing": 1}
    notes = " ".join(read.notes)
    assert "Columns not used: 'height', 'asecwt'" in notes
    assert "'asecwt' looks like a weight" in read.warnings[0]


def test_one_group_in_several_spellings(table):
    read = table(
        "group,x\nREDUCED,1\nreduced,1\nreduced.,1\nreduced,1\nzero,1", [Column("group", "text")]
    )
    assert list(read.frame.group) == ["reduced"] * 4 + ["zero"]


def test_ignore_lets_a_near_miss_pass(table):
    assert list(table("income,weigh\n1,2", ignore="weigh").frame) == ["income"]


def test_mapping_scaling_and_row_numbers(table):
    read = table(
        "Pay,income,S006\n1.5,0,200\n2.5,0,300\n",
        columns={"income": "pay", "weight": "s006"},
        scale={"income": 1000, "S006": 0.01},
    )
    assert read.frame.to_dict() == {"income": {2: 1500, 3: 2500}, "weight": {2: 2, 3: 3}}
    with pytest.raises(InputError, match="row 3, column 'Pay': too high"):
        read.refuse(read.frame.income > 2000, "income", "too high", "Lower it")


def test_a_header_in_several_rows_is_named_from_the_top_down(table):
    text = ",All,,Urban,\n,Number,Mean,Number,Mean\nUnder $5,10,3,4,2\n$5 and over,20,9,8,7\n"
    read = table(text, columns={"income": "Urban Mean", "weight": "Urban Number"})
    assert read.frame.to_dict("list") == {"income": [2, 7], "weight": [4, 8]}


def test_a_year_can_head_a_column(table):
    assert list(table("id,2019,2020\n1,5,6\n", columns={"income": 2020}).frame.income) == [6]


@pytest.mark.parametrize(
    ("where", "incomes"),
    [
        ({"state": "ny"}, [1, 3]),
        ({"State": ["NY", "CA"], "age": ">= 30"}, [2, 3]),
        ({"age": "> 20 and < 40"}, [2]),
        ({"age": 20}, [1]),
        ({"state": "!= TX"}, [1, 2, 3]),
        ({"works": True}, [1, 2]),
    ],
)
def test_filters(table, where, incomes):
    text = "income,state,age,works\n1,NY,20.0,TRUE\n2,CA,30,1\n3,NY ,40,0\nrefused,TX,,0\n"
    read = table(text, where=where)
    assert list(read.frame.income) == incomes
    assert sum(read.dropped.values()) == 4 - len(incomes)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"where": {"id": "x"}}, "no row has id x.*'007', '008'"),
        ({"where": {"incom": 1}}, "Did you mean 'income'"),
        ({"where": {"income": "> many"}}, "does not compare"),
        ({"scale": {"wieght": 2}}, "Did you mean 'weight'"),
        ({"columns": {"pay": "income"}}, 'comes first: income = "pay"'),
        ({"columns": {"weight": "wt"}}, "no column 'wt'"),
        ({"sheet": "Data"}, "not a workbook"),
        ({"header_row": 9}, "no row 9"),
    ],
)
def test_keys_that_miss_are_refused(table, keys, message):
    with pytest.raises(InputError, match=message):
        table(CLEAN, **keys)


def test_other_columns_are_all_accounted_for(table):
    assert list(table(",food,rent\n0,.1,.2\n", [], others="rate").frame) == ["food", "rent"]
    for text, message in [("a,a\n1,2", "more than one"), ("a,,b\n1,2,3", "has no header")]:
        with pytest.raises(InputError, match=message):
            table(text, [], others="number")
