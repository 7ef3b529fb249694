"""What a law takes from the next unit of earnings, from all of them, and at a cliff nearby."""

from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Indices, Records
from taxwright.core.budgets import Budgets
from taxwright.core.compiling import entry_kernel
from taxwright.reform.fit import point_on

# A cliff is near if a rise of this share in earnings reaches it. For low earners and non-workers
# the rise is this share of half of workers' mean earnings.
NEAR = 0.1
# A fall in net income under this share of workers' mean earnings is a law's rounding, not a cliff.
LEAST_CLIFF = 1e-3


class Incentives(NamedTuple):
    """For each earner at their observed earnings. The participation rate of a non-worker is NaN."""

    marginal_rate: Floats
    participation_rate: Floats
    cliff: Floats  # the largest fall in net income at a jump just above, or zero


def incentives(budgets: Budgets, earnings: Floats, workers_mean: float) -> Incentives:
    """Rates count everything that the budget does: taxes paid and benefits lost."""
    observed, cliff = point_on(budgets, earnings), np.zeros(len(earnings))
    gain = observed.net_income - budgets.net_income(np.zeros(len(earnings)))
    reach = earnings + NEAR * np.maximum(earnings, workers_mean / 2) + budgets.shift
    _largest_falls(budgets.pieces, budgets.first + observed.piece, reach, cliff)
    return Incentives(
        budgets.piece_at(observed.earnings, above=True)["rate"].copy(),
        1 - gain / np.where(earnings > 0, earnings, np.nan),
        np.where(cliff > LEAST_CLIFF * workers_mean, cliff, 0.0),
    )


@entry_kernel
def _largest_falls(pieces: Records, index: Indices, reach: Floats, falls: Floats) -> None:
    for n in range(len(falls)):
        j = index[n]
        while pieces[j].end < reach[n]:
            below, above = pieces[j], pieces[j + 1]
            fall = above.intercept - below.intercept + (above.rate - below.rate) * below.end
            falls[n], j = max(falls[n], fall), j + 1
