"""The search on kinks, jumps and quotas, against optima that are known."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from taxwright.search import Problem, Quota, Scores
from taxwright.search.nonsmooth import Multistart, NonsmoothSolver

seeds = st.integers(0, 2**32).map(np.random.default_rng)


def best_at(problem, revenue, effort, free=None):
    middle = (problem.lower + problem.upper)[None] / 2
    first = NonsmoothSolver(free or problem, 1e-9, effort)
    ends = [first.extreme_revenue(sign, middle, exact=True) for sign in (-1, 1)]
    return ends, NonsmoothSolver(problem, 1e-9, effort).at_revenue(revenue, ends, middle)


@given(seeds, st.floats(0, 1))
def test_a_quota_falls_short_exactly_when_too_many_are_negative(random, cap):
    slack, share = random.integers(-3, 4, 9).astype(float), random.dirichlet(np.ones(9))
    assert (Quota(share, cap).shortfall(slack) > 0) == (share @ (slack < 0) > cap + 1e-12)


def test_an_optimum_on_a_kink_beyond_a_jump_is_found():
    def score(policies):
        x, y, z = policies.T
        welfare = 10 - 3 * np.abs(x - 0.62) - (y - z) ** 2 + 0.5 * (z > 0.55) - x - y - z
        return Scores(welfare, x + y + z, (0.9 - z)[:, None])

    ends, found = best_at(Problem(np.zeros(3), np.ones(3), score), 1.5, Multistart(64, 4, True))
    assert [end.revenue for end in ends] == pytest.approx([0, 2.9], abs=1e-6)
    assert found.policy == pytest.approx([0.62, 0.33, 0.55], abs=2e-3)


def test_coupled_dimensions_and_a_fixed_one_meet_the_closed_form():
    hessian, peak = 0.5 + 0.5 * np.eye(4), np.array([0.3, 0.6, 0.5, 0.4])

    def score(policies):
        gaps = policies[:, :4] - peak
        return Scores(1 - np.einsum("ni,ij,nj->n", gaps, hessian, gaps), gaps @ [1, 2, 3, 4])

    problem = Problem(np.append(np.zeros(4), 7), np.append(np.ones(4), 7), score)
    direction = np.linalg.solve(hessian, [1, 2, 3, 4])
    found = best_at(problem, 0.8, Multistart(8, 2, False))[1]
    assert found.policy == pytest.approx(
        [*peak + 0.8 * direction / (direction @ [1, 2, 3, 4]), 7], abs=2e-3
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_quota_matches_a_linear_program_for_every_set_of_exemptions(seed):
    random = np.random.default_rng(seed)
    gain, raised = random.normal(size=4), random.uniform(0.5, 1, 4)
    normals, room = random.normal(size=(10, 4)), random.uniform(0, 0.3, 10)

    def score(policies):
        return Scores(10 + policies @ gain, policies @ raised, room - policies @ normals.T)

    exact = max(
        10 - linprog(-gain, normals[[*held]], room[[*held]], [raised], [0], (-1, 1)).fun
        for held in itertools.combinations(range(10), 8)
    )
    box = -np.ones(4), np.ones(4)
    free = Problem(*box, lambda policies: score(policies)._replace(slack=None))
    capped = Problem(*box, score, quota=Quota(np.full(10, 0.1), 0.2))
    found = best_at(capped, 0.0, Multistart(16, 4, False), free)[1]
    assert found.feasible
    assert found.welfare == pytest.approx(exact, abs=1e-5)
