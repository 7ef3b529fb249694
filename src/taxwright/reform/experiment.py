"""A reform laid out for the kernels, and the simulation's chunks joined."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from taxwright.core.arguments import checked_count
from taxwright.core.arrays import Floats, as_records
from taxwright.core.budgets import Budgets
from taxwright.core.errors import InputError, NoSolutionError, check_limit
from taxwright.core.tasks import map_tasks
from taxwright.reform.employment import with_potential_earnings
from taxwright.reform.fit import Fit, Point, fit_supply, point_on
from taxwright.reform.households import Households
from taxwright.reform.law import Law, Regime, ScheduleLaw, Schedules, as_law, regimes_of
from taxwright.reform.simulation import (
    HEADLINE,
    HOUSEHOLD,
    Job,
    Plan,
    Role,
    Tally,
    plan_draws,
    simulate_chunk,
)
from taxwright.reform.supply import Supply

MAX_CHOICES = 100_000_000_000
MAX_TRANSITIONS = 4_000_000
CHUNK_DRAWS, CHUNK_HOUSEHOLDS = 500_000, 4096


@dataclass(frozen=True, eq=False)
class Baseline:
    """Households under the old law, with their supply fitted and their draws planned.

    `fits` and `plans` are for the first earners, then for any partners.
    """

    households: Households
    law: Law
    supply: Supply
    fits: list[Fit]
    plans: list[Plan]

    @property
    def draws(self) -> int:
        """The draws that are made for each household."""
        return int(self.plans[0].edges[-1])

    @property
    def money(self) -> float:
        """The size of a household's income, against which amounts are large or small."""
        observed, share = self.fits[0].observed, self.households.share
        return float(share @ (np.abs(observed.net_income) + np.abs(observed.tax))) or 1.0


@dataclass(frozen=True, eq=False)
class Experiment:
    """A baseline and a new law, with its `budgets` for each role and its `static` outcomes.

    `regimes` is empty unless whole groups share their budgets' pieces.
    """

    baseline: Baseline
    law: Law
    budgets: list[Budgets]
    static: Point
    regimes: list[Regime]
    job: Job


class Simulated(NamedTuple):
    """Each outcome's mean for each household, with `_sd` and `_se`; and the population's tally."""

    columns: dict[str, Floats]
    pooled: Tally


def fit_baseline(
    households: Households, old: Schedules | Law, supply: Supply, *, draws: int, seed: int
) -> Baseline:
    """Everything that does not depend on the new law, refused here if it is past a limit."""
    seed = checked_count(seed, "seed", least=0)
    households, law = with_potential_earnings(households, supply, seed), as_law(old, "old")
    fitted = Baseline(households, law, supply, fit_supply(households, law, supply), [])
    return reseeded(fitted, draws=draws, seed=seed)


def reseeded(baseline: Baseline, *, draws: int, seed: int) -> Baseline:
    """The same fit and potential earnings, with other draws."""
    plan = plan_draws(baseline.supply, draws, seed)
    choices = len(baseline.households) * int(plan.edges[-1])
    check_limit("household draws", choices, MAX_CHOICES, place="draws", fix="Use fewer draws")
    partners = [plan_draws(fit.supply, draws, seed) for fit in baseline.fits[1:]]
    plans = [plan, *(own._replace(edges=plan.edges, shocks=plan.shocks) for own in partners)]
    return replace(baseline, plans=plans)


def lay_out(baseline: Baseline, new: Schedules | Law, cap_ev: bool = False) -> Experiment:
    """Everything that the simulation reads."""
    households, law = baseline.households, as_law(new, "new")
    budgets = [law.budgets(households, fit.earners) for fit in baseline.fits]
    roles, points = [], []
    for fit, after, plan in zip(baseline.fits, budgets, baseline.plans, strict=True):
        if not np.array_equal(after.shift, fit.budgets.shift):
            fix = "Give both as schedules, or both through a calculator or a function"
            raise InputError("the old and the new law are of different kinds", place="new", fix=fix)
        points.append(point_on(after, fit.earners.earnings))
        on_new = np.column_stack([after.first, points[-1].piece])
        roles.append(Role(fit.records, on_new, fit.budgets.pieces, after.pieces, plan))
    before, static = baseline.fits[0].observed, points[0]
    regimes, regime = _common_regimes(baseline, law)
    records = as_records(
        HOUSEHOLD,
        share=households.share,
        cap=np.maximum(households.income, 0) if cap_ev else np.inf,
        tax_old=before.tax,
        tax_new=static.tax,
        income_old=before.net_income,
        income_new=static.net_income,
        regime=regime,
        has_partner=households.has_partner,
    )
    longest = [
        max(f.budgets.most_pieces for f in baseline.fits),
        max(b.most_pieces for b in budgets),
    ]
    shape = (len(regimes), 2 * longest[0] + 2, 2 * longest[1] + 2) if regimes else (1, 0, 0)
    fix = "Use fewer groups or fewer brackets"
    check_limit("transitions", math.prod(shape), MAX_TRANSITIONS, fix=fix)
    job = Job(records, tuple(roles), max(longest), shape)
    return Experiment(baseline, law, budgets, static, regimes, job)


def _common_regimes(baseline: Baseline, new: Law) -> tuple[list[Regime], np.ndarray | int]:
    old, supply = baseline.law, baseline.supply
    if isinstance(old, ScheduleLaw) and isinstance(new, ScheduleLaw):
        regimes, regime = regimes_of(baseline.households, old.schedules, new.schedules)
        if not any(each.old.is_personal or each.new.is_personal for each in regimes):
            return regimes, regime
    if supply.income_error_sd:
        problem = "it moves other income, and this law gives each household a budget of its own"
        raise InputError(problem, place="supply.income_error_sd", fix="Leave it out")
    return [], -1


def simulate(job: Job) -> Simulated:
    """Chunks depend on the problem alone and are added in order, so threads change no digit."""
    count, names, draws = len(job.households), job.names, int(job.plan.edges[-1])
    size = max(1, min(CHUNK_HOUSEHOLDS, CHUNK_DRAWS // draws))
    chunks = [slice(start, start + size) for start in range(0, count, size)]
    means, spreads = np.empty((len(names), count)), np.zeros((2, len(HEADLINE), count))
    sums = None
    for rows, (mean, spread, part) in zip(
        chunks, map_tasks(_chunk, job, chunks, label="Simulating households"), strict=True
    ):
        means[:, rows] = mean
        if draws > 1:
            spreads[:, :, rows] = spread
        sums = part if sums is None else Tally(*map(np.add, sums, part))
    assert sums is not None
    if not (np.isfinite(sums.mean).all() and np.isfinite(sums.variance).all()):
        fix = "Check the units of the data, and whether the income effect dwarfs the elasticity"
        raise NoSolutionError("the simulation overflowed", fix=fix)
    columns = dict(zip(names, means, strict=True))
    for kind, rows_of_kind in zip(("sd", "se"), spreads, strict=True):
        columns |= {f"{name}_{kind}": row for name, row in zip(HEADLINE, rows_of_kind, strict=True)}
    return Simulated(columns, sums)


def _chunk(job: Job, rows: slice) -> tuple[Floats, Floats, Tally]:
    """Households' means and spreads, a row an outcome; and their part of the population's tally."""
    tally, share = simulate_chunk(job, rows), job.households["share"][rows].copy()
    spread = np.sqrt(
        [each[:, : len(HEADLINE)].T for each in (tally.variance, tally.error_variance)]
    )
    part = tally._replace(
        mean=np.einsum("i,ik->k", share, tally.mean),
        variance=np.einsum("i,ik->k", share, tally.variance),
        error_variance=np.einsum("i,ik->k", share**2, tally.error_variance),
    )
    return np.ascontiguousarray(tally.mean.T), spread, part
