"""A piecewise-linear tax on one income."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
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


class PhaseOutPer(NamedTuple):
    """A phase-out whose `amount` is for each unit of the households' column `per`."""

    amount: float
    start: float
    rate: float
    per: str


class EarningsCredit(NamedTuple):
    """A refundable credit of `rate` times earnings, up to `amount`, which is money.

    It is withdrawn at the rate `withdrawal` from gross income `start`. With `per`, the amount is
    for each unit of that column of the households, such as the number of children.
    """

    rate: float
    amount: float
    start: float = 0.0
    withdrawal: float = 0.0
    per: str | None = None


class Pieces(NamedTuple):
    """Tax is `intercepts[j] + rates[j] * income` for gross income in (starts[j], starts[j + 1]]."""

    starts: Floats
    rates: Floats
    intercepts: Floats


@dataclass(frozen=True)
class Schedule:
    """`rates[j]` applies to income less `deduction` from `thresholds[j]` up to the next threshold.

    Income under the first threshold is untaxed. Every household receives `grant`, or that much
    for each unit of its column `grant_per`. A notch is (threshold, amount), a phase-out (amount,
    start, rate) with an optional column `per`, and an earnings credit an `EarningsCredit`.
    Rates are fractions, and all else is money a year.
    """

    thresholds: Sequence[float]
    rates: Sequence[float]
    deduction: float = 0.0
    grant: float = 0.0
    notches: Sequence[Notch] = ()
    phase_outs: Sequence[PhaseOut | PhaseOutPer] = ()
    earnings_credits: Sequence[EarningsCredit] = ()
    grant_per: str | None = None

    def __post_init__(self) -> None:
        count = len(self.thresholds) + len(self.notches) + 2 * len(self.phase_outs)
        count += 5 * len(self.earnings_credits)
        check_limit("brackets", count, MAX_BRACKETS, fix="Merge neighbouring brackets")
        for name, values in {
            "thresholds": map(float, self.thresholds),
            "rates": map(float, self.rates),
            "notches": (Notch(*map(float, notch)) for notch in self.notches),
            "phase_outs": map(_phase_out, self.phase_outs),
            "earnings_credits": map(_earnings_credit, self.earnings_credits),
        }.items():
            object.__setattr__(self, name, tuple(values))
        self._validate()

    def _validate(self) -> None:
        plain = ("thresholds", "rates", "deduction", "grant", "notches")
        for name, numbers in {
            **{name: getattr(self, name) for name in plain},
            "phase_outs": [benefit[:3] for benefit in self.phase_outs],
            "earnings_credits": [credit[:4] for credit in self.earnings_credits],
        }.items():
            if not np.isfinite(numbers).all():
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
        for row, credit in enumerate(self.earnings_credits, start=1):
            rates_fit = 0 < credit.rate <= MAX_RATE and 0 <= credit.withdrawal <= MAX_RATE
            if credit.amount <= 0 or not rates_fit:
                raise InputError(
                    f"a credit cannot rise at {credit.rate:g} to {credit.amount:g} and be "
                    f"withdrawn at {credit.withdrawal:g}",
                    place=f"earnings_credits, entry {row}",
                    fix="Give a positive amount, and the rates as positive fractions",
                )

    @property
    def per_columns(self) -> set[str]:
        """The households' columns that some amount is `per`."""
        named = [self.grant_per, *(benefit.per for benefit in self._personal_benefits)]
        return {name for name in named if name}

    @property
    def is_personal(self) -> bool:
        """Whether tax depends on more than gross income."""
        return bool(self.grant_per or self._personal_benefits)

    @property
    def _personal_benefits(self) -> list[PhaseOutPer | EarningsCredit]:
        per_column = (each for each in self.phase_outs if isinstance(each, PhaseOutPer))
        return [*per_column, *self.earnings_credits]

    def for_counts(self, counts: Mapping[str, float]) -> "Schedule":
        """The schedule of a household with these values of the columns that amounts are `per`."""
        benefits = [(*each[:3], getattr(each, "per", None)) for each in self.phase_outs]
        phase_outs = [(amount * counts.get(per or "", 1), *rest) for amount, *rest, per in benefits]
        credits = [c._replace(amount=_amount(c, counts), per=None) for c in self.earnings_credits]
        return replace(
            self,
            grant=self.grant * counts.get(self.grant_per or "", 1),
            grant_per=None,
            phase_outs=[PhaseOut(*benefit) for benefit in phase_outs if benefit[0]],
            earnings_credits=[credit for credit in credits if credit.amount],
        )

    @cached_property
    def pieces(self) -> Pieces:
        """The whole schedule as straight lines in gross income, the first from minus infinity.

        They are for a household whose income is all earned, with one of whatever amounts are `per`.
        """
        if not self.is_personal:
            return self._common_pieces
        starts, rates, intercepts = (rows[0] for rows in self.pieces_for(np.zeros(1), {}))
        kept = np.append(np.diff(starts) > 0, True)
        return Pieces(starts[kept], rates[kept], intercepts[kept])

    def pieces_for(self, unearned: Floats, counts: Mapping[str, Floats]) -> Pieces:
        """A row of pieces for each household, from its unearned income and its `per` columns.

        Rows are of one length, so some pieces have no width.
        """
        common, unearned = self._common_pieces, unearned[:, None]
        counts = {name: values[:, None] for name, values in counts.items()}
        benefits = [(each, _amount(each, counts)) for each in self._personal_benefits]
        corners = [*common.starts, *(at for pair in benefits for at in _corners(*pair, unearned))]
        starts = np.sort(np.hstack(np.broadcast_arrays(unearned, *corners)[1:]), axis=1)
        # Each piece is identified at a point inside it.
        reach = 1 + np.abs(starts[:, 1:]).max(axis=1, keepdims=True)
        edges = np.hstack([-2 * reach, starts[:, 1:], 2 * reach])
        inside = (edges[:, :-1] + edges[:, 1:]) / 2
        bracket = np.searchsorted(common.starts[1:], inside)
        rates, intercepts = common.rates[bracket], common.intercepts[bracket]
        for benefit, amount in benefits:
            slope, level = _benefit_line(benefit, amount, unearned, inside)
            rates, intercepts = rates - slope, intercepts - level
        if self.grant_per:
            intercepts = intercepts - self.grant * counts.get(self.grant_per, 1.0)
        return Pieces(starts, rates, intercepts)

    @cached_property
    def _common_pieces(self) -> Pieces:
        """The part that depends on gross income alone."""
        phase_outs = [each for each in self.phase_outs if isinstance(each, PhaseOut)]
        steps = np.diff(self.rates, prepend=0.0)
        # Each change is (gross income, step in the rate, jump in the tax).
        changes = [
            (t + self.deduction, s, 0.0) for t, s in zip(self.thresholds, steps, strict=True)
        ]
        changes += [(notch.threshold, 0.0, notch.amount) for notch in self.notches]
        for amount, start, rate in phase_outs:
            changes += [(start, rate, 0.0), (start + amount / rate, -rate, 0.0)]
        at, step, jump = np.array(changes).T
        starts, piece = np.unique(np.append(-np.inf, at), return_inverse=True)
        bracket = np.searchsorted(np.add(self.thresholds, self.deduction), starts, side="right")
        rates = np.append(0.0, self.rates)[bracket]
        for amount, start, rate in phase_outs:
            rates += rate * ((starts >= start) & (starts < start + amount / rate))
        paid_out = (0 if self.grant_per else self.grant) + sum(each.amount for each in phase_outs)
        intercepts = (
            np.cumsum(np.bincount(piece[1:], jump - step * at), dtype=np.float64) - paid_out
        )
        return Pieces(starts, rates, intercepts)

    def tax(
        self,
        income: ArrayLike,
        earnings: ArrayLike | None = None,
        counts: Mapping[str, ArrayLike] | None = None,
    ) -> Floats:
        """Tax, net of grant and benefits, at each gross income.

        `earnings` is the earned part, by default all. `counts` holds the columns that amounts are
        `per`; one that is left out counts as 1.
        """
        starts, rates, intercepts = self._common_pieces
        income = np.asarray(income, dtype=float)
        piece = np.searchsorted(starts[1:], income, side="left")
        tax = intercepts[piece] + rates[piece] * income
        units = {name: np.asarray(values, dtype=float) for name, values in (counts or {}).items()}
        for benefit in self._personal_benefits:
            amount = _amount(benefit, units)
            if isinstance(benefit, EarningsCredit):
                earned = np.maximum(income if earnings is None else earnings, 0)
                amount = np.minimum(benefit.rate * earned, amount)
            withdrawn = _withdrawal(benefit) * np.maximum(income - benefit.start, 0)
            tax = tax - np.maximum(amount - withdrawn, 0)
        return tax - self.grant * units.get(self.grant_per, 1.0) if self.grant_per else tax

    def marginal_rate(self, income: ArrayLike) -> Floats:
        """The rate on the next unit of income."""
        starts, rates, _ = self.pieces
        return rates[np.searchsorted(starts[1:], np.asarray(income, dtype=float), side="right")]


def _phase_out(given: Sequence[Any]) -> PhaseOut | PhaseOutPer:
    amount, start, rate, *per = given
    benefit = PhaseOut(float(amount), float(start), float(rate))
    return PhaseOutPer(*benefit, str(per[0])) if per and per[0] else benefit


def _earnings_credit(given: Sequence[Any]) -> EarningsCredit:
    rate, amount, start, withdrawal, per = EarningsCredit(*given)
    return EarningsCredit(float(rate), float(amount), float(start), float(withdrawal), per)


def _amount(benefit: PhaseOutPer | EarningsCredit, counts: Mapping[str, Any]) -> Any:
    return benefit.amount * counts.get(benefit.per or "", 1.0)


def _withdrawal(benefit: PhaseOutPer | EarningsCredit) -> float:
    return benefit.withdrawal if isinstance(benefit, EarningsCredit) else benefit.rate


def _corners(benefit: PhaseOutPer | EarningsCredit, amount: Any, unearned: Floats) -> list[Any]:
    """The gross incomes at which a benefit may bend."""
    taper = _withdrawal(benefit)
    corners = [benefit.start, benefit.start + amount / taper] if taper else []
    if isinstance(benefit, EarningsCredit):
        corners += [unearned, unearned + amount / benefit.rate]
        if taper and taper != benefit.rate:  # withdrawn as fast as it has been earned
            corners.append(
                (benefit.rate * unearned - taper * benefit.start) / (benefit.rate - taper)
            )
    return corners


def _benefit_line(
    benefit: PhaseOutPer | EarningsCredit, amount: Any, unearned: Floats, income: Floats
) -> tuple[Floats, Floats]:
    """The slope and the intercept of a benefit around each gross income."""
    slope, level = np.zeros(income.shape), amount
    if isinstance(benefit, EarningsCredit):
        rising = benefit.rate * (income - unearned) < amount
        slope, level = benefit.rate * rising, np.where(rising, -benefit.rate * unearned, amount)
    taper = _withdrawal(benefit) * (income > benefit.start)
    slope, level = slope - taper, level + taper * benefit.start
    paid = level + slope * income > 0
    return slope * paid, level * paid
