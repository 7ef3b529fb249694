"""The figures of an `income` result."""

from dataclasses import replace

import numpy as np
import pandas as pd

from taxwright import income
from taxwright.core.arrays import Floats
from taxwright.core.formatting import money_label
from taxwright.income import combinations
from taxwright.report import Axis, Bars, Chart, Contours, Layer, Line, Panel, Points, Rule
from taxwright.studies.income.solve import Outcome, central, participation_rates, percentiles
from taxwright.studies.income.tables import SYSTEMS, restricted_curves, tax_name

RATE = Axis("Marginal tax rate", "percent")
SIDE = 70


def charts(outcome: Outcome) -> list[Chart]:
    if outcome.economy.skills.discrete:
        found = [_discrete(outcome)]
    elif len(outcome.names) == 1:
        found = [
            _one_schedule(outcome),
            *([_participation(outcome)] if outcome.economy.participation else []),
        ]
    else:
        found = [_isotax(outcome), jointness(outcome.best, outcome.names, tax_name(outcome))]
    found += [_gains(outcome)] if len(outcome.optima) > 1 else []
    if curves := restricted_curves(outcome):
        found.append(_restricted(curves))
    revealed = [_revealed(outcome, outcome.efficiency)] if outcome.efficiency else []
    return [*found, *revealed] if outcome.optimised else [*revealed, *found]


def _money_axis(label: str, log: bool = False) -> Axis:
    return Axis(money_label(label), log=log)


def _with_unit(label: str, unit: str) -> str:
    """A `unit` takes the place of the scenario's currency."""
    return f"{label} ({unit})" if unit else money_label(label)


def _income_axes(names: list[str], unit: str = "", log: bool = False) -> list[Axis]:
    return [Axis(_with_unit(f"Income of {name}", unit), log=log) for name in names]


def _tops(solution: income.Solution) -> Floats:
    """The highest incomes within the range of skills, which income effects set apart from it."""
    skills = solution.economy.skills
    if solution.economy.consumption_curvature:
        return solution.incomes[skills.in_range].max(axis=0)
    return skills.range_tops


def _discrete(outcome: Outcome) -> Chart:
    best, nodes = outcome.best, outcome.economy.skills.nodes
    panels = []
    for i, name in enumerate(outcome.names):
        able, whose = nodes[:, i] > 0, f" of {name}" * (len(outcome.names) > 1)
        rates = Points(nodes[able, i], best.rates[able, i].round(6))
        panels.append(
            Panel(_money_axis(f"Skill{whose}, as untaxed income"), RATE, [Rule("y", 0), rates])
        )
    total = best.incomes.sum(axis=1)
    untaxed = np.array([0, 1.05 * total.max()])
    layers: list[Layer] = [Line(untaxed, untaxed, "no tax", dashed=True, color=-1)]
    if len(outcome.names) == 1:
        incomes = np.linspace(0, untaxed[1], 400)
        layers.append(Line(incomes, incomes - best.tax(incomes), tax_name(outcome), color=0))
    layers.append(Points(total, best.consumption, "types", color=1))
    panels.append(Panel(_money_axis("Income"), _money_axis("Consumption"), layers))
    caption = "A type's marginal rate is the one at which it would choose its income."
    return Chart("types", f"Each type under {tax_name(outcome)}", panels, caption)


def _participation(outcome: Outcome) -> Chart:
    rates: list[Layer] = [Rule("y", 0)]
    shares: list[Layer] = []
    skills = outcome.economy.skills
    shown = {tax_name(outcome): outcome.best} | {"the current tax": outcome.current}
    for label, solution in shown.items():
        rows, dashed = np.flatnonzero(central(solution)), solution is not outcome.best
        rows = rows[np.argsort(solution.incomes[rows, 0])]
        rates.append(
            Line(solution.incomes[rows, 0], participation_rates(solution)[rows], label, dashed)
        )
        rows = rows[skills.population[rows] == 0]
        shares.append(Line(skills.nodes[rows, 0], solution.employment[rows], label, dashed))
    panels = [
        Panel(
            _money_axis("Income", log=True),
            Axis("Tax on working (share of earnings)", "percent"),
            rates,
        ),
        Panel(
            _money_axis("Skill, as untaxed income", log=True),
            Axis("Employment rate", "percent"),
            shares,
        ),
    ]
    caption = "The tax on working is the tax at an income less that at none."
    if outcome.populations:
        caption += f" Employment is that of {outcome.populations[0]}."
    return Chart("participation", "The tax on working, and who works", panels, caption)


def _one_schedule(outcome: Outcome) -> Chart:
    best, current = outcome.best, outcome.current
    skills = outcome.economy.skills
    low, high = percentiles(best, best.incomes, [1e-3 if best.gain_left is not None else 0, 0.99])[
        :, 0
    ]
    incomes = np.geomspace(
        max(low, high / 2_000), _tops(best)[0] * (4 if skills.has_tail else 1), 500
    )
    linear = np.append([0, 1e-6 * high], np.linspace(0, high, 200)[1:])
    shown = {tax_name(outcome): best} | {"the current tax": current}
    rates: list[Layer] = []
    taxes: list[Layer] = [Rule("y", 0)]
    for label, solution in shown.items():
        dashed = solution is not best
        rates.append(Line(incomes, solution.marginal_rates(incomes), label, dashed))
        taxes.append(Line(linear, solution.tax(linear), label, dashed))
    panels = [
        Panel(_money_axis("Income", log=True), RATE, rates),
        Panel(_money_axis("Income"), _money_axis("Tax less the grant"), taxes),
    ]
    caption = "The right panel ends at the 99th percentile of income."
    if not skills.has_tail and best.system == "full":
        caption += " The rate falls to zero at the top only because the range of skills ends there."
    return Chart("marginal_rates", "Marginal rates and the tax due", panels, caption)


def isotax_panel(
    solution: income.Solution,
    names: list[str],
    tops: Floats | None = None,
    title: str = "",
    levels: Floats | None = None,
    unit: str = "",
) -> Panel:
    """The first income against the second, with any third at its median."""
    tops = _tops(solution) if tops is None else tops
    lows = solution.economy.skills.grids[0].nodes[0]
    first, second = (np.linspace(lows[i], tops[i], SIDE) for i in range(2))
    others = percentiles(solution, solution.incomes, [0.5]).T[2:]
    taxes = solution.tax(combinations([first, second, *others])).reshape(SIDE, SIDE)
    curves = Contours(second, first, taxes, _with_unit("Tax less the grant", unit), levels=levels)
    # The margin keeps a round top from getting one tick too many for the panel.
    axes = zip(_income_axes(names, unit), tops, strict=True)
    up, across, *_ = (replace(axis, limits=(0, 1.02 * top)) for axis, top in axes)
    return Panel(across, up, [curves], title)


def _isotax(outcome: Outcome) -> Chart:
    best, names = outcome.best, outcome.names
    zoom = np.minimum(percentiles(best, best.incomes, [0.98])[0], 0.6 * _tops(best))
    zoom = np.maximum(zoom, 1.5 * best.economy.skills.grids[0].nodes[0])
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


def jointness(solution: income.Solution, names: list[str], tax: str, unit: str = "") -> Chart:
    low, *partners, high = percentiles(solution, solution.incomes, [0.005, 0.1, 0.5, 0.9, 0.995])
    who = "partner" if len(names) == 2 else "others"
    panels = []
    for i, (name, axis) in enumerate(zip(names, _income_axes(names, unit), strict=True)):
        lines: list[Layer] = []
        labels = [f"{who} at the {percentile}th percentile" for percentile in (10, 50, 90)]
        shown = dict(zip(labels, partners, strict=True))
        if not np.delete(solution.incomes, i, axis=1).any(axis=1).all():
            shown[f"{who} with no income"] = np.zeros(len(names))
        for label, partner in shown.items():
            incomes = np.tile(partner, (150, 1))
            incomes[:, i] = np.linspace(low[i], high[i], len(incomes))
            rates = solution.marginal_rates(incomes)[:, i].round(9)
            lines.append(Line(incomes[:, i], rates, label))
        panels.append(Panel(axis, RATE, lines, f"Rate on {name}"))
    caption = "Jointness is negative where a rate falls as the other income rises."
    return Chart("jointness", f"Marginal rates of {tax}, by the other income", panels, caption)


def _gains(outcome: Outcome) -> Chart:
    optima = sorted(outcome.optima.values(), key=lambda solution: solution.gain)
    labels = [SYSTEMS[s.system] + f" ({s.qualifier.strip()})" * bool(s.qualifier) for s in optima]
    bars = Bars(labels, [solution.gain for solution in optima])
    panel = Panel(Axis("Tax system"), Axis("Gain (share of output)", "percent"), [bars])
    caption = "Each bar is the gain over the current flat rate, as a share of output."
    return Chart("gains", "The gain from each system", [panel], caption)


def _restricted(curves: dict[str, pd.DataFrame]) -> Chart:
    lines: list[Layer] = [Line(c.base, c.marginal_rate, SYSTEMS[s]) for s, c in curves.items()]
    panel = Panel(_money_axis("Tax base", log=True), RATE, lines)
    caption = (
        "The base is each income for the individual tax, their sum for the joint tax, and the "
        "first income plus the weighted others for the weighted tax."
    )
    return Chart("restricted_schedules", "The best restricted schedules", [panel], caption)


def _revealed(outcome: Outcome, test: income.Efficiency) -> Chart:
    caption = (
        "A weight is the value to society of a unit of money for a household, relative to "
        "public funds. The current tax is optimal for a government with the revealed "
        "weights; where they "
        "are negative, a tax cut raises revenue."
    )
    if len(outcome.names) == 1:
        panels = [_revealed_line(outcome, test)]
    else:
        panels = _revealed_maps(outcome, test)
        caption += " Colours stop at −1 and 3."
        if not outcome.economy.skills.nodes.all():
            caption += " Only households with every income are shown."
        if len(outcome.names) > 2:
            caption += f" The skill of {outcome.names[2]} is at its median."
    title = "The welfare weights that the current tax reveals"
    return Chart("revealed_weights", title, panels, caption)


def _revealed_line(outcome: Outcome, test: income.Efficiency) -> Panel:
    current, rows = outcome.current, np.flatnonzero(test.tested)
    rows = rows[np.argsort(current.incomes[rows, 0])]
    incomes, given = current.incomes[rows, 0], current.welfare_weights
    if outcome.populations:
        given = income.revealed(current).averaged(given)
    layers: list[Layer] = [
        Line(incomes, test.weights[rows], "revealed by the current tax"),
        Line(incomes, given[rows], "the scenario's", dashed=True),
        Rule("y", 0),
    ]
    if test.upper_band is not None:
        layers.append(Line(incomes, test.upper_band[rows], "top of the 95% band", color=-1))
    if test.cut and not test.efficient:
        layers.append(Rule("x", test.cut.centre[0], "self-financing cut"))
    return Panel(_money_axis("Income", log=True), Axis("Welfare weight"), layers)


def _revealed_maps(outcome: Outcome, test: income.Efficiency) -> list[Panel]:
    current, skills = outcome.current, outcome.economy.skills.grids[0]
    rows = next(part.rows for part in outcome.economy.skills._parts if part.grid is skills)
    window = [slice(1, axis.points - 1, axis.points // 120 + 1) for axis in skills.axes[:2]]
    medians = percentiles(current, outcome.economy.skills.nodes, [0.5])[0]
    third = [np.searchsorted(skills.axes[i].nodes, medians[i]) for i in range(2, len(medians))]

    def plane(values: Floats) -> Floats:
        return values[rows].reshape(skills.shape)[(*window, *third)]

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
        if test.cut and not test.efficient and weights is test.weights:
            centre = test.cut.centre
            layers.append(
                Points([centre[1]], [centre[0]], "centre of the self-financing cut", color=1)
            )
        panels.append(Panel(across, up, layers, title))
    return panels
