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
    """A household's tax as a function of its incomes, which lie along an array's last axis."""

    lump_sum: float = 0.0

    def tax(self, incomes: ArrayLike) -> Floats:
        """The tax due, net of any grant."""
        rows, shape = as_rows(incomes, self.dimensions, "incomes")
        return self.due(rows).reshape(shape)[()]

    def marginal_rates(self, incomes: ArrayLike) -> Floats:
        """The gradient of the tax, in the shape of `incomes`."""
        rows, _ = as_rows(incomes, self.dimensions, "incomes")
        return self.gradient(rows).reshape(np.shape(incomes))[()]

    def plus(self, amount: float) -> Self:
        return replace(self, lump_sum=self.lump_sum + amount)

    def __repr__(self) -> str:
        return f"<Tax on {counted(self.dimensions, 'income')}>"

    @property
    @abstractmethod
    def dimensions(self) -> int: ...

    @abstractmethod
    def due(self, incomes: Floats) -> Floats: ...

    @abstractmethod
    def gradient(self, incomes: Floats) -> Floats: ...

    @abstractmethod
    def choices(self, skills: Floats, epsilon: Floats) -> Floats:
        """The incomes that households choose; this and the two above take one household a row."""

    def responses(
        self, skills: Floats, preferences: Preferences, guess: Floats | None = None
    ) -> Floats:
        """As `choices`, with any income effects. `guess` is of households' consumption."""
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
    """A flat rate on each income."""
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
    """A bracket schedule on the sum of `incomes` incomes, on each, or on the one at index `unit`.

    Every threshold is spread over log income as a normal with standard deviation `smoothing`.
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
