"""The public search on a household function."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar
from search.store.models import HOUSEHOLDS, LOWER, UPPER, by_definition, two_taxes

from taxwright import InputError, NoSolutionError, search

POLICIES = search.points(25, LOWER, UPPER)


@given(
    aversion=st.sampled_from([0, 0.5, 1, 2, 7]),
    shard_pairs=st.sampled_from([7, 29, 30, 100, None]),
    seed=st.integers(0, 1000),
)
def test_totals_follow_their_definition_however_the_work_is_cut(aversion, shard_pairs, seed):
    random = np.random.default_rng(seed)
    weight = random.random(30) * (random.random(30) < 0.5)
    weight[: seed % 20], weight[-1] = 0, 1
    model = search.Model(two_taxes, shard_pairs=shard_pairs)
    policies = POLICIES[[3, 1, 3, 0]]
    found = search.evaluate(
        model, HOUSEHOLDS, policies, weight=weight, inequality_aversion=aversion
    )
    expected = by_definition(HOUSEHOLDS, policies, weight, aversion)
    np.testing.assert_allclose([found.welfare, found.revenue], expected, rtol=1e-12)


@pytest.mark.parametrize("aversion", [0, 0.3, 1, 1.2, 2, 5])
@pytest.mark.parametrize("shift", [0, 30, 70])
def test_utility_is_quadratic_below_the_floor(aversion, shift):
    def shifted(households, policies):
        consumption, revenue = two_taxes(households, policies)
        return consumption - shift, revenue

    def utility(c, floor=9.0):
        base = np.maximum(c, floor)
        level = np.log(base) if aversion == 1 else base ** (1 - aversion) / (1 - aversion)
        gap = c - base
        return level + base**-aversion * gap - aversion / 2 * base ** (-aversion - 1) * gap**2

    model = search.Model(shifted, utility_floor=9.0, shard_pairs=8)
    found = search.evaluate(model, HOUSEHOLDS, POLICIES[:5], inequality_aversion=aversion)
    mean = utility(shifted(HOUSEHOLDS, POLICIES[:5])[0]).mean(axis=0)
    np.testing.assert_allclose(utility(found.welfare), mean, rtol=1e-11)


def test_identical_tastes_are_best_taxed_uniformly():
    households = np.column_stack([HOUSEHOLDS[:, 0], np.full(30, 0.3)])
    targets = np.array([-1.0, 0.0, 5.0, 20.0])
    best = search.optimize(two_taxes, households, LOWER, UPPER, revenue=targets, policies=40)
    rate = np.maximum(targets, 0) / (households[:, 0].mean() - targets)
    np.testing.assert_allclose(best.policies, np.column_stack([rate, rate]), atol=1e-6)
    assert best.residual.max() <= 1e-6


def test_the_optimum_matches_a_search_along_the_revenue_constraint():
    households = np.array([[10.0, 0.8], [40.0, 0.5], [200.0, 0.3]])

    def totals(first, second):
        return np.ravel(by_definition(households, [[first, second]], None, 2))

    def second_rate(first):
        return brentq(lambda second: totals(first, second)[1] - 30, 0, 5, xtol=1e-14)

    peer = minimize_scalar(lambda t: -totals(t, second_rate(t))[0], bounds=(0, 2), method="bounded")
    best = search.optimize(two_taxes, households, [0, 0], [2, 5], revenue=30, policies=60)
    assert best.welfare[0] >= -peer.fun - 1e-9
    np.testing.assert_allclose(best.policies[0], [peer.x, second_rate(peer.x)], atol=1e-4)


def test_a_fixed_dimension_stays_fixed_and_the_model_is_never_called_outside_the_box():
    def guarded(households, policies):
        assert (policies[:, 0] == 0.1).all()
        assert ((policies[:, 1] >= 0) & (policies[:, 1] <= 0.5)).all()
        return two_taxes(households, policies)

    best = search.optimize(guarded, HOUSEHOLDS, [0.1, 0], [0.1, 0.5], revenue=8, policies=10)
    assert best.revenue == pytest.approx([8])
    with pytest.raises(NoSolutionError, match="the most is"):
        search.optimize(guarded, HOUSEHOLDS, [0.1, 0], [0.1, 0.5], revenue=50, policies=10)


def test_a_model_too_noisy_to_polish_is_not_passed_off_as_solved():
    def rounded(households, policies):
        consumption, revenue = two_taxes(households, policies)
        return np.round(consumption, 1), np.round(revenue, 1)

    with pytest.raises(NoSolutionError, match="first-order conditions"):
        search.optimize(rounded, HOUSEHOLDS, [0.2, 0], [0.2, 0.9], revenue=10.001, policies=20)


def test_refinement_closes_in_on_the_optimum_and_keeps_dominated_policies():
    exact = search.optimize(two_taxes, HOUSEHOLDS, LOWER, UPPER, revenue=10, policies=40).welfare[0]
    rough, fine = (
        search.explore(two_taxes, HOUSEHOLDS, LOWER, UPPER, policies=300, rounds=rounds)
        for rounds in (1, 5)
    )
    assert rough.best(10).welfare <= fine.best(10).welfare <= exact
    assert fine.best(10).welfare > 0.998 * exact
    np.testing.assert_array_equal(fine.policies[: len(rough.policies)], rough.policies)
    frontier = fine.frontier()
    beats = (fine.welfare > frontier.welfare[:, None]) & (fine.revenue > frontier.revenue[:, None])
    assert not beats.any()


def test_the_worst_case_choice_and_the_least_regret_by_hand():
    policies = np.arange(4.0)[:, None]
    poor = search.Outcomes(policies, np.array([9.0, 5, 4.9, 1]), np.array([3.0, 2, 2, 2]))
    rich = search.Outcomes(policies, np.array([99.0, 50, 90, 100]), np.array([1.0, 2, 4, 2]))
    safest = search.best_in_worst_case([poor, rich], revenue=2)
    assert (safest.row, safest.welfare, safest.revenue) == (1, 5, 2)
    assert search.best_in_worst_case([poor, rich], revenue=2, relative=True).row == 2
    with pytest.raises(NoSolutionError, match="in every case; the most is 2"):
        search.best_in_worst_case([poor, rich], revenue=2.5)
    with pytest.raises(InputError, match="same policies"):
        search.best_in_worst_case([poor, poor.frontier()], revenue=2)


def test_a_function_that_overwrites_its_arguments_does_no_harm():
    def careless(households, policies):
        answer = two_taxes(households, policies)
        households[:], policies[:] = -1, -1
        return answer

    found = search.evaluate(search.Model(careless, shard_pairs=60), HOUSEHOLDS, POLICIES)
    np.testing.assert_allclose(found.welfare, by_definition(HOUSEHOLDS, POLICIES, None, 2)[0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": lambda h, p: [part.T for part in two_taxes(h, p)]}, "a row per household"),
        ({"model": lambda h, p: None}, "two arrays"),
        ({"model": lambda h, p: [part * np.nan for part in two_taxes(h, p)]}, "under the policy"),
        ({"model": lambda h, p: [part - 50 for part in two_taxes(h, p)]}, "utility_floor"),
        ({"model": "sales"}, "not a function"),
        ({"households": [[1.0, np.nan]]}, "row 0"),
        ({"households": []}, "shape"),
        ({"policies": [["a", "b"]]}, "a table of numbers"),
        ({"weight": [1, 2]}, "one number for each household"),
        ({"weight": -np.ones(30)}, "weight at index 0.*at least 0"),
        ({"inequality_aversion": -1}, "inequality_aversion"),
    ],
)
def test_bad_arguments_are_explained(change, message):
    with pytest.raises(InputError, match=message):
        search.evaluate(
            **{"model": two_taxes, "households": HOUSEHOLDS, "policies": POLICIES, **change}
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"lower": [1, 0]}, "box"),
        ({"lower": [0, 0, 0]}, "box"),
        ({"rounds": 0}, "rounds"),
        ({"policies": 10**7}, "past the limit"),
        ({"sequence": "sobel"}, "sobol"),
        ({"revenue": np.nan}, "revenue"),
        ({"revenue": []}, "revenue"),
    ],
)
def test_bad_searches_are_explained(change, message):
    with pytest.raises(InputError, match=message):
        search.optimize(
            two_taxes, HOUSEHOLDS, **{"lower": LOWER, "upper": UPPER, "revenue": 5, **change}
        )


@pytest.mark.parametrize(
    ("respond", "message"),
    [
        (lambda h, p: (h / h.mean() / (1 + p.T), h * p.T), "when it is solved alone"),
        (lambda h, p: (h / (1 + p.T), h * p.T / p.max() * len(p)), "when it is solved alone"),
        (lambda h, p: (h.T / (1 + p), h.T * p), "shape"),
        (lambda h, p: (np.sqrt(h - 2 + 0j) * p.T, h * p.T), "real numbers"),
    ],
)
def test_a_function_that_would_be_wrong_in_silence_is_refused(tmp_path, respond, message):
    with pytest.raises(InputError, match=message):
        search.evaluate(respond, [1, 2, 3], [0.1, 0.2, 0.3], store=tmp_path / "store")
    assert not (tmp_path / "store").exists()


@pytest.mark.parametrize(
    "change", [{"weight": "abc"}, {"tolerance": "x"}, {"revenue": [1, [2, 3]]}, {"store": True}]
)
def test_an_argument_of_the_wrong_type_is_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        search.optimize(two_taxes, HOUSEHOLDS, LOWER, UPPER, **{"revenue": 5, **change})
