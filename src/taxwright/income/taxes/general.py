"""Any function of incomes as a tax: from Python, or from a table."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import NdBSpline, PchipInterpolator, make_interp_spline

from taxwright.core.arguments import NON_NEGATIVE, checked_array
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError
from taxwright.income.arguments import as_grid, check_income_count
from taxwright.income.preferences import Preferences
from taxwright.income.taxes.functions import DEFAULT_SMOOTHING, Tax, checked_smoothing
from taxwright.income.taxes.search import global_choices

# Relative to income. Central differences then err by about 1e-10, from rounding and curvature.
DIFFERENCE_STEP = 1e-5
# A table is smoothed on at most this many incomes a side, down to this fraction of its highest.
MAX_SIDE = {1: 8_001, 2: 1_001, 3: 121}
LOWEST_INCOME = 1e-4


def differenced(tax: Tax, incomes: Floats) -> Floats:
    """The gradient of a tax by central differences, or at zero from just above any jump."""
    slopes = np.empty_like(incomes)
    least = 1e-3 * incomes.sum(axis=1) + 1e-3
    for i, unit in enumerate(np.eye(tax.dimensions)):
        step = DIFFERENCE_STEP * np.maximum(incomes[:, i], least)[:, None] * unit
        above, below = incomes + step, np.maximum(incomes - step, step / 2)
        slopes[:, i] = (tax.due(above) - tax.due(below)) / (above - below)[:, i]
    return slopes


@dataclass(frozen=True, eq=False, repr=False)
class SearchedTax(Tax):
    """A tax under which households' choices are found by a search."""

    def choices(self, skills: Floats, epsilon: Floats) -> Floats:
        return self.responses(skills, Preferences(epsilon))

    def responses(
        self, skills: Floats, preferences: Preferences, guess: Floats | None = None
    ) -> Floats:
        return global_choices(self, preferences, skills)

    def gradient(self, incomes: Floats) -> Floats:
        return differenced(self, incomes)


@dataclass(frozen=True, eq=False, repr=False)
class FunctionTax(SearchedTax):
    function: Callable[[Floats], ArrayLike]
    count: int

    @property
    def dimensions(self) -> int:
        return self.count

    def due(self, incomes: Floats) -> Floats:
        return amounts(self.function, incomes, "tax") + self.lump_sum


def amounts(function: Callable[[Floats], ArrayLike], incomes: Floats, place: str) -> Floats:
    """What a user's function gives for rows of incomes."""
    if not callable(function):
        fix = "Give a Tax or a function of incomes; smoothed_tax makes a Tax of a Schedule"
        raise InputError(f"a {type(function).__name__} cannot be used", place=place, fix=fix)
    values = checked_array(function(incomes.copy()), place).ravel()
    if len(values) != len(incomes):
        problem = f"it gave {values.size:,} values for {len(incomes):,} households"
        raise InputError(problem, place=place, fix="Return one amount for each row of incomes")
    return values


def function_tax(function: Callable[[Floats], ArrayLike], incomes: int) -> Tax:
    """Any function as a tax. It is not smoothed, so it is inefficient at a kink where a rate falls.

    Parameters
    ----------
    function
        Gets money of shape (households, incomes), and returns each household's tax.
    incomes
        The number of incomes: one, two or three.

    Returns
    -------
    Tax
        Whose marginal rates are central differences.
    """
    check_income_count(incomes, "incomes")
    return FunctionTax(function, incomes)


@dataclass(frozen=True, eq=False, repr=False)
class SplineTax(SearchedTax):
    """Beyond the spline's knots the tax follows its tangent."""

    spline: NdBSpline

    @property
    def dimensions(self) -> int:
        return len(self.spline.t)

    def due(self, incomes: Floats) -> Floats:
        inside = self._inside(incomes)
        due, beyond = self.spline(inside), (incomes != inside).any(axis=1)
        due[beyond] += (self._slopes(inside[beyond]) * (incomes - inside)[beyond]).sum(axis=1)
        return due + self.lump_sum

    def gradient(self, incomes: Floats) -> Floats:
        inside = self._inside(incomes)
        slopes, beyond = self._slopes(inside), (incomes != inside).any(axis=1)
        slopes[beyond] = super().gradient(incomes[beyond])
        return slopes

    def _inside(self, incomes: Floats) -> Floats:
        return np.clip(incomes, *np.array([knots[[0, -1]] for knots in self.spline.t]).T)

    def _slopes(self, incomes: Floats) -> Floats:
        orders = np.eye(self.dimensions, dtype=int)
        return np.stack([self.spline(incomes, nu=order) for order in orders], axis=1)


def tabulated_tax(
    incomes: ArrayLike, tax: ArrayLike, *, smoothing: float = DEFAULT_SMOOTHING
) -> Tax:
    """A tax from a table, interpolated, and continued in straight lines beyond it.

    It is averaged over a normal spread of each log income, which leaves a flat tax as it is.

    Parameters
    ----------
    incomes
        Money, zero or more. For several incomes these are rows, one for every combination of some
        levels of each, in any order.
    tax
        The money due at each.
    smoothing
        The standard deviation of that spread, in log income, from 0.01 to 1.

    Returns
    -------
    Tax
        A cubic spline.
    """
    from scipy.ndimage import gaussian_filter1d  # slow to load, and only a table needs it

    width = checked_smoothing(smoothing)
    sides, values = as_grid(checked_array(incomes, "incomes", NON_NEGATIVE), tax, "table")
    all_knots = []
    for i, side in enumerate(sides):
        low, high = np.log(max(side[0], LOWEST_INCOME * side[-1])), np.log(side[-1])
        low, high = low - 9 * width, high + 9 * width
        logs, step = np.linspace(
            low, high, min(int(4 * (high - low) / width), MAX_SIDE[len(sides)]), retstep=True
        )
        curve = PchipInterpolator(side, np.moveaxis(values, i, -1), axis=-1)
        inside = np.clip(np.exp(logs), side[0], side[-1])
        fine = curve(inside) + curve(inside, 1) * (np.exp(logs) - inside)
        # Each average belongs to the mean of the incomes that it covers.
        fine, places = (
            gaussian_filter1d(each, width / step, truncate=5)[
                ..., (cut := int(5 * width / step) + 1) : -cut
            ]
            for each in (fine, np.exp(logs))
        )
        spline = make_interp_spline(places, fine, axis=-1)
        values = np.moveaxis(spline.c, 0, i)
        all_knots.append(spline.t)
    return SplineTax(NdBSpline(tuple(all_knots), values, 3))
