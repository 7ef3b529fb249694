"""The moments of total wealth, and the powers at which they cease to exist."""

import math

import numpy as np
from scipy.optimize import brentq

MAX_EXPONENT = 1e6  # a tail this thin is taken to be bounded
ROUNDING = 1e-14  # in an exponent near 2


class WealthProcess:
    """Wealth of two groups that grows by `growth[g, m]` when state m follows group g."""

    def __init__(self, survival: float, chances: np.ndarray, growth: np.ndarray) -> None:
        self.survival = survival
        self.weights = survival * chances
        self.steps = np.log(np.where(chances > 0, np.maximum(growth, 1e-16), 1.0))
        self._numbers = (survival, self.weights.tobytes(), self.steps.tobytes())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, WealthProcess) and self._numbers == other._numbers

    def __hash__(self) -> int:
        return hash(self._numbers)

    def moment_matrix(self, power: float) -> np.ndarray:
        """υΠ∘G^z with the entrepreneurs' states added together."""
        terms = self.weights * np.exp(np.minimum(power * self.steps, 300))
        return np.column_stack([terms[:, 0], terms[:, 1:].sum(axis=1)])

    def moment(self, power: float, newborns: np.ndarray) -> float:
        """The mean of (S/h)^z."""
        sums = np.linalg.solve(np.eye(2) - self.moment_matrix(power), np.ones(2))
        return float((1 - self.survival) * newborns @ sums)

    def log_radius(self, power: float) -> float:
        (ww, we), (ew, ee) = self.moment_matrix(power).tolist()
        radius = (ww + ee + math.sqrt((ww - ee) ** 2 + 4 * we * ew)) / 2
        return math.log(max(radius, 1e-300))

    def exponent(self, side: int) -> float:
        """The Pareto exponent of the upper (1) or lower (−1) tail; infinite if that is bounded."""
        low, high = 0.0, 2.0
        while self.log_radius(side * high) < 0:
            low, high = high, 2 * high
            if high > MAX_EXPONENT:
                return math.inf
        return float(brentq(lambda z: self.log_radius(side * z), low, high, xtol=ROUNDING))

    def reach(self, side: int, newborns: np.ndarray, probability: float) -> float:
        """A distance in log wealth that at most `probability` lie beyond, by Chernoff's bound."""
        longest = np.abs(self.steps).max() * math.log(probability) / math.log(self.survival)
        power = 0.9 * min(self.exponent(side), 100 / max(np.abs(self.steps).max(), 1e-4))
        moment = self.moment(side * power, newborns)
        return max(min(math.log(moment / probability) / power, longest), 1e-6)
