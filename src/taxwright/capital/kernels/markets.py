"""Prices that clear the labor and bond markets of a stationary economy.

At a given interest rate, the demand for labor goes from nothing to infinity as profit rises.
With labor cleared, the demand for bonds is negative near R = υ and positive near R = 1/β. So two
nested bracketing searches find an equilibrium from any start. The unknowns are
`spread` = log(R − υ) and `log_profit`.
"""

import math

import numpy as np

from taxwright.capital.kernels.household import choose, newborn_premium
from taxwright.capital.kernels.records import Record
from taxwright.capital.kernels.roots import new_search, next_trial
from taxwright.core.compiling import kernel

TOLERANCE = 1e-10  # of an answer; ill-conditioned economies lose three digits of CLEARED
CLEARED = 1e-13  # an excess demand that is only rounding
INDIFFERENT = 1e-12  # a gain from changing the portfolio that is only rounding
LARGEST_LOG = 60  # a search whose log price gets this far has found no sign change
DIFFERENCE = 1e-8  # the step of a forward difference, near the root of rounding


@kernel()
def aggregate(p: Record, s: Record, z: np.ndarray, q: np.ndarray) -> None:
    """Fill `s` from its two prices. Wealth without bound makes both demands infinite."""
    s.R, s.profit = p.upsilon + math.exp(s.spread), math.exp(s.log_profit)
    log_ratio = s.log_profit - p.log_mean_efficiency - math.log(p.alpha)
    s.wage = (1 - p.alpha) * math.exp(-log_ratio * p.alpha / (1 - p.alpha))
    s.h = (1 - p.tau_l) * s.wage * s.R * math.exp(-s.spread)
    choose(p, s, z, q)

    idle = 1 - (1 - p.tau_k) * p.delta - s.R  # the excess return of capital that is not used
    gain = (1 - p.tau_k) * s.profit
    ww = p.beta * (1 - p.entry) * (s.R + s.theta_w * idle)
    we = p.beta * p.entry * (s.R + s.theta_w * (idle + gain))
    ew = p.beta * (1 - p.stay) * (s.R + s.theta_e * idle)
    ee = p.beta * p.stay * (s.R + s.theta_e * (idle + gain))
    determinant = (1 - ww) * (1 - ee) - we * ew
    s.stability = determinant
    if not (ww < 1 and determinant > 0):
        s.labor = s.lending = math.inf
        return
    born = (1 - p.upsilon) * s.h
    s.S_w = born * ((1 - p.share) * (1 - ee) + p.share * ew) / determinant
    s.S_e = born * (p.share * (1 - ww) + (1 - p.share) * we) / determinant
    bought_w, bought_e = p.beta * s.theta_w * s.S_w, p.beta * s.theta_e * s.S_e
    s.K_w = (1 - p.entry) * bought_w + (1 - p.stay) * bought_e
    s.K_e = p.entry * bought_w + p.stay * bought_e
    employing = s.K_e
    if p.published:
        # Those with a good draw are richer, so z and wealth covary.
        covariance = gain * s.K_e * (p.mean_z_squared - 1)
        employing = p.beta / p.upsilon * s.theta_e * (s.S_e + covariance)
    s.labor = employing * s.profit * (1 - p.alpha) / (p.alpha * s.wage)
    saved = p.beta * ((1 - s.theta_w) * s.S_w + (1 - s.theta_e) * s.S_e)
    s.lending = saved * s.R / (p.upsilon * s.h)  # over what is borrowed against human wealth


@kernel()
def excess(demand: float) -> float:
    """Demand over a supply of 1, mapped onto [−1, 1]."""
    return (demand - 1) / (demand + 1) if demand < math.inf else 1.0


@kernel()
def clear_labor(p: Record, s: Record, z: np.ndarray, q: np.ndarray, step: float) -> None:
    """Find the profit rate, and with it the wage, at the interest rate in `s`."""
    s.held_e = 0.0
    search, trial = new_search(step), s.log_profit
    while abs(trial) < LARGEST_LOG:
        s.log_profit = trial
        aggregate(p, s, z, q)
        trial = next_trial(search, trial, excess(s.labor))
    if abs(s.labor - 1) > CLEARED and abs(s.slope_e) < INDIFFERENT:
        # Nearly riskless capital: its price no longer pins down θ, so the market does.
        s.held_e, chosen, gap = 1.0, s.theta_e, abs(s.labor - 1)
        search, trial = new_search(1e-6), chosen
        while not math.isnan(trial):
            s.theta_e = min(max(trial, 0.0), 1.0)
            aggregate(p, s, z, q)
            trial = next_trial(search, trial, excess(s.labor))
        if not abs(s.labor - 1) + abs(s.slope_e) < gap:
            s.held_e, s.theta_e, s.advantage = 0.0, chosen, 0.0
            aggregate(p, s, z, q)


@kernel()
def reset(p: Record, s: Record) -> None:
    """Start near the prices of an economy without risk."""
    s.advantage = s.theta_w = s.theta_e = s.held_w = s.held_e = 0.0
    s.spread = math.log(p.upsilon / p.beta - p.upsilon) - 0.05
    s.log_profit = math.log(p.delta + (1 / p.beta - 1) / (1 - p.tau_k))


@kernel()
def clear_by_interest(p: Record, s: Record, z: np.ndarray, q: np.ndarray) -> None:
    """Search on the interest rate, clearing the labor market at each trial."""
    reset(p, s)
    search, step, trial, start = new_search(0.1), 0.1, s.spread, s.log_profit
    while abs(trial) < LARGEST_LOG:
        s.spread = trial
        if not abs(s.log_profit) < 50:  # the last search ran off the end
            s.log_profit, s.advantage, step = start, 0.0, 0.1
        clear_labor(p, s, z, q, step)
        trial = next_trial(search, trial, excess(s.lending) if s.labor > 0.5 else 1.0)
        step = min(0.3 * abs(trial - s.spread), 0.1) + 1e-15
    if abs(s.lending - 1) > CLEARED and abs(s.slope_w) < INDIFFERENT:
        # The same for workers, to whom idle capital can be as good as a bond.
        s.held_w, error, start = 1.0, largest_error(s), s.log_profit
        search, trial = new_search(1e-6), s.theta_w
        while not math.isnan(trial):
            s.theta_w = min(max(trial, 0.0), 1.0)
            clear_labor(p, s, z, q, 1e-3)
            trial = next_trial(search, trial, -excess(s.lending))
        if largest_error(s) > error:
            s.held_w, s.log_profit, s.advantage = 0.0, start, 0.0
            clear_labor(p, s, z, q, 1e-3)


@kernel()
def clear_by_profit(p: Record, s: Record, z: np.ndarray, q: np.ndarray) -> None:
    """The other nesting, for the very risk averse, who may hire less as profit rises."""
    reset(p, s)
    outer, profit, start = new_search(0.1), s.log_profit, s.spread
    while abs(profit) < LARGEST_LOG:
        s.log_profit = profit
        inner, trial = new_search(0.1), start
        while abs(trial) < LARGEST_LOG:
            s.spread = trial
            aggregate(p, s, z, q)
            trial = next_trial(inner, trial, excess(s.lending))
        profit = next_trial(outer, profit, excess(s.labor))


@kernel()
def largest_error(s: Record) -> float:
    """Over the two markets and the two first-order conditions, which may hold at a corner."""
    if math.isnan(s.labor + s.lending + s.slope_w + s.slope_e + s.advantage):
        return math.inf
    workers = min(max(s.theta_w + s.slope_w, 0.0), 1.0) - s.theta_w
    entrepreneurs = min(max(s.theta_e + s.slope_e, 0.0), 1.0) - s.theta_e
    return max(abs(s.labor - 1), abs(s.lending - 1), abs(workers), abs(entrepreneurs))


@kernel()
def clear_from_nearby(p: Record, s: Record, z: np.ndarray, q: np.ndarray) -> bool:
    """Newton's method from the prices in `s`: many times faster, but it can fail."""
    s.held_w = s.held_e = 0.0
    aggregate(p, s, z, q)
    if not 0.5 < s.labor < 2:  # too near to where wealth explodes, or nobody invests
        clear_labor(p, s, z, q, 0.02)
        s.held_e = 0.0
    x, y, dx, dy, best = s.spread, s.log_profit, 0.0, 0.0, math.inf
    fx = fy = gx = gy = 0.0
    for trial in range(30):
        if trial:
            s.spread, s.log_profit = x + dx, y + dy
            aggregate(p, s, z, q)
        f, g = math.log(s.labor), math.log(s.lending)
        size = abs(f) + abs(g)
        if size < CLEARED or best / 4 < size < TOLERANCE / 10:  # or as near as rounding allows
            return True
        if not size < best:
            if best == math.inf:
                return False
            dx, dy = dx / 3, dy / 3
            continue
        converging = size < best / 300 < math.inf  # so the last derivatives are good enough
        x, y, best = s.spread, s.log_profit, size
        if not converging:
            s.spread = x + DIFFERENCE
            aggregate(p, s, z, q)
            fx, gx = math.log(s.labor) - f, math.log(s.lending) - g
            s.spread, s.log_profit = x, y + DIFFERENCE
            aggregate(p, s, z, q)
            fy, gy = math.log(s.labor) - f, math.log(s.lending) - g
        scale = DIFFERENCE / (fx * gy - fy * gx)
        dx, dy = (g * fy - f * gy) * scale, (f * gx - g * fx) * scale
        if not abs(dx) + abs(dy) < 10:
            return False
    return False


# A call takes microseconds: threads would lose more by passing the interpreter lock than they gain.
@kernel(nogil=False)
def clear(
    p: Record, s: Record, z: np.ndarray, q: np.ndarray, tau_l: float, tau_k: float, nearby: bool
) -> tuple[float, float, float, float, float]:
    """Solve at these rates. Returns the largest error, the revenue of the two taxes,
    spending on consumption, welfare without a consumption tax, and how hard θ ≤ 1 binds.

    The consumption tax moves no price: it divides both consumption and welfare by 1 + τ_C.
    """
    p.tau_l, p.tau_k = tau_l, tau_k
    if not (nearby and clear_from_nearby(p, s, z, q)):
        clear_by_interest(p, s, z, q)
        error = largest_error(s)
        if error > TOLERANCE:
            clear_by_profit(p, s, z, q)
            if largest_error(s) > error:
                clear_by_interest(p, s, z, q)
    revenue = tau_l * s.wage + tau_k * (s.profit * s.K_e - p.delta * (s.K_w + s.K_e))
    s.log_value_w = math.log(1 - p.beta)
    s.log_value_w += p.beta / (1 - p.beta) * (math.log(p.beta) + s.log_kappa_w)
    welfare = s.h * math.exp(s.log_value_w + newborn_premium(p, s))
    binding = 10 * s.slope_e if s.theta_e == 1 else s.theta_e - 1
    return largest_error(s), revenue, (1 - p.beta) * (s.S_w + s.S_e), welfare, binding
