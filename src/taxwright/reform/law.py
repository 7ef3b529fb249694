"""A tax law as the engine needs it: a budget for each earner. Bracket schedules are one kind."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from taxwright.core.arrays import Floats, Indices, Records
from taxwright.core.budgets import PIECE, Budgets, join_pieces
from taxwright.core.errors import InputError, suggestion
from taxwright.core.schedule import Pieces, Schedule
from taxwright.reform.households import Earners, Households

Schedules = Schedule | Mapping[str, Schedule]


@runtime_checkable
class Law(Protocol):
    """An old and a new law must give budgets with the same `shift`."""

    def budgets(self, households: Households, earners: Earners) -> Budgets:
        """A budget a household, in these earners' earnings, with the other earner's as observed.

        It must be exact at zero and at `earners.potential`. Any budget will do where no such
        earner is present.
        """

    def net_income(self, households: Households, earnings: Floats, partners: Floats) -> Floats:
        """Each household's net income when the first earner and the partner earn these amounts."""


class Position(NamedTuple):
    """A place on a budget, in `Transitions`.

    Attributes
    ----------
    kind
        `"segment"`, `"kink"`, `"not working"`, `"hours limit"` (at `Supply.max_hours`) or `"Slutsky
        limit"` (where linear supply stops having a utility function).
    lower
        The gross income at which a segment starts or a kink lies, in money a year; otherwise None.
    upper
        That at which a segment ends, or the kink's again. The outer segments' ends are infinite.
    rate
        A segment's marginal rate, as a fraction; otherwise None.
    """

    kind: str
    lower: float | None = None
    upper: float | None = None
    rate: float | None = None


class Transitions(NamedTuple):
    """First earners' moves between the positions of one pair of schedules.

    Attributes
    ----------
    groups
        The groups that face this pair; `(None,)` if households have no groups.
    old
        The positions on the old schedule.
    new
        The positions on the new one.
    probability
        At `[i, j]`, the fraction of all households that are in `groups` and move from `old[i]` to
        `new[j]`.
    """

    groups: tuple[str | None, ...]
    old: list[Position]
    new: list[Position]
    probability: Floats


class Regime(NamedTuple):
    """The groups that face one pair of schedules."""

    groups: tuple[str | None, ...]
    old: Schedule
    new: Schedule


@dataclass(frozen=True)
class ScheduleLaw:
    """One schedule, or one a group. `name` is the argument's name in messages."""

    schedules: Schedules
    name: str
    # The latest households' pieces. Both earners face the same ones, and they are slow to find.
    _latest: list[tuple[Households, Records, Indices]] = field(
        default_factory=list, init=False, repr=False, compare=False
    )

    def budgets(self, households: Households, earners: Earners) -> Budgets:
        known = next((each for each in self._latest if each[0] is households), None)
        _, pieces, first = known = known or (households, *self._pieces(households))
        self._latest[:] = [known]
        return Budgets(pieces, first, earners.other_income)

    def _pieces(self, households: Households) -> tuple[Records, Indices]:
        first, parts, count = np.empty(len(households), np.intp), [], 0
        for schedule, rows in self._rows(households):
            if schedule.is_personal:
                counts = {name: values[rows] for name, values in households.counts.items()}
                pieces = _packed(schedule.pieces_for(households.other_income[rows], counts))
            else:
                pieces = pieces_of(schedule)
            first[rows] = count + np.flatnonzero(pieces["start"] == -np.inf)
            parts.append(pieces)
            count += len(pieces)
        return np.concatenate(parts), first

    def net_income(self, households: Households, earnings: Floats, partners: Floats) -> Floats:
        earned = earnings + partners
        income = earned + households.other_income
        for schedule, rows in self._rows(households):
            counts = {name: values[rows] for name, values in households.counts.items()}
            income[rows] -= schedule.tax(income[rows], earned[rows], counts)
        return income

    def _rows(self, households: Households) -> list[tuple[Schedule, Indices]]:
        each = [schedule_for(self.schedules, group, self.name) for group in households.groups]
        distinct = list(dict.fromkeys(each))
        for name in {name for s in distinct for name in s.per_columns} - set(households.counts):
            problem = f"an amount is per '{name}', and the households have no such column"
            raise InputError(problem, place=self.name, fix=f"Give them counts={{'{name}': ...}}")
        index = np.array([distinct.index(schedule) for schedule in each])[households.group_index]
        found = [(schedule, np.flatnonzero(index == n)) for n, schedule in enumerate(distinct)]
        return [(schedule, rows) for schedule, rows in found if len(rows)]


def as_law(law: Schedules | Law, name: str) -> Law:
    return law if isinstance(law, Law) else ScheduleLaw(law, name)


def _packed(rows: Pieces, jumps: Floats | None = None) -> Records:
    """Rows of lines as budgets, less the pieces with no width or no difference from the last.

    Without `jumps`, any change of intercept is one.
    """
    starts, rates, intercepts = map(np.atleast_2d, rows)
    wide = starts < np.hstack([starts[:, 1:], np.full((len(starts), 1), np.inf)])
    starts, rates, intercepts = starts[wide], rates[wide], intercepts[wide]
    jumps = np.diff(intercepts, prepend=0) if jumps is None else jumps
    kept = (starts == -np.inf) | (np.diff(rates, prepend=0) != 0) | (jumps != 0)
    pieces = np.empty(kept.sum(), PIECE)
    pieces["start"] = starts[kept]
    pieces["rate"] = pieces["revenue_rate"] = rates[kept]
    pieces["intercept"] = pieces["revenue_intercept"] = intercepts[kept]
    join_pieces(pieces)
    return pieces


def pieces_of(schedule: Schedule) -> Records:
    """The schedule's straight pieces, less the thresholds at which nothing happens."""
    jumps = np.zeros(len(schedule.pieces.starts))
    for notch in schedule.notches:
        jumps[np.searchsorted(schedule.pieces.starts, notch.threshold)] += notch.amount
    return _packed(schedule.pieces, jumps)


def positions_of(schedule: Schedule) -> list[Position]:
    """Every position on the schedule, indexed by its code."""
    positions = [Position("not working"), Position("Slutsky limit"), Position("hours limit")]
    lines = pieces_of(schedule)[["start", "end", "rate"]].tolist()
    for index, (start, end, rate) in enumerate(lines):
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


def regimes_of(
    households: Households, old: Schedules, new: Schedules
) -> tuple[list[Regime], Indices]:
    """The distinct pairs of schedules, and the index of each household's."""
    pairs = [(schedule_for(old, g, "old"), schedule_for(new, g, "new")) for g in households.groups]
    distinct = list(dict.fromkeys(pairs))
    regimes = [
        Regime(tuple(g for g, p in zip(households.groups, pairs, strict=True) if p == pair), *pair)
        for pair in distinct
    ]
    return regimes, np.array([distinct.index(pair) for pair in pairs])[households.group_index]
