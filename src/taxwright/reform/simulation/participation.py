"""Under constant elasticity: the observed baseline, whether to work, and lump sums.

Working has a utility cost that varies among otherwise equal people, so a record stands for a
probability of work P(S), where S is the utility of the best point less that of not working.
"""

import math
from typing import Any, NamedTuple

from taxwright.core.arrays import Records
from taxwright.core.compiling import inline_kernel, inner_kernel
from taxwright.reform.simulation.choice import best_of_run, choose
from taxwright.reform.simulation.constant import (
    effort,
    marginal_utility,
    money_worth,
    utility_gain,
)
from taxwright.reform.simulation.person import (
    FIRST,
    ROUNDING,
    Choice,
    at,
    consumption,
    piece_at,
    same_point,
)
from taxwright.reform.simulation.unobserved_cost import fit_cost, less_cost

# The gain from work counts as at least this share of earnings, so that p stays finite.
LEAST_GAIN_FROM_WORK = 0.1
# After a step s the error is of the order ρ s², and at worst ρ s times a change of consumption.
LAST_STEP = 1e-8
# Newton's method takes two or three steps. Past this many it is far from the root, and crawls.
NEWTON_STEPS, MOST_STEPS = 6, 200


class Prospect(NamedTuple):
    """What a budget offers: the `best` point, taken with `probability`, and expected utility.

    That is u(x) + rest − `unpaid` × S₀ p/(1 + p), from whichever x keeps most digits.
    """

    best: Choice
    probability: float
    x: float
    rest: float
    unpaid: float
    marginal: float  # u′(x)
    expected_marginal: float


@inline_kernel
def _idle(person: Any, pieces: Records) -> float:
    return consumption(person, at(pieces, piece_at(person, pieces, 0.0, FIRST)), 0.0)


@inline_kernel
def mix_states(chance: float, at_work: float, at_home: float) -> float:
    """The expectation over working and not working."""
    return chance * at_work + (1 - chance) * at_home


@inline_kernel
def _area(p: float, log_ratio: float) -> float:
    """The integral of sᵖ − 1 from 1 to the ratio."""
    return math.expm1((1 + p) * log_ratio) / (1 + p) - math.expm1(log_ratio)


@inner_kernel
def prospect(person: Any, pieces: Records, near: int, lump_sum: float) -> Prospect:
    """The best point and expected utility, with a `lump_sum` on top of the budget."""
    best, z0 = choose(person, pieces, near, lump_sum), person.z0
    if best.z != z0 and abs(best.z - z0) <= ROUNDING * z0:  # no response must be exactly none
        j = piece_at(person, pieces, z0, best.j)
        x0 = consumption(person, at(pieces, j), z0) + lump_sum
        best = Choice(z0, x0, j) if same_point(person, z0, x0, z0, best.x) else best
    return _prospect_of(person, pieces, best, lump_sum)


@inner_kernel
def _prospect_of(person: Any, pieces: Records, best: Choice, lump_sum: float) -> Prospect:
    disutility, at_work, p = effort(person, best.z)[0], marginal_utility(person, best.x), person.p
    if p == 0 and person.works:
        return Prospect(best, 1.0, best.x, -disutility, 0.0, at_work, at_work)
    idle = _idle(person, pieces) + lump_sum
    at_home, chance, rest = marginal_utility(person, idle), 0.0, 0.0
    # S/S₀ − 1, from the change at each end: S₀ can be so large as to leave no digits for it.
    growth = 0.0
    if not same_point(person, person.z0, person.c0, best.z, best.x):
        growth = utility_gain(person, person.c0, 1.0, best.x, at_work)
        growth -= disutility - effort(person, person.z0)[0]
    if not same_point(person, person.z0, person.idle, person.z0, idle):
        growth -= utility_gain(person, person.idle, person.at_idle, idle, at_home)
    growth /= person.surplus
    if person.works and growth >= 0:
        return Prospect(best, 1.0, best.x, -disutility, 1.0, at_work, at_work)
    if person.works and growth > -0.5:
        chance = math.exp(p * math.log1p(growth))
        rest = person.surplus * _area(p, math.log1p(growth)) - disutility
        return Prospect(
            best, chance, best.x, rest, 1.0, at_work, mix_states(chance, at_work, at_home)
        )
    if person.works:
        surplus = max(utility_gain(person, idle, at_home, best.x, at_work) - disutility, 0.0)
        chance = math.exp(p * math.log(surplus / person.surplus)) if surplus > 0 else 0.0
        rest = surplus * chance / (1 + p)
    elif growth > 0 and p * person.odds > 0:
        log_ratio, all_work = math.log1p(growth), math.log1p(1 / person.odds) / p
        chance = min(person.odds * math.expm1(p * log_ratio), 1.0)
        rest = person.surplus * person.odds * _area(p, min(log_ratio, all_work))
        if chance == 1:  # utility is then that of work, less a constant
            rest -= disutility + person.surplus * math.exp(all_work)
            return Prospect(best, 1.0, best.x, rest, 0.0, at_work, at_work)
    return Prospect(best, chance, idle, rest, 0.0, at_home, mix_states(chance, at_work, at_home))


@inner_kernel
def fit_baseline(person: Any, old: Records, near: int) -> None:
    """Make the observed point the best, and set S₀ and p."""
    person.cost_at_zero = person.largest_cost = person.p = 0.0
    idle = _idle(person, old)
    if person.k > 0:
        z, x, _ = choose(person, old, near, 0.0)
        person.passed_over = not same_point(person, person.z0, person.c0, z, x)
    else:
        person.passed_over = person.pi > 0 and idle >= person.c0
    if person.passed_over:
        fit_cost(person, old)
    person.idle, person.surplus = idle - person.cost_at_zero, 1.0
    person.at_idle = marginal_utility(person, person.idle)
    if person.pi > 0:
        gain = utility_gain(person, person.idle, person.at_idle, person.c0, 1.0)
        person.surplus = max(gain - effort(person, person.z0)[0], ROUNDING * person.z0)
        least = LEAST_GAIN_FROM_WORK * person.z0
        person.p = person.pi * person.surplus / max(person.c0 - idle, least)


@inline_kernel
def as_felt(person: Any, old: Records, pieces: Records, near: int, room: Records) -> Any:
    """A budget less any unobserved cost, and the piece of the observed earnings on it."""
    if not person.passed_over:
        return pieces[:], near
    less_cost(person, old, pieces, room)
    return room[:], piece_at(person, room, person.z0, FIRST)


@inline_kernel
def observed_prospect(person: Any, felt: Records, near: int) -> Prospect:
    """The old budget's prospect, whose best point is known."""
    return _prospect_of(person, felt, Choice(person.z0, person.c0, near), 0.0)


@inline_kernel
def utility_gap(person: Any, now: Prospect, target: Prospect) -> float:
    """The expected utility of `target` less that of `now`."""
    gap = utility_gain(person, now.x, now.marginal, target.x, target.marginal)
    gap += target.rest - now.rest
    return gap - (target.unpaid - now.unpaid) * person.surplus * person.p / (1 + person.p)


@inner_kernel
def lump_sum_for(person: Any, pieces: Records, now: Prospect, target: Prospect) -> float:
    """The lump sum that raises the prospect `now` on this budget to `target`; NaN if none is found.

    Expected utility is convex in exp(−ρ × the sum), so Newton's method in that converges from
    anywhere. With no income effect its first step is exact. Far from the root, where it is slow,
    steps double until they pass the root, and then halve the interval around it.
    """
    lump_sum, low, high = 0.0, -math.inf, math.inf
    scale = person.z0 + abs(person.c0) + abs(person.other)
    for steps in range(MOST_STEPS):
        gap = utility_gap(person, now, target)
        step = money_worth(person, gap / now.expected_marginal)
        if math.isnan(gap) or gap == now.expected_marginal == 0:  # utility has run out of range
            break
        if steps != 1:  # whose gap is rough
            low, high = (low, lump_sum) if gap < 0 else (lump_sum, high)
            if abs(person.rho * step) <= LAST_STEP or high - low <= ROUNDING * abs(lump_sum):
                lump_sum += step if abs(person.rho * step) <= LAST_STEP else 0.0
                return 0.0 if abs(lump_sum) <= ROUNDING * scale else lump_sum
        if not low < lump_sum + step < high or (steps >= NEWTON_STEPS and steps % 2 == 0):
            step = (low + high) / 2 - lump_sum
            if not abs(step) < math.inf:
                step = math.copysign(max(abs(lump_sum), 1 / person.rho), gap)
        lump_sum += step
        if steps == 0:  # a rough value will do, and the next step looks at the whole budget
            best = best_of_run(person, pieces, now.best.j, lump_sum)
            now = _prospect_of(person, pieces, best, lump_sum)
        else:
            now = prospect(person, pieces, now.best.j, lump_sum)
    return math.nan
