"""The exact frontier of a problem with gradients, solved wherever it is asked for."""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from itertools import chain

import numpy as np
from scipy.optimize import brentq

from taxwright.core.arrays import Floats
from taxwright.core.tasks import track
from taxwright.search.outcomes import undominated
from taxwright.search.problem import Problem
from taxwright.search.sampling import Candidates, sequence_points
from taxwright.search.smooth.conditions import Goal
from taxwright.search.smooth.multistart import Optimum, maximize

NEARBY_STARTS = 3
SCATTERED_STARTS = 6
# The relative error of a sum over households. A level this near an end of the frontier is that end.
ROUNDING = 1e-11
# Over this share of its length, the frontier's policies lie near enough a line for Newton's method.
NEIGHBORHOOD = 0.12


class Starts(IntEnum):
    """Where the polish starts. Each level adds starts to those of the one before."""

    BETWEEN = 0  # on a line through optima already found
    NEAREST = 1  # the starts given, and the search's nearest candidate
    THOROUGH = 2  # more candidates, and points scattered over the box


class ExactFrontier:
    """Polishes a search's candidates. Each optimum found is a start for later ones.

    `most_welfare` and `most_revenue` are the frontier's two ends.
    """

    def __init__(self, problem: Problem, candidates: Candidates) -> None:
        self.problem, self.candidates = problem, candidates
        unit = sequence_points("weyl", SCATTERED_STARTS, len(problem.lower))
        self._scattered = list(problem.lower + unit * problem.width)
        lowest = [*candidates.policies[:NEARBY_STARTS], problem.lower, *self._scattered]
        highest = [*candidates.policies[-NEARBY_STARTS:], problem.upper, *self._scattered]
        self.most_welfare = maximize(problem, "welfare", None, lowest)
        self.most_revenue = maximize(problem, "revenue", None, highest)
        self._solved = [self.most_welfare, self.most_revenue]
        self._has_rivals = any(end.has_rivals for end in self._solved)
        self._lowest_revenue = float(problem.evaluate(problem.lower[None]).revenue[0])

    def can_raise(self, revenue: float) -> bool:
        return revenue <= self.most_revenue.revenue + ROUNDING * abs(revenue)

    def at_revenue(
        self, revenue: float, starts: Sequence[Floats] = (), multistart: Starts = Starts.THOROUGH
    ) -> Optimum:
        """The best policy that raises exactly `revenue`.

        That is `most_revenue` if no policy raises as much, and `most_welfare` if both it and
        the box's lowest corner raise more.
        """
        peak, top, margin = self.most_revenue, self.most_welfare, ROUNDING * abs(revenue)
        if revenue >= peak.revenue - margin:
            return peak
        if revenue <= top.revenue + margin:
            if revenue >= top.revenue - margin or revenue < self._lowest_revenue:
                return top
            return self._solve("welfare", revenue, self.problem.lower, starts, multistart)
        return self._solve("welfare", revenue, top.policy, starts, multistart)

    def at_welfare(
        self, welfare: float, starts: Sequence[Floats] = (), multistart: Starts = Starts.THOROUGH
    ) -> Optimum | None:
        """The policy that raises most while leaving `welfare`; None if no policy leaves it."""
        top, margin = self.most_welfare, ROUNDING * abs(welfare)
        if welfare <= self.most_revenue.welfare + margin:
            return self.most_revenue
        if welfare >= top.welfare - margin:
            return top if welfare <= top.welfare + margin else None
        return self._solve("revenue", welfare, top.policy, starts, multistart)

    def trace(self, revenues: Floats, label: str = "Polishing") -> list[Optimum]:
        """The undominated among the optima at `revenues`, with any that did not converge."""
        steps = track(revenues, label, len(revenues))
        optima = [self.at_revenue(float(revenue), multistart=Starts.NEAREST) for revenue in steps]
        exact = [optimum for optimum in optima if optimum.converged]
        outcomes = np.array([(o.welfare, o.revenue) for o in exact]).reshape(-1, 2)
        failed = [optimum for optimum in optima if not optimum.converged]
        return [exact[index] for index in undominated(*outcomes.T)] + failed

    def _solve(
        self, goal: Goal, level: float, origin: Floats, given: Sequence[Floats], multistart: Starts
    ) -> Optimum:
        held = "revenue" if goal == "welfare" else "welfare"
        gaps = np.array([getattr(optimum, held) for optimum in self._solved]) - level
        ends = [
            self._solved[side[np.abs(gaps[side]).argmin()]].policy if len(side) else origin
            for side in (np.flatnonzero(gaps <= 0), np.flatnonzero(gaps > 0))
        ]
        # Once there is a sign of several optima, no start is spared.
        quick = multistart < Starts.THOROUGH and not self._has_rivals
        if len(origin) == 1:  # in one dimension the level leaves nothing to choose
            quick, multistart = False, Starts.BETWEEN
        between = self._predicted(gaps) if quick else None
        if between is None:
            between = self._crossing(held, level, *ends)
        order = np.argsort(np.abs(getattr(self.candidates, held) - level), kind="stable")
        nearest, *nearby = self.candidates.policies[order[:NEARBY_STARTS]]
        tiers = [[between], [*given, nearest], [*ends, *nearby, *self._scattered]]
        best = maximize(self.problem, goal, level, chain(*tiers[: multistart + 1]), screened=quick)
        if not best.converged and multistart < Starts.THOROUGH:
            again = [best.policy, self._crossing(held, level, *ends)]
            best = maximize(self.problem, goal, level, chain(again, *tiers[multistart + 1 :]))
        if best.converged:
            self._solved.append(best)
            self._has_rivals |= best.has_rivals
        return best

    def _predicted(self, gaps: Floats) -> Floats | None:
        """On the secant through two optima near the level, if there are such, given their gaps."""
        near = np.argsort(np.abs(gaps), kind="stable")
        near = near[np.abs(gaps[near]) <= NEIGHBORHOOD * np.ptp(gaps)]
        # A secant through points that almost coincide would point anywhere.
        apart = near[1:][2 * np.abs(gaps[near[1:]] - gaps[near[:1]]) > np.abs(gaps[near[:1]])]
        if not len(apart):
            return None
        one, other = self._solved[near[0]].policy, self._solved[apart[0]].policy
        fraction = gaps[near[0]] / (gaps[near[0]] - gaps[apart[0]])
        return self.problem.clip(one + fraction * (other - one))

    def _crossing(self, held: str, level: float, one: Floats, other: Floats) -> Floats:
        """The policy on the line between two at which the outcome `held` passes `level`."""

        @cache
        def gap(fraction: float) -> float:
            policy = one + fraction * (other - one)
            return getattr(self.problem.evaluate(policy[None]), held)[0] - level

        if np.sign(gap(0)) == np.sign(gap(1)):
            return one if abs(gap(0)) < abs(gap(1)) else other
        return one + brentq(gap, 0, 1, xtol=1e-15, disp=False) * (other - one)
