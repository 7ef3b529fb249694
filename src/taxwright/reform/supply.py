"""The labor supply equation, by coefficients or by elasticities, and its random terms."""

import math
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from taxwright.core.arguments import NON_NEGATIVE, POSITIVE, checked_array
from taxwright.core.errors import InputError

HOURS_IN_A_YEAR = 8760.0
# Further out than this, the share of a normal distribution that is kept underflows.
FURTHEST_TRUNCATION = 30.0
COEFFICIENTS = ("wage_coefficient", "income_coefficient")
ELASTICITIES = ("compensated_elasticity", "income_effect")


@dataclass(frozen=True)
class TruncatedNormal:
    """A normal distribution with this `mean` and `sd`, kept below `max`."""

    mean: float
    sd: float
    max: float = 0.0

    def __post_init__(self) -> None:
        place = "supply.income_coefficient"
        if not (math.isfinite(self.mean) and 0 <= self.sd < math.inf and self.max > -math.inf):
            fix = "Give a finite mean, and an sd of zero or more"
            raise InputError("this is not a normal distribution", place=place, fix=fix)
        if self.mean - self.max > FURTHEST_TRUNCATION * self.sd:
            problem = f"almost none of the distribution lies below max = {self.max:g}"
            raise InputError(problem, place=place, fix="Raise max or sd, or lower the mean")

    @property
    def mass(self) -> float:
        """The share of the untruncated distribution that lies below `max`."""
        return float(ndtr((self.max - self.mean) / self.sd)) if self.sd else 1.0

    @property
    def expected(self) -> float:
        """The mean after truncation."""
        if not self.sd:
            return self.mean
        cut = (self.max - self.mean) / self.sd
        return self.mean - self.sd * math.exp(-cut * cut / 2) / math.sqrt(2 * math.pi) / self.mass


@dataclass(frozen=True, kw_only=True, eq=False)
class Supply:
    """Wanted hours are `wage_coefficient` × net wage + `income_coefficient` × virtual income + s.

    Give the coefficients, or `compensated_elasticity` and `income_effect`, each as a number or as
    one value a household. The intercept s is fitted to observed hours unless it is given.
    """

    wage_coefficient: ArrayLike | None = None
    income_coefficient: ArrayLike | TruncatedNormal | None = None
    compensated_elasticity: ArrayLike | None = None
    income_effect: ArrayLike | None = None
    intercept: ArrayLike | None = None
    taste_sd: float = 0.0
    hours_error_sd: float = 0.0
    income_error_sd: float = 0.0
    residuals: ArrayLike = ()
    wage_coefficient_se: float = 0.0
    income_coefficient_se: float = 0.0
    compensated_elasticity_se: float = 0.0
    income_effect_se: float = 0.0
    fixed_cost: float = 0.0
    fixed_cost_avoidable: bool = True
    max_hours: float = HOURS_IN_A_YEAR

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is float:
                allowed = POSITIVE if field.name == "max_hours" else NON_NEGATIVE
                checked_array(getattr(self, field.name), f"supply.{field.name}", allowed, count=1)
        residuals = np.asarray(self.residuals, dtype=float)
        if residuals.ndim != 1 or not np.isfinite(residuals).all():
            raise _refusal("residuals", "a value is missing or infinite", "Give a list of hours")
        used, unused = (COEFFICIENTS, ELASTICITIES)[:: -1 if self.by_elasticities else 1]
        for name in unused:
            if getattr(self, name) is not None or getattr(self, f"{name}_se"):
                fix = "Describe labor supply by its coefficients or by its elasticities, not both"
                raise _refusal(name, f"it cannot be combined with {used[0]}", fix)
        if getattr(self, used[0]) is None:
            fix = "Give wage_coefficient, or compensated_elasticity"
            raise _refusal(used[0], "it is missing", fix)

    @property
    def by_elasticities(self) -> bool:
        """Whether the coefficients are fitted to elasticities at each observed point."""
        return self.compensated_elasticity is not None or self.income_effect is not None

    @property
    def uncertain(self) -> bool:
        """Whether any parameter has a standard error."""
        return any(getattr(self, f"{name}_se") for name in COEFFICIENTS + ELASTICITIES)

    def without_random_terms(self) -> "Supply":
        """The same equation at its mean coefficients."""
        beta = self.income_coefficient
        names = [field.name for field in fields(self) if field.name.endswith(("_sd", "_se"))]
        return replace(
            self,
            income_coefficient=beta.expected if isinstance(beta, TruncatedNormal) else beta,
            residuals=(),
            **dict.fromkeys(names, 0.0),  # type: ignore[arg-type]
        )


def _refusal(name: str, problem: str, fix: str) -> InputError:
    return InputError(problem, place=f"supply.{name}", fix=fix)
