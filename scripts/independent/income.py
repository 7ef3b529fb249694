"""Spiritus et al. (2022) on the stand-in couples: a kernel summed couple by couple, and Newton's
method on the paper's Lagrangian. Money is in thousands of dollars."""

import numpy as np
import pandas as pd
from scipy import sparse, stats
from scipy.optimize import brentq
from scipy.sparse.linalg import spsolve

from independent import EXAMPLES

POINTS, RATE = 101, 0.37
LOGS = np.linspace(np.log(3), np.log(500), POINTS)
SKILLS = np.exp(np.stack(np.meshgrid(LOGS, LOGS, indexing="ij"), axis=-1)).reshape(-1, 2)
CELL = np.r_[0.5, np.ones(POINTS - 2), 0.5]


def density(elasticities: np.ndarray) -> np.ndarray:
    """Of log skills on the grid: Scott's bandwidth, and 1% of a lognormal to keep it positive."""
    couples = pd.read_csv(EXAMPLES / "income-cps-couples.csv.gz")
    logs = np.log(couples[["spouse", "head"]].to_numpy() / 1e3 / (1 - RATE) ** elasticities)
    share = couples.weight.to_numpy() / couples.weight.sum()
    spread = np.cov(logs.T, aweights=share, ddof=0)
    width = np.sqrt(np.diag(spread)) * (share @ share) ** (1 / 6)
    first, second = (stats.norm.pdf(LOGS, logs[:, [i]], width[i]) for i in range(2))
    broad = stats.multivariate_normal(share @ logs, spread + np.diag(width**2))
    found = first.T * share @ second + 0.01 * broad.pdf(np.log(SKILLS)).reshape(POINTS, POINTS)
    return found / (CELL @ found @ CELL)


def flat_utility(elasticities: np.ndarray, weight: np.ndarray, rate: float) -> np.ndarray:
    """Under a flat rate whose revenue is all handed back."""
    earned = SKILLS * (1 - rate) ** elasticities
    return (1 - rate) * earned @ (1 / (1 + elasticities)) + rate * (weight @ earned).sum()


def welfare(utility: np.ndarray, weight: np.ndarray, aversion: float) -> float:
    return -np.log(weight @ np.exp(-aversion * utility)) / aversion


def optimum(elasticities: np.ndarray, aversion: float) -> tuple[float, np.ndarray]:
    """The gain as a share of output, and each spouse's mean marginal rate."""
    f = density(elasticities)
    weight = (np.outer(CELL, CELL) * f).ravel()
    skill, same = np.exp(LOGS), sparse.eye(POINTS)
    along = sparse.diags(1 / np.diff(skill)) @ (
        sparse.eye(POINTS - 1, POINTS, 1) - same.tocsr()[:-1]
    )
    slopes = sparse.vstack([sparse.kron(along, same), sparse.kron(same, along)]).tocsr()
    middle = np.sqrt(skill[1:] * skill[:-1])
    masses = [
        np.sqrt(f[1:] * f[:-1]) * np.outer(middle, CELL),
        np.sqrt(f[:, 1:] * f[:, :-1]) * np.outer(CELL, middle),
    ]
    means = weight @ SKILLS
    mass = np.concatenate(
        [m.ravel() * mean / m.sum() for m, mean in zip(masses, means, strict=True)]
    )
    e = np.repeat(elasticities, len(mass) // 2)

    def net_rate(utility: np.ndarray) -> np.ndarray:
        return ((1 + e) * (slopes @ utility)) ** (1 / (1 + e))

    def surplus(utility: np.ndarray) -> float:
        net = net_rate(utility)
        return mass @ (net**e - e / (1 + e) * net ** (1 + e)) - weight @ utility

    current = flat_utility(elasticities, weight, RATE)
    utility = current - welfare(current, weight, aversion)
    for _ in range(100):
        net, social = net_rate(utility), weight * np.exp(-aversion * utility)
        gradient = slopes.T @ (mass * e * (1 / net - 1)) + social - weight
        bend = slopes.T @ sparse.diags(mass * e / net ** (2 + e)) @ slopes
        step = spsolve((bend + sparse.diags(aversion * social)).tocsc(), gradient)
        utility = utility + step / max(1, 2 * (-(slopes @ step) / (slopes @ utility)).max())
        if np.abs(step).max() < 1e-7:
            break
    else:
        raise RuntimeError("Newton's method did not converge")
    gain = (
        welfare(utility, weight, aversion) + surplus(utility) - welfare(current, weight, aversion)
    )
    first, second = np.split(1 - net_rate(utility), 2)
    rates = []
    for edges, grid in ((first.reshape(-1, POINTS), f), (second.reshape(POINTS, -1).T, f.T)):
        inner = (edges[1:] + edges[:-1]) / 2  # the rate is zero at both ends of the range
        rates.append((inner * grid[1:-1]).sum(axis=0) @ CELL)
    return gain / (means @ (1 - RATE) ** elasticities), np.array(rates)


def derive() -> dict[str, dict[str, float]]:
    baseline = np.array([0.43, 0.11])
    weight = (np.outer(CELL, CELL) * density(baseline)).ravel()
    lower, higher = (flat_utility(baseline, weight, RATE + step) for step in (-1e-5, 1e-5))
    aversion = brentq(lambda b: welfare(higher, weight, b) - welfare(lower, weight, b), 1e-4, 0.1)
    under = 100 * weight @ (SKILLS * (1 - RATE) ** baseline < 200)
    gain, rates = optimum(baseline, aversion)
    low, high = (optimum(np.full(2, e), 0.00858)[1] for e in (0.11, 0.43))
    mild, strong = (optimum(baseline, b)[1] for b in (0.00429, 0.01287))

    def steeper(one: np.ndarray, other: np.ndarray) -> float:
        return one[1] / one[0] / (other[1] / other[0])

    values = {
        "aversion": aversion,
        "wives_under": under[0],
        "husbands_under": under[1],
        "gain_full": 100 * gain,
        "slope.unequal_elasticities": steeper(rates, low),
        "slope.high_elasticities": steeper(high, low),
        "slope.high_aversion": steeper(strong, mild),
        "rates.high_elasticities": (high / low).max(),
        "rates.high_aversion": (strong / mild).min(),
    }
    return {"sampled": values}
