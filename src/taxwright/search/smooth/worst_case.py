"""The exact policy that does best in the worst of several problems over the same box.

No minimum exceeds a weighted mean. So the optimum of any mixture of the cases bounds what can be
had, and the mixture that the multipliers give should meet the policy found.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import Bounds, nnls

from taxwright.core.arrays import Floats
from taxwright.search.problem import Gradients, Problem, Scores
from taxwright.search.smooth.local_solve import Coordinates, local_solve
from taxwright.search.smooth.multistart import maximize

# The duality gap that passes, as a share of welfare, and the one at which the search stops.
DUALITY_TOLERANCE, DUALITY_AIM = 1e-6, 1e-9
ATTEMPTS = 4
# In the cases' units: a constraint with less slack binds, and one short by less than this is met.
BINDING, SHORTFALL = 1e-6, 1e-9
# Welfare is flat at an optimum, so SLSQP must go on to rounding for the policy to have its digits.
SLSQP_TOLERANCE = 1e-14


@dataclass(frozen=True)
class Maximin:
    """`gap` is the most, as a fraction, by which another policy could raise the worst welfare."""

    policy: Floats
    gap: float


@dataclass(frozen=True)
class Cases:
    """Each problem's welfare counts in units of its `scale`, and its revenue in `money`."""

    problems: Sequence[Problem]
    scale: Floats
    target: float
    money: float

    def measure(self, policy: Floats) -> tuple[Floats, Floats]:
        """Welfare and revenue beyond the target, each a row per case: the level, then gradient."""
        each = [problem.gradients(policy) for problem in self.problems]
        welfare = np.array([[at.welfare, *at.welfare_gradient] for at in each])
        surplus = np.array([[at.revenue - self.target, *at.revenue_gradient] for at in each])
        return welfare / self.scale[:, None], surplus / self.money

    def worst(self, policy: Floats) -> float:
        welfare, surplus = self.measure(policy)
        return welfare[:, 0].min() if surplus[:, 0].min() >= -SHORTFALL else -np.inf


def maximin(cases: Cases, starts: Sequence[Floats]) -> Maximin | None:
    """None if no policy was found that raises the target in every case."""
    policy = max([*starts, *(_solve_locally(cases, start) for start in starts)], key=cases.worst)
    if cases.worst(policy) == -np.inf:
        return None
    bound = np.inf
    for _ in range(ATTEMPTS):
        mixture, level = _mixture(cases, policy)
        relaxed = maximize(mixture, "welfare", level, [policy, *starts])
        if relaxed.converged and relaxed.shadow_price >= 0:
            bound = min(bound, relaxed.welfare)
        rivals = [policy, relaxed.policy, _solve_locally(cases, relaxed.policy)]
        policy = max(rivals, key=cases.worst)
        gap = min(abs(bound - cases.worst(policy)), 1.0)
        if gap <= DUALITY_AIM:
            break
    return Maximin(policy, gap)


def _solve_locally(cases: Cases, start: Floats) -> Floats:
    """Raise a floor under every case's welfare; the floor is the last unknown."""
    box = cases.problems[0]
    welfare, surplus = cases.measure(start)
    axes = Coordinates(box, np.hypot(welfare[:, 1:], surplus[:, 1:]).mean(axis=0) * box.width)
    on_floor = np.append(1.0, np.repeat([-1.0, 0.0], len(cases.problems)))

    def measure(position: Floats) -> tuple[Floats, Floats]:
        rows = np.vstack([np.zeros(1 + len(start)), *cases.measure(axes.policy(position[:-1]))])
        gradients = np.column_stack([axes.jacobian(rows[:, 1:] * box.width), on_floor])
        return rows[:, 0] + on_floor * position[-1], gradients

    first = np.append(axes.position(start), welfare[:, 0].min())
    bounds = Bounds(np.append(0 * axes.upper, -np.inf), np.append(axes.upper, np.inf))
    return axes.policy(local_solve(measure, first, bounds, 0, SLSQP_TOLERANCE)[:-1])


def _multipliers(cases: Cases, policy: Floats) -> tuple[Floats, Floats]:
    """Weights on the cases' welfare, summing to one, and on their revenue: the multipliers."""
    box, count = cases.problems[0], len(cases.problems)
    welfare, surplus = cases.measure(policy)
    binding = np.append(welfare[:, 0] - welfare[:, 0].min(), surplus[:, 0]) <= BINDING
    gradients = np.concatenate([welfare, surplus])[:, 1:] * binding[:, None]
    normals = [np.diag(1.0 * (policy <= box.lower)), np.diag(-1.0 * (policy >= box.upper))]
    kink = box.nearest_kink and box.nearest_kink(policy)
    if kink and abs(kink.normal @ policy - kink.offset) <= BINDING * abs(kink.normal @ box.width):
        normals.append(np.array([kink.normal, -kink.normal]) / np.abs(kink.normal).max())
    columns = np.concatenate([gradients, *normals]).T
    total = np.append(binding[:count], np.zeros(columns.shape[1] - count))
    weights = nnls(np.vstack([columns, total]), np.append(np.zeros(len(policy)), 1.0))[0]
    return weights[:count] / weights[:count].sum(), weights[count : 2 * count]


def _mixture(cases: Cases, policy: Floats) -> tuple[Problem, float | None]:
    """One problem that averages the cases, and its revenue target unless that does not bind."""
    on_welfare, on_revenue = _multipliers(cases, policy)
    level = cases.target if on_revenue.any() else None
    on_revenue = on_revenue / on_revenue.sum() if on_revenue.any() else on_welfare
    used = (on_welfare > 0) | (on_revenue > 0)
    problems = [problem for problem, kept in zip(cases.problems, used, strict=True) if kept]
    weights = [(on_welfare / cases.scale)[used], on_revenue[used]]

    def evaluate(policies: Floats) -> Scores:
        welfare, revenue, _ = zip(*(p.evaluate(policies) for p in problems), strict=True)
        return Scores(weights[0] @ np.array(welfare), weights[1] @ np.array(revenue))

    def differentiate(policy: Floats) -> Gradients:
        parts = zip(*(problem.gradients(policy) for problem in problems), strict=True)
        return Gradients(*(w @ np.array(part) for w, part in zip(weights * 2, parts, strict=True)))

    return replace(problems[0], evaluate=evaluate, differentiate=differentiate), level
