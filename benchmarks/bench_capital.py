"""The capital model: one equilibrium, one optimum, one transition and the whole article."""

from collections.abc import Iterator

import numpy as np
from harness import Measurement, best_seconds, fresh_process
from scipy.optimize import root

from taxwright import capital
from taxwright.capital import Economy, Taxes

ARTICLE_HOURS = 20 + 20 / 60
WHOLE_ARTICLE = """
import time
from taxwright import capital
from taxwright.replication.capital.article import compute
capital.solve(capital.Economy(), capital.Taxes())
start = time.perf_counter()
compute()
print(time.perf_counter() - start)
"""


def general_root_finder(economy: Economy, taxes: Taxes) -> float:
    """The interest rate by SciPy's `root` on the equations state by state, in NumPy.

    It is told that θ is at its corners, and starts within a few percent of the answer.
    """
    beta, gamma, survival = economy.discount, economy.risk_aversion, economy.survival
    alpha, share, q = economy.capital_share, economy.entrepreneur_share, economy.probabilities
    enterprising = np.array([economy.entry_rate] + [1 - economy.exit_rate] * len(q))
    moves = np.column_stack([1 - enterprising, np.outer(enterprising, q)])
    sizes = np.array([1 - share, *(share * q)])
    productivity = np.array([0, *np.exp(economy.log_productivity)])
    theta = np.sign(productivity)

    def errors(x: np.ndarray) -> np.ndarray:
        rate, wage, values = x[0], x[1], np.exp(x[2:])
        labor = (productivity * (1 - alpha) / wage) ** (1 / alpha)
        returns = (1 - taxes.capital) * (wage * labor * alpha / (1 - alpha) - economy.depreciation)
        gross = (rate + np.outer(theta, 1 + returns - rate)) / survival
        kappa = (moves * (values * gross) ** (1 - gamma)).sum(axis=1) ** (1 / (1 - gamma))
        human = (1 - taxes.labor) * wage / (1 - survival / rate)
        kept = np.eye(len(sizes)) - survival * moves * beta * gross
        saved = beta / survival * (1 - survival) * human * np.linalg.solve(kept.T, sizes)
        markets = [(1 - theta) @ saved - human / rate, (theta * saved) @ labor - 1]
        return np.append(
            markets, np.log((1 - beta) ** (1 - beta) * (beta * kappa) ** beta / values)
        )

    return root(errors, [1.015, 1.3] + [-3.0] * len(sizes), tol=1e-12).x[0] - 1


def measure() -> Iterator[Measurement]:
    economy, taxes = Economy(), Taxes()
    baseline = capital.solve(economy, taxes)
    if abs(general_root_finder(economy, taxes) - baseline.interest) > 1e-9:
        raise RuntimeError("the baseline solver found another interest rate")
    yield Measurement(
        "one equilibrium",
        1e3 * best_seconds(lambda: capital.solve(economy, taxes), 200),
        "ms",
        at_most=1,
        baseline=1e3 * best_seconds(lambda: general_root_finder(economy, taxes), 20),
        baseline_name="SciPy's root, from a close guess",
    )
    seconds = best_seconds(lambda: capital.optimize(economy, taxes), 5)
    yield Measurement("the best three taxes", 1e3 * seconds, "ms")
    best = capital.optimize(economy, taxes).equilibrium
    seconds = best_seconds(lambda: capital.transition(baseline, best))
    yield Measurement("a transition, with its support", seconds, "s", at_most=1)

    process = fresh_process("-c", WHOLE_ARTICLE)
    name, authors = "the numbers of all twelve figures", "the authors' report, on 8 cores"
    seconds = float(process.output)
    yield Measurement(name, seconds, "s", 15, baseline=3600 * ARTICLE_HOURS, baseline_name=authors)
    yield Measurement(f"{name}, peak memory", process.megabytes, "MB", at_most=1000)
