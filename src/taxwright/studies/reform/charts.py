"""A reform's figures."""

import numpy as np
import pandas as pd

from taxwright.core.formatting import number
from taxwright.core.statistics import quantiles
from taxwright.reform import Households, Schedule, Schedules, Transitions, portraits, regimes_of
from taxwright.report import Axis, Bars, Chart, Heatmap, Layer, Line, Panel, Points
from taxwright.studies.reform.population import Population
from taxwright.studies.reform.tables import describe, group_label, in_order

MOST_REGIMES_DRAWN, MOST_POSITIONS_DRAWN = 2, 16
SIDES = ("Old", "New")
DECILE = Axis("Decile of gross income")


def schedules_chart(households: Households, old: Schedules, new: Schedules) -> Chart:
    """Marginal and average rates, for the largest groups if schedules differ by group."""
    regimes, regime = regimes_of(households, old, new)
    mass = np.bincount(regime, households.weight)
    largest = [i for i in np.argsort(-mass, kind="stable")[:MOST_REGIMES_DRAWN] if mass[i] > 0]
    panels = []
    for index in largest:
        groups, *schedules = regimes[index]
        rows = regime == index
        high = float(quantiles(households.income[rows], households.weight[rows], 0.99))
        last = max(float(schedule.pieces.starts[-1]) for schedule in schedules)
        reach = 1.15 * max(high, min(last, 3 * high)) if high > 0 else max(last, 1.0)
        title = group_label(groups, False)[:40] if len(regimes) > 1 else ""
        panels += _rate_panels(schedules, reach, title)
    caption = "The average rate is tax, net of any grant and benefits, over gross income."
    if len(regimes) > len(largest):
        caption += " The largest groups are shown."
    return Chart("schedules", "Marginal and average tax rates", panels, caption)


def _rate_panels(schedules: list[Schedule], reach: float, title: str) -> list[Panel]:
    marginal: list[Layer] = []
    average: list[Layer] = []
    lowest = 0.0
    for side, schedule in zip(SIDES, schedules, strict=True):
        starts = schedule.pieces.starts
        corners = np.concatenate([[0], starts[(starts > 0) & (starts < reach)], [reach]])
        style = {"label": f"{side} schedule", "dashed": side == "Old"}
        marginal.append(Line(corners, schedule.marginal_rate(corners), steps=True, **style))  # type: ignore[arg-type]
        income = np.union1d(np.linspace(0, reach, 400), [corners, corners * (1 + 1e-9)])[1:]
        rate = schedule.tax(income) / income
        average.append(Line(income, rate, **style))  # type: ignore[arg-type]
        lowest = min(lowest, rate.min())
    # A grant sends the average rate to minus infinity as income vanishes.
    limits = (-0.5 if lowest < -0.5 else None, None)
    x = Axis("Gross income (currency units)")
    return [
        Panel(x, Axis("Marginal rate", "percent"), marginal, title),
        Panel(x, Axis("Average rate", "percent", limits=limits), average, title),
    ]


def budget_chart(population: Population, new: Schedules, index: int) -> Chart:
    """One household's budgets, choices and indifference curves."""
    households = population.households
    drawn = portraits(households, population.old, new, population.supply, index)
    layers: list[Layer] = []
    for color, (side, each) in enumerate(zip(SIDES, drawn, strict=True)):
        layers += [
            Line(each.hours, each.budget, f"{side} budget", color=color),
            Points([each.chosen_hours], [each.chosen_consumption], f"{side} choice", color=color),
        ]
        if population.fit.responds[index]:
            label = f"{side} indifference curve"
            layers.append(Line(each.hours, each.curve, label, dashed=True, color=color))
    low, high = min(d.budget.min() for d in drawn), max(d.budget.max() for d in drawn)
    margin = 0.05 * (high - low or 1.0)
    y = Axis("Consumption (currency units)", limits=(low - margin, high + margin))
    caption = (
        f"The household in row {population.labels['row'].iloc[index]:,}, with earnings of "
        f"{number(households.earnings[index])} and other income of "
        f"{number(households.other_income[index])}, at the mean coefficients and with no random "
        "terms. Consumption is net of tax and of any fixed cost of working."
    )
    panel = Panel(Axis("Hours a year"), y, layers)
    return Chart("budget", "One household's budget and choice", [panel], caption)


def decile_charts(deciles: pd.DataFrame) -> list[Chart]:
    """Gains, and winners and losers."""
    names = deciles["decile"]
    money: list[Layer] = [
        Bars(names, deciles["ev"], "Household's gain (ev)"),
        Bars(names, deciles["net_gain_ev"], "Net gain (ev plus change in revenue)"),
    ]
    share: list[Layer] = [Bars(names, deciles["ev_share"], "Household's gain (ev)")]
    gains = [
        Panel(DECILE, Axis("Mean gain (currency units)"), money),
        Panel(DECILE, Axis("Share of old consumption", "percent"), share),
    ]
    unchanged = (1 - deciles["winners"] - deciles["losers"]).clip(lower=0)
    outcomes: list[Layer] = [
        Bars(names, deciles["winners"], "Win", color=0),
        Bars(names, unchanged, "Neither", color=-1),
        Bars(names, deciles["losers"], "Lose", color=1),
    ]
    panel = Panel(DECILE, Axis("Share of households", "percent"), outcomes, stacked=True)
    caption = "A household wins or loses by its mean ev over its draws."
    return [
        Chart("gains", "Gains by decile", gains, "Positive values are gains."),
        Chart("winners", "Winners and losers by decile", [panel], caption),
    ]


def transitions_chart(regimes: list[Transitions]) -> Chart:
    """The likeliest positions of the largest group, before against after."""
    groups, old, new, mass = max(regimes, key=lambda each: each.probability.sum())
    kept = []
    for positions, total in ((old, mass.sum(axis=1)), (new, mass.sum(axis=0))):
        likeliest = np.argsort(-total, kind="stable")[:MOST_POSITIONS_DRAWN]
        common = total >= 5e-4 * total.sum()
        kept.append([code for code in in_order(positions) if code in likeliest and common[code]])
    rows, columns = kept
    cells = mass[np.ix_(rows, columns)] / mass.sum()
    heatmap = Heatmap(
        [describe(old[code]) for code in rows],
        [describe(new[code]) for code in columns],
        np.where(cells > 0, cells, np.nan),
        "Share of households",
        "percent",
    )
    title = group_label(groups, False)[:40] if len(regimes) > 1 else ""
    panel = Panel(Axis("New position, by gross income"), Axis("Old position"), [heatmap], title)
    caption = "Rare positions are left out here; positions.csv and transitions.csv hold them all."
    return Chart("transitions", "Moves between segments and kinks", [panel], caption)
