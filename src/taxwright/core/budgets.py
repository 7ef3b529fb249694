"""A piecewise-linear budget for each earner, whether it comes from a schedule or a calculator."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats, Indices, Records
from taxwright.core.compiling import entry_kernel

# A piece holds the incomes y in (start, end], where y is earnings plus the earner's `shift`.
# Net income is (1 − rate) y − intercept, and revenue is revenue_rate y + revenue_intercept. The
# two differ where an employer pays a contribution or some income lies outside y.
# A run is a stretch of pieces with no jump and no fall in the rate. Its budget set is convex, so
# it has one best point. `run_last` is the last piece of the run, counted within the budget.
_NUMBERS = ("start", "end", "rate", "intercept", "revenue_rate", "revenue_intercept")
PIECE = np.dtype([*((name, "f8") for name in _NUMBERS), ("run_last", "i8")])

# A smaller gap between two lines, as a share of their terms, is rounding and not a jump.
JUMP = 1e-13


@dataclass(frozen=True, eq=False)
class Budgets:
    """Earner n's pieces begin at `pieces[first[n]]` and go on to the one that has no end.

    Earners may share pieces, and then differ by their `shift`, which is their other income.
    """

    pieces: Records
    first: Indices
    shift: Floats

    @classmethod
    def from_lines(
        cls,
        counts: ArrayLike,
        start: ArrayLike,
        net_intercept: ArrayLike,
        net_slope: ArrayLike,
        tax_intercept: ArrayLike,
        tax_slope: ArrayLike,
    ) -> "Budgets":
        """Budgets from straight lines in earnings, with `counts[n]` in a row for earner n.

        A line holds above its `start`, up to and at the next one's. An earner's first line also
        holds at zero and below, whatever its start, so a jump at zero is a second line from zero.
        """
        counts = np.asarray(counts, dtype=np.intp)
        pieces, first = np.empty(counts.sum(), PIECE), np.cumsum(counts) - counts
        pieces["start"], pieces["rate"] = start, np.subtract(1, net_slope)
        pieces["intercept"] = np.negative(net_intercept)
        pieces["revenue_rate"], pieces["revenue_intercept"] = tax_slope, tax_intercept
        pieces["start"][first] = -np.inf
        join_pieces(pieces)
        return cls(pieces, first, np.zeros(len(counts)))

    def __len__(self) -> int:
        return len(self.first)

    def take(self, rows: Any) -> "Budgets":
        """The budgets of some earners."""
        return Budgets(self.pieces, self.first[rows], self.shift[rows])

    def of(self, earner: int) -> Records:
        """One earner's pieces."""
        last = self._index(np.full(1, np.inf), False, [earner])[0]
        return self.pieces[self.first[earner] : last + 1]

    @cached_property
    def most_pieces(self) -> int:
        """No earner's budget is longer than this."""
        return int(np.diff(np.sort(self.first), append=len(self.pieces)).max())

    def index_at(self, earnings: ArrayLike, *, above: bool = False) -> Indices:
        """The index of the piece that holds each earner's earnings, or the next unit `above` them.

        Here and below, `earnings` has a value or a row of values for each earner.
        """
        return self._index(np.asarray(earnings, dtype=float), above, slice(None))

    def piece_at(self, earnings: ArrayLike, *, above: bool = False) -> Records:
        return self.pieces.take(self.index_at(earnings, above=above))

    def net_income(self, earnings: ArrayLike) -> Floats:
        piece = self.piece_at(earnings)
        return (1 - piece["rate"]) * self._income(earnings) - piece["intercept"]

    def tax(self, earnings: ArrayLike) -> Floats:
        """Revenue from the earner's household, net of benefits."""
        piece = self.piece_at(earnings)
        return piece["revenue_rate"] * self._income(earnings) + piece["revenue_intercept"]

    def _income(self, earnings: ArrayLike) -> Floats:
        return (np.transpose(earnings) + self.shift).T

    def _index(self, earnings: Floats, above: bool, rows: Any) -> Indices:
        first, shift = self.first[rows], self.shift[rows]
        table = np.array(earnings if earnings.ndim == 2 else earnings[:, None], order="C")
        found = np.empty(table.shape, np.intp)
        _find_pieces(self.pieces, first, shift, table, above, found)
        return found.reshape(earnings.shape)


@entry_kernel
def _find_pieces(
    pieces: Records, first: Indices, shift: Floats, earnings: Floats, above: bool, found: Indices
) -> None:
    for n in range(len(found)):
        for k in range(found.shape[1]):
            j, z = first[n], earnings[n, k]
            while pieces[j].end - shift[n] < z or (above and pieces[j].end - shift[n] == z):
                j += 1
            found[n, k] = j


@entry_kernel
def join_pieces(pieces: Records) -> None:
    """Fill in `end` and `run_last`, where a `start` of minus infinity begins a new budget."""
    first = run = 0
    for j in range(len(pieces)):
        here, last = pieces[j], j + 1 == len(pieces) or pieces[j + 1].start == -np.inf
        here.end, ends_run = np.inf, True
        if not last:
            beyond = pieces[j + 1]
            here.end, step = beyond.start, beyond.rate - here.rate
            gap = beyond.intercept - here.intercept + step * here.end
            size = abs(here.end) + abs(here.intercept) + abs(beyond.intercept)
            ends_run = step < 0 or abs(gap) > JUMP * size
        if ends_run:
            for each in range(run, j + 1):
                pieces[each].run_last = j - first
            run = j + 1
        if last:
            first = j + 1
