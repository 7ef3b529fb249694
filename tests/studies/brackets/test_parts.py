"""Welfare with a floor, the loser margin, the scorer, and the polish on a model of its own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reform.brute import random_schedule, sample

from taxwright.core.welfare import Crra
from taxwright.reform import Households, Schedule, Supply, evaluate, fit_baseline
from taxwright.reform.design import Scorer, loser_margin, with_rates
from taxwright.search.nonsmooth.multistart import NonsmoothSolver
from taxwright.search.problem import Problem, Scores

seeds = st.integers(0, 2**32).map(np.random.default_rng)


@given(seeds, st.sampled_from([0, 0.5, 1, 1.001, 2, 6]), st.sampled_from([0.1, 1, 20]))
def test_welfare_has_the_mean_utility_of_a_curve_continued_by_its_tangent(random, aversion, floor):
    def utility(income):
        raised = np.maximum(income, floor)
        curve = np.log(raised) if aversion == 1 else raised ** (1 - aversion) / (1 - aversion)
        return curve + (income - raised) * floor**-aversion

    incomes, shares = random.uniform(-2, 30, 12), random.dirichlet(np.ones(12))
    level = Crra(aversion, floor, "tangent").equivalent(incomes, shares)
    assert utility(level) == pytest.approx(shares @ utility(incomes), rel=1e-9)


@given(seeds, st.floats(0, 1))
def test_the_margin_is_negative_exactly_when_too_many_lose(random, cap):
    ev, share = random.integers(-3, 4, 9).astype(float), random.dirichlet(np.ones(9))
    assert (loser_margin(ev, share, cap) < 0) == (share @ (ev < 0) > cap + 1e-12)


@given(seeds)
def test_the_scorer_agrees_with_reform_on_the_same_draws(random):
    people, old = sample(15), random_schedule(random)
    supply = Supply(wage_coefficient=50, income_coefficient=-0.01, taste_sd=400, fixed_cost=900)
    template = Schedule([0, 10_000, 25_000, 50_000], [0] * 4, deduction=3000)
    rates, grant = random.uniform(-0.2, 1.1, 4), random.uniform(0, 2000)
    scorer = Scorer(fit_baseline(people, old, supply, draws=10, seed=3), template)
    outcome = next(scorer.simulate(rates[None], np.array([grant])))
    result = evaluate(people, old, with_rates(template, rates, grant), supply, draws=10, seed=3)
    assert (scorer.old_revenue, outcome.revenue) == pytest.approx(
        (result.mean["revenue_old"], result.mean["revenue_new"])
    )
    assert scorer.household_ev(outcome) == pytest.approx(result.households["ev"], abs=1e-6)


@given(seeds)
def test_the_scorer_agrees_with_reform_on_couples_under_constant_elasticity(random):
    earnings = np.append([30_000, 9000], random.lognormal(10, 1, 28) * (random.random(28) < 0.7))
    partners = np.where(np.arange(15) % 3 < 2, earnings[1::2], np.nan)
    people, old = (
        Households(earnings=earnings[::2], partner_earnings=partners),
        random_schedule(random),
    )
    supply = Supply(compensated_elasticity=0.3, income_effect=-0.1, participation_elasticity=0.2)
    template, rates = Schedule([0, 10_000, 25_000], [0] * 3), random.uniform(-0.2, 1.1, 3)
    scorer = Scorer(fit_baseline(people, old, supply, draws=1, seed=0), template)
    outcome = next(scorer.simulate(rates[None], np.array([900.0])))
    result = evaluate(people, old, with_rates(template, rates, 900), supply)
    assert (scorer.old_revenue, outcome.revenue) == pytest.approx(
        (result.mean["revenue_old"], result.mean["revenue_new"])
    )
    assert scorer.household_ev(outcome) == pytest.approx(result.households["ev"], abs=1e-5)


def test_the_polish_finds_an_optimum_on_a_kink_beyond_a_jump():
    def score(policies):
        x, y, z = policies.T
        welfare = 10 - 3 * np.abs(x - 0.62) - (y - z) ** 2 + 0.5 * (z > 0.55) - x - y - z
        return Scores(welfare, x + y + z, (0.9 - z)[:, None])

    polish = NonsmoothSolver(Problem(np.zeros(3), np.ones(3), score), tolerance=1e-9)
    middle = np.full((1, 3), 0.5)
    least, most = (polish.extreme_revenue(sign, middle, thorough=True) for sign in (-1, 1))
    assert (least.revenue, most.revenue) == pytest.approx((0, 2.9), abs=1e-6)
    found = polish.at_revenue(1.5, (least, most), middle, samples=64, starts=4)
    assert found.policy == pytest.approx([0.62, 0.33, 0.55], abs=2e-3)
