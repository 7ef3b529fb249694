"""The random terms: from one household and a seed to the people that its draws stand for."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from taxwright.core.arguments import checked_count
from taxwright.core.arrays import Records
from taxwright.core.compiling import entry_kernel, inline_kernel
from taxwright.core.errors import check_limit
from taxwright.reform.choice import PERSON
from taxwright.reform.sequence import (
    DIMENSIONS,
    NET_POINTS,
    fill_normal,
    fill_order,
    fill_uniform,
    mix,
    sobol_net,
)
from taxwright.reform.supply import Supply, TruncatedNormal

MAX_DRAWS = 100_000_000
MOST_REPLICATES = 16
PARAMETER_DRAWS, PARAMETER_NETS = 256, 8
# Utility is unbounded at the Slutsky limit, so choices stop this share of `max_hours` short of it.
SLUTSKY_MARGIN = 1e-9

TASTE, BETA, INCOME, RESIDUAL, HOURS, UNIFORM = range(DIMENSIONS + 1)


class Plan(NamedTuple):
    """How each household's draws are made. They fall into independently scrambled replicates."""

    seed: np.uint64
    edges: NDArray[np.int64]  # replicate r is draws edges[r] up to edges[r + 1]
    shocks: NDArray[np.float64]  # each replicate's two parameter errors, common to all households
    net: NDArray[np.uint32]
    scales: NDArray[np.float64]  # of each random term; zero turns it off
    residuals: NDArray[np.float64]
    beta_mass: float  # the share of beta's normal distribution that truncation keeps
    beta_shift: float  # its untruncated mean less its truncated mean
    max_hours: float
    cost: float
    saved: float


class Workspace(NamedTuple):
    """Room for one net of people, their random terms, and the order in which they are taken."""

    people: Records
    noise: NDArray[np.float64]
    order: NDArray[np.int64]


def plan_draws(supply: Supply, draws: int, seed: int) -> Plan:
    """Lay out `draws` draws a household, or a single one if nothing is random."""
    draws, seed = checked_count(draws, "draws"), checked_count(seed, "seed", least=0)
    check_limit("draws", draws, MAX_DRAWS, place="draws", fix="Ask for fewer")
    residuals = np.sort(np.asarray(supply.residuals, dtype=float))
    beta = supply.income_coefficient
    beta = beta if isinstance(beta, TruncatedNormal) else TruncatedNormal(0.0, 0.0)
    scales = np.array(
        [supply.taste_sd, beta.sd, supply.income_error_sd, len(residuals), supply.hours_error_sd],
        dtype=float,
    )
    if supply.uncertain:
        shocks = _parameter_shocks(min(draws, PARAMETER_DRAWS), seed)
    else:
        draws = draws if scales.any() else 1
        shocks = np.zeros((min(draws, max(2, min(draws // 8, MOST_REPLICATES))), 2))
    return Plan(
        seed=np.random.SeedSequence(seed).generate_state(1, np.uint64)[0],
        edges=np.arange(len(shocks) + 1) * int(draws) // len(shocks),
        shocks=shocks,
        net=sobol_net() if scales.any() else np.zeros((DIMENSIONS, 1), np.uint32),
        scales=scales,
        residuals=residuals,
        beta_mass=beta.mass,
        beta_shift=float(beta.mean - beta.expected),
        max_hours=float(supply.max_hours),
        cost=float(supply.fixed_cost),
        saved=float(supply.fixed_cost * supply.fixed_cost_avoidable),
    )


def _parameter_shocks(count: int, seed: int) -> NDArray[np.float64]:
    """Standard normal pairs; pair r comes from net r mod `PARAMETER_NETS`."""
    from scipy.stats import qmc

    each = PARAMETER_DRAWS // PARAMETER_NETS
    streams = np.random.default_rng(seed).spawn(PARAMETER_NETS)
    nets = [qmc.MultivariateNormalQMC([0, 0], rng=stream).random(each) for stream in streams]
    return np.stack(nets, axis=1).reshape(-1, 2)[:count]


def workspace(plan: Plan) -> Workspace:
    """A workspace large enough for the plan."""
    size = min(NET_POINTS, int(np.diff(plan.edges).max()))
    noise = np.zeros((DIMENSIONS + 1, size))
    return Workspace(np.zeros(size, PERSON), noise, np.zeros(2 * size, np.int64))


@inline_kernel
def _limit_earnings(person: Any, observed: float, responds: bool) -> None:
    """Keep earnings where utility exists; where it exists nowhere, hold them as observed."""
    least, most = 0.0, person.top
    if person.beta < 0:
        least = max(least, person.alpha / person.beta + SLUTSKY_MARGIN * person.top)
    elif person.beta > 0:
        most = min(most, person.alpha / person.beta - SLUTSKY_MARGIN * person.top)
    if not responds or least >= most or person.alpha - person.beta * least <= 0:
        # With one point to choose from any preferences will do, and these divide safely.
        least, most, person.alpha, person.beta = observed, observed, 1.0, 0.0
    person.least, person.most = least, most


@entry_kernel
def draw_people(household: Any, plan: Plan, replicate: int, first: int, room: Workspace) -> int:
    """Fill the workspace with one net of draws, from draw `first`, and return their number."""
    people, noise, order = room
    count = min(len(people), plan.edges[replicate + 1] - first)
    key = mix(mix(plan.seed, household.key), np.uint64(first))
    uniform, dimension = noise[UNIFORM, :count], 0
    for term in range(DIMENSIONS):
        if plan.scales[term] == 0:
            continue
        fill_uniform(plan.net[dimension], mix(key, np.uint64(term)), uniform)
        if dimension == 0:
            # Neighbours in this order mostly choose alike, which the processor can predict.
            fill_order(uniform, order)
        dimension += 1
        if term == RESIDUAL:
            for n in range(count):
                noise[term, n] = plan.residuals[int(uniform[n] * len(plan.residuals))]
        else:
            mass = plan.beta_mass if term == BETA else 1.0
            fill_normal(uniform, mass, order[count:], noise[term, :count])

    one, two = plan.shocks[replicate, 0], plan.shocks[replicate, 1]
    alpha = household.alpha + household.alpha_one * one + household.alpha_two * two
    beta = household.beta + household.beta_two * two
    taste = household.taste + household.taste_one * one + household.taste_two * two
    responds = household.responds > 0 and alpha - beta * household.earnings > 0
    wage, scales = household.wage, plan.scales
    for n in range(count):
        person, m = people[n], order[n] if dimension else n
        person.alpha = alpha
        person.beta = beta + wage * (plan.beta_shift + scales[BETA] * noise[BETA, m])
        person.taste = taste + wage * (scales[TASTE] * noise[TASTE, m] + noise[RESIDUAL, m])
        person.other = household.other + scales[INCOME] * noise[INCOME, m]
        person.top, person.cost, person.saved = wage * plan.max_hours, plan.cost, plan.saved
        _limit_earnings(person, household.earnings, responds)
    return count


@entry_kernel
def _draw_all(households: Records, plan: Plan, room: Workspace, out: Records) -> None:
    people = room.people
    for i in range(len(households)):
        for replicate in range(len(plan.shocks)):
            for first in range(plan.edges[replicate], plan.edges[replicate + 1], len(people)):
                for n in range(draw_people(households[i], plan, replicate, first, room)):
                    out[i, first + n] = people[n]


def draw_all(households: Records, plan: Plan) -> Records:
    """Every draw of every household, one row a household: the draws that `evaluate` makes."""
    out = np.empty((len(households), plan.edges[-1]), PERSON)
    _draw_all(households, plan, workspace(plan), out)
    return out
