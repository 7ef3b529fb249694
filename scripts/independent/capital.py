"""Beare and Toda (2025), state by state: prices by a general root finder, and wealth on a lattice.

State 0 is a worker. The first axis of every array runs over trial prices, so that a Jacobian takes
one pass.
"""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import root

BETA, GAMMA, SURVIVAL, ALPHA, DELTA = 0.96, 3, 0.975, 0.36, 0.08
EXIT, SHARE, SIGMA = 0.0192, 0.115, 0.2473
OLD = SimpleNamespace(labor=0.248, capital=0.39802, consumption=0.0)
HORIZON = 250

# Five points and five moments leave one distribution.
_POINTS = np.sqrt(10) * np.linspace(-1, 1, 5)
CHANCES = np.linalg.solve(np.vander(_POINTS, increasing=True).T, [1, 0, 1, -0.08, 6.22])
PRODUCTIVITY = np.r_[0, np.exp(SIGMA * _POINTS)]
_ENTRY = SHARE * EXIT / (1 - SHARE)
MOVES = np.array([[1 - _ENTRY, *_ENTRY * CHANCES]] + [[EXIT, *(1 - EXIT) * CHANCES]] * 5)
SIZES = np.r_[1 - SHARE, SHARE * CHANCES]
GROUP = [0, 1, 1, 1, 1, 1]


def firms(taxes: SimpleNamespace, wage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Labor per unit of capital, and its return after tax."""
    labor = (PRODUCTIVITY * (1 - ALPHA) / wage) ** (1 / ALPHA)
    return labor, (1 - taxes.capital) * (wage * labor * ALPHA / (1 - ALPHA) - DELTA)


def bellman(taxes: SimpleNamespace, rate: np.ndarray, returns: np.ndarray, later: np.ndarray):
    """This year's portfolio shares and value coefficients, from next year's returns and values."""
    excess, rate = (1 + returns - rate)[..., None, :], np.asarray(rate)[..., None]
    weights = MOVES[:2] * later[..., None, :] ** (1 - GAMMA)
    theta = np.full((*weights.shape[:-1], 1), 0.5)
    for _ in range(7):
        gross = rate + theta * excess
        slope = weights * excess / gross**GAMMA
        step = slope.sum(-1, keepdims=True) / (GAMMA * slope * excess / gross).sum(
            -1, keepdims=True
        )
        theta = np.clip(theta + step, 0, 1)
    mean = (weights * ((rate + theta * excess) / SURVIVAL) ** (1 - GAMMA)).sum(-1)
    values = ((1 - BETA) / (1 + taxes.consumption)) ** (1 - BETA) * BETA**BETA
    return theta[..., GROUP, 0], values * mean[..., GROUP] ** (BETA / (1 - GAMMA))


def stationary(taxes: SimpleNamespace, rate: float, wage: float) -> SimpleNamespace:
    labor, returns = firms(taxes, wage)
    logs = root(lambda x: np.log(bellman(taxes, rate, returns, np.exp(x))[1]) - x, np.full(6, -3.0))
    theta, values = bellman(taxes, rate, returns, np.exp(logs.x))
    growth = BETA * (rate + np.outer(theta, 1 + returns - rate)) / SURVIVAL
    human = (1 - taxes.labor) * wage / (1 - SURVIVAL / rate)
    kept = np.eye(6) - SURVIVAL * MOVES * growth
    wealth = (1 - SURVIVAL) * human * np.linalg.solve(kept.T, SIZES)
    capital = BETA / SURVIVAL * theta * wealth
    bonds = BETA / SURVIVAL * (1 - theta) * wealth - human * SIZES / rate
    revenue = taxes.labor * wage + taxes.consumption * (1 - BETA) * wealth.sum() / (
        1 + taxes.consumption
    )
    revenue += taxes.capital / (1 - taxes.capital) * returns @ (SURVIVAL * capital @ MOVES)
    return SimpleNamespace(
        **{"taxes": taxes, "rate": rate, "wage": wage, "theta": theta, "values": values},
        **{"growth": growth, "human": human, "capital": capital, "bonds": bonds},
        revenue=revenue,
        welfare=human * (SIZES @ values ** (1 - GAMMA)) ** (1 / (1 - GAMMA)),
        errors=[bonds.sum(), capital @ labor - 1],
    )


def solved(errors, start: list[float]) -> np.ndarray:
    found = root(errors, start, tol=1e-13)
    assert np.abs(found.fun).max() < 1e-9
    return found.x


def equilibria() -> tuple[SimpleNamespace, SimpleNamespace]:
    """The baseline, and the best taxes on capital and consumption that raise its revenue."""
    old = stationary(OLD, *solved(lambda x: stationary(OLD, *x).errors, [1.017, 1.27]))

    def neutral(capital: float) -> SimpleNamespace:
        def at(x: np.ndarray) -> SimpleNamespace:
            return stationary(SimpleNamespace(labor=0, capital=capital, consumption=x[2]), *x[:2])

        start = [1.0172, 1.34, 0.31]
        return at(solved(lambda x: [*at(x).errors, at(x).revenue - old.revenue], start))

    trials = np.linspace(0.232, 0.242, 7)
    curve = np.polynomial.Polynomial.fit(trials, [neutral(t).welfare for t in trials], 4)
    peaks = curve.deriv().roots()
    return old, neutral(peaks[np.abs(peaks - trials.mean()).argmin()].real)


def path(old: SimpleNamespace, new: SimpleNamespace, prices: np.ndarray) -> list[SimpleNamespace]:
    """Years 1 to HORIZON at trial `prices`: every year's gross interest, then every year's wage."""
    rates, wages = prices.T.reshape(2, HORIZON, -1, 1)
    taxes, years = new.taxes, []
    values, human, returns = new.values, new.human, firms(taxes, new.wage)[1]
    for rate, wage in zip(rates[::-1], wages[::-1], strict=True):
        year = SimpleNamespace(rate=rate, wage=wage, pledged=human / rate)
        year.theta, values = bellman(taxes, rate, returns, values)
        human = (1 - taxes.labor) * wage + SURVIVAL * year.pledged
        year.labor, returns = firms(taxes, wage)
        year.values, year.human, year.returns = values, human, returns
        years.insert(0, year)
    capital, bonds, rate = old.capital, old.bonds, old.rate
    for year in years:
        year.capital, year.bonds = SURVIVAL * capital @ MOVES, SURVIVAL * bonds @ MOVES
        year.wealth = (1 + year.returns) * year.capital + rate * year.bonds + year.human * SIZES
        capital, rate = BETA / SURVIVAL * year.theta * year.wealth, year.rate
        bonds = BETA / SURVIVAL * year.wealth - capital - year.pledged * SIZES
        year.errors = [bonds.sum(-1), (capital * year.labor).sum(-1) - 1]
    return years


def transition(old: SimpleNamespace, new: SimpleNamespace) -> list[SimpleNamespace]:
    prices = np.repeat([new.rate, new.wage], HORIZON)
    nudges = 1e-8 * np.eye(2 * HORIZON + 1, 2 * HORIZON, -1)
    for _ in range(40):
        errors = np.concatenate([year.errors for year in path(old, new, prices + nudges)])
        if np.abs(errors[:, 0]).max() < 1e-9:
            return path(old, new, prices)
        prices = prices - np.linalg.solve((errors[:, 1:] - errors[:, :1]) / 1e-8, errors[:, 0])
    raise RuntimeError("the path does not clear")


def figure_12(years: list[SimpleNamespace], taxes: SimpleNamespace) -> dict[str, float]:
    values = {}
    for number in (1, 2, 5, 10, 20, 50):
        year = SimpleNamespace(**{k: np.ravel(v) for k, v in vars(years[number - 1]).items()})
        spent = (1 - BETA) * year.wealth / (1 + taxes.consumption)
        on_capital = taxes.capital / (1 - taxes.capital) * year.returns @ year.capital
        found = {
            "interest": year.rate[0] - 1,
            "wage": year.wage[0],
            "capital": year.capital.sum(),
            "consumption_workers": spent[0],
            "consumption_entrepreneurs": spent[1:].sum(),
            "bonds_workers": year.bonds[0],
            "revenue_workers": taxes.consumption * spent[0],
            "revenue_entrepreneurs": taxes.consumption * spent[1:].sum() + on_capital,
        }
        values |= {f"year_{number}.{name}": value for name, value in found.items()}
    return values


def lattice(old: SimpleNamespace) -> tuple[np.ndarray, np.ndarray]:
    """Levels of total wealth, and the mass of workers and of entrepreneurs at each."""
    # Those who have always been workers are atoms, and this step keeps them on the lattice.
    step = np.log(old.growth[0, 0]) / 8
    below = round(10 / step)
    levels = np.exp(step * np.arange(-below, 2 * below))
    cohort, total = np.zeros((2, 2, len(levels)))
    cohort[:, below] = (1 - SURVIVAL) * np.array([1 - SHARE, SHARE])
    while cohort.sum(axis=0) @ levels > 1e-9:
        total += cohort
        older = np.zeros_like(cohort)
        for (now, then), growth in np.ndenumerate(old.growth[:2]):
            # Each step is shared between two levels so as to keep the mean.
            shift = int(np.log(growth) // step)
            upper = (growth / np.exp(shift * step) - 1) / np.expm1(step)
            for move, part in ((shift, 1 - upper), (shift + 1, upper)):
                stay = cohort[now, max(-move, 0) : len(levels) - max(move, 0)]
                older[GROUP[then], max(move, 0) :][: len(stay)] += MOVES[now, then] * part * stay
        cohort = SURVIVAL * older
    return old.human * levels, total


def top_shares(old: SimpleNamespace, levels: np.ndarray, mass: np.ndarray) -> dict[str, float]:
    people = mass.sum(axis=0)[::-1]
    held = np.cumsum(people * (levels[::-1] - old.human))
    return {
        f"top.{top:g}": 100 * np.interp(top / 100, np.cumsum(people), held) / held[-1]
        for top in (0.01, 0.1, 0.5, 1, 5, *range(10, 100, 10))
    }


def support(old: SimpleNamespace, years: list, levels: np.ndarray, mass: np.ndarray) -> dict:
    first, values = years[0], {}
    growth = BETA * (old.rate + np.outer(old.theta, 1 + first.returns - old.rate)) / SURVIVAL
    human = first.human.item()
    for count, year in (("support", years[0]), ("support_late", years[1])):
        new = year.values.ravel()
        gaining = (1 - SURVIVAL) * SIZES * (new * human > old.values * old.human)
        for (now, then), before in np.ndenumerate(old.growth[:2]):
            after = new[then] * (growth[now, then] * levels + human - old.human)
            gains = after > old.values[then] * before * levels
            gaining[then] += SURVIVAL * MOVES[now, then] * mass[now] @ gains
        counted = gaining[1:] if count == "support" else gaining[1:4]
        values[f"{count}.all"] = 100 * gaining.sum()
        values[f"{count}.workers"] = 100 * gaining[0] / SIZES[0]
        values[f"{count}.entrepreneurs"] = 100 * counted.sum() / SHARE
    return values


def derive() -> dict[str, dict[str, float]]:
    old, new = equilibria()
    years, wealth = transition(old, new), lattice(old)
    return {
        "solved": figure_12(years, new.taxes) | top_shares(old, *wealth),
        "percent": support(old, years, *wealth),
    }
