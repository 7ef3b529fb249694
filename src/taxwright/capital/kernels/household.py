"""Households' choices at given prices.

Every entrepreneur faces the same chances next year, so there are two portfolio problems, linked by
one number: the `advantage` log(a_e / a_w) of being an entrepreneur.
"""

import math

import numpy as np

from taxwright.capital.kernels.records import Record
from taxwright.core.compiling import kernel
from taxwright.core.welfare import NEAR_LOG

# Newton's method squares the error, so after a step this small only rounding is left.
LAST_PORTFOLIO_STEP, LAST_ADVANTAGE_STEP = 1e-11, 1e-9
ROUNDING = 1e-16


@kernel()
def portfolio_terms(
    p: Record, s: Record, z: np.ndarray, q: np.ndarray, chance: float, theta: float
) -> tuple[float, float, float, float]:
    """For one who is an entrepreneur next year with probability `chance`: log κ less log(a_w R/υ),
    its derivative in θ, Newton's step in θ, and its derivative in the advantage."""
    k = 1 - p.gamma
    # Values are measured from the group whose weight would otherwise overflow.
    origin = s.advantage if chance == 1 or (chance > 0 and k * s.advantage > 0) else 0.0
    total = small = slope = curvature = entrepreneurs = 0.0
    for m in range(len(z)):
        probability = chance * q[m] if m else 1 - chance
        if probability == 0:
            continue
        excess = ((1 - p.tau_k) * (s.profit * z[m] - p.delta) + 1 - s.R) / s.R
        gross = 1 + theta * excess
        if gross <= 0:
            return -math.inf, -math.inf, -math.inf, 0.0
        outcome = math.log1p(theta * excess) + (s.advantage if m else 0.0) - origin
        weight = probability * math.exp(k * outcome)
        if abs(k) < NEAR_LOG:  # near γ = 1, the log of `total` would have few digits left
            small += probability * (math.expm1(k * outcome) if k else outcome)
        total += weight
        slope += weight * excess / gross
        curvature += weight * (excess / gross) * (excess / gross)
        entrepreneurs += weight if m else 0.0
    value = small
    if k:
        value = (math.log1p(small) if abs(k) < NEAR_LOG else math.log(total)) / k
    step = slope / (p.gamma * curvature) if slope else 0.0
    return origin + value, slope / total, step, entrepreneurs / total


@kernel()
def best_portfolio(
    p: Record, s: Record, z: np.ndarray, q: np.ndarray, chance: float, theta: float, held: float
) -> tuple[float, float, float, float]:
    """The best θ in [0, 1], starting from `theta`, with the value and its two derivatives there."""
    low, high = -1.0, 2.0  # outside [0, 1] until that corner has been tried
    value = slope = weight = 0.0
    for _ in range(300):
        value, slope, step, weight = portfolio_terms(p, s, z, q, chance, theta)
        if held or (theta == 0 and slope <= 0) or (theta == 1 and slope >= 0):
            break
        if slope > 0:
            low = theta
        else:
            high = theta
        trial = min(max(theta + step, 0.0), 1.0)
        if abs(step) <= LAST_PORTFOLIO_STEP * theta and abs(slope) < LAST_PORTFOLIO_STEP:
            return trial, value, slope, weight
        if high - low <= 4 * ROUNDING * theta:  # as happens at the edge of ruin
            value, slope, step, weight = portfolio_terms(p, s, z, q, chance, low)
            return low, value, 0.0, weight
        theta = trial if low < trial < high else (max(low, 0.0) + min(high, 1.0)) / 2
    return theta, value, slope, weight


@kernel()
def choose(p: Record, s: Record, z: np.ndarray, q: np.ndarray) -> None:
    """Solve both portfolios and the advantage, starting from those already in `s`."""
    low, high = -math.inf, math.inf
    settled = False
    for _ in range(100):
        s.theta_w, value_w, s.slope_w, weight_w = best_portfolio(
            p, s, z, q, p.entry, s.theta_w, s.held_w
        )
        s.theta_e, value_e, s.slope_e, weight_e = best_portfolio(
            p, s, z, q, p.stay, s.theta_e, s.held_e
        )
        s.log_kappa_w = value_w + math.log(s.R / p.upsilon)
        gap = s.advantage - p.beta * (value_e - value_w)
        if settled or not abs(gap) > ROUNDING:
            return
        if gap < 0:
            low = s.advantage
        else:
            high = s.advantage
        trial = s.advantage - gap / (1 - p.beta * (weight_e - weight_w))
        settled = abs(trial - s.advantage) < LAST_ADVANTAGE_STEP
        s.advantage = trial if settled or low < trial < high else (low + high) / 2


@kernel()
def newborn_premium(p: Record, s: Record) -> float:
    """The log of a newborn's certainty equivalent over that of one born a worker."""
    k = 1 - p.gamma
    if k == 0:
        return p.share * s.advantage
    if k * s.advantage > 30:
        return s.advantage + math.log(p.share + (1 - p.share) * math.exp(-k * s.advantage)) / k
    return math.log1p(p.share * math.expm1(k * s.advantage)) / k
