"""A tax cut around one bundle of incomes that pays for itself, shown by re-solving choices.

Nobody loses from a cut, so one that raises revenue is a Pareto improvement.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator

from taxwright.core.arrays import Floats, Mask
from taxwright.income.arguments import as_rows
from taxwright.income.population import combinations
from taxwright.income.solution import Solution

RADII = 0.05 * 1.5 ** np.arange(8)
CENTRES = 30
ATTEMPTS = 4
# Points a side: of the types that are re-solved, and of the incomes that each of them tries.
TYPES = {1: 1500, 2: 72, 3: 27}
TRIALS = {1: 41, 2: 15, 3: 9}


@dataclass(frozen=True)
class LocalCut:
    """The tax falls by `amount` at the incomes `centre`, and not at all `radius` away in logs.

    `revenue` is the gain per household in the population, and `share` of them pay less tax.
    """

    centre: tuple[float, ...]
    radius: float
    amount: float
    revenue: float = 0.0
    share: float = 0.0

    def relief(self, incomes: ArrayLike) -> Floats:
        """How much less is due at any incomes."""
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
    skills, epsilon = solution.economy.skills, solution.economy.epsilon
    logs = np.log(solution.incomes)
    room = np.minimum(
        np.log(skills.nodes / skills.nodes[0]), np.log(skills.nodes[-1] / skills.nodes)
    )
    scored = []
    for radius in RADII:
        types = np.flatnonzero(negative & (room.min(axis=1) > 1.1 * radius))
        options = [(0.0, LocalCut((), radius, 0.0))]
        for k in types[np.argsort((weights * skills.weight)[types])[:CENTRES]]:
            near = np.flatnonzero(np.abs(logs[:, 0] - logs[k, 0]) < radius)
            cut = LocalCut(tuple(solution.incomes[k].tolist()), float(radius), 1.0)
            reach = skills.weight[near] * cut.relief(solution.incomes[near])
            gain, net = -reach @ weights[near], 1 - solution.rates[k]
            sensitivity = epsilon / (solution.incomes[k] * net * radius**2)
            loss = 3.5 * reach.sum() * (sensitivity / net).sum()
            # The second limit keeps households' problems concave.
            amount = max(min(gain / (2 * loss), 0.05 / sensitivity.max()), 0)
            options.append((amount * (gain - loss * amount), replace(cut, amount=float(amount))))
        scored.append(max(options, key=lambda option: option[0]))
    scored.sort(key=lambda option: -option[0])
    return [cut for revenue, cut in scored[:ATTEMPTS] if revenue > 0]


def _resolved(solution: Solution, cut: LocalCut, points: int) -> LocalCut:
    """The cut with its revenue, from the choices of a fine grid of the types it can reach."""
    economy, tax = solution.economy, solution.function
    skills, count = economy.skills, len(cut.centre)
    offsets = combinations([np.linspace(-1, 1, TRIALS[count])] * count)
    trials = cut.centre * np.exp(cut.radius * offsets[(offsets**2).sum(axis=1) <= 1])
    reached = np.log(trials / (1 - tax.gradient(trials)) ** economy.epsilon)
    ends = np.log(skills.nodes[[0, -1]])
    low = np.maximum(reached.min(axis=0) - 0.1 * cut.radius, ends[0])
    high = np.minimum(reached.max(axis=0) + 0.1 * cut.radius, ends[1])
    logs = low + (high - low) * combinations([(np.arange(points) + 0.5) / points] * count)
    density = RegularGridInterpolator([np.log(a.nodes) for a in skills.axes], skills.log_density)
    weight = np.exp(density(logs)) * np.prod((high - low) / points)
    types = np.exp(logs)
    before = tax.choices(types, economy.epsilon)
    after = _choices_after(solution, cut, types, before, trials)
    raised = tax.due(after) - cut.relief(after) - tax.due(before)
    share = float(weight @ (cut.relief(after) > 0))
    return replace(cut, revenue=float(weight @ raised), share=share)


def _choices_after(
    solution: Solution, cut: LocalCut, types: Floats, before: Floats, trials: Floats
) -> Floats:
    """Outside the cut nothing changes, so a new optimum is the old one or lies within it."""
    economy, tax, epsilon = solution.economy, solution.function, solution.economy.epsilon

    def consumption(incomes: Floats) -> Floats:
        return incomes.sum(axis=1) - tax.due(incomes) + cut.relief(incomes)

    burden = epsilon / (1 + epsilon) * trials * (trials / cut.centre) ** (1 / epsilon)
    offers = consumption(trials) - (cut.centre / types) ** (1 / epsilon) @ burden.T
    starts = (before, trials[offers.argmax(axis=1)])
    options = np.stack([before, *(_polished(solution, cut, types, start) for start in starts)])
    utility = [consumption(incomes) - economy.effort(incomes, types) for incomes in options]
    return options[np.argmax(utility, axis=0), np.arange(len(types))]


def _polished(solution: Solution, cut: LocalCut, types: Floats, start: Floats) -> Floats:
    """Newton's method on the first-order conditions under the cut, in log incomes."""

    def excess(logs: Floats, skills: Floats) -> Floats:
        incomes = np.exp(logs)
        net = 1 - solution.function.gradient(incomes) + cut._gradient(incomes)
        return logs - np.log(skills) - solution.economy.epsilon * np.log(np.maximum(net, 1e-12))

    logs, moving = np.log(start), np.arange(len(types))
    for _ in range(25):
        gap = excess(logs[moving], types[moving])
        unsettled = np.abs(gap).max(axis=1) > 1e-11
        gap, moving = gap[unsettled], moving[unsettled]
        if not len(moving):
            break
        nudged = [excess(logs[moving] + h, types[moving]) for h in 1e-6 * np.eye(logs.shape[1])]
        jacobian = (np.stack(nudged, axis=-1) - gap[..., None]) / 1e-6
        step = np.linalg.solve(jacobian, gap[..., None])[..., 0]
        logs[moving] -= np.clip(step, -cut.radius / 4, cut.radius / 4)
    return np.exp(logs)
