"""Income brackets with their counts: blocks of them, running totals, and their shared edges."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError

Span = tuple[float, float]


@dataclass(frozen=True)
class Counts:
    """Households by bracket, where `edges` has one entry more than `counts`."""

    edges: Floats
    counts: Floats
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Bracket:
    lower: float
    upper: float
    count: float
    place: str


def is_running(spans: Sequence[Span]) -> bool:
    """Whether each bracket holds the one before, as `Under 5`, `Under 10` or `5 or more` do."""
    return len(spans) > 2 and any(len({span[end] for span in spans}) == 1 for end in (0, 1))


def split_blocks(spans: dict[int, Span]) -> list[list[int]]:
    """The rows of each block. One starts where, after a break, the brackets start over."""
    blocks: list[list[int]] = []
    for row, (low, high) in spans.items():
        earlier = [spans[other] for other in blocks[-1]] if blocks else []
        overlaps = any(low < end and start < high for start, end in earlier)
        if not blocks or (overlaps and len(earlier) > 2 and row > blocks[-1][-1] + 1):
            blocks.append([])
        blocks[-1].append(row)
    return blocks


def without_running_totals(brackets: list[Bracket], total: float | None) -> list[Bracket]:
    """Each bracket less the one inside it. The `total`, if any, gives the one that is left over."""
    nested = sorted(brackets, key=lambda bracket: (bracket.upper, -bracket.lower))
    from_below, widest = nested[0].lower == nested[-1].lower, nested[-1]
    if total is not None and (widest.upper < inf if from_below else widest.lower > 1):
        nested.append(Bracket(widest.lower if from_below else 0, inf, total, widest.place))
    elif total is not None and not from_below:  # Those with no income are in the total alone.
        nested[-1] = Bracket(0, inf, max(total, widest.count), widest.place)
    parts = nested[:1]
    for inner, outer in pairwise(nested):
        ends = (inner.upper, outer.upper) if from_below else (outer.lower, inner.lower)
        parts.append(Bracket(*ends, difference(inner, outer), outer.place))
    return parts


def difference(inner: Bracket, outer: Bracket) -> float:
    if outer.count < inner.count:
        fix = "Correct it, or give each bracket's own count"
        raise InputError("these are running totals, but this one falls", place=outer.place, fix=fix)
    return outer.count - inner.count


def joined(brackets: list[Bracket], factor: float, notes: list[str], warnings: list[str]) -> Counts:
    """One list of edges: `$9,999` followed by `$10,000` is the edge 10,000."""
    brackets = sorted(brackets, key=lambda bracket: (bracket.lower, bracket.upper))
    edges = [brackets[0].lower]
    for below, above in pairwise(brackets):
        gap = above.lower - below.upper
        if not (0 <= gap <= 1 and above.lower > edges[-1]):
            raise InputError(
                f"the bracket from {above.lower:,.10g} does not start where the one from "
                f"{below.lower:,.10g} ends, at {below.upper:,.10g}",
                place=above.place,
                fix="Give every bracket once, without subtotals; `where` picks one year or group, "
                "and `rows` one block",
            )
        edges.append(below.upper if gap == 1 and above.lower % 10 == 1 else above.lower)
    last = brackets[-1].upper
    edges.append(last + 1 if last < inf and last % 100 == 99 else last)
    if factor != 1:
        notes.append(f"Multiplied incomes by {factor:,.10g}.")
    counts = np.array([bracket.count for bracket in brackets])
    notes.append(f"The counts add up to {counts.sum():,.10g}.")
    return Counts(np.array(edges) * factor, counts, tuple(notes), tuple(warnings))
