"""CRRA utility, continued as a quadratic below ε₂, and its inverse.

Consumption is measured against an anchor near the lowest consumption, so no power overflows and
the mean keeps its digits. Utility is (vᵖ − shift)/p with p = 1 − γ; `floor` is ε₂ over the anchor.
"""

from math import exp, expm1, log, log1p, sqrt

from taxwright.sales.compiling import inner_kernel

# Within this distance of log utility the shift is 1, and elsewhere 0.
NEAR_LOG = 0.1


@inner_kernel
def utility(v: float, floor: float, gamma: float) -> tuple[float, float]:
    """Utility and marginal utility."""
    power, base = 1 - gamma, max(v, floor)
    level = log(base)
    raised = exp(power * level)
    if abs(power) >= NEAR_LOG:
        level = raised / power
    elif power != 0:
        level = expm1(power * level) / power
    below = v / base - 1
    return level + raised * below * (1 - gamma * below / 2), raised / base * (1 - gamma * below)


@inner_kernel
def inverse_utility(level: float, floor: float, gamma: float) -> float:
    power = 1 - gamma
    at_floor, slope = utility(floor, floor, gamma)
    if level < at_floor:
        gap = (level - at_floor) / (slope * floor)
        return floor * (1 + 2 * gap / (1 + sqrt(1 - 2 * gamma * gap)))
    if abs(power) >= NEAR_LOG:
        return exp(log(power * level) / power)
    return exp(log1p(power * level) / power if power != 0 else level)
