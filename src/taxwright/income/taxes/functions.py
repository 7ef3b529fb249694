"""Tax functions of one to three incomes: what they all offer, and those built on a rate curve."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from taxwright.core.arguments import (
    Range,
    checked_array,
    checked_number,
)
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, suggestion
from taxwright.core.formatting import counted, percent
from taxwright.core.schedule import Schedule
from taxwright.income.arguments import as_rows, check_income_count
from taxwright.income.preferences import Preferences
from taxwright.income.taxes.curves import RateCurve
from taxwright.income.taxes.search import with_income_effects

DEFAULT_SMOOTHING = 0.15


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tax(ABC):
    """A household's tax as a function of its one to three incomes.

    It comes from `flat_tax`, `smoothed_tax`, `tabulated_tax`, `function_tax` or a `Solution`.

    Attributes
    ----------
    lump_sum
        Money that is added to every household's tax; negative for a grant.
    """

    lump_sum: float = 0.0

    def tax(self, incomes: ArrayLike) -> Floats:
        """The money that each household owes, net of any grant.

        Parameters
        ----------
        incomes
            Money, with a household's incomes along the last axis. With one income, any shape will
            do.
        """
        rows, shape = as_rows(incomes, self.dimensions, "incomes")
        return self.due(rows).reshape(shape)[()]

    def marginal_rates(self, incomes: ArrayLike) -> Floats:
        """The marginal rate on each income, as fractions in the shape of `incomes`.

        Parameters
        ----------
        incomes
            Money, with a household's incomes along the last axis. With one income, any shape will
            do.
        """
        rows, _ = as_rows(incomes, self.dimensions, "incomes")
        return self.gradient(rows).reshape(np.shape(incomes))[()]

    def plus(self, amount: float) -> Self:
        """The same tax with a further lump sum.

        Parameters
        ----------
        amount
            Money that every household pays; negative for a grant.
        """
        return replace(self, lump_sum=self.lump_sum + amount)

    def __repr__(self) -> str:
        return f"<Tax on {counted(self.dimensions, 'income')}>"

    @property
    @abstractmethod
    def dimensions(self) -> int:
        """The number of incomes."""

    @abstractmethod
    def due(self, incomes: Floats) -> Floats:
        """As `tax`, with no check of its argument.

        Parameters
        ----------
        incomes
            Money, of shape (households, incomes).
        """

    @abstractmethod
    def gradient(self, incomes: Floats) -> Floats:
        """As `marginal_rates`, with no check of its argument.

        Parameters
        ----------
        incomes
            Money, of shape (households, incomes).
        """

    @abstractmethod
    def choices(self, skills: Floats, epsilon: Floats) -> Floats:
        """The incomes that households choose without income effects, in the shape of `skills`.

        Parameters
        ----------
        skills
            Money, of shape (households, incomes).
        epsilon
            Each income's elasticity to its net-of-tax rate, as an array.
        """

    def responses(
        self, skills: Floats, preferences: Preferences, guess: Floats | None = None
    ) -> Floats:
        """As `choices`, with any income effects. `Solution.choices` is the simpler way to call it.

        Parameters
        ----------
        skills
            Money, of shape (households, incomes).
        preferences
            The elasticities and the curvature of utility, as the solvers hold them.
        guess
            Each household's likely consumption, in money, from which to start.
        """
        if not preferences.curvature:
            return self.choices(skills, preferences.epsilon)
        return with_income_effects(self, self.choices, preferences, skills, guess)


@dataclass(frozen=True, eq=False, repr=False)
class CurveTax(Tax):
    """One curve levied on each row of `bases` @ incomes. No income enters two bases.

    `jump` is due as well from anyone with any income. Choices are the best positive incomes.
    """

    curve: RateCurve
    bases: Floats
    jump: float = 0.0

    @property
    def dimensions(self) -> int:
        return self.bases.shape[1]

    @property
    def highest_rate(self) -> float:
        return float(np.multiply.outer(self.curve.rates, self.bases).max())

    def due(self, incomes: Floats) -> Floats:
        due = self.curve.tax(incomes @ self.bases.T).sum(axis=1) + self.lump_sum
        return due + self.jump * incomes.any(axis=1) if self.jump else due

    def gradient(self, incomes: Floats) -> Floats:
        return self.curve.rate(incomes @ self.bases.T) @ self.bases

    def choices(self, skills: Floats, epsilon: Floats) -> Floats:
        check_below_one(self.highest_rate)
        if len(self.curve.knots) == 1:
            return skills * (1 - self.curve.rates[0] * self.bases.sum(axis=0)) ** epsilon
        incomes = skills.copy()
        for weights in self.bases[self.bases.any(axis=1)]:
            taxed = weights != 0
            incomes[:, taxed] = self.curve.choices(skills[:, taxed], epsilon[taxed], weights[taxed])
        return incomes

    def responses(
        self, skills: Floats, preferences: Preferences, guess: Floats | None = None
    ) -> Floats:
        if not preferences.curvature or self.dimensions > 1:
            return super().responses(skills, preferences, guess)
        check_below_one(self.highest_rate)
        weight = self.bases[0, 0]  # other than one for a flat rate only
        curve = (
            self.curve if weight == 1 else RateCurve(self.curve.knots, weight * self.curve.rates)
        )
        return curve.earnings(skills[:, 0], preferences, self.lump_sum + self.jump)[:, None]


def check_below_one(rate: float) -> None:
    if rate >= 1:
        raise InputError(
            f"a marginal rate reaches {percent(rate, 0)}, at which nobody works",
            place="tax",
            fix="Rates are fractions below 1; if a notch is the cause, widen the smoothing",
        )


def flat_tax(rates: ArrayLike) -> Tax:
    """A flat rate on each income, with no grant.

    Parameters
    ----------
    rates
        A fraction for each income. One number makes a tax on one income.

    Returns
    -------
    Tax
        On as many incomes as there are rates.
    """
    given = checked_array(rates, "rates").ravel()
    check_income_count(len(given), "rates")
    return CurveTax(RateCurve(np.zeros(1), np.ones(1)), given[None, :])


def smoothed_tax(
    schedule: Schedule,
    incomes: int,
    *,
    unit: Literal["joint", "individual"] | int = "joint",
    smoothing: float = DEFAULT_SMOOTHING,
) -> Tax:
    """A bracket schedule, with each threshold spread over log income as a normal distribution.

    Parameters
    ----------
    schedule
        The brackets and benefits. All income counts as earned, and every count as 1.
    incomes
        The number of incomes: one, two or three.
    unit
        `"joint"` taxes their sum, `"individual"` each of them, and an index that one alone. Under
        `"individual"`, each income gets the schedule's deduction, grant and benefits.
    smoothing
        The standard deviation of that spread, in log income, from 0.01 to 1.

    Returns
    -------
    Tax
        With marginal rates that have no jumps.
    """
    check_income_count(incomes, "incomes")
    bases: dict[str | int, Floats] = {"joint": np.ones((1, incomes)), "individual": np.eye(incomes)}
    bases |= {i: np.eye(incomes)[[i]] for i in range(incomes)}
    if unit not in bases:
        raise InputError(f"'{unit}' is not a tax unit", place="unit", fix=suggestion(unit, bases))
    curve = _smoothed_curve(schedule, checked_smoothing(smoothing))
    first = curve.knots[:1]
    level = float((schedule.tax(first) - curve.tax(first))[0])
    return CurveTax(curve, bases[unit], lump_sum=level * len(bases[unit]))


def checked_smoothing(smoothing: float) -> float:
    fix = "Give a width in log income from 0.01 to 1: 0.15 spreads a threshold by about 15%"
    return checked_number(smoothing, "smoothing", Range(0.01, 1, "[]"), fix)


def _smoothed_curve(schedule: Schedule, width: float) -> RateCurve:
    starts, rates, intercepts = schedule.pieces
    above_zero = starts[1:] > 0
    at, steps = starts[1:][above_zero], np.diff(rates)[above_zero]
    jumps = np.diff(intercepts)[above_zero] + steps * at
    first_rate = schedule.marginal_rate(0.0)
    if not len(at):
        return RateCurve(np.ones(1), np.full(1, first_rate))
    # Ten knots to a width, for six widths around each threshold.
    ticks = np.round(10 * np.log(at / at[0]) / width)[:, None] + np.arange(-60, 61)
    knots = at[0] * np.exp(np.unique(ticks) * width / 10)
    distance = np.log(knots[:, None] / at) / width
    spikes = np.exp(-(distance**2) / 2) @ jumps / (np.sqrt(2 * np.pi) * width * knots)
    return RateCurve(knots, first_rate + ndtr(distance) @ steps + spikes)
