"""The full optimum on three grids, against plain Newton with sparse LU, and a whole study."""

from collections.abc import Iterator

import numpy as np
from harness import Measurement, best_seconds, fresh_process
from scipy.sparse.linalg import spsolve

import taxwright
from taxwright import income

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


def measure() -> Iterator[Measurement]:
    yield full_optimum(101, 0.3, repeats=4)
    yield full_optimum(401, 5, repeats=2)
    solve = "import bench_income as b; b.income.optimize(b.economy(3, 41))"
    process = fresh_process("-c", solve)
    yield Measurement("Full optimum on 41³, in a fresh process", process.seconds, "s", 60)
    yield Measurement("Peak memory of that process", process.megabytes, "MB", 4_000)
    seconds = best_seconds(lambda: taxwright.run("income-us"), repeats=2)
    yield Measurement("All six systems on the CPS extract, from reading the file", seconds, "s", 10)
