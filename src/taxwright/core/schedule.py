"""A piecewise-linear tax on one income."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.benefits import (
    EarningsCredit,
    Notch,
    PhaseOut,
    PhaseOutPer,
    as_earnings_credit,
    as_phase_out,
    benefit_line,
    corners_of,
    full_amount,
    withdrawal_rate,
)
from taxwright.core.errors import InputError, check_limit

MAX_BRACKETS = 200
# Phase-outs can take more than 100% at the margin, but a rate above this is a percent.
MAX_RATE = 2.0


class Pieces(NamedTuple):
    """A schedule as straight lines in gross income.

    Tax is `intercepts[j] + rates[j] * income` above `starts[j]`, up to and including `starts[j +
    1]`.

    Attributes
    ----------
    starts
        The gross income at which each piece begins; the first is minus infinity.
    rates
        Each piece's marginal rate, as a fraction.
    intercepts
        The tax on each piece's line at an income of zero, in money a year.
    """

    starts: Floats
    rates: Floats
    intercepts: Floats


@dataclass(frozen=True)
class Schedule:
    """A piecewise-linear tax on a household's gross income, net of its grant and benefits.

    Rates are fractions, and all other numbers are money a year. Plain tuples serve as entries.

    Parameters
    ----------
    thresholds
        The brackets' lower bounds in income less `deduction`, rising. Income under the first is
        untaxed.
    rates
        The marginal rate from each threshold up to the next, from −2 to 2.
    deduction
        Taken off income before the brackets apply; zero or more.
    grant
        Paid to every household.
    notches
        Jumps in tax, each (threshold, amount).
    phase_outs
        Benefits that are withdrawn, each (amount, start, rate) or (amount, start, rate, per).
    earnings_credits
        Credits on earnings, each (rate, amount, start, withdrawal, per); the last three are
        optional.
    grant_per
        The name of one of the households' `counts`, if `grant` is for each unit of it.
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
            "phase_outs": map(as_phase_out, self.phase_outs),
            "earnings_credits": map(as_earnings_credit, self.earnings_credits),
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
        """The schedule of one household, in which no amount is `per` anything.

        Parameters
        ----------
        counts
            The household's value of each of `per_columns`; one that is left out counts as 1.
        """
        benefits = [(*each[:3], getattr(each, "per", None)) for each in self.phase_outs]
        phase_outs = [(amount * counts.get(per or "", 1), *rest) for amount, *rest, per in benefits]
        credits = [
            c._replace(amount=full_amount(c, counts), per=None) for c in self.earnings_credits
        ]
        return replace(
            self,
            grant=self.grant * counts.get(self.grant_per or "", 1),
            grant_per=None,
            phase_outs=[PhaseOut(*benefit) for benefit in phase_outs if benefit[0]],
            earnings_credits=[credit for credit in credits if credit.amount],
        )

    @cached_property
    def pieces(self) -> Pieces:
        """The straight lines of a household whose income is all earned, and whose counts are 1."""
        if not self.is_personal:
            return self._common_pieces
        starts, rates, intercepts = (rows[0] for rows in self.pieces_for(np.zeros(1), {}))
        kept = np.append(np.diff(starts) > 0, True)
        return Pieces(starts[kept], rates[kept], intercepts[kept])

    def pieces_for(self, unearned: Floats, counts: Mapping[str, Floats]) -> Pieces:
        """Each household's straight lines, in gross income.

        Parameters
        ----------
        unearned
            Each household's income other than earnings, of shape (households,).
        counts
            Each of `per_columns` by name, in that shape; one that is left out counts as 1.

        Returns
        -------
        Pieces
            Arrays with a row for each household. Rows are of one length, so some pieces have no
            width.
        """
        common, unearned = self._common_pieces, unearned[:, None]
        counts = {name: values[:, None] for name, values in counts.items()}
        benefits = [(each, full_amount(each, counts)) for each in self._personal_benefits]
        corners = [*common.starts, *(at for pair in benefits for at in corners_of(*pair, unearned))]
        starts = np.sort(np.hstack(np.broadcast_arrays(unearned, *corners)[1:]), axis=1)
        # Each piece is identified at a point inside it.
        reach = 1 + np.abs(starts[:, 1:]).max(axis=1, keepdims=True)
        edges = np.hstack([-2 * reach, starts[:, 1:], 2 * reach])
        inside = (edges[:, :-1] + edges[:, 1:]) / 2
        bracket = np.searchsorted(common.starts[1:], inside)
        rates, intercepts = common.rates[bracket], common.intercepts[bracket]
        for benefit, amount in benefits:
            slope, level = benefit_line(benefit, amount, unearned, inside)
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
        """The tax at each gross income, net of the grant and benefits, in money a year.

        Parameters
        ----------
        income
            Gross income, in any shape.
        earnings
            The earned part of `income`; by default all of it.
        counts
            Each of `per_columns` by name; one that is left out counts as 1.
        """
        starts, rates, intercepts = self._common_pieces
        income = np.asarray(income, dtype=float)
        piece = np.searchsorted(starts[1:], income, side="left")
        tax = intercepts[piece] + rates[piece] * income
        units = {name: np.asarray(values, dtype=float) for name, values in (counts or {}).items()}
        for benefit in self._personal_benefits:
            amount = full_amount(benefit, units)
            if isinstance(benefit, EarningsCredit):
                earned = np.maximum(income if earnings is None else earnings, 0)
                amount = np.minimum(benefit.rate * earned, amount)
            withdrawn = withdrawal_rate(benefit) * np.maximum(income - benefit.start, 0)
            tax = tax - np.maximum(amount - withdrawn, 0)
        return tax - self.grant * units.get(self.grant_per, 1.0) if self.grant_per else tax

    def marginal_rate(self, income: ArrayLike) -> Floats:
        """The rate on the next unit of income, as a fraction. Notches play no part.

        Parameters
        ----------
        income
            Gross income, in any shape. It counts as all earned, and every count as 1.
        """
        starts, rates, _ = self.pieces
        income = np.asarray(income, dtype=float)
        found = rates[np.searchsorted(starts[1:], income, side="right")]
        return np.where(np.isnan(income), np.nan, found)[()]
