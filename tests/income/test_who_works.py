"""Participation, several populations, and households that lack an income."""

from functools import cache

import numpy as np
import pytest
from income.economies import effort, felicity, lognormal, rates_at, utilitarian
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from taxwright import income
from taxwright.core.errors import InputError


@cache
def saez():
    participation = income.Participation(lambda w: np.interp(w, [1e4, 1e5], [0.8, 0.6]), 0.5)
    economy = income.Economy(lognormal(points=201), [0.01], 4e-5, participation=participation)
    return income.optimize(economy)


def people(solution):
    """Employment, its response, and the utility at work of 2,000 people a skill, by definition."""
    skill, ranks = solution.economy.skills.nodes[1:], (np.arange(2_000) + 0.5) / 2_000
    before = (0.63**1.01 / 1.01) * skill
    power = np.interp(skill, [1e4, 1e5], [0.8, 0.6]) / 1.01
    working = solution.utility[1:, None] - before * (ranks / 0.5) ** (1 / power)
    surplus = solution.utility[1:, None] - solution.utility[0]
    employment = np.minimum(0.5 * (surplus / before) ** power, 1)[:, 0]
    return employment, power[:, 0] / surplus[:, 0], working


def test_saezs_participation_formula():
    best = saez()
    weight, (employment, response, working) = best.economy.skills.weight[1:], people(best)
    everyone = np.exp(-4e-5 * np.maximum(working, best.utility[0]))
    at_work = working > best.utility[0]
    weights = (
        (everyone * at_work).sum(axis=1) / at_work.sum(axis=1) / (weight @ everyone.mean(axis=1))
    )
    tax, kept = best.taxes[1:] - best.taxes[0], best.consumption[1:] - best.consumption[0]
    skill = best.economy.skills.nodes[1:, 0]
    bulk = (skill > 6_000) & (skill < 60_000)
    assert best.employment[1:] == pytest.approx(employment, abs=3e-4)
    assert (employment[bulk] < 0.99).all()
    assert (tax / kept)[bulk] == pytest.approx(
        ((1 - weights) / (response * kept))[bulk], rel=0.05, abs=0.02
    )
    assert tax[bulk][0] < 0 < tax[bulk][-1]
    assert best.welfare == pytest.approx(-np.log(weight @ everyone.mean(axis=1)) / 4e-5, rel=2e-4)


def test_the_optimum_with_participation_reveals_its_own_weights():
    best = saez()
    skill = best.economy.skills.nodes[:, 0]
    bulk = (skill > 6_000) & (skill < 60_000)
    assert income.efficiency(best).weights[bulk] == pytest.approx(
        best.welfare_weights[bulk], abs=0.02
    )
    assert best.tax(1e-6) - best.tax(0) == pytest.approx(best.function.jump, abs=1e-3)


@pytest.mark.parametrize("curvature", [0, 1])
def test_employment_and_its_elasticity_hold_under_the_current_tax(curvature):
    tax = income.flat_tax(0.45)
    participation = income.Participation(0.3, 0.75, tax)
    economy = utilitarian(lognormal(points=101), [0.4], curvature, participation=participation)
    current = income.evaluate(economy, tax)
    assert current.employment[1:] == pytest.approx(0.75, abs=1e-4)
    credit = economy._households.choose(
        income.function_tax(lambda x: current.tax(x) - 1.0 * (x[:, 0] > 0), 1)
    )
    rise = np.log(economy._planner.employment(credit.utility)[1:] / current.employment[1:])
    assert rise * (current.consumption[1:] - current.consumption[0]) == pytest.approx(0.3, rel=1e-3)


def test_equal_populations_are_one():
    skills = lognormal(0.05, points=151)
    one = income.optimize(income.Economy(skills, [0.4], 2e-5))
    two = income.optimize(income.Economy.of([income.Population(0.5, [0.4], skills)] * 2, 2e-5))
    assert two.gain == pytest.approx(one.gain, abs=1e-5)
    assert rates_at(two, [1e4, 5e4, 2e5]) == pytest.approx(rates_at(one, [1e4, 5e4, 2e5]), abs=3e-3)


@pytest.mark.parametrize("curvature", [0, 1])
def test_equation_19_with_responses_averaged_at_each_income(curvature):
    groups = [(0.6, 0.15, 50_000), (0.4, 0.7, 35_000)]
    grid = {"range": [1_000, 2e6], "points": 201}
    populations = [
        income.Population(share, [e], income.lognormal_skills(median, 0.7, **grid))
        for share, e, median in groups
    ]
    options = {"consumption_curvature": curvature, "reference_consumption": 50_000}
    best = income.optimize(income.Economy.of(populations, 1e-5, **options))
    x = np.geomspace(1_500, 9e5, 4_000)
    c, rate = x - best.tax(x), best.marginal_rates(x)
    marginal, parts = (c / 50_000) ** -curvature, []
    for share, e, median in groups:
        skill = x / ((1 - rate) * marginal) ** e
        rank = share * stats.lognorm(0.7, scale=median).cdf(skill)
        density = np.gradient(rank, x)
        # The response along the schedule to a compensated cut in the rate, and to a grant.
        compensated = e * skill * share * stats.lognorm(0.7, scale=median).pdf(skill) / (1 - rate)
        utility = felicity(c, curvature) - effort(x[:, None], skill[:, None], [e])
        social = density * marginal * np.exp(-1e-5 * utility)
        parts.append(
            [compensated, density + rate * compensated * (1 - rate) * curvature / c, social]
        )
    compensated, mechanical, social = np.sum(parts, axis=0)
    social *= np.trapezoid(mechanical, x) / np.trapezoid(social, x)
    above = -cumulative_trapezoid(mechanical - social, x, initial=0)
    bulk = (x > 8_000) & (x < 200_000)
    assert rate[bulk] == pytest.approx((above / compensated)[bulk], abs=5e-3)


def test_couples_of_two_populations_have_restricted_optima():
    skills = income.lognormal_skills([45_000, 60_000], 0.7, points=21)
    populations = [income.Population(0.5, e, skills) for e in ([0.6, 0.1], [0.2, 0.1])]
    economy = income.Economy.of(populations, 6e-6)
    gains = {system: best.gain for system, best in income.compare(economy).items()}
    assert "full" not in gains
    assert 0 < gains["linear"] < gains["separate_linear"] < gains["weighted"]
    with pytest.raises(InputError, match="full cannot be solved for several `populations`"):
        income.optimize(economy)


def test_the_thickest_tails_set_the_top_rate():
    tail = lognormal(points=101, pareto=income.ParetoTail(2))
    populations = [income.Population(0.5, [e], tail) for e in (0.1, 0.6)]
    best = income.optimize(income.Economy.of(populations, 5e-5))
    assert income.tail_limit(best).rates == pytest.approx(best.marginal_rates(5e6), abs=3e-3)


def test_one_earner_couples_against_a_finite_economy():
    """Discrete types pay more, by an amount that falls with the step; three grids remove it."""

    def density(points):
        skills = income.lognormal_skills([40_000, 60_000], 0.6, range=[1e4, 2e5], points=points)
        return income.with_nonworkers(skills, [0.3, 0.05])

    def finite(skills):
        return income.discrete_skills(skills.nodes, skills.weight)

    def gain(skills):
        return income.optimize(income.Economy(skills, [0.5, 0.3], 1e-5)).gain

    sides = np.array([11, 14, 17])
    limit = np.polyfit(1 / (sides - 1), [gain(finite(density(side))) for side in sides], 2)[-1]
    assert gain(density(31)) == pytest.approx(limit, abs=1.5e-3)


def test_a_sample_keeps_those_who_lack_an_income():
    random = np.random.default_rng(0)
    sample = np.exp(random.normal(10.5, 0.5, (6_000, 2)))
    sample[:2_000] *= [0, 2]
    skills = income.sampled_types(sample, points=41)
    alone = skills.nodes[:, 0] == 0
    assert skills.weight @ alone == pytest.approx(1 / 3)
    assert skills.nodes[:, 1].all()
    mean = np.average(skills.nodes[alone, 1], weights=skills.weight[alone])
    assert mean == pytest.approx(sample[:2_000, 1].mean(), rel=0.02)
