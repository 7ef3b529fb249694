import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from income.economies import felicity
from scipy.optimize import minimize

from taxwright import income
from taxwright.core.errors import InputError


def utilities(economy, incomes, consumption):
    """Of each type (a row) from each bundle (a column), in units of 50,000."""
    epsilon, skills = economy.epsilon, economy.skills.nodes[:, None] / 50_000
    with np.errstate(divide="ignore", invalid="ignore"):
        effort = np.where(incomes > 0, incomes * (incomes / skills) ** (1 / epsilon), 0)
    level = felicity(consumption, economy.consumption_curvature, 1)
    return level - effort @ (epsilon / (1 + epsilon))


def general_optimum(economy):
    """SLSQP over incomes and consumption, under the constraints of all pairs."""
    nodes, weight = economy.skills.nodes, economy.skills.weight
    able, count = nodes > 0, len(nodes)

    def unpacked(values):
        incomes = np.zeros_like(nodes)
        incomes[able] = values[count:-1]
        return incomes, values[:count]

    def slacks(values):
        incomes, consumption = unpacked(values)
        table = utilities(economy, incomes, consumption)
        own, budget = np.diag(table), weight @ (incomes.sum(axis=1) - consumption)
        pairs = (own[:, None] - table)[np.isfinite(table) & ~np.eye(count, dtype=bool)]
        floor = own - values[-1] if economy.kind == "maximin" else []
        return np.r_[pairs, floor, budget - economy.revenue / 50_000]

    def welfare(values):
        own = np.diag(utilities(economy, *unpacked(values)))
        return {
            "maximin": lambda: values[-1],
            "utilitarian": lambda: weight @ own,
            "cara": lambda: -np.log(weight @ np.exp(-own)),
            "crra": lambda: np.exp(weight @ np.log(np.maximum(own, 1e-9))),
        }[economy.kind]()

    flat = economy._current_choice
    start = np.r_[flat.consumption, flat.incomes[able], 0] / 50_000
    found = minimize(
        lambda values: -welfare(values),
        start,
        method="SLSQP",
        bounds=[(1e-6, None)] * (len(start) - 1) + [(None, None)],
        constraints={"type": "ineq", "fun": slacks},
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert slacks(found.x).min() > -1e-8
    return -50_000 * found.fun, 50_000 * unpacked(found.x)[0]


def economy_of(skills, weight, kind, curvature):
    types = income.discrete_skills(skills, weight)
    aversion = {"cara": 1 / 50_000, "crra": 1}.get(kind, 0)
    elasticities = [0.5, 0.8, 0.3][: types.dimensions]
    return income.Economy(types, elasticities, aversion, kind, 0.37, 0.15, curvature, 50_000)


@pytest.mark.parametrize(("count", "types"), [(1, 6), (2, 7), (3, 5)])
@pytest.mark.parametrize(
    ("kind", "curvature"),
    [("cara", 0), ("crra", 0), ("maximin", 0), ("utilitarian", 1), ("maximin", 2)],
)
def test_against_a_general_optimizer(count, types, kind, curvature):
    random = np.random.default_rng(count)
    skills = random.uniform(15_000, 100_000, (types, count))
    skills[0, 0] = 0
    economy = economy_of(skills, random.uniform(0.05, 1, types) ** 2, kind, curvature)
    best, (welfare, incomes) = income.optimize(economy), general_optimum(economy)
    assert best.welfare == pytest.approx(welfare, abs=0.02)
    assert (best.rates[economy.skills.nodes == 0] > 0.9).all()
    assert best.incomes == pytest.approx(incomes, abs=30)
    assert best.tax(best.incomes) == pytest.approx(best.taxes, abs=1e-6)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.5, 2]), st.integers(1, 2), st.integers(1, 12))
def test_every_menu_is_followed_and_beats_flat_rates(seed, curvature, count, types):
    random = np.random.default_rng(seed)
    skills = np.exp(random.normal(10.7, 0.7, (types, count)))
    optima = income.compare(
        economy_of(skills, random.random(types), "cara", curvature), ["linear", "full"]
    )
    best = optima["full"]
    table = utilities(best.economy, best.incomes / 50_000, best.consumption / 50_000)
    assert (table.max(axis=1) - np.diag(table)).max() < 1e-8
    assert best.budget_gap == pytest.approx(0, abs=1e-9)
    assert best.gain > optima["linear"].gain - 1e-7 > -2e-7


def test_a_rare_type_is_bunched_and_the_top_is_undistorted():
    best = income.optimize(economy_of([30_000, 33_000, 90_000], [10, 0.1, 10], "maximin", 0))
    assert best.incomes[0] == pytest.approx(best.incomes[1], abs=0.1)
    assert best.bunching_share == pytest.approx(10.1 / 20.1)
    assert best.rates[2] == pytest.approx(0, abs=1e-6)


def test_a_flat_rate_has_its_textbook_effect():
    current = income.evaluate(economy_of([2e4, 9e4], 1, "cara", 0), income.flat_tax(0.37))
    effect = income.reform_effect(current, income.flat_tax(1))
    assert effect.behavioral == pytest.approx(-0.5 * 0.37 / 0.63 * current.economy.output, rel=1e-4)
    with pytest.raises(InputError, match="needs a density"):
        income.efficiency(current)
