"""Each bracket's lower bound, however a table states where its brackets start and end."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from taxwright.core.arrays import Floats, Indices
from taxwright.readers.formats import RawColumn
from taxwright.readers.numerals import is_number, split_range
from taxwright.readers.tables import Body, read_numbers

_OPEN = re.compile(
    r"(?i)(?:(?:and|or|&) )?(?:over|above|more|up|upwards?|higher|greater)"
    r"|no (?:upper )?(?:limit|max\w*)"
    r"|unlimited|max|onwards?|rest|remainder|balance|\+|-{3,}|\.{4,}"
)
_SAY_BOUNDS = 'give bounds = "lower" or bounds = "upper"'
# Programs write infinity as 9e99 or 999999999.
_VAST = 1e15


class Ends(NamedTuple):
    """By row, with NaN where an end is not stated."""

    lower: Floats
    upper: Floats


def read_ends(body: Body, roles: dict[str, int], rates: Floats, bounds: str | None) -> Ends:
    both = {"lower", "upper"} <= set(roles)
    for role in ("threshold", "lower", "upper"):
        cells = body.column(roles[role]).text.to_pylist() if role in roles and not both else []
        if any(map(split_range, cells)):
            return _from_ranges(body, roles[role], role)
    first = roles.get("lower", roles.get("threshold"))
    if first is not None and "upper" in roles:
        lower, upper = _numbers(body, first), _numbers(body, roles["upper"])
        body.notes.append("Each row gives both ends of its bracket.")
        return Ends(
            lower, np.where(np.isnan(upper) | _stands_for_infinity(upper, lower), np.inf, upper)
        )
    role = next(role for role in ("lower", "threshold", "upper") if role in roles)
    values, unstated = _numbers(body, roles[role]), np.full(len(rates), np.nan)
    if not (values == 0).any():
        values[_stands_for_infinity(values, values)] = np.inf
    values[values >= _VAST] = np.inf
    if (bounds or _which_end(body, roles[role], role, values, rates)) == "lower":
        body.notes.append("The thresholds are lower bounds.")
        return Ends(np.where(np.isnan(values), 0.0, values), unstated)
    body.notes.append("The thresholds are upper bounds.")
    if role == "lower" and not bounds:
        body.warn(
            "the header names lower bounds, but the top bracket has none, so they were read as"
            f" upper bounds. To settle it, {_SAY_BOUNDS}."
        )
    return Ends(unstated, np.where(np.isnan(values), np.inf, values))


def _numbers(body: Body, position: int) -> Floats:
    body.refuse_faults(position)
    column = body.column(position)
    if column.is_text:
        cells = [_bare_end(cell) for cell in column.text.to_pylist()]
        column = RawColumn(pa.array(cells, pa.string()), column.exact)
    numbers, percent = read_numbers(replace(body, round_amounts=True), position, column)
    body.refuse(percent, position, "{cell} is a rate, not an income", "Check the headers")
    return numbers


def _bare_end(cell: str) -> str:
    """Where from and to have a column each, one of them may still say `Over 500` or `and up`."""
    ends = split_range(cell)
    return "inf" if _OPEN.fullmatch(cell) else "".join(ends) if ends and not all(ends) else cell


def _stands_for_infinity(values: Floats, others: Floats) -> np.ndarray:
    top = np.nan_to_num(values).max()
    before = others[others < top].max(initial=0)
    if not np.isfinite(values).all():  # The top bracket is already open.
        return values >= _VAST
    nines = re.fullmatch(r"9{6,}", f"{np.floor(top):.0f}") and top / 3 > before
    return (values == top) & bool(top >= _VAST or nines or (top >= 1e8 and top / 500 > before > 0))


def _from_ranges(body: Body, position: int, role: str) -> Ends:
    cells = body.column(position).text.to_pylist()
    ends = [
        ((cell, "") if role == "lower" or "0" in cells else ("", cell))
        if is_number(cell)
        else split_range(cell)
        for cell in cells
    ]
    fix = "Write it as `0 to 9,525`, `Up to 9,525` or `Over 500,000`"
    body.refuse(np.array([not end for end in ends]), position, "{cell} is not a range", fix)
    # Both ends are read as one column, so that either can settle what 1,234 means in the other.
    twice = replace(body, kept=np.repeat(body.kept, 2), round_amounts=True)
    written = RawColumn(pa.array([end for pair in ends for end in pair or ()], pa.string()))
    numbers = read_numbers(twice, position, written).numbers
    body.notes.append("The brackets are written as ranges.")
    return Ends(numbers[::2], numbers[1::2])


def _which_end(body: Body, position: int, role: str, values: Floats, rates: Floats) -> str:
    """A bracket without a finite bound shows which end the column gives, whatever its header."""
    unbounded = ~np.isfinite(values)
    if not unbounded.any() or (values == -np.inf).any():
        return "upper" if role == "upper" else "lower"
    if unbounded.all():
        return "upper"
    bounded, rate = values[~unbounded], rates[unbounded][0]
    if role != "upper" and bounded.min() == 0:
        problem = "this bracket has no lower bound, yet the others start from 0 as lower bounds do"
        body.refuse(unbounded, position, problem, f"Fill it in, or {_SAY_BOUNDS}")
    lowest, highest = rates[~unbounded][[bounded.argmin(), bounded.argmax()]]
    comes_last = unbounded[-1] and (np.diff(bounded) >= 0).all()
    if role == "upper" or np.isinf(values).any() or comes_last or lowest < rate >= highest:
        return "upper"
    if role != "lower" or rate > lowest:
        problem = "the bracket without a bound could be the first or the last"
        body.refuse(unbounded, position, problem, f"Put the rows in order, or {_SAY_BOUNDS}")
    return "lower"


def lower_bounds(body: Body, ends: Ends, rates: Floats) -> tuple[Indices, Floats]:
    """The rows in order, without repeats or empty brackets, and where each starts."""
    lower, upper = ends
    order = _in_order(body, ends)
    rows, starts = order[:1], [0.0 if np.isnan(lower[order[0]]) else lower[order[0]]]
    for before, row in pairwise(order):
        same = all(np.array_equal(end[row], end[before], equal_nan=True) for end in ends)
        if same and rates[row] == rates[before]:
            _skip_repeat(body, before, row, is_lowest=len(rows) == 1)
        elif same or (lower[row] == lower[before] != upper[before]):
            clash = "these rows give the same bracket with different rates or ends"
            fix = "Keep one; if the file has several schedules, choose one with `where`"
            _refuse(body, [before, row], clash, fix)
        elif problem := _misfit(upper[before], lower[row]):
            _refuse(body, [before, row], problem, "Start each bracket where the one before ends")
        else:
            rows.append(row)
            starts.append(lower[row] if np.isnan(upper[before]) else upper[before])
    if np.isfinite(top := upper[rows[-1]]):
        _open_top(body, rows[-1], starts[-1], top, bool(np.isnan(lower).all()))
    if (lower[rows[1:]] > upper[rows[:-1]]).any():
        body.notes.append("A bracket that starts one unit after another ends shares its threshold.")
        starts[0] = 0.0 if starts[0] in (1, 0.01) else starts[0]
        # After 9,999 or 9,999.99 it is the start, 10,000, that the law names.
        stepped = lower[rows[1:]] > upper[rows[:-1]]
        if stepped.all() and (lower[rows[1:]] % 25 == 0).all():
            starts[1:] = lower[rows[1:]]
    wide = np.append(np.not_equal(starts[1:], starts[:-1]), True)
    return np.array(rows)[wide], np.array(starts)[wide]


def _open_top(body: Body, row: int, start: float, end: float, one_column: bool) -> None:
    """Tables that allow no blanks end the top bracket at a large round number."""
    if end >= max(1e6, 10 * start) and re.fullmatch(r"[1-9]0+|9+", f"{np.floor(end):.0f}"):
        body.notes.append(f"The top bracket's end, {end:,.10g}, was taken to mean no limit.")
        return
    fix = "If its rate goes on, leave its upper bound empty; if not, add a row for the rest"
    fix += '; if these are lower bounds, give bounds = "lower"' if one_column else ""
    _refuse(body, [row], f"no rate is given for income above {end:,.10g}", fix)


def _refuse(body: Body, rows: list[int], problem: str, fix: str) -> None:
    body.refuse(np.isin(np.arange(len(body.kept)), rows), None, problem, fix)


def _skip_repeat(body: Body, original: int, row: int, is_lowest: bool) -> None:
    """Two schedules in one table often share their first bracket and nothing else."""
    if is_lowest and original + 1 < row < len(body.kept) - 1:
        fix = "If the file has several schedules, choose one with `where`"
        _refuse(body, [row], "the brackets start again from the lowest", fix)
    body.notes.append(f"Row {body.row_numbers[row]} repeats another, and was skipped.")


def _in_order(body: Body, ends: Ends) -> list[int]:
    lower, upper = ends
    for row in np.flatnonzero((upper < lower) | np.isinf(lower)).tolist():
        ending = f" but ends at {upper[row]:,.10g}" if upper[row] < lower[row] else ""
        fix = "Correct its bounds; leave the top one's upper bound empty"
        _refuse(body, [row], f"the bracket starts at {lower[row]:,.10g}{ending}", fix)
    # "Up to 100" comes before "Over 100", and so sorts by its upper end.
    unstated = np.isnan(lower)
    order = np.lexsort((upper, ~unstated, np.where(unstated, upper, lower))).tolist()
    if order != sorted(order):
        body.notes.append("The rows were put in order.")
    return order


def _misfit(end: float, start: float) -> str | None:
    """13,851 follows 13,850, and 13,850.01 does too: the step is one in the last digit."""
    if np.isnan(end) or np.isnan(start) or start == end:
        unplaced = np.isnan(end) and np.isnan(start)
        return "neither row says where one bracket ends and the next starts" if unplaced else None
    if start < end:
        reach = "has no end" if np.isinf(end) else f"runs to {end:,.10g}"
        return f"the brackets overlap: one {reach}, and the next starts at {start:,.10g}"
    for digits in range(7):
        if round(float(end), digits) == end and abs((start - end) * 10**digits - 1) < 1e-3:
            return None
    return f"there is a gap between {end:,.10g} and {start:,.10g}"
