from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from income.economies import brute_force_choices, couples, reference_optima, singles, triples
from scipy.optimize import brentq, minimize

from taxwright import income
from taxwright.core.errors import InputError
from taxwright.core.schedule import Schedule
from taxwright.income.restricted.ascent import local_optimum
from taxwright.income.restricted.families import curve_family
from taxwright.income.taxes.curves import RateCurve
from taxwright.income.taxes.functions import CurveTax

CHAINS = [
    ["linear", "joint", "weighted", "full"],
    ["linear", "separate_linear", "weighted"],
    ["linear", "individual", "full"],
]


def assert_sound(optima):
    for chain in CHAINS:
        for narrow, wide in pairwise(chain):
            assert optima[narrow].gain <= optima[wide].gain + 1e-10
    for system, best in optima.items():
        assert abs(best.budget_gap) < 1e-12
        assert system == "full" or not best.upper_bound


def test_reference_values():
    optima = reference_optima()
    assert optima["linear"].rates[0] == pytest.approx(0.3418, abs=1e-4)
    assert optima["separate_linear"].rates[0] == pytest.approx([0.2197, 0.5025], abs=1e-4)
    assert 100 * optima["separate_linear"].gain == pytest.approx(0.709, abs=0.0005)
    for system, with_16_knots in {"joint": 0.054, "individual": 0.153, "weighted": 0.729}.items():
        assert -0.0005 < 100 * optima[system].gain - with_16_knots < 0.004
    assert optima["weighted"].income_weights == pytest.approx((1, 2.26), abs=0.01)
    assert_sound(optima)


def test_the_flat_tax_against_quadrature():
    points, weights = np.polynomial.legendre.leggauss(60)
    w = 3_000 * (500 / 3) ** ((points + 1) / 2)
    u, v = np.log(w[:, None] / 45_000) / 0.75, np.log(w / 60_000) / 0.70
    f = np.outer(weights, weights) * np.exp(-(u**2 - u * v / 2 + v**2) / (2 * 15 / 16))
    f /= f.sum()

    def output(t):
        return (f * (w[:, None] * (1 - t) ** 0.43 + w * (1 - t) ** 0.11)).sum()

    def welfare(t):
        utility = w[:, None] * (1 - t) ** 1.43 / 1.43 + w * (1 - t) ** 1.11 / 1.11 + t * output(t)
        return -np.log((f * np.exp(-6e-6 * utility)).sum()) / 6e-6

    gain = (max(map(welfare, np.linspace(0.33, 0.35, 201))) - welfare(0.37)) / output(0.37)
    assert reference_optima()["linear"].gain == pytest.approx(gain, abs=1e-6)


@pytest.mark.parametrize(
    "economy",
    [singles(0.25, 1e-4, "crra", points=101), couples(points=21, kind="crra", aversion=0.01)],
)
def test_a_slight_crra_aversion_leaves_the_poorest_just_above_nothing(economy):
    w, weight, e = economy.skills.nodes, economy.skills.weight, economy.epsilon

    def poorest(t):
        grant = t * weight @ w @ (1 - t) ** e - economy.revenue
        return w[0] @ ((1 - t) ** (1 + e) / (1 + e)) + grant - 1e-4 * weight @ w.sum(axis=1)

    flat, full = income.compare(economy, ["linear", "full"]).values()
    assert flat.rates[0] == pytest.approx(brentq(poorest, 0, 0.37), abs=1e-6)
    assert flat.gain < full.gain < income.optimize(replace(economy, aversion=0)).gain


def test_a_cliff_is_tried_in_several_places_and_reported():
    economy = couples(points=35, elasticities=(0.05, 1.5), aversion=3e-5)
    best = income.optimize(economy, "individual")
    # The local solve from the flat tax alone ends well under this.
    knots = best.function.curve.knots
    start = np.full(len(knots), np.arctanh(income.optimize(economy, "linear").rates[0, 0]))
    family = curve_family(economy, knots, np.eye(2), [])
    local = local_optimum(
        economy._households, economy._planner, family, start, economy._current_choice
    )
    assert best.gain > 1.2 * economy.gain(local.choice.utility)
    assert "at least" in repr(best)
    assert not any(optimum.lower_bound for optimum in reference_optima().values())


@pytest.mark.parametrize(("kind", "aversion"), [("cara", 8e-6), ("crra", 2)])
def test_flat_rates_against_a_direct_search(kind, aversion):
    economy = couples(points=31, kind=kind, aversion=aversion)
    w, weight, e = economy.skills.nodes, economy.skills.weight, np.array([0.43, 0.11])

    def loss(rates):
        x = w * (1 - rates) ** e
        utility = x @ ((1 - rates) / (1 + e)) + weight @ x @ rates - economy.revenue
        if kind == "cara":
            return np.log(weight @ np.exp(-aversion * utility)) / aversion
        return -1 / (weight @ (1 / utility))

    found = minimize(loss, [0.37, 0.37], method="Nelder-Mead", options={"xatol": 1e-7})
    best = income.optimize(economy, "separate_linear")
    assert best.rates[0] == pytest.approx(found.x, abs=1e-5)
    assert best.welfare == pytest.approx(-found.fun, rel=1e-9)


def test_each_system_has_its_shape():
    optima, x = reference_optima(), np.array([30_000.0, 80_000.0])
    assert optima["joint"].tax(x) == pytest.approx(optima["joint"].tax([100_000, 10_000]))
    weighted = optima["weighted"]
    assert weighted.tax(x) == pytest.approx(weighted.tax([x @ weighted.income_weights, 0]))
    tax = optima["individual"].tax
    assert 2 * tax(x) == pytest.approx(tax(x[[0, 0]]) + tax(x[[1, 1]]))


@pytest.mark.parametrize(("system", "unit"), [("joint", "joint"), ("individual", "individual")])
def test_no_change_of_brackets_improves_a_restricted_optimum(system, unit):
    optima = reference_optima()
    for threshold in (0, 20_000, 60_000, 150_000):
        change = income.smoothed_tax(Schedule([threshold], [0.01]), 2, unit=unit, smoothing=0.3)
        at_flat = income.reform_effect(optima["linear"], change).welfare
        assert abs(income.reform_effect(optima[system], change).welfare) < 0.01
        assert threshold == 0 or abs(at_flat) > 0.05


@pytest.mark.parametrize("bases", [[[0.6, 1.0]], [[-0.4, 1.0]], np.eye(2)])
def test_choices_are_global_optima_under_a_jagged_schedule(bases):
    curve = RateCurve(np.geomspace(1e4, 2e5, 7), np.array([0.1, 0.97, 0.2, 0.6, 0.0, 0.9, 0.3]))
    tax, elasticities = CurveTax(curve, np.array(bases)), np.array([0.9, 0.1])
    skills = np.exp(np.random.default_rng(3).uniform(9.5, 12, (12, 2)))
    expected = brute_force_choices(tax.tax, skills, elasticities, 300)
    assert tax.choices(skills, elasticities) == pytest.approx(expected, rel=1e-3)


def test_derivatives_of_utility_match_finite_differences():
    economy, knots = couples(points=15), np.geomspace(2e4, 3e5, 4)
    family = curve_family(economy, knots, np.array([[0.5, 1.0]]), [0])
    at = np.array([0.3, 0.45, 0.4, 0.6, 0.5])
    weight = economy.skills.weight

    def member(parameters):
        choice = economy._households.choose(family.tax(parameters))
        return choice, family.derivatives(choice.tax, choice.incomes)

    _, (relief, hessian, spending) = member(at)
    ups, downs = ([member(at + step) for step in size * np.eye(5)] for size in (1e-6, -1e-6))

    def slopes(read):
        return (
            np.array([read(*up) - read(*down) for up, down in zip(ups, downs, strict=True)]) / 2e-6
        )

    assert relief == pytest.approx(slopes(lambda choice, _: choice.utility).T, abs=0.01)
    bends = slopes(lambda _, derivatives: weight @ derivatives.relief)
    # The term from writing rates as tangents is proportional to the gradient, and is left out.
    bends[:4, :4] += np.diag(2 * np.tanh(at[:4]) * (weight @ relief[:, :4]))
    assert hessian(weight)[:4, :4] == pytest.approx(bends[:4, :4], abs=0.01)
    assert hessian(weight)[4, 4] == pytest.approx(bends[4, 4], abs=0.01)
    assert spending()[0] == pytest.approx(slopes(lambda choice, _: choice.consumption).T, abs=0.05)


def test_an_income_that_marks_the_poor_gets_a_negative_weight():
    skills = income.lognormal_skills([10_000, 80_000], [0.4, 0.7], -0.5, points=41)
    optima = income.compare(income.Economy(skills, [0.3, 0.3], 6e-6))
    assert optima["weighted"].income_weights[1] < 0
    assert_sound(optima)


@pytest.mark.parametrize("economy", [singles(points=51), triples(), triples(13, 2, kind="crra")])
def test_one_and_three_incomes(economy):
    assert_sound(income.compare(economy))


@settings(max_examples=10)
@given(
    correlation=st.floats(-0.5, 0.9),
    elasticities=st.tuples(st.floats(0.05, 1.5), st.floats(0.05, 1.5)),
    log_sd=st.floats(0.35, 1.1),
    multiple=st.floats(0, 10),
    kind=st.sampled_from(["cara", "crra"]),
    tail=st.sampled_from([None, income.ParetoTail(1.8)]),
)
def test_every_system_converges_and_gains_nest(
    correlation, elasticities, log_sd, multiple, kind, tail
):
    skills = income.lognormal_skills([45_000, 60_000], log_sd, correlation, points=25, pareto=tail)
    aversion = multiple * (6.1e-6 if kind == "cara" else 1)
    assert_sound(income.compare(income.Economy(skills, elasticities, aversion, kind, spending=0)))


def test_nearly_empty_regions_do_not_stop_newton():
    skills = income.lognormal_skills([45_000, 30_000], [1.0, 0.3], 0.9, points=51)
    economy = income.Economy(skills, [0.09, 1.5], 10, "crra", spending=0)
    joint, full = income.compare(economy, ["joint", "full"]).values()
    assert 0 < joint.gain < full.gain
    assert full.residual < 1e-6


def test_restricted_schedules_do_not_exploit_the_sparse_tail():
    tail = income.ParetoTail(1.7)
    skills = income.lognormal_skills([45_000, 60_000], [0.75, 0.7], 0.25, pareto=tail)
    best = income.optimize(income.Economy(skills, [0.43, 0.11], 4e-6), "joint")
    assert best.grid_error < 0.01 * best.gain


def test_an_unknown_system():
    with pytest.raises(InputError, match="Did you mean 'joint'"):
        income.optimize(singles(), "jiont")
