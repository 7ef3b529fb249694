"""Constant elasticity, participation and couples: against brute force and identities."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reform.brute import random_schedule
from reform.brute_constant import Earner
from scipy.optimize import brentq

from taxwright import InputError
from taxwright.reform import (
    EarningsCredit,
    Households,
    PartnerSupply,
    Schedule,
    Supply,
    check_solution,
    evaluate,
    experiment,
    fit_baseline,
    lay_out,
)

seeds = st.integers(0, 2**32).map(np.random.default_rng)
FLAT = Schedule([0], [0.2])
CHANGES = ("ev", "cv", "revenue_change", "revenue_static", "hours_change")


def constant(e=0.25, **more):
    return Supply(form="constant", compensated_elasticity=e, **more)


def taper(rate):
    return Schedule([0], [0.28], phase_outs=[(12_000, 5000, rate)])


def cliff(at):
    return Schedule([0], [0.2], grant=3000, notches=[(at, 3000)])


def random_law(random):
    credit = EarningsCredit(*random.uniform([0.1, 500, 0, 0.05], [0.6, 5000, 30_000, 0.5]))
    return replace(random_schedule(random), earnings_credits=[credit][: random.integers(2)])


def families(random, count=40):
    def earnings():
        return random.lognormal(10, 0.9, count) * (random.random(count) < 0.75)

    return Households(
        earnings=np.append(30_000, earnings()[1:]),
        partner_earnings=np.append(
            9000, np.where(random.random(count) < 0.5, earnings(), np.nan)[1:]
        ),
        other_income=random.uniform(-3000, 20_000, count),
        weight=random.uniform(0.5, 3, count),
        size=random.integers(1, 6, count),
    )


# Computed by brute force on a grid in a separate implementation, and printed to 0.1.
@pytest.mark.parametrize(
    ("earner", "new", "expected"),
    [
        (
            Earner(FLAT, 50_000, 0.25),
            Schedule([0], [0.4]),
            (46_530.2, 10_000, 8612.1, -9665.5, -9665.5),
        ),
        (
            Earner(FLAT, 50_000, 0.25, -0.1),
            Schedule([0], [0.4]),
            (None, 10_000, 9058.6, -9904.6, -9661.9),
        ),
        (Earner(taper(0.5), 24_000, 0.25), taper(0.45), (25_260.7, -950, -29.7, 982.3, 982.3)),
        (Earner(taper(0.5), 27_000, 0.25), taper(0.45), (28_418.3, -1100, -64.6, 1136.4, 1136.4)),
        (Earner(cliff(20_000), 21_000, 0.25), cliff(20_001), (21_000, 0, 0, 0, 0)),
        (
            Earner(FLAT, 15_000, 0.25, pi=0.3, employment=0.75),
            replace(FLAT, earnings_credits=[(0.4, 4000, 20_000, 0.2)]),
            (3923.4, 0, -261.6, 546.2, 546.2, 0.2616),
        ),
        (
            Earner(FLAT, 15_000, 0.25, -0.1, 0.3),
            Schedule([0], [0.4], grant=5000),
            (11_761.0, -2000, -3295.6, 2475.7, 2318.9, 0.8589),
        ),
    ],
)
def test_the_reference_values(earner, new, expected):
    names = ("earnings_new", "revenue_static", "revenue_change", "ev", "cv", "participation_new")
    found = earner.evaluate(new)
    for name, value in zip(names, expected, strict=False):
        if value is not None:
            assert found[name] == pytest.approx(value, abs=1e-4 if "part" in name else 0.1), name


def test_earnings_with_an_income_effect_solve_the_first_order_condition():
    # The grid of the second reference row gave 47,646.5, which is 0.107 short of this root.
    k, rho = 0.25 / 0.9, 0.1 / (0.25 * 0.8 * 50_000)
    root = brentq(
        lambda z: 0.6 * np.exp(-rho * (0.6 * z - 40_000)) - 0.8 * (z / 50_000) ** (1 / k), 1, 1e5
    )
    found = Earner(FLAT, 50_000, 0.25, -0.1).evaluate(Schedule([0], [0.4]))
    assert found["earnings_new"] == pytest.approx(root, rel=1e-12)


@pytest.mark.parametrize("seed", range(60))
def test_choice_matches_a_grid_and_ev_and_cv_match_bisection(seed):
    random = np.random.default_rng(seed)
    pi = random.choice([0, random.uniform(0.1, 1)])
    earner = Earner(
        old=random_law(random),
        z0=random.uniform(8000, 60_000),
        e=random.uniform(0.15, 0.55),
        eta=random.choice([0, -0.05, -0.2]),
        pi=pi,
        other=random.choice([0, random.uniform(-5000, 20_000)]),
        employment=random.choice([None, 0.4, 0.9]) if pi else None,
    )
    new = random_law(random)
    expected, found = earner.outcome(new), earner.evaluate(new)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=2e-5, abs=0.3)


@pytest.mark.parametrize(("e", "eta"), [(0.25, 0), (0.4, -0.15), (1.5, -0.6)])
def test_finite_differences_return_the_elasticities(e, eta):
    people, step = Households(earnings=50_000, other_income=-70_000), 1e-6
    supply, flat = constant(e, income_effect=eta), Schedule([-1e6], [0.3])
    gift = evaluate(people, flat, replace(flat, grant=0.01), supply).mean["earnings_new"] - 50_000
    assert 0.7 * gift / 0.01 == pytest.approx(eta, abs=1e-5)
    compensated = Schedule([-1e6], [0.3 + step], grant=step * (1e6 - 20_000))
    response = evaluate(people, flat, compensated, supply).mean["earnings_new"] / 50_000 - 1
    assert response / (-step / 0.7) == pytest.approx(e, rel=1e-4)


@pytest.mark.parametrize("e", [0, 0.3])
@pytest.mark.parametrize("bonus", [-0.01, 0.01])
def test_finite_differences_return_the_participation_elasticity(e, bonus):
    people, old = Households(earnings=[20_000, 0], weight=[3, 1]), replace(FLAT, grant=4000)
    supply = constant(e, income_effect=-0.1 * bool(e), participation_elasticity=0.35)
    result = evaluate(people, old, replace(old, notches=[(0, -bonus)]), supply).totals
    change = result["in_work_new"] / result["in_work_old"] - 1
    assert change / (bonus / 16_000) == pytest.approx(0.35, rel=1e-4)


def test_a_low_earners_income_effect_shrinks_in_proportion():
    people = Households(earnings=[2000, 98_000])
    result = evaluate(people, FLAT, replace(FLAT, grant=0.01), constant(income_effect=-0.2))
    effects = 0.8 * (result.households["earnings_new"] - people.earnings) / 0.01
    assert effects == pytest.approx([-0.2 * 2000 / 10_000, -0.2], rel=1e-4)


def test_nobody_works_at_a_tax_of_100_percent_unless_their_elasticity_is_zero():
    people = Households(earnings=[50_000, 50_000])
    result = evaluate(people, FLAT, Schedule([0], [1.0]), constant([0.25, 0], income_effect=-0.1))
    assert result.households["earnings_new"].tolist() == [0, 50_000]
    assert result.households["ev"][1] == pytest.approx(-40_000)


SUPPLIES = st.builds(
    constant,
    st.sampled_from([0, 0.1, 0.6, 2]),
    income_effect=st.sampled_from([0, -0.1]),
    participation_elasticity=st.sampled_from([0, 0.4]),
    compensated_elasticity_se=st.sampled_from([0, 0, 0.1]),
)


@given(seeds, SUPPLIES)
def test_no_reform_gives_exactly_zero_and_keeps_the_data(random, supply):
    people, law = families(random), random_law(random)
    result = evaluate(people, law, replace(law), supply, draws=8)
    for name in CHANGES:
        assert not result.households[name].any(), name
    assert result.households["earnings_new"] == pytest.approx(
        people.earnings + people.partner_earnings
    )
    assert result.poverty.new == result.poverty.old
    assert result.mvpf is None


@given(seeds, SUPPLIES)
def test_a_tiny_reform_gives_a_tiny_response(random, supply):
    people, old = families(random), random_law(random)
    new = replace(
        old,
        rates=np.add(old.rates, 1e-7),
        thresholds=np.add(old.thresholds, 1e-3),
        notches=[(at + 1e-3, amount) for at, amount in old.notches],
    )
    result = evaluate(people, old, new, supply, draws=8)
    for name in CHANGES:
        assert np.abs(result.households[name]).max() < 2, name


@given(seeds, SUPPLIES)
def test_the_solution_passes_its_own_checks(random, supply):
    baseline = fit_baseline(families(random), random_law(random), supply, draws=8, seed=0)
    assert max(check_solution(lay_out(baseline, random_law(random)), seed=1)) < 1e-7


@given(seeds, SUPPLIES, st.floats(-3000, 3000))
def test_a_lump_sum_is_worth_its_amount(random, supply, amount):
    old = random_law(random)
    result = evaluate(
        families(random), old, replace(old, grant=old.grant + amount), supply, draws=4
    )
    for name in ("ev", "cv"):
        assert result.households[name] == pytest.approx(amount, abs=1e-3)


@pytest.mark.parametrize("form", ["linear", "constant"])
def test_a_couple_is_the_static_result_plus_two_responses(form):
    old, new = Schedule([0, 40_000], [0.1, 0.3]), Schedule([0, 30_000], [0.15, 0.35], grant=900)
    own = Supply(form=form, compensated_elasticity=0.2, income_effect=-0.05)
    second = replace(own, compensated_elasticity=0.6)
    people = Households(
        earnings=[45_000, 45_000], partner_earnings=[20_000, np.nan], other_income=700
    )
    both = replace(own, partner=PartnerSupply(compensated_elasticity=0.6))
    couple = evaluate(people, old, new, both).households
    one = evaluate(
        Households(earnings=45_000, other_income=[20_700, 700]), old, new, own
    ).households
    other = evaluate(Households(earnings=20_000, other_income=45_700), old, new, second).mean
    static = float(new.tax(65_700) - old.tax(65_700))
    for name, part in (
        ("revenue_change", static),
        ("ev", -static),
        ("cv", -static),
        ("earnings_new", 0),
    ):
        assert couple[name] == pytest.approx([one[name][0] + other[name] - part, one[name][1]])
    assert couple["revenue_old"][0] == pytest.approx(old.tax(65_700))
    assert couple["partner_earnings_new"] == pytest.approx([other["earnings_new"], 0])


def test_partners_enter_work_by_their_own_employment_rate():
    people = Households(earnings=0, can_work=0, partner_earnings=[15_000, 0], weight=[3, 1])
    new = replace(FLAT, earnings_credits=[(0.4, 4000, 20_000, 0.2)])
    supply = Supply(
        compensated_elasticity=0.25, partner=PartnerSupply(participation_elasticity=0.3)
    )
    result = evaluate(people, FLAT, new, supply).households
    assert result["partner_participation_new"] == pytest.approx([1, 0.2616], abs=1e-4)
    assert result["ev"][1] == pytest.approx(546.2, abs=0.1)


def test_poverty_counts_both_states_with_their_probabilities():
    people = Households(earnings=[15_000, 0], weight=[3, 1], size=[1, 4])
    new = replace(FLAT, earnings_credits=[(0.4, 4000, 20_000, 0.2)])
    result = evaluate(people, FLAT, new, constant(participation_elasticity=0.3), poverty_line=7000)
    chance = result.households["participation_new"][1]
    assert (result.poverty.old, result.poverty.static) == pytest.approx((4 / 7, 4 / 7))
    assert result.poverty.new == pytest.approx(4 / 7 * (1 - chance))
    shares, incomes = np.array([3, 4 * chance, 4 - 4 * chance]) / 7, np.array([16_000, 8000, 0])
    differences = shares @ np.abs(incomes[:, None] - incomes) @ shares
    assert result.gini.new == pytest.approx(differences / 2 / (shares @ incomes))


def test_potential_earnings_come_from_the_groups_workers_by_weight_and_key():
    count = 4000
    people = Households(
        earnings=[10_000, 30_000, 99_000, *[0] * count],
        weight=[3, 1, 1, *[1e-3] * count],
        group=["a", "a", "b", *["a"] * count],
    )
    supply = constant(participation_elasticity=0.3)

    def drawn(households, seed=0):
        return fit_baseline(
            households, FLAT, supply, draws=1, seed=seed
        ).households.potential_earnings

    assert set(drawn(people)[3:]) == {10_000, 30_000}
    assert np.mean(drawn(people)[3:] == 10_000) == pytest.approx(0.75, abs=0.02)
    assert np.array_equal(drawn(people.take(slice(None, None, -1)))[::-1], drawn(people))
    assert not np.array_equal(drawn(people, seed=1), drawn(people))


def test_uncertain_parameters_are_clipped_and_counted():
    people, new = Households(earnings=50_000), Schedule([0], [0.4])
    result = evaluate(people, FLAT, new, constant(0.25, compensated_elasticity_se=0.25))
    assert result.shares["draws_clipped"] == pytest.approx(0.1587, abs=0.01)
    elasticities = np.maximum(np.random.default_rng(0).normal(0.25, 0.25, 400_000), 0)
    earnings = 50_000 * 0.75**elasticities
    assert result.mean["earnings_new"] == pytest.approx(earnings.mean(), rel=1e-3)
    assert result.parameter_sd["earnings_new"] == pytest.approx(earnings.std(), rel=0.03)


def test_threads_and_chunks_change_no_digit(monkeypatch):
    random = np.random.default_rng(3)
    arguments = families(random, 90), random_law(random), random_law(random)
    supply = constant(income_effect=-0.1, participation_elasticity=0.3, income_effect_se=0.02)
    monkeypatch.setattr(experiment, "CHUNK_HOUSEHOLDS", 7)
    results = []
    for threads in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        results.append(evaluate(*arguments, supply, draws=16))
    assert (results[0].mean, results[0].gini) == (results[1].mean, results[1].gini)
    monkeypatch.undo()
    assert np.array_equal(
        evaluate(*arguments, supply, draws=16).households["ev"], results[0].households["ev"]
    )


def test_results_are_the_same_in_thousands():
    def in_units(unit):
        people = Households(earnings=np.array([0, 3000, 27_000, 90_000]) / unit)
        old, new = (
            Schedule([0], [0.28], phase_outs=[(12_000 / unit, 5000 / unit, rate)])
            for rate in (0.5, 0.3)
        )
        mean = evaluate(
            people, old, new, constant(income_effect=-0.1, participation_elasticity=0.3)
        ).mean
        return mean["participation_new"], mean["ev"] * unit, mean["revenue_change"] * unit

    assert in_units(1000) == pytest.approx(in_units(1), rel=1e-8)


def test_earnings_at_a_notch_to_the_cent_stay_under_it():
    other = np.random.default_rng(0).integers(1, 1_500_000, 500) / 100
    people = Households(earnings=np.round(20_000 - other, 2), other_income=other)
    result = evaluate(people, replace(FLAT, grant=3000), cliff(20_000), constant())
    assert np.abs(result.households["revenue_static"]).max() < 1e-9


@pytest.mark.parametrize(
    ("people", "supply", "message"),
    [
        ({}, {"compensated_elasticity": None}, "compensated_elasticity: it is missing.*0.25"),
        (
            {},
            {"compensated_elasticity": [0.2, -0.1]},
            "compensated_elasticity at index 1.*zero or more",
        ),
        ({}, {"income_effect": -1}, "income_effect.*above −1"),
        ({}, {"income_effect": 0.1}, "income_effect.*at most 0"),
        ({}, {"participation_elasticity": -1}, "participation_elasticity.*zero or more"),
        ({}, {"taste_sd": 100}, "taste_sd: it belongs to linear supply"),
        ({}, {"form": "linear", "participation_elasticity": 0.2}, 'form = "constant"'),
        ({"size": [2, 0]}, {}, "size at index 1.*1 or more"),
        (
            {"group": ["a", "b"]},
            {"participation_elasticity": 0.2},
            "index 1.*no workers in the group 'b'",
        ),
        ({"can_work": [1, 2]}, {}, "can_work at index 1"),
    ],
)
def test_bad_input_is_named(people, supply, message):
    supply = {"form": "constant", "compensated_elasticity": 0.25, **supply}
    with pytest.raises(InputError, match=message):
        evaluate(Households(earnings=[9000, 0], **people), FLAT, FLAT, Supply(**supply))


def test_a_lump_sum_far_from_the_observed_point_is_found():
    # Under the new law a partner cannot work off the household's loss, as they could a lump sum.
    earner, z0 = Earner(FLAT, 5000, 0.4, -0.4, other=150_000), 5000
    found = earner.evaluate(Schedule([0], [1.0], grant=10_000))
    grid = z0 * np.geomspace(1, 1e12, 2_000_001)
    rho, k = 0.4 / (0.4 * 0.8 * z0), 0.4 / 0.6
    effort = 0.8 * z0 * (grid / z0) ** (1 + 1 / k) / (1 + 1 / k)
    room = np.exp(-rho * (10_000 - earner.c0)) - rho * effort
    needed = earner.c0 - np.log(room[room > 0]) / rho - earner.net(FLAT, grid[room > 0])
    assert found["ev"] == pytest.approx(needed.min(), rel=1e-4)
