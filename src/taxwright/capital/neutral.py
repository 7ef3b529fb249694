"""The tax rates that raise a given revenue, and the best of them."""

import math
from collections.abc import Iterable, Mapping

from taxwright.capital.economy import TAX_NAMES, TAX_RANGES, Taxes, check_type
from taxwright.capital.equilibrium import Equilibrium, may_lack_equilibrium, solve
from taxwright.capital.kernels import clear, pack
from taxwright.capital.line_search import SLACK_ABOVE, SLACK_BELOW, Line, Point
from taxwright.core.arguments import checked_number
from taxwright.core.errors import InputError, NoSolutionError, listing, suggestion

Bounds = Mapping[str, tuple[float, float]]
DEFAULT_BOUNDS = {"labor": (0.0, 0.99), "capital": (0.0, 0.99), "consumption": (0.0, 10.0)}
LABOR_NODES, CAPITAL_NODES = 9, 17
# Trial points may be rougher than answers, which `solve` holds to its own tolerance.
TRIAL_TOLERANCE = 1e-7
REVENUE_TOLERANCE = 1e-8  # as a share of output: 100 times an equilibrium's error
ON_BOUND = 1e-10  # a rate this near its bound differs from it only by the equilibrium's error


def tax_box(baseline: Taxes, instruments: Iterable[str], bounds: Bounds | None) -> Bounds:
    """Each tax's lowest and highest rate; a tax that is no instrument stays at the baseline's."""
    check_type(baseline, Taxes, "taxes")
    names = [instruments] if isinstance(instruments, str) else list(instruments)
    given = dict(bounds or {})
    for place, listed in (("instruments", names), ("bounds", given)):
        for name in listed:
            if name not in TAX_NAMES:
                fix = suggestion(name, TAX_NAMES)
                raise InputError(f"'{name}' is not a tax", place=place, fix=fix)
    if len(set(names)) < len(names):
        raise InputError("a tax is listed twice", place="instruments", fix="List each tax once")
    for name in given.keys() - set(names):
        problem = f"the {name} tax is not an instrument, so it keeps the baseline's rate"
        raise InputError(problem, place=f"bounds.{name}", fix="List it, or remove its bounds")
    box = {name: (getattr(baseline, name),) * 2 for name in TAX_RANGES}
    for name in names:
        box[name] = _checked_bounds(name, given.get(name, DEFAULT_BOUNDS[name]))
    return box


def _checked_bounds(name: str, pair: Iterable[float]) -> tuple[float, float]:
    place = f"bounds.{name}"
    ends = list(pair) if isinstance(pair, Iterable) else []
    if len(ends) != 2:
        raise InputError("bounds are a pair", place=place, fix="Give [lowest, highest]")
    low, high = (checked_number(end, place, TAX_RANGES[name]) for end in ends)
    if low > high:
        raise InputError(f"{low:g} is above {high:g}", place=place, fix="Give the lowest first")
    return low, high


class NeutralSet:
    """All rates that raise `revenue`, or else the baseline's, in the baseline's economy.

    The consumption tax moves no price, so the rate that closes the budget follows from the other
    two without a search. Each equilibrium starts from the last prices found at its labor
    rate, or else at any.
    """

    def __init__(self, baseline: Equilibrium, revenue: float | None) -> None:
        self.economy = baseline.economy
        revenue = baseline.revenue if revenue is None else revenue
        self.revenue = checked_number(revenue, "revenue")
        self._arguments = pack(self.economy)
        self._nearby = False
        self._prices: dict[float, tuple[float, float]] = {}
        self._unit = baseline.output

    def search(self, box: Bounds) -> Point:
        """The best rates within `box`, which are infeasible if none there raises the revenue."""

        def best_labor_rate(capital: float) -> Point:
            def point(labor: float) -> Point:
                return self._point(labor, capital, box["consumption"])

            return Line(point, *box["labor"], LABOR_NODES).best()

        return Line(best_labor_rate, *box["capital"], CAPITAL_NODES).best()

    def best(self, box: Bounds) -> Equilibrium:
        point = self.search(box)
        if point.log_welfare == -math.inf:
            raise self._out_of_reach(point, box)
        return self._verified(point, box)

    def best_or_none(self, box: Bounds) -> Equilibrium | None:
        point = self.search(box)
        return None if point.log_welfare == -math.inf else self._verified(point, box)

    def _verified(self, point: Point, box: Bounds) -> Equilibrium:
        """Solve afresh, so that what is reported owes nothing to the path of the search."""
        revenue, spending, _, _ = self._clear(point.labor, point.capital)
        rate = self._closing_rate(revenue, spending, box["consumption"])
        rate = next((end for end in box["consumption"] if abs(rate - end) < ON_BOUND), rate)
        taxes = Taxes(labor=point.labor, capital=point.capital, consumption=rate)
        equilibrium = solve(self.economy, taxes)
        if (gap := revenue_gap(equilibrium, self.revenue)) > REVENUE_TOLERANCE:
            raise NoSolutionError(
                f"{taxes} miss the revenue by {gap:.1e} of output when solved afresh, "
                "so the economy may have more than one equilibrium there",
                fix="Narrow the bounds to keep away from these rates",
            )
        return equilibrium

    def _clear(self, labor: float, capital: float) -> list[float]:
        state = self._arguments[1]
        if labor in self._prices:
            state["spread"], state["log_profit"] = self._prices[labor]
        error, *results = clear(*self._arguments, labor, capital, self._nearby)
        self._nearby = error < TRIAL_TOLERANCE
        if not self._nearby:
            solve(self.economy, Taxes(labor=labor, capital=capital))  # raises with the reason
        self._prices[labor] = state["spread"], state["log_profit"]
        return results

    def _closing_rate(self, revenue: float, spending: float, bounds: tuple[float, float]) -> float:
        left = spending - (self.revenue - revenue)
        return min(max(spending / left - 1, bounds[0]), bounds[1]) if left > 0 else bounds[1]

    def _point(self, labor: float, capital: float, bounds: tuple[float, float]) -> Point:
        try:
            revenue, spending, welfare, binding = self._clear(labor, capital)
        except NoSolutionError:
            if not may_lack_equilibrium(self.economy):
                raise
            return Point(labor, capital, -math.inf, (-1e6, -1e6, 0.0))
        low, high = bounds
        above = (revenue + spending * high / (1 + high) - self.revenue) / self._unit
        below = (self.revenue - revenue - spending * low / (1 + low)) / self._unit
        welfare /= 1 + self._closing_rate(revenue, spending, bounds)
        return Point(labor, capital, math.log(welfare), (above, below, binding))

    def _out_of_reach(self, point: Point, box: Bounds) -> NoSolutionError:
        free = [f"{name} in [{a:g}, {b:g}]" for name, (a, b) in box.items() if a < b]
        rates = f"with the tax on {listing(free)}" if free else "at these rates"
        if point.constraints[SLACK_ABOVE] < 0:
            most = self.revenue + point.constraints[SLACK_ABOVE] * self._unit
            return NoSolutionError(
                f"revenue of {self.revenue:.6g} cannot be raised: {rates}, the most is {most:.6g}",
                fix="Let another tax adjust, widen the bounds or ask for less revenue",
            )
        if point.constraints[SLACK_BELOW] >= 0:
            return NoSolutionError(
                f"{rates}, revenue jumps past {self.revenue:.6g}, "
                "so the economy may have more than one equilibrium",
                fix="Narrow the bounds, or ask for another revenue",
            )
        least = self.revenue - point.constraints[SLACK_BELOW] * self._unit
        return NoSolutionError(
            f"revenue cannot be brought down to {self.revenue:.6g}: {rates}, "
            f"the least is {least:.6g}",
            fix="Let another tax adjust, or allow lower rates; a negative one is a subsidy",
        )


def revenue_gap(equilibrium: Equilibrium, revenue: float) -> float:
    return abs(equilibrium.revenue - revenue) / equilibrium.output


def pinned(box: Bounds, **rates: float) -> Bounds:
    """`box` with some taxes held at the given rates."""
    return {**box, **{name: (rate, rate) for name, rate in rates.items()}}
