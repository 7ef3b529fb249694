"""The closed forms against brute force, and the identities that they must obey."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reform.brute import Person, random_person, random_schedule, sample

from taxwright.core.benefits import Notch
from taxwright.reform import (
    Households,
    Schedule,
    Supply,
    TruncatedNormal,
    check_solution,
    evaluate,
    fit_baseline,
    lay_out,
)

seeds = st.integers(0, 2**32).map(np.random.default_rng)
OLD = Schedule([0, 10_000, 30_000], [0.1, 0.4, 0.25])
NEW = Schedule([0, 20_000], [0.2, 0.3], grant=500)
EVERY_TERM = Supply(
    wage_coefficient=40,
    income_coefficient=TruncatedNormal(0.01, 0.02),
    taste_sd=300,
    hours_error_sd=200,
    income_error_sd=2000,
    residuals=[-200, 50, 150],
    wage_coefficient_se=10,
    income_coefficient_se=0.002,
    fixed_cost=800,
)


@pytest.mark.parametrize("seed", range(80))
def test_choice_matches_a_grid_and_ev_and_cv_match_bisection(seed):
    random = np.random.default_rng(seed)
    person, old, new = random_person(random), random_schedule(random), random_schedule(random)
    result = person.evaluate(old, new)
    mean, (before, hours_old), (after, hours_new) = result.mean, person.best(old), person.best(new)
    assert (mean["hours_old"], mean["hours_new"]) == pytest.approx((hours_old, hours_new), abs=0.02)
    assert mean["ev"] == pytest.approx(person.lump_sum_to_reach(old, after), abs=0.05)
    assert mean["cv"] == pytest.approx(-person.lump_sum_to_reach(new, before), abs=0.05)
    income = person.other + person.wage * hours_old
    assert mean["revenue_old"] == pytest.approx(old.tax(income), abs=0.5)
    assert mean["revenue_mechanical"] == pytest.approx(new.tax(income) - old.tax(income), abs=0.5)


@pytest.mark.parametrize("beta", [1e-300, -1e-15, 1e-12, -1e-10])
def test_results_are_continuous_through_no_income_effect(beta):
    person = Person(wage=20, other=5000, alpha=50, beta=0, s=900, cost=700)
    exact, near = person.evaluate(OLD, NEW).mean, replace(person, beta=beta).evaluate(OLD, NEW).mean
    assert near == pytest.approx(exact, rel=1e4 * abs(beta) * 1e3 + 1e-12, abs=1e-9)


def test_abolishing_a_flat_tax_with_no_income_effect_gains_the_triangle():
    mean = Person(20, 0, 50, 0, 900).evaluate(Schedule([0], [0.3]), Schedule([0], [0])).mean
    triangle = 0.5 * 50 * (20 * 0.3) ** 2
    assert (mean["net_gain_ev"], mean["net_gain_cv"]) == pytest.approx((triangle, triangle))


@given(seeds)
def test_no_reform_gives_exactly_zero(random):
    schedule = random_schedule(random)
    result = evaluate(sample(20), schedule, replace(schedule), EVERY_TERM, draws=16)
    for name in ("ev", "cv", "net_gain_ev", "hours_change", "revenue_mechanical"):
        assert not result.households[name].any()
        assert result.standard_error[name] == 0
    assert result.shares["losers"] == result.shares["draws_with_net_loss"] == 0


@given(seeds, st.floats(-5000, 5000))
def test_a_lump_sum_tax_costs_its_amount(random, amount):
    person, old = random_person(random), random_schedule(random)
    mean = person.evaluate(old, replace(old, grant=old.grant - amount), taste_sd=500).mean
    assert (mean["ev"], mean["cv"]) == pytest.approx((-amount, -amount), abs=1e-5)


@given(seeds)
def test_the_ev_of_a_reform_is_minus_the_cv_of_its_reverse(random):
    person, old, new = random_person(random), random_schedule(random), random_schedule(random)
    there, back = (person.evaluate(*pair, taste_sd=400).mean for pair in ((old, new), (new, old)))
    assert there["ev"] == pytest.approx(-back["cv"], rel=1e-12)


@given(seeds)
def test_the_solution_passes_its_own_checks(random):
    old, new = random_schedule(random), random_schedule(random)
    backward = replace(
        EVERY_TERM, wage_coefficient=-2, income_coefficient=TruncatedNormal(-0.02, 0.02)
    )
    for supply in (EVERY_TERM, backward):
        baseline = fit_baseline(sample(30), old, supply, draws=8, seed=1)
        assert max(check_solution(lay_out(baseline, new), seed=1)) < 1e-8


def test_backward_bending_supply_is_restricted_and_counted():
    people = Households(wage=[20, 20], hours=[2000, 700], other_income=5000)
    supply = Supply(wage_coefficient=-10, income_coefficient=-0.02, taste_sd=300)
    result = evaluate(people, OLD, NEW, supply, draws=512)
    assert result.counts["slutsky_restricted"] == 2
    assert result.mean["participation_old"] == 1
    # The second wants fewer than 500 hours about a quarter of the time.
    assert 0.1 < result.shares["draws_at_slutsky_limit"] < 0.15


def test_people_bunch_below_a_notch_and_pay_the_tax_below_it():
    flat, notched = Schedule([0], [0.2]), Schedule([0], [0.2], notches=[Notch(30_000, 2000)])
    people = Households(wage=15.1, hours=2010, other_income=0.3)
    result = evaluate(people, flat, notched, Supply(wage_coefficient=50))
    assert result.mean["earnings_new"] == pytest.approx(29_999.7)
    assert result.mean["revenue_new"] == pytest.approx(6000)
    _, _, new, moves = result.transitions[0]
    assert new[moves.sum(axis=0).argmax()][:2] == ("kink", 30_000)


def test_observed_hours_are_reproduced_on_a_convex_budget():
    convex = Schedule([0, 10_000, 30_000], [0.1, 0.2, 0.4])
    people = Households(wage=[10, 10, 10, 10, np.nan], hours=[0, 1000, 1700, 3000, 0])
    result = evaluate(people, convex, NEW, Supply(wage_coefficient=80, income_coefficient=-0.01))
    assert result.households["hours_old"] == pytest.approx(people.hours)
    assert result.households["participation_old"].tolist() == [0, 1, 1, 1, 0]
    assert result.households["ev"][-1] == pytest.approx(500)
    assert result.counts["no_wage"] == 1


def test_elasticities_are_those_of_the_simulated_response():
    people, flat, step = Households(earnings=50_000, other_income=8000), Schedule([0], [0.3]), 1e-5
    supply = Supply(compensated_elasticity=0.35, income_effect=-0.2)
    gift = evaluate(people, flat, replace(flat, grant=1.0), supply).mean
    assert 0.7 * (gift["earnings_new"] - 50_000) == pytest.approx(-0.2)
    compensated = Schedule([0], [0.3 + step], grant=step * 58_000)
    response = evaluate(people, flat, compensated, supply).mean["earnings_new"] / 50_000 - 1
    assert response / (-step / 0.7) == pytest.approx(0.35, rel=1e-4)


def test_results_are_the_same_in_thousands():
    def in_units(unit):
        people = sample(30)
        scaled = Households(
            wage=people.wage / unit, hours=people.hours, other_income=people.other_income / unit
        )
        old, new = (
            Schedule(np.divide(s.thresholds, unit), s.rates, grant=s.grant / unit)
            for s in (OLD, NEW)
        )
        supply = Supply(
            wage_coefficient=40 * unit,
            income_coefficient=TruncatedNormal(0.01 * unit, 0.02 * unit),
            taste_sd=300,
            income_error_sd=2000 / unit,
            fixed_cost=800 / unit,
        )
        mean = evaluate(scaled, old, new, supply, draws=64).mean
        return mean["hours_new"], mean["loss_probability"], mean["ev"] * unit, mean["cv"] * unit

    assert in_units(1000) == pytest.approx(in_units(1), rel=1e-9)
