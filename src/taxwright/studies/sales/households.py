"""The scenario's households."""

from math import ceil

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import check_limit
from taxwright.core.formatting import number
from taxwright.readers import WEIGHT, Column
from taxwright.sales import MAX_ELASTICITY, MAX_HOUSEHOLDS, MAX_MONEY, Households, paper_households
from taxwright.search.sampling import sequence_points
from taxwright.studies.inputs import Inputs
from taxwright.studies.sales.keys import ELASTICITY_FIX, SalesKeys
from taxwright.studies.sales.variants import laid_out

MOST_COPIES = 100_000


def read_households(keys: SalesKeys, inputs: Inputs) -> tuple[Households, int]:
    """The households, and how many the user gave."""
    low, high = keys.elasticity[0], keys.elasticity[-1]
    if keys.households is None:
        people = (
            laid_out((low, high), keys.income) if keys.income else paper_households((low, high))
        )
        return people, len(people.income)
    key_given = "elasticity" in keys.model_fields_set
    own = Column("elasticity", required=False, blank_ok=key_given, gather="head")
    columns = [Column("income", unit="money"), own, WEIGHT]
    table = inputs.table("households", keys.households, columns)
    count, fix = len(table.frame), "Pool similar ones, with weights"
    check_limit("households", count, MAX_HOUSEHOLDS, place=table.label, fix=fix)
    frame = table.frame.reindex(columns=["income", "elasticity", "weight"]).fillna({"weight": 1.0})
    income, elasticity, weight = frame.to_numpy(dtype=float).T
    table.refuse(np.abs(income) > MAX_MONEY, "income", "the income is too large", "Correct it")
    table.refuse(elasticity < 1, "elasticity", "the elasticity is below 1", ELASTICITY_FIX)
    too_high = elasticity > MAX_ELASTICITY
    table.refuse(too_high, "elasticity", "the elasticity is too high", ELASTICITY_FIX)
    rows = np.column_stack([income, elasticity, weight])
    lacking = np.isnan(elasticity)
    if lacking.any():
        filled, how = _with_elasticities(rows[lacking], low, high)
        rows = np.concatenate([rows[~lacking], filled])
        inputs.note("households", f"{lacking.sum():,} of {count:,} have no elasticity, so {how}.")
    elif key_given:
        inputs.note("households", "All have an elasticity, so the key `elasticity` is not used.")
    return Households(*rows.T), count


def _with_elasticities(rows: Floats, low: float, high: float) -> tuple[Floats, str]:
    """Rows of (income, elasticity, weight), with elasticity uniform and independent of income."""
    if low == high:
        rows[:, 1] = low
        return rows, f"each has {number(low)}"
    span = f"the range from {number(low)} to {number(high)}"
    nodes = min(4 + 2 * ceil(high - low), 32)
    if nodes * len(rows) > MOST_COPIES:
        rows = rows[np.lexsort((rows[:, 2], rows[:, 0]))]
        rows[:, 1] = low + (high - low) * sequence_points("weyl", len(rows), 1)[:, 0]
        return rows, f"each has one from {span}, spread evenly at every level of income"
    positions, weights = np.polynomial.legendre.leggauss(nodes)
    copies = np.repeat(rows[:, None], nodes, axis=1)
    copies[:, :, 1] = np.interp(positions, (-1, 1), (low, high))
    copies[:, :, 2] *= weights / 2
    return copies.reshape(-1, 3), f"each is averaged over {span} at {nodes} Gauss-Legendre points"
