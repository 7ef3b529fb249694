"""The best feasible point along one tax rate, where welfare may have kinks and several peaks.

A grid finds the peaks. Near each, the rates at which a constraint starts to bind are found as
roots, so an optimum at a corner or on a kink is hit exactly; the smooth pieces between are then
searched by Brent's method.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from scipy.optimize import brentq, minimize_scalar

# Constraints are solved to ROOT, and met to FEASIBLE_TO, the error of a few equilibria.
ROOT, FEASIBLE_TO = 1e-12, 3e-10
SAME_RATE = 1e-9  # rates this close differ in welfare by an equilibrium's error
# A smooth peak is flat, so rounding hides its place past PEAK. INWARD tests the slope at an end.
PEAK, INWARD = 1e-7, 1e-6
SLACK_ABOVE, SLACK_BELOW, BORROWING_LIMIT = range(3)


class Point(NamedTuple):
    """A pair of rates with its log welfare, and the constraints at whose zeros it may kink.

    The first two are slacks: how far revenue can be above and below its target, given the
    consumption tax's bounds. The point is feasible if neither is negative.
    """

    labor: float
    capital: float
    log_welfare: float
    constraints: tuple[float, ...]

    @property
    def feasible(self) -> bool:
        return min(self.constraints[SLACK_ABOVE], self.constraints[SLACK_BELOW]) >= -FEASIBLE_TO


class Line:
    """The points evaluated so far between two rates."""

    def __init__(self, evaluate: Callable[[float], Point], low: float, high: float, nodes: int):
        self._evaluate = evaluate
        self._seen: dict[float, Point] = {}
        self.rates = _grid(low, high, nodes)
        for rate in self.rates:
            self.at(rate)

    def at(self, rate: float) -> Point:
        if rate not in self._seen:
            self._seen[rate] = self._evaluate(float(rate))
        return self._seen[rate]

    def best(self) -> Point:
        """The best feasible point, if any. Its constraints serve an outer search."""
        slacks = [self._most_slack(constraint) for constraint in (SLACK_ABOVE, SLACK_BELOW)]
        for constraint in (SLACK_ABOVE, SLACK_BELOW):
            for cell in pairwise(self.rates):
                if self._crosses(constraint, cell) and self._is_promising(cell):
                    self._add_root(constraint, cell)
        peaks = [self._local_solve(rate) for rate in list(filter(self._is_peak, self.rates))]
        if peaks:
            point = max(peaks, key=lambda peak: peak.log_welfare)
        else:
            point = self.at(self.rates[0])._replace(log_welfare=-math.inf)
        ends = self.at(self.rates[0]).constraints + self.at(self.rates[-1]).constraints
        return point._replace(constraints=(*slacks, point.constraints[BORROWING_LIMIT], *ends))

    def _objective(self, rate: float) -> float:
        point = self.at(rate)
        return point.log_welfare if point.feasible else -math.inf

    def _around(self, rate: float) -> list[float]:
        index = self.rates.index(rate)
        return self.rates[max(index - 1, 0) : index + 2]

    def _add(self, rate: float) -> None:
        if rate not in self.rates:
            self.rates = sorted([*self.rates, rate])

    def _most_slack(self, constraint: int) -> float:
        """The largest slack. A feasible stretch may hide at a Laffer peak off the grid."""

        def slack(rate: float) -> float:
            return self.at(rate).constraints[constraint]

        rate = max(self.rates, key=slack)
        if slack(rate) < 0:
            rate = _maximize(slack, rate, self._around(rate))
            self._add(rate)
        return slack(rate)

    def _crosses(self, constraint: int, cell: tuple[float, float]) -> bool:
        left, right = (self.at(rate).constraints[constraint] for rate in cell)
        return left * right < 0 and min(abs(left), abs(right)) > FEASIBLE_TO

    def _is_promising(self, cell: tuple[float, float]) -> bool:
        """Whether the edge of the feasible set within a cell could be the best point."""
        if feasible := [rate for rate in cell if self.at(rate).feasible]:
            return self._is_peak(feasible[0])
        ends = [self.at(rate).log_welfare for rate in cell]
        return min(ends) == -math.inf or max(ends) > max(map(self._objective, self.rates))

    def _add_root(self, constraint: int, cell: tuple[float, float]) -> None:
        def value(rate: float) -> float:
            level = self.at(rate).constraints[constraint]
            return level if abs(level) > ROOT else 0.0

        self._add(brentq(value, *cell, xtol=1e-15, disp=False))

    def _is_peak(self, rate: float) -> bool:
        return -math.inf < self._objective(rate) >= max(map(self._objective, self._around(rate)))

    def _local_solve(self, rate: float) -> Point:
        near = [other for other in self._around(rate) if self.at(other).feasible]

        def cells() -> list[tuple[float, float]]:
            return list(pairwise(other for other in self.rates if near[0] <= other <= near[-1]))

        for constraint in range(BORROWING_LIMIT, len(self.at(rate).constraints)):
            for cell in cells():
                if self._crosses(constraint, cell):
                    self._add_root(constraint, cell)
        peaks = [
            _maximize(self._objective, max(cell, key=self._objective), list(cell))
            for cell in cells()
            if all(self.at(end).feasible for end in cell)
        ]
        return self.at(max([rate, *peaks], key=self._objective))


def _grid(low: float, high: float, nodes: int) -> list[float]:
    """Even in √(1 − rate), since the economy changes fastest as a rate nears 1."""
    if high - low < SAME_RATE:
        return [low]
    first, last = math.sqrt(1 - low), math.sqrt(1 - high)
    step = (last - first) / (nodes - 1)
    return [low, *(1 - (first + node * step) ** 2 for node in range(1, nodes - 1)), high]


def _maximize(objective: Callable[[float], float], start: float, near: list[float]) -> float:
    """The peak between the ends of `near`, of which `start` is the highest point so far."""
    low, high = near[0], near[-1]
    if high - low < SAME_RATE:
        return start
    if start in (low, high):
        inward = math.copysign(min(INWARD, (high - low) / 2), low + high - 2 * start)
        if objective(start + inward) <= objective(start):
            return start
    floor = objective(start) - 1
    found = minimize_scalar(
        lambda rate: -max(objective(rate), floor),
        bounds=(low, high),
        method="bounded",
        options={"xatol": PEAK},
    )
    return max(start, float(found.x), key=objective)
