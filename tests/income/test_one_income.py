import numpy as np
import pytest
from income.economies import all_pairs_gains, singles
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import minimize
from scipy.special import logsumexp

from taxwright import income


@pytest.mark.parametrize(("kind", "aversion"), [("cara", 1e-5), ("crra", 0.6)])
def test_diamonds_formula(kind, aversion):
    best = income.optimize(singles(0.25, aversion, kind, points=801))
    skill, rate = best.economy.skills.nodes[:, 0], best.rates[:, 0]
    density = stats.lognorm(0.75, scale=45_000).pdf(skill)
    slope = np.exp(-aversion * best.utility) if kind == "cara" else best.utility**-aversion
    weights = slope * np.trapezoid(density, skill) / np.trapezoid(slope * density, skill)
    above = -cumulative_trapezoid((1 - weights) * density, skill, initial=0)
    assert rate / (1 - rate) == pytest.approx(above / (0.25 * skill * density), abs=5e-4)
    assert rate[[0, -1]] == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(("index", "elasticity"), [(1.5, 0.25), (1.1, 0.05), (3, 1.5)])
def test_a_pareto_tail_sets_the_top_rate(index, elasticity):
    best = income.optimize(singles(elasticity, 6e-5, pareto=income.ParetoTail(index)))
    assert best.marginal_rates([2e7, 1e12]) == pytest.approx(1 / (1 + index * elasticity), abs=1e-5)


def test_a_pareto_tail_holds_its_whole_mass():
    tail = income.ParetoTail(1.5, start=10_000)
    skills = income.lognormal_skills(20_000, 1, range=[10_000, 50_000], pareto=tail)
    assert skills.mean[0] == pytest.approx(10_000 * 1.5 / 0.5, rel=1e-5)


def test_the_top_rate_does_not_depend_on_the_range():
    tail = income.ParetoTail(1.5, start=150_000)
    short, long = (
        income.optimize(singles(0.25, 1, "crra", range=[3_000, top], pareto=tail))
        for top in (200_000, 2e7)
    )
    incomes = [20_000, 100_000, 400_000, 3e6]
    assert short.marginal_rates(incomes) == pytest.approx(long.marginal_rates(incomes), abs=3e-3)


def two_humps(points):
    skill = np.geomspace(5_000, 300_000, 200)
    density = sum(stats.lognorm(0.3, scale=median).pdf(skill) for median in (15_000, 100_000))
    return income.Economy(income.tabulated_skills(skill, density, points=points), [0.4], 3e-5)


def test_ironing_bunches_and_keeps_every_constraint():
    best = income.optimize(two_humps(201))
    assert best.bunching_share > 0.05
    assert np.diff(best.incomes[:, 0]).min() > -1e-6
    assert all_pairs_gains(best).max() < 1e-6
    assert not best.upper_bound


def test_ironing_matches_a_general_optimiser_over_menus():
    """Discrete types with binding downward constraints, and incomes that may only rise."""
    economy = two_humps(121)
    skill, weight = economy.skills.nodes[:, 0], economy.skills.weight
    middle = np.sqrt(skill[1:] * skill[:-1])
    between = np.sqrt(weight[1:] * weight[:-1])
    between /= between.sum()

    def cost(x, w):
        return 0.4 / 1.4 * x * (x / w) ** 2.5

    def loss(steps):
        x = np.exp(np.cumsum(steps) / 30 + 8)
        rents = np.append(0, np.cumsum(cost(x, skill[:-1]) - cost(x, skill[1:])))
        utility = rents - weight @ rents + between @ (x - cost(x, middle)) - economy.revenue
        return logsumexp(-3e-5 * utility, b=weight) / 3e-5 / 100

    start = 30 * np.diff(np.log(0.7 * middle) - 8, prepend=0)
    bounds = [(-90, 90)] + [(0, 10)] * (len(start) - 1)
    found = minimize(loss, start, method="SLSQP", bounds=bounds, options={"maxiter": 80})
    assert income.optimize(economy).welfare == pytest.approx(-100 * found.fun, rel=3e-4)


def test_a_table_with_a_gap():
    skill = np.geomspace(2_000, 400_000, 120)
    density = np.where(
        (skill > 20_000) & (skill < 70_000), 0, stats.lognorm(0.8, scale=4e4).pdf(skill)
    )
    best = income.optimize(income.Economy(income.tabulated_skills(skill, density), [0.05], 6e-5))
    assert not best.upper_bound
    assert best.rates.max() > 0.99
