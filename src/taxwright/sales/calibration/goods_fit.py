"""Goods' minimum consumption and marginal budget shares from spending by income class."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError

SHARE_FLOOR = 0.01
ROUNDING = 1e-9  # of total spending: a smaller amount is left over from sums and the regression


@dataclass(frozen=True)
class GoodsFit:
    """Each good's regression on total spending, before and after the floors.

    `minimum` is the intercept floored at zero, and `share` the slope floored at `SHARE_FLOOR`.
    `spending` has a row for each good and a column for each class; `total` is its column sum.
    """

    names: tuple[str, ...]
    minimum: Floats
    share: Floats
    intercept: Floats
    slope: Floats
    r_squared: Floats
    spending: Floats
    total: Floats


def fit_goods(spending: Mapping[str, ArrayLike]) -> GoodsFit:
    """Regress each good's mean spending by income class on the classes' total spending.

    This is equation 11 of Baker et al. (2014): ordinary least squares, each class counted once.
    """
    names, table = _checked(spending)
    total = table.sum(axis=0)
    if not np.ptp(total) > ROUNDING * total.max():
        raise InputError(
            "total spending is the same in every class, so no slope can be estimated",
            place="spending",
            fix="Give mean spending in money, not shares of each class's budget",
        )
    across = total - total.mean()
    deviations = table - table.mean(axis=1, keepdims=True)
    slope = deviations @ across / (across @ across)
    intercept = table.mean(axis=1) - slope * total.mean()
    variation = (deviations**2).sum(axis=1)
    explained = slope**2 * (across @ across)
    varies = np.ptp(table, axis=1) > 0
    return GoodsFit(
        names=names,
        minimum=np.maximum(intercept, 0.0),
        share=np.maximum(slope, SHARE_FLOOR),
        intercept=intercept,
        slope=slope,
        r_squared=np.divide(explained, variation, out=np.ones_like(slope), where=varies),
        spending=table,
        total=total,
    )


def _checked(spending: Mapping[str, ArrayLike]) -> tuple[tuple[str, ...], Floats]:
    rows = {str(name): np.asarray(values, dtype=float) for name, values in spending.items()}
    shapes = {row.shape for row in rows.values()}
    if len(shapes) != 1 or any(len(shape) != 1 or shape[0] < 2 for shape in shapes):
        fix = "Give every good's mean spending in the same two or more income classes"
        raise InputError("the goods' classes do not make a table", place="spending", fix=fix)
    for name, row in rows.items():
        if not (np.isfinite(row).all() and (row >= 0).all()):
            problem = f"spending on '{name}' is negative or missing in some class"
            fix = "Check its numbers, and any items subtracted from it"
            raise InputError(problem, place="spending", fix=fix)
    return tuple(rows), np.array(list(rows.values()))
