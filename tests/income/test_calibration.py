import numpy as np
import pytest
from scipy import stats

from taxwright import income
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.core.schedule import Schedule


def sample(count, incomes=2):
    return np.exp(np.random.default_rng(4).normal(np.log(40_000), 0.7, (count, incomes)))


@pytest.mark.parametrize("incomes", [1, 2, 3])
def test_the_binned_kernel_is_the_plain_one(incomes):
    observed, weight = sample(250, incomes), np.random.default_rng(5).uniform(1, 4, 250)
    skills = income.sampled_skills(observed, weight, bandwidth=0.4, points=15)
    gaps = np.log(skills.nodes)[:, None] - np.log(observed)
    plain = stats.norm(0, 0.4).pdf(gaps).prod(axis=2) @ weight
    binned = np.exp(skills.log_density).ravel()
    assert binned / binned.max() == pytest.approx(plain / plain.max(), abs=0.01)


def test_a_weight_counts_as_repeated_rows():
    observed, weight = sample(200), np.arange(200) % 3
    weighted = income.sampled_skills(observed, weight, bandwidth=0.2, points=21)
    repeated = income.sampled_skills(np.repeat(observed, weight, axis=0), bandwidth=0.2, points=21)
    assert weighted.weight == pytest.approx(repeated.weight)


def test_implied_skills_undo_households_choices():
    tax, skills = income.smoothed_tax(Schedule([0, 60_000], [0.1, 0.4]), 2), sample(50)
    earnings = tax.choices(skills, np.array([0.43, 0.11]))
    assert income.implied_skills(earnings, [0.43, 0.11], tax) == pytest.approx(skills)
    assert income.implied_skills([100], [0.5], 0.75) == pytest.approx(200)


def test_a_table_of_a_lognormal_is_that_lognormal():
    skill = np.geomspace(3_000, 500_000, 90)[::-1]
    table = income.tabulated_skills(skill, 7 * stats.lognorm(0.75, scale=45_000).pdf(skill))
    assert table.weight == pytest.approx(income.lognormal_skills(45_000, 0.75).weight, rel=1e-3)


@pytest.mark.parametrize("kind", ["cara", "crra"])
def test_the_calibrated_aversion_makes_the_current_rate_best(kind):
    skills = income.lognormal_skills([45_000, 60_000], 0.7, points=21)
    aversion = income.calibrate_aversion(skills, [0.43, 0.11], kind, 0.42)
    best = income.optimize(income.Economy(skills, [0.43, 0.11], aversion, kind, 0.3), "linear")
    assert best.rates[0] == pytest.approx(0.42, abs=1e-6 if kind == "cara" else 5e-3)


def test_a_rate_past_the_peak_of_revenue_has_no_aversion():
    with pytest.raises(NoSolutionError, match="no aversion"):
        income.calibrate_aversion(income.lognormal_skills(45_000, 0.7), [1.5], current_rate=0.6)


@pytest.mark.parametrize(("elasticities", "aversion"), [((0.05, 1.5), 6e-5), ((0.43, 0.11), 1e-9)])
def test_heaped_earnings_converge(elasticities, aversion):
    heaped = np.maximum(sample(300).round(-4), 5_000)
    skills = income.sampled_skills(heaped, bandwidth=0.1, points=31)
    optima = income.compare(income.Economy(skills, elasticities, aversion))
    assert optima["full"].gain >= max(best.gain for best in optima.values())


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: income.sampled_skills(sample(40)), "40 households .* too few"),
        (lambda: income.sampled_skills(sample(200) - 20_000), "sample: .* out of range"),
        (lambda: income.sampled_skills(sample(200), np.ones(3)), "weight: .* right count"),
        (lambda: income.sampled_skills(sample(200) / 1000), "unit of the earnings"),
        (lambda: income.sampled_skills(np.full((200, 2), 5e4)), "same for everyone"),
        (lambda: income.lognormal_skills([4e4] * 3, 0.7, -0.6), "no density"),
        (lambda: income.lognormal_skills([4e4] * 4, 0.7), "4 incomes"),
        (lambda: income.lognormal_skills(4e4, 0.001), "too coarse"),
        (lambda: income.lognormal_skills(4e4, 0.7, pareto=income.ParetoTail(0.9)), "infinite"),
        (lambda: income.tabulated_skills([1, 2, 2], [1, 1, 1]), "repeated"),
        (lambda: income.tabulated_skills([1, 2], [1, 1], range=[1, 3]), "covers only"),
    ],
)
def test_bad_skills(build, message):
    with pytest.raises(InputError, match=message):
        build()
