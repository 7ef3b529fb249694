"""The full optimum on three grids against plain Newton, the general model, and a whole study."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from harness import Measurement, best_seconds, fresh_process
from scipy.sparse.linalg import spsolve

import taxwright
from taxwright import income
from taxwright.income.full import relaxed_optimum

BASELINE = "plain Newton with SciPy's sparse LU, without the incentive check"


def economy(incomes: int, points: int) -> income.Economy:
    median, log_sd = [45_000, 60_000, 30_000][:incomes], [0.75, 0.70, 0.80][:incomes]
    skills = income.lognormal_skills(median, log_sd, 0.25, points=points)
    return income.Economy(skills, [0.43, 0.11, 0.3][:incomes], 6e-6)


def plain_newton(problem: income.Economy) -> float:
    """The same equations, with a new factorisation at every step; returns the gain."""
    utility, weight, differences = (
        problem.current_utility,
        problem.skills.weight,
        problem.skills.differences,
    )
    net = problem.net_rates(utility)
    for _ in range(50):
        social = weight * problem.welfare_weights(utility)
        matrix = problem.stiffness(problem.conductance(net), problem.aversion * social)
        gradient = social - weight + problem.surplus_gradient(net)
        step = spsolve(matrix.tocsc(), gradient, permc_spec="MMD_AT_PLUS_A")
        fall = (-(differences @ step) / (differences @ utility)).max()
        utility = problem.balanced(utility + step * 0.9 / max(fall, 0.9))
        net, before = problem.net_rates(utility), net
        if np.abs(net - before).max() < 1e-6:
            return problem.gain(utility)
    raise AssertionError("the baseline did not converge")


def full_optimum(points: int, target: float, repeats: int) -> Measurement:
    gains: list[float] = []
    seconds = best_seconds(lambda: gains.append(income.optimize(economy(2, points)).gain), repeats)
    baseline = best_seconds(lambda: gains.append(plain_newton(economy(2, points))), repeats)
    assert np.ptp(gains) < 1e-9
    name = f"Full optimum on {points}², with its incentive check"
    return Measurement(name, seconds, "s", target, baseline=baseline, baseline_name=BASELINE)


def with_income_effects(incomes: int, points: int, target: float) -> Measurement:
    def solve(curvature: float) -> None:
        plain = economy(incomes, points)
        skills = income.with_nonworkers(plain.skills, 0.05) if incomes == 1 else plain.skills
        income.optimize(replace(plain, skills=skills, consumption_curvature=curvature))

    seconds, baseline = (best_seconds(partial(solve, curvature), 4) for curvature in (1, 0))
    name = "One income with non-workers" if incomes == 1 else f"Couples on {points}²"
    plain_name = "the same economy without income effects"
    return Measurement(
        f"{name}, with income effects",
        seconds,
        "s",
        target,
        baseline=baseline,
        baseline_name=plain_name,
    )


def bunching() -> Measurement:
    corners = np.array([[first, second] for first in (2e4, 1.2e5) for second in (2e4, 1.2e5)])
    skills = income.tabulated_skills(corners, 1 / corners.prod(axis=1))  # uniform in logs
    problem, gains = income.Economy(skills, [0.5, 0.5], 4e-4), []
    seconds = best_seconds(lambda: gains.append(income.optimize(problem).gain), 1)
    assert gains[-1] > 0.0473
    baseline = best_seconds(lambda: relaxed_optimum(problem), 1)
    relaxed = "the first-order solution, which households do not follow"
    return Measurement(
        "Couples on 101² who bunch", seconds, "s", 30, baseline=baseline, baseline_name=relaxed
    )


def measure() -> Iterator[Measurement]:
    yield full_optimum(101, 0.3, repeats=4)
    yield full_optimum(401, 5, repeats=2)
    yield with_income_effects(1, 401, 0.1)
    yield with_income_effects(2, 101, 2)
    yield bunching()
    solve = "import bench_income as b; b.income.optimize(b.economy(3, 41))"
    process = fresh_process("-c", solve)
    yield Measurement("Full optimum on 41³, in a fresh process", process.seconds, "s", 60)
    yield Measurement("Peak memory of that process", process.megabytes, "MB", 4_000)
    seconds = best_seconds(lambda: taxwright.run("income-us"), repeats=2)
    yield Measurement("All six systems on the CPS extract, from reading the file", seconds, "s", 10)
