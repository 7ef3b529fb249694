"""Schedules as the arrays that the kernels read, and the places on them where people can be."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Records
from taxwright.core.errors import InputError, suggestion
from taxwright.core.schedule import Schedule

Schedules = Schedule | Mapping[str, Schedule]

# A run is a stretch of pieces with no notch and no fall in the rate. Its budget set is convex,
# so it has one best point. `run_last` is the index of the last piece of this piece's run.
PIECE = np.dtype(
    [("start", "f8"), ("end", "f8"), ("rate", "f8"), ("intercept", "f8"), ("run_last", "i8")]
)

# Piece j has its lower kink at position 2j + 2 and its interior at 2j + 3. The first piece has
# no lower kink, which leaves three codes for the places that belong to no piece.
NOT_WORKING, SLUTSKY_LIMIT, HOURS_LIMIT = 0, 1, 2


class Position(NamedTuple):
    """A place on a budget, with the gross incomes that bound it and a segment's rate."""

    kind: str
    lower: float | None = None
    upper: float | None = None
    rate: float | None = None


def pieces_of(schedule: Schedule) -> Records:
    """The schedule's straight pieces, less the thresholds at which nothing happens."""
    starts, rates, intercepts = schedule.pieces
    jumps = np.zeros(len(starts))
    for notch in schedule.notches:
        jumps[np.searchsorted(starts, notch.threshold)] += notch.amount
    kept = (np.diff(rates, prepend=np.inf) != 0) | (jumps != 0)
    pieces = np.empty(kept.sum(), PIECE)
    pieces["start"], pieces["rate"] = starts[kept], rates[kept]
    pieces["end"], pieces["intercept"] = np.append(starts[kept][1:], np.inf), intercepts[kept]
    breaks = np.flatnonzero(np.append((np.diff(rates[kept]) < 0) | (jumps[kept][1:] != 0), True))
    pieces["run_last"] = breaks[np.searchsorted(breaks, np.arange(len(pieces)))]
    return pieces


def stack_pieces(schedules: Sequence[Schedule]) -> Records:
    """One row of pieces a schedule. Padding is never read, as a row's last piece has no end."""
    rows = [pieces_of(schedule) for schedule in schedules]
    stacked = np.zeros((len(rows), max(map(len, rows))), PIECE)
    for index, row in enumerate(rows):
        stacked[index, : len(row)] = row
    return stacked


def positions_of(schedule: Schedule) -> list[Position]:
    """Every position on the schedule, indexed by its code."""
    positions = [Position("not working"), Position("Slutsky limit"), Position("hours limit")]
    for index, (start, end, rate, _, _) in enumerate(pieces_of(schedule).tolist()):
        if index:
            positions.append(Position("kink", start, start))
        positions.append(Position("segment", start, end, rate))
    return positions


def schedule_for(schedules: Schedules, group: str | None, name: str) -> Schedule:
    """The schedule that a group faces; `name` is the argument's name in messages."""
    if isinstance(schedules, Schedule):
        return schedules
    if not isinstance(schedules, Mapping) or not all(
        isinstance(schedule, Schedule) for schedule in schedules.values()
    ):
        fix = "Give a Schedule, or a mapping from each group to its Schedule"
        raise InputError("it is not a schedule", place=name, fix=fix)
    if group is None:
        fix = "Give the households a group, or give one schedule"
        raise InputError("there is a schedule for each group, but no groups", place=name, fix=fix)
    if group not in schedules:
        problem = f"there is no schedule for the group '{group}'"
        raise InputError(problem, place=name, fix=suggestion(group, schedules))
    return schedules[group]
