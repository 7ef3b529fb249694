"""The random terms against closed forms, and their standard errors against repeated runs."""

from dataclasses import replace

import numpy as np
import pytest
from reform.brute import sample
from scipy import special, stats

from taxwright.reform import Households, Schedule, Supply, TruncatedNormal, evaluate, experiment
from taxwright.reform.simulation.sequence import fill_normal, fill_uniform, sobol_net

FLAT, NO_TAX = Schedule([-1e9], [0.25], grant=0.25e9), Schedule([0], [0])
STEPS = Schedule([0, 15_000, 40_000], [0.1, 0.35, 0.25])
ONE = Households(wage=20, hours=2000, other_income=10_000)
BASE = Supply(wage_coefficient=50, income_coefficient=-0.01)


def run(draws=8192, **terms):
    return evaluate(ONE, FLAT, NO_TAX, replace(BASE, **terms), draws=draws)


def test_the_normal_quantile_matches_scipy():
    uniform = np.concatenate([np.linspace(1e-9, 1 - 1e-9, 9999), np.logspace(-200, -1, 200)])
    normal = np.empty_like(uniform)
    fill_normal(uniform, 1.0, np.empty(len(uniform), np.int64), normal)
    assert normal == pytest.approx(special.ndtri(uniform), rel=2e-9, abs=1e-12)


def test_the_net_has_the_sobol_points_of_scipy():
    net = sobol_net()
    digits = (net[..., None] >> np.arange(32, dtype=np.uint32)) & 1
    expected = stats.qmc.Sobol(len(net), scramble=False).random(net.shape[1]).T
    assert np.array_equal(digits @ 0.5 ** np.arange(1, 33), expected)


def test_scrambling_keeps_one_point_in_each_cell():
    x, y = np.empty((2, 256))
    fill_uniform(sobol_net()[0], np.uint64(12345678901234567), x)
    fill_uniform(sobol_net()[1], np.uint64(98765432109876543), y)
    assert len({*(256 * x).astype(int)}) == 256
    assert len({*zip((16 * x).astype(int), (16 * y).astype(int), strict=True)}) == 256


def test_tastes_give_the_censored_normal():
    result, cut = run(taste_sd=1500), 2000 / 1500
    expected = 2000 * stats.norm.cdf(cut) + 1500 * stats.norm.pdf(cut)
    assert result.mean["hours_old"] == pytest.approx(expected, abs=0.5)
    assert result.mean["participation_old"] == pytest.approx(stats.norm.cdf(cut), abs=1e-3)


def test_the_hours_error_touches_hours_alone():
    plain, noisy = run(taste_sd=300), run(taste_sd=300, hours_error_sd=400)
    assert noisy.standard_deviation["hours_old"] == pytest.approx(500, rel=0.01)
    for name in ("ev", "cv", "revenue_old", "revenue_new", "net_gain_ev"):
        assert noisy.mean[name] == plain.mean[name]


def test_a_truncated_income_coefficient_has_its_moments():
    beta = stats.truncnorm(-np.inf, -2, loc=0.02, scale=0.01)
    result = run(income_coefficient=TruncatedNormal(0.02, 0.01))
    assert TruncatedNormal(0.02, 0.01).expected == pytest.approx(beta.mean())
    assert result.mean["hours_old"] == pytest.approx(2000, abs=0.05)
    assert result.standard_deviation["hours_old"] == pytest.approx(7500 * beta.std(), rel=0.01)


def test_an_income_error_moves_the_budget_and_the_tax():
    spread = run(income_error_sd=4000).standard_deviation
    assert spread["hours_old"] == pytest.approx(0.01 * 0.75 * 4000, rel=0.01)
    assert spread["revenue_old"] == pytest.approx(0.25 * 4000 * (1 - 20 * 0.0075), rel=0.01)


def test_residuals_are_resampled_with_equal_chances():
    result = run(residuals=[-300, 0, 100, 600])
    assert result.mean["hours_old"] == pytest.approx(2100)
    assert result.standard_deviation["hours_old"] == pytest.approx(np.std([-300, 0, 100, 600]))


def test_terms_are_independent_of_each_other():
    result = run(taste_sd=30, income_error_sd=4000, hours_error_sd=30, residuals=[-30, 30])
    assert result.standard_deviation["hours_old"] == pytest.approx(60, rel=0.01)


@pytest.mark.parametrize(
    "supply",
    [
        Supply(wage_coefficient=50, wage_coefficient_se=5),
        Supply(compensated_elasticity=0.375, compensated_elasticity_se=0.0375),
    ],
)
def test_parameter_uncertainty_does_not_average_out(supply):
    many = Households(wage=np.full(50, 20), hours=2000)
    result = evaluate(many, FLAT, NO_TAX, supply, draws=256)
    assert result.standard_deviation["hours_old"] == pytest.approx(0, abs=1e-4)
    assert result.mean["net_gain_ev"] == pytest.approx(50 * 5**2 / 2, rel=0.005)
    assert result.parameter_sd["net_gain_ev"] == pytest.approx(5 * 5**2 / 2, rel=0.05)


@pytest.mark.parametrize(
    ("terms", "draws"),
    [({}, 2), ({}, 100), ({"wage_coefficient_se": 10}, 64), ({"fixed_cost": 3000}, 30)],
)
def test_standard_errors_match_the_spread_across_seeds(terms, draws):
    people, supply = sample(12), replace(BASE, taste_sd=600, **terms)
    runs = [evaluate(people, STEPS, FLAT, supply, draws=draws, seed=seed) for seed in range(120)]
    for name in ("ev", "hours_new", "net_gain_ev"):
        claimed = np.sqrt(np.mean([each.standard_error[name] ** 2 for each in runs]))
        assert claimed == pytest.approx(np.std([each.mean[name] for each in runs]), rel=0.2)


def test_threads_change_no_digit_and_chunks_change_no_household(monkeypatch):
    def simulate(threads, chunk):
        monkeypatch.setenv("NUMBA_NUM_THREADS", str(threads))
        monkeypatch.setattr(experiment, "CHUNK_HOUSEHOLDS", chunk)
        result = evaluate(sample(100), STEPS, FLAT, replace(BASE, taste_sd=600), draws=50)
        monkeypatch.undo()
        return result

    one, three, whole = simulate(1, 7), simulate(3, 7), simulate(1, 100)
    assert (one.mean, one.standard_error) == (three.mean, three.standard_error)
    assert np.array_equal(one.transitions[0].probability, three.transitions[0].probability)
    assert np.array_equal(one.households["ev"], whole.households["ev"])


def test_a_weight_counts_like_repeated_rows():
    wage, hours = np.array([10, 25, 40]), np.array([1500, 2000, 900])
    weighted = Households(wage=wage, hours=hours, weight=[3, 0, 1])
    repeated = Households(wage=wage[[0, 0, 0, 2]], hours=hours[[0, 0, 0, 2]])
    first, second = (evaluate(people, STEPS, FLAT, BASE) for people in (weighted, repeated))
    assert first.mean == pytest.approx(second.mean)
    assert first.standard_deviation == pytest.approx(second.standard_deviation, abs=1e-6)
    assert first.shares == pytest.approx(second.shares)


def test_the_cap_on_ev_reports_the_share_that_it_binds():
    people = Households(wage=10, hours=[100, 2000])
    result = evaluate(people, NO_TAX, replace(NO_TAX, grant=5000), BASE, cap_ev=True)
    assert result.households["ev"] == pytest.approx([1000, 5000])
    assert result.shares["draws_capped"] == 0.5
