"""Revenue-neutral optima, reforms, frontiers and sweeps."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from taxwright.capital.economy import (
    ECONOMY_RANGES,
    TAX_NAMES,
    TAX_RANGES,
    Economy,
    Taxes,
    check_type,
)
from taxwright.capital.equilibrium import Equilibrium, solve, welfare_gain
from taxwright.capital.neutral import Bounds, NeutralSet, pinned, revenue_gap, tax_box
from taxwright.core.arguments import checked_number
from taxwright.core.errors import InputError, NoSolutionError, check_limit, suggestion
from taxwright.core.tasks import map_tasks

NEIGHBOR_TOLERANCE = 1e-8  # a gain from a nearby rate may be 100 times an equilibrium's error
NEIGHBOR_STEP = 1e-4
# A tax that only balances the budget may be a subsidy.
WIDEST_BOUNDS = {"labor": (-0.99, 0.99), "capital": (-0.99, 0.99), "consumption": (-0.99, 10.0)}
MAX_FRONTIER_POINTS = 2_000
MAX_SURFACE_POINTS = 100_000
MAX_SWEEP_VALUES = 10_000

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best equilibrium that raises the revenue, with the baseline and its checks.

    `revenue_gap` is the miss as a share of output. `neighbor_gain` is the most that welfare rises,
    as a fraction, when one rate moves by 0.0001 and the others adjust: it is not positive.
    """

    baseline: Equilibrium
    equilibrium: Equilibrium
    at_bounds: tuple[str, ...]
    revenue_gap: float
    neighbor_gain: float

    @property
    def welfare_gain(self) -> float:
        """The rise in baseline consumption, in every year and state, that is worth as much."""
        return welfare_gain(self.baseline, self.equilibrium)


def optimize(
    economy: Economy,
    taxes: Taxes,
    instruments: Sequence[str] = TAX_NAMES,
    *,
    bounds: Bounds | None = None,
    revenue: float | None = None,
) -> Optimum:
    """The rates of two or three `instruments` that are best at the revenue that `taxes` raise."""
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
    """The equilibrium at `taxes` once `instrument` is adjusted, even below 0, to raise `revenue`.

    Of two rates that do so, on either side of a Laffer curve, the one with more welfare is taken.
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
    """The best revenue-neutral equilibrium at each of these capital `rates` (labor rates, if
    capital is no instrument). It is None where the other instruments cannot keep the revenue."""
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
    """A row for each capital rate, of the equilibria at each labor rate in which the consumption
    tax, negative if need be, keeps the revenue. An entry is None where no such tax is enough."""
    baseline = solve(economy, taxes)
    rows, columns = surface_rates(capital_rates, labor_rates)
    neutral = NeutralSet(baseline, revenue)
    return [
        [neutral.best_or_none(pinned(WIDEST_BOUNDS, capital=row, labor=labor)) for labor in columns]
        for row in rows
    ]


def swept_economies(economy: Economy, parameter: str, values: Iterable[float]) -> list[Economy]:
    """`economy` with each of the `values` in turn, all of them validated."""
    check_type(economy, Economy, "economy")
    if parameter not in ECONOMY_RANGES:
        fix = suggestion(parameter, ECONOMY_RANGES)
        raise InputError(f"'{parameter}' is not a key of the economy", place="sweep", fix=fix)
    values, place = list(values), f"sweep.{parameter}"
    check_limit("values", len(values), MAX_SWEEP_VALUES, place=place, fix="Use fewer")
    economies = []
    for value in values:
        try:
            economies.append(replace(economy, **{parameter: value}))  # type: ignore[arg-type]
        except InputError as error:
            raise InputError(error.problem, place=f"{place} = {value}", fix=error.fix) from None
    return economies


def sweep(
    economy: Economy,
    taxes: Taxes,
    parameter: str,
    values: Iterable[float],
    instruments: Sequence[str] = TAX_NAMES,
    *,
    bounds: Bounds | None = None,
    revenue: float | None = None,
) -> list[Optimum]:
    """The optimum at each value, at the revenue that `taxes` raise in that economy.

    Each is solved on its own, so the order of the values does not matter.
    """
    check_type(taxes, Taxes, "taxes")
    instrument_box(taxes, instruments, bounds)
    best = partial(optimize, taxes=taxes, instruments=instruments, bounds=bounds, revenue=revenue)
    return map_economies(best, economy, parameter, values)


def map_economies(
    function: Callable[[Economy], T], economy: Economy, parameter: str, values: Iterable[float]
) -> list[T]:
    """`function` of the economy at each value, on threads or on the cluster."""
    economies = swept_economies(economy, parameter, values)
    task = partial(_naming_the_value, parameter)
    return list(map_tasks(task, function, economies, label=f"Sweep of {parameter}"))


def _naming_the_value(parameter: str, function: Callable[[Economy], T], economy: Economy) -> T:
    try:
        return function(economy)
    except NoSolutionError as error:
        place = f"sweep.{parameter} = {getattr(economy, parameter):g}"
        raise NoSolutionError(error.problem, place=place, fix=error.fix) from None


def _neighbor_gain(neutral: NeutralSet, box: Bounds, best: Equilibrium) -> float:
    levels = []
    for name in ("labor", "capital"):
        for step in (-NEIGHBOR_STEP, NEIGHBOR_STEP):
            rate = getattr(best.taxes, name) + step
            if box[name][0] <= rate <= box[name][1]:
                levels.append(neutral.search(pinned(box, **{name: rate})).log_welfare)
    level = max(levels, default=-math.inf)
    return math.expm1(level - math.log(best.welfare)) if level > -math.inf else 0.0
