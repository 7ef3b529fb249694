"""Surveys of work as they come, read by the reform model."""

import io

import pandas as pd
import pytest
from readers.advice import advised, refusal
from readers.test_members import PERSONS, ROLES

from taxwright.studies import prepare

FLAT = {"thresholds": [0], "rates": [0.2]}
WORKERS = pd.DataFrame(
    {
        "earnings": [41_600, 70_200, 26_250, 104_000],
        "hours": [40, 45, 35, 50],
        "weeks": [52, 52, 50, 52],
        "wage": [20, 30, 15, 40],
        "other_income": 0,
    }
)


def read(frame, old=FLAT, **keys):
    """The households as the model has them, and the warnings about their file."""
    households = {"file": frame, **keys}
    supply = {"compensated_elasticity": 0.25}
    scenario = {"model": "reform", "households": households, "old": old, "new": old}
    prepared = prepare(scenario | {"supply": supply})
    warnings = [text for text in prepared.inputs.warnings if text.startswith("In households")]
    return prepared.problem.population.households, warnings


def from_csv(text):
    return pd.read_csv(io.StringIO(text))


def test_weekly_hours_beside_annual_earnings():
    message = refusal(read, WORKERS, match="typically 52 times")
    for fix in (advised(message, "scale", "ignore"), {"scale": {"hours": "weeks"}}):
        households, warnings = read(WORKERS, **fix)
        assert (households.earnings.mean(), warnings) == (60_512.5, [])
        assert households.hours[0] == 2080


@pytest.mark.parametrize(
    "other",
    [
        {"earnings": WORKERS.earnings / 12},
        {"earnings": WORKERS.earnings / 52},
        {"earnings": WORKERS.earnings / 1000},
        {"wage": WORKERS.earnings},
        {"wage": WORKERS.earnings / 12},
        {"wage": WORKERS.earnings / 52},
        {"wage": WORKERS.wage * 8},
        {"wage": WORKERS.earnings, "hours": WORKERS.hours},
        {"earnings": WORKERS.earnings / 12, "hours": WORKERS.hours},
        {"hours": WORKERS.hours * 52 / 12},
    ],
)
def test_each_contradiction_has_a_fix_that_works(other):
    frame = WORKERS.assign(hours=WORKERS.hours * 52).assign(**other)
    message = refusal(read, frame, match="different units")
    keys = ["ignore", "scale"] if "Give scale" in message else ["ignore"]
    households, warnings = read(frame, **advised(message, *keys))
    assert (households.earnings.mean(), warnings) == (pytest.approx(60_512.5), [])
    assert households.hours[0] == pytest.approx(2080)


def test_rows_that_disagree_are_a_warning():
    keys = {"scale": {"hours": 52}, "columns": {"wage": "wage"}}
    households, (warning,) = read(WORKERS, **keys)
    assert households.earnings.mean() == 60_775
    assert "1 row, the first being row 3" in warning
    households, warnings = read(WORKERS, **keys, **advised(warning, "ignore"))
    assert (households.earnings.mean(), warnings) == (60_512.5, [])


@pytest.mark.parametrize("per_year", [52, 12])
def test_hours_that_are_not_per_year(per_year):
    frame = pd.DataFrame({"wage": [20, 30], "hours": [2080 / per_year, 1560 / per_year]})
    (warning,) = read(frame)[1]
    households, warnings = read(frame, **advised(warning, "scale"))
    assert (list(households.earnings), warnings) == (pytest.approx([41_600, 46_800]), [])


def test_a_years_pay_under_the_name_of_a_wage():
    frame = pd.DataFrame({"wage": [41_600, 70_200], "hours": [2080, 2340]})
    (warning,) = read(frame)[1]
    households, warnings = read(frame, **advised(warning, "columns"))
    assert (list(households.wage), warnings) == ([20, 30], [])
    yen = pd.DataFrame({"wage": [1500, 2400], "hours": 1800, "other_income": [0, 900_000]})
    assert read(yen)[1] == []


@pytest.mark.parametrize("keys", [{}, {"drop_missing": True}])
def test_those_who_earn_nothing_need_no_hours(keys):
    frame = from_csv("earnings,hours\n40000,2000\n0,\n20000,1000\n,0\n")
    households = read(frame, **keys)[0]
    assert (list(households.hours), households.earnings.mean()) == ([2000, 0, 1000, 0], 15_000)


def test_negative_codes_in_hours():
    frame = from_csv("wage,hours\n20,2000\n15,-9\n")
    fix = advised(refusal(read, frame, match="-9 looks like a code"), "missing", "drop_missing")
    assert list(read(frame, **fix)[0].earnings) == [40_000]


def test_couples_keep_every_members_earnings():
    keys = {"columns": {"earnings": "pay", "other_income": "rent"}}
    households = read(from_csv(PERSONS), gather=ROLES | {"shared": "rent"}, **keys)[0]
    assert list(households.earnings) == [50_000, 30_000, 0]
    assert list(households.partner_earnings) == [20_000, 0, 0]
    assert list(households.has_partner) == [True, False, True]
    assert list(households.other_income) == [4900, 0, 500]
    assert (list(households.size), list(households.weight)) == ([3, 1, 2], [3, 1, 2])


def test_a_members_missing_earnings_are_not_zero():
    frame, keys = from_csv(PERSONS.replace("spouse,20000", "spouse,")), {"gather": ROLES}
    keys["columns"] = {"earnings": "pay"}
    message = refusal(read, frame, match="row 1: this member's earnings are missing", **keys)
    assert list(read(frame, **keys, **advised(message, "fill"))[0].has_partner) == [1, 0, 1]
    assert list(read(frame, **keys, **advised(message, "drop_missing"))[0].earnings) == [30_000, 0]


def test_repeated_ids_are_gathered_on_advice():
    frame = from_csv("id,wage,hours\na,20,2000\na,10,1000\nb,30,1500\nb,,0\n")
    (warning,) = read(frame)[1]
    grant = FLAT | {"grant": 100, "grant_per": "size"}
    households, warnings = read(frame, grant, **advised(warning, "gather"))
    assert (list(households.earnings), list(households.hours)) == ([50_000, 45_000], [3000, 1500])
    assert (list(households.counts["size"]), warnings) == ([2, 2], [])


def test_status_codes_choose_the_bundled_schedules():
    frame = from_csv("earnings,group\n30000,1\n90000,2\n50000,5\n")
    assert read(frame, "us-2018")[0].groups == ("1", "2", "5")


def test_advice_followed_twice_keeps_what_it_gave_first():
    weekly = WORKERS.assign(earnings=WORKERS.wage * WORKERS.hours)
    (warning,) = read(weekly)[1]
    message = refusal(read, weekly, **advised(warning, "scale"))
    households, warnings = read(weekly, **advised(message, "scale", "ignore"))
    assert (households.earnings[0], households.hours[0], warnings) == (41_600, 2080, [])


@pytest.mark.parametrize(
    ("text", "calculator"),
    [
        (
            "recid,mars,Age Head,E00200,E00200P,E00300\n1,1,40,30000,30000,500",
            {"package": "taxcalc"},
        ),
        (
            "HOUSEHOLD ID,Age,Salary,Capital Returns\n1,40,30000,500",
            {
                "package": "openfisca_country_template",
                "earnings": "salary",
                "net_income": "disposable_income",
                "other_income": "capital_returns",
            },
        ),
    ],
    ids=["taxcalc", "openfisca"],
)
def test_a_calculators_variables_are_known_in_any_case_and_spacing(text, calculator):
    scenario = {"model": "reform", "households": from_csv(text), "old": {}, "new": {}}
    scenario |= {"calculator": calculator | {"year": 2018}, "supply": {"compensated_elasticity": 0}}
    prepared = prepare(scenario)
    households = prepared.problem.records.population.households
    assert (households.earnings.item(), households.other_income.round().item()) == (30_000, 500)
    assert prepared.inputs.warnings == []
