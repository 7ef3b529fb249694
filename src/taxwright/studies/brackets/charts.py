"""The figures that `brackets` adds to those of `reform`."""

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.formatting import money_label
from taxwright.core.statistics import quantiles
from taxwright.report import Axis, Chart, Layer, Line, Panel, Points, Rule
from taxwright.search.nonsmooth import NonsmoothOptimum
from taxwright.studies.brackets.prepare import Setting
from taxwright.studies.brackets.solve import Solution
from taxwright.studies.brackets.tables import mean_marginal_rates
from taxwright.studies.reform import Solution as Reformed

MOST_RATES_DRAWN = 7
# Total marginal rates are means over bins that end at these quantiles, and at each threshold.
BIN_QUANTILES = np.linspace(0.03, 0.99, 25)


def frontier_charts(
    setting: Setting, solution: Solution, frontier: list[NonsmoothOptimum]
) -> list[Chart]:
    revenue = np.array([point.revenue for point in frontier])
    welfare = np.array([point.welfare for point in frontier])
    old = setting.scorer.old_revenue, setting.scorer.old_welfare(setting.welfare)
    x = Axis(money_label("Revenue per household, a year"))
    y = Axis(money_label("Welfare, as income a year"))
    best = solution.optima[0]
    layers: list[Layer] = [
        Line(revenue, welfare, "Frontier"),
        Points([old[0]], [old[1]], f"Old {setting.noun}"),
        Points(
            [o.revenue for o in solution.optima], [o.welfare for o in solution.optima], "Optimum"
        ),
    ]
    panels = [Panel(x, y, layers, "The whole frontier")]
    if span := 3 * max(abs(best.welfare - old[1]), abs(best.revenue - old[0])):
        near_x = Axis(x.label, limits=(best.revenue - span, best.revenue + span))
        near_y = Axis(y.label, limits=(best.welfare - span, best.welfare + span))
        if 1e-4 * setting.money < span < np.ptp(revenue) / 4:
            panels.append(Panel(near_x, near_y, layers, f"Near the old {setting.noun}"))
    caption = "Welfare is the income that, given to all, is as good as what households have."
    rates = setting.space.rates(np.array([point.policy for point in frontier]))
    drawn = np.unique(np.linspace(0, rates.shape[1] - 1, MOST_RATES_DRAWN).round().astype(int))
    paths: list[Layer] = [Line(revenue, rates[:, n], f"Bracket {n + 1}") for n in drawn]
    along = Panel(
        x,
        Axis("Surtax rate" if setting.keys.surtax else "Marginal rate", "percent"),
        [*paths, Rule("x", best.revenue, "Target")],
    )
    return [
        Chart("frontier", "Welfare against revenue", panels, caption),
        Chart("rates", "The best rates at each revenue", [along]),
    ]


def surtax_chart(setting: Setting, policy: Floats, reformed: Reformed) -> Chart:
    """The surtax, and the total marginal rates that it leaves."""
    households, space = setting.population.households, setting.space
    starts = space.candidates(policy[None]).starts[0, space.largest]
    cuts = quantiles(households.income, households.weight, BIN_QUANTILES)
    reach = 1.15 * max(cuts[-1], min(starts[-1], 3 * cuts[-1]), setting.money)
    edges = np.unique(np.clip([0, *starts, *cuts, reach], 0, reach))
    bins = np.searchsorted(edges[1:], households.income)
    means = mean_marginal_rates(reformed, bins, len(edges))[:, :-1]
    totals: list[Layer] = [
        Line(np.repeat(edges, 2)[1:-1], np.repeat(rates, 2), f"{side} law")
        for side, rates in zip(("Old", "New"), means, strict=True)
    ]
    rates, x = space.rates(policy), Axis(money_label("Gross income a year"), limits=(0, reach))
    steps = [min(0, starts[0]), *starts, max(reach, starts[-1])], [0, *rates, rates[-1]]
    surtax: list[Layer] = [Rule("y", 0), Line(*steps, "Surtax", steps=True)]
    panels = [
        Panel(x, Axis("Total marginal rate", "percent"), totals),
        Panel(x, Axis("Surtax rate", "percent"), surtax),
    ]
    caption = "Total rates are means over workers at observed earnings, with benefits lost counted."
    return Chart("schedules", "The surtax and total marginal rates", panels, caption)
