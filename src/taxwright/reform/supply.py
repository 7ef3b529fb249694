"""Labor supply: its form, its coefficients or elasticities, and its random terms."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from taxwright.core.arguments import NON_NEGATIVE, POSITIVE, checked_array
from taxwright.core.errors import InputError, suggestion

HOURS_IN_A_YEAR = 8760.0
# Further out than this, the share of a normal distribution that is kept underflows.
FURTHEST_TRUNCATION = 30.0
COEFFICIENTS = ("wage_coefficient", "income_coefficient")
ELASTICITIES = ("compensated_elasticity", "income_effect")
# All that the constant form reads, each with its standard error.
CONSTANT_PARAMETERS = (*ELASTICITIES, "participation_elasticity")
CONSTANT_KEYS = {"form", "partner", *(n + end for n in CONSTANT_PARAMETERS for end in ("", "_se"))}
# An income effect must exceed −1, and a draw of it is clipped here.
LEAST_INCOME_EFFECT = -0.99

Form = Literal["linear", "constant"]


@dataclass(frozen=True)
class TruncatedNormal:
    """A random `Supply.income_coefficient`, in hours for a unit of income: a truncated normal.

    Parameters
    ----------
    mean
        The mean before truncation.
    sd
        The standard deviation before truncation; zero or more.
    max
        The value below which draws are kept.
    """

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
class PartnerSupply:
    """Partners' elasticities, as in `Supply`. Any that is left out is the first earner's.

    Parameters
    ----------
    compensated_elasticity
        Of earnings to the net-of-tax rate: a number, or one for each household.
    income_effect
        The change in net earnings for a unit of other income, likewise.
    participation_elasticity
        Of employment to the gain from work, likewise.
    compensated_elasticity_se
        The standard error of `compensated_elasticity`.
    income_effect_se
        That of `income_effect`.
    participation_elasticity_se
        That of `participation_elasticity`.
    """

    compensated_elasticity: ArrayLike | None = None
    income_effect: ArrayLike | None = None
    participation_elasticity: ArrayLike | None = None
    compensated_elasticity_se: float | None = None
    income_effect_se: float | None = None
    participation_elasticity_se: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Supply:
    """How earners respond. It needs `compensated_elasticity` or `wage_coefficient`.

    Either form takes the elasticities, and meets them at the observed point. The linear form may
    take the coefficients instead: wanted hours a year are `wage_coefficient` × net wage +
    `income_coefficient` × virtual income + `intercept`. Each elasticity or coefficient, and the
    intercept, is a number or one for each household. An elasticity or coefficient that is left out
    is zero.

    Parameters
    ----------
    form
        `"constant"` elasticity or `"linear"` supply. The default is linear, unless there is a
        participation elasticity. The constant form takes only the three elasticities, their
        standard errors and `partner`.
    wage_coefficient
        Hours a year for a unit of hourly net wage.
    income_coefficient
        Hours a year for a unit of income a year. It may be a `TruncatedNormal`.
    compensated_elasticity
        Of earnings to the net-of-tax rate, at fixed utility; zero or more.
    income_effect
        The change in net earnings for a unit of other income. Under the constant form it is above
        −1 and at most 0.
    intercept
        In hours a year; by default fitted to each household's observed hours.
    taste_sd
        The standard deviation of a normal term in the intercept, in hours a year.
    hours_error_sd
        That of an error in workers' measured hours. It changes no welfare or revenue.
    income_error_sd
        That of an error in other income, in money a year.
    residuals
        Hours a year, of which each draw adds one to the intercept, all with the same chance.
    wage_coefficient_se
        The standard error of `wage_coefficient`. All households share each draw of it.
    income_coefficient_se
        That of `income_coefficient`.
    compensated_elasticity_se
        That of `compensated_elasticity`.
    income_effect_se
        That of `income_effect`.
    fixed_cost
        The cost of working at all, in money a year.
    fixed_cost_avoidable
        If false, the fixed cost is borne also when not working.
    max_hours
        The most that anyone can work in a year.
    participation_elasticity
        Of employment to the gain from work; zero or more, and for the constant form only.
    participation_elasticity_se
        Its standard error.
    partner
        Partners' own elasticities; by default the first earner's.
    """

    form: Form | None = None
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
    participation_elasticity: ArrayLike | None = None
    participation_elasticity_se: float = 0.0
    partner: PartnerSupply | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if field.type is float:
                allowed = POSITIVE if field.name == "max_hours" else NON_NEGATIVE
                checked_array(getattr(self, field.name), f"supply.{field.name}", allowed, count=1)
        residuals = np.asarray(self.residuals, dtype=float)
        if residuals.ndim != 1 or not np.isfinite(residuals).all():
            raise _refusal("residuals", "a value is missing or infinite", "Give a list of hours")
        if self.form not in (None, "linear", "constant"):
            raise _refusal("form", "there is no such form", suggestion(self.form, get_args(Form)))
        if self.form is None:
            object.__setattr__(self, "form", "constant" if self.has_participation else "linear")
        if self.is_constant:
            self._check_constant()
        else:
            self._check_linear()

    def _check_constant(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            given = np.size(value) if field.name == "residuals" else np.any(value != field.default)
            if given and field.name not in CONSTANT_KEYS:
                raise linear_only(field.name)
        if self.compensated_elasticity is None:
            fix = "Give one, such as 0.25, or 0 for no response"
            raise _refusal("compensated_elasticity", "it is missing and has no default", fix)

    def _check_linear(self) -> None:
        if self.has_participation:
            problem = "linear supply has no such elasticity"
            raise _refusal("participation_elasticity", problem, 'Set form = "constant"')
        used, unused = (COEFFICIENTS, ELASTICITIES)[:: -1 if self.by_elasticities else 1]
        for name in unused:
            if getattr(self, name) is not None or getattr(self, f"{name}_se"):
                fix = "Describe labor supply by its coefficients or by its elasticities, not both"
                raise _refusal(name, f"it cannot be combined with {used[0]}", fix)
        if getattr(self, used[0]) is None:
            fix = "Give wage_coefficient, or compensated_elasticity"
            raise _refusal(used[0], "it is missing", fix)

    @property
    def is_constant(self) -> bool:
        """Whether the form is that of constant elasticity."""
        return self.form == "constant"

    @property
    def has_participation(self) -> bool:
        """Whether anyone has a participation elasticity, even of zero."""
        return any(
            each.participation_elasticity is not None or each.participation_elasticity_se
            for each in (self, self.partner or self)
        )

    @property
    def by_elasticities(self) -> bool:
        """Whether the coefficients are fitted to elasticities at each observed point."""
        return self.compensated_elasticity is not None or self.income_effect is not None

    @property
    def uncertain(self) -> bool:
        """Whether any parameter has a standard error."""
        names = [field.name for field in fields(self) if field.name.endswith("_se")]
        return any(getattr(each, name, 0) for each in (self, self.partner) for name in names)

    def of_partners(self) -> "Supply":
        """The partners' own supply. They have no hours, so it is always by elasticities."""
        own = {n: v for n, v in vars(self.partner or PartnerSupply()).items() if v is not None}
        if not self.by_elasticities and "compensated_elasticity" not in own:
            problem = "partners have earnings alone, and coefficients need a wage and hours"
            raise _refusal("partner", problem, "Set supply.partner.compensated_elasticity")
        unused: dict[str, Any] = dict.fromkeys((*COEFFICIENTS, "intercept", "partner"))
        unused |= dict.fromkeys((*(f"{n}_se" for n in COEFFICIENTS), "income_error_sd"), 0.0)
        return replace(self, **unused, **own, residuals=())

    def without_random_terms(self) -> "Supply":
        """The same equation at its mean coefficients."""
        beta = self.income_coefficient
        names = [field.name for field in fields(self) if field.name.endswith(("_sd", "_se"))]
        return replace(
            self,
            income_coefficient=beta.expected if isinstance(beta, TruncatedNormal) else beta,
            residuals=(),
            partner=self.partner
            and replace(self.partner, **{n: None for n in names if n in CONSTANT_KEYS}),
            **dict.fromkeys(names, 0.0),  # type: ignore[arg-type]
        )


def linear_only(name: str) -> InputError:
    """The refusal of one of the linear form's own keys under the constant form."""
    fix = 'Leave it out, or set form = "linear"'
    return _refusal(name, "it belongs to linear supply, and the form is constant", fix)


def _refusal(name: str, problem: str, fix: str) -> InputError:
    return InputError(problem, place=f"supply.{name}", fix=fix)
