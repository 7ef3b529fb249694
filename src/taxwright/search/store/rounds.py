"""The search's rounds on a ledger, which keeps dominated policies and remembers rounds done."""

from dataclasses import dataclass

import numpy as np

from taxwright.core.arrays import Floats, Indices
from taxwright.core.errors import InputError, check_limit
from taxwright.search.model import MAX_ROWS
from taxwright.search.outcomes import Outcomes, undominated
from taxwright.search.sampling import Effort, round_policies
from taxwright.search.store.ledger import Ledger
from taxwright.search.store.manifest import Origin


@dataclass(frozen=True)
class Box:
    """The policies allowed. Dimension `i` always equals dimension `ties[i]`."""

    lower: Floats
    upper: Floats
    ties: Indices

    def within(self, outcomes: Outcomes) -> Outcomes:
        policies = outcomes.policies
        inside = (policies >= self.lower) & (policies <= self.upper)
        rows = (inside & (policies == policies[:, self.ties])).all(axis=1)
        return Outcomes(policies[rows], outcomes.welfare[rows], outcomes.revenue[rows])


def run_rounds(ledger: Ledger, box: Box, effort: Effort) -> list[Outcomes]:
    """Every policy in the box, once for each objective, after the rounds not yet done.

    A refinement counts as done whichever objective guided it. That is what makes a change of
    weights or aversion cost no new solve; asking for one more round refines for the new ones.
    """
    check_limit("policies", effort.total, MAX_ROWS, fix="Ask for fewer")
    if len(ledger.policies) and ledger.policies.shape[1] != len(box.lower):
        problem = f"its policies have {ledger.policies.shape[1]} columns, not {len(box.lower)}"
        raise InputError(problem, place="store", fix="Name a new folder for the store")
    space = {name: values.tolist() for name, values in vars(box).items()}
    for number, size in enumerate(effort.sizes(effort.rounds)):
        origin = Origin(box=space, round=number + 1, sequence=effort.sequence, points=size)
        same = list(origin) if number == 0 else ["box", "round"]
        if not any(
            all(done.get(key) == origin.get(key) for key in same) for done in ledger.origins
        ):
            ledger.add(_new_policies(ledger, box, effort, number), origin)
    return [box.within(outcomes) for outcomes in ledger.outcomes()]


def _new_policies(ledger: Ledger, box: Box, effort: Effort, number: int) -> Floats:
    corners = np.array([box.lower, box.upper])
    centers = _centers(ledger, box) if number else corners
    batches = [corners, *round_policies(box.lower, box.upper, effort, number, centers)]
    return np.ascontiguousarray(np.concatenate(batches)[:, box.ties])


def _centers(ledger: Ledger, box: Box) -> Floats:
    """The policies that are undominated under any of the objectives, by rising revenue."""
    cases = [box.within(outcomes) for outcomes in ledger.outcomes()]
    rows = np.unique(np.concatenate([undominated(case.welfare, case.revenue) for case in cases]))
    return cases[0].policies[rows[np.argsort(cases[0].revenue[rows], kind="stable")]]
