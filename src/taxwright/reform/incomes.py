"""Households' net incomes before and after a reform, in each state of work that they may be in."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.distribution import Gini, Poverty, poverty_and_gini
from taxwright.reform.experiment import Experiment

# A state's income is found by dividing by its probability, so a rarer state is left out.
RAREST_STATE = 1e-9


class State(NamedTuple):
    """One earner in work or out of it: the `response` is what that adds to static net income."""

    probability: Floats
    earnings: Floats
    response: Floats


@dataclass(frozen=True, eq=False)
class NetIncomes:
    """`columns` are the simulation's means for each household."""

    experiment: Experiment
    columns: dict[str, Floats]
    poverty_line: float | None

    def states(self, role: int) -> list[State]:
        """Those of the first earners (0) or the partners (1).

        Under linear supply there is one: the observed point, plus the mean change over draws.
        """
        experiment, columns = self.experiment, self.columns
        fit, static = experiment.baseline.fits[role], experiment.static.net_income
        response = columns.get("partner_income_change", 0.0)
        before, after = (columns.get(f"partner_earnings_{side}", 0.0) for side in ("old", "new"))
        if role == 0:
            gain = static - fit.observed.net_income
            response = columns["consumption_new"] - columns["consumption_old"] - gain - response
            before, after = columns["earnings_old"] - before, columns["earnings_new"] - after
        if not fit.supply.is_constant:
            earnings = np.maximum(fit.earners.earnings + (after - before), 0)
            return [State(np.ones(len(static)), earnings, np.asarray(response))]
        chance = columns[f"{fit.earners.prefix}participation_new"]
        mixed, nothing = (chance > RAREST_STATE) & (chance < 1), np.zeros(len(static))
        earnings = np.where(chance > RAREST_STATE, after / np.maximum(chance, RAREST_STATE), 0.0)
        if not mixed.any():
            return [State(nothing + 1, earnings, np.asarray(response))]
        chance, at_home = np.where(mixed, chance, 1.0), experiment.budgets[role].net_income(nothing)
        at_work = (response - (1 - chance) * (at_home - static)) / chance
        return [State(chance, earnings, at_work), State(1 - chance, nothing, at_home - static)]

    def joint_states(self) -> list[tuple[State, ...]]:
        """Each pair of a first earner's and a partner's states, which are independent."""
        return list(product(*map(self.states, range(len(self.experiment.budgets)))))

    def poverty_and_gini(self) -> tuple[Poverty, Gini]:
        baseline, static = self.experiment.baseline, self.experiment.static.net_income
        states = self.joint_states()
        return poverty_and_gini(
            baseline.households.weight,
            baseline.households.size,
            baseline.fits[0].observed.net_income,
            static,
            np.column_stack([static + sum(s.response for s in joint) for joint in states]),
            probability=np.column_stack([_probability(joint) for joint in states]),
            line=self.poverty_line,
        )

    def couples_gap(self) -> Floats:
        """Each household's expected net income at both new earnings, less the sum of responses."""
        experiment = self.experiment
        households, gap = experiment.baseline.households, np.zeros(len(self.columns["ev"]))
        for first, partner in self.joint_states() if households.has_partner.any() else ():
            exact = experiment.law.net_income(households, first.earnings, partner.earnings)
            alone = experiment.budgets[0].net_income(first.earnings)
            summed = alone + experiment.budgets[1].net_income(partner.earnings)
            gap += _probability((first, partner)) * (exact + experiment.static.net_income - summed)
        return gap * households.has_partner


def _probability(joint: tuple[State, ...]) -> Floats:
    return np.prod([state.probability for state in joint], axis=0)
