"""What the tracer needs of a tax-benefit law, whoever calculates it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from taxwright.calculators.cache import remembered
from taxwright.core.arrays import Floats, Indices, Mask

# How far a long chain of arithmetic may stray, as a share of the amounts in it.
DOUBLE_PRECISION = 1e-13
SINGLE_PRECISION = 3 * float(np.finfo(np.float32).eps)


class Outcome(NamedTuple):
    """Households' net income, and the revenue from them net of benefits."""

    net_income: Floats
    tax: Floats


class Earnings(NamedTuple):
    """The earnings of households' first earners and partners. No partner counts as zero."""

    first: Floats
    partner: Floats

    def take(self, rows: Any) -> "Earnings":
        return Earnings(self.first[rows], self.partner[rows])

    def of(self, partner: bool) -> Floats:
        return self.partner if partner else self.first

    def with_own(self, partner: bool | Mask, earnings: Floats) -> "Earnings":
        """The same, with other earnings for one of the two."""
        return Earnings(
            np.where(partner, self.first, earnings), np.where(partner, earnings, self.partner)
        )


class Calculation(ABC):
    """A law at work on a few households. It holds only their records, and can be pickled."""

    @abstractmethod
    def __call__(self, households: Indices, earnings: Earnings) -> Outcome:
        """The outcome for each of `households`, which may repeat, at the earnings beside it."""


class Law(ABC):
    """A law, a year and the records that they apply to."""

    name: str  # for messages: the scenario's key
    observed: Earnings
    # Tells these from any other law, year and records. Without one, nothing is cached.
    fingerprint: str | None = None
    precision = DOUBLE_PRECISION
    # How far the law's own rounding moves net income. None has the tracer measure it.
    rounding: float | None = None
    # Earners traced together: enough to make a call's fixed cost small.
    batch = 5000

    @abstractmethod
    def calculation(self, rows: Indices) -> Calculation:
        """The law for these households, numbered from zero in this order."""

    def at(self, rows: Indices, earnings: Earnings) -> Outcome:
        """The outcome for some households at given earnings."""
        return self.calculation(rows)(np.arange(len(rows)), earnings)

    @cached_property
    def static(self) -> Outcome:
        """The outcome for every household at its observed earnings."""
        key = self.fingerprint and f"static {self.fingerprint}"
        return Outcome(**remembered(key, lambda: self._static()._asdict()))

    def _static(self) -> Outcome:
        return self.at(np.arange(len(self.observed.first)), self.observed)
