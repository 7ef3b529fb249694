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
    and, for each of them, the earnings chosen on it; or None for an old law's, on which
    nobody moves. All of an earner's budgets are refined together, so that two laws which are
    the same for a household keep the same budget. `couples_gap` is a check of the caller's that
    needs the law too, and so is stored with this one.

    A check is stored only if no budget failed, and it stands in for a later one only if nobody
    chooses a coarse stretch. So the cache never holds a budget that depends on a run's choices.
    """
    solution, choices = solve(traced)
    keys = [each.key for each in traced]
    key = None if None in keys else cache.digest("check", keys)
    entry = cache.load(key) if all(each.from_cache for each in traced) else None
    if entry and not any(each.unsure_at(z).any() for each, z in _with_earnings(traced, choices)):
        stored = {name: value.item() for name, value in entry.items()}
        return solution, replace(BudgetCheck(**stored), stored=True)

    ever = np.zeros((2, len(traced[0].rows)), bool)
    for refinements in range(MOST_REFINEMENTS + 1):
        checked = _with_earnings(traced, choices)
        gaps = [_gaps(each, z) for each, z in checked]
        allowed = [each.tolerance(z) for each, z in checked]
        wrong = [gap > limit for gap, limit in zip(gaps, allowed, strict=True)]
        failing = [w | each.unsure_at(z) for w, (each, z) in zip(wrong, checked, strict=True)]
        if refinements == MOST_REFINEMENTS or not any(mask.any() for mask in failing):
            break
        around = np.zeros(ever.shape)
        for (each, z), mask in zip(checked, failing, strict=True):
            around[int(each.partner), mask] = z[mask]
        ever |= around > 0
        traced = refined(traced, [around[int(each.partner)] for each in traced])
        solution, choices = solve(traced)

    gap, limit = np.concatenate([[0.0], *gaps]), np.concatenate([[0.0], *allowed])
    worst = np.argmax(np.where(gap > limit, gap, 0) if (gap > limit).any() else gap)
    check = BudgetCheck(
        error=float(gap[worst]),
        allowed=float(limit[worst]),
        checked=sum(
            {each.partner: int((each.centers[:, 0] > 0).sum()) for each in traced}.values()
        ),
        refined=int(ever.sum()),
        failing=int((gap > limit).sum()),
        couples_gap=couples_gap(solution),
    )
    if not refinements:
        cache.store(key, {name: np.array(value) for name, value in asdict(check).items()})
    return solution, check


def _with_earnings(
    traced: Sequence[TracedBudgets], choices: Sequence[Floats | None]
) -> list[tuple[TracedBudgets, Floats]]:
    """Even a budget on which nobody moves must be sure of its slope at the first center."""
    pairs = zip(traced, choices, strict=True)
    return [(each, each.centers[:, 0] if z is None else z) for each, z in pairs]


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
