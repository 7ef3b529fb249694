"""From a law's values at chosen earnings to a piecewise-linear budget for each earner.

An earner's probes depend on nothing but that earner's own results, so a budget is the same in any
batch. A round of probes for the whole batch is one call of the law.
"""

from dataclasses import dataclass

import numpy as np

from taxwright.calculators.law import Calculation, Earnings
from taxwright.calculators.tracing.lines import Trace, fit
from taxwright.calculators.tracing.noise import Noise
from taxwright.calculators.tracing.probes import MOST_POINTS, add_points, next_probes
from taxwright.core.arrays import Floats, Indices, Mask
from taxwright.core.tasks import track

# Budgets are traced from zero to this multiple of observed earnings, and go straight on from there.
REACH = 4.0
# The first probes, as multiples of observed earnings. Even steps could match those of a law.
FIRST_PROBES = np.array([0, 0.131, 0.373, 0.611, 0.787, 0.913, 1, 1.093, 1.231, 1.529, 2.29, REACH])
# The same around earnings at which a budget failed its check.
CLOSER_PROBES = np.array([0.871, 0.953, 0.989, 1, 1.013, 1.051, 1.137, 2])
# The most calls of the law for a batch. That locates a jump to a millionth of earnings.
ROUNDS = 16


@dataclass(frozen=True, eq=False)
class Batch:
    """Earners to trace together: in each household the first earner, or else the `partner`.

    A row of `centers` has an earner's observed or potential earnings, then any at which the
    budget has failed a check, or else zeros.
    """

    calculation: Calculation
    observed: Earnings
    partner: Mask
    centers: Floats
    noise: Noise

    def evaluate(self, earners: Indices, earnings: Floats) -> Floats:
        """Rows of earnings, net income and tax."""
        both = self.observed.take(earners).with_own(self.partner[earners], earnings)
        return np.column_stack([earnings, *self.calculation(earners, both)])


def trace(batch: Batch) -> Trace:
    """The budgets of a batch."""
    centers = np.ascontiguousarray(batch.centers, dtype=float)
    count, most_centers = centers.shape
    noise = Noise(*map(float, batch.noise))
    points, counts = np.empty((count, MOST_POINTS * most_centers, 3)), np.zeros(count, np.intp)
    owners, earnings = _first_probes(centers)
    for _ in track(range(ROUNDS), "Evaluating the law", ROUNDS):
        if len(owners):
            add_points(points, counts, owners, batch.evaluate(owners, earnings))
            owners, earnings = next_probes(points, counts, np.unique(owners), centers, noise)
    return fit(points, counts, centers, noise)


def _first_probes(centers: Floats) -> tuple[Indices, Floats]:
    closer = (centers[:, 1:, None] * CLOSER_PROBES).reshape(len(centers), -1)
    earnings = np.sort(np.hstack([centers[:, :1] * FIRST_PROBES, closer]), axis=1)
    distinct = np.diff(earnings, prepend=-np.inf, axis=1) > 0
    return np.nonzero(distinct)[0], earnings[distinct]
