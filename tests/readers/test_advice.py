"""A refusal's own words, pasted into the scenario, give the right result."""

import pytest
from readers.advice import advised, refusal
from readers.test_formats import workbook
from readers.test_members import PERSONS
from readers.test_schedule_meaning import LAW, scale

SHEETS = workbook(a=[["income"], [1500], [2500]], b=[["income"], [9]])


@pytest.mark.parametrize(
    ("content", "key"),
    [
        ("id\tincome\na\t1.500\nb\t2.500\n", "decimal"),
        ("id,incmoe\na,1.5\nb,2.5\n", "columns"),
        ("income,Income\n1.5,9\n2.5,9\n", "columns"),
        ("income,Wieght\n1.5,80\n2.5,70\n", "ignore"),
        ("id income\na 1.5\nb 2.5\n", "delimiter"),
        ("id,income\na,1.5\nb,\nc,2.5\n", "drop_missing"),
        ("id,income\na,1.5\nTotal,1.5\nb,2.5\nTotal,2.5\n", "where"),
        (SHEETS, "sheet"),
    ],
    ids=lambda value: value if len(value) < 13 else "",
)
def test_tables(table, content, key):
    incomes = table(content, **advised(refusal(table, content), key)).frame.income
    assert list(incomes) == ([1500, 2500] if key == "sheet" else [1.5, 2.5])


@pytest.mark.parametrize(
    ("content", "key"),
    [
        ("threshold,rate (%)\n0,0.1\n900,0.2\n", "rate_unit"),
        ("state,threshold,rate\nA,0,10\nA,900,20\nB,50,30\n", "where"),
        ("band size,rate\n0,10\n900,20\n", "columns"),
        ("threshold,rate,grnat\n0,10,1\n900,20,2\n", "ignore"),
    ],
)
def test_bracket_tables(brackets, content, key):
    assert brackets(content, **advised(refusal(brackets, content), key)) == {0: 0.1, 900: 0.2}


def test_rates_in_percent_and_thresholds_in_ceilings(reading):
    text = scale(0, 9000, metadata="{rate_unit: percent}")
    read = reading(text, "a.yaml", **advised(refusal(reading, text, "a.yaml"), "scale"))
    assert read.schedule.rates == pytest.approx([0.001, 0.002])
    (warning,) = reading(scale(0, 1), "a.yaml").warnings
    read = reading(scale(0, 1), "a.yaml", **advised(warning, "scale"))
    assert (read.schedule.thresholds, read.warnings) == ((0, 40_000), ())


@pytest.mark.slow
def test_a_reform_is_laid_over_the_law_that_it_names(reading, save):
    save('{"II_rt1": {"2020": 0.05}}', "earlier.json")
    text = '// Reform_Baseline: earlier.json\n{"II_rt2": {"2020": 0.15}}'
    keys = {"year": 2020, "status": "single"}
    assert "'earlier.json'" in reading(text, "a.json", **keys).warnings[0]
    read = reading(text, "a.json", baseline=[LAW, "earlier.json"], **keys)
    assert (read.schedule.rates[:2], read.warnings) == ((0.05, 0.15), ())


def test_households_of_several_years_are_told_apart(table):
    lines = PERSONS.splitlines()
    text = "\n".join([f"{lines[0]},year", *(f"{x},{y}" for y in (1, 2) for x in lines[1:])])
    keys = {"columns": {"income": "pay"}}
    gather = {"by": "serial", "head": {"relate": "head"}}
    refusal(table, text, gather=gather, match="the year to `gather.by`", **keys)
    read = table(text, gather=gather | {"by": ["serial", "year"]}, **keys)
    assert list(read.frame.income) == [74_000, 30_000, 0] * 2
