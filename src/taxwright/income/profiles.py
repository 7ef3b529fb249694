"""An economy as a function of its types' utilities, for those who write their own solver."""

import numpy as np
from scipy import sparse

from taxwright.core.arrays import Floats
from taxwright.income.baseline import Baseline
from taxwright.income.households import Choice, Households
from taxwright.income.planner import Planner


class Profiles:
    """The part of `Economy` that works on a profile: a utility for each type."""

    _households: Households
    _baseline: Baseline
    _planner: Planner

    @property
    def epsilon(self) -> Floats:
        """The elasticities; with several populations, a row for each type."""
        return self._households.preferences.epsilon

    @property
    def _current_choice(self) -> Choice:
        return self._baseline.choice

    @property
    def current_utility(self) -> Floats:
        """Each type's utility at the current flat rate, in money."""
        return self._current_choice.utility

    def effort(self, incomes: Floats, skills: Floats) -> Floats:
        """What it costs each household to earn its incomes, in money.

        Parameters
        ----------
        incomes
            Money, of shape (households, incomes).
        skills
            In the same shape. With several populations, there must be a row for each type.
        """
        return self._households.preferences.effort(incomes, skills)

    def flat_utility(self, rates: Floats | float) -> Floats:
        """Each type's utility under flat rates, before the grant and without income effects.

        Parameters
        ----------
        rates
            Fractions: one for all incomes, or one for each.
        """
        power = 1 + self.epsilon
        return (self._households.types.nodes * ((1 - rates) ** power / power)).sum(axis=1)

    def welfare_weights(self, utility: Floats) -> Floats:
        """The social value of a unit of utility to each type; the mean is one.

        Parameters
        ----------
        utility
            Each type's utility, in money.
        """
        return self._planner.social(utility).gradient / self._households.types.weight

    def balanced(self, utility: Floats, net: Floats | None = None) -> Floats:
        """Each type's utility, once as much is added for everyone as balances the budget.

        Parameters
        ----------
        utility
            Each type's utility, in money.
        net
            Its `net_rates`, if they are at hand.
        """
        return self._planner.balanced(utility, net)

    @property
    def edge_epsilon(self) -> Floats:
        """The elasticity on each edge between neighboring types."""
        return self._planner.mesh.edge_epsilon

    def net_rates(self, utility: Floats) -> Floats:
        """The net-of-tax rate on each edge between neighboring types, times marginal utility.

        Parameters
        ----------
        utility
            Each type's utility, in money.
        """
        return self._planner.net_rates(utility)

    def surplus(self, net: Floats) -> float:
        """Mean income less the cost of earning it, without income effects or participation.

        Parameters
        ----------
        net
            The net-of-tax rate on each edge, as from `net_rates`.
        """
        return self._planner.raised(np.zeros(len(self._planner.counted)), net)

    def surplus_gradient(self, net: Floats) -> Floats:
        """The derivative of `surplus` by each type's utility.

        Parameters
        ----------
        net
            The net-of-tax rate on each edge, as from `net_rates`.
        """
        return self._planner.flux(self.current_utility, net) @ self._planner.mesh.differences

    def conductance(self, net: Floats) -> Floats:
        """Minus the second derivative of `surplus` by the rise in utility along each edge.

        Parameters
        ----------
        net
            The net-of-tax rate on each edge, as from `net_rates`.
        """
        return self._planner.conductance(self.current_utility, net)

    def stiffness(self, conductance: Floats, diagonal: Floats) -> sparse.csr_array:
        """Minus the Hessian of `surplus` by the types' utilities, plus a diagonal.

        Parameters
        ----------
        conductance
            A value for each edge, from the method of that name.
        diagonal
            What to add for each type, such as the curvature of welfare.
        """
        return self._planner.stiffness(conductance, diagonal)
