"""Where to evaluate a law next.

Two close points give a piece's line, and a kink lies where the lines of two pieces cross. Points
just either side of the crossing confirm it, or else give the line of a piece between. Lines that
do not cross have a jump between them, and it is found by repeated division.
"""

import numpy as np

from taxwright.calculators.tracing.intervals import (
    INTERVAL,
    STEEP,
    count_centers,
    describe,
    distance,
)
from taxwright.calculators.tracing.noise import Noise
from taxwright.core.arrays import Floats, Indices, Records
from taxwright.core.compiling import inner_kernel, kernel

# Two points give a usable slope if they are this many times the noise apart.
SLOPE_BASE = 30.0
# At a probe beside their crossing, two lines must be this many times the noise apart.
APART = 12.0
# Two points are unlikely to straddle a kink if they span under this share of the next interval.
CLOSE = 0.3
# Lines that do not cross in a gap this narrow, as a share of observed earnings, suggest a jump.
SUSPECT = 0.01
# A budget that is settled with few points gets this many, in search of narrow features.
FEW_POINTS, ENOUGH_POINTS = 34, 40
# No budget gets more than this many for each of its centers.
MOST_POINTS = 128
# The search is densest within this share of observed earnings from a center.
NEAR = 0.25


@kernel()
def next_probes(
    points: Floats, counts: Indices, earners: Indices, centers: Floats, noise: Noise
) -> tuple[Indices, Floats]:
    """Earners, and the earnings to try for each, in order. Settled budgets get none."""
    room = points.shape[1]
    intervals, found = np.empty(room, INTERVAL), np.empty(2 * room + ENOUGH_POINTS)
    owners, earnings = np.empty(len(earners) * room, np.intp), np.empty(len(earners) * room)
    total = 0
    for n in earners:
        own = points[n, : counts[n]]
        describe(own, centers[n], noise, intervals)
        new = 0
        for i in range(len(own) - 1):
            if intervals[i].open:
                new = _probe(own, intervals, i, centers[n, 0], found, new)
        if new == 0 and len(own) <= FEW_POINTS:
            new = _search(own, intervals, centers[n], found)
        if len(own) + new <= MOST_POINTS * count_centers(centers[n]):
            for k in range(new):
                owners[total], earnings[total] = n, found[k]
                total += 1
    return owners[:total], earnings[:total]


@kernel()
def add_points(points: Floats, counts: Indices, owners: Indices, new: Floats) -> None:
    """Insert rows of earnings, net income and tax among their owners' points."""
    for k in range(len(owners)):
        own, place = points[owners[k]], counts[owners[k]]
        while place > 0 and own[place - 1, 0] > new[k, 0]:
            for column in range(3):
                own[place, column] = own[place - 1, column]
            place -= 1
        for column in range(3):
            own[place, column] = new[k, column]
        counts[owners[k]] += 1


@inner_kernel
def _gives_line(intervals: Records, count: int, neighbor: int, i: int) -> bool:
    if not 0 <= neighbor < count:
        return False
    other = intervals[neighbor]
    close = SLOPE_BASE * other.noise <= other.width <= CLOSE * intervals[i].width
    return other.confirmed or (close and abs(other.net_slope) < STEEP)


@inner_kernel
def _waits(intervals: Records, count: int, i: int) -> bool:
    """Whether the probes of a wider neighbor will test this interval's line."""
    return (i > 0 and intervals[i - 1].open and _gives_line(intervals, count, i, i - 1)) or (
        i + 1 < count and intervals[i + 1].open and _gives_line(intervals, count, i, i + 1)
    )


@inner_kernel
def _probe(
    points: Floats, intervals: Records, i: int, observed: float, found: Floats, new: int
) -> int:
    """Add an open interval's probes to the `new` that `found` holds, and return their number."""
    count, here = len(points) - 1, intervals[i]
    if _waits(intervals, count, i):
        return new
    low, high = points[i, 0], points[i + 1, 0]
    left, right = _gives_line(intervals, count, i - 1, i), _gives_line(intervals, count, i + 1, i)
    # The noisier the law, the further apart two points must be for their line to reach far.
    beside = min(max(here.width / 64, SLOPE_BASE**2 * here.noise), here.width / 9)
    beside = max(beside, 1.1 * SLOPE_BASE * here.noise)
    first = second = np.nan
    no_crossing = left and right and here.kink < 0 and intervals[i - 1].confirmed
    if here.jump or (
        no_crossing and intervals[i + 1].confirmed and here.width < SUSPECT * observed
    ):
        first, second = _narrow_jump(low, high, observed, here.accuracy)
    elif left and right and here.kink >= 0:
        crossing = low + here.kink * here.width
        before, after = intervals[i - 1], intervals[i + 1]
        turn = max(abs(after.net_slope - before.net_slope), abs(after.tax_slope - before.tax_slope))
        step = max(here.accuracy / 2, min(APART * here.noise / turn, here.width / 4))
        first = crossing - step if crossing - 1.5 * step > low else np.nan
        second = crossing + step if crossing + 1.5 * step < high else np.nan
    elif not (left and right) and beside < CLOSE * here.width * (1 - 2 * CLOSE):
        served = i > 0 and intervals[i - 1].open and not _waits(intervals, count, i - 1)
        if right and served:
            return new
        first = np.nan if left or served else low + beside
        second = np.nan if right else high - beside
    if np.isnan(first) and np.isnan(second):
        first = _roundest(low + 0.4 * here.width, low + 0.6 * here.width)
    for probe in (first, second):
        if low < probe < high:
            found[new] = probe
            new += 1
    return new


@inner_kernel
def _narrow_jump(low: float, high: float, observed: float, accuracy: float) -> tuple[float, float]:
    """Split in three at round numbers. Thresholds are round, so try beside a very round end."""
    width = high - low
    first = _roundest(low + 0.25 * width, low + 0.42 * width)
    second = _roundest(low + 0.58 * width, low + 0.75 * width)
    step, unit = min(accuracy / 2, width / 5), 10.0 ** np.ceil(np.log10(width) + 0.3)
    if low == observed or low % unit == 0:
        return low + step, second
    if high == observed or high % unit == 0:
        return first, high - step
    return first, second


@inner_kernel
def _roundest(low: float, high: float) -> float:
    unit = 10.0 ** np.floor(np.log10(high))
    while np.ceil(low / unit) * unit > high and unit > high - low:
        unit /= 10
    return np.ceil(low / unit) * unit


@inner_kernel
def _search(points: Floats, intervals: Records, centers: Floats, found: Floats) -> int:
    """Spread spare evaluations over the intervals, evenly in width over distance from a center."""
    count, total = len(points) - 1, 0.0
    for i in range(count):
        total += _exposure(points, i, centers)
    due, new = 0.5, 0
    for i in range(count):
        due += _exposure(points, i, centers) / total * (ENOUGH_POINTS - len(points))
        share = int(due)
        for k in range(share):
            # Off center, so that a feature symmetric about the middle is not missed twice.
            found[new] = points[i, 0] + intervals[i].width * (k + 0.94) / (share + 1)
            new += 1
        due -= share
    return new


@inner_kernel
def _exposure(points: Floats, i: int, centers: Floats) -> float:
    low, high = points[i, 0], points[i + 1, 0]
    middle = (low + high) / 2
    return (high - low) / (NEAR + distance(middle, middle, centers))
