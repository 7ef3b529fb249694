"""The figures of an `income` result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from taxwright import income
from taxwright.core.arrays import Floats
from taxwright.income import combinations
from taxwright.report import Axis, Bars, Chart, Contours, Layer, Line, Panel, Points, Rule
from taxwright.studies.income.solve import Outcome, percentiles
from taxwright.studies.income.tables import restricted_curves, tax_name

RATE = Axis("Marginal tax rate", "percent")
UNIT = "currency\N{NO-BREAK SPACE}units"  # so that a long label wraps before it
INCOME = Axis(f"Income ({UNIT})", log=True)
SIDE = 70


def charts(outcome: Outcome) -> list[Chart]:
    if len(outcome.names) == 1:
        found = [_one_schedule(outcome)]
    else:
        found = [_isotax(outcome), jointness(outcome.best, outcome.names, tax_name(outcome))]
    found += [_gains(outcome)] if len(outcome.optima) > 1 else []
    if curves := restricted_curves(outcome):
        found.append(_restricted(curves))
    return [*found, _revealed(outcome)] if outcome.optimised else [_revealed(outcome), *found]


def _income_axes(names: list[str], unit: str = UNIT, log: bool = False) -> list[Axis]:
    return [Axis(f"Income of {name} ({unit})", log=log) for name in names]


def _one_schedule(outcome: Outcome) -> Chart:
    best, current = outcome.best, outcome.current
    axis = outcome.economy.skills.axes[0]
    top = axis.nodes[axis.points - 1] * (4 if axis.has_tail else 1)
    incomes = np.geomspace(best.incomes.min(), top, 500)
    linear = np.linspace(0, percentiles(best, best.incomes, [0.99]).item(), 200)
    shown = {tax_name(outcome): best} | {"the current tax": current}
    rates: list[Layer] = []
    taxes: list[Layer] = [Rule("y", 0)]
    for label, solution in shown.items():
        dashed = solution is not best
        rates.append(Line(incomes, solution.marginal_rates(incomes), label, dashed))
        taxes.append(Line(linear, solution.tax(linear), label, dashed))
    panels = [
        Panel(INCOME, RATE, rates),
        Panel(Axis(INCOME.label), Axis(f"Tax less the grant ({UNIT})"), taxes),
    ]
    caption = "The right panel ends at the 99th percentile of income."
    if not axis.has_tail and best.system == "full":
        caption += " The rate falls to zero at the top only because the range of skills ends there."
    return Chart("marginal_rates", "Marginal rates and the tax due", panels, caption)


def isotax_panel(
    solution: income.Solution,
    names: list[str],
    tops: Floats | None = None,
    title: str = "",
    levels: Floats | None = None,
    unit: str = UNIT,
) -> Panel:
    """The first income against the second, with any third at its median."""
    tops = solution.economy.skills.range_tops if tops is None else tops
    lows = solution.economy.skills.nodes[0]
    first, second = (np.linspace(lows[i], tops[i], SIDE) for i in range(2))
    others = percentiles(solution, solution.incomes, [0.5]).T[2:]
    taxes = solution.tax(combinations([first, second, *others])).reshape(SIDE, SIDE)
    curves = Contours(second, first, taxes, levels=levels)
    # The margin keeps a round top from getting one tick too many for the panel.
    axes = zip(_income_axes(names, unit), tops, strict=True)
    up, across, *_ = (replace(axis, limits=(0, 1.02 * top)) for axis, top in axes)
    return Panel(across, up, [curves], title)


def _isotax(outcome: Outcome) -> Chart:
    best, names = outcome.best, outcome.names
    zoom = np.minimum(
        percentiles(best, best.incomes, [0.98])[0], 0.6 * best.economy.skills.range_tops
    )
    zoom = np.maximum(zoom, 1.5 * best.economy.skills.nodes[0])
    panels = [
        isotax_panel(best, names, title="The whole range"),
        isotax_panel(best, names, zoom, "Where most households are"),
    ]
    caption = (
        "Households on one curve pay the tax written on it, net of the grant. The steeper the "
        "curves, the more heavily the income on the horizontal axis is taxed relative to the other."
    )
    if len(names) > 2:
        caption += f" The income of {names[2]} is at its median."
    return Chart("isotax", f"Isotax curves of {tax_name(outcome)}", panels, caption)


def jointness(solution: income.Solution, names: list[str], tax: str, unit: str = UNIT) -> Chart:
    low, *partners, high = percentiles(solution, solution.incomes, [0.005, 0.1, 0.5, 0.9, 0.995])
    who = "partner" if len(names) == 2 else "others"
    panels = []
    for i, (name, axis) in enumerate(zip(names, _income_axes(names, unit), strict=True)):
        lines: list[Layer] = []
        for percentile, partner in zip((10, 50, 90), partners, strict=True):
            incomes = np.tile(partner, (150, 1))
            incomes[:, i] = np.linspace(low[i], high[i], len(incomes))
            rates = solution.marginal_rates(incomes)[:, i].round(9)
            lines.append(Line(incomes[:, i], rates, f"{who} at the {percentile}th percentile"))
        panels.append(Panel(axis, RATE, lines, f"Rate on {name}"))
    caption = "Jointness is negative where a rate falls as the other income rises."
    return Chart("jointness", f"Marginal rates of {tax}, by the other income", panels, caption)


def _gains(outcome: Outcome) -> Chart:
    optima = sorted(outcome.optima.values(), key=lambda solution: solution.gain)
    labels = [
        s.system.replace("_", " ") + f" ({s.qualifier.strip()})" * bool(s.qualifier) for s in optima
    ]
    bars = Bars(labels, [solution.gain for solution in optima])
    panel = Panel(Axis("Tax system"), Axis("Gain (share of output)", "percent"), [bars])
    caption = "Each bar is the rise in equally distributed utility over the current flat rate."
    return Chart("gains", "The gain from each system", [panel], caption)


def _restricted(curves: dict[str, pd.DataFrame]) -> Chart:
    lines: list[Layer] = [Line(c.base, c.marginal_rate, system) for system, c in curves.items()]
    panel = Panel(Axis(f"Tax base ({UNIT})", log=True), RATE, lines)
    caption = (
        "The base is each income for the individual tax, their sum for the joint tax, and the "
        "first income plus the weighted others for the weighted tax."
    )
    return Chart("restricted_schedules", "The best restricted schedules", [panel], caption)


def _revealed(outcome: Outcome) -> Chart:
    caption = (
        "A weight is the value to society of a unit of money for a household, relative to the "
        "mean. The current tax is optimal for a government with the revealed weights; where they "
        "are negative, a tax cut raises revenue."
    )
    if len(outcome.names) == 1:
        panels = [_revealed_line(outcome)]
    else:
        panels = _revealed_maps(outcome)
        caption += " Colours stop at −1 and 3."
        if len(outcome.names) > 2:
            caption += f" The skill of {outcome.names[2]} is at its median."
    title = "The welfare weights that the current tax reveals"
    return Chart("revealed_weights", title, panels, caption)


def _revealed_line(outcome: Outcome) -> Panel:
    current, test = outcome.current, outcome.efficiency
    incomes = current.incomes[test.tested, 0]
    layers: list[Layer] = [
        Line(incomes, test.weights[test.tested], "revealed by the current tax"),
        Line(incomes, current.welfare_weights[test.tested], "the scenario's", dashed=True),
        Rule("y", 0),
    ]
    if test.cut:
        layers.append(Rule("x", test.cut.centre[0], "self-financing cut"))
    return Panel(INCOME, Axis("Welfare weight (mean 1)"), layers)


def _revealed_maps(outcome: Outcome) -> list[Panel]:
    current, test, skills = outcome.current, outcome.efficiency, outcome.economy.skills
    window = [slice(1, axis.points - 1, axis.points // 120 + 1) for axis in skills.axes[:2]]
    medians = percentiles(current, skills.nodes, [0.5])[0]
    third = [np.searchsorted(skills.axes[i].nodes, medians[i]) for i in range(2, len(medians))]

    def plane(values: Floats) -> Floats:
        return values.reshape(skills.shape)[(*window, *third)]

    first, second = plane(current.incomes[:, 0]), plane(current.incomes[:, 1])
    up, across, *_ = _income_axes(outcome.names, log=True)
    panels = []
    shown = {"Revealed": test.weights, "The scenario's": current.welfare_weights}
    for title, weights in shown.items():
        shades = np.clip(plane(weights), -1, 3)
        levels = np.linspace(-1, 3, 17)
        layers: list[Layer] = [
            Contours(second, first, shades, "Welfare weight", filled=True, levels=levels, centre=0)
        ]
        if test.cut and weights is test.weights:
            centre = test.cut.centre
            layers.append(
                Points([centre[1]], [centre[0]], "centre of the self-financing cut", color=1)
            )
        panels.append(Panel(across, up, layers, title))
    return panels
