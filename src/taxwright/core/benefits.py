"""What a schedule has beside its brackets: notches, phase-outs and earnings credits."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from taxwright.core.arrays import Floats


class Notch(NamedTuple):
    """A jump in tax at one gross income.

    Attributes
    ----------
    threshold
        The gross income above which the jump applies, in money a year.
    amount
        The rise in tax, in money a year; negative for a gain.
    """

    threshold: float
    amount: float


class PhaseOut(NamedTuple):
    """A benefit that is withdrawn as gross income rises, until none is left.

    Attributes
    ----------
    amount
        The full benefit, in money a year; positive.
    start
        The gross income from which it is withdrawn.
    rate
        The benefit lost for each further unit of income, as a positive fraction.
    """

    amount: float
    start: float
    rate: float


class PhaseOutPer(NamedTuple):
    """A `PhaseOut` whose amount depends on the household, as a child benefit does.

    Attributes
    ----------
    amount
        The full benefit for each unit of `per`, in money a year; positive.
    start
        The gross income from which the household's whole benefit is withdrawn.
    rate
        The benefit lost for each further unit of income, as a positive fraction.
    per
        The name of one of the households' `counts`, such as `"children"`.
    """

    amount: float
    start: float
    rate: float
    per: str


class EarningsCredit(NamedTuple):
    """A refundable credit that rises with the household's earnings, and may then be withdrawn.

    Attributes
    ----------
    rate
        The credit for each unit of earnings, as a positive fraction.
    amount
        The largest credit, in money a year; positive.
    start
        The gross income from which the credit is withdrawn; by default 0.
    withdrawal
        The credit lost for each further unit of gross income; by default none.
    per
        The name of one of the households' `counts`, if `amount` is for each unit of it.
    """

    rate: float
    amount: float
    start: float = 0.0
    withdrawal: float = 0.0
    per: str | None = None


def as_phase_out(given: Sequence[Any]) -> PhaseOut | PhaseOutPer:
    amount, start, rate, *per = given
    benefit = PhaseOut(float(amount), float(start), float(rate))
    return PhaseOutPer(*benefit, str(per[0])) if per and per[0] else benefit


def as_earnings_credit(given: Sequence[Any]) -> EarningsCredit:
    rate, amount, start, withdrawal, per = EarningsCredit(*given)
    return EarningsCredit(float(rate), float(amount), float(start), float(withdrawal), per)


def full_amount(benefit: PhaseOutPer | EarningsCredit, counts: Mapping[str, Any]) -> Any:
    """The benefit before any withdrawal, for a household with these counts."""
    return benefit.amount * counts.get(benefit.per or "", 1.0)


def withdrawal_rate(benefit: PhaseOutPer | EarningsCredit) -> float:
    return benefit.withdrawal if isinstance(benefit, EarningsCredit) else benefit.rate


def corners_of(benefit: PhaseOutPer | EarningsCredit, amount: Any, unearned: Floats) -> list[Any]:
    """The gross incomes at which a benefit may bend."""
    taper = withdrawal_rate(benefit)
    corners = [benefit.start, benefit.start + amount / taper] if taper else []
    if isinstance(benefit, EarningsCredit):
        corners += [unearned, unearned + amount / benefit.rate]
        if taper and taper != benefit.rate:  # withdrawn as fast as it has been earned
            corners.append(
                (benefit.rate * unearned - taper * benefit.start) / (benefit.rate - taper)
            )
    return corners


def benefit_line(
    benefit: PhaseOutPer | EarningsCredit, amount: Any, unearned: Floats, income: Floats
) -> tuple[Floats, Floats]:
    """The slope and the intercept of a benefit around each gross income."""
    slope, level = np.zeros(income.shape), amount
    if isinstance(benefit, EarningsCredit):
        rising = benefit.rate * (income - unearned) < amount
        slope, level = benefit.rate * rising, np.where(rising, -benefit.rate * unearned, amount)
    taper = withdrawal_rate(benefit) * (income > benefit.start)
    slope, level = slope - taper, level + taper * benefit.start
    paid = level + slope * income > 0
    return slope * paid, level * paid
