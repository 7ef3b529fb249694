"""The figures of a result on baskets."""

from dataclasses import replace

import numpy as np

from taxwright.core.formatting import money, money_label
from taxwright.report import Axis, Bars, Chart, Layer, Line, Panel, Points, Rule
from taxwright.studies.distribution import winners_chart
from taxwright.studies.sales.baskets.prepare import BasketCase
from taxwright.studies.sales.baskets.solve import Reform, Reforms
from taxwright.studies.sales.charts import frontier_line, path_charts, revenue_axis
from taxwright.studies.sales.solve import Solution
from taxwright.studies.sales.tables import Tables

GAIN = Axis("Gain (share of spending)", "percent")
MOST_GIVEN = 3
MOST_BARS = 16
# The close view of the frontiers reaches this share of mean spending to each side of today.
CLOSE = 0.005


def charts(case: BasketCase, solution: Solution, reforms: Reforms, tables: Tables) -> list[Chart]:
    drawn = [*reforms.given[:MOST_GIVEN], *list(reforms.leading.values())[:1]]
    figures = [_incidence(case, drawn), _winners(case, drawn)] if drawn else []
    if drawn and case.economy.group:
        figures.append(_groups(drawn))
    return [
        *figures,
        _best_rates(case, reforms, tables),
        _frontiers(case, solution, reforms),
        *(_with_today(chart, reforms.today) for chart in path_charts(case, solution, tables)),
    ]


def _decile_label(case: BasketCase) -> str:
    return f"Decile of equivalised {'spending' if case.economy.income is None else 'income'}"


def _incidence(case: BasketCase, drawn: list[Reform]) -> Chart:
    deciles = [(one.label, one.effect.deciles) for one in drawn]

    def panel(column: str, axis: Axis) -> Panel:
        bars: list[Layer] = [Bars(rows["decile"], rows[column], name) for name, rows in deciles]
        return Panel(Axis(_decile_label(case)), axis, [*bars, Rule("y", 0)])

    panels = [panel("gain_share", GAIN), panel("gain", Axis(money_label("Gain per household")))]
    caption = (
        "The gain is the change in spending at today's prices that would be as good as the reform."
        " Each decile holds a tenth of all persons."
    )
    return Chart("incidence", "Who gains and who loses", panels, caption)


def _winners(case: BasketCase, drawn: list[Reform]) -> Chart:
    each = [winners_chart(one.effect.deciles, _decile_label(case)) for one in drawn]
    panels = [replace(c.panels[0], title=one.label) for c, one in zip(each, drawn, strict=True)]
    caption = "Households of one decile buy different things, so a mean gain can hide many losers."
    return replace(each[0], panels=panels, caption=caption)


def _groups(drawn: list[Reform]) -> Chart:
    groups = [(one.label, one.effect.groups) for one in drawn]
    shown = groups[0][1]["share"].nlargest(MOST_BARS).index.sort_values()
    bars: list[Layer] = [
        Bars(rows["group"][shown], rows["gain_share"][shown], name) for name, rows in groups
    ]
    caption = f"The {MOST_BARS} largest groups are drawn." * (len(shown) < len(groups[0][1]))
    panel = Panel(Axis("Group"), GAIN, [*bars, Rule("y", 0)])
    return Chart("groups", "Gains by group", [panel], caption)


def _best_rates(case: BasketCase, reforms: Reforms, tables: Tables) -> Chart:
    shown = tables["goods"]["budget_share"].nlargest(MOST_BARS).index.sort_values()
    names = np.array(case.base.names)[shown]
    layers: list[Layer] = [Bars(names, case.economy.current_rate[shown], "Today", color=-1)]
    for regime, one in reforms.leading.items():
        if regime.startswith("differentiated"):
            layers.append(Bars(names, one.effect.rates[shown], one.label))
    if flat := reforms.leading.get("flat"):
        layers.append(Rule("y", float(np.median(flat.effect.rates)), flat.label))
    caption = "Rates are charged on the price before tax."
    if len(shown) < len(case.base.names):
        caption += f" The {MOST_BARS} goods with the most spending are drawn."
    panel = Panel(Axis("Good"), Axis("Tax rate", "percent"), layers)
    return Chart("best_rates", "Today's rates and the best ones", [panel], caption)


def _frontiers(case: BasketCase, solution: Solution, reforms: Reforms) -> Chart:
    lines = [frontier_line(solution, name) for name in solution.frontiers]
    today, given = reforms.today.effect, [one.effect for one in reforms.given[:5_000]]
    marks = [Points([today.mean.revenue], [today.welfare], "Today", color=-1)]
    if len(given) > MOST_GIVEN:
        spots = [one.mean.revenue for one in given], [one.welfare for one in given]
        marks.append(Points(*spots, "Given policies", len(given) > 50, len(lines)))
    else:
        marks += [
            Points([one.effect.mean.revenue], [one.effect.welfare], one.label, color=color)
            for color, one in enumerate(reforms.given, start=len(lines))
        ]
    reach = CLOSE * case.economy.mean(case.economy.total)
    ends = today.mean.revenue - reach, today.mean.revenue + reach
    close = [*(_within(line, ends) for line in lines), *(_within(mark, ends) for mark in marks)]
    welfare = Axis(money_label("Welfare, as equivalised spending"))
    panels = [
        Panel(revenue_axis(), welfare, [*lines, *marks], "All revenues"),
        Panel(revenue_axis(), welfare, list(close), "Near today's"),
    ]
    caption = (
        "The most welfare that each regime can leave at each revenue, net of any transfer. Today's"
        f" rates raise {money(today.mean.revenue)}."
    )
    if any(one.transfer for one in given):
        caption += " A given policy can lie above the lines if its transfer is not open to them."
    return Chart("frontiers", "Welfare against revenue", panels, caption)


def _within(layer: Line | Points, ends: tuple[float, float]) -> Line | Points:
    x, y = np.array(layer.x), np.array(layer.y)
    inside = (x >= ends[0]) & (x <= ends[1])
    if isinstance(layer, Points) or not len(x):
        return replace(layer, x=x[inside], y=y[inside])
    at = np.union1d(x[inside], ends)
    return replace(layer, x=at, y=np.interp(at, x, y, left=np.nan, right=np.nan))


def _with_today(chart: Chart, today: Reform) -> Chart:
    revenue = today.effect.mean.revenue
    marks: list[Layer] = [Rule("x", revenue, "Today's revenue")]
    if chart.name == "revenue_loss" and not np.isnan(today.revenue_loss):
        marks = [Points([revenue], [today.revenue_loss], "Today", color=-1)]
    return replace(chart, panels=[replace(p, layers=[*p.layers, *marks]) for p in chart.panels])
