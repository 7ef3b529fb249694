"""Tables of persons under the real OpenFisca country template, and in richer entities."""

import numpy as np
import pandas as pd
import pytest
from openfisca_core.entities import build_entity
from openfisca_core.simulations import SimulationBuilder
from openfisca_country_template import CountryTaxBenefitSystem

from taxwright.calculators import Change, CountryCalculator, Package, Variables, trace_budgets
from taxwright.calculators.adapters.persons import households_of, memberships
from taxwright.core.errors import InputError

TEMPLATE = Package.find("openfisca-country-template")
NAMES = Variables("salary", "disposable_income")
PERSONS = pd.DataFrame(
    [
        ("b", "child", 4, 0, np.nan, ""),
        ("a", "adult", 40, 90_000, 80, "owner"),
        ("b", "adult", 30, 5000, 50, "tenant"),
        ("a", "adult", 41, 20_000, 80, "owner"),
        ("c", "adult", 70, 0, 30, "free_lodger"),
    ],
    columns=[
        *("household_id", "household_role", "age", "salary"),
        *("accommodation_size", "housing_occupancy_status"),
    ],
)


def calculator(persons=PERSONS, names=NAMES, year=2018):
    return CountryCalculator(TEMPLATE, year, persons, names)


def own_net_income(members, system):
    """One household through OpenFisca's own situation, with none of the adapter's code."""

    def monthly(value):
        return {f"2018-{month:02}": value for month in range(1, 13)}

    head = members[members.household_role == "adult"].iloc[0]
    household = {
        "adults": [str(row) for row in members.index[members.household_role == "adult"]],
        "children": [str(row) for row in members.index[members.household_role == "child"]],
        "accommodation_size": monthly(head.accommodation_size),
        "housing_occupancy_status": monthly(head.housing_occupancy_status),
    }
    persons = {
        str(row): {"salary": {"2018": person.salary}, "age": monthly(person.age)}
        for row, person in members.iterrows()
    }
    situation = {"persons": persons, "households": {"one": household}}
    simulation = SimulationBuilder().build_from_entities(system, situation)
    return simulation.calculate_add("disposable_income", "2018")[0]


def test_static_results_are_openfiscas_own_under_a_reform():
    system = CountryTaxBenefitSystem()
    system.parameters.taxes.income_tax_rate.update(period="year:2018:1", value=0.2)
    scale = system.parameters.taxes.social_security_contribution
    scale.brackets[1].rate.update(period="year:2018:1", value=0.3)
    values = {"taxes": {"income_tax_rate": 0.2}, "taxes.social_security_contribution[1].rate": 0.3}
    country = calculator()
    law = country.law("new", (Change("new", values),))
    households = country.households
    assert households["id"].tolist() == ["b", "a", "c"]
    assert households["size"].tolist() == [2, 2, 1]
    np.testing.assert_equal(households["partner_earnings"].to_numpy(), [np.nan, 20_000, np.nan])
    expected = [own_net_income(PERSONS[PERSONS.household_id == h], system) for h in "bac"]
    assert law.static.net_income == pytest.approx(expected, abs=0.05)
    assert law.static.tax + law.static.net_income == pytest.approx([5000, 110_000, 0])


def test_the_parenting_allowance_is_a_cliff_in_a_lone_parents_budget():
    law = calculator().law("old", ())
    below, above = trace_budgets(law, np.array([0]), np.array([5000.0]))[0].budgets.of(0)
    assert below["end"] == pytest.approx(12 * 500, abs=0.1)
    assert above["intercept"] - below["intercept"] == pytest.approx(12 * 600, abs=0.1)
    assert [below["rate"], above["rate"]] == pytest.approx([0.17, 0.17], abs=1e-5)


def test_a_dated_change_holds_in_its_own_years():
    changes = (Change("new", {"taxes.income_tax_rate": {"2019-01-01.2019-12-31": 0.25}}),)
    country = calculator()
    years = [country.in_year(year) for year in (2018, 2019, 2020)]
    rates = [each.parameter(changes, "taxes.income_tax_rate", "balance") for each in years]
    assert rates == [0.15, 0.25, 0.15]
    taxes = [each.law("new", changes).static.tax[1] for each in years]
    assert np.diff(taxes) == pytest.approx([11_000, -11_000], abs=0.1)


def test_a_change_in_labor_cost_falls_on_the_worker():
    # The template has no employer, so a variable that the law moves stands for the cost.
    country = calculator(names=NAMES._replace(labor_cost="basic_income"))
    old = country.law("old", ()).static
    new = country.law("new", (Change("new", {"benefits.basic_income": 700}),), ()).static
    assert new.net_income - old.net_income == pytest.approx(old.tax - new.tax, abs=0.02)


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"salry": 1}, "no variable 'salry'. Did you mean 'salary'"),
        ({"household_id": ["b", "a", None, "a", "c"]}, "household_id at index 2: an id is missing"),
        ({"household_role": "adlt"}, "'adlt' is not a role in a household. Did you mean 'adult'"),
        ({"accommodation_size": [1, 2, 3, 2, 4]}, "index 0, 2: members of one household have"),
        ({"housing_occupancy_status": "tenent"}, "Did you mean 'tenant'"),
        ({"salary": [0, 1, "lots", 2, 3]}, "salary at index 2: it is not a number"),
        ({"salary": [0, 1, -5, 2, 3]}, "salary at index 2: it is negative"),
        ({"age": [4, 40, np.nan, 41, 70]}, "age at index 2: a value is missing"),
        ({"birth": "3 May"}, "it is not a date"),
    ],
)
def test_bad_records_are_named(changed, message):
    with pytest.raises(InputError, match=message):
        calculator(PERSONS.assign(**changed))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"taxes.income_tax_rat": 0.2}, "Did you mean 'taxes.income_tax_rate'"),
        ({"income_tax_rate": 0.2}, "Did you mean 'taxes.income_tax_rate'"),
        ({"taxes.social_security_contribution[7].rate": 0.2}, "no parameter"),
        ({"taxes.housing_tax": 1}, "Name one, such as 'taxes.housing_tax"),
        ({"taxes.income_tax_rate": "high"}, "Give a number"),
        ({"taxes.income_tax_rate": {"2018-13-01": 0.2}}, "not a date"),
        ({"taxes.income_tax_rate": {"2019.2018": 0.2}}, "ends before it begins"),
    ],
)
def test_bad_changes_are_named(values, message):
    with pytest.raises(InputError, match=f"^new: .*{message}"):
        calculator().law("new", (Change("new", values),))


def test_a_year_outside_the_law_is_refused_or_warned_of():
    with pytest.raises(InputError, match=r"calculator\.year: 1950 is outside the law"):
        calculator(year=1950).law("old", ())
    assert "has no law later than" in calculator(year=2060).warnings[0]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("os", "is not a calculator"),
        ("openfisca_core", "is not a calculator"),
        ("taxcalk", "Did you mean 'taxcalc'"),
        ("openfisca_atlantis", "pip install openfisca-atlantis"),
    ],
)
def test_only_an_installed_calculator_can_be_named(name, message):
    with pytest.raises(InputError, match=message):
        Package.find(name)


def entity(key, *roles):
    return build_entity(key, f"{key}s", key, roles=list(roles))


FAMILY = entity("family", {"key": "parent", "subroles": ["first", "second"]}, {"key": "child"})
HOME = entity("home", {"key": "head", "max": 1}, {"key": "spouse", "max": 1}, {"key": "child"})


def grouped(**columns):
    table = pd.DataFrame(columns)
    household, _ = households_of(table, [FAMILY, HOME])
    found, _ = memberships(table, [FAMILY, HOME], household)
    return household.tolist(), {k: (m.group.tolist(), m.role.tolist()) for k, m in found.items()}


def test_entities_follow_the_household_and_the_roles_that_are_given():
    household, found = grouped(
        home_id=[7, 7, 7, 7, 8],
        family_id=[1, 1, 1, 2, 3],
        home_role=["child", "spouse", "head", "child", "head"],
    )
    assert household == [0, 0, 0, 0, 1]
    assert found == {
        "family": ([0, 0, 0, 1, 0], [2, 1, 0, 0, 0]),
        "home": ([0, 0, 0, 0, 0], [2, 1, 0, 2, 0]),
    }
    assert grouped(household_id=[1, 1], age=[9, 35])[1]["home"][1] == [2, 0]
    _, found = grouped(household_id=[1, 1, 1], family_role=["parent", "child", "first"])
    assert found["family"][1] == [1, 2, 0]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"family_id": [1, 2, 2], "household_id": [1, 1, 2]}, "members in different households"),
        ({"household_id": [1, 1, 1], "family_role": "parent"}, "too many members of one family"),
        ({"household_id": [1, 1, 1], "age": 30}, "more adults than one family can hold"),
        ({"household_id": [1, 1]}, "nothing says who is an adult"),
    ],
)
def test_broken_entities_are_refused(columns, message):
    with pytest.raises(InputError, match=message):
        grouped(**columns)
