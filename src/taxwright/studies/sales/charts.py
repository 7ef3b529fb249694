"""The figures of a `sales` result."""

from collections.abc import Mapping
from itertools import compress

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats
from taxwright.core.errors import listing
from taxwright.core.formatting import in_words, money, money_label
from taxwright.report import Axis, Chart, Layer, Line, Panel, Points, Rule
from taxwright.search.sampling import logistic_path
from taxwright.studies.sales.case import Case
from taxwright.studies.sales.optimum import Row
from taxwright.studies.sales.solve import Solution
from taxwright.studies.sales.tables import REGIMES, Tables, headline

WELFARE = Axis("Welfare (units of composite consumption)")
MOST_PATHS = 8
# Paths this close, as a fraction of a figure's height, would hide one another.
COINCIDING = 0.012


def charts(case: Case, solution: Solution, tables: Tables) -> list[Chart]:
    return [
        frontiers(solution, tables),
        *path_charts(case, solution, tables),
        incidence(solution, tables["incidence"]),
    ]


def path_charts(case: Case, solution: Solution, tables: Tables) -> list[Chart]:
    """Rates and losses along the frontiers."""
    if not solution.frontiers["differentiated"]:
        return []
    drawn = [rates(case, solution, tables), revenue_loss(case, solution)]
    if solution.frontiers.get("differentiated_exempt"):
        drawn.append(exemption(case, solution, tables, 1.25 * max(case.targets)))
    return drawn


def revenue_axis() -> Axis:
    return Axis(money_label("Revenue per household"))


def regime_line(name: str, x: object, y: object) -> Line:
    color = list(REGIMES).index(name)
    return Line(x, y, REGIMES[name], dashed=name.endswith("exempt"), color=color)


def frontier_line(solution: Solution, name: str) -> Line:
    rows = solution.frontiers[name]
    return regime_line(name, [row.revenue for row in rows], [row.welfare for row in rows])


def frontiers(solution: Solution, tables: Tables) -> Chart:
    layers: list[Layer] = [frontier_line(solution, name) for name in solution.frontiers]
    if "policies" in tables:
        given = tables["policies"].head(5_000)
        faint = len(given) > 50
        layers.append(Points(given["revenue"], given["welfare"], "Given policies", faint, -1))
    caption = "The most welfare that each regime can leave at each revenue."
    if tables["frontier"]["share_below_minimum"].any():
        caption += (
            " At the highest revenues some households cannot afford the minimum basket, and under"
            " inequality aversion welfare then collapses."
        )
    panel = Panel(revenue_axis(), WELFARE, layers)
    return Chart("frontiers", "Welfare against revenue", [panel], caption)


def _rate_layers(
    case: Case, tables: Tables, revenue: Floats, paths: Mapping[int, Floats]
) -> tuple[dict[int, Line], str]:
    """A line for each distinct path, under its first good; those with the largest bases if many."""
    near = COINCIDING * np.ptp(list(paths.values())) if paths else 0.0
    sets: dict[int, list[int]] = {}
    for good, path in paths.items():
        same = (first for first in sets if np.abs(paths[first] - path).max() <= near)
        sets.setdefault(next(same, good), []).append(good)
    shares = tables["goods"]["budget_share"].to_numpy()
    drawn = sorted(sorted(sets, key=lambda first: -shares[sets[first]].sum())[:MOST_PATHS])
    lines = {}
    for color, first in enumerate(drawn):
        names = [case.base.group[good] or case.base.names[good] for good in sets[first]]
        label = listing(dict.fromkeys(names), most=4)
        lines[first] = Line(revenue, paths[first], label, dashed=color % 2 == 1, color=color)
    note = " Rates that nearly coincide share a line." if len(sets) < len(paths) else ""
    if len(sets) > MOST_PATHS:
        note += f" Of {len(sets)} paths, those on the {MOST_PATHS} largest bases are shown."
    return lines, note


def _smooth(case: Case, rows: list[Row], good: int, at: Floats) -> Floats:
    """A good's rate at the revenues `at`: as polished, or else by the logistic fit."""
    revenue, path = np.array([(row.revenue, row.rates[good]) for row in rows]).T
    if not case.keys.search.polish:
        path = logistic_path(revenue, path, case.base.min_rate[good], case.base.max_rate[good])
    return np.interp(at, revenue, path)


def rates(case: Case, solution: Solution, tables: Tables) -> Chart:
    rows = solution.frontiers["differentiated"]
    revenue = np.array([row.revenue for row in rows])
    paths = {good: _smooth(case, rows, good, revenue) for good in range(len(case.exempt))}
    lines, note = _rate_layers(case, tables, revenue, paths)
    layers: list[Layer] = list(lines.values())
    caption = "Each point meets the first-order conditions; nothing is smoothed."
    if not case.keys.search.polish:
        for good, line in lines.items():
            cloud = [row.rates[good] for row in rows]
            layers.insert(0, Points(revenue, cloud, faint=True, color=line.color))
        caption = "Dots are the search's policies, and lines their logistic fit."
    panel = Panel(revenue_axis(), Axis("Tax rate", "percent"), layers)
    return Chart("rates", "Optimal rates along the frontier", [panel], caption + note)


def revenue_loss(case: Case, solution: Solution) -> Chart:
    layers: list[Layer] = [Rule("y", 0)]
    for name, frontier in list(solution.frontiers.items())[1:]:
        rows = [row for row in frontier if row.revenue > 0.02 * abs(frontier[-1].revenue)]
        layers.append(regime_line(name, [r.revenue for r in rows], [r.revenue_loss for r in rows]))
    caption = (
        "How much less a regime raises than differentiated rates that leave the same welfare. The"
        " gap narrows at the highest revenues if those rates reach their upper bounds."
    )
    if not case.keys.search.polish:
        caption += " Unpolished, it includes what the search itself falls short by."
    elif any(row.revenue_loss < -1e-6 for rows in solution.frontiers.values() for row in rows):
        caption += " It is negative where an exemption frees a rate from its group or bounds."
    panel = Panel(revenue_axis(), Axis("Revenue lost", "percent"), layers)
    return Chart("revenue_loss", "Revenue lost at equal welfare", [panel], caption)


def exemption(case: Case, solution: Solution, tables: Tables, most: float) -> Chart:
    """Drawn up to a revenue of `most`: the steep rise near the frontier's end dwarfs the rest."""
    exempt = solution.frontiers["differentiated_exempt"]
    without = solution.unexempt or solution.frontiers["differentiated"]
    revenue = np.array([row.revenue for row in exempt])
    revenue = revenue[: max(int(np.searchsorted(revenue, most)) + 1, 8)]
    changes = {
        good: 100 * (_smooth(case, exempt, good, revenue) - _smooth(case, without, good, revenue))
        for good in np.flatnonzero(~case.exempt).tolist()
    }
    lines, note = _rate_layers(case, tables, revenue, changes)
    layers: list[Layer] = [Rule("y", 0), *lines.values()]
    names = in_words(compress(case.base.names, case.exempt))
    caption = f"The optimal rate with {names} exempt, less the optimal rate without the exemption."
    if len(revenue) < len(exempt):
        caption += " Revenues far above the targets are not drawn."
    panel = Panel(revenue_axis(), Axis("Change in rate (percentage points)"), layers)
    return Chart("exemption", "How an exemption moves the other rates", [panel], caption + note)


def incidence(solution: Solution, table: pd.DataFrame) -> Chart:
    rows = headline(solution)
    table = table[table["target"] == rows[0].target]
    panels = []
    for column, title in (("tax_share", "Tax paid"), ("loss_share", "Loss (equivalent variation)")):
        layers: list[Layer] = [
            regime_line(row.regime, range(1, 11), table[table["regime"] == row.regime][column])
            for row in rows
            if row.status != "unreachable"
        ]
        axes = Axis("Income decile", "year"), Axis("Share of income", "percent")
        panels.append(Panel(*axes, layers, title))
    caption = (
        f"At a revenue of {money(rows[0].target)} per household. The loss is the cut in income"
        " that would hurt as much as the tax does."
    )
    return Chart("incidence", "Who bears the tax", panels, caption)
