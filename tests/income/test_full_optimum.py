import numpy as np
import pytest
from income.economies import (
    PROBES,
    brute_force_choices,
    couples,
    rates_at,
    reference_optima,
    singles,
    triples,
)
from scipy import stats

from taxwright import income
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.income.full import linear_systems, newton


def test_reference_values():
    best = reference_optima()["full"]
    assert best.economy.output == pytest.approx(120_723, abs=5)
    assert best.gain == pytest.approx(0.007423, abs=1e-6)
    wife, husband = rates_at(best, PROBES).T
    assert wife == pytest.approx([0.1640, 0.1999, 0.2361, 0.1976, 0.2439], abs=2e-4)
    assert husband == pytest.approx([0.4344, 0.4811, 0.4806, 0.5341, 0.5268], abs=2e-4)
    assert best.incentive_gain == 0
    assert best.steps <= 6


def test_jointness_is_negative_for_independent_skills_only():
    independent = income.optimize(couples(0))
    assert independent.gain == pytest.approx(0.00798, abs=1e-5)
    rates = independent.rates.reshape(101, 101, 2)[10:-10, 10:-10]
    assert (np.diff(rates[..., 0], axis=1) < 0).all()
    assert (np.diff(rates[..., 1], axis=0) < 0).all()
    matched = rates_at(income.optimize(couples(0.5)), [[45_000, 25_000], [45_000, 150_000]])
    assert matched[:, 0] == pytest.approx([0.209, 0.232], abs=5e-4)


@pytest.mark.parametrize(
    ("economy", "sides"),
    [(lambda p: singles(points=p), (101, 201, 401)), (lambda p: couples(points=p), (33, 65, 129))],
)
def test_second_order_convergence(economy, sides):
    optima = [income.optimize(economy(points)) for points in sides]
    shared = optima[0].economy.skills.nodes
    shared = shared[((shared > 10_000) & (shared < 250_000)).all(axis=1)]
    for values in ([best.gain for best in optima], [rates_at(best, shared) for best in optima]):
        coarse, fine = (np.abs(step).max() for step in np.diff(values, axis=0))
        assert coarse / fine == pytest.approx(4, abs=0.5)


@pytest.mark.parametrize(
    ("economy", "side"),
    [
        (singles(), 2000),
        (couples(points=41), 120),
        (couples(kind="crra", aversion=1), 120),
        (triples(), 25),
    ],
)
def test_households_choose_the_reported_incomes(economy, side):
    best = income.optimize(economy)
    assert not best.upper_bound
    types = np.random.default_rng(1).choice(len(best.taxes), 6, p=economy.skills.weight)
    types = np.append(types, [0, -1])
    chosen = brute_force_choices(best.tax, economy.skills.nodes[types], economy.elasticities, side)
    assert chosen == pytest.approx(best.incomes[types], rel=1e-4)
    revenue = economy.skills.weight @ best.tax(best.incomes)
    assert revenue == pytest.approx(0.15 * economy.output, rel=1e-9)


def test_the_budget_balances_off_the_grid():
    best = reference_optima()["full"]
    points, weights = np.polynomial.legendre.leggauss(60)
    side = np.log(3_000) + (points + 1) / 2 * np.log(500 / 3)
    logs = np.stack(np.meshgrid(side, side), axis=-1)
    covariance = np.outer([0.75, 0.7], [0.75, 0.7]) * [[1, 0.25], [0.25, 1]]
    density = stats.multivariate_normal(np.log([45_000, 60_000]), covariance).pdf(logs)
    taxes = best.tax(best.choices(np.exp(logs)))
    revenue = np.average(taxes, weights=density * np.outer(weights, weights))
    assert revenue / 120_723 == pytest.approx(0.15, abs=5e-5)


@pytest.mark.parametrize("economy", [singles(), couples(points=31), triples()])
def test_marginal_rates_are_the_gradient_at_any_incomes(economy):
    best, count = income.optimize(economy), economy.skills.dimensions
    incomes = np.exp(np.random.default_rng(2).uniform(np.log(100), np.log(5e7), (200, count)))
    for i, step in enumerate(np.eye(count) * 0.05):
        slope = (best.tax(incomes + step) - best.tax(incomes - step)) / 0.1
        assert best.marginal_rates(incomes)[:, i] == pytest.approx(slope, abs=1e-5)
    assert np.isfinite(best.tax(np.zeros((1, count)))).all()


def test_shapes_follow_the_argument():
    couple, single = reference_optima()["full"], income.optimize(singles())
    assert np.ndim(couple.tax([30_000, 50_000])) == np.ndim(single.tax(30_000)) == 0
    assert couple.tax(np.ones((4, 5, 2))).shape == single.tax(np.ones((4, 5))).shape == (4, 5)
    assert single.marginal_rates([1, 2, 3]).shape == single.tax([[1], [2], [3]]).shape == (3,)
    for bad in ([1, 2, 3], [-1, 2], [np.nan, 1], "text"):
        with pytest.raises(InputError, match="incomes"):
            couple.tax(bad)


def test_symmetric_skills_get_a_symmetric_tax():
    skills = income.lognormal_skills([40_000] * 3, 0.7, 0.3, points=15)
    rates = income.optimize(income.Economy(skills, [0.3] * 3, 4e-6)).rates.reshape(15, 15, 15, 3)
    assert rates[..., 0] == pytest.approx(rates[..., 2].transpose(2, 1, 0), abs=1e-8)


def test_a_negligible_income_changes_nothing():
    alone = income.optimize(singles(points=61))
    spans = [[3_000, 500_000], [0.3, 50]]
    skills = income.lognormal_skills([45_000, 4], 0.75, range=spans, points=61)
    both = income.optimize(income.Economy(skills, [0.25, 0.25], 1e-5))
    assert both.gain == pytest.approx(alone.gain, abs=5e-6)


@pytest.mark.parametrize("kind", ["cara", "crra"])
def test_multigrid_agrees_with_the_direct_method(monkeypatch, kind):
    economy = couples(0.8, 45, kind=kind, aversion={"cara": 6e-6, "crra": 2}[kind])
    direct = income.optimize(economy)
    monkeypatch.setattr(linear_systems, "DIRECT_WORK", 0)
    monkeypatch.setattr(linear_systems, "DIRECT_ENTRIES", 0)
    assert income.optimize(economy).rates == pytest.approx(direct.rates, abs=1e-6)


def test_without_aversion_the_best_tax_is_a_lump_sum():
    for best in income.compare(couples(points=21, aversion=0)).values():
        assert best.rates == pytest.approx(0, abs=1e-5)


def test_an_unfinished_search_is_no_answer(monkeypatch):
    monkeypatch.setattr(newton, "MAX_STEPS", 2)
    with pytest.raises(NoSolutionError, match="still moved"):
        income.optimize(couples(points=21))


def test_crra_needs_positive_utility():
    with pytest.raises(NoSolutionError, match="no positive utility"):
        income.optimize(couples(points=21, kind="crra", aversion=1, spending=0.6))
