"""The shortest step back to the revenue and inside the slacks, on their linear approximation."""

import numpy as np
from scipy.optimize import nnls

from taxwright.core.arrays import Floats
from taxwright.search.nonsmooth.quadratic import Quadratic
from taxwright.search.nonsmooth.unit_box import REVENUE, Aim, UnitBox

# A slack need only be met, and its gradient is rough. So one that is missed is aimed at this much
# to spare and a share of the miss, up to a most that costs the objective next to nothing.
SPARE, OVERSHOOT, MOST_SPARE = 1e-9, 0.1, 1e-6
# Constraints join the problem this many at a time, until none is missed by more than this share
# of the worst miss at the start.
ROWS_A_ROUND, ROUNDS, MET = 16, 12, 1e-6
# A smaller residual in the dual problem means that the constraints cannot all be met.
INCOMPATIBLE = 1e-10


def correction(box: UnitBox, model: Quadratic, aim: Aim) -> Floats:
    """The step stays on the box's faces if it can, and mends only the revenue if it must."""
    level, firm = model.level, box.firm(model.level)
    spare = np.where(level < 0, np.minimum(SPARE - OVERSHOOT * level, MOST_SPARE), 0.0)
    needed, held = (spare - level) / model.size, np.arange(len(level)) > REVENUE
    if box.quota:
        held[firm:] = ~box.quota.exempt(-needed[firm:])
    eye = np.eye(box.dimensions)
    rows = np.vstack([model.gradient[held] / model.size[held, None], eye, -eye])
    needed = np.concatenate([needed[held], -model.center, model.center - 1])
    gap = 0.0 if aim.revenue is None else aim.revenue - level[REVENUE]
    inside = (model.center > 0) & (model.center < 1)
    for free in (inside, np.ones(len(inside), bool)):
        normal = model.gradient[REVENUE] * free * (aim.revenue is not None)
        if gap and not normal.any():
            continue
        along = normal / (normal @ normal or 1.0)
        across = np.diag(1.0 * free) - np.outer(along, normal)
        rest = _least_distance(rows @ across, needed - rows @ along * gap)
        if rest is not None:
            return along * gap + across @ rest
    return along * gap if normal.any() else 0 * normal


def _least_distance(rows: Floats, least: Floats) -> Floats | None:
    """The shortest x with `rows @ x >= least`, if any (Lawson and Hanson 1974, chapter 23)."""
    x, scale = np.zeros(rows.shape[1]), least.max()
    target, held = np.append(x, 1.0), np.empty(0, np.intp)
    for _ in range(ROUNDS):
        misses = least - rows @ x
        misses[held] = 0.0
        missed = np.flatnonzero(misses > MET * max(scale, 0))
        if not missed.size:
            break
        # Neighbors are alike, so the worst is joined by others spread over all that are missed.
        spread = missed[:: -(-len(missed) // ROWS_A_ROUND)]
        held = np.union1d(held, [misses.argmax(), *spread])
        matrix = np.vstack([rows[held].T, least[held] / scale])
        try:
            residual = matrix @ nnls(matrix, target)[0] - target
        except RuntimeError:  # it cycled among constraints that repeat one another
            return None
        if not -residual[-1] > INCOMPATIBLE:
            return None
        x = -scale * residual[:-1] / residual[-1]
    return x
