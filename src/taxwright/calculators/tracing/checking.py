"""Solving on traced budgets until the law itself confirms them at the earnings chosen."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import TypeVar

import numpy as np

from taxwright.calculators import cache
from taxwright.calculators.tracing.traced import TracedBudgets, refined
from taxwright.core.arrays import Floats

S = TypeVar("S")

# Each refinement can move a choice to another coarse stretch, but seldom more than twice.
MOST_REFINEMENTS = 4
# Earnings this close to a jump, as a share of them, may be on either side of it.
AT_A_JUMP = 1e-9


@dataclass(frozen=True)
class BudgetCheck:
    """How well budgets agree with the law at the chosen earnings.

    `error` is the largest gap in net income or tax, and `allowed` the tolerance where the gap is
    largest. Of the budgets `checked`, some were `refined` and some may be still `failing`.
    A `stored` check is that of an earlier run on the same budgets.
    """

    error: float
    allowed: float
    checked: int
    refined: int
    failing: int
    couples_gap: float
    stored: bool = False


def solve_checked(
    traced: Sequence[TracedBudgets],
    solve: Callable[[Sequence[TracedBudgets]], tuple[S, Sequence[Floats | None]]],
    couples_gap: Callable[[S], float] = lambda _: 0.0,
) -> tuple[S, BudgetCheck]:
    """Solve, check against the law, refine the budgets that fail, and solve again.

    `traced` are budgets of the same households, under one law or two. `solve` returns its solution
    and, for each of them, the earnings chosen on it; or None where another law's budgets hold those
    earners' choices. All of an earner's budgets are refined together, so that two laws which are
    the same for a household keep the same budget. `couples_gap` is a check of the caller's that
    needs the law too, and so is stored with this one.

    A check is stored only if no budget failed, and it stands in for a later one only if nobody
    chooses a coarse stretch. So the cache never holds a budget that depends on a run's choices.
    """
    solution, choices = solve(traced)
    keys = [each.key for each in traced]
    key = None if None in keys else cache.digest("check", keys)
    if all(each.from_cache for each in traced) and (entry := cache.load(key)):
        pairs = zip(traced, choices, strict=True)
        if not any(each.unsure_at(z).any() for each, z in pairs if z is not None):
            stored = {name: value.item() for name, value in entry.items()}
            return solution, replace(BudgetCheck(**stored), stored=True)

    ever = [np.zeros(len(z), bool) for z in choices if z is not None]
    for refinements in range(MOST_REFINEMENTS + 1):
        checked = [(each, z) for each, z in zip(traced, choices, strict=True) if z is not None]
        gaps = [_gaps(each, z) for each, z in checked]
        allowed = [each.tolerance(z) for each, z in checked]
        wrong = [gap > limit for gap, limit in zip(gaps, allowed, strict=True)]
        failing = [w | each.unsure_at(z) for w, (each, z) in zip(wrong, checked, strict=True)]
        if refinements == MOST_REFINEMENTS or not any(mask.any() for mask in failing):
            break
        around = {}
        for (each, z), mask, before in zip(checked, failing, ever, strict=True):
            before |= mask
            around[each.partner] = np.where(mask, z, 0.0)
        traced = refined(traced, [around[each.partner] for each in traced])
        solution, choices = solve(traced)

    gap, limit = np.concatenate([[0.0], *gaps]), np.concatenate([[0.0], *allowed])
    worst = np.argmax(np.where(gap > limit, gap, 0) if (gap > limit).any() else gap)
    check = BudgetCheck(
        error=float(gap[worst]),
        allowed=float(limit[worst]),
        checked=sum(int((each.centers[:, 0] > 0).sum()) for each, _ in checked),
        refined=sum(int(mask.sum()) for mask in ever),
        failing=int((gap > limit).sum()),
        couples_gap=couples_gap(solution),
    )
    if not refinements:
        cache.store(key, {name: np.array(value) for name, value in asdict(check).items()})
    return solution, check


def _gaps(traced: TracedBudgets, earnings: Floats) -> Floats:
    """Between budget and law. None is looked for at zero or the first center, which are exact."""
    gaps = np.zeros(len(earnings))
    moved = np.flatnonzero((earnings > 0) & (earnings != traced.centers[:, 0]))
    if len(moved):
        rows, z, budgets = traced.rows[moved], earnings[moved], traced.budgets.take(moved)
        true = traced.law.at(rows, traced.law.observed.take(rows).with_own(traced.partner, z))
        sides = z[:, None] * [1 - AT_A_JUMP, 1, 1 + AT_A_JUMP]
        net = np.abs(budgets.net_income(sides) - true.net_income[:, None])
        gaps[moved] = np.maximum(net, np.abs(budgets.tax(sides) - true.tax[:, None])).min(axis=1)
    return gaps
