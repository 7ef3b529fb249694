"""A schedule of surtaxes and reliefs on gross income, laid on top of another law."""

import math
from dataclasses import dataclass

import numpy as np

from taxwright.core.arrays import Floats, Indices, Records
from taxwright.core.budgets import PIECE, Budgets, join_pieces
from taxwright.core.compiling import entry_kernel
from taxwright.reform.households import Earners, Households
from taxwright.reform.law import Law, ScheduleLaw, Schedules


@dataclass(frozen=True, eq=False)
class Surtaxed:
    """The `law`, and then `surtax` on earnings plus other income. The law does not see it."""

    law: Law
    surtax: Schedules

    def budgets(self, households: Households, earners: Earners) -> Budgets:
        old = self.law.budgets(households, earners)
        extra = ScheduleLaw(self.surtax, "surtax").budgets(households, earners)
        lengths = [
            each.index_at(np.full(len(each), np.inf)) - each.first + 1 for each in (old, extra)
        ]
        pieces, first = np.empty(np.sum(lengths), PIECE), np.empty(len(old), np.intp)
        outside = earners.other_income - old.shift
        count = _lay_over_all(
            old.pieces, old.first, old.shift, extra.pieces, extra.first, outside, pieces, first
        )
        return Budgets(pieces[:count], first, old.shift)

    def net_income(self, households: Households, earnings: Floats, partners: Floats) -> Floats:
        gross = earnings + partners + households.other_income
        kept = ScheduleLaw(self.surtax, "surtax").net_income(households, earnings, partners)
        return self.law.net_income(households, earnings, partners) - (gross - kept)


@entry_kernel
def lay_over(old: Records, shift: float, surtax: Records, outside: float, out: Records) -> int:
    """Write the sum of two budgets, from zero earnings up, and return its number of pieces.

    Gross income, on which `surtax` is laid out, is `outside` more than the income of `old`.
    """
    i = j = count = 0
    start = -math.inf
    while start < math.inf:
        law, extra = old[i], surtax[j]
        end = min(law.end, extra.end - outside)
        if end >= shift:
            piece, lump = out[count], extra.intercept + extra.rate * outside
            piece.start = start if count else -math.inf
            piece.rate, piece.intercept = law.rate + extra.rate, law.intercept + lump
            piece.revenue_rate = law.revenue_rate + extra.rate
            piece.revenue_intercept = law.revenue_intercept + lump
            count += end > start
        i, j, start = i + (law.end == end), j + (extra.end - outside == end), end
    join_pieces(out[:count])
    return count


@entry_kernel
def _lay_over_all(
    old: Records, old_first: Indices, shift: Floats, surtax: Records, surtax_first: Indices,
    outside: Floats, out: Records, first: Indices,
) -> int:  # fmt: skip
    count = 0
    for n in range(len(first)):
        first[n], extra = count, surtax[surtax_first[n] :]
        count += lay_over(old[old_first[n] :], shift[n], extra, outside[n], out[count:])
    return count
