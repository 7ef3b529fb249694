"""A reform's figures."""

import numpy as np
import pandas as pd

from taxwright.core.formatting import money, money_label
from taxwright.core.statistics import quantiles
from taxwright.reform import Households, Law, Schedule, Schedules, portraits, regimes_of
from taxwright.report import Axis, Bars, Chart, Layer, Line, Panel, Points, Rule
from taxwright.studies.distribution import winners_chart
from taxwright.studies.reform.positions import group_label
from taxwright.studies.reform.solve import Solution
from taxwright.studies.reform.tables import WHO_WINS

MOST_REGIMES_DRAWN = 2
# A reform of low incomes alone is drawn up to this multiple of the last income that it changes.
ZOOM = 2.0
# A steeper stretch is all but a jump, which the budget itself shows.
STEEPEST_DRAWN = 1.5
SIDES = ("Old", "New")


def schedules_charts(solution: Solution) -> list[Chart]:
    """The figure of the schedules, if the laws are schedules."""
    old, new = solution.population.old, solution.new
    if isinstance(old, Law) or isinstance(new, Law):
        return []
    return [schedules_chart(solution.population.households, old, new)]


def schedules_chart(households: Households, old: Schedules, new: Schedules) -> Chart:
    """Marginal and average rates, for the largest groups if schedules differ by group."""
    regimes, regime = regimes_of(households, old, new)
    mass = np.bincount(regime, households.weight)
    largest = [i for i in np.argsort(-mass, kind="stable")[:MOST_REGIMES_DRAWN] if mass[i] > 0]
    panels = []
    for index in largest:
        groups, *schedules = regimes[index]
        rows = regime == index
        typical = {
            name: float(quantiles(values[rows], households.weight[rows], 0.5))
            for name, values in households.counts.items()
        }
        schedules = [schedule.for_counts(typical) for schedule in schedules]
        high = float(quantiles(households.income[rows], households.weight[rows], 0.99))
        last = max(float(schedule.pieces.starts[-1]) for schedule in schedules)
        reach = 1.15 * max(high, min(last, 3 * high)) if high > 0 else max(last, 1.0)
        reach = min(reach, ZOOM * _last_difference(*schedules) or reach)
        title = group_label(groups, False)[:40] if len(regimes) > 1 else ""
        panels += _rate_panels(schedules, reach, title)
    caption = "The average rate is tax, net of any grant and benefits, over gross income."
    if len(regimes) > len(largest):
        caption += " The largest groups are shown."
    if any(each.old.is_personal or each.new.is_personal for each in regimes):
        caption += " They are for a household of median size and kind, with earnings alone."
    return Chart("schedules", "Marginal and average tax rates", panels, caption)


def _last_difference(old: Schedule, new: Schedule) -> float:
    """The income past which the two taxes are the same; infinite if there is none."""
    corners = np.union1d(old.pieces.starts[1:], new.pieces.starts[1:])
    corners = np.append(0.0, corners[corners > 0])
    inside = corners + np.diff(corners, append=2 * corners[-1] + 1) / 2
    differs = ~np.isclose(old.tax(inside), new.tax(inside))
    return float(np.append(corners[1:], np.inf)[differs].max(initial=0))


def _rate_panels(schedules: list[Schedule], reach: float, title: str) -> list[Panel]:
    marginal: list[Layer] = []
    average: list[Layer] = []
    lowest = highest = 0.0
    for side, schedule in zip(SIDES, schedules, strict=True):
        starts = schedule.pieces.starts
        corners = np.concatenate([[0], starts[(starts > 0) & (starts < reach)], [reach]])
        style = {"label": f"{side} schedule", "dashed": side == "Old"}
        marginal.append(Line(corners, schedule.marginal_rate(corners), steps=True, **style))  # type: ignore[arg-type]
        income = np.union1d(np.linspace(0, reach, 400), [corners, corners * (1 + 1e-9)])[1:]
        rate = schedule.tax(income) / income
        average.append(Line(income, rate, **style))  # type: ignore[arg-type]
        lowest, highest = min(lowest, rate.min()), max(highest, rate.max())
    # A grant sends the average rate to minus infinity as income vanishes.
    limits = (-0.5, highest + 0.05) if lowest < -0.5 else (None, None)
    x = Axis(money_label("Gross income a year"))
    return [
        Panel(x, Axis("Marginal rate", "percent"), marginal, title),
        Panel(x, Axis("Average rate", "percent", limits=limits), average, title),
    ]


def budget_chart(solution: Solution, index: int) -> Chart:
    """One household's budgets, choices and indifference curves."""
    baseline = solution.experiment.baseline
    fit, drawn = baseline.fits[0], portraits(solution.experiment, index)
    x, per_unit = Axis("Hours a year"), 1 / fit.records["wage"][index]
    if baseline.supply.is_constant:
        x, per_unit = Axis(money_label("Earnings a year")), 1.0
    layers: list[Layer] = []
    for color, (side, each) in enumerate(zip(SIDES, drawn, strict=True)):
        work, chosen = each.earnings * per_unit, each.chosen_earnings * per_unit
        layers += [
            Line(work, each.budget, f"{side} budget", color=color),
            Points([chosen], [each.chosen_consumption], f"{side} choice", color=color),
        ]
        if np.isfinite(each.curve).sum() > 2:
            label = f"{side} indifference curve"
            layers.append(Line(work, each.curve, label, dashed=True, color=color))
    low, high = min(d.budget.min() for d in drawn), max(d.budget.max() for d in drawn)
    margin = 0.05 * (high - low or 1.0)
    y = Axis(money_label("Consumption a year"), limits=(low - margin, high + margin))
    caption = (
        f"The household in row {solution.population.labels['row'].iloc[index]:,}, with earnings of "
        f"{money(fit.earners.earnings[index])} and other income of "
        f"{money(fit.earners.other_income[index])}, at the mean parameters and with no random "
        "terms. Consumption is net of tax and of any cost of working or of moving."
    )
    panels = [Panel(x, y, layers)]
    if isinstance(solution.new, Law):  # with no schedule to draw, this shows the law's shape
        panels.append(_marginal_rates_panel(solution, index, float(drawn[0].earnings[-1])))
        caption += " Where the laws agree, the new line covers the old."
    return Chart("budget", "One household's budget and choice", panels, caption)


def _marginal_rates_panel(solution: Solution, index: int, reach: float) -> Panel:
    experiment, layers = solution.experiment, list[Layer]([Rule("y", 0)])
    for side, all_ in zip(
        SIDES, (experiment.baseline.fits[0].budgets, experiment.budgets[0]), strict=True
    ):
        own = all_.take([index])
        starts = own.of(0)["start"][1:] - own.shift
        corners = np.concatenate([[0], starts[(starts > 0) & (starts < reach)], [reach]])
        rates = own.piece_at(corners[None], above=True)["rate"][0]
        shown = np.clip(rates, -STEEPEST_DRAWN, STEEPEST_DRAWN)
        layers.append(Line(corners, shown, f"{side} budget", steps=True, color=SIDES.index(side)))
    x = Axis(money_label("Earnings a year"))
    return Panel(x, Axis("Marginal tax rate", "percent"), layers)


def decile_charts(solution: Solution, breakdowns: dict[str, pd.DataFrame]) -> list[Chart]:
    """Gains, and winners and losers: by equivalised net income where households have a size."""
    households = solution.population.households
    if not np.ptp(households.income):
        return []
    label, deciles = "Decile of gross income", breakdowns["decile"]
    if households.has_size:
        label, deciles = "Decile of equivalised net income", breakdowns["equivalised_decile"]
    names = deciles["decile"]
    amounts: list[Layer] = [
        Bars(names, deciles["ev"], "Household's gain (equivalent variation)"),
        Bars(names, deciles["net_gain_ev"], "Net gain (with the change in revenue)"),
    ]
    share: list[Layer] = [
        Bars(names, deciles["ev_share"], "Household's gain (equivalent variation)")
    ]
    gains = [
        Panel(Axis(label), Axis(money_label("Annual gain per household")), amounts),
        Panel(Axis(label), Axis("Share of old consumption", "percent"), share),
    ]
    return [
        Chart("gains", "Gains by decile", gains, "Positive values are gains."),
        winners_chart(deciles, label, WHO_WINS),
    ]
