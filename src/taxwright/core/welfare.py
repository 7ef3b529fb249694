"""Social welfare as an equally distributed equivalent: as good an amount, if given to all."""

from dataclasses import dataclass
from math import exp, expm1, isnan, log, log1p, nan, sqrt
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.compiling import also_in_kernels, entry_kernel, inline_kernel, sum_kernel
from taxwright.core.elementary import (
    MAX_WHOLE_POWER,
    least_positive,
    vector_exp,
    vector_log,
    whole_power,
)

# With 1 − aversion this near zero, a power less one loses digits, so `expm1` takes its place.
NEAR_LOG = 0.1
# Under this exponent `expm1` is far from overflow, and keeps its digits as the aversion vanishes.
SAFE_EXPONENT = 30
# Values are summed this many at a time, which stay in the processor's nearest cache.
CHUNK = 500


def equally_distributed(values: ArrayLike, weights: ArrayLike, aversion: float) -> Floats:
    """The amount that, given to all, yields the mean CRRA utility of `values` (last axis).

    Values must be positive unless `aversion` is 0, or the result is NaN. Exact through
    `aversion` = 1.
    """
    return _above_floor(values, weights, aversion, 0.0, 0.0)[0]


def _above_floor(
    values: ArrayLike, weights: ArrayLike, aversion: float, floor: float, bend: float
) -> tuple[Floats, Floats]:
    """The equivalent with values raised to `floor`, and the mean utility that this adds."""
    values, weights = np.asarray(values, dtype=float), np.asarray(weights, dtype=float)
    if not weights.min() > 0:
        values, weights = values[..., weights > 0], weights[weights > 0]
    if aversion == 0:
        return values @ (weights / weights.sum()), np.zeros(values.shape[:-1])
    rows = np.require(values.reshape(-1, len(weights)), requirements=["C", "W"])
    found, settings = np.empty((2, len(rows))), (float(1 - aversion), float(floor), float(bend))
    _fill_equivalents(rows, weights / weights.sum(), *settings, np.empty((2, CHUNK)), found)
    equivalents, added = found.reshape(2, *values.shape[:-1])
    return equivalents, added


@entry_kernel
def _fill_equivalents(
    rows: Floats, shares: Floats, power: float, floor: float, bend: float, room: Floats,
    found: Floats,
) -> None:  # fmt: skip
    for n in range(len(rows)):
        # If any value is negative this finds one, though not the lowest, and the floor replaces it.
        least, total, added = max(least_positive(rows[n]), floor), 0.0, 0.0
        for first in range(0, len(shares), CHUNK):
            values, weights = rows[n][first : first + CHUNK], shares[first : first + CHUNK]
            raised, terms = room[0][: len(values)], room[1][: len(values)]
            added += _raise_to_floor(values, weights, floor, bend, raised)
            total += sum_powers(raised, weights, least, power, terms)
        defined = least > 0 and not isnan(added)
        found[0, n], found[1, n] = power_mean(total, least, power) if defined else nan, added


@sum_kernel
def _raise_to_floor(
    values: Floats, shares: Floats, floor: float, bend: float, raised: Floats
) -> float:
    """Returns the utility added, in units of the floor; NaN if any value is not finite."""
    added, per_floor = 0.0, 1 / floor if floor else 0.0
    for h in range(len(values)):
        raised[h] = floor if values[h] < floor else values[h]
        gap = (raised[h] - values[h]) * per_floor
        added += shares[h] * gap * (1 + bend / 2 * gap)
    return added


@sum_kernel
def sum_powers(values: Floats, shares: Floats, least: float, power: float, terms: Floats) -> float:
    """The weighted sum of (value/least)^power, whose terms are left in `terms`.

    Measured from the `least` value, no power overflows. Near a power of zero the sum is of the
    terms less one, and at zero it is of the logs.
    """
    total = 0.0
    if -MAX_WHOLE_POWER <= power < 0 and power == int(power):
        for h in range(len(values)):
            terms[h] = whole_power(least / values[h], int(-power))
            total += shares[h] * terms[h]
        return total
    for h in range(len(values)):
        terms[h] = vector_log(values[h] * (1 / least))
    if power == 0:
        for h in range(len(values)):
            total += shares[h] * terms[h]
            terms[h] = 1.0
        return total
    less = 1.0 if abs(power) < NEAR_LOG else 0.0
    for h in range(len(values)):
        term = vector_exp(power * terms[h], less)
        total += shares[h] * term
        terms[h] = term + less
    return total


@inline_kernel
def power_mean(total: float, least: float, power: float) -> float:
    """The equally distributed equivalent, from `sum_powers` with shares that sum to one."""
    if power == 0:
        return least * exp(total)
    return least * exp((log1p(total) if abs(power) < NEAR_LOG else log(total)) / power)


@also_in_kernels
def utility(amount: float, floor: float, aversion: float) -> tuple[float, float]:
    """CRRA utility, continued as a quadratic below `floor`, and marginal utility.

    Utility is xᵖ/p with p = 1 − aversion, less 1/p near log utility. Measure amounts in units near
    the lowest of them, so that no power overflows.
    """
    power, base = 1 - aversion, max(amount, floor)
    level = log(base)
    raised = exp(power * level)
    if abs(power) >= NEAR_LOG:
        level = raised / power
    elif power != 0:
        level = expm1(power * level) / power
    gap = amount / base - 1
    return level + raised * gap * (1 - aversion * gap / 2), raised / base * (1 - aversion * gap)


@also_in_kernels
def inverse_utility(level: float, floor: float, aversion: float, bend: float) -> float:
    """The amount with this utility. Below `floor` the curvature is `bend`: the aversion, or 0."""
    power = 1 - aversion
    at_floor, marginal = utility(floor, floor, aversion)
    if level < at_floor:
        gap = (level - at_floor) / (marginal * floor)
        return floor * (1 + 2 * gap / (1 + sqrt(1 - 2 * bend * gap)))
    if abs(power) >= NEAR_LOG:
        return exp(log(power * level) / power)
    return exp(log1p(power * level) / power if power != 0 else level)


@dataclass(frozen=True)
class Crra:
    """Constant relative aversion to inequality above `floor`, which is money.

    Below it, utility follows its `"quadratic"` expansion there, or its `"tangent"`, which caps the
    welfare weight at that of the floor. Either way zero and negative amounts count.
    """

    aversion: float
    floor: float
    below_floor: Literal["quadratic", "tangent"] = "quadratic"

    @property
    def _bend(self) -> float:
        return self.aversion if self.below_floor == "quadratic" else 0.0

    def equivalent(self, amounts: Floats, weight: Floats) -> float:
        """The equally distributed equivalent of one population."""
        return float(self.equivalents(amounts[None], weight)[0])

    def equivalents(self, amounts: Floats, weight: Floats) -> Floats:
        """The equally distributed equivalent of each row, with a `weight` for each column."""
        aversion, floor = self.aversion, self.floor
        found, losses = _above_floor(amounts, weight, aversion, floor, self._bend)
        for row in np.flatnonzero(losses):
            level = utility(found[row] / floor, 1.0, aversion)[0] - losses[row]
            found[row] = floor * inverse_utility(level, 1.0, aversion, self._bend)
        return found

    def log_weight(self, amounts: Floats) -> Floats:
        """The log of the marginal welfare weight Φ′, up to a constant."""
        above = -self.aversion * np.log(np.maximum(amounts / self.floor, 1))
        return above + np.log1p(self._bend * self._shortfall(amounts))

    def curvature(self, amounts: Floats) -> Floats:
        """−Φ″/Φ′."""
        below = self._bend / (1 + self._bend * self._shortfall(amounts))
        return np.where(amounts < self.floor, below, self.aversion) / np.maximum(
            amounts, self.floor
        )

    def _shortfall(self, amounts: Floats) -> Floats:
        return np.maximum(1 - amounts / self.floor, 0)


@dataclass(frozen=True)
class Cara:
    """Constant absolute aversion to inequality, per unit of money."""

    aversion: float

    def equivalent(self, utility: Floats, weight: Floats) -> float:
        """The equally distributed equivalent, with weights that sum to one."""
        mean = float(weight @ utility)
        if self.aversion == 0:
            return mean
        exponents = self.aversion * (mean - utility)
        if exponents.max() < SAFE_EXPONENT:
            return mean - float(np.log1p(weight @ np.expm1(exponents))) / self.aversion
        peak = exponents.max()
        return mean - float(peak + np.log(weight @ np.exp(exponents - peak))) / self.aversion

    def log_weight(self, utility: Floats) -> Floats:
        """The log of the marginal welfare weight Φ′, up to a constant."""
        return -self.aversion * utility

    def curvature(self, utility: Floats) -> Floats:
        """−Φ″/Φ′."""
        return np.full_like(utility, self.aversion)
