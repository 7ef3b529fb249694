"""The scorer of candidate schedules, and a surtax on top of a law, against whole evaluations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reform.brute import random_schedule

from taxwright.core.welfare import Crra
from taxwright.reform import (
    Candidates,
    Households,
    Schedule,
    ScheduleLaw,
    Scorer,
    Supply,
    Surtaxed,
    evaluate,
    fit_baseline,
)

seeds = st.integers(0, 2**32).map(np.random.default_rng)
LINEAR = Supply(compensated_elasticity=0.3, income_effect=-0.02, taste_sd=400, fixed_cost=900)
CONSTANT = Supply(compensated_elasticity=0.3, income_effect=-0.1, participation_elasticity=0.3)


def families(random, count=15):
    partners = np.where(random.random(count) < 0.4, np.nan, random.choice([0, 9e3, 4e4], count))
    partners[0] = 20_000
    return Households(
        wage=random.uniform(8, 60, count),
        hours=random.uniform(500, 2500, count) * (np.arange(count) % 7 != 3),
        other_income=random.uniform(-2000, 9000, count),
        weight=random.uniform(0.5, 2, count),
        size=random.integers(1, 6, count),
        partner_earnings=partners,
    )


def random_design(random):
    thresholds = np.cumsum(random.uniform(0, 20_000, 4))
    return Schedule(thresholds, random.uniform(-0.3, 0.6, 4), 3000, random.uniform(0, 2000))


@given(seeds, st.sampled_from([0, 0.5, 1, 1.001, 2, 6]), st.sampled_from([0.1, 1, 20]))
def test_welfare_has_the_mean_utility_of_a_curve_continued_by_its_tangent(random, aversion, floor):
    def utility(income):
        raised = np.maximum(income, floor)
        curve = np.log(raised) if aversion == 1 else raised ** (1 - aversion) / (1 - aversion)
        return curve + (income - raised) * floor**-aversion

    incomes, shares = random.uniform(-2, 30, 12), random.dirichlet(np.ones(12))
    level = Crra(aversion, floor, "tangent").equivalent(incomes, shares)
    assert utility(level) == pytest.approx(shares @ utility(incomes), rel=1e-9)


@pytest.mark.parametrize(
    ("supply", "on_top"), [(LINEAR, False), (CONSTANT, False), (CONSTANT, True)]
)
@given(seeds)
def test_the_scorer_agrees_with_reform_on_the_same_draws(supply, on_top, random):
    people, old, new = families(random), random_schedule(random), random_design(random)
    old = old if supply.is_constant else random_design(random)  # no rate of 100%
    scorer = Scorer(fit_baseline(people, old, supply, draws=10, seed=3), on_top)
    starts = np.add(new.thresholds, new.deduction)[None, None]
    scored = scorer.score(
        Candidates(np.array([new.rates]), np.array([new.grant]), starts), Crra(0, 1)
    )
    law = Surtaxed(ScheduleLaw(old, "old"), new) if on_top else new
    result = evaluate(people, old, law, supply, draws=10, seed=3)
    assert (scorer.old_revenue, scored.revenue[0]) == pytest.approx(
        (result.mean["revenue_old"], result.mean["revenue_new"])
    )
    assert scored.ev[0] == pytest.approx(result.households["ev"][scorer.order], abs=1e-6)
    income = (result.households["consumption_old"] + result.households["ev"]) / people.size**0.5
    assert scored.welfare[0] == pytest.approx(
        np.average(income, weights=people.weight * people.size)
    )


@given(seeds)
def test_a_surtaxed_budget_is_income_less_both_taxes(random):
    people, old, surtax = families(random), random_schedule(random), random_design(random)
    law = Surtaxed(ScheduleLaw(old, "old"), surtax)
    earnings = random.uniform(0, 120_000, (len(people), 50)) * (np.arange(50) > 0)
    for earners in people.earners:
        gross, budgets = earnings + earners.other_income[:, None], law.budgets(people, earners)
        tax = old.tax(gross) + surtax.tax(gross)
        assert budgets.tax(earnings) == pytest.approx(tax, abs=1e-7)
        assert budgets.net_income(earnings) == pytest.approx(gross - tax, abs=1e-7)
