"""The least that incomes can bring without tempting any type, given a spline of utility."""

import numpy as np
from scipy.interpolate import NdBSpline

from taxwright.core.arrays import Floats, Indices
from taxwright.core.compiling import kernel
from taxwright.core.tasks import map_tasks

MAX_SWEEPS = 400
# Where households bunch, sweeps creep along a ridge. Every so many, they leap ahead along it.
LEAP_EVERY = 4
# A thread is given about this many households at a time.
TASK_INCOMES = 1000


def control_places(knots: Floats) -> Floats:
    return (knots[1:-2] + knots[2:-1]) / 2


def conjugate(spline: NdBSpline, epsilon: Floats, incomes: Floats) -> tuple[Floats, Floats, Floats]:
    """min over w of U(w) + effort(x, w), the part of it from beyond the grid, and its gradient."""
    controls = np.array(spline.c)
    sizes = np.array(controls.shape)
    knots, places, decay = np.ones((3, len(sizes), sizes.max()))
    middles = np.array([full[len(full) // 2] for full in spline.t])
    for i, full in enumerate(spline.t):
        knots[i, : sizes[i] - 1] = full[2:-2]
        places[i, : sizes[i]] = control_places(full)
        exponents = -(1 + 1 / epsilon[i]) * np.log(full[2:-2] / middles[i])
        decay[i, : sizes[i] - 1] = np.exp(np.clip(exponents, -700, 700))
    arrays = (epsilon, controls.ravel(), sizes, knots, places, decay, middles)
    parts = np.array_split(np.array(incomes, order="C"), len(incomes) // TASK_INCOMES + 1)
    levels = map_tasks(lambda _, part: _least_level(part, *arrays), None, parts, local=True)
    found = np.concatenate(list(levels))
    return found[:, -1], found[:, -2], found[:, :-2]


@kernel()
def _least_level(
    incomes: Floats,
    epsilon: Floats,
    controls: Floats,
    sizes: Indices,
    knots: Floats,
    places: Floats,
    decay: Floats,
    middles: Floats,
) -> Floats:
    """Net rates, the part beyond the grid, and the level: one skill at a time until none moves."""
    count = len(epsilon)
    result = np.empty((len(incomes), count + 2))
    w, basis, first = np.empty(count), np.empty((count, 3)), np.empty(count, np.int64)
    line, found = np.empty(knots.shape[1]), np.empty(count + 2)
    move, best = np.empty(count), np.empty(count)
    for h in range(len(incomes)):
        x = incomes[h]
        for i in range(count):
            w[i] = x[i]
        least, last_move, trust, leapt = np.inf, np.inf, 1.0, False
        for sweep in range(MAX_SWEEPS):
            for i in range(count):
                first[i] = _basis(knots[i], places[i], sizes[i], w[i], basis[i])
            moved, level, outside = 0.0, 0.0, 0.0
            for i in range(count):
                _line(controls, sizes, i, first, basis, line)
                scale = (x[i] / middles[i]) ** (1 + 1 / epsilon[i])
                skill, utility, slope = _best_skill(
                    x[i], epsilon[i], line, knots[i], places[i], sizes[i], decay[i], scale
                )
                move[i] = (skill - w[i]) / (skill + knots[i, 0])
                moved = max(moved, abs(move[i]))
                w[i] = skill
                first[i] = _basis(knots[i], places[i], sizes[i], skill, basis[i])
                beyond = slope * (skill - min(max(skill, knots[i, 0]), knots[i, sizes[i] - 2]))
                outside += (1 + epsilon[i]) * beyond
                # The last line's utility holds its own part beyond the grid, but not the others'.
                level += _effort(x[i], skill, epsilon[i]) + (utility if i == count - 1 else beyond)
                found[i] = ((1 + epsilon[i]) * slope) ** (1 / (1 + epsilon[i]))
            if leapt and level > least:
                for i in range(count):
                    w[i] = best[i]
                trust, leapt = trust / 4, False
                continue
            least, found[count], found[count + 1], leapt = level, outside, level, False
            for i in range(count + 2):
                result[h, i] = found[i]
            if moved < 1e-9:
                break
            if sweep > LEAP_EVERY and sweep % LEAP_EVERY == 0:
                ahead = trust * min(moved / max(last_move - moved, 1e-30), 0.3 / moved)
                for i in range(count):
                    best[i] = w[i]
                    w[i] *= np.exp(ahead * move[i] * (1 + knots[i, 0] / max(w[i], knots[i, 0])))
                leapt = True
            last_move = moved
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
