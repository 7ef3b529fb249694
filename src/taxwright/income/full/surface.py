"""The tax that leads households to a given profile of utility, for two or three incomes.

Utility becomes a quadratic spline whose control points are the profile, which keeps its shape and
is exact for flat taxes. The tax at x is the least that leaves no type better off at x:
T(x) = max over w of Σx − effort(x, w) − U(w). Beyond the grid the spline goes on in straight lines.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline

from taxwright.core.arrays import Floats, Indices
from taxwright.core.compiling import kernel
from taxwright.core.errors import InputError
from taxwright.income.economy import Economy
from taxwright.income.taxes import Tax


@dataclass(frozen=True, eq=False, repr=False)
class SurfaceTax(Tax):
    utility: NdBSpline
    epsilon: Floats

    @property
    def dimensions(self) -> int:
        return len(self.epsilon)

    def due(self, incomes: Floats) -> Floats:
        return self._transform(incomes)[:, -1] + self.lump_sum

    def gradient(self, incomes: Floats) -> Floats:
        return self._transform(incomes)[:, :-1]

    def choices(self, skills: Floats, epsilon: Floats) -> Floats:
        if not np.array_equal(epsilon, self.epsilon):
            problem = "this full optimum was found for other elasticities"
            raise InputError(problem, place="tax", fix="Optimise again, or use a restricted system")
        inside = np.clip(skills, *np.array([knots[[0, -1]] for knots in self.utility.t]).T)
        orders = np.eye(self.dimensions, dtype=int)
        slopes = np.stack([self.utility(inside, nu=order) for order in orders], axis=1)
        return skills * np.maximum((1 + epsilon) * slopes, 1e-30) ** (epsilon / (1 + epsilon))

    def _transform(self, incomes: Floats) -> Floats:
        controls = np.array(self.utility.c)
        sizes = np.array(controls.shape)
        knots, places, decay = np.ones((3, self.dimensions, sizes.max()))
        for i, full in enumerate(self.utility.t):
            knots[i, : sizes[i] - 1] = full[2:-2]
            places[i, : sizes[i]] = _control_places(full)
            centred = full[2:-2] / full[len(full) // 2]
            decay[i, : sizes[i] - 1] = np.exp(
                np.clip(-(1 + 1 / self.epsilon[i]) * np.log(centred), -700, 700)
            )
        middles = np.array([full[len(full) // 2] for full in self.utility.t])
        spline = (controls.ravel(), sizes, knots, places)
        return _least_tax(np.array(incomes, order="C"), self.epsilon, *spline, decay, middles)


def _control_places(knots: Floats) -> Floats:
    return (knots[1:-2] + knots[2:-1]) / 2


def surface_tax(economy: Economy, utility: Floats) -> SurfaceTax:
    """The tax behind a profile. At a bounded end of the range its marginal rate is zero."""
    skills = economy.skills
    controls = (utility - economy.flat_utility(0.0)).reshape(skills.shape)
    all_knots = []
    for i, axis in enumerate(skills.axes):
        nodes = axis.nodes
        knots = np.r_[[nodes[0]] * 3, (nodes[:-1] + nodes[1:]) / 2, [nodes[-1]] * 3]
        places = _control_places(knots)
        places[0] = places[1]
        if not axis.has_tail:
            places[-1] = places[-2]
        controls = make_interp_spline(nodes, controls, k=1, axis=i)(places)
        all_knots.append(knots)
    for i, (knots, epsilon) in enumerate(zip(all_knots, economy.epsilon, strict=True)):
        np.moveaxis(controls, i, -1)[...] += _control_places(knots) / (1 + epsilon)
    return SurfaceTax(NdBSpline(tuple(all_knots), controls, 2), economy.epsilon)


@kernel()
def _least_tax(
    incomes: Floats,
    epsilon: Floats,
    controls: Floats,
    sizes: Indices,
    knots: Floats,
    places: Floats,
    decay: Floats,
    middles: Floats,
) -> Floats:
    """Marginal rates and then the tax, maximising over one skill at a time until none moves."""
    count = len(epsilon)
    result = np.empty((len(incomes), count + 1))
    w, basis, first = np.empty(count), np.empty((count, 3)), np.empty(count, np.int64)
    line, beyond = np.empty(knots.shape[1]), np.empty(count)
    for h in range(len(incomes)):
        x = incomes[h]
        for i in range(count):
            w[i] = x[i]
            first[i] = _basis(knots[i], places[i], sizes[i], w[i], basis[i])
        utility = 0.0
        for _ in range(200):
            moved = 0.0
            for i in range(count):
                _line(controls, sizes, i, first, basis, line)
                scale = (x[i] / middles[i]) ** (1 + 1 / epsilon[i])
                skill, utility, slope = _best_skill(
                    x[i], epsilon[i], line, knots[i], places[i], sizes[i], decay[i], scale
                )
                moved = max(moved, abs(skill - w[i]) / (skill + knots[i, 0]))
                w[i] = skill
                first[i] = _basis(knots[i], places[i], sizes[i], skill, basis[i])
                beyond[i] = slope * (skill - min(max(skill, knots[i, 0]), knots[i, sizes[i] - 2]))
                result[h, i] = 1 - ((1 + epsilon[i]) * slope) ** (1 / (1 + epsilon[i]))
            if moved < 1e-9:
                break
        # The last line's utility holds its own part beyond the grid, but not the others'.
        result[h, count] = beyond[count - 1] - utility
        for i in range(count):
            result[h, count] += x[i] - _effort(x[i], w[i], epsilon[i]) - beyond[i]
    return result


@kernel()
def _effort(x: float, w: float, epsilon: float) -> float:
    return epsilon / (1 + epsilon) * x * (x / w) ** (1 / epsilon) if w > 0 else 0.0


@kernel()
def _basis(knots: Floats, places: Floats, size: int, w: float, weights: Floats) -> int:
    """Fill in the weights of the three control points nearest w; return the first one's index."""
    inside = min(max(w, knots[0]), knots[size - 2])
    j = min(int(np.searchsorted(knots[: size - 1], inside, side="right")) - 1, size - 3)
    bend = (inside - knots[j]) ** 2 / (2 * (knots[j + 1] - knots[j]))
    low = (inside - places[j] - bend) / (places[j + 1] - places[j])
    high = bend / (places[j + 2] - places[j + 1])
    weights[0], weights[1], weights[2] = 1 - low, low - high, high
    return j


@kernel()
def _line(
    controls: Floats, sizes: Indices, axis: int, first: Indices, basis: Floats, line: Floats
) -> None:
    """The control points along one axis, with the other skills held where they are."""
    for j in range(sizes[axis]):
        line[j] = 0.0
    for corner in range(3 ** (len(sizes) - 1)):
        digits, offset, stride, along, weight = corner, 0, 1, 1, 1.0
        for i in range(len(sizes) - 1, -1, -1):
            if i == axis:
                along = stride
            else:
                offset += (first[i] + digits % 3) * stride
                weight *= basis[i, digits % 3]
                digits //= 3
            stride *= sizes[i]
        for j in range(sizes[axis]):
            line[j] += weight * controls[offset + j * along]


@kernel()
def _best_skill(
    x: float,
    epsilon: float,
    line: Floats,
    knots: Floats,
    places: Floats,
    size: int,
    decay: Floats,
    scale: float,
) -> tuple[float, float, float]:
    """The skill along a line that gains most from income x, with utility and its slope there."""
    best, found = -np.inf, (0.0, 0.0, 0.0)
    rising, previous = True, 0.0
    for k in range(size):
        slope, still_rising = previous, False
        if k < size - 1:
            slope = max((line[k + 1] - line[k]) / (places[k + 1] - places[k]), 1e-30)
            still_rising = scale * decay[k] > (1 + epsilon) * slope
        if rising and not still_rising:
            j = max(k - 1, 0)
            if k == 0 or k == size - 1:
                w, start, z = x / ((1 + epsilon) * slope) ** (epsilon / (1 + epsilon)), slope, slope
            else:
                start = previous
                w, z = _tangent(x, epsilon, knots[j], knots[k], previous, slope)
            utility = line[j] + start * (knots[j] - places[j]) + (start + z) / 2 * (w - knots[j])
            value = -_effort(x, w, epsilon) - utility
            if value > best:
                best, found = value, (w, utility, z)
        rising, previous = still_rising, slope
    return found


@kernel()
def _tangent(
    x: float, epsilon: float, left: float, right: float, start: float, end: float
) -> tuple[float, float]:
    """The skill between two knots that earns x, and the slope there, by safeguarded Newton."""
    power, bend = epsilon / (1 + epsilon), (end - start) / (right - left)
    low, high, w = left, right, (left + right) / 2
    for _ in range(60):
        z = start + bend * (w - left)
        excess = np.log(w / x) + power * np.log((1 + epsilon) * z)
        if excess < 0:
            low = w
        else:
            high = w
        step = -excess / (1 / w + power * bend / z)
        w = w + step if low <= w + step <= high else (low + high) / 2
        if abs(step) < 1e-9 * w:
            break
    return w, max(start + bend * (w - left), 1e-30)
