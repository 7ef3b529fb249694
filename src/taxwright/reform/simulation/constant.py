"""Preferences under constant elasticity, in the symbols of the manual.

U = u(c) − v(z), with u′(c) = exp(−ρ (c − c₀)) and v′(z) = m (z/z₀)^(1/k). Only differences of u
are formed, since its level has no digits left where u′ is small.
"""

import math
from typing import Any

from taxwright.core.compiling import inline_kernel, inner_kernel
from taxwright.reform.simulation.person import PERSON_FIELDS, floats

# `works` is 1 or 0 as observed, and `odds` is E/(1 − E) for someone who does not work.
_DRAWN = ("z0", "c0", "m", "k", "rho", "pi", "works", "odds")
# From the old budget: whether the unobserved cost φ applies, its value at zero and its largest
# value; and for the choice whether to work, consumption and marginal utility at zero, S₀ and p.
_FITTED = ("passed_over", "cost_at_zero", "largest_cost", "idle", "at_idle", "surplus", "p")
PERSON = floats(*_DRAWN, *_FITTED, *PERSON_FIELDS)

# Halley's method triples its digits at each step, so one of this size is the last that matters.
LAST_STEP = 1e-5
MOST_STEPS = 60
# Stands in for a slope of zero, as a divisor.
FLAT = 1e-30


@inner_kernel
def _log_root(a: float, g: float) -> float:
    """The t with log t + a (t − 1) = g. That is ω(g + a + log a)/a, for Wright's omega."""
    s = g / (1 + a)
    if s > 1:
        s = min(s, math.log1p(g / a))
    t = 1.0
    for _ in range(MOST_STEPS):
        t = math.exp(s)
        per_slope = 1 / (1 + a * t)
        step = (s + a * (t - 1) - g) * per_slope
        bend = step * a * t * per_slope / 2
        step /= 1 - bend if abs(bend) < 0.5 else 1.0
        if not abs(step) > LAST_STEP:
            return t * (1 - step * (1 - step / 2))
        s -= step
    return t


def wanted(person: Any, net: float, virtual: float) -> float:
    if net <= 0 or person.k == 0:
        return -math.inf
    g = person.k * (math.log(net / person.m) - person.rho * (virtual + net * person.z0 - person.c0))
    if person.rho == 0:
        return person.z0 * math.exp(g)
    return person.z0 * _log_root(person.k * person.rho * net * person.z0, g)


@inline_kernel
def effort(person: Any, z: float) -> tuple[float, float]:
    """v(z) and v′(z)."""
    if z == 0 or person.k == 0:
        return 0.0, 0.0
    marginal = person.m
    if z != person.z0:
        marginal *= math.exp(math.log(z / person.z0) / person.k)
    return marginal * z * (person.k / (1 + person.k)), marginal


@inline_kernel
def marginal_utility(person: Any, x: float) -> float:
    return 1.0 if person.rho == 0 else math.exp(person.rho * (person.c0 - x))


@inline_kernel
def utility_gain(person: Any, x: float, at_x: float, to: float, at_to: float) -> float:
    """u(to) − u(x), given marginal utility at both."""
    if person.rho == 0:
        return to - x
    share = -math.expm1(-person.rho * abs(to - x))
    return math.copysign(max(at_x, at_to) * share / person.rho, to - x)


@inline_kernel
def money_worth(person: Any, utility: float) -> float:
    """The consumption that adds `utility`, which is in units of marginal utility at the start."""
    if person.rho == 0:
        return utility
    return -math.log1p(-person.rho * utility) / person.rho if person.rho * utility < 1 else math.inf


def curve_through(person: Any, z: float, x: float) -> tuple[float, ...]:
    disutility, marginal = effort(person, z)
    per_utility = 1 / marginal_utility(person, x)
    return z, x, marginal * per_utility, disutility, per_utility


def flexibility(person: Any, z: float, slope: float) -> tuple[float, float]:
    # The curve's slope has an elasticity of at least 1/k.
    per_slope = 1 / max(slope, FLAT)
    return person.k * z * per_slope, max(person.k, 1.0) * per_slope


def on_curve(person: Any, curve: tuple[float, ...], z: float) -> tuple[float, float]:
    disutility, marginal = effort(person, z)
    more = (disutility - curve[3]) * curve[4]
    return curve[1] + money_worth(person, more), marginal * curve[4] / max(1 - person.rho * more, 0)
