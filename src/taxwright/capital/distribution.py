"""The stationary distribution of wealth, from its characteristic function.

Log total wealth is a random walk that restarts at log h with each birth. Putting its steps on a
lattice makes the inversion an exact FFT, which keeps the atoms that smoothing would blur.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import irfft, rfft

from taxwright.capital.economy import check_type
from taxwright.capital.equilibrium import Equilibrium, group_sizes, wealth_process
from taxwright.capital.tails import WealthProcess
from taxwright.core.arguments import Range, checked_array
from taxwright.core.errors import NoSolutionError

ANY_WEALTH = Range(-math.inf, math.inf, "[]")
LEFT_OUT = 1e-13  # the mass beyond the lattice, which is near the rounding of the FFT
PARETO_FROM = 1e-9  # thinner tails than this are noisy, and follow the Pareto law instead
MOMENT_TOLERANCE = 1e-4  # shares of wealth are printed to four digits
ON_NODE = 1e-12  # wealth this near a node, relatively, differs from it by rounding
WIDEST_SPACING = 2e-4
FEWEST_NODES, MOST_NODES = 2**17, 2**21


class WealthDistribution:
    """The stationary distribution of financial wealth. It has an atom at zero and can be negative.

    Parameters
    ----------
    equilibrium
        The equilibrium whose people are described. It is kept as an attribute.

    Attributes
    ----------
    moment_error
        The relative error in the mean of the fourth root of total wealth, against its closed form.

    Raises
    ------
    NoSolutionError
        If that error reaches 1e-4.
    """

    def __init__(self, equilibrium: Equilibrium) -> None:
        check_type(equilibrium, Equilibrium, "equilibrium")
        self.equilibrium = equilibrium
        process, newborns = wealth_process(equilibrium), group_sizes(equilibrium.economy)
        logs, masses = _invert(process, tuple(newborns))
        self.moment_error = _moment_error(process, newborns, logs, masses)
        # Summed from the top, so that small tail probabilities keep their digits.
        at_least = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]
        nodes = max(int(np.argmax(at_least.sum(axis=0) < PARETO_FROM)) or len(logs) - 1, 1)
        self._levels = equilibrium.human_wealth * np.exp(logs[:nodes])
        self._above = np.minimum.accumulate(np.maximum(at_least[:, : nodes + 1], 0), axis=1)
        held = self._levels * masses[:, :nodes].sum(axis=0)
        self._held_below = np.concatenate([[0.0], np.cumsum(held)])

    def tail_probability(self, wealth: ArrayLike) -> np.ndarray:
        """The share of people whose financial wealth is above each level.

        Parameters
        ----------
        wealth
            Levels of financial wealth, in units of the good, in any shape.
        """
        levels = checked_array(wealth, "wealth", ANY_WEALTH) + self.equilibrium.human_wealth
        return self.group_tails(levels).sum(axis=0)

    def group_tails(self, total_wealth: np.ndarray) -> np.ndarray:
        """The shares of all people who are workers, and entrepreneurs, with more total wealth.

        Parameters
        ----------
        total_wealth
            Levels of financial plus human wealth, in units of the good.

        Returns
        -------
        array
            Of shape (2, levels), with the workers first.
        """
        index = np.searchsorted(self._levels, total_wealth * (1 + ON_NODE), side="right")
        beyond = np.maximum(total_wealth / self._levels[-1], 1.0)
        return self._above[:, index] * beyond**-self.equilibrium.pareto_exponent

    def top_shares(self, top: ArrayLike) -> np.ndarray:
        """The fraction of financial wealth that each richest fraction of people holds.

        Parameters
        ----------
        top
            Fractions of people, above 0 and at most 1: the top 1% is 0.01.
        """
        fix = "Give fractions above 0 and at most 1: the top 1% is 0.01"
        fractions = checked_array(top, "top", Range(0, 1, "(]"), fix=fix)
        above, equilibrium = self._above.sum(axis=0), self.equilibrium
        within = np.maximum(fractions, above[-1])
        # The node that the cut passes through, and the part of its people who are above the cut.
        node = np.clip(np.searchsorted(-above, -within) - 1, 0, len(self._levels) - 1)
        held = equilibrium.total_wealth.sum() - self._held_below[node + 1]
        held += (within - above[node + 1]) * self._levels[node]
        held *= (fractions / within) ** (1 - 1 / equilibrium.pareto_exponent)
        return (held - fractions * equilibrium.human_wealth) / equilibrium.wealth


def _moment_error(
    process: WealthProcess, newborns: np.ndarray, logs: np.ndarray, masses: np.ndarray
) -> float:
    """The power is low enough that the tail beyond the lattice does not count."""
    error = abs(masses.sum(axis=0) @ np.exp(logs / 4) / process.moment(1 / 4, newborns) - 1)
    if not error < MOMENT_TOLERANCE:
        problem = f"the wealth distribution misses one of its known moments by {error:.1e}"
        raise NoSolutionError(problem, fix="Move survival away from 1, or lower volatility")
    return float(error)


@lru_cache(maxsize=2)  # A baseline is wanted for the vote, for its table, and by the next reform.
def _invert(process: WealthProcess, sizes: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """A lattice of log(S/h), and the mass of each group at each node."""
    newborns = np.array(sizes)
    down, up = (1.05 * process.reach(side, newborns, LEFT_OUT) for side in (-1, 1))
    nodes = 2 ** math.ceil(math.log2((down + up) / WIDEST_SPACING))
    nodes = min(max(nodes, FEWEST_NODES), MOST_NODES)
    spacing = (down + up) / nodes
    # Lifelong workers sit on the largest atoms; a spacing that divides their step keeps them.
    if (drift := abs(process.steps[0, 0])) > spacing:
        spacing = drift / math.floor(drift / spacing)

    def transform(group: int, states: slice) -> np.ndarray:
        steps, weights = process.steps[group, states], process.weights[group, states]
        below = np.floor(steps / spacing + 1e-9)
        # Each step is split between two nodes so as to keep the mean of wealth, not of its log.
        upper = np.clip(np.expm1(steps - below * spacing) / math.expm1(spacing), 0, 1)
        targets = np.concatenate([below, below + 1]).astype(int) % nodes
        shares = np.concatenate([weights * (1 - upper), weights * upper])
        return rfft(np.bincount(targets, shares, minlength=nodes))

    ww, we, ew, ee = (transform(g, m) for g in (0, 1) for m in (slice(1), slice(1, None)))
    born = (1 - process.survival) / ((1 - ww) * (1 - ee) - we * ew)
    workers = born * (newborns[0] * (1 - ee) + newborns[1] * ew)
    entrepreneurs = born * (newborns[1] * (1 - ww) + newborns[0] * we)
    origin = math.ceil(down / spacing)
    masses = np.roll(irfft(np.array([workers, entrepreneurs]), nodes), origin, axis=1)
    return (np.arange(nodes) - origin) * spacing, masses
