"""Households, the government's objective, and the current flat rate from which gains are taken.

Members with a leading underscore serve the rest of Taxwright, and are no promise to its users.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import (
    NON_NEGATIVE,
    POSITIVE,
    Range,
    checked_number,
    checked_weights,
)
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, suggestion
from taxwright.core.welfare import Cara, Crra
from taxwright.income.arguments import CURVATURES, checked_elasticities, one_each
from taxwright.income.baseline import Baseline, baseline, raised
from taxwright.income.households import Choice, Households
from taxwright.income.participation import Participation
from taxwright.income.planner import SUBSISTENCE, Planner
from taxwright.income.population import (
    Population,
    Types,
    mesh_of,
    pooled_skills,
    with_a_nonworker,
    with_fine_tails,
)
from taxwright.income.preferences import Preferences
from taxwright.income.profiles import Profiles

Kind = Literal["cara", "crra", "utilitarian", "maximin", "weights"]
# The cost of effort is a power of skill, whose log must span no more than floating point does.
MAX_LOG_SPAN = 1200
MAX_RELATIVE_AVERSION = 100
# Which population's lowest type is worst off depends on the tax. Maximin is then CARA among them
# with this aversion per unit of output, which is within 0.007% of output of the minimum for two.
NEAR_MAXIMIN = 1e4


@dataclass(frozen=True, eq=False)
class Economy(Profiles):
    """Households, the government's objective, and the flat rate from which gains are measured.

    Money is in the unit of the skills. For several populations, see `Economy.of`.

    Parameters
    ----------
    skills
        The households' skills. The attribute may gain types: a finer tail, or a non-worker.
    elasticities
        Each income's elasticity to its net-of-tax rate, from 0.01 to 5. With income effects these
        are Frisch elasticities.
    aversion
        To inequality: per unit of money for `"cara"`, a pure number for `"crra"`, and else zero.
    kind
        Of welfare: `"cara"`, `"crra"`, `"utilitarian"`, `"maximin"` or `"weights"`.
    current_rate
        The flat rate, as a fraction, that sets `output` and from which gains are measured.
    spending
        The revenue to raise, as a fraction of `output`.
    consumption_curvature
        σ, from 0 to 5, in the marginal utility (c/c̄)^−σ. At 0 there are no income effects, and at
        1 utility is logarithmic. `"crra"` needs 0.
    reference_consumption
        c̄, in money; by default the mean of summed skills.
    pareto_weights
        For `"weights"`: a function of the types' summed skills and of their percentiles, from 0 to
        100, that returns their weights on any scale.
    participation
        A choice of whether to work, for one income and a density of skills.
    """

    skills: Types
    elasticities: Sequence[Any]
    aversion: float
    kind: Kind = "cara"
    current_rate: float = 0.37
    spending: float = 0.15
    consumption_curvature: float = 0.0
    reference_consumption: float | None = None
    pareto_weights: Callable[[Floats, Floats], ArrayLike] | None = None
    participation: Participation | None = None

    @classmethod
    def of(cls, populations: Sequence[Population], aversion: float, **options: Any) -> Self:
        """An economy of several populations under one tax.

        Parameters
        ----------
        populations
            Each with a density on the same incomes. Their shares sum to one.
        aversion
            To inequality, as in `Economy`.
        **options
            The arguments of `Economy` from `kind` on.
        """
        skills, rows = pooled_skills(populations), [each.elasticities for each in populations]
        return cls(skills, rows if len(rows) > 1 else rows[0], aversion, **options)

    def __post_init__(self) -> None:
        if not isinstance(self.skills, Types):
            problem = f"a {type(self.skills).__name__} cannot be used"
            fix = "Make a density of a sample with sampled_skills, or types with discrete_skills"
            raise InputError(problem, place="skills", fix=fix)
        skills, several = self.skills, self.skills.population.any()
        rows = [
            tuple(one_each(checked_elasticities(row), skills.dimensions, "elasticities").tolist())
            for row in (self.elasticities if several else [self.elasticities])
        ]
        object.__setattr__(self, "elasticities", tuple(rows) if several else rows[0])
        for name in ("current_rate", "spending"):
            checked_number(getattr(self, name), name, Range(-1, 1))
        curvature = checked_number(self.consumption_curvature, "consumption_curvature", CURVATURES)
        if self.reference_consumption is not None:
            checked_number(self.reference_consumption, "reference_consumption", POSITIVE)
        if self.participation:
            skills = with_a_nonworker(skills)
        if curvature or several or self.participation:
            skills = with_fine_tails(skills, curvature, float(np.min(rows)))
        object.__setattr__(self, "skills", skills)
        for skill, elasticity in zip(skills.nodes.T, np.min(rows, axis=0), strict=True):
            if np.ptp(np.log(skill[skill > 0])) * (1 + 1 / elasticity) > MAX_LOG_SPAN:
                problem = f"{elasticity:g} is too small for so wide a range of skills"
                raise InputError(problem, place="elasticities", fix="Raise it or narrow the range")
        self._check_welfare()

    def _check_welfare(self) -> None:
        if self.kind not in get_args(Kind):
            fix = suggestion(self.kind, get_args(Kind))
            raise InputError(f"'{self.kind}' is not a kind of welfare", place="kind", fix=fix)
        if self.kind == "crra" and self.consumption_curvature:
            problem = "with a `consumption_curvature` utility can be negative, and CRRA undefined"
            raise InputError(problem, place="kind", fix='Use "utilitarian" or "cara"')
        if (self.kind == "weights") != (self.pareto_weights is not None):
            problem = 'the kind "weights" and Pareto weights go together'
            raise InputError(problem, place="pareto_weights", fix="Give both, or neither")
        if not checked_number(self.aversion, "aversion", NON_NEGATIVE):
            return
        if self.kind not in ("cara", "crra"):
            problem = f'welfare of the kind "{self.kind}" has no aversion'
            raise InputError(problem, place="aversion", fix='Give zero, or use "cara"')
        if self.aversion * self.aversion_unit > MAX_RELATIVE_AVERSION:
            most = MAX_RELATIVE_AVERSION / self.aversion_unit
            fix = "Under CRRA, 1 is logarithmic welfare"
            if self.kind == "cara":
                fix = "CARA aversion is per unit of money: 0.0061 per thousand is 6.1e-6 per dollar"
            problem = f"{self.aversion:g} is past the limit of {most:.3g} for these households"
            raise InputError(problem, place="aversion", fix=fix)

    @property
    def aversion_unit(self) -> float:
        """Times the aversion, this gives relative aversion at about the mean income."""
        return self.output if self.kind == "cara" else 1.0

    @cached_property
    def _households(self) -> Households:  # type: ignore[override]
        reference = self.reference_consumption or float(self.skills.mean.sum())
        rows = np.atleast_2d(self.elasticities)
        curvature = float(self.consumption_curvature)
        return Households(self.skills, tuple(Preferences(e, curvature, reference) for e in rows))

    @cached_property
    def objective(self) -> Cara | Crra:
        """The social welfare function, whose `equivalent(utility, weight)` is welfare."""
        return self._objective_with(self.aversion)

    def _objective_with(self, aversion: float) -> Cara | Crra:
        if self.kind == "crra" and aversion:
            return Crra(aversion, self.subsistence)
        if self.kind == "maximin" and len(self.skills.lowest) > 1 and not self.skills.discrete:
            return Cara(NEAR_MAXIMIN / self.output)
        return Cara(aversion)

    @cached_property
    def counted(self) -> Floats:
        """Each type's share of the objective."""
        skills, weight = self.skills, self.skills.weight
        if self.kind == "maximin":
            weight = np.bincount(skills.lowest, minlength=len(weight)).astype(float)
        elif self.pareto_weights is not None:
            total = skills.nodes.sum(axis=1)
            level = np.unique(total, return_inverse=True)[1]
            shares = np.bincount(level, weight)
            given = self.pareto_weights(total, 100 * (np.cumsum(shares) - shares / 2)[level])
            weight = weight * checked_weights(given, len(weight), "pareto_weights")
        return weight if weight is skills.weight else weight / weight.sum()

    @cached_property
    def _baseline(self) -> Baseline:  # type: ignore[override]
        households = self._households
        by_type = bool(self.consumption_curvature or self.participation)
        mesh = mesh_of(self.skills, np.atleast_2d(self.elasticities), by_type)
        neutral = Planner(mesh, households.preferences, Cara(0), mesh.weight, 0.0, 1.0)
        return baseline(households, neutral, self.current_rate, self.spending, self.participation)

    @cached_property
    def _planner(self) -> Planner:  # type: ignore[override]
        objective, preferences = self.objective, self._households.preferences
        floor = objective.floor if isinstance(objective, Crra) else -np.inf
        if preferences.curvature:
            floor = float(preferences.utility(np.array(self.subsistence)))
        neutral = self._baseline.planner
        return replace(neutral, objective=objective, counted=self.counted, floor=floor)

    @property
    def output(self) -> float:
        """Mean household income at the current flat rate, in money."""
        return self._baseline.planner.output

    @property
    def revenue(self) -> float:
        """What every system must raise, in money per household."""
        return self.spending * self.output

    @property
    def subsistence(self) -> float:
        """The least that an optimum leaves anyone where that must be positive, in money."""
        return SUBSISTENCE * float(self.skills.mean.sum())

    @cached_property
    def _at_current_welfare(self) -> Planner | None:
        """With income effects, the planner whose revenue beyond `revenue` is the gain."""
        if self._planner.quasilinear:
            return None
        return replace(self._planner, held_welfare=self.welfare(self.current_utility))

    def _surplus_share(self, choice: Choice) -> float:
        """Revenue beyond spending, as a fraction of output."""
        return (raised(self._planner, choice) - self.revenue) / self.output

    def _balanced_choice(self, choice: Choice, welfare: float | None = None) -> Choice:
        """The choice once the grant has met the types' own budget or, if given, a `welfare`."""

        def slack(each: Choice) -> float:
            if welfare is None:
                return float(self._planner.mass(each.utility) @ each.taxes) - self.revenue
            marginal = self._households.preferences.marginal_utility(each.consumption)
            worth = self._planner.social(each.utility).gradient @ marginal
            return (welfare - self.welfare(each.utility)) / float(worth)

        return self._households.with_grant(choice, slack, self.output)

    def welfare(self, utility: Floats) -> float:
        """The utility that, given to everyone, is as good, in money.

        Parameters
        ----------
        utility
            Each type's utility, in money.
        """
        if self.kind == "maximin" and self.skills.discrete:
            return float(utility.min())
        return self._planner.welfare(utility)

    def gain(self, utility: Floats) -> float:
        """The rise in welfare over the current flat rate, as a fraction of output.

        With income effects it is valued at the margin, and so differs from `Solution.gain`.

        Parameters
        ----------
        utility
            Each type's utility, in money.
        """
        return self._gain_between(self.current_utility, utility)

    def _gain_between(self, before: Floats, after: Floats) -> float:
        """The rise in welfare over output. With income effects it is valued at the margin."""
        price = self._planner.cost(after) if not self.skills.discrete else 1.0
        return (self.welfare(after) - self.welfare(before)) * price / self.output
