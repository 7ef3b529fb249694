"""The shortest step back to the revenue and inside the slacks, on their linear approximation."""

import numpy as np
from scipy.optimize import nnls

from taxwright.core.arrays import Floats
from taxwright.search.nonsmooth.quadratic import Quadratic
from taxwright.search.nonsmooth.unit_box import REVENUE, Aim, UnitBox

# A slack need only be met, and its gradient is rough. So one that is missed is aimed at this much
# to spare and a share of the miss, up to a most that costs the objective next to nothing.
SPARE, OVERSHOOT, MOST_SPARE = 1e-9, 0.1, 1e-6
# A constraint this many times further off than the worst miss is taken not to bind.
FAR = 1e3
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
    scale = least.max()
    if not scale > 0:
        return np.zeros(rows.shape[1])
    near = least > -FAR * scale
    matrix = np.vstack([rows[near].T, least[near] / scale])
    target = np.append(np.zeros(rows.shape[1]), 1.0)
    try:
        residual = matrix @ nnls(matrix, target)[0] - target
    except RuntimeError:  # it cycled among constraints that repeat one another
        return None
    return -scale * residual[:-1] / residual[-1] if -residual[-1] > INCOMPATIBLE else None
