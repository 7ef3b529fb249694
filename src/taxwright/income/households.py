"""What every type of household does under a tax, and the grant that meets a constraint."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Indices
from taxwright.income.planner import BUDGET_TOLERANCE
from taxwright.income.population import Types
from taxwright.income.preferences import Preferences
from taxwright.income.taxes import Tax

MAX_GRANT_STEPS = 40


class Choice(NamedTuple):
    """By type, for those who work. Utility is before any cost of working at all."""

    tax: Tax
    incomes: Floats
    consumption: Floats
    utility: Floats

    @property
    def taxes(self) -> Floats:
        return self.incomes.sum(axis=1) - self.consumption


@dataclass(frozen=True, eq=False)
class Households:
    """Types, and the preferences of each of their populations."""

    types: Types
    by_population: tuple[Preferences, ...]

    @cached_property
    def preferences(self) -> Preferences:
        """For arrays with a row for each type."""
        if len(self.by_population) == 1:
            return self.by_population[0]
        epsilon = np.array([each.epsilon for each in self.by_population])
        return replace(self.by_population[0], epsilon=epsilon[self.types.population])

    @cached_property
    def groups(self) -> list[tuple[Indices, Preferences]]:
        """The rows of each population, with its preferences."""
        population = self.types.population
        return [
            (np.flatnonzero(population == k), each) for k, each in enumerate(self.by_population)
        ]

    def choose(self, tax: Tax, near: Choice | None = None) -> Choice:
        """Every type's best incomes. The choice under a similar tax, `near`, speeds that up."""
        nodes, guess = self.types.nodes, None if near is None else near.consumption
        if len(self.by_population) == 1:
            return self.earning(tax, tax.responses(nodes, self.preferences, guess))
        incomes = np.empty_like(nodes)
        for rows, preferences in self.groups:
            own = None if guess is None else guess[rows]
            incomes[rows] = tax.responses(nodes[rows], preferences, own)
        return self.earning(tax, incomes)

    def earning(self, tax: Tax, incomes: Floats, consumption: Floats | None = None) -> Choice:
        """The outcome of given incomes, with the consumption that the tax leaves by default."""
        if consumption is None:
            consumption = incomes.sum(axis=1) - tax.due(incomes)
        effort = self.preferences.effort(incomes, self.types.nodes)
        return Choice(tax, incomes, consumption, self.preferences.utility(consumption) - effort)

    def granted(self, choice: Choice, amount: float) -> Choice:
        """The same incomes, with `amount` more for everyone."""
        consumption, utility = choice.consumption + amount, self.preferences.utility
        rise = utility(consumption) - utility(choice.consumption)
        return Choice(choice.tax.plus(-amount), choice.incomes, consumption, choice.utility + rise)

    def with_grant(
        self,
        choice: Choice,
        slack: Callable[[Choice], float],
        unit: float,
        tolerance: float = BUDGET_TOLERANCE,
    ) -> Choice:
        """The choice once the grant has taken `slack`, which is money to hand out, to zero.

        The last `tolerance` of `unit` is handed out at unchanged incomes, which is second order in
        utility. So is more where a type jumps between two incomes and no grant is exactly right;
        the incentive check shows what that leaves.
        """
        left = slack(choice)
        if not self.preferences.curvature:
            return self.granted(choice, left)
        base, grant, slope, low, high = choice.tax, 0.0, 1.0, -np.inf, np.inf
        for _ in range(MAX_GRANT_STEPS):
            if abs(left) < tolerance * unit or high - low < 1e-7 * unit:
                break
            low, high = (grant, high) if left > 0 else (low, grant)
            trial = grant + left / slope
            trial = trial if low < trial < high else (low + high) / 2
            near = choice._replace(consumption=choice.consumption + (trial - grant) / 2)
            choice = self.choose(base.plus(-trial), near)
            left, before = slack(choice), left
            slope, grant = max((before - left) / (trial - grant), slope / 10), trial
        if abs(left) > BUDGET_TOLERANCE * unit:
            left *= left / (left - slack(self.granted(choice, left)) or left)
        return self.granted(choice, left)
