"""A tax cut around one bundle of incomes that pays for itself, shown by re-solving choices.

Nobody loses from a cut, so one that raises revenue is a Pareto improvement.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator

from taxwright.core.arrays import Floats, Mask
from taxwright.income.arguments import as_rows
from taxwright.income.participation import WorkCosts
from taxwright.income.population import Part, combinations
from taxwright.income.solution import Solution
from taxwright.income.taxes import Tax, best_bundles, best_of, local_choices, utility_at

RADII = 0.05 * 1.5 ** np.arange(8)
CENTRES = 30
ATTEMPTS = 4
# Points a side: of the types that are re-solved, and of the incomes that each of them tries.
TYPES = {1: 1500, 2: 72, 3: 27}
TRIALS = {1: 41, 2: 15, 3: 9}


@dataclass(frozen=True)
class LocalCut:
    """A smooth tax cut around one bundle of incomes that raises revenue, in `Efficiency.cut`.

    Attributes
    ----------
    centre
        The incomes at which the tax falls most, in money.
    radius
        The distance from there, in log incomes, at which the cut ends.
    amount
        The fall in tax at `centre`, in money.
    revenue
        The rise in revenue once households choose again, per household of the whole population.
    share
        The fraction of households whose new incomes are within the cut.
    """

    centre: tuple[float, ...]
    radius: float
    amount: float
    revenue: float = 0.0
    share: float = 0.0

    def relief(self, incomes: ArrayLike) -> Floats:
        """How much less each household owes, in money.

        Parameters
        ----------
        incomes
            Money, with a household's incomes along the last axis. With one income, any shape will
            do.
        """
        rows, shape = as_rows(incomes, len(self.centre), "incomes")
        return self.amount * self._offsets(np.maximum(rows, 1e-100))[1].reshape(shape) ** 4

    def _gradient(self, incomes: Floats) -> Floats:
        offsets, room = self._offsets(incomes)
        return -8 * self.amount * room[:, None] ** 3 * offsets / (self.radius * incomes)

    def _offsets(self, incomes: Floats) -> tuple[Floats, Floats]:
        offsets = np.log(incomes / self.centre) / self.radius
        return offsets, np.maximum(1 - (offsets**2).sum(axis=1), 0)


def find_local_cut(solution: Solution, weights: Floats, negative: Mask) -> LocalCut | None:
    """The most promising cut among the types marked `negative` that does raise revenue."""
    points = TYPES[solution.economy.skills.dimensions]
    for proposal in _proposals(solution, weights, negative):
        for fraction in (1, 0.2):
            cut = _resolved(solution, replace(proposal, amount=fraction * proposal.amount), points)
            if cut.revenue <= 0:
                continue
            # A gain that a coarser grid of types does not repeat is an error of the grid.
            if abs(_resolved(solution, cut, 3 * points // 4).revenue / cut.revenue - 1) < 0.1:
                return cut
    return None


def _proposals(solution: Solution, weights: Floats, negative: Mask) -> list[LocalCut]:
    """Cuts ranked by a second-order estimate of their revenue, the best of each radius."""
    skills = solution.economy.skills
    epsilon = np.broadcast_to(solution.economy.epsilon, skills.nodes.shape)
    logs, room = np.log(np.maximum(solution.incomes, 1e-100)), np.zeros_like(skills.nodes)
    people = skills.weight * solution.employment
    for part, grid in skills._full_parts:
        room[part.rows] = np.log(
            np.minimum(grid.nodes / grid.nodes[0], grid.nodes[-1] / grid.nodes)
        )
    scored = []
    for radius in RADII:
        types = np.flatnonzero(negative & (room.min(axis=1) > 1.1 * radius))
        options = [(0.0, LocalCut((), radius, 0.0))]
        for k in types[np.argsort((weights * people)[types])[:CENTRES]]:
            near = np.flatnonzero(np.abs(logs[:, 0] - logs[k, 0]) < radius)
            cut = LocalCut(tuple(solution.incomes[k].tolist()), float(radius), 1.0)
            reach = people[near] * cut.relief(solution.incomes[near])
            gain, net = -reach @ weights[near], np.maximum(1 - solution.rates[k], 1e-9)
            sensitivity = epsilon[k] / (solution.incomes[k] * net * radius**2)
            loss = 3.5 * reach.sum() * (sensitivity / net).sum()
            # The second limit keeps households' problems concave.
            amount = max(min(gain / (2 * loss), 0.05 / sensitivity.max()), 0)
            options.append((amount * (gain - loss * amount), replace(cut, amount=float(amount))))
        scored.append(max(options, key=lambda option: option[0]))
    scored.sort(key=lambda option: -option[0])
    return [cut for revenue, cut in scored[:ATTEMPTS] if revenue > 0]


class _WithCut(NamedTuple):
    tax: Tax
    cut: LocalCut

    def due(self, incomes: Floats) -> Floats:
        return self.tax.due(incomes) - self.cut.relief(incomes)

    def gradient(self, incomes: Floats) -> Floats:
        return self.tax.gradient(incomes) - self.cut._gradient(incomes)


def _resolved(solution: Solution, cut: LocalCut, points: int) -> LocalCut:
    """The cut with its revenue, from the choices of a fine grid of the types it can reach."""
    tax, count = solution.function, len(cut.centre)
    offsets = combinations([np.linspace(-1, 1, TRIALS[count])] * count)
    trials = cut.centre * np.exp(cut.radius * offsets[(offsets**2).sum(axis=1) <= 1])
    reformed, revenue, share = _WithCut(tax, cut), 0.0, 0.0
    for part, grid in solution.economy.skills._full_parts:
        preferences = solution.economy._households.by_population[part.population]
        marginal = preferences.marginal_utility(trials.sum(axis=1) - tax.due(trials))
        net = np.maximum(1 - tax.gradient(trials), 1e-12) * marginal[:, None]
        reached, ends = np.log(trials / net**preferences.epsilon), np.log(grid.nodes[[0, -1]])
        low = np.maximum(reached.min(axis=0) - 0.1 * cut.radius, ends[0])
        high = np.minimum(reached.max(axis=0) + 0.1 * cut.radius, ends[1])
        if (high <= low).any():
            continue
        logs = low + (high - low) * combinations([(np.arange(points) + 0.5) / points] * count)
        density = RegularGridInterpolator([np.log(a.nodes) for a in grid.axes], grid.log_density)
        weight = part.share * np.exp(density(logs)) * np.prod((high - low) / points)
        types = np.exp(logs)
        before = tax.responses(types, preferences)
        # Outside the cut nothing changes, so a new optimum is the old one or lies within it.
        offers = preferences.utility(trials.sum(axis=1) - reformed.due(trials))
        starts = (before, best_bundles(preferences, types, trials, offers)[0])
        options = [local_choices(reformed, preferences, types, start) for start in starts]
        after = best_of(reformed, preferences, types, [before, *options])
        paid = _paid(solution, part, reformed, after, types) - _paid(
            solution, part, tax, before, types
        )
        revenue += float(weight @ paid)
        share += float(weight @ (cut.relief(after) > 0))
    return replace(cut, revenue=revenue, share=share)


def _paid(
    solution: Solution, part: Part, tax: Tax | _WithCut, incomes: Floats, types: Floats
) -> Floats:
    """The mean tax of people with these skills, some of whom may choose not to work."""
    economy, due = solution.economy, tax.due(incomes)
    if economy._planner.costs is None:
        return due
    nodes, preferences = (
        economy.skills.nodes[part.rows, 0],
        economy._households.by_population[part.population],
    )
    costs = WorkCosts(
        *(np.interp(types[:, 0], nodes, each[part.rows]) for each in economy._planner.costs)
    )
    surplus = utility_at(tax, preferences, types, incomes) - solution.utility[0]
    return solution.taxes[0] + costs.working(surplus).share * (due - solution.taxes[0])
