"""Social welfare as an equally distributed equivalent: as good an amount, if given to all."""

from dataclasses import dataclass
from math import exp, expm1, log, log1p, sqrt
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.compiling import also_in_kernels

# With 1 − aversion this near zero, a power less one loses digits, so `expm1` takes its place.
NEAR_LOG = 0.1
# Under this exponent `expm1` is far from overflow, and keeps its digits as the aversion vanishes.
SAFE_EXPONENT = 30


def equally_distributed(values: ArrayLike, weights: ArrayLike, aversion: float) -> Floats:
    """The amount that, given to all, yields the mean CRRA utility of `values` (last axis).

    Values must be positive unless `aversion` is 0. Exact through `aversion` = 1.
    """
    weights = np.asarray(weights, dtype=float)
    counted = weights > 0
    values = np.asarray(values, dtype=float)
    if not counted.all():
        values = values[..., counted]
    shares = weights[counted] / weights.sum()
    if aversion == 0:
        return values @ shares
    logs = np.log(values)
    power = 1 - aversion
    if power == 0:
        return np.exp(logs @ shares)
    # Measured from the term that dominates, no power overflows.
    anchor = logs.max(axis=-1) if power > 0 else logs.min(axis=-1)
    # In place, since a response store passes gigabytes through here.
    logs -= anchor[..., None]
    logs *= power
    if abs(power) < NEAR_LOG / 10:  # `expm1` is the slower, so it is kept for where digits go
        return np.exp(anchor + np.log1p(np.expm1(logs, out=logs) @ shares) / power)
    return np.exp(anchor + np.log(np.exp(logs, out=logs) @ shares) / power)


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
        if aversion == 0 or amounts.min() >= floor:
            return equally_distributed(amounts, weight, aversion)
        found = equally_distributed(np.maximum(amounts, floor), weight, aversion)
        low = np.flatnonzero((amounts < floor).any(axis=0))
        gaps = self._shortfall(amounts[:, low])
        losses = (gaps + self._bend / 2 * gaps**2) @ weight[low] / weight.sum()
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
