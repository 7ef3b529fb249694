"""Where people are on a schedule's segments and kinks, and how they move between them."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from taxwright.core.errors import listing
from taxwright.core.formatting import money, number
from taxwright.reform import Position, Transitions
from taxwright.report import Axis, Chart, Heatmap, Panel, ResultTable
from taxwright.studies.glossary import Term, terms, worded
from taxwright.studies.reform.glossary import LAWS

MOST_POSITIONS_DRAWN = 16


def describe(position: Position, write: Callable[[float, int], str] = number) -> str:
    """A position in a few words, by gross income."""
    kind, lower, upper, _ = position
    if lower is None or upper is None:
        return kind
    if kind == "kink":
        return f"kink at {write(lower, 7)}"
    if lower == -np.inf:
        return "any income" if upper == np.inf else f"up to {write(upper, 7)}"
    return (
        f"over {write(lower, 7)}" if upper == np.inf else f"{write(lower, 7)} to {write(upper, 7)}"
    )


def in_order(positions: list[Position]) -> list[int]:
    """The codes of the positions from least work to most: the hours limit goes last."""
    return sorted(range(len(positions)), key=lambda code: positions[code].kind == "hours limit")


def group_label(groups: tuple[str | None, ...], alone: bool) -> str:
    return "all" if alone else listing(groups, most=len(groups))


def _terms(regimes: list[Transitions]) -> dict[str, Term]:
    """A file names a position without the currency, which only the reader sees."""
    cells = {describe(p): describe(p, money) for each in regimes for p in (*each.old, *each.new)}
    return {
        "schedule": Term("Schedule", "text", LAWS),
        "position": Term("Position", "text", cells),
        "old_position": Term("Old position", "text", cells),
        "new_position": Term("New position", "text", cells),
        "kind": Term("Kind", "text"),
        "probability": Term("Share of the population", "percent"),
        **terms("money", lower="From", upper="To"),
    }


def position_tables(regimes: list[Transitions]) -> list[ResultTable]:
    """Both tables, where households share their budgets' positions."""
    tables = [_positions_table(regimes), _transitions_table(regimes)] if regimes else []
    words = _terms(regimes)
    return [worded(table, words) for table in tables]


def _positions_table(regimes: list[Transitions]) -> ResultTable:
    rows = [
        (
            side,
            group_label(each.groups, len(regimes) == 1),
            describe(places[c]),
            *places[c],
            mass[c],
        )
        for side, axis in (("old", 1), ("new", 0))
        for each in regimes
        for places, mass in [(getattr(each, side), each.probability.sum(axis=axis))]
        for c in in_order(places)
    ]
    columns = ["schedule", "group", "position", *Position._fields, "probability"]
    frame = pd.DataFrame(rows, columns=columns)
    bounds = ["lower", "upper", "rate"]
    for name in bounds:
        values = frame[name].to_numpy(float)
        frame[name] = np.where(np.isinf(values), np.nan, values)
    caption = (
        "The share of the population on each segment and kink, by gross income. "
        "Each schedule's shares sum to one."
    )
    title = "Positions on the budget"
    return ResultTable("positions", title, frame, caption, may_be_blank=bounds, shown=False)


def _transitions_table(regimes: list[Transitions]) -> ResultTable:
    rows = [
        (group_label(groups, len(regimes) == 1), describe(old[i]), describe(new[j]), mass[i, j])
        for groups, old, new, mass in regimes
        for i in in_order(old)
        for j in in_order(new)
        if mass[i, j] > 0
    ]
    frame = pd.DataFrame(rows, columns=["group", "old_position", "new_position", "probability"])
    caption = "The share of the population that makes each move; moves nobody makes are left out."
    return ResultTable("transitions", "Transitions", frame, caption, shown=False)


def transitions_charts(regimes: list[Transitions]) -> list[Chart]:
    """The likeliest positions of the largest group, before against after."""
    if not regimes:
        return []
    groups, old, new, mass = max(regimes, key=lambda each: each.probability.sum())
    kept = []
    for positions, total in ((old, mass.sum(axis=1)), (new, mass.sum(axis=0))):
        likeliest = np.argsort(-total, kind="stable")[:MOST_POSITIONS_DRAWN]
        common = total >= 5e-4 * total.sum()
        kept.append([code for code in in_order(positions) if code in likeliest and common[code]])
    rows, columns = kept
    cells = mass[np.ix_(rows, columns)] / mass.sum()
    heatmap = Heatmap(
        [describe(old[code], money) for code in rows],
        [describe(new[code], money) for code in columns],
        np.where(cells > 0, cells, np.nan),
        "Share of households",
        "percent",
    )
    title = group_label(groups, False)[:40] if len(regimes) > 1 else ""
    panel = Panel(Axis("New position, by gross income"), Axis("Old position"), [heatmap], title)
    caption = "Rare positions are left out; the tables of positions and transitions hold them all."
    return [Chart("transitions", "Moves between segments and kinks", [panel], caption)]
