"""The figures that `brackets` adds to those of `reform`."""

import numpy as np

from taxwright.report import Axis, Chart, Layer, Line, Panel, Points, Rule
from taxwright.studies.brackets.prepare import Setting
from taxwright.studies.brackets.solve import Solution

MOST_RATES_DRAWN = 7


def frontier_charts(setting: Setting, solution: Solution) -> list[Chart]:
    revenue = np.array([point.revenue for point in solution.frontier])
    welfare = np.array([point.welfare for point in solution.frontier])
    old = setting.scorer.old_revenue, setting.scorer.old_welfare(setting.welfare)
    x, y = Axis("Revenue per household (currency units)"), Axis("Welfare (currency units)")
    best = solution.optima[0]
    layers: list[Layer] = [
        Line(revenue, welfare, "Frontier"),
        Points([old[0]], [old[1]], "Old schedule"),
        Points(
            [o.revenue for o in solution.optima], [o.welfare for o in solution.optima], "Optimum"
        ),
    ]
    panels = [Panel(x, y, layers, "The whole frontier")]
    if span := 3 * max(abs(best.welfare - old[1]), abs(best.revenue - old[0])):
        near_x = Axis(x.label, limits=(best.revenue - span, best.revenue + span))
        near_y = Axis(y.label, limits=(best.welfare - span, best.welfare + span))
        if 1e-4 * setting.money < span < np.ptp(revenue) / 4:
            panels.append(Panel(near_x, near_y, layers, "Near the old schedule"))
    caption = "Welfare is the income that, given to all, is as good as what households have."
    rates = setting.split(np.array([point.policy for point in solution.frontier]))[0]
    drawn = np.unique(np.linspace(0, rates.shape[1] - 1, MOST_RATES_DRAWN).round().astype(int))
    paths: list[Layer] = [Line(revenue, rates[:, n], f"Bracket {n + 1}") for n in drawn]
    along = Panel(x, Axis("Marginal rate", "percent"), [*paths, Rule("x", best.revenue, "Target")])
    return [
        Chart("frontier", "Welfare against revenue", panels, caption),
        Chart("rates", "The best rates at each revenue", [along]),
    ]
