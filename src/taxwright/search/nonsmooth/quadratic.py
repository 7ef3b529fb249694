"""Every outcome as a quadratic in the step from one point, from differences over a width.

A wide difference sees the trend of many small jumps, which a derivative misses. The same scores
give the curvature along each dimension, which is most of it where each is the rate on its own base.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from taxwright.core.arrays import Floats, Indices
from taxwright.search.nonsmooth.unit_box import Point, UnitBox

# As a share of the box. Over less than this, jumps swamp a second difference.
WIDE = 0.05
# Keeps a divisor from zero.
TINY = 1e-300


@dataclass(frozen=True)
class Quadratic:
    """`gradient` and `curvature` have a row an outcome and a column a dimension.

    `cross` holds the rest of the Hessians of welfare and revenue, the first two outcomes.
    """

    center: Floats
    level: Floats
    gradient: Floats
    curvature: Floats
    cross: Floats

    def values(self, step: Floats) -> Floats:
        values = self.level + self.gradient @ step + self.curvature @ (step**2 / 2)
        values[:2] += self.cross @ step @ step / 2
        return values

    def jacobian(self, step: Floats) -> Floats:
        jacobian = self.gradient + self.curvature * step
        jacobian[:2] += self.cross @ step
        return jacobian

    @cached_property
    def size(self) -> Floats:
        """How much each outcome varies over the box, to first order."""
        size = np.abs(self.gradient).sum(axis=1)
        return np.where(size > 0, size, 1.0)

    def rows(self, rows: Indices | slice) -> "Quadratic":
        """Some of the outcomes, of which the first two must be welfare and revenue."""
        kept = self.level[rows], self.gradient[rows], self.curvature[rows]
        return Quadratic(self.center, *kept, self.cross)

    def moved_to(self, point: Point) -> "Quadratic":
        """Centered on a point, and exact there, for no further score."""
        gradient = self.jacobian(point.units - self.center)
        return replace(self, center=point.units, level=point.outcome, gradient=gradient)


def fit(box: UnitBox, point: Point, width: float, earlier: Quadratic | None) -> Quadratic:
    """Parabolas along each dimension.

    The `earlier` curvature is kept if the `width` is narrow, or along a dimension that has stayed
    on its bound. One score is then enough where there is room on one side only.
    """
    center, count = point.units, box.dimensions
    near = np.where(center + width > 1, -width, width)
    far = np.where((center - width < 0) | (near < 0), 2 * near, -near)
    narrow, kept = width < WIDE, np.zeros(count, bool)
    if earlier is not None:
        kept = narrow | ((center == earlier.center) & np.isin(center, (0, 1)))
    both = ~kept | (far * near < 0)
    moves = np.vstack([np.diag(near), np.diag(far)[both]])
    secants = (box.outcomes(center + moves) - point.outcome).T / moves.sum(axis=1)
    to_near, to_far = secants[:, :count], secants[:, count:]
    curvature = 0 * to_near if earlier is None else earlier.curvature.copy()
    measured = 2 * (to_near[:, both] - to_far) / (near - far)[both]
    gradient = to_near - curvature * near / 2
    gradient[:, both] = to_near[:, both] - measured * near[both] / 2
    curvature[:, ~kept] = measured[:, ~kept[both]]
    cross = np.zeros((2, count, count)) if earlier is None else earlier.cross
    model = Quadratic(center, point.outcome, gradient, curvature, cross)
    if earlier is None or narrow or np.abs(center - earlier.center).max() < width / 2:
        return model
    return replace(model, cross=_updated_cross(model, earlier))


def _updated_cross(model: Quadratic, earlier: Quadratic) -> Floats:
    """The least change that explains how the gradients moved (Powell's symmetric update)."""
    step, curvature = model.center - earlier.center, model.curvature[:2]
    explained = (curvature + earlier.curvature[:2]) / 2 * step + earlier.cross @ step
    errors = model.gradient[:2] - earlier.gradient[:2] - explained
    # In the metric of the curvature, so that a large base does not swamp a small one.
    along = (np.abs(curvature) / model.size[:2, None]).sum(axis=0) * step
    along /= along @ step + TINY
    change = errors[:, :, None] * along
    change = change + change.transpose(0, 2, 1)
    change -= (errors @ step)[:, None, None] * np.outer(along, along)
    return (earlier.cross + change) * (1 - np.eye(len(step)))
