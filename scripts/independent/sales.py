"""Baker et al. (2014): demand in closed form, and optima by a general-purpose optimizer."""

import numpy as np
import pandas as pd
from scipy import special
from scipy.optimize import brentq, least_squares, minimize

from independent import EXAMPLES

GOODS = pd.read_csv(EXAMPLES / "sales-us-goods.csv", index_col="name")
ALPHA, MINIMUM = GOODS.preference.to_numpy(), GOODS.minimum.to_numpy(float)
TAXABLE = (GOODS.index != "other_untaxed").astype(float)
_N = np.arange(1, 5101)
ETA = 3.7 + 0.8 * (_N * np.e**2 % 1)
INCOME = 8000 + 492_000 * (_N * np.e**3 % 1)
_DENSITY = INCOME**0.67 * np.exp(-((INCOME / 20_510) ** 0.74))
WEIGHT = _DENSITY / _DENSITY.sum()


def demand(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean quantities, and each household's composite consumption."""
    prices = 1 + rates
    k = (ALPHA / prices) ** ETA[:, None]
    index, spare = k @ prices, INCOME - prices @ MINIMUM
    return MINIMUM + WEIGHT * spare / index @ k, spare * index ** (1 / (ETA - 1))


def revenue(rates: np.ndarray) -> float:
    return rates @ demand(rates)[0]


def welfare(rates: np.ndarray) -> float:
    """The harmonic mean, for an aversion of 2. No optimum here comes near the floor."""
    return 1 / (WEIGHT @ (1 / np.maximum(demand(rates)[1], 1e-3)))


def best(objective, constraint, level: float, caps: np.ndarray) -> np.ndarray:
    """The rates under `caps` that maximize one total with the other at `level`."""
    found = [
        minimize(
            lambda rates: -objective(rates) / 1e3,
            start * caps * (MINIMUM < 1000),
            jac="3-point",
            bounds=[(0, cap) for cap in caps],
            constraints={"type": "eq", "fun": lambda rates: (constraint(rates) - level) / 1e3},
            options={"ftol": 1e-13, "maxiter": 300},
        )
        for start in (0.05, 0.3, 0.7)
    ]
    return min((run for run in found if run.success), key=lambda run: run.fun).x


def exemptions() -> dict[str, float]:
    values, every = {}, np.ones(len(GOODS))
    for target in (5_000, 10_000, 15_000):
        rates = best(welfare, revenue, target, every)
        exempt = best(revenue, welfare, welfare(rates), TAXABLE)
        values[f"exemption_loss.{target}"] = 100 * (1 - revenue(exempt) / target)
        flat = brentq(lambda rate, level: revenue(rate * every) - level, 0, 0.6, (target,))
        level = welfare(flat * every)
        narrow = brentq(lambda rate, level: welfare(rate * TAXABLE) - level, 0, 0.6, (level,))
        values[f"flat_exemption_loss.{target}"] = 100 * (1 - revenue(narrow * TAXABLE) / target)
        if target == 5_000:
            named = GOODS.index.isin(["alcohol_tobacco", "entertainment", "rented_dwellings"])
            values["taxed_first"] = (rates[named] > 1e-6).sum()
    # The exempt frontier ends with every rate at its cap, and no rise can be larger than that.
    unexempt = best(welfare, revenue, revenue(TAXABLE), every)
    values["rise_in_rent"] = 100 * (1 - unexempt[GOODS.index.get_loc("rented_dwellings")])
    return values


def elasticity_ranks() -> dict[str, float]:
    steps = 1e-6 * np.eye(len(GOODS))
    sizes = [np.log(demand(-step)[0] / demand(step)[0])[i] for i, step in enumerate(steps)]
    ranks = 1 + np.argsort(np.argsort(sizes))
    return {f"rank.{name}": rank for name, rank in zip(GOODS.index, ranks, strict=True)}


def gb2_distance_ratio() -> float:
    counts = pd.read_csv(EXAMPLES / "sales-cps-2011-income.csv")["count"].to_numpy()
    shares, edges = counts / counts.sum(), np.append(np.arange(5, 201, 5), 250)

    def distance(cdf, start: list[float]) -> float:
        def errors(logs: np.ndarray) -> np.ndarray:
            return (np.diff(cdf(*np.exp(logs)), prepend=0, append=1) - shares) / np.sqrt(shares)

        return least_squares(errors, np.log(start), xtol=1e-14, ftol=1e-14, gtol=1e-14).cost

    gb2 = distance(
        lambda a, b, p, q: special.betainc(p, q, 1 / (1 + (b / edges) ** a)), [1, 99, 1, 3]
    )
    return gb2 / distance(lambda a, b, m: special.gammainc(a / m, (edges / b) ** m), [1.5, 30, 1])


def derive() -> dict[str, dict[str, float]]:
    untaxed = demand(np.zeros(len(GOODS)))[0]
    values = {
        **exemptions(),
        **elasticity_ranks(),
        "services_share": 100 * untaxed @ (1 - TAXABLE) / untaxed.sum(),
        "gb2_distance_ratio": gb2_distance_ratio(),
    }
    return {"solved": values}
