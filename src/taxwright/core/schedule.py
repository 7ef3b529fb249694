"""A piecewise-linear tax on one income."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from taxwright.core.errors import InputError, check_limit

MAX_BRACKETS = 200
# Phase-outs can take more than 100% at the margin, but a rate above this is a percent.
MAX_RATE = 2.0


class Notch(NamedTuple):
    """Tax jumps by `amount` (negative for a gain) once gross income exceeds `threshold`."""

    threshold: float
    amount: float


class PhaseOut(NamedTuple):
    """A benefit of `amount`, withdrawn at `rate` from gross income `start` until none is left."""

    amount: float
    start: float
    rate: float


class Pieces(NamedTuple):
    """Tax is `intercepts[j] + rates[j] * income` for gross income in (starts[j], starts[j + 1]]."""

    starts: NDArray[np.float64]
    rates: NDArray[np.float64]
    intercepts: NDArray[np.float64]


@dataclass(frozen=True)
class Schedule:
    """`rates[j]` applies to income less `deduction` from `thresholds[j]` up to the next threshold.

    Income under the first threshold is untaxed, and everyone receives `grant`.
    """

    thresholds: Sequence[float]
    rates: Sequence[float]
    deduction: float = 0.0
    grant: float = 0.0
    notches: Sequence[Notch] = ()
    phase_outs: Sequence[PhaseOut] = ()

    def __post_init__(self) -> None:
        count = len(self.thresholds) + len(self.notches) + 2 * len(self.phase_outs)
        check_limit("brackets", count, MAX_BRACKETS, fix="Merge neighbouring brackets")
        for name, values in {
            "thresholds": map(float, self.thresholds),
            "rates": map(float, self.rates),
            "notches": (Notch(*map(float, notch)) for notch in self.notches),
            "phase_outs": (PhaseOut(*map(float, benefit)) for benefit in self.phase_outs),
        }.items():
            object.__setattr__(self, name, tuple(values))
        self._validate()

    def _validate(self) -> None:
        for name in ("thresholds", "rates", "deduction", "grant", "notches", "phase_outs"):
            if not np.isfinite(getattr(self, name)).all():
                fix = "Give finite numbers; thresholds are lower bounds"
                raise InputError("a value is missing or infinite", place=name, fix=fix)
        if len(self.thresholds) != len(self.rates) or not self.rates:
            raise InputError(
                f"there are {len(self.thresholds)} thresholds and {len(self.rates)} rates",
                fix="Give one lower bound for each rate, and at least one rate",
            )
        for row, (lower, upper) in enumerate(pairwise(self.thresholds), start=2):
            if upper <= lower:
                raise InputError(
                    f"{upper:,.10g} does not exceed the {lower:,.10g} before it",
                    place=f"thresholds, bracket {row}",
                    fix="List the lower bounds in increasing order",
                )
        for row, rate in enumerate(self.rates, start=1):
            if abs(rate) > MAX_RATE:
                raise InputError(
                    f"{rate:g} would be a rate of {rate:.0%}",
                    place=f"rates, bracket {row}",
                    fix=f'Rates are fractions: write {rate / 100:g} or "{rate:g}%"',
                )
        if self.deduction < 0:
            raise InputError("it is negative", place="deduction", fix="Give zero or more")
        for row, benefit in enumerate(self.phase_outs, start=1):
            if benefit.amount <= 0 or not 0 < benefit.rate <= MAX_RATE:
                raise InputError(
                    f"an amount of {benefit.amount:g} cannot be withdrawn at {benefit.rate:g}",
                    place=f"phase_outs, entry {row}",
                    fix="Give a positive amount, and the rate as a positive fraction",
                )

    @cached_property
    def pieces(self) -> Pieces:
        """The whole schedule as straight lines in gross income, the first from minus infinity."""
        steps = np.diff(self.rates, prepend=0.0)
        # Each change is (gross income, step in the rate, jump in the tax).
        changes = [
            (t + self.deduction, s, 0.0) for t, s in zip(self.thresholds, steps, strict=True)
        ]
        changes += [(notch.threshold, 0.0, notch.amount) for notch in self.notches]
        for amount, start, rate in self.phase_outs:
            changes += [(start, rate, 0.0), (start + amount / rate, -rate, 0.0)]
        at, step, jump = np.array(changes).T
        starts, piece = np.unique(np.append(-np.inf, at), return_inverse=True)
        bracket = np.searchsorted(np.add(self.thresholds, self.deduction), starts, side="right")
        rates = np.append(0.0, self.rates)[bracket]
        for amount, start, rate in self.phase_outs:
            rates += rate * ((starts >= start) & (starts < start + amount / rate))
        paid_out = self.grant + sum(benefit.amount for benefit in self.phase_outs)
        intercepts = (
            np.cumsum(np.bincount(piece[1:], jump - step * at), dtype=np.float64) - paid_out
        )
        return Pieces(starts, rates, intercepts)

    def tax(self, income: ArrayLike) -> NDArray[np.float64]:
        """Tax, net of grant and benefits, at each gross income."""
        starts, rates, intercepts = self.pieces
        income = np.asarray(income, dtype=float)
        piece = np.searchsorted(starts[1:], income, side="left")
        return intercepts[piece] + rates[piece] * income

    def marginal_rate(self, income: ArrayLike) -> NDArray[np.float64]:
        """The rate on the next unit of income."""
        starts, rates, _ = self.pieces
        return rates[np.searchsorted(starts[1:], np.asarray(income, dtype=float), side="right")]
