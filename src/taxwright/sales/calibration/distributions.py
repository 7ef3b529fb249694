"""Four income distributions of the generalized beta family (McDonald's parameters)."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, log

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from taxwright.core.arguments import FINITE, POSITIVE, checked_number
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, listing, suggestion

PARAMETERS = {
    "gamma": ("a", "b"),
    "lognormal": ("mu", "sigma"),
    "generalized_gamma": ("a", "b", "m"),
    "gb2": ("a", "b", "p", "q"),
}


# In every family, log income is a location plus a scale times one of these three variables.
class _Normal:
    def log_density(self, z: Floats) -> Floats:
        return -(z * z + log(2 * np.pi)) / 2

    def tails(self, z: Floats) -> tuple[Floats, Floats]:
        return special.ndtr(z), special.ndtr(-z)

    def log_moment(self, power: float) -> float:
        return power * power / 2

    def median(self) -> float:
        return 0.0


@dataclass(frozen=True)
class _LogGamma:
    shape: float

    def log_density(self, z: Floats) -> Floats:
        return self.shape * z - np.exp(z) - special.gammaln(self.shape)

    def tails(self, z: Floats) -> tuple[Floats, Floats]:
        return special.gammainc(self.shape, np.exp(z)), special.gammaincc(self.shape, np.exp(z))

    def log_moment(self, power: float) -> float:
        return special.gammaln(self.shape + power) - special.gammaln(self.shape)

    def median(self) -> float:
        return np.log(special.gammaincinv(self.shape, 0.5))


@dataclass(frozen=True)
class _LogitBeta:
    p: float
    q: float

    def log_density(self, z: Floats) -> Floats:
        kernel = self.p * special.log_expit(z) + self.q * special.log_expit(-z)
        return kernel - special.betaln(self.p, self.q)

    def tails(self, z: Floats) -> tuple[Floats, Floats]:
        # The logistic function rounds to one on the right, so each side uses its own small tail.
        left = special.betainc(self.p, self.q, special.expit(z))
        right = special.betainc(self.q, self.p, special.expit(-z))
        return np.where(z < 0, left, 1 - right), np.where(z < 0, 1 - left, right)

    def log_moment(self, power: float) -> float:
        if power >= self.q:
            return inf
        return special.betaln(self.p + power, self.q - power) - special.betaln(self.p, self.q)

    def median(self) -> float:
        p, q = self.p, self.q
        return np.log(special.betaincinv(p, q, 0.5)) - np.log(special.betaincinv(q, p, 0.5))


def check_family(family: str) -> None:
    if family not in PARAMETERS:
        raise InputError(f"'{family}' is not a distribution", fix=suggestion(family, PARAMETERS))


@dataclass(frozen=True, init=False)
class IncomeDistribution:
    """A distribution of incomes, such as `IncomeDistribution("gamma", a=1.36, b=48362)`.

    Parameters
    ----------
    family
        `"gamma"` (a, b), `"lognormal"` (mu, sigma), `"generalized_gamma"` (a, b, m) or `"gb2"` (a,
        b, p, q), in McDonald's parameters.
    **parameters
        All of the family's parameters, kept as a mapping. `b` is money and `mu` the logarithm of
        money; all but `mu` are positive.
    """

    family: str
    parameters: Mapping[str, float]

    def __init__(self, family: str, **parameters: float) -> None:
        check_family(family)
        names = PARAMETERS[family]
        if set(parameters) != set(names):
            problem = f"the {family} distribution was given {listing(parameters) or 'nothing'}"
            raise InputError(problem, fix=f"Give exactly {listing(names)}")
        checked = {
            name: checked_number(parameters[name], name, FINITE if name == "mu" else POSITIVE)
            for name in names
        }
        vars(self).update(family=family, parameters=checked)

    def _log_income(self) -> tuple[float, float, _Normal | _LogGamma | _LogitBeta]:
        given = self.parameters
        if self.family == "lognormal":
            return given["mu"], given["sigma"], _Normal()
        if self.family == "gb2":
            return log(given["b"]), 1 / given["a"], _LogitBeta(given["p"], given["q"])
        power = given.get("m", 1.0)
        return log(given["b"]), 1 / power, _LogGamma(given["a"] / power)

    def density(self, income: ArrayLike) -> Floats:
        """The density per unit of money; zero where income is not positive.

        Parameters
        ----------
        income
            Incomes, in any shape.
        """
        location, scale, variable = self._log_income()
        income = np.asarray(income, dtype=float)
        outside = (income <= 0) | (income == inf)
        logs = np.log(np.where(outside, 1.0, income))
        with np.errstate(over="ignore"):
            density = np.exp(variable.log_density((logs - location) / scale) - logs) / scale
        return np.where(outside, 0.0, density)

    def shares(self, edges: ArrayLike) -> Floats:
        """The fraction of households between each edge and the next.

        Parameters
        ----------
        edges
            Rising incomes. The last may be infinite.
        """
        location, scale, variable = self._log_income()
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log(np.maximum(np.asarray(edges, dtype=float), 0.0))
            below, above = variable.tails((logs - location) / scale)
        return np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))

    @property
    def mean(self) -> float:
        """Mean income; infinite for a GB2 with a·q ≤ 1."""
        location, scale, variable = self._log_income()
        with np.errstate(over="ignore"):
            return float(np.exp(location + variable.log_moment(scale)))

    @property
    def median(self) -> float:
        """Median income."""
        location, scale, variable = self._log_income()
        with np.errstate(divide="ignore", over="ignore"):
            return float(np.exp(location + scale * variable.median()))


def weights_following(
    distribution: IncomeDistribution, income: ArrayLike, weight: ArrayLike
) -> Floats:
    """New weights, summing to one, under which a sample's incomes follow `distribution`.

    Each distinct income takes the probability of the incomes nearer to it than to any other,
    within the sample's range. Households with the same income share it as they did before.
    """
    income, weight = np.asarray(income, dtype=float), np.asarray(weight, dtype=float)
    counted = weight > 0
    levels, level = np.unique(income[counted], return_inverse=True)
    edges = np.concatenate([levels[:1], (levels[1:] + levels[:-1]) / 2, levels[-1:]])
    mass = distribution.shares(edges)
    if not mass.sum() > 0:
        raise InputError(
            f"the {distribution.family} distribution has no households between the incomes of "
            f"{levels[0]:,.6g} and {levels[-1]:,.6g}",
            fix="Give its parameters in the households' money units",
        )
    result = np.zeros_like(weight)
    result[counted] = weight[counted] * (mass / np.bincount(level, weight[counted]))[level]
    return result / result.sum()
