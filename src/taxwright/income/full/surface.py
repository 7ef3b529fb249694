"""The tax that leads households to a given profile of utility, for two or three incomes.

Utility becomes a quadratic spline whose control points are the profile, which keeps its shape and
is exact for flat taxes. The tax at x is the least that leaves no type better off at x:
u(c(x)) = min over w of U(w) + effort(x, w). Beyond the grid the tax follows its tangent.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError
from taxwright.income.economy import Economy
from taxwright.income.full.conjugate import conjugate, control_places
from taxwright.income.population import Skills
from taxwright.income.preferences import Preferences
from taxwright.income.taxes import Tax, differenced, local_choices

Working = tuple[int, ...]


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceTax(Tax):
    """A spline of utility for each set of incomes that households have; `idle` is that of none."""

    preferences: Preferences
    splines: dict[Working, NdBSpline]
    idle: float | None = None

    @property
    def dimensions(self) -> int:
        return len(self.preferences.epsilon)

    def with_utility(self, amount: float) -> Self:
        """The tax that leaves everyone `amount` better off, at the same incomes."""
        splines = {key: NdBSpline(each.t, each.c + amount, 2) for key, each in self.splines.items()}
        return replace(
            self, splines=splines, idle=None if self.idle is None else self.idle + amount
        )

    def _by_working(self, values: Floats) -> Iterator[tuple[Mask, list[int], NdBSpline | None]]:
        """The rows of skills or incomes that belong to each spline, fewest incomes first."""
        left = np.ones(len(values), dtype=bool)
        for working in sorted([*self.splines, *[()] * (self.idle is not None)], key=len):
            rows = left & ~np.delete(values, working, axis=1).any(axis=1)
            left &= ~rows
            if rows.any():
                yield rows, list(working), self.splines.get(working)

    def promised(self, skills: Floats) -> Floats:
        """The utility that the tax was built to give."""
        utility = np.empty(len(skills))
        for rows, working, spline in self._by_working(skills):
            utility[rows] = spline(skills[rows][:, working]) if spline else self.idle
        return utility

    def due(self, incomes: Floats) -> Floats:
        level, beyond, _ = self._transform(incomes)
        consumption = self.preferences.consumption(level - beyond)
        consumption += beyond / self.preferences.marginal_utility(consumption)
        return incomes.sum(axis=1) - consumption + self.lump_sum

    def gradient(self, incomes: Floats) -> Floats:
        """On an income that a household lacks, the rate is that of the first unit after zero."""
        level, beyond, net = self._transform(incomes)
        for i in np.flatnonzero(np.isnan(net).any(axis=0)):
            rows = np.isnan(net[:, i])
            net[rows, i] = self._transform(incomes[rows] + 1e-9 * np.eye(len(net.T))[i])[2][:, i]
        preferences = self.preferences
        rates = (
            1 - net / preferences.marginal_utility(preferences.consumption(level - beyond))[:, None]
        )
        if preferences.curvature and (rows := (beyond != 0) & incomes.all(axis=1)).any():
            rates[rows] = differenced(self, incomes[rows])
        return rates

    def choices(self, skills: Floats, epsilon: Floats) -> Floats:
        return self.responses(skills, Preferences(epsilon))

    def responses(
        self, skills: Floats, preferences: Preferences, guess: Floats | None = None
    ) -> Floats:
        mine = self.preferences
        if not np.array_equal(preferences.epsilon, mine.epsilon) or (
            preferences.curvature != mine.curvature
        ):
            problem = "this full optimum was found for other elasticities"
            raise InputError(problem, place="tax", fix="Optimise again, or use a restricted system")
        incomes, outside = np.zeros_like(skills), np.zeros(len(skills), dtype=bool)
        for rows, working, spline in self._by_working(skills):
            if spline is None:
                continue
            own, epsilon = skills[rows][:, working], mine.epsilon[working]
            inside = np.clip(own, *np.array([knots[[0, -1]] for knots in spline.t]).T)
            orders = np.eye(len(working), dtype=int)
            slopes = np.stack([spline(inside, nu=order) for order in orders], axis=1)
            effort = np.maximum((1 + epsilon) * slopes, 1e-30) ** (epsilon / (1 + epsilon))
            incomes[np.flatnonzero(rows)[:, None], working] = own * effort
            outside[rows] = (np.abs(own / inside - 1) > 1e-12).any(axis=1)
        if mine.curvature:  # then a grant moves incomes, and so does a straight tax past the range
            outside |= bool(self.lump_sum) or preferences.reference != mine.reference
            incomes[outside] = local_choices(self, preferences, skills[outside], incomes[outside])
        return incomes

    def _transform(self, incomes: Floats) -> tuple[Floats, Floats, Floats]:
        """The most u(c) that incomes can bring, the part from beyond the grid, and net rates."""
        level, beyond = np.zeros((2, len(incomes)))
        net = np.full(incomes.shape, np.nan)
        for rows, working, spline in self._by_working(incomes):
            if spline is None:
                level[rows] = self.idle
                continue
            found = conjugate(spline, self.preferences.epsilon[working], incomes[rows][:, working])
            level[rows], beyond[rows], net[np.flatnonzero(rows)[:, None], working] = found
        return level, beyond, net


def surface_tax(economy: Economy, utility: Floats, untaxed_ends: bool) -> SurfaceTax:
    """The tax behind a profile. At a bounded end, the rate is zero or that of the last edge."""
    splines, idle = {}, None
    for part in economy.skills._parts:
        if part.grid is None:
            idle = float(utility[part.rows[0]])
        else:
            untaxed = 1 / (1 + economy.epsilon[list(part.working)])
            splines[part.working] = _spline(part.grid, utility[part.rows], untaxed * untaxed_ends)
    return SurfaceTax(economy._households.preferences, splines, idle)


def _spline(grid: Skills, utility: Floats, end_slopes: Floats) -> NdBSpline:
    controls = (utility - grid.nodes @ end_slopes).reshape(grid.shape)
    all_knots = []
    for i, axis in enumerate(grid.axes):
        nodes = axis.nodes
        knots = np.r_[[nodes[0]] * 3, (nodes[:-1] + nodes[1:]) / 2, [nodes[-1]] * 3]
        places = control_places(knots)
        if end_slopes.any():
            places[0] = places[1]
            places[-1] = places[-1 if axis.has_tail else -2]
        controls = make_interp_spline(nodes, controls, k=1, axis=i)(places)
        all_knots.append(knots)
    for i, (knots, slope) in enumerate(zip(all_knots, end_slopes, strict=True)):
        np.moveaxis(controls, i, -1)[...] += control_places(knots) * slope
    return NdBSpline(tuple(all_knots), controls, 2)
