"""What a reform does to a population: the simulation's chunks, joined and summarised."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError, check_limit
from taxwright.core.schedule import Schedule
from taxwright.core.tasks import map_tasks
from taxwright.reform.budget import Position, Schedules, positions_of, schedule_for, stack_pieces
from taxwright.reform.draws import PARAMETER_NETS, plan_draws
from taxwright.reform.fit import Fit, fit_supply, household_records
from taxwright.reform.households import Households
from taxwright.reform.simulate import (
    FIELDS,
    HEADLINE,
    INTERNAL,
    WIDTH,
    Job,
    Tally,
    simulate_chunk,
    transition_shape,
)
from taxwright.reform.supply import Supply

MAX_CHOICES = 100_000_000_000
MAX_TRANSITIONS = 4_000_000
CHUNK_DRAWS, CHUNK_HOUSEHOLDS = 500_000, 4096


class Regime(NamedTuple):
    """The groups that face one pair of schedules."""

    groups: tuple[str | None, ...]
    old: Schedule
    new: Schedule


class Transitions(NamedTuple):
    """`probability[i, j]` is the share of the population in `groups` at `old[i]`, then `new[j]`."""

    groups: tuple[str | None, ...]
    old: list[Position]
    new: list[Position]
    probability: Floats


class Harberger(NamedTuple):
    """The triangle under each schedule, at its income-weighted marginal rate; None from 100%."""

    elasticity: float
    rate_old: float
    rate_new: float
    loss_old: float | None
    loss_new: float | None


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A reform's effects, per household. A positive `ev`, `cv` or net gain is a gain."""

    mean: dict[str, float]
    standard_error: dict[str, float]  # simulation error of each mean
    standard_deviation: dict[str, float]  # across households and draws
    parameter_sd: dict[str, float] | None  # of each mean, across draws of uncertain parameters
    households: dict[str, Floats]  # each household's means, and _sd and _se of the first eight
    transitions: list[Transitions]
    harberger: Harberger
    shares: dict[str, float]
    counts: dict[str, int]
    draws: int


def evaluate(
    households: Households,
    old: Schedules,
    new: Schedules,
    supply: Supply,
    *,
    draws: int = 1000,
    seed: int = 0,
    cap_ev: bool = False,
) -> Evaluation:
    """Simulate every household under both schedules, on the same draws.

    `cap_ev` keeps each draw's |ev| within the household's observed gross income.
    """
    fit = fit_supply(households, old, supply)
    job = make_job(households, old, new, supply, fit, draws=draws, seed=seed, cap_ev=cap_ev)
    draws = int(job.plan.edges[-1])
    columns, pooled = _simulate(job)
    if not np.isfinite(pooled.variance).all():
        fix = "Check the units of the wages and of the supply coefficients"
        raise NoSolutionError("the simulation overflowed", fix=fix)
    mean, error, parameter_sd = pooled.mean, np.sqrt(pooled.error_variance), None
    spread = np.array(
        [job.share @ (columns[name] - m) ** 2 for name, m in zip(FIELDS, mean, strict=False)]
    )
    if draws == 1 and (job.plan.scales.any() or supply.uncertain):
        # One draw shows no spread of its own, so the spread across households bounds it.
        error = np.sqrt(spread * (job.share @ job.share))
    elif supply.uncertain:
        error, parameter_sd = _common_error(pooled.replicates), _named(pooled.replicates.std(0))
    internal = dict(zip(INTERNAL, mean[len(FIELDS) :].tolist(), strict=True))
    return Evaluation(
        mean=_named(mean),
        standard_error=_named(error),
        standard_deviation=_named(np.sqrt(pooled.variance[: len(FIELDS)] + spread)),
        parameter_sd=parameter_sd,
        households={name: values for name, values in columns.items() if name != "restricted"},
        transitions=_transitions(regimes_of(households, old, new)[0], pooled.transitions),
        harberger=_harberger(households, fit, internal),
        shares={
            "winners": min(float(job.share @ (columns["ev"] > 0)), 1.0),
            "losers": min(float(job.share @ (columns["ev"] < 0)), 1.0),
            "draws_with_net_loss": internal["net_loss"],
            "draws_at_slutsky_limit": internal["at_slutsky_limit"],
            "draws_capped": internal["capped"],
        },
        counts={
            "households": len(households),
            "no_wage": int((households.wage == 0).sum()),
            "fixed_hours": int((job.households["responds"] == 0).sum()),
            "slutsky_restricted": int((columns["restricted"] > 0).sum()),
        },
        draws=draws,
    )


def regimes_of(
    households: Households, old: Schedules, new: Schedules
) -> tuple[list[Regime], NDArray[np.intp]]:
    """The distinct pairs of schedules, and the index of each household's."""
    pairs = [(schedule_for(old, g, "old"), schedule_for(new, g, "new")) for g in households.groups]
    distinct = list(dict.fromkeys(pairs))
    regimes = [
        Regime(tuple(g for g, p in zip(households.groups, pairs, strict=True) if p == pair), *pair)
        for pair in distinct
    ]
    return regimes, np.array([distinct.index(pair) for pair in pairs])[households.group_index]


def make_job(
    households: Households,
    old: Schedules,
    new: Schedules,
    supply: Supply,
    fit: Fit,
    *,
    draws: int,
    seed: int,
    cap_ev: bool = False,
) -> Job:
    """Everything that the simulation reads, refused here if it is past a limit."""
    plan = plan_draws(supply, draws, seed)
    choices = len(households) * int(plan.edges[-1])
    check_limit("household draws", choices, MAX_CHOICES, place="draws", fix="Use fewer draws")
    regimes, regime = regimes_of(households, old, new)
    job = Job(
        households=household_records(households, supply, fit),
        share=households.share,
        regime=regime,
        old=stack_pieces([each.old for each in regimes]),
        new=stack_pieces([each.new for each in regimes]),
        plan=plan,
        cap_ev=bool(cap_ev),
    )
    cells = math.prod(transition_shape(job))
    check_limit("transitions", cells, MAX_TRANSITIONS, fix="Use fewer groups or fewer brackets")
    return job


def _simulate(job: Job) -> tuple[dict[str, Floats], Tally]:
    """The households' columns, and the population's tally.

    Chunks depend on the problem alone and are added in order, so threads change no digit.
    """
    count = len(job.households)
    size = max(1, min(CHUNK_HOUSEHOLDS, CHUNK_DRAWS // int(job.plan.edges[-1])))
    chunks = [slice(start, start + size) for start in range(0, count, size)]
    names = [*FIELDS, "restricted", *(f"{n}_{kind}" for kind in ("sd", "se") for n in HEADLINE)]
    columns = {name: np.empty(count) for name in names}
    mean, variance, error_variance = np.zeros((3, WIDTH))
    replicates, transitions = (
        np.zeros((len(job.plan.shocks), WIDTH)),
        np.zeros(transition_shape(job)),
    )
    tallies = map_tasks(simulate_chunk, job, chunks, label="Simulating households")
    for rows, tally in zip(chunks, tallies, strict=True):
        for k, name in enumerate(FIELDS + INTERNAL):
            if name in columns:
                columns[name][rows] = tally.mean[:, k]
            if name in HEADLINE:
                columns[f"{name}_sd"][rows] = np.sqrt(tally.variance[:, k])
                columns[f"{name}_se"][rows] = np.sqrt(tally.error_variance[:, k])
        share = job.share[rows]
        mean += np.einsum("i,ik->k", share, tally.mean)
        variance += np.einsum("i,ik->k", share, tally.variance)
        error_variance += np.einsum("i,ik->k", share**2, tally.error_variance)
        replicates += tally.replicates
        transitions += tally.transitions
    return columns, Tally(mean, variance, error_variance, replicates, transitions)


def _named(values: Floats) -> dict[str, float]:
    return dict(zip(FIELDS, values.tolist(), strict=False))


def _common_error(replicates: Floats) -> Floats:
    """Households share each parameter draw, so only whole nets of those are independent."""
    count = min(PARAMETER_NETS, len(replicates))
    nets = np.array([replicates[net::PARAMETER_NETS].mean(axis=0) for net in range(count)])
    return nets.std(axis=0, ddof=1) / math.sqrt(count)


def _transitions(regimes: list[Regime], probability: Floats) -> list[Transitions]:
    found = []
    for regime, matrix in zip(regimes, probability, strict=True):
        old, new = positions_of(regime.old), positions_of(regime.new)
        found.append(Transitions(regime.groups, old, new, matrix[: len(old), : len(new)]))
    return found


def harberger_triangle(elasticity: float, rate: float, earnings: float) -> float:
    """½ e t² / (1 − t) × earnings, for a rate under 100%."""
    return elasticity * rate**2 / (1 - rate) * earnings / 2


def _harberger(households: Households, fit: Fit, internal: dict[str, float]) -> Harberger:
    earned = households.share * households.earnings
    earnings = float(earned.sum())
    elasticity = float(earned @ fit.compensated_elasticity) / (earnings or 1.0)
    old, new = (
        internal[f"rate_by_income_{side}"] / (internal[f"income_{side}"] or 1.0)
        for side in ("old", "new")
    )
    losses = (harberger_triangle(elasticity, t, earnings) if t < 1 else None for t in (old, new))
    return Harberger(elasticity, old, new, *losses)
