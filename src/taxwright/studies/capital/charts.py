"""The study's figures, drawn from its tables. The replication draws the article's with them too."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from taxwright.capital import Equilibrium
from taxwright.report import Axis, Chart, Contours, Layer, Line, Panel, Points, Rule, Span
from taxwright.studies.capital.tables import GROUPS, RATES, fields

AXES = {
    "labor_tax": Axis("Labor tax", "percent"),
    "capital_tax": Axis("Capital tax", "percent"),
    "consumption_tax": Axis("Consumption tax", "percent"),
    "interest": Axis("Interest rate after tax", "percent"),
    "wage": Axis("Wage (goods a year)"),
    "welfare": Axis("Welfare (goods a year)"),
    "welfare_gain": Axis("Welfare gain (share of consumption)", "percent"),
    "wealth": Axis("Wealth (goods a person)"),
    "capital": Axis("Capital (goods a person)"),
    "consumption": Axis("Consumption (goods a year)"),
    "bonds": Axis("Bonds (goods a person)"),
    "revenue": Axis("Revenue (goods a year)"),
    "pareto_exponent": Axis("Pareto exponent"),
}
PARAMETERS = {
    "discount": "Discount factor (a year)",
    "risk_aversion": "Relative risk aversion",
    "survival": "Chance of surviving a year",
    "capital_share": "Capital's share of output",
    "depreciation": "Depreciation (share a year)",
    "exit_rate": "Exit rate (share a year)",
    "entrepreneur_share": "Entrepreneurs' share of people",
    "volatility": "Volatility of log productivity",
    "skewness": "Skewness of log productivity",
    "kurtosis": "Kurtosis of log productivity",
    "states": "Productivity states",
}
OUTCOMES = ("welfare", "wealth", "consumption", "interest", "wage")
YEAR = Axis("Year", "year")
SMALLEST_SHOWN = 1e-7  # the tail is drawn down to one person in ten million


def _marks(marked: Mapping[str, Equilibrium], x: str, y: str) -> list[Layer]:
    rows = {name: fields(equilibrium) for name, equilibrium in marked.items()}
    return [Points([row[x]], [row[y]], name) for name, row in rows.items()]


def _lines(x: pd.Series, columns: pd.DataFrame) -> list[Layer]:
    """A line for each column; all but the first are dashed."""
    return [Line(x, columns[name], name, dashed=i > 0) for i, name in enumerate(columns)]


def distribution_panels(tails: pd.DataFrame) -> list[Panel]:
    """The body and the upper tail."""
    wealth, above = tails.wealth, tails.drop(columns="wealth")
    mean, x, y = -wealth.iloc[0], "Wealth (consumption goods)", "Share with more wealth"
    near, far = wealth <= 3 * mean, wealth >= mean / 10
    tail = _lines(wealth[far], above.where(above > SMALLEST_SHOWN)[far])
    return [
        Panel(Axis(x), Axis(y, "percent"), _lines(wealth[near], above[near]), "Body"),
        Panel(Axis(x, log=True), Axis(y, log=True), tail, "Upper tail"),
    ]


def shares_panel(shares: pd.DataFrame, *extra: Layer) -> Panel:
    lines = _lines(shares.top, shares.drop(columns="top"))
    top = Axis("Richest share of people", "percent", log=True)
    return Panel(top, Axis("Share of wealth held", "percent"), [*lines, *extra], "Top shares")


def frontier_chart(frame: pd.DataFrame, along: str, marked: Mapping[str, Equilibrium]) -> Chart:
    """`frame` is in order of the tax `along`; a NaN leaves a gap."""
    moving = [name for name in RATES if name != along and frame[name].nunique() > 1]
    panels = []
    for name in (*moving, *OUTCOMES):
        line = Line(frame[along], frame[name], "same revenue", color=-1)
        panels.append(Panel(AXES[along], AXES[name], [line, *_marks(marked, along, name)]))
    caption = "At each rate on the horizontal axis, the other instruments keep the revenue."
    if len(moving) > 1:
        caption += " They are chosen for the most welfare, so the baseline may lie off the line."
    return Chart("frontier", "Along the revenue-neutral frontier", panels, caption)


def surface_chart(frame: pd.DataFrame, marked: Mapping[str, Equilibrium]) -> Chart:
    panels = []
    for name in ("consumption_tax", *OUTCOMES):
        grid = frame.pivot_table(name, index="labor_tax", columns="capital_tax")
        levels = Contours(grid.columns, grid.index, grid, format=AXES[name].format, filled=True)
        marks = _marks(marked, "capital_tax", "labor_tax")
        x, y = (_with_margin(AXES[tax], frame[tax]) for tax in ("capital_tax", "labor_tax"))
        panels.append(Panel(x, y, [levels, *marks], AXES[name].label))
    caption = "The consumption tax keeps the revenue at every point; below zero it is a subsidy."
    return Chart("surface", "Over the plane of capital and labor taxes", panels, caption)


def _with_margin(axis: Axis, values: pd.Series) -> Axis:
    """Leave room for a marker on the edge, where an optimum often is."""
    margin = (values.max() - values.min()) / 25
    return replace(axis, limits=(values.min() - margin, values.max() + margin))


def threshold_spans(frame: pd.DataFrame) -> list[tuple[float, float]]:
    """The first and last of each run of sorted values in the threshold regime."""
    values = frame.value.to_numpy()
    changes = np.flatnonzero(np.diff(np.pad(frame.regime == "threshold", 1).astype(int)))
    return [(values[start], values[end - 1]) for start, end in changes.reshape(-1, 2)]


def sweep_panels(frame: pd.DataFrame, spans: list[tuple[float, float]]) -> list[Panel]:
    """`frame` holds one parameter, in order of its values."""
    axis, label = Axis(PARAMETERS[frame.parameter.iloc[0]]), "threshold regime"
    shaded: list[Layer] = [
        Rule("x", start, label) if start == end else Span(start, end, label) for start, end in spans
    ]
    draw = Line if len(frame) > 1 else Points
    levied = [name for name in RATES if frame[name].any()] or RATES
    rates = [
        draw(frame.value, frame[name], name.replace("_", " "), color=RATES.index(name))
        for name in levied
    ]
    last = "welfare_gain" if frame.welfare_gain.any() else "welfare"
    return [
        Panel(axis, Axis("Tax rate", "percent"), [*shaded, *rates]),
        *(
            Panel(axis, AXES[name], [*shaded, draw(frame.value, frame[name], color=-1)])
            for name in ("interest", "wage", last)
        ),
    ]


def transition_chart(frame: pd.DataFrame) -> Chart:
    years = Axis("Year (the reform starts in year 1)")
    frame = frame.round(10)  # so that a flat path is drawn flat
    panels = [
        Panel(years, AXES[name], [Line(frame.year, frame[name], "whole economy")])
        for name in ("interest", "wage", "capital")
    ]
    for name in ("consumption", "bonds", "revenue"):
        lines: list[Layer] = [Line(frame.year, frame[f"{name}_{g}"], g) for g in GROUPS]
        if name in frame:
            lines.append(Line(frame.year, frame[name], "whole economy"))
        panels.append(Panel(years, AXES[name], lines))
    caption = (
        "Each group's amount is per person in the whole economy, so the two add up. All capital "
        "tax counts as the entrepreneurs'."
    )
    return Chart("transition", "The transition", panels, caption)


def exponent_chart(frame: pd.DataFrame, baseline: Equilibrium) -> Chart:
    draw = Line if len(frame) > 1 else Points
    layers: list[Layer] = [draw(frame.year, frame.pareto_exponent, "from top shares")]
    if (bounded := frame[frame.at_bound]).size:
        layers.append(Points(bounded.year, bounded.pareto_exponent, "at a bound"))
    if np.isfinite(baseline.pareto_exponent):
        layers.append(Rule("y", baseline.pareto_exponent, "the model's baseline"))
    return Chart(
        "pareto_exponent",
        "The Pareto exponent of wealth by year",
        [Panel(YEAR, AXES["pareto_exponent"], layers)],
        "A lower exponent means a heavier tail, and so more wealth at the very top.",
    )
