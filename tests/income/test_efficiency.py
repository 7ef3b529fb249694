import numpy as np
import pytest
from income.economies import (
    brute_force_choices,
    couples,
    effort,
    reference_optima,
    singles,
    triples,
)
from scipy import stats

from taxwright import income
from taxwright.core.benefits import Notch
from taxwright.core.errors import InputError
from taxwright.core.schedule import Schedule
from taxwright.income.taxes.curves import RateCurve
from taxwright.income.taxes.functions import CurveTax

PHASE_OUT = Schedule([0, 20_000, 40_000, 90_000], [0.1, 0.6, 0.2, 0.3], grant=5_000)


def test_a_flat_rate_on_a_lognormal():
    economy = singles(0.4, points=101)
    test = income.efficiency(income.evaluate(economy, income.flat_tax(0.5)))
    expected = 1 - 0.4 * np.log(economy.skills.nodes[:, 0] / 45_000) / 0.75**2
    assert test.weights == pytest.approx(expected, abs=1e-9)
    assert not test.efficient
    assert test.negative_share == pytest.approx(stats.norm.sf(0.75 / 0.4), abs=0.004)


def test_flat_rates_on_correlated_lognormals():
    economy, rates = couples(points=31), np.array([0.2, 0.3])
    test = income.efficiency(income.evaluate(economy, income.flat_tax(rates)))
    precision = np.linalg.inv(np.outer([0.75, 0.7], [0.75, 0.7]) * [[1, 0.25], [0.25, 1]])
    gaps = np.log(economy.skills.nodes / [45_000, 60_000])
    assert test.weights == pytest.approx(
        1 - gaps @ precision @ ([0.43, 0.11] * rates / (1 - rates))
    )
    assert test.efficient
    assert test.cut is None


@pytest.mark.parametrize(
    ("solve", "error"),
    [
        (lambda: income.optimize(singles()), 1e-3),
        (lambda: income.optimize(singles(0.5, 0.7, "crra")), 1e-3),
        (lambda: reference_optima()["full"], 0.02),
    ],
)
def test_the_optimum_reveals_the_weights_that_produced_it(solve, error):
    best = solve()
    test, skills = income.efficiency(best), best.economy.skills
    bulk = ((skills.nodes > 4_000) & (skills.nodes < 400_000)).all(axis=1)
    assert test.weights[bulk] == pytest.approx(best.welfare_weights[bulk], abs=error)
    assert test.efficient


def test_the_cut_raises_revenue_by_brute_force():
    tax = income.smoothed_tax(PHASE_OUT, 1)
    cut = income.efficiency(income.evaluate(singles(0.5), tax)).cut
    assert 35_000 < cut.centre[0] < 50_000
    logs, step = np.linspace(np.log(15_000), np.log(120_000), 600, retstep=True)
    weight = stats.norm(np.log(45_000), 0.75).pdf(logs) * step
    options = np.geomspace(5_000, 150_000, 20_000)
    cost = effort(options[None, :, None], np.exp(logs)[:, None, None], [0.5])
    revenue, utility = [], []
    for due in (tax.tax(options), tax.tax(options) - cut.relief(options)):
        offers = options - due - cost
        revenue.append(weight @ due[offers.argmax(axis=1)])
        utility.append(offers.max(axis=1))
    assert cut.revenue > 0
    assert revenue[1] - revenue[0] == pytest.approx(cut.revenue, rel=0.05)
    assert (utility[1] >= utility[0]).all()


@pytest.mark.parametrize(
    ("economy", "unit"),
    [
        (couples(points=61), "joint"),
        (couples(points=61), "individual"),
        (triples(21), "individual"),
    ],
)
def test_a_cut_for_several_incomes_is_near_its_first_order_effect(economy, unit):
    count = economy.skills.dimensions
    current = income.evaluate(economy, income.smoothed_tax(PHASE_OUT, count, unit=unit))
    cut = income.efficiency(current).cut
    first_order = income.reform_effect(current, lambda x: -cut.relief(x)).revenue
    assert 0.2 * first_order < cut.revenue < 1.2 * first_order


@pytest.mark.parametrize(("kind", "aversion"), [("cara", 6e-6), ("crra", 2)])
def test_a_small_reform_against_solving_again(kind, aversion):
    economy, knots = couples(kind=kind, aversion=aversion), np.geomspace(2e4, 3e5, 5)
    rates, change = np.array([0.3, 0.35, 0.3, 0.4, 0.45]), np.array([0, 1.0, -1, 0.5, 1])

    def joint(rates):
        return CurveTax(RateCurve(knots, rates), np.ones((1, 2)))

    effect = income.reform_effect(income.evaluate(economy, joint(rates)), joint(change))
    welfare, revenue = [], []
    for tax in (joint(rates + 1e-4 * change), joint(rates - 1e-4 * change)):
        solution = income.evaluate(economy, tax)
        welfare.append(solution.welfare)
        revenue.append(economy.skills.weight @ tax.tax(solution.incomes))
    assert effect.welfare == pytest.approx((welfare[0] - welfare[1]) / 2e-4, rel=2e-3)
    assert effect.revenue == pytest.approx((revenue[0] - revenue[1]) / 2e-4, rel=2e-3)


def test_raising_a_flat_rate_has_its_textbook_effect():
    current = income.evaluate(singles(), income.flat_tax(0.37))
    effect = income.reform_effect(current, income.flat_tax(1))
    assert effect.mechanical == pytest.approx(current.economy.output)
    assert effect.behavioral == pytest.approx(-0.25 * 0.37 / 0.63 * current.economy.output)


def test_smoothing_keeps_the_schedule_away_from_its_thresholds():
    schedule = Schedule([0, 50_000], [0.2, 0.4], grant=900, notches=[Notch(200_000, 1_500)])
    tax, incomes = income.smoothed_tax(schedule, 1, smoothing=0.02), [0, 1e4, 1e5, 4e5]
    assert tax.marginal_rates(incomes) == pytest.approx(schedule.marginal_rate(incomes))
    assert tax.tax(incomes) == pytest.approx(schedule.tax(incomes), abs=3)
    assert tax.marginal_rates(50_000) == pytest.approx(0.3)


def test_taxes_that_cannot_be_tested():
    with pytest.raises(InputError, match="marginal rate reaches"):
        income.evaluate(singles(), income.flat_tax(1.2))
    with pytest.raises(InputError, match="2 incomes"):
        income.evaluate(singles(), income.flat_tax([0.2, 0.2]))
    with pytest.raises(InputError, match="other elasticities"):
        income.evaluate(couples(elasticities=(0.2, 0.2)), reference_optima()["full"].function)


def interacting(incomes):
    """Not a schedule on any sum: each rate rises in the other income."""
    return 0.2 * incomes.sum(axis=1) + 0.25 * np.sqrt((incomes + 20_000).prod(axis=1))


def test_any_function_is_tested_by_what_a_small_cut_raises():
    economy = couples(points=61)
    current = income.evaluate(economy, interacting)
    types = [300, 1_800, 3_000]
    chosen = brute_force_choices(interacting, economy.skills.nodes[types], [0.43, 0.11], 60)
    assert current.incomes[types] == pytest.approx(chosen, rel=1e-4)

    def relief(incomes):
        return np.exp(-(np.log(incomes / [60_000, 90_000]) ** 2).sum(axis=1) / 0.3)

    revenue = []
    for size in (10, -10):
        tax = income.function_tax(lambda x, size=size: interacting(x) - size * relief(x), 2)
        revenue.append(economy.skills.weight @ economy._households.choose(tax).taxes)
    cost = economy.skills.weight * relief(current.incomes) @ income.efficiency(current).weights
    assert (revenue[1] - revenue[0]) / 20 == pytest.approx(cost, rel=5e-3)


def test_a_table_gives_the_tax_that_it_tabulates():
    side = np.append(0, np.geomspace(1_000, 600_000, 60))
    grid = np.random.default_rng(0).permutation(
        np.stack(np.meshgrid(side, side), -1).reshape(-1, 2)
    )
    economy = couples(points=21)
    table = income.evaluate(economy, income.tabulated_tax(grid, interacting(grid), smoothing=0.05))
    exact = income.evaluate(economy, interacting)
    assert table.rates == pytest.approx(exact.rates, abs=3e-3)
    flat = income.tabulated_tax([0, 1e5], [-5_000, 25_000])
    assert flat.tax([0, 50, 4e4, 1e7]) == pytest.approx([-5_000, -4_985, 7_000, 2_995_000])
    with pytest.raises(InputError, match="do not fill a grid of 61 by 61"):
        income.tabulated_tax(grid[1:], interacting(grid[1:]))


def test_the_verdict_allows_for_the_noise_of_a_sample():
    """A flat 37% is efficient for the population behind each sample; the phase-out is not."""
    noisy = 0
    for seed in range(10):
        sample = 45_000 * np.exp(np.random.default_rng(seed).normal(0, 0.75, 3_000))
        economy = income.Economy(
            income.sampled_skills(sample, bandwidth=0.06, points=201), [0.25], 0
        )
        test = income.efficiency(income.evaluate(economy, income.flat_tax(0.37)))
        noisy += test.negative_share > 0
        assert test.efficient
    assert noisy > 3
    economy = income.Economy(income.sampled_skills(sample, points=201), [0.5], 0)
    test = income.efficiency(income.evaluate(economy, income.smoothed_tax(PHASE_OUT, 1)))
    assert not test.efficient
    assert 0 < test.significant_share <= test.negative_share


@pytest.mark.parametrize(
    "options", [{"consumption_curvature": 1}, {"participation": income.Participation(0.3, 0.8)}]
)
def test_the_cut_raises_revenue_in_the_general_model(options):
    populations = [income.Population(0.5, [e], singles(points=201).skills) for e in (0.4, 0.7)]
    economy = income.Economy.of(populations, 0, spending=0, **options)
    current = income.evaluate(economy, income.smoothed_tax(PHASE_OUT, 1))
    cut = income.efficiency(current).cut
    tax = income.function_tax(lambda x: current.tax(x) - cut.relief(x), 1)
    raised = economy._surplus_share(economy._households.choose(tax))
    raised -= economy._surplus_share(economy._households.choose(current.function))
    assert raised * economy.output == pytest.approx(cut.revenue, rel=0.15)
