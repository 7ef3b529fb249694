"""Revenue-neutral optima, reforms, frontiers and surfaces."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from taxwright.capital.economy import TAX_NAMES, TAX_RANGES, Economy, Taxes
from taxwright.capital.equilibrium import Equilibrium, solve, welfare_gain
from taxwright.capital.neutral import Bounds, NeutralSet, pinned, revenue_gap, tax_box
from taxwright.core.arguments import checked_number
from taxwright.core.errors import InputError, NoSolutionError, check_limit

NEIGHBOR_TOLERANCE = 1e-8  # a gain from a nearby rate may be 100 times an equilibrium's error
NEIGHBOR_STEP = 1e-4
# A tax that only balances the budget may be a subsidy.
WIDEST_BOUNDS = {"labor": (-0.99, 0.99), "capital": (-0.99, 0.99), "consumption": (-0.99, 10.0)}
MAX_FRONTIER_POINTS = 2_000
MAX_SURFACE_POINTS = 100_000


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best rates that raise a revenue, from `optimize` or `sweep`.

    Attributes
    ----------
    baseline
        The equilibrium at the given taxes.
    equilibrium
        The equilibrium at the best rates, which are its `taxes`.
    at_bounds
        The instruments whose best rate is at a bound.
    revenue_gap
        The absolute miss in revenue, as a fraction of output; at most 1e-8.
    neighbor_gain
        The most that welfare rises, as a fraction, when the labor or the capital rate moves by
        0.0001 and the others adjust; at most 1e-8.
    """

    baseline: Equilibrium
    equilibrium: Equilibrium
    at_bounds: tuple[str, ...]
    revenue_gap: float
    neighbor_gain: float

    @property
    def welfare_gain(self) -> float:
        """The fractional rise in all of the baseline's consumption that is worth as much."""
        return welfare_gain(self.baseline, self.equilibrium)


def optimize(
    economy: Economy,
    taxes: Taxes,
    instruments: Sequence[str] = TAX_NAMES,
    *,
    bounds: Bounds | None = None,
    revenue: float | None = None,
) -> Optimum:
    """The rates with the most long-run welfare at a given revenue.

    Parameters
    ----------
    economy
        Preferences, technology and risk.
    taxes
        The baseline's rates. A tax that is no instrument keeps its rate.
    instruments
        Two or all of `"labor"`, `"capital"` and `"consumption"`.
    bounds
        The lowest and highest rate, by instrument. The default is 0 to 0.99, and 0 to 10 for
        consumption.
    revenue
        The revenue to raise, per person and year; by default what `taxes` raise.

    Returns
    -------
    Optimum
        The best equilibrium, with the baseline and the checks.

    Raises
    ------
    NoSolutionError
        If no rates within the bounds raise exactly that revenue, or a check fails.
    """
    baseline = solve(economy, taxes)
    box = instrument_box(taxes, instruments, bounds)
    neutral = NeutralSet(baseline, revenue)
    best = neutral.best(box)
    gain = _neighbor_gain(neutral, box, best)
    if gain > NEIGHBOR_TOLERANCE:
        problem = f"the search stopped at {best.taxes}, but nearby rates are {gain:.1e} better"
        raise NoSolutionError(problem, fix="Narrow the bounds around these rates")
    at_bounds = tuple(name for name in instruments if getattr(best.taxes, name) in box[name])
    return Optimum(baseline, best, at_bounds, revenue_gap(best, neutral.revenue), gain)


def instrument_box(taxes: Taxes, instruments: Sequence[str], bounds: Bounds | None) -> Bounds:
    """The rates that an optimum may choose among."""
    box = tax_box(taxes, instruments, bounds)
    if isinstance(instruments, str) or len(instruments) < 2:
        raise InputError(
            "revenue is fixed, so a choice takes at least two taxes",
            place="instruments",
            fix=f"List two or all of {', '.join(TAX_NAMES)}",
        )
    return box


def balance(economy: Economy, taxes: Taxes, instrument: str, *, revenue: float) -> Equilibrium:
    """Adjust one tax, even below zero, to raise a revenue.

    Parameters
    ----------
    economy
        Preferences, technology and risk.
    taxes
        The rates, of which the other two are kept.
    instrument
        `"labor"`, `"capital"` or `"consumption"`.
    revenue
        The revenue to raise, per person and year.

    Returns
    -------
    Equilibrium
        At the adjusted rate. Of two on either side of a Laffer curve, the one with more welfare.

    Raises
    ------
    NoSolutionError
        If no rate from −0.99 to 0.99, or to 10 on consumption, raises that revenue.
    """
    widest = {name: ends for name, ends in WIDEST_BOUNDS.items() if name == instrument}
    box = tax_box(taxes, [instrument], widest)
    return NeutralSet(solve(economy, taxes), revenue).best(box)


def frontier(
    economy: Economy,
    taxes: Taxes,
    rates: Iterable[float],
    instruments: Sequence[str] = ("labor", "capital"),
    *,
    bounds: Bounds | None = None,
    revenue: float | None = None,
) -> list[Equilibrium | None]:
    """The best equilibrium that raises a revenue, at each of some rates of one tax.

    Parameters
    ----------
    economy
        Preferences, technology and risk.
    taxes
        The baseline's rates. A tax that is no instrument keeps its rate.
    rates
        Capital rates, as fractions, or labor rates if capital is no instrument; at most 2,000.
    instruments
        Two or all of `"labor"`, `"capital"` and `"consumption"`.
    bounds
        As in `optimize`. They do not limit `rates`.
    revenue
        The revenue to raise, per person and year; by default what `taxes` raise.

    Returns
    -------
    list
        An `Equilibrium` for each rate, or None where the other instruments cannot keep the revenue.
    """
    baseline = solve(economy, taxes)
    box, name = instrument_box(taxes, instruments, bounds), frontier_tax(instruments)
    rates = frontier_rates(instruments, rates)
    neutral = NeutralSet(baseline, revenue)
    return [neutral.best_or_none(pinned(box, **{name: rate})) for rate in rates]


def frontier_tax(instruments: Sequence[str]) -> str:
    return "capital" if "capital" in instruments else "labor"


def frontier_rates(instruments: Sequence[str], rates: Iterable[float]) -> list[float]:
    allowed, place = TAX_RANGES[frontier_tax(instruments)], "frontier.rates"
    checked = [checked_number(rate, place, allowed) for rate in rates]
    check_limit("points", len(checked), MAX_FRONTIER_POINTS, place=place, fix="Use fewer")
    return checked


def surface_rates(
    capital_rates: Iterable[float], labor_rates: Iterable[float]
) -> tuple[list[float], list[float]]:
    rows, columns = (
        [checked_number(rate, f"surface.{name}", TAX_RANGES[name]) for rate in rates]
        for name, rates in (("capital", capital_rates), ("labor", labor_rates))
    )
    points = len(rows) * len(columns)
    check_limit("points", points, MAX_SURFACE_POINTS, place="surface", fix="Use fewer")
    return rows, columns


def surface(
    economy: Economy,
    taxes: Taxes,
    capital_rates: Iterable[float],
    labor_rates: Iterable[float],
    *,
    revenue: float | None = None,
) -> list[list[Equilibrium | None]]:
    """Equilibria on a grid of capital and labor rates, with a consumption tax keeping the revenue.

    Parameters
    ----------
    economy
        Preferences, technology and risk.
    taxes
        The baseline's rates.
    capital_rates
        The rows of the grid, as fractions.
    labor_rates
        Its columns. It has at most 100,000 points.
    revenue
        The revenue to raise, per person and year; by default what `taxes` raise.

    Returns
    -------
    list
        A list for each capital rate, with an `Equilibrium` for each labor rate, or None where no
        consumption tax from −0.99 to 10 keeps the revenue.
    """
    baseline = solve(economy, taxes)
    rows, columns = surface_rates(capital_rates, labor_rates)
    neutral = NeutralSet(baseline, revenue)
    return [
        [neutral.best_or_none(pinned(WIDEST_BOUNDS, capital=row, labor=labor)) for labor in columns]
        for row in rows
    ]


def _neighbor_gain(neutral: NeutralSet, box: Bounds, best: Equilibrium) -> float:
    levels = []
    for name in ("labor", "capital"):
        for step in (-NEIGHBOR_STEP, NEIGHBOR_STEP):
            rate = getattr(best.taxes, name) + step
            if box[name][0] <= rate <= box[name][1]:
                levels.append(neutral.search(pinned(box, **{name: rate})).log_welfare)
    level = max(levels, default=-math.inf)
    return math.expm1(level - math.log(best.welfare)) if level > -math.inf else 0.0
