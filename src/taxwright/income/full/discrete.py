"""The optimum of a finite economy, under all its incentive constraints.

Each type's unknowns are its utility and, for each income, that utility plus w ∂U/∂w. The pairs are
the edges of a mesh like any other, and every incentive constraint is linear in them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from taxwright.core.arrays import Floats
from taxwright.income.economy import Economy
from taxwright.income.full.constraints import Constraints, inequalities
from taxwright.income.full.newton import Profile, Program, best_profile
from taxwright.income.households import Choice
from taxwright.income.planner import Planner
from taxwright.income.population import Mesh
from taxwright.income.preferences import Preferences
from taxwright.income.taxes import SearchedTax

# The log of the most that a bundle is taken to cost its imitator, in multiples of its owner's cost.
MOST_LOG_COST = 30


@dataclass(frozen=True, eq=False, repr=False)
class MenuTax(SearchedTax):
    """The least tax at which no type prefers any income to its own. Rates past the top are zero."""

    preferences: Preferences
    skills: Floats
    incomes: Floats
    utility: Floats

    @property
    def dimensions(self) -> int:
        return self.skills.shape[1]

    def due(self, incomes: Floats) -> Floats:
        level, inside = np.full(len(incomes), np.inf), np.minimum(incomes, self.incomes.max(axis=0))
        for skill, utility in zip(self.skills, self.utility, strict=True):
            with np.errstate(over="ignore"):
                needed = utility + self.preferences.effort(inside, skill)
            level = np.where(inside[:, skill == 0].any(axis=1), level, np.minimum(level, needed))
        own = self.utility + self.preferences.effort(self.incomes, self.skills)
        consumption = self.preferences.consumption(np.minimum(level, own.max()))
        return inside.sum(axis=1) - consumption + self.lump_sum

    def responses(
        self, skills: Floats, preferences: Preferences, guess: Floats | None = None
    ) -> Floats:
        """A type of the economy, which is indifferent among many incomes, takes its own."""
        incomes, mine = super().responses(skills, preferences), self.preferences
        if np.array_equal(preferences.epsilon, mine.epsilon) and not (
            preferences.curvature != mine.curvature or mine.curvature * self.lump_sum
        ):
            rows, types = np.nonzero((skills[:, None] == self.skills).all(axis=2))
            incomes[rows] = self.incomes[types]
        return incomes


class Menu(NamedTuple):
    profile: Profile
    choice: Choice


def best_menu(economy: Economy, planner: Planner) -> Menu:
    nodes, preferences = economy.skills.nodes, economy._households.preferences
    # Under maximin, the first unknown is a utility that every type must reach.
    maximin, able = economy.kind == "maximin", nodes > 0
    present = np.hstack([np.ones((len(nodes), 1), dtype=bool), able])
    index = np.cumsum(present).reshape(present.shape) - 1 + maximin
    own, (owner, income) = index[:, 0], np.nonzero(able)
    count, edges = int(index.max()) + 1, np.arange(len(owner))

    def by_unknown(values: Floats) -> Floats:
        return np.bincount(own, values, count).astype(float)

    identity = sparse.eye_array(count, format="csr")
    shares = sparse.csr_array((nodes[able], (own[owner], edges)), shape=(count, len(edges)))
    weight, epsilon = by_unknown(economy.skills.weight), economy.epsilon[income]
    differences = identity[index[:, 1:][able]] - identity[own[owner]]
    differences.sort_indices()
    mesh = Mesh(weight, differences, nodes[able], epsilon, weight @ shares, shares)
    counted = identity[[0]].toarray()[0] if maximin else by_unknown(planner.counted)

    flat = economy._current_choice
    rises = flat.incomes * preferences.net_rates(flat.incomes, nodes) / (1 + economy.epsilon)
    start = (flat.utility[:, None] + np.hstack([np.zeros((len(nodes), 1)), rises]))[present]
    constraints = _incentives(economy, identity[own], differences, start, maximin)
    if maximin:
        start = np.append(flat.utility.min() - economy.output / 10, start)
        scale = np.full(len(nodes), economy.output)
        least = identity[own] - identity[np.zeros_like(own)]
        constraints.append(inequalities(least, scale, economy.skills.weight * scale))
    program = Program(replace(planner, mesh=mesh, counted=counted), own, constraints)
    profile = best_profile(program, start)

    incomes, utility = np.zeros_like(nodes), profile.utility[own]
    incomes[able] = nodes[able] * profile.net**epsilon
    tax = MenuTax(preferences, nodes, incomes, utility)
    consumption = preferences.consumption(utility + preferences.effort(incomes, nodes))
    return Menu(profile, economy._households.earning(tax, incomes, consumption))


def _incentives(
    economy: Economy,
    levels: sparse.csr_array,
    differences: sparse.csr_array,
    start: Floats,
    maximin: bool,
) -> list[Constraints]:
    """Each type is as well off as with the bundle of any other whose incomes it can earn."""
    nodes, weight = economy.skills.nodes, economy.skills.weight
    able = nodes > 0
    if economy.skills.dimensions == 1:  # then neighbors' constraints imply the rest
        lower = np.arange(len(nodes) - 1)
        imitator, owner = np.append(lower, lower + 1), np.append(lower + 1, lower)
    else:
        imitator, owner = np.nonzero(~np.eye(len(nodes), dtype=bool))
    possible = (able[imitator] | ~able[owner]).all(axis=1)
    imitator, owner = imitator[possible], owner[possible]
    if not len(owner):
        return []
    pair, income = np.nonzero(able[owner])
    epsilon = economy.epsilon[income]
    logs = np.log(nodes[owner[pair], income] / nodes[imitator[pair], income]) / epsilon
    edge = (np.cumsum(able).reshape(able.shape) - 1)[owner[pair], income]
    entries = (epsilon * np.expm1(np.minimum(logs, MOST_LOG_COST)), (pair, edge))
    extra_effort = sparse.csr_array(entries, shape=(len(owner), differences.shape[0]))
    matrix = levels[imitator] - levels[owner] + extra_effort @ differences
    scale = np.maximum(matrix[:, int(maximin) :] @ start, 1e-4 * economy.output)
    people = np.minimum(weight[imitator], weight[owner]) * len(nodes) / len(owner)
    return [inequalities(matrix, scale, people * np.minimum(scale, economy.output))]
