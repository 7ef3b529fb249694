"""The government's problem in terms of the profile of utility: revenue, welfare, derivatives.

Every tax system is scored by the same function of the profile, so a wider class of taxes can
never score below a narrower one. A "net rate" here is (1 − T′) u′(c), which utility's slope fixes.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.core.welfare import Cara, Crra
from taxwright.income.participation import WorkCosts
from taxwright.income.population import Mesh
from taxwright.income.preferences import Preferences

# As a fraction of output: a budget this close to balance is balanced, but for rounding.
BUDGET_TOLERANCE = 1e-12
# An optimum leaves everyone this fraction of mean total skill, where it must be positive: as
# utility under CRRA welfare, and as consumption with income effects.
SUBSISTENCE = 1e-4


class Social(NamedTuple):
    """The gradient of welfare by each type's utility, which sums to one, and its own curvature.

    `entry` is the gradient that a type would add if all of it were on the point of working.
    """

    gradient: Floats
    curvature: Floats
    entry: Floats


@dataclass(frozen=True, eq=False)
class Planner:
    """Maximize welfare and raise `revenue` or, given `held_welfare`, maximize revenue and keep it.

    `counted` is each type's share of the objective, and `floor` the least u(c), or under CRRA
    welfare the least utility. With `costs` of working, the first type is a non-worker.
    """

    mesh: Mesh
    preferences: Preferences
    objective: Cara | Crra
    counted: Floats
    revenue: float
    output: float
    floor: float = -np.inf
    costs: WorkCosts | None = None
    held_welfare: float | None = None

    @property
    def quasilinear(self) -> bool:
        return not self.preferences.curvature

    def net_rates(self, utility: Floats) -> Floats:
        return self.net_rates_of(self.mesh.differences @ utility)

    def net_rates_of(self, rise: Floats) -> Floats:
        """The net rate on each edge, from the rise in utility along it."""
        power = 1 + self.mesh.edge_epsilon
        return np.maximum(power * rise / self.mesh.edge_length, 1e-30) ** (1 / power)

    def employment(self, utility: Floats) -> Floats:
        """The share of each type that works."""
        if self.costs is None:
            return np.ones(len(utility))
        return self.costs.working(utility - utility[0]).share

    def mass(self, utility: Floats) -> Floats:
        """The share of households at each type's bundle."""
        if self.costs is None:
            return self.mesh.weight
        mass = self.mesh.weight * self.employment(utility)
        mass[0] += 1 - mass.sum()
        return mass

    def edge_skill(self, utility: Floats) -> Floats:
        return self.mesh.edge_skill if self.costs is None else self.mass(utility) @ self.mesh.shares

    def consumption(self, utility: Floats) -> Floats:
        return self.preferences.consumption(self.mesh.with_effort @ utility)

    def unit_costs(self, utility: Floats) -> Floats:
        """What a unit of utility costs for each type: 1/u′(c)."""
        if self.quasilinear:
            return np.ones(len(utility))
        return 1 / self.preferences.marginal_utility(self.consumption(utility))

    def cost(self, utility: Floats) -> float:
        """What a unit of utility for everyone costs."""
        return 1.0 if self.quasilinear else float(self.mass(utility) @ self.unit_costs(utility))

    def raised(self, utility: Floats, net: Floats | None = None) -> float:
        """The revenue from the mean household."""
        net = self.net_rates(utility) if net is None else net
        epsilon = self.mesh.edge_epsilon
        income = self.edge_skill(utility) * net**epsilon
        if self.quasilinear:
            return float(
                income @ (1 - epsilon / (1 + epsilon) * net) - self.mass(utility) @ utility
            )
        return float(income.sum() - self.mass(utility) @ self.consumption(utility))

    def welfare(self, utility: Floats) -> float:
        """The equally distributed equivalent of utility, net of any cost of working."""
        counts = self.counted > 0
        if self.costs is None:
            return self.objective.equivalent(utility[counts], self.counted[counts])
        levels, shares = self.costs.people(utility, utility[0])
        shares = (shares * self.counted[:, None])[counts]
        return self.objective.equivalent(levels[counts].ravel(), shares.ravel())

    def slack(self, utility: Floats, net: Floats | None = None) -> float:
        """The money that could be handed out, or taken if negative, to meet the constraint."""
        if self.held_welfare is None:
            return self.raised(utility, net) - self.revenue
        return (self.held_welfare - self.welfare(utility)) * self.cost(utility)

    def score(self, utility: Floats) -> float:
        """What is maximized, in money, of a profile that meets the constraint."""
        return self.welfare(utility) if self.held_welfare is None else self.raised(utility)

    def balanced(self, utility: Floats, net: Floats | None = None) -> Floats:
        """The profile with as much added for everyone as meets the constraint. No income moves."""
        if self.quasilinear:
            return utility + self.slack(utility, net)
        for _ in range(100):
            shift = (slack := self.slack(utility, net)) / self.cost(utility)
            utility = utility + shift * self.safe_length(utility, np.full(len(utility), shift))
            if abs(slack) < 1e3 * BUDGET_TOLERANCE * self.output:  # and Newton's step squares it
                return utility
        raise NoSolutionError(
            "no level of consumption balances the budget",
            fix="Lower `spending` or `consumption_curvature`",
        )

    def safe_length(self, utility: Floats, step: Floats) -> float:
        """The fraction of a step that moves nobody's marginal utility by more than about half."""
        if self.quasilinear:
            return 1.0
        consumption = self.consumption(utility)
        change = self.mesh.with_effort @ step / self.preferences.marginal_utility(consumption)
        # Under the floor a type has nothing more to lose.
        poor = np.maximum(consumption, SUBSISTENCE * self.preferences.reference)
        change = np.where(consumption < poor, np.maximum(change, 0), np.abs(change)) / poor
        return 0.7 / max(
            float(change[self.mesh.weight > 0].max()) * self.preferences.curvature, 0.7
        )

    def social(self, utility: Floats) -> Social:
        counted = self.counted
        if self.costs is None:
            logs = self.objective.log_weight(utility)
            slopes = np.exp(np.minimum(logs - logs[counted > 0].max(), 0)) * counted
            slopes /= slopes.sum()
            return Social(slopes, slopes * self.objective.curvature(utility), slopes)
        levels, shares = self.costs.people(utility, utility[0])
        logs = self.objective.log_weight(levels)
        slopes = np.exp(logs - logs.max()) * counted[:, None]
        slopes /= (slopes * shares).sum()
        terms = np.stack([slopes * shares, slopes * shares * self.objective.curvature(levels)])
        terms[:, 0, 1] += terms[:, :, 0].sum(axis=1)  # those who do not work are as the first type
        gradient, curvature = terms[:, :, 1:].sum(axis=2)
        return Social(gradient, curvature, slopes[:, 0])

    def flux(self, utility: Floats, net: Floats) -> Floats:
        """The revenue gained from a unit more rise in utility along each edge."""
        mesh, skill = self.mesh, self.edge_skill(utility)
        if self.quasilinear:
            return skill * mesh.edge_epsilon * (1 / net - 1) / mesh.edge_length
        effort = (self.mass(utility) * self.unit_costs(utility)) @ mesh.shares
        return mesh.edge_epsilon * (skill / net - effort) / mesh.edge_length

    def revenue_gradient(self, utility: Floats, net: Floats) -> Floats:
        """The derivative of revenue by each type's utility."""
        gradient = self.flux(utility, net) @ self.mesh.differences
        gradient -= self.mass(utility) * self.unit_costs(utility)
        if self.costs is not None:
            slope = self.costs.working(utility - utility[0]).slope
            entering = self.mesh.weight * slope * self._participation_tax(utility, net)
            gradient += entering
            gradient[0] -= entering.sum()
        return gradient

    def conductance(self, utility: Floats, net: Floats) -> Floats:
        """Minus the second derivative of income by the rise in utility along each edge."""
        length, epsilon = self.mesh.edge_length, self.mesh.edge_epsilon
        return self.edge_skill(utility) * epsilon / (net ** (2 + epsilon) * length**2)

    def stiffness(self, conductance: Floats, diagonal: Floats) -> sparse.csr_array:
        """Minus the Hessian of the Lagrangian without income effects: a (2n + 1)-point stencil."""
        return self.mesh.laplacian(conductance, diagonal)

    def curvature(
        self, utility: Floats, conductance: Floats, social: Social, scale: float, ridge: float = 0.0
    ) -> sparse.csr_array:
        """Minus the Hessian of revenue plus `scale` times welfare, and `ridge` a household."""
        matrix = self.stiffness(conductance, scale * social.curvature + ridge * self.mesh.weight)
        if not self.quasilinear:
            consumption, with_effort = self.consumption(utility), self.mesh.with_effort
            bend = self.preferences.relative_curvature(consumption) * self.mass(utility)
            bend /= self.preferences.marginal_utility(consumption) ** 2
            matrix = matrix + with_effort.T @ (sparse.diags_array(bend) @ with_effort)
        if self.costs is not None:
            matrix = matrix - self._entry_hessian(utility, self.costs, scale * social.entry)
        return sparse.csr_array(matrix)

    def _participation_tax(self, utility: Floats, net: Floats) -> Floats:
        consumption = self.consumption(utility)
        return self.mesh.shares @ net**self.mesh.edge_epsilon - consumption + consumption[0]

    def _entry_hessian(self, utility: Floats, costs: WorkCosts, entry: Floats) -> sparse.csr_array:
        """What changes in employment add to the Hessian. It need not be concave."""
        mesh, count, diagonal = self.mesh, len(utility), sparse.diags_array
        net, working = self.net_rates(utility), costs.working(utility - utility[0])
        first = sparse.csr_array(
            (np.ones(count), np.zeros(count, int), np.arange(count + 1)), shape=(count, count)
        )
        surplus = sparse.eye_array(count) - first
        income = mesh.shares @ diagonal(mesh.edge_epsilon / (net * mesh.edge_length))
        tax = (
            income @ mesh.differences
            - surplus @ diagonal(self.unit_costs(utility)) @ mesh.with_effort
        )
        cross = surplus.T @ diagonal(mesh.weight * working.slope) @ tax
        own = mesh.weight * working.bend * self._participation_tax(utility, net)
        return cross + cross.T + surplus.T @ diagonal(own + entry * working.slope) @ surplus
