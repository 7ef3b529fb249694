"""Welfare and revenue at given rates."""

import numpy as np
from numpy.typing import ArrayLike

from taxwright.sales.economy import Economy, policy_rows
from taxwright.sales.totals import Outcomes, Totals
from taxwright.sales.utility import equivalent
from taxwright.weighted import Floats


def evaluate(economy: Economy, rates: ArrayLike) -> Outcomes:
    """Welfare and revenue of a flat rate, of a rate for each good, or of rows of such rates.

    Both results have an entry for each policy.
    """
    rows = policy_rows(economy.goods, rates)
    return Totals(economy, rows.min(initial=0), rows.max(initial=1)).evaluate(rows)


def welfare_of(composite: Floats, economy: Economy) -> Floats:
    """Welfare from composite consumption, a row per policy and a column per household."""
    settings = economy.households.weight, economy.utility_cutoff, economy.inequality_aversion
    rows = np.atleast_2d(np.ascontiguousarray(composite, dtype=float))
    return np.array([equivalent(row, *settings) for row in rows])
