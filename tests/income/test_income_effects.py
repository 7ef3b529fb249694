from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from income.economies import effort, felicity, lognormal, rates_at, utilitarian
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq, minimize_scalar

from taxwright import income
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.core.schedule import Schedule

SKILLS = [5_000, 10_000, 20_000, 45_000, 100_000, 250_000]
BRACKETS = Schedule([0, 20_000, 40_000, 90_000], [0.2, 0.6, 0.25, 0.4])


def couples(points, **grid):
    return income.lognormal_skills([45_000, 60_000], [0.75, 0.70], 0.25, points=points, **grid)


@cache
def couples_optima():
    return income.compare(utilitarian(couples(21), [0.43, 0.11], 1))


@pytest.mark.parametrize(
    ("curvature", "nonworkers", "rates", "grant"),
    [
        (1, 0, [0.3425, 0.3769, 0.3809, 0.3691, 0.3432, 0.2911], 18_188),
        (1, 0.05, [0.9354, 0.6557, 0.4599, 0.3936, 0.3543, 0.2962], 21_897),
        (1.5, 0.05, [0.9532, 0.7282, 0.5405, 0.4641, 0.4111, 0.3349], 24_330),
    ],
)
def test_reference_values_for_one_income(curvature, nonworkers, rates, grant):
    best = income.optimize(utilitarian(lognormal(nonworkers), [0.5], curvature))
    assert rates_at(best, SKILLS) == pytest.approx(rates, abs=3e-4)
    assert -best.tax(0) == pytest.approx(grant, rel=2e-3)
    assert best.incentive_gain == 0
    assert best.budget_gap == pytest.approx(0, abs=1e-12)


def test_reference_values_for_couples():
    best = income.optimize(utilitarian(couples(81), [0.43, 0.11], 1))
    found = rates_at(best, [[20_000, 30_000], [45_000, 60_000], [120_000, 30_000]])
    assert found == pytest.approx(
        np.array([[0.278, 0.568], [0.28, 0.577], [0.31, 0.522]]), abs=1e-3
    )


@pytest.mark.parametrize(
    ("curvature", "elasticity", "index"), [(1, 0.5, 2), (2, 0.3, 3), (1.5, 1, 1.5)]
)
def test_the_tail_formula(curvature, elasticity, index):
    economy = utilitarian(lognormal(pareto=income.ParetoTail(index)), [elasticity], curvature)
    best = income.optimize(economy)
    far = np.array([5e8, 1e9])
    earnings_index = index * (1 + curvature * elasticity)
    assert np.divide(*best.choices(far)) == pytest.approx(0.5 ** (index / earnings_index), rel=0.01)
    compensated = elasticity / (1 + curvature * elasticity)
    limit = 1 / (1 + compensated * (1 - curvature) + compensated * (earnings_index - 1))
    assert rates_at(best, far) == pytest.approx(limit, abs=5e-3)
    assert np.ravel(income.tail_limit(best)) == pytest.approx([limit, earnings_index])


def test_the_tail_limit_does_not_depend_on_the_aversion():
    tail = lognormal(pareto=income.ParetoTail(2))
    best = income.optimize(income.Economy(tail, [0.25], 0.25, "crra"))
    assert income.tail_limit(best).rates == pytest.approx(2 / 3)
    assert best.rates[-1] < 0.64


def test_pareto_weights_and_maximin_meet_diamonds_formula():
    skills = lognormal(points=801)
    skill = skills.nodes[:, 0]
    density = stats.lognorm(0.75, scale=45_000).pdf(skill)
    rank = cumulative_trapezoid(density, skill, initial=0)
    above, thickness = 1 - rank / rank[-1], 0.25 * skill * density / rank[-1]
    weighted = income.Economy(skills, [0.25], 0, "weights", pareto_weights=lambda _, p: 100 - p)
    maximin = income.Economy(skills, [0.25], 0, "maximin")
    for economy, gain in (weighted, above * (1 - above)), (maximin, above):
        rates = income.optimize(economy).rates[5:-10, 0]
        assert rates == pytest.approx((gain / (gain + thickness))[5:-10], abs=2e-4)


@pytest.mark.parametrize("system", ["individual", "weighted", "full"])
def test_couples_choose_the_reported_incomes(system):
    best = couples_optima()[system]
    side = np.geomspace(2_000, 600_000, 150)
    grid = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)
    offers = felicity(grid.sum(axis=1) - best.tax(grid), 1)
    own = felicity(best.incomes.sum(axis=1) - best.tax(best.incomes), 1)
    for k in range(0, len(own), 17):
        skills = best.economy.skills.nodes[k]
        found = (offers - effort(grid, skills, [0.43, 0.11])).max()
        assert -0.1 < own[k] - effort(best.incomes[k], skills, [0.43, 0.11]) - found < 100


def test_gains_respect_inclusion():
    gains = {system: best.gain for system, best in couples_optima().items()}
    assert 0 < gains["linear"] < gains["joint"] < gains["weighted"] < gains["full"]
    assert gains["linear"] < min(gains["separate_linear"], gains["individual"])
    assert max(gains["separate_linear"], gains["individual"]) < gains["weighted"]


def test_households_on_a_budget_that_is_not_convex():
    economy = utilitarian(lognormal(0.05, points=101), [0.8], 1.5)
    current = income.evaluate(economy, income.smoothed_tax(BRACKETS, 1, smoothing=0.03))
    options = np.geomspace(500, 500_000, 20_000)
    offers = felicity(options - current.tax(options), 1.5)
    best = (offers - effort(options[:, None], economy.skills.nodes[1:, None], [0.8])).max(axis=1)
    assert current.utility[1:] == pytest.approx(best, abs=0.02)


def test_the_best_flat_rate_and_its_gain_against_quadrature():
    logs, weight = np.polynomial.legendre.leggauss(60)
    skill = 3_000 * (500 / 3) ** ((logs + 1) / 2)
    weight = weight * stats.norm(np.log(45_000), 0.75).pdf(np.log(skill))
    weight /= weight.sum()

    def outcome(rate, grant):
        """With log utility and an elasticity of one, earnings solve a quadratic."""
        net = 1 - rate
        x = (np.sqrt(grant**2 + 4 * net**2 * skill * 50_000) - grant) / (2 * net)
        utility = felicity(net * x + grant, 1) - x**2 / skill / 2
        return weight @ utility, rate * weight @ x - grant, weight @ x

    welfare, _, output = outcome(0.1, brentq(lambda grant: outcome(0.1, grant)[1], 0, 5e4))

    def loss(rate):
        return (
            -outcome(rate, brentq(lambda g: outcome(rate, g)[0] - welfare, -1e4, 5e4))[1] / output
        )

    best = income.optimize(utilitarian(lognormal(), [1], 1, current_rate=0.1), "linear")
    expected = minimize_scalar(loss, bounds=(0.1, 0.6))
    assert best.economy.output == pytest.approx(output, rel=1e-5)
    assert best.gain == pytest.approx(-expected.fun, abs=1e-5)


def test_the_gain_is_revenue_that_could_be_given_up():
    economy = utilitarian(lognormal(0.05), [0.5], 1.5, current_rate=0.2)
    best = income.optimize(economy)
    # The same revenue as a share of the output that goes with it.
    spending = brentq(
        lambda share: replace(economy, spending=share).revenue - best.gain * economy.output, 0, 0.19
    )
    poorer = income.optimize(replace(economy, spending=spending))
    assert poorer.welfare == pytest.approx(economy.welfare(economy.current_utility), abs=0.5)


def test_the_optimum_reveals_the_weights_that_produced_it():
    best = income.optimize(utilitarian(lognormal(0.05), [0.5], 1))
    bulk = (best.economy.skills.nodes[:, 0] > 8_000) & (best.economy.skills.nodes[:, 0] < 4e5)
    expected = (best.economy.skills.weight @ best.consumption) / best.consumption
    assert best.welfare_weights == pytest.approx(expected)
    assert income.efficiency(best).weights[bulk] == pytest.approx(expected[bulk], abs=3e-3)


def test_a_small_reform_against_solving_again():
    economy = utilitarian(lognormal(0.05, points=201), [0.5], 1)
    current = income.evaluate(economy, income.smoothed_tax(BRACKETS, 1, smoothing=0.4))

    def change(incomes):
        return np.hypot(incomes[:, 0], 30_000)

    revenue, welfare = [], []
    for step in (1e-3, -1e-3):
        tax = income.function_tax(lambda x, step=step: current.tax(x) + step * change(x), 1)
        choice = economy._households.choose(tax)
        revenue.append(economy.skills.weight @ choice.taxes)
        welfare.append(economy._surplus_share(economy._balanced_choice(choice, current.welfare)))
    effect = income.reform_effect(current, change)
    assert effect.revenue == pytest.approx(np.diff(revenue)[0] / -2e-3, rel=2e-3)
    assert effect.welfare == pytest.approx(np.diff(welfare)[0] * economy.output / -2e-3, rel=2e-2)


def test_the_elasticities_against_finite_differences():
    economy = utilitarian(couples(21), [0.43, 0.11], 1.5)
    households, now = economy._households, economy._current_choice
    compensated, uncompensated = households.preferences.elasticities(
        now.incomes, np.full(2, 0.37), now.consumption
    )
    tax = income.flat_tax([1 - 0.63 * (1 + 1e-6), 0.37]).plus(now.tax.lump_sum)
    assert np.log(households.choose(tax).incomes / now.incomes)[:, 0] == pytest.approx(
        1e-6 * uncompensated[:, 0], abs=1e-10
    )
    after = households.choose(tax.plus(0.63e-6 * now.incomes[200, 0])).incomes
    assert np.log(after / now.incomes)[200, 0] == pytest.approx(
        1e-6 * compensated[200, 0], rel=1e-3
    )


def test_calibration_undoes_households_choices():
    economy = utilitarian(income.with_nonworkers(couples(21), [0.3, 0]), [0.43, 0.11], 1.5)
    current = income.evaluate(economy, income.smoothed_tax(BRACKETS, 2, smoothing=0.5))
    options = {"consumption_curvature": 1.5, "spending": 0, "weight": economy.skills.weight}
    arguments = (current.incomes, [0.43, 0.11], current.function.plus(7_000))
    found = income.calibrate_skills(*arguments, reference_consumption=50_000, **options)
    assert found.skills == pytest.approx(economy.skills.nodes)
    skills, reference = income.calibrate_skills(*arguments, **options)
    assert reference == pytest.approx(economy.skills.weight @ skills.sum(axis=1))


def test_the_calibrated_aversion_makes_the_current_rate_best():
    options = {"consumption_curvature": 0.3, "current_rate": 0.45}
    aversion = income.calibrate_aversion(lognormal(0.05), [0.5], **options)
    best = income.optimize(income.Economy(lognormal(0.05), [0.5], aversion, **options), "linear")
    assert best.rates[1:] == pytest.approx(0.45, abs=1e-5)
    with pytest.raises(NoSolutionError, match="even a utilitarian"):
        income.calibrate_aversion(lognormal(0.05), [0.2], consumption_curvature=2)


@pytest.mark.parametrize("system", ["linear", "full"])
def test_consumption_stops_at_the_floor(system):
    economy = utilitarian(lognormal(0.02, points=101), [0.5], 0.02, spending=0.3)
    best = income.optimize(economy, system)
    assert best.consumption[0] == pytest.approx(economy.subsistence, abs=3)
    assert best.gain > 0


def test_crra_is_refused():
    with pytest.raises(InputError, match="consumption_curvature"):
        income.Economy(lognormal(), [0.5], 1, "crra", consumption_curvature=1)
