"""The conditions that hold in every year of a transition, and Newton's method on all of them.

A year's eight conditions involve only that year and its two neighbors, so the Jacobian is banded.
It is found exactly by complex steps, a third of the years at a time. Each portfolio enters as one
unknown u, with θ = u clipped to [0, 1] and the rest of u the multiplier on that limit.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgError, solve_banded

from taxwright.capital.equilibrium import Equilibrium, group_chances, group_sizes
from taxwright.capital.kernels import efficiency

LOG_R, LOG_PROFIT, HUMAN, ADVANTAGE = range(4)
PORTFOLIO, WEALTH = slice(4, 6), slice(6, 8)
UNKNOWNS = 8
BAND = 2 * UNKNOWNS - 1
MULTIPLIER_SCALE = 0.1
# A limit on θ with a multiplier under BARELY_BINDING is lifted, by moving θ INSIDE it by rounding.
INSIDE, BARELY_BINDING = 1e-15, 1e-2
# Newton's method aims at rounding, and may stop at a tenth of what an answer is allowed.
TARGET, TOLERANCE = 2e-14, 1e-11


class Holdings(NamedTuple):
    """What each group brings into a year: capital K′, and bonds with their interest."""

    capital: np.ndarray
    claims: np.ndarray


class Years(NamedTuple):
    """Every year's quantities and the errors in its conditions; the last axis is group or state."""

    wage: np.ndarray
    human_wealth: np.ndarray
    returns: np.ndarray
    total_wealth: np.ndarray
    capital: np.ndarray
    bonds: np.ndarray
    log_kappa: np.ndarray
    errors: np.ndarray


class PathEquations:
    """Paths that end in the equilibrium `final`. Wealth is in units of its h, for scale."""

    def __init__(self, final: Equilibrium) -> None:
        self.final, self.economy = final, final.economy
        self.z, self.log_mean_efficiency = efficiency(self.economy)
        self.chances, self.sizes = group_chances(self.economy), group_sizes(self.economy)
        self.moves = np.column_stack([self.chances[:, 0], 1 - self.chances[:, 0]])
        self.steady = self._steady_unknowns()

    def _steady_unknowns(self) -> np.ndarray:
        final, alpha = self.final, self.economy.capital_share
        log_ratio = (1 - alpha) / alpha * math.log((1 - alpha) / final.wage)
        log_profit = math.log(alpha) + self.log_mean_efficiency + log_ratio
        advantage = math.log(final.value_coefficients[1] / final.value_coefficients[0])
        theta, wealth = final.portfolio_shares, final.total_wealth / final.human_wealth
        x = np.array([math.log1p(final.interest), log_profit, 1, advantage, *theta, *wealth])
        _, slope = self._portfolios(np.exp(x[:1]), theta[None], final.returns[None], x[3:4])
        x[PORTFOLIO] += np.where((theta == 0) | (theta == 1), slope[0] / MULTIPLIER_SCALE, 0)
        return x

    def holdings(self, steady: Equilibrium) -> Holdings:
        saved = self.economy.discount * steady.total_wealth
        capital = (steady.portfolio_shares * saved) @ self.moves
        lent = ((1 - steady.portfolio_shares) * saved) @ self.moves
        borrowed = self.economy.survival * steady.human_wealth * self.sizes
        workers = ((1 + steady.interest) * lent - borrowed)[0]
        return Holdings(capital, np.array([workers, -workers]))

    def _portfolios(
        self, rate: np.ndarray, theta: np.ndarray, returns: np.ndarray, advantage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """log(κ / next year's a_w) for each group, and its derivative in θ."""
        k, possible = 1 - self.economy.risk_aversion, self.chances > 0
        excess = ((1 + returns) / rate[:, None] - 1)[:, None, :]
        gross = np.where(possible, 1 + theta[:, :, None] * excess, 1.0)
        gross = np.where(gross.real > 0, gross, math.nan)
        outcome = np.log(gross) + advantage[:, None, None] * (self.z > 0)
        mean = (self.chances * outcome).sum(axis=2)
        surprise = np.expm1(k * possible * (outcome - mean[:, :, None]))
        total = (self.chances * surprise).sum(axis=2)
        slope = (self.chances * (1 + surprise) * excess / gross).sum(axis=2) / (1 + total)
        # NumPy's complex log1p loses the digits that matter near γ = 1.
        premium = np.log1p(total.real) + (total - total.real) / (1 + total.real)
        value = mean + premium / k if k else mean
        return value + np.log(rate / self.economy.survival)[:, None], slope

    def evaluate(self, x: np.ndarray, start: Holdings) -> Years:
        """Years 1 to T from their unknowns; the year after is taken to be stationary."""
        economy, taxes, unit = self.economy, self.final.taxes, self.final.human_wealth
        alpha, beta, survival = economy.capital_share, economy.discount, economy.survival
        x = np.vstack([x, self.steady])
        now, later = slice(-1), slice(1, None)
        rate, profit, human = np.exp(x[now, LOG_R]), np.exp(x[:, LOG_PROFIT]), unit * x[:, HUMAN]
        log_ratio = x[now, LOG_PROFIT] - self.log_mean_efficiency - math.log(alpha)
        wage = (1 - alpha) * np.exp(-log_ratio * alpha / (1 - alpha))
        returns = (1 - taxes.capital) * (profit[:, None] * self.z - economy.depreciation)
        u, wealth = x[now, PORTFOLIO], unit * x[now, WEALTH]
        theta = np.where(u.real <= 0, 0, np.where(u.real >= 1, 1, u))
        log_kappa, slope = self._portfolios(rate, theta, returns[later], x[later, ADVANTAGE])

        pledged = survival * human[later] / rate
        bonds = (beta * (1 - theta) * wealth) @ self.moves - pledged[:, None] * self.sizes
        capital = np.vstack([start.capital, (beta * theta * wealth) @ self.moves])
        claims = np.vstack([start.claims, rate[:, None] * bonds])[now]
        gain = (1 - taxes.capital) * profit[now] * capital[now, 1]
        owned = (1 + returns[now, :1]) * capital[now] + claims + gain[:, None] * [0, 1]
        employing = capital[now, 1]
        if economy.labor_market == "published":
            variance = economy.probabilities @ self.z[1:] ** 2 - 1
            employing = beta / survival * theta[:, 1] * (wealth[:, 1] + gain * variance)
        errors = [
            bonds.sum(axis=1) / unit,
            employing * profit[now] * (1 - alpha) / (alpha * wage) - 1,
            ((1 - taxes.labor) * wage + pledged - human[now]) / unit,
            x[now, ADVANTAGE] - beta * (log_kappa[:, 1] - log_kappa[:, 0]),
            slope - MULTIPLIER_SCALE * (u - theta),
            (owned + human[now, None] * self.sizes - wealth) / unit,
        ]
        return Years(
            wage, human, returns, wealth, capital, bonds, log_kappa, np.column_stack(errors)
        )

    def _newton_step(self, x: np.ndarray, start: Holdings, errors: np.ndarray) -> np.ndarray:
        years = len(x)
        bands = np.zeros((2 * BAND + 1, years, UNKNOWNS))
        for phase in range(3):
            moved = np.arange(phase, years, 3)
            for unknown in range(UNKNOWNS):
                nudged = x.astype(complex)
                nudged[moved, unknown] += 1e-30j
                change = np.pad(self.evaluate(nudged, start).errors.imag * 1e30, ((1, 1), (0, 0)))
                felt = np.hstack([change[moved], change[moved + 1], change[moved + 2]])
                top = BAND - UNKNOWNS - unknown
                bands[top : top + 3 * UNKNOWNS, moved, unknown] = felt.T
        step = solve_banded((BAND, BAND), bands.reshape(len(bands), -1), -errors.ravel())
        return step.reshape(x.shape)

    def solve(self, x: np.ndarray, start: Holdings) -> np.ndarray | None:
        """The path's unknowns from the guess `x`, or None if they do not settle.

        A Newton step can impose a limit on θ in all years at once, but lifts it only one year at a
        time. So where a limit barely binds, as at an optimum on the kink, the guess leaves it off.
        """
        u = x[:, PORTFOLIO]
        inside = u.clip(INSIDE, 1 - INSIDE)
        barely = np.abs(u - inside) < BARELY_BINDING
        if (barely & (u != inside)).any():
            lifted = x.copy()
            lifted[:, PORTFOLIO] = np.where(barely, inside, u)
            if (solved := self._newton(lifted, start)) is not None:
                return solved
        return self._newton(x, start)

    def _newton(self, x: np.ndarray, start: Holdings) -> np.ndarray | None:
        with np.errstate(all="ignore"):
            errors = self.evaluate(x, start).errors
            sizes = [np.linalg.norm(errors)]
            while len(sizes) < 25 and np.abs(errors).max() > TARGET:
                try:
                    step = self._newton_step(x, start, errors)
                except (LinAlgError, ValueError):
                    break
                # Crossing a kink may raise the error for a step or two, until rounding is near.
                allowed = max(sizes[-3:]) if sizes[-1] > TOLERANCE else sizes[-1] / 2
                for length in 0.5 ** np.arange(8):
                    trial = self.evaluate(x + length * step, start).errors
                    if np.linalg.norm(trial) < allowed:
                        break
                else:
                    break
                x, errors = x + length * step, trial
                sizes.append(np.linalg.norm(errors))
        return x if np.abs(errors).max() <= TOLERANCE else None
