import numpy as np
import pytest

from taxwright.search.problem import Gradients, Kink, Problem, Scores
from taxwright.search.sampling.refinement import Effort, search_box
from taxwright.search.smooth.frontier import ExactFrontier
from taxwright.search.smooth.multistart import maximize, polish


def problem_from(slopes, dimensions, kink=None):
    def evaluate(policies):
        return Scores(*np.array([slopes(policy)[:2] for policy in policies]).T)

    box = np.zeros(dimensions), np.ones(dimensions)
    return Problem(*box, evaluate, differentiate=slopes, nearest_kink=kink and (lambda _: kink))


def ramsey(base, slope):
    """Linear demands, whose optimal rates are inversely proportional to `slope`."""

    def slopes(t):
        welfare, revenue = -base @ (t - slope * t**2 / 2), base @ (t - slope * t**2)
        return Gradients(welfare, revenue, -base * (1 - slope * t), base * (1 - 2 * slope * t))

    return problem_from(slopes, len(base))


def test_inverse_elasticity_rule_holds_even_for_a_tiny_tax_base():
    base, slope = np.array([1.0, 2.0, 1e-7]), np.array([0.6, 0.9, 0.75])
    problem = ramsey(base, slope)
    frontier = ExactFrontier(problem, search_box(problem, Effort(200, 2)))
    revenue = (0.2 - 0.2**2) * base @ (1 / slope)
    best = frontier.at_revenue(revenue)
    assert best.converged
    np.testing.assert_allclose(best.policy, 0.2 / slope, rtol=1e-7)
    assert best.shadow_price == pytest.approx(0.8 / 0.6)
    assert frontier.at_welfare(best.welfare).revenue == pytest.approx(revenue, rel=1e-10)
    np.testing.assert_allclose(frontier.most_revenue.policy, 0.5 / slope, rtol=1e-7)
    assert not frontier.can_raise(1.01 * base @ (0.25 / slope))
    assert frontier.at_welfare(0.1) is None
    assert frontier.at_revenue(-1.0).policy.tolist() == [0, 0, 0]


def test_polish_stops_at_a_bound():
    best = polish(ramsey(np.ones(2), np.array([0.1, 0.8])), "welfare", 1.1, np.full(2, 0.5))
    assert best.converged
    np.testing.assert_allclose(best.policy, [1, 0.25], rtol=1e-9)


def test_a_local_optimum_is_escaped():
    def two_hills(x):
        low, high = np.exp(-50 * (x - 0.2) ** 2), 2 * np.exp(-200 * (x - 0.85) ** 2)
        gradient = -100 * (x - 0.2) * low - 400 * (x - 0.85) * high
        return Gradients((low + high).sum(), x.sum(), gradient, np.ones(2))

    problem, start = problem_from(two_hills, 2), np.full(2, 0.2)
    assert polish(problem, "welfare", None, start).welfare == pytest.approx(2)
    assert maximize(problem, "welfare", None, [start]).welfare == pytest.approx(4)


def test_an_optimum_on_a_kink_is_certified_only_with_the_kink():
    def ridge(x):
        gradient = -2 * x - np.array([np.sign(x[0] - 0.4) or 1, 0, 0])
        return Gradients(-x @ x - abs(x[0] - 0.4), x.sum(), gradient, np.ones(3))

    start, kink = np.array([0.1, 0.2, 0.7]), Kink(np.array([1.0, 0, 0]), 0.4)
    assert not polish(problem_from(ridge, 3), "welfare", 1.0, start).converged
    best = polish(problem_from(ridge, 3, kink), "welfare", 1.0, start)
    assert best.converged
    np.testing.assert_allclose(best.policy, [0.4, 0.3, 0.3], atol=1e-9)


def test_a_level_out_of_reach_does_not_converge():
    assert not polish(ramsey(np.ones(2), np.ones(2)), "welfare", 5.0, np.zeros(2)).converged


def test_screening_keeps_a_start_that_lies_beyond_a_valley():
    def two_hills(x):
        low, high = np.exp(-50 * (x - 0.2) @ (x - 0.2)), 2 * np.exp(-200 * (x - 0.8) @ (x - 0.8))
        gradient = -100 * (x - 0.2) * low - 400 * (x - 0.8) * high
        return Gradients(low + high, x.sum(), gradient, np.ones(2))

    def search(*starts):
        problem = problem_from(two_hills, 2)
        return maximize(problem, "welfare", None, np.array(starts), screened=True)

    alone = search([0.2, 0.2], [0.3, 0.25])
    assert alone.welfare == pytest.approx(1)
    assert not alone.has_rivals
    both = search([0.2, 0.2], [0.75, 0.78])
    assert both.welfare == pytest.approx(2)
    assert both.has_rivals


def test_a_traced_frontier_follows_the_inverse_elasticity_rule_onto_a_bound():
    slope = np.array([0.3, 0.9, 0.6])
    problem = ramsey(np.ones(3), slope)
    rates = np.minimum(np.linspace(0.02, 0.48, 40)[:, None] / slope, 1)
    frontier = ExactFrontier(problem, search_box(problem, Effort(200, 2)))
    traced = frontier.trace(problem.evaluate(rates).revenue)
    np.testing.assert_allclose([optimum.policy for optimum in traced], rates, rtol=1e-6)
