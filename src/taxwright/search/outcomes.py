"""Policies with their welfare and revenue, and choices among them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from taxwright.core.arguments import checked_number
from taxwright.core.arrays import Floats, Indices
from taxwright.core.errors import InputError, NoSolutionError

TARGET_FIX = "Give an amount per household"


def undominated(welfare: Floats, revenue: Floats) -> Indices:
    """Positions of the undominated points by rising revenue; of equal points, the first."""
    order = np.lexsort((-welfare, -revenue))
    swept = welfare[order]
    keep = np.ones(len(order), dtype=bool)
    keep[1:] = swept[1:] > np.maximum.accumulate(swept)[:-1]
    return order[keep][::-1]


@dataclass(frozen=True)
class Choice:
    """One policy, from `Outcomes.best` or `best_in_worst_case`.

    Attributes
    ----------
    row
        Its row among the outcomes that it was chosen from, counting from 0.
    policy
        Its value in each dimension.
    welfare
        The equally distributed equivalent of consumption under it.
    revenue
        What it raises, in money per household.
    """

    row: int
    policy: Floats
    welfare: float
    revenue: float


@dataclass(frozen=True)
class Outcomes:
    """Policies, with the welfare and revenue of each.

    Attributes
    ----------
    policies
        Of shape (policies, dimensions).
    welfare
        The equally distributed equivalent of consumption under each.
    revenue
        The weighted mean tax under each, in money per household.
    """

    policies: Floats
    welfare: Floats
    revenue: Floats

    def frontier(self) -> "Outcomes":
        """The policies that no other beats on both welfare and revenue, by rising revenue."""
        rows = undominated(self.welfare, self.revenue)
        return Outcomes(self.policies[rows], self.welfare[rows], self.revenue[rows])

    def best(self, revenue: float) -> Choice:
        """The policy with the most welfare, among these that raise enough.

        Parameters
        ----------
        revenue
            The least to raise, in money per household.

        Raises
        ------
        NoSolutionError
            If none raises that much.
        """
        row = _best_row(self.welfare, self.revenue, revenue, "")
        return Choice(row, self.policies[row], float(self.welfare[row]), float(self.revenue[row]))


def best_in_worst_case(
    cases: Sequence[Outcomes], revenue: float, *, relative: bool = False
) -> Choice:
    """The policy whose lowest welfare is highest, of those that raise enough in every case.

    Parameters
    ----------
    cases
        The same policies under different weights or aversions, as from `Store.reweight`.
    revenue
        The least to raise, in money per household.
    relative
        Count welfare as a fraction of the best that each case could have alone, so that the choice
        has the least regret.

    Returns
    -------
    Choice
        Its `welfare` and `revenue` are the lowest over the cases, in money even with `relative`.

    Raises
    ------
    NoSolutionError
        If no policy raises that much in every case.
    """
    usable = isinstance(cases, Sequence) and cases and all(isinstance(c, Outcomes) for c in cases)
    if not usable or any(not np.array_equal(case.policies, cases[0].policies) for case in cases):
        fix = "Re-weight one store, or evaluate the same policies, once for each case"
        raise InputError(
            "they must be a list of Outcomes that hold the same policies", place="cases", fix=fix
        )
    welfare = np.array([case.welfare for case in cases])
    raised = np.min([case.revenue for case in cases], axis=0)
    scales = np.array([case.best(revenue).welfare if relative else 1.0 for case in cases])
    if not (scales > 0).all():
        fix = "Compare welfare itself, with relative=False"
        raise InputError("a case's best welfare is not positive", place="relative", fix=fix)
    row = _best_row((welfare / scales[:, None]).min(axis=0), raised, revenue, " in every case")
    return Choice(row, cases[0].policies[row], float(welfare[:, row].min()), float(raised[row]))


def _best_row(score: Floats, raised: Floats, target: float, where: str) -> int:
    checked_number(target, "revenue", fix=TARGET_FIX)
    enough = np.flatnonzero(raised >= target)
    if not enough.size:
        raise NoSolutionError(
            f"none of the {len(raised):,} policies raises {target:,.6g}{where}; the most is "
            f"{raised.max():,.6g}",
            fix="Lower the target, or search a wider range of policies",
        )
    return int(enough[score[enough].argmax()])
