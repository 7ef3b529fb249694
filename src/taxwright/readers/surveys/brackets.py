"""Income brackets with their counts: blocks of them, running totals, and their shared edges."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError

Span = tuple[float, float]

RUNNING = re.compile(r"(?i)cumul|\bcum\b|running")
_DIFFERENCED = "The counts are running totals, so each bracket has their difference."
TOTAL_TOLERANCE = 0.01  # Offices round their counts, often to thousands.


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


@dataclass
class Remarks:
    """The notes and warnings about the table `label`, as it is read."""

    label: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warn(self, sentence: str) -> None:
        self.warnings.append(f"In {self.label}, {sentence}")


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


def own_counts(
    brackets: list[Bracket], head: str, total: float | None, remarks: Remarks
) -> list[Bracket]:
    """Running totals show in the brackets, as in `Under 5` and `Under 10`, or in the heading."""
    if is_running([(bracket.lower, bracket.upper) for bracket in brackets]):
        return _from_nested(brackets, total, bool(RUNNING.search(head)), remarks)
    if not RUNNING.search(head):
        return brackets
    ordered = sorted(brackets, key=lambda bracket: bracket.lower)
    ordered = ordered[::-1] if ordered[0].count > ordered[-1].count else ordered
    remarks.notes.append(_DIFFERENCED)
    return [ordered[0], *(replace(b, count=_difference(a, b)) for a, b in pairwise(ordered))]


def _from_nested(
    brackets: list[Bracket], total: float | None, said: bool, remarks: Remarks
) -> list[Bracket]:
    """Each bracket less the one inside it. The `total`, if any, gives the one that is left over."""
    nested = sorted(brackets, key=lambda bracket: (bracket.upper, -bracket.lower))
    from_below, widest = nested[0].lower == nested[-1].lower, nested[-1]
    # Some tables name only one end of each bracket, and their counts then add up to the total.
    own = total is not None and abs(sum(b.count for b in nested) - total) < TOTAL_TOLERANCE * total
    if total is None and not said:
        remarks.warn(
            "each bracket holds the one before, so the counts were taken as running totals. If "
            "they are not, or to confirm it, add a row for the total."
        )
    elif total is not None and not own:
        rest = Bracket(widest.lower if from_below else 0, inf, total, widest.place)
        if widest.upper < inf if from_below else widest.lower > 1:
            nested.append(rest)
        elif not from_below:  # Those with no income are in the total alone.
            nested[-1] = replace(rest, count=max(total, widest.count))
    parts = nested[:1]
    for inner, outer in pairwise(nested):
        ends = (inner.upper, outer.upper) if from_below else (outer.lower, inner.lower)
        parts.append(Bracket(*ends, outer.count if own else _difference(inner, outer), outer.place))
    remarks.notes += [] if own else [_DIFFERENCED]
    return parts


def _difference(inner: Bracket, outer: Bracket) -> float:
    if outer.count < inner.count:
        fix = "Correct it; if they are the brackets' own counts, add a row for their total"
        raise InputError("these are running totals, but this one falls", place=outer.place, fix=fix)
    return outer.count - inner.count


def joined(brackets: list[Bracket], factor: float, remarks: Remarks) -> Counts:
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
        remarks.notes.append(f"Multiplied incomes by {factor:,.10g}.")
    counts = np.array([bracket.count for bracket in brackets])
    remarks.notes.append(f"The counts add up to {counts.sum():,.10g}.")
    return Counts(np.array(edges) * factor, counts, tuple(remarks.notes), tuple(remarks.warnings))
