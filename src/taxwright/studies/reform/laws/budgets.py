"""A calculator's or a function's law, traced for a sample and handed to the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taxwright.calculators import Earnings, Law, TracedBudgets, refined, trace_budgets
from taxwright.core.arrays import Floats, Indices
from taxwright.core.budgets import Budgets
from taxwright.reform import NOMINAL_HOURS, Earners, Households, may_enter, supplies
from taxwright.studies.reform.population import Population


@dataclass(frozen=True, eq=False)
class TracedLaw:
    """The engine's `Law` for one population. `traced` has the first earners', then any partners'.

    A new law has the `old` beside it, and keeps its line wherever the two cannot be told apart.
    """

    traced: Sequence[TracedBudgets]
    old: "TracedLaw | None" = None

    def budgets(self, households: Households, earners: Earners) -> Budgets:
        return self._budgets[1 if earners.prefix else 0]

    @cached_property
    def _budgets(self) -> list[Budgets]:
        if self.old is None:
            return [each.budgets for each in self.traced]
        return [new.beside(old) for new, old in zip(self.traced, self.old.traced, strict=True)]

    def net_income(self, households: Households, earnings: Floats, partners: Floats) -> Floats:
        """From the budgets where one earner at most has moved, and otherwise from the law."""
        law, rows = self.traced[0].law, self.traced[0].rows
        income, observed = self._budgets[0].net_income(earnings), law.observed.take(rows)
        moved = ~np.isclose([earnings, partners], observed, rtol=1e-12, atol=0)
        if moved[1].any():
            income[moved[1]] = self._budgets[1].net_income(partners)[moved[1]]
        if (both := moved.all(axis=0)).any():
            income[both] = law.at(rows[both], Earnings(earnings, partners).take(both)).net_income
        return income


def trace_law(law: Law, rows: Indices, population: Population) -> list[TracedBudgets]:
    """Budgets for a population that is these `rows` of the law's records: one set for each role."""
    roles = supplies(population.households, population.supply)
    if population.supply.is_constant:
        around = (np.where(may_enter(e, supply), e.potential, e.earnings) for e, supply in roles)
        return trace_budgets(law, rows, *around)
    around = (np.where(e.works, e.earnings, e.wage * NOMINAL_HOURS) for e, _ in roles)
    traced = trace_budgets(law, rows, *around)
    # Random tastes can take anyone to any hours.
    most = [earners.wage * supply.max_hours for earners, supply in roles]
    return refined(
        traced, [each.unsure_at(z) * z / 2 for each, z in zip(traced, most, strict=True)]
    )
