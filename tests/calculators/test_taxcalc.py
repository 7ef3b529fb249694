"""The adapter against Tax-Calculator used in the ordinary way."""

import numpy as np
import pytest
import taxcalc
from calculators.tax_units import (
    FULL_TAKE_UP,
    TAXCALC,
    YEAR,
    calculated,
    policy,
    records,
    with_wages,
)
from under_taxcalc import in_one_process

from taxwright.calculators import Change, TaxCalculator, trace_budgets
from taxwright.core.errors import InputError

pytestmark = in_one_process


def calculator(table=None, year=YEAR):
    return TaxCalculator(TAXCALC, year, year, records() if table is None else table)


def changes(**values):
    return (Change("new", values),)


def test_static_results_are_taxcalcs_own_in_any_order_of_the_rows():
    own = calculated(records(), policy())
    order = np.random.default_rng(0).permutation(len(records()))
    static = calculator(records().iloc[order]).law("old", ()).static
    assert np.array_equal(static.tax, (own.array("iitax") + own.array("payrolltax"))[order])
    assert static.net_income == pytest.approx(own.array("aftertax_income")[order], abs=1e-8)


def test_an_employers_tax_and_a_basic_income_pass_between_household_and_government():
    reform = {"FICA_ss_trt_employer": 0.08, "UBI_21": 1000, "BEN_snap_repeal": True}
    old, new = (calculator().law("", each, ()).static for each in ((), changes(**reform)))
    own = calculated(records(), policy(**reform))
    expected = own.array("combined") - 1000 * records()["n21"] + records()["snap_ben"]
    assert new.tax == pytest.approx(expected.to_numpy(), abs=1e-8)
    assert new.net_income - old.net_income == pytest.approx(old.tax - new.tax, abs=1e-8)


def test_a_credit_left_unclaimed_is_never_claimed_and_any_other_always_is():
    table, law = records(), calculator().law("old", ())
    own, full = calculated(table, policy()), calculated(table, policy(**FULL_TAKE_UP))
    no_earned, no_child = ((own.array(c) == 0) & (full.array(c) > 0) for c in ("c59660", "c11070"))
    few_children = table["n24"].to_numpy() < 3  # with more, one credit's amount moves the other's
    assert len({*zip(no_earned[few_children], no_child[few_children], strict=True)}) == 4

    rows = np.arange(len(table))
    assert np.array_equal(law.at(rows, law.observed).tax, law.static.tax)
    wages = np.full(len(table), 9000.0)
    full = calculated(with_wages(table, wages), policy(**FULL_TAKE_UP))
    forgone = no_earned * full.array("c59660") + no_child * full.array("c11070")
    tax = law.at(rows, law.observed.with_own(False, wages)).tax
    assert tax[few_children] == pytest.approx((full.array("combined") + forgone)[few_children])


@pytest.mark.parametrize("partner", [False, True])
def test_budgets_agree_with_taxcalc_in_at_most_sixty_evaluations(partner):
    column = "e00200s" if partner else "e00200p"
    rows = np.flatnonzero(records()[column] > 0)[:300]
    observed = records()[column].to_numpy(float)[rows]
    law = calculator().law("old", changes(**FULL_TAKE_UP))
    traced = trace_budgets(law, rows, observed * (not partner), observed * partner)[partner]
    assert traced.trace.evaluations.mean() <= 60
    grid = observed[:, None] * np.random.default_rng(0).uniform(0, 2, (len(rows), 50))
    copies = with_wages(records().iloc[np.repeat(rows, 50)], grid.ravel(), column)
    own = calculated(copies, policy(**FULL_TAKE_UP))
    gaps = np.abs(traced.budgets.net_income(grid).ravel() - own.array("aftertax_income"))
    assert np.quantile(gaps, 0.995) < 0.01


def test_the_users_records_grow_over_a_window_and_a_change_is_indexed():
    later = calculator(year=2026).in_year(2028)
    growth = np.prod([taxcalc.GrowFactors().factor_value("AWAGE", year) for year in (2027, 2028)])
    assert later.households["earnings"].to_numpy() == pytest.approx(records()["e00200p"] * growth)
    prices = np.prod(1 + np.array(policy().inflation_rates()[2026 - 2013 : 2028 - 2013]))
    indexed = later.parameter(changes(**{"STD[1]": 40_000}), "STD[1]", "balance")
    assert indexed == pytest.approx(40_000 * prices, abs=0.02)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"II_rate7": 0.4}, "no parameter 'II_rate7'. Did you mean 'II_rt7'"),
        ({"II_rt7": 39.6}, "II_rt7.*39.6 > max 1"),
        ({"STD": 20_000}, "STD is an array parameter with 5 elements"),
        ({"STD[5]": 20_000}, "Count from 0 to 4"),
        ({"II_rt7": {"soon": 0.4}}, "no year"),
        ({"II_rt7": {"2026": np.nan}}, "a value of II_rt7 is missing"),
        ({"II_rt7": {"2026": None}}, "a value of II_rt7 is missing"),
        ({"STD[1]": np.nan}, "is missing"),
        ({"STD": [1e4, np.nan, 1e4, 1e4, 1e4]}, "a value of STD is missing"),
        ({"II_prt": 0.4}, "was renamed II_em_prt"),
    ],
)
def test_bad_changes_are_named(values, message):
    with pytest.raises(InputError, match=f"^new: .*{message}"):
        calculator(records().head(3)).law("new", changes(**values))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.drop(columns="MARS"), "no column 'MARS'"),
        (lambda t: t.drop(columns="e00200p"), "split wages"),
        (lambda t: t.assign(RECID=[1, 2, 1]), "RECID at index 0, 2: an id repeats"),
        (lambda t: t.assign(MARS=[1, 2, 7]), "MARS at index 2"),
        (lambda t: t.assign(MARS=1), "e00200s at index 1"),
        (lambda t: t.assign(e00200=5), "not e00200p plus e00200s"),
        (lambda t: t.assign(e00300=[0, np.nan, 0]), "e00300 at index 1: a value is missing"),
        (lambda t: t.assign(e00300=["0", "about 9", "0"]), "e00300 at index 1: it is not a number"),
        (lambda t: t.assign(e00650=1e6), "e00600 >= e00650"),
    ],
)
def test_bad_records_are_named(change, message):
    with pytest.raises(InputError, match=message):
        calculator(change(records().head(3)))


def test_a_misspelt_column_is_a_warning():
    (warning,) = calculator(records().head(3).rename(columns={"e00300": "e0300"})).warnings
    assert "no column named e0300" in warning


@pytest.mark.parametrize("year", [2013, 2099])
def test_a_year_outside_the_law_is_refused(year):
    with pytest.raises(InputError, match=rf"calculator\.year: {year} is outside.*from 2014 to"):
        TaxCalculator(TAXCALC, year, year)
