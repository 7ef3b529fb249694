"""Households, the government, and the welfare of any profile of utility.

Every tax system is scored by the same function of the profile, so a wider class of taxes can
never score below a narrower one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from scipy import sparse

from taxwright.core.arguments import (
    NON_NEGATIVE,
    Range,
    checked_number,
)
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, suggestion
from taxwright.core.welfare import Cara, Crra
from taxwright.income.arguments import checked_elasticities, one_each
from taxwright.income.population import Skills

# The cost of effort is a power of skill, whose log must span no more than floating point does.
MAX_LOG_SPAN = 1200
MAX_RELATIVE_AVERSION = 100
# Under CRRA welfare, an optimum leaves everyone at least this fraction of mean total skill.
UTILITY_FLOOR = 1e-4


@dataclass(frozen=True, eq=False)
class Economy:
    """`aversion` is per unit of money under CARA welfare, and a pure number under CRRA.

    The government must raise `spending` times the output at the flat `current_rate`.
    """

    skills: Skills
    elasticities: Sequence[float]
    aversion: float
    kind: Literal["cara", "crra"] = "cara"
    current_rate: float = 0.37
    spending: float = 0.15

    def __post_init__(self) -> None:
        given = one_each(
            checked_elasticities(self.elasticities), self.skills.dimensions, "elasticities"
        )
        object.__setattr__(self, "elasticities", tuple(given.tolist()))
        for axis, elasticity in zip(self.skills.axes, given, strict=True):
            if np.log(axis.nodes[-1] / axis.nodes[0]) * (1 + 1 / elasticity) > MAX_LOG_SPAN:
                problem = f"{elasticity:g} is too small for so wide a range of skills"
                raise InputError(problem, place="elasticities", fix="Raise it or narrow the range")
        for name in ("current_rate", "spending"):
            checked_number(getattr(self, name), name, Range(-1, 1))
        self._check_welfare()

    def _check_welfare(self) -> None:
        if self.kind not in ("cara", "crra"):
            fix = suggestion(self.kind, ["cara", "crra"])
            raise InputError(f"'{self.kind}' is not a kind of welfare", place="kind", fix=fix)
        checked_number(self.aversion, "aversion", NON_NEGATIVE)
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
    def epsilon(self) -> Floats:
        return np.array(self.elasticities)

    @cached_property
    def edge_epsilon(self) -> Floats:
        return np.repeat(self.epsilon, self.skills.edge_counts)

    @cached_property
    def objective(self) -> Cara | Crra:
        if self.kind == "cara" or self.aversion == 0:
            return Cara(self.aversion)
        return Crra(self.aversion, UTILITY_FLOOR * float(self.skills.mean.sum()))

    @cached_property
    def output(self) -> float:
        """Mean household income at the current flat rate."""
        return float(self.skills.mean @ (1 - self.current_rate) ** self.epsilon)

    @property
    def revenue(self) -> float:
        """What every system must raise from the mean household."""
        return self.spending * self.output

    @cached_property
    def current_utility(self) -> Floats:
        return self.balanced(self.flat_utility(self.current_rate))

    def effort(self, incomes: Floats, skills: Floats) -> Floats:
        """What it costs households, one a row, to earn their incomes."""
        costs = incomes * (incomes / skills) ** (1 / self.epsilon)
        return costs @ (self.epsilon / (1 + self.epsilon))

    def flat_utility(self, rates: Floats | float) -> Floats:
        """Utility under flat rates, before the grant."""
        return self.skills.nodes @ ((1 - rates) ** (1 + self.epsilon) / (1 + self.epsilon))

    def net_rates(self, utility: Floats) -> Floats:
        """One less the marginal rate on each edge, from the slope of utility along it."""
        slope = self.skills.differences @ utility / self.skills.edge_length
        power = 1 + self.edge_epsilon
        return np.maximum(power * slope, 1e-30) ** (1 / power)

    def surplus(self, net: Floats) -> float:
        """Mean income less the cost of earning it."""
        epsilon = self.edge_epsilon
        return float(self.skills.edge_skill @ (net**epsilon * (1 - epsilon / (1 + epsilon) * net)))

    def balanced(self, utility: Floats, net: Floats | None = None) -> Floats:
        """The profile once a grant has balanced the budget."""
        surplus = self.surplus(self.net_rates(utility) if net is None else net)
        return utility + (surplus - self.revenue - self.skills.weight @ utility)

    @cached_property
    def counted(self) -> Floats:
        """Each type's share of the objective."""
        return self.skills.weight

    def welfare(self, utility: Floats) -> float:
        return self.objective.equivalent(utility, self.counted)

    def gain(self, utility: Floats) -> float:
        """The rise in welfare over the current flat rate, as a fraction of output."""
        return (self.welfare(utility) - self.welfare(self.current_utility)) / self.output

    def welfare_weights(self, utility: Floats) -> Floats:
        """The social value of a unit of money to each type; the mean is one."""
        logs = self.objective.log_weight(utility)
        slopes = np.exp(logs - logs.max()) * (self.counted / self.skills.weight)
        return slopes / (self.skills.weight @ slopes)

    def surplus_gradient(self, net: Floats) -> Floats:
        """The derivative of the surplus by each type's utility."""
        flux = self.skills.edge_skill * self.edge_epsilon * (1 / net - 1)
        return (flux / self.skills.edge_length) @ self.skills.differences

    def conductance(self, net: Floats) -> Floats:
        """Minus the second derivative of the surplus by the rise in utility along each edge."""
        skills, epsilon = self.skills, self.edge_epsilon
        return skills.edge_skill * epsilon / (net ** (2 + epsilon) * skills.edge_length**2)

    def stiffness(self, conductance: Floats, diagonal: Floats) -> sparse.csr_array:
        """Minus the Hessian of the Lagrangian: a (2n + 1)-point stencil."""
        differences = self.skills.differences
        laplacian = differences.T @ (sparse.diags_array(conductance) @ differences)
        margin = 1e-14 * laplacian.diagonal()  # so that rounding leaves it positive definite
        return sparse.csr_array(laplacian + sparse.diags_array(diagonal + margin))
