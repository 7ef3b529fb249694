import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxwright.core.errors import InputError, NoSolutionError
from taxwright.search.outcomes import undominated
from taxwright.search.problem import Problem, Scores
from taxwright.search.sampling.refinement import Effort, search_box
from taxwright.search.sampling.sequences import sequence_points
from taxwright.search.sampling.smoothing import logistic_path

NAMES = ["baker", "weyl", "haber", "niederreiter", "sobol"]


def quadratic(policies):
    return Scores(-(policies**2).sum(axis=1), policies.sum(axis=1))


def test_sequences_follow_their_formulas():
    n = np.arange(1, 201)[:, None]
    formulas = {
        "baker": n * np.exp([2, 3, 4]),
        "weyl": n * np.sqrt([2, 3, 5]),
        "haber": n * (n + 1) / 2 * np.sqrt([2, 3, 5]),
        "niederreiter": n * 2 ** (np.arange(1, 4) / 4),
    }
    for name, numbers in formulas.items():
        np.testing.assert_allclose(sequence_points(name, 200, 3), numbers % 1, atol=1e-10)
    assert sequence_points("sobol", 3, 2).tolist() == [[0.5, 0.5], [0.75, 0.25], [0.25, 0.75]]


def test_late_points_keep_their_digits():
    n = 50_000_000
    exact = Fraction(math.isqrt(2 * n * n * 10**60), 10**30) % 1
    assert sequence_points("weyl", 1, 1, n - 1)[0, 0] == pytest.approx(float(exact), abs=1e-11)


@pytest.mark.parametrize("name", NAMES)
def test_sequences_extend_and_fill_every_dimension(name):
    whole = sequence_points(name, 5000, 60)
    np.testing.assert_array_equal(sequence_points(name, 1000, 60, start=4000), whole[4000:])
    np.testing.assert_allclose(whole.mean(axis=0), 1 / 2, atol=0.02)
    np.testing.assert_allclose(whole.var(axis=0), 1 / 12, atol=0.01)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=30))
def test_sweep_matches_comparing_every_pair(points):
    welfare, revenue = np.array(points, dtype=float).reshape(-1, 2).T
    beaten = {p for p in points for q in points if q != p and q[0] >= p[0] and q[1] >= p[1]}
    expected = sorted(set(points) - beaten, key=lambda point: point[1])
    assert [points[index] for index in undominated(welfare, revenue)] == expected


@pytest.mark.parametrize("name", NAMES)
def test_refinement_closes_in_on_a_known_frontier(name):
    problem = Problem(np.zeros(4), np.ones(4), quadratic)

    def gap(rounds):
        found = search_box(problem, Effort(2000, rounds, name))
        assert found.evaluated == 2000 * rounds + 2
        return np.mean(-(found.revenue**2) / 4 - found.welfare)

    assert 0 <= gap(4) < gap(1) / 5


def test_bad_problems_are_refused():
    with pytest.raises(InputError, match="box"):
        Problem(np.ones(2), np.zeros(2), quadratic)
    with pytest.raises(InputError, match="limit"):
        Effort(10**9)
    with pytest.raises(InputError, match="Did you mean 'sobol'"):
        sequence_points("sobel", 1, 1)
    undefined = Problem(np.zeros(1), np.ones(1), lambda x: Scores(x[:, 0] * np.nan, x[:, 0]))
    with pytest.raises(NoSolutionError, match="not a number"):
        search_box(undefined, Effort(10))


def test_logistic_fit_ignores_outliers():
    revenue = np.linspace(0, 30_000, 200)
    path = 0.1 + 0.7 / (1 + 3 * np.exp(-3e-4 * (revenue - 12_000)))
    scattered = np.where(np.arange(200) % 9 == 0, 0.8, path)
    np.testing.assert_allclose(logistic_path(revenue, scattered, 0.1, 0.8), path, atol=1e-4)
