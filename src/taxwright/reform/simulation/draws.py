"""The random terms: from one household and a seed to the people that its draws stand for."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from taxwright.core.arguments import checked_count
from taxwright.core.arrays import Records
from taxwright.core.budgets import PIECE
from taxwright.core.compiling import by_record_type, entry_kernel, inline_kernel
from taxwright.core.errors import check_limit
from taxwright.reform.simulation import constant, linear
from taxwright.reform.simulation.person import at
from taxwright.reform.simulation.sequence import (
    DIMENSIONS,
    NET_POINTS,
    fill_normal,
    fill_order,
    fill_uniform,
    mix,
    sobol_net,
)
from taxwright.reform.simulation.unobserved_cost import PIECES_BETWEEN_THRESHOLDS
from taxwright.reform.supply import LEAST_INCOME_EFFECT, Supply, TruncatedNormal

MAX_DRAWS = 100_000_000
MOST_REPLICATES = 16
PARAMETER_DRAWS, PARAMETER_NETS = 256, 8
# Utility is unbounded at the Slutsky limit, so choices stop this share of `max_hours` short of it.
SLUTSKY_MARGIN = 1e-9

# As the elasticity vanishes beside a fixed income effect, utility overflows. A draw past this
# ratio of the two counts as outside the domain.
MOST_EFFECT_PER_ELASTICITY = 10.0
# Under constant elasticity earnings have no limit, and this multiple of the observed stands in.
MOST_EARNINGS = 1e9

# An earner's record. `old_first` is where their old budget begins, `old_near` the piece of their
# observed earnings on it, and `outside` the other income that is not in its shift, `other`.
_WHOLE = [("key", "u8"), ("old_first", "i8"), ("old_near", "i8")]


def _earner(names: str) -> np.dtype:
    return np.dtype(_WHOLE + [(name, "f8") for name in f"wage other outside {names}".split()])


# Fields in _one and _two are the changes for one standard error in the first and second parameter.
LINEAR_EARNER = _earner(
    "earnings responds alpha beta taste alpha_one taste_one alpha_two beta_two taste_two"
)
# `scaling` is the factor on a low earner's income effect; the rest is as in constant.py.
CONSTANT_EARNER = _earner("z0 c0 m works odds scaling e eta pi e_se eta_se pi_se")
_PEOPLE = {LINEAR_EARNER: linear.PERSON, CONSTANT_EARNER: constant.PERSON}

TASTE, BETA, INCOME, RESIDUAL, HOURS, UNIFORM = range(DIMENSIONS + 1)


class Plan(NamedTuple):
    """How each household's draws are made. They fall into independently scrambled replicates."""

    seed: np.uint64
    edges: NDArray[np.int64]  # replicate r is draws edges[r] up to edges[r + 1]
    shocks: NDArray[np.float64]  # each replicate's parameter errors, common to all households
    net: NDArray[np.uint32]
    scales: NDArray[np.float64]  # of each random term; zero turns it off
    residuals: NDArray[np.float64]
    beta_mass: float  # the share of beta's normal distribution that truncation keeps
    beta_shift: float  # its untruncated mean less its truncated mean
    max_hours: float
    cost: float
    saved: float


class Workspace(NamedTuple):
    """Room for one net of people, their random terms, their order, and two budgets."""

    people: Records
    noise: NDArray[np.float64]
    order: NDArray[np.int64]
    budgets: Records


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
        count = min(draws, PARAMETER_DRAWS)
        shocks = _parameter_shocks(count, seed, 3 if supply.is_constant else 2)
        draws = count if supply.is_constant else draws
    else:
        draws = draws if scales.any() else 1
        shocks = np.zeros((min(draws, max(2, min(draws // 8, MOST_REPLICATES))), 3))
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


def _parameter_shocks(count: int, seed: int, parameters: int) -> NDArray[np.float64]:
    """Rows of standard normal draws; row r comes from net r mod `PARAMETER_NETS`."""
    from scipy.stats import qmc

    each = PARAMETER_DRAWS // PARAMETER_NETS
    streams = np.random.default_rng(seed).spawn(PARAMETER_NETS)
    nets = [qmc.MultivariateNormalQMC([0] * parameters, rng=s).random(each) for s in streams]
    return np.stack(nets, axis=1).reshape(-1, parameters)[:count]


def workspace(earners: Records, plan: Plan, most_pieces: int) -> Workspace:
    """A workspace for these earners' form and plan, and budgets of up to `most_pieces` each."""
    size = min(NET_POINTS, int(np.diff(plan.edges).max()))
    people, noise = np.zeros(size, _PEOPLE[earners.dtype]), np.zeros((DIMENSIONS + 1, size))
    return Workspace(people, noise, np.zeros(2 * size, np.int64), budget_room(most_pieces))


def budget_room(most_pieces: int) -> Records:
    """Room for an old and a new budget less the unobserved cost."""
    return np.empty((2, 2 * most_pieces * PIECES_BETWEEN_THRESHOLDS + 1), PIECE)


@inline_kernel
def _limited(alpha: float, beta: float, top: float, observed: float, responds: bool) -> Any:
    """Alpha, beta and the earnings between which utility exists; if none, those observed."""
    least, most = 0.0, top
    if beta < 0:
        least = max(least, alpha / beta + SLUTSKY_MARGIN * top)
    elif beta > 0:
        most = min(most, alpha / beta - SLUTSKY_MARGIN * top)
    if not responds or least >= most or alpha - beta * least <= 0:
        # With one point to choose from any preferences will do, and these divide safely.
        return 1.0, 0.0, observed, observed
    return alpha, beta, least, most


def _draw_linear(
    earner: Any, plan: Plan, replicate: int, first: int, room: Workspace
) -> tuple[int, bool]:
    people, noise, order, _ = room
    count = min(len(people), plan.edges[replicate + 1] - first)
    key = mix(mix(plan.seed, earner.key), np.uint64(first))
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
    alpha = earner.alpha + earner.alpha_one * one + earner.alpha_two * two
    beta = earner.beta + earner.beta_two * two
    taste = earner.taste + earner.taste_one * one + earner.taste_two * two
    responds = earner.responds > 0 and alpha - beta * earner.earnings > 0
    wage, other, observed, top = (
        earner.wage,
        earner.other,
        earner.earnings,
        earner.wage * plan.max_hours,
    )
    taste_sd, beta_sd, income_sd = plan.scales[TASTE], plan.scales[BETA], plan.scales[INCOME]
    has_residuals = plan.scales[RESIDUAL] > 0
    limited = _limited(alpha, beta + wage * plan.beta_shift, top, observed, responds)
    for n in range(count):
        person, m = at(people, n), np.uint64(at(order, n) if dimension else n)
        if beta_sd > 0:
            drawn = beta + wage * (plan.beta_shift + beta_sd * noise[BETA, m])
            limited = _limited(alpha, drawn, top, observed, responds)
        residual = noise[RESIDUAL, m] if has_residuals else 0.0
        own = (
            taste + wage * (taste_sd * noise[TASTE, m] + residual),
            other + income_sd * noise[INCOME, m],
        )
        person.taste, person.other = own
        person.alpha, person.beta, person.least, person.most = limited
        person.top, person.cost, person.saved = top, plan.cost, plan.saved
    return count, False


def _draw_constant(
    earner: Any, plan: Plan, replicate: int, first: int, room: Workspace
) -> tuple[int, bool]:
    shocks, person = plan.shocks[replicate], room.people[0]
    drawn_e, drawn_pi = earner.e + earner.e_se * shocks[0], earner.pi + earner.pi_se * shocks[2]
    drawn_eta = earner.eta + earner.eta_se * shocks[1]
    e, pi, eta = max(drawn_e, 0.0), max(drawn_pi, 0.0), drawn_eta
    if e > 0 and (earner.e_se > 0 or earner.eta_se > 0):
        eta = min(
            max(eta, min(LEAST_INCOME_EFFECT, earner.eta), -MOST_EFFECT_PER_ELASTICITY * e), 0.0
        )
    clipped = e != drawn_e or eta != drawn_eta or pi != drawn_pi
    z0, eta = earner.z0, eta * earner.scaling
    person.z0, person.c0, person.m, person.other = z0, earner.c0, earner.m, earner.other
    person.works, person.odds, person.pi, person.top = earner.works, earner.odds, pi * (z0 > 0), z0
    person.k, person.rho, person.least, person.most = 0.0, 0.0, z0, z0
    if e > 0 and z0 > 0:
        person.k, person.rho = e / (1 + eta), -eta / (e * earner.m * z0)
        person.least, person.most = 0.0, MOST_EARNINGS * z0
    return 1, clipped


# (earner, plan, replicate, first, room): fill the workspace with one net of people, from draw
# `first`. Returns their number, and whether a parameter's draw was clipped to its domain.
draw_people = by_record_type({LINEAR_EARNER: _draw_linear, CONSTANT_EARNER: _draw_constant})


@entry_kernel
def _draw_all(earners: Records, plan: Plan, room: Workspace, out: Records) -> None:
    people = room.people
    for i in range(len(earners)):
        for replicate in range(len(plan.shocks)):
            for first in range(plan.edges[replicate], plan.edges[replicate + 1], len(people)):
                for n in range(draw_people(earners[i], plan, replicate, first, room)[0]):
                    out[i, first + n] = people[n]


def draw_all(earners: Records, plan: Plan) -> Records:
    """Every draw of every earner, one row an earner: the draws that `evaluate` makes."""
    out = np.empty((len(earners), plan.edges[-1]), _PEOPLE[earners.dtype])
    _draw_all(earners, plan, workspace(earners, plan, 0), out)
    return out
