"""What the points evaluated so far say about the stretches of a budget between them.

`points` has a row for each evaluation of one earner, in order of earnings: earnings, net income
and tax. `centers` holds the earnings near which accuracy matters most, the observed ones first;
zeros fill the rest of it.
"""

import numpy as np

from taxwright.calculators.tracing.noise import Noise
from taxwright.core.arrays import Floats, Records
from taxwright.core.compiling import inner_kernel

# The error aimed at, as a share of observed earnings: 5 cents in 50,000.
ACCURACY = 1e-6
# No error can be told from noise unless it is this many times larger.
NOISE_MULTIPLE = 4.0
# Probes beside a kink lie almost on both lines, and a crowd of points would not show the gap.
LEAST_SPREAD = 0.004
# A curved or stepped law has no end of pieces. Past an allowance of effort, in evaluations, the
# error accepted grows tenfold with every few more, up to a limit that is higher far from a center.
ALLOWANCE, EFFORT_PER_TENFOLD = 100, 4.0
LOOSEST_NEAR, LOOSEST_FAR = 5.0, 1e4
# A curve shows as unconfirmed intervals in a row. Each counts as this many more evaluations.
CURVED_EFFORT = 2.25
# A change of net income this many times the change of earnings is a jump, and not a rate.
STEEP = 4.0

INTERVAL = np.dtype(
    [
        ("last", "i8"),  # the point that ends the straight line through this interval
        ("confirmed", "?"),  # the line passes through three points or more
        ("net_slope", "f8"),
        ("tax_slope", "f8"),
        ("width", "f8"),
        ("noise", "f8"),
        ("accuracy", "f8"),
        ("kink", "f8"),  # where the neighbors' lines cross, as a share of the width; or -1
        ("jump", "?"),
        ("error", "f8"),  # of the best guess: in net income, or in the place of a jump
        ("open", "?"),
    ],
    align=True,
)


@inner_kernel
def distance(low: float, high: float, centers: Floats) -> float:
    """From an interval to the nearest center, as a share of observed earnings."""
    nearest = np.inf
    for center in centers:
        if center > 0:
            nearest = min(nearest, max(low - center, center - high, 0.0))
    return nearest / centers[0]


@inner_kernel
def count_centers(centers: Floats) -> int:
    """The number of centers, each of which has the same allowance of evaluations."""
    count = 0
    for center in centers:
        count += center > 0
    return count


@inner_kernel
def describe(points: Floats, centers: Floats, noise: Noise, intervals: Records) -> None:
    """Fill in `intervals`, one for each pair of neighboring points."""
    count = len(points) - 1
    for i in range(count):
        size = centers[0] + points[i + 1, 0] + abs(points[i + 1, 1]) + abs(points[i + 1, 2])
        here = intervals[i]
        here.width = points[i + 1, 0] - points[i, 0]
        here.noise = noise.rounding + noise.precision * size
        here.accuracy = max(ACCURACY * centers[0], NOISE_MULTIPLE * here.noise)

    effort, first = count + 1.0, 0
    while first < count:
        last = _end_of_line(points, intervals, first)
        span = points[last, 0] - points[first, 0]
        for i in range(first, last):
            here = intervals[i]
            here.last, here.confirmed = last, last > first + 1
            here.net_slope = (points[last, 1] - points[first, 1]) / span
            here.tax_slope = (points[last, 2] - points[first, 2]) / span
        if first > 0 and not (intervals[first - 1].confirmed or intervals[first].confirmed):
            effort += CURVED_EFFORT
        first = last

    looser = 10 ** min(
        max(effort - ALLOWANCE * count_centers(centers), 0) / EFFORT_PER_TENFOLD, 9.0
    )
    for i in range(count):
        here = intervals[i]
        here.kink, here.jump, here.error = -1.0, False, 0.0
        if not here.confirmed:
            _bound_error(intervals, i, count)
        away = min(distance(points[i, 0], points[i + 1, 0], centers), 1.0)
        loosest = min(looser, LOOSEST_NEAR + LOOSEST_FAR * away**2)
        here.open = here.error > max(here.accuracy, loosest * ACCURACY * centers[0])


@inner_kernel
def _end_of_line(points: Floats, intervals: Records, first: int) -> int:
    """The last point whose chord from `first` passes within noise of all the points between."""
    net_low = tax_low = -np.inf
    net_high = tax_high = np.inf
    last, widest = first + 1, 0.0
    for j in range(first + 1, len(points)):
        before, span = intervals[j - 1], points[j, 0] - points[first, 0]
        net = (points[j, 1] - points[first, 1]) / span
        tax = (points[j, 2] - points[first, 2]) / span
        widest = max(widest, before.width)
        # Points that crowd at one end of a chord say little about its middle.
        spread = 1 - widest / span >= max(before.noise / before.accuracy, LEAST_SPREAD)
        if spread and net_low <= net <= net_high and tax_low <= tax <= tax_high:
            last = j
        slack = before.noise / span
        net_low, net_high = max(net_low, net - slack), min(net_high, net + slack)
        tax_low, tax_high = max(tax_low, tax - slack), min(tax_high, tax + slack)
        if net_low > net_high or tax_low > tax_high:
            break
    return last


@inner_kernel
def _bound_error(intervals: Records, i: int, count: int) -> None:
    """Compare an interval's chord with its neighbors' lines, which cross inside it or do not."""
    here = intervals[i]
    left, right = intervals[i - 1 if i > 0 else 1], intervals[i + 1 if i + 1 < count else i - 1]
    by_left, by_right = here.net_slope - left.net_slope, here.net_slope - right.net_slope
    tax_left, tax_right = here.tax_slope - left.tax_slope, here.tax_slope - right.tax_slope
    if abs(tax_left) + abs(tax_right) > 2 * (abs(by_left) + abs(by_right)):
        by_left, by_right = tax_left, tax_right  # an employer's contribution bends the tax alone
    bend = max(abs(by_left), abs(by_right))
    if by_left * by_right < 0:
        here.kink = by_right / (by_right - by_left)
        bend /= 4  # the worst that a kink can do, since one slope may agree by chance
    else:
        steep = max(abs(here.net_slope), abs(here.tax_slope)) > STEEP
        here.jump = steep and min(abs(by_left), abs(by_right)) > STEEP / 2
    here.error = min(bend, 1.0) * here.width
