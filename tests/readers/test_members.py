"""Rows of persons gathered into households and couples."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.advice import advised, refusal

from taxwright.readers import WEIGHT, Column, read_table
from taxwright.studies import prepare

PERSONS = """serial,relate,pay,rent,weight
7,spouse,20000,900,
7,head,50000,900,3
9,head,30000,0,1
7,child,4000,900,
8,head,0,500,2
8,spouse,0,500,
"""
ROLES = {"by": "serial", "head": {"relate": "head"}, "partner": {"relate": "spouse"}}
COUPLES = [
    Column("pay", gather="own"),
    Column("second", blank_ok=True, partner_of="pay"),
    Column("size", required=False, gather="size"),
    WEIGHT,
]


def test_couples(table):
    frame = table(PERSONS, COUPLES, gather=ROLES).frame.fillna(-1)
    assert frame.to_dict("index") == {
        3: {"pay": 50_000, "second": 20_000, "size": 3, "weight": 3},
        4: {"pay": 30_000, "second": -1, "size": 1, "weight": 1},
        6: {"pay": 0, "second": 0, "size": 2, "weight": 2},
    }


def test_an_amount_on_every_members_row_is_counted_once(table):
    keys = {"columns": {"income": ["pay", "rent"]}, "gather": ROLES}
    (warning,) = table(PERSONS, **keys).warnings
    keys["gather"] = ROLES | advised(warning, "gather.shared")["gather"]
    read = table(PERSONS, **keys)
    assert (list(read.frame.income), read.warnings) == ([74_900, 30_000, 500], ())


def test_a_household_is_dropped_whole(table):
    text, keys = PERSONS.replace("child,4000", "child,"), {"columns": {"income": "pay"}}
    refusal(table, text, gather=ROLES, match="row 5.*missing", **keys)
    assert list(table(text, gather=ROLES, drop_missing=True, **keys).frame.income) == [30_000, 0]
    assert len(table(text, COUPLES, gather=ROLES).frame) == 3  # A child's pay is not read.


def test_roles_must_be_clear(table):
    two_heads = PERSONS.replace("7,child", "7,head")
    refusal(table, two_heads, COUPLES, gather=ROLES, match="rows 3, 5: .* more than one head")
    no_id = PERSONS.replace("7,child", ",child")
    refusal(table, no_id, COUPLES, gather=ROLES, match="row 5.*id is missing")
    read = table(PERSONS.replace("8,head", "8,lodger"), COUPLES, gather=ROLES)
    assert list(read.frame.pay) == [50_000, 30_000]
    assert "1 household in which no row is the head" in read.warnings[0]


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 2), st.integers(0, 80)), min_size=1))
def test_sums_equal_those_of_pandas(rows):
    persons = pd.DataFrame(rows, columns=["serial", "year", "income"])
    source = {"file": persons, "gather": ["serial", "year"], "missing": []}
    gathered = read_table(source, [Column("income")], folder=".").frame.income
    assert list(gathered) == list(persons.groupby(["serial", "year"], sort=False).income.sum())


def test_status_codes_are_named(table):
    text, columns = "FILESTAT\n1\n5\n6\n", [Column("group", "text")]
    keys = {"columns": {"group": "FILESTAT"}}
    (warning,) = table(text, columns, **keys).warnings
    read = table(text, columns, **keys, **advised(warning, "labels"))
    assert list(read.frame.group) == ["joint", "single", "6"]
    assert "no name for '6'" in read.warnings[0]


@pytest.mark.parametrize("flagged", [0, 7])
def test_the_income_model_takes_couples_from_persons(flagged):
    pay = np.random.default_rng(0).lognormal(10.5, 0.5, (600, 2))
    persons = pd.DataFrame({"id": np.arange(1200) // 2, "sex": [2, 1] * 600, "pay": pay.ravel()})
    persons["top"] = (persons.sex == 1) & (persons.id < flagged)
    gather = {"by": "id", "head": {"sex": 2}, "partner": {"sex": 1}}
    skills = {"data": {"file": persons, "gather": gather}, "columns": ["pay", "his"]}
    scenario = {
        "model": "income",
        "elasticities": [0.3, 0.3],
        "skills": skills | {"top_coded": "top"},
    }
    inputs = prepare(scenario).inputs
    assert inputs.tables["skills.data"].frame[["pay", "his"]].to_numpy() == pytest.approx(pay)
    assert f"{600 - flagged} of 600 households" in " ".join(inputs.record["skills.data"]["notes"])
