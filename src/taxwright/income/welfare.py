"""The government's objective: the equally distributed equivalent of utility."""

from dataclasses import dataclass

import numpy as np

from taxwright.weighted import Floats, equally_distributed


@dataclass(frozen=True)
class Cara:
    """Constant absolute aversion to inequality, per unit of money."""

    aversion: float

    def equivalent(self, utility: Floats, weight: Floats) -> float:
        mean = float(weight @ utility)
        if self.aversion == 0:
            return mean
        exponents = self.aversion * (mean - utility)
        if exponents.max() < 30:  # keeps its digits as the aversion vanishes
            return mean - float(np.log1p(weight @ np.expm1(exponents))) / self.aversion
        peak = exponents.max()
        return mean - float(peak + np.log(weight @ np.exp(exponents - peak))) / self.aversion

    def log_slope(self, utility: Floats) -> Floats:
        """log Φ′, up to a constant."""
        return -self.aversion * utility

    def curvature(self, utility: Floats) -> Floats:
        """−Φ″/Φ′."""
        return np.full_like(utility, self.aversion)


@dataclass(frozen=True)
class Crra:
    """Constant relative aversion. Under `floor`, Φ goes on as a parabola, so any step is safe."""

    aversion: float
    floor: float

    def equivalent(self, utility: Floats, weight: Floats) -> float:
        base = float(equally_distributed(np.maximum(utility, self.floor), weight, self.aversion))
        short = self._shortfall(utility)
        loss = weight @ (short + self.aversion * short**2 / 2)
        if loss == 0:
            return base
        power = 1 - self.aversion
        loss *= (self.floor / base) ** power
        if power == 0:
            return base * float(np.exp(-loss))
        return base * float(np.exp(np.log1p(-power * loss) / power)) if power * loss < 1 else 0.0

    def log_slope(self, utility: Floats) -> Floats:
        above = -self.aversion * np.log(np.maximum(utility / self.floor, 1))
        return above + np.log1p(self.aversion * self._shortfall(utility))

    def curvature(self, utility: Floats) -> Floats:
        level = np.maximum(utility, self.floor)
        return self.aversion / (level * (1 + self.aversion * self._shortfall(utility)))

    def _shortfall(self, utility: Floats) -> Floats:
        return np.maximum(1 - utility / self.floor, 0)
