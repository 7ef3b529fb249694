"""The model state by state, sharing none of the engine's shortcuts, and random economies for it."""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from taxwright.capital import Economy, Taxes

FORMS = ("published", "consistent")


def random_case(seed):
    rng = np.random.default_rng(seed)
    economy = Economy(
        discount=rng.uniform(0.85, 0.995),
        risk_aversion=1 if rng.random() < 0.1 else np.exp(rng.uniform(-1, 2.5)),
        survival=rng.uniform(0.9, 0.995),
        capital_share=rng.uniform(0.15, 0.6),
        depreciation=0 if rng.random() < 0.1 else rng.uniform(0, 0.2),
        exit_rate=np.exp(rng.uniform(-6, -1)),
        entrepreneur_share=np.exp(rng.uniform(-4, -0.7)),
        volatility=0 if rng.random() < 0.1 else rng.uniform(0, 0.7),
        skewness=rng.uniform(-0.5, 0.5),
        kurtosis=rng.uniform(4.2, 9),
        states=rng.choice([5, 7, 9]),
        labor_market=FORMS[seed % 2],
    )
    return economy, random_taxes(rng)


def random_taxes(rng):
    labor, capital, consumption = rng.uniform(0, [0.6, 0.8, 0.3])
    return Taxes(labor=labor, capital=capital, consumption=consumption)


def chain(economy):
    """Π, ϖ and A."""
    s, e, q = economy.entrepreneur_share, economy.exit_rate, economy.probabilities
    entry = s * e / (1 - s)
    moves = np.array([[1 - entry, *(entry * q)]] + [[e, *((1 - e) * q)]] * len(q))
    return moves, np.array([1 - s, *(s * q)]), np.array([0, *np.exp(economy.log_productivity)])


def by_state(pair, economy):
    return np.array([pair[0]] + [pair[1]] * len(economy.probabilities))


def firms(economy, taxes, wage):
    """ℓ and r."""
    alpha = economy.capital_share
    labor = (chain(economy)[2] * (1 - alpha) / wage) ** (1 / alpha)
    return labor, (1 - taxes.capital) * (wage * labor * alpha / (1 - alpha) - economy.depreciation)


def bellman(economy, taxes, rate, returns, next_values):
    """One step back: θ and a in every state."""
    beta, gamma = economy.discount, economy.risk_aversion
    excess, thetas, values = 1 + returns - rate, [], []
    for row in chain(economy)[0]:

        def slope(theta, row=row):
            return row @ (next_values ** (1 - gamma) * (rate + theta * excess) ** -gamma * excess)

        theta = 0 if slope(0) <= 0 else 1 if slope(1) >= 0 else brentq(slope, 0, 1, xtol=1e-16)
        kappa = certainty(row, next_values * (rate + theta * excess) / economy.survival, gamma)
        thetas.append(theta)
        values.append(((1 - beta) / (1 + taxes.consumption)) ** (1 - beta) * (beta * kappa) ** beta)
    return np.array(thetas), np.array(values)


def certainty(chances, outcomes, gamma):
    if gamma == 1:
        return np.exp(chances @ np.log(outcomes))
    return (chances @ outcomes ** (1 - gamma)) ** (1 / (1 - gamma))


def stationary(equilibrium):
    """Everything that follows from an equilibrium's prices, portfolios and values a."""
    economy, taxes, wage = equilibrium.economy, equilibrium.taxes, equilibrium.wage
    beta, survival, rate = economy.discount, economy.survival, 1 + equilibrium.interest
    moves, sizes, _ = chain(economy)
    labor, returns = firms(economy, taxes, wage)
    claimed = by_state(equilibrium.value_coefficients, economy)
    best, values = bellman(economy, taxes, rate, returns, claimed)
    # Nearly riskless capital leaves θ loosely tied to prices, so it is checked and not replaced.
    theta = by_state(equilibrium.portfolio_shares, economy)
    growth = beta * (rate + np.outer(theta, 1 + returns - rate)) / survival
    human = (1 - taxes.labor) * wage / (1 - survival / rate)
    kept = survival * moves * growth
    wealth = (1 - survival) * human * np.linalg.solve((np.eye(len(sizes)) - kept).T, sizes)
    capital = beta / survival * theta * wealth
    bonds = beta / survival * (1 - theta) * wealth - human * sizes / rate
    carried = survival * moves.T @ capital
    consumption = (1 - beta) * wealth.sum() / (1 + taxes.consumption)
    revenue = taxes.labor * wage + taxes.consumption * consumption
    return SimpleNamespace(
        bellman_error=np.abs(values / claimed - 1).max(),
        portfolio_error=np.abs(best - theta).max(),
        labor=(capital if economy.labor_market == "published" else carried) @ labor,
        radius=np.abs(np.linalg.eigvals(kept)).max(),
        revenue=revenue + taxes.capital / (1 - taxes.capital) * returns @ carried,
        welfare=human * certainty(sizes, values, economy.risk_aversion),
        **{"wealth": wealth, "capital": capital, "bonds": bonds, "human": human},
        **{"growth": growth, "theta": theta, "values": values},
    )


def simulate(equilibrium, people, rng):
    """Follow each person from birth to a random age: their states and total wealth."""
    economy, model = equilibrium.economy, stationary(equilibrium)
    ages = np.sort(rng.geometric(1 - economy.survival, people) - 1)
    states, wealth = newborn_states(economy, people, rng), np.full(people, model.human)
    for age in range(ages[-1]):
        older = slice(np.searchsorted(ages, age, side="right"), None)
        following = next_states(economy, states[older], rng)
        wealth[older] *= model.growth[states[older], following]
        states[older] = following
    return states, wealth


def newborn_states(economy, people, rng):
    sizes = chain(economy)[1]
    return rng.choice(len(sizes), people, p=sizes)


def next_states(economy, states, rng):
    cumulative = chain(economy)[0].cumsum(axis=1)[:, :-1]
    return (rng.random(len(states))[:, None] > cumulative[states]).sum(axis=1)
