"""Households, the government's objective, and the current flat rate from which gains are taken.

Members with a leading underscore serve the rest of Taxwright, and are no promise to its users.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from taxwright.core.arguments import (
    NON_NEGATIVE,
    POSITIVE,
    Range,
    checked_array,
    checked_number,
    checked_weights,
)
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, suggestion
from taxwright.core.formatting import number
from taxwright.core.welfare import Cara, Crra
from taxwright.income.arguments import CURVATURES, checked_elasticities, one_each
from taxwright.income.baseline import Baseline, baseline, raised
from taxwright.income.households import Choice, Households
from taxwright.income.participation import Participation
from taxwright.income.planner import SUBSISTENCE, Planner
from taxwright.income.population import (
    EMPTY_SHARE,
    Part,
    Types,
    mesh_of,
    mixture,
    with_fine_tails,
)
from taxwright.income.preferences import Preferences

Kind = Literal["cara", "crra", "utilitarian", "maximin", "weights"]
# The cost of effort is a power of skill, whose log must span no more than floating point does.
MAX_LOG_SPAN = 1200
MAX_RELATIVE_AVERSION = 100
# Typed shares such as three of 0.3333 count as summing to one.
SHARE_TOLERANCE = 1e-3
# Which population's lowest type is worst off depends on the tax. Maximin is then CARA among them
# with this aversion per unit of output, which is within 0.007% of output of the minimum for two.
NEAR_MAXIMIN = 1e4


class Population(NamedTuple):
    """A `share` of all households, with their own `elasticities` and `skills`."""

    share: float
    elasticities: Sequence[float]
    skills: Types


@dataclass(frozen=True, eq=False)
class Economy:
    """`aversion` is per unit of money under CARA welfare, a pure number under CRRA, and else zero.

    The government must raise `spending` times the output at the flat `current_rate`. Marginal
    utility is (c/`reference_consumption`)^(−`consumption_curvature`); the reference is money, and
    by default the mean of summed skills. For the kind `"weights"`, `pareto_weights` is a function
    of the types' summed skills and of their percentiles, from 0 to 100. For several populations,
    see `Economy.of`.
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
        """Several populations under one tax. `options` are the other arguments of `Economy`."""
        shares = checked_array([each.share for each in populations], "populations", POSITIVE)
        if abs(shares.sum() - 1) > SHARE_TOLERANCE:
            problem = f"the shares {shares.tolist()} sum to {number(shares.sum())}"
            raise InputError(problem, place="populations", fix="Give shares that sum to 1")
        if len(populations) == 1:
            return cls(populations[0].skills, populations[0].elasticities, aversion, **options)
        counts = {each.skills.dimensions for each in populations}
        if len(counts) > 1 or any(each.skills.discrete for each in populations):
            problem = "each needs a density of skills, on the same number of incomes"
            raise InputError(problem, place="populations", fix="Give no discrete types in them")
        parts = [
            replace(part, share=part.share * shares[k] / shares.sum(), population=k)
            for k, each in enumerate(populations)
            for part in each.skills._parts
        ]
        elasticities = [each.elasticities for each in populations]
        return cls(mixture(parts, counts.pop()), elasticities, aversion, **options)

    def __post_init__(self) -> None:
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
            skills = _with_a_nonworker(skills)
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
    def _households(self) -> Households:
        reference = self.reference_consumption or float(self.skills.mean.sum())
        rows = np.atleast_2d(self.elasticities)
        curvature = float(self.consumption_curvature)
        return Households(self.skills, tuple(Preferences(e, curvature, reference) for e in rows))

    @property
    def epsilon(self) -> Floats:
        """The elasticities; with several populations, a row for each type."""
        return self._households.preferences.epsilon

    @cached_property
    def objective(self) -> Cara | Crra:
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
    def _baseline(self) -> Baseline:
        households = self._households
        by_type = bool(self.consumption_curvature or self.participation)
        mesh = mesh_of(self.skills, np.atleast_2d(self.elasticities), by_type)
        neutral = Planner(mesh, households.preferences, Cara(0), mesh.weight, 0.0, 1.0)
        return baseline(households, neutral, self.current_rate, self.spending, self.participation)

    @cached_property
    def _planner(self) -> Planner:
        objective, preferences = self.objective, self._households.preferences
        floor = objective.floor if isinstance(objective, Crra) else -np.inf
        if preferences.curvature:
            floor = float(preferences.utility(np.array(self.subsistence)))
        neutral = self._baseline.planner
        return replace(neutral, objective=objective, counted=self.counted, floor=floor)

    @property
    def output(self) -> float:
        """Mean household income at the current flat rate."""
        return self._baseline.planner.output

    @property
    def revenue(self) -> float:
        """What every system must raise from the mean household."""
        return self.spending * self.output

    @property
    def subsistence(self) -> float:
        """The least that an optimum leaves anyone, where that must be positive."""
        return SUBSISTENCE * float(self.skills.mean.sum())

    @property
    def _current_choice(self) -> Choice:
        return self._baseline.choice

    @property
    def current_utility(self) -> Floats:
        return self._current_choice.utility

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
        if self.kind == "maximin" and self.skills.discrete:
            return float(utility.min())
        return self._planner.welfare(utility)

    def gain(self, utility: Floats) -> float:
        """Without income effects, the rise in welfare over the current flat rate, over output."""
        return self._gain_between(self.current_utility, utility)

    def _gain_between(self, before: Floats, after: Floats) -> float:
        """The rise in welfare over output. With income effects it is valued at the margin."""
        price = self._planner.cost(after) if not self.skills.discrete else 1.0
        return (self.welfare(after) - self.welfare(before)) * price / self.output

    def welfare_weights(self, utility: Floats) -> Floats:
        """The social value of a unit of utility to each type; the mean is one."""
        return self._planner.social(utility).gradient / self.skills.weight

    def effort(self, incomes: Floats, skills: Floats) -> Floats:
        """What it costs households, one a row, to earn their incomes."""
        return self._households.preferences.effort(incomes, skills)

    # The problem without income effects or participation, for those who write their own solver.

    @property
    def edge_epsilon(self) -> Floats:
        return self._planner.mesh.edge_epsilon

    def flat_utility(self, rates: Floats | float) -> Floats:
        """Utility under flat rates, before the grant."""
        power = 1 + self.epsilon
        return (self.skills.nodes * ((1 - rates) ** power / power)).sum(axis=1)

    def net_rates(self, utility: Floats) -> Floats:
        return self._planner.net_rates(utility)

    def surplus(self, net: Floats) -> float:
        """Mean income less the cost of earning it."""
        return self._planner.raised(np.zeros(len(self.counted)), net)

    def balanced(self, utility: Floats, net: Floats | None = None) -> Floats:
        return self._planner.balanced(utility, net)

    def surplus_gradient(self, net: Floats) -> Floats:
        return self._planner.flux(self.current_utility, net) @ self._planner.mesh.differences

    def conductance(self, net: Floats) -> Floats:
        return self._planner.conductance(self.current_utility, net)

    def stiffness(self, conductance: Floats, diagonal: Floats) -> sparse.csr_array:
        return self._planner.stiffness(conductance, diagonal)


def _with_a_nonworker(skills: Types) -> Types:
    """The skills with a first type that has none, whose utility is that of not working."""
    if skills.dimensions > 1 or skills.discrete:
        problem = "participation needs one income, with a density of skills"
        fix = "Use `nonworkers` for those who never work"
        raise InputError(problem, place="participation_elasticity", fix=fix)
    if not skills.nodes[0].any():
        return skills
    return mixture([Part(EMPTY_SHARE, None, ()), *skills._parts], 1)
