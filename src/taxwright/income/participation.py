"""Whether to work: a cost of working that varies among people of the same skill."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import Range, checked_array
from taxwright.core.arrays import Floats
from taxwright.income.taxes import Tax

BySkill = float | Callable[[Floats], ArrayLike]

# Employment meets its ceiling of 1 along a parabola of this half-width in logs. Newton's method
# needs no corner, and employment moves by at most a quarter of it.
CORNER = 1e-3
# A tanh-sinh rule over workers ranked by their cost, whose quantiles are singular at the ends.
_STEPS = np.linspace(-2.6, 2.6, 33)
_RANKS = (1 + np.tanh(np.pi / 2 * np.sinh(_STEPS))) / 2
_SHARES = np.cosh(_STEPS) * _RANKS * (1 - _RANKS)
_SHARES /= _SHARES.sum()


@dataclass(frozen=True)
class Participation:
    """A choice of whether to work, fitted to employment under the current tax.

    Parameters
    ----------
    elasticity
        Of employment to the money gained by working, from 0 to 5: a number, or a function of an
        array of skills.
    employment
        The fraction that works under `current`, above 0 and at most 1; likewise.
    current
        The tax under which both hold; by default the economy's flat rate.
    """

    elasticity: BySkill
    employment: BySkill
    current: Tax | None = None

    def at(self, skills: Floats) -> tuple[Floats, Floats]:
        """The elasticity and the employment rate at each skill.

        Parameters
        ----------
        skills
            Money, of shape (types,).
        """

        def values(given: BySkill, place: str, allowed: Range) -> Floats:
            return checked_array(
                given(skills) if callable(given) else given, place, allowed, len(skills)
            )

        return (
            values(self.elasticity, "participation_elasticity", Range(0, 5, "[]")),
            values(self.employment, "employment", Range(0, 1, "(]")),
        )


class Employment(NamedTuple):
    """The share that works, with its first and second derivatives by the surplus from work."""

    share: Floats
    slope: Floats
    bend: Floats


class WorkCosts(NamedTuple):
    """By type, min(1, `employment` (s/`surplus`)^`power`) of people have a cost under s."""

    employment: Floats
    surplus: Floats
    power: Floats

    def working(self, surplus: Floats) -> Employment:
        """Employment, given the utility of the best positive income less that of none."""
        positive = np.maximum(surplus, 1e-12 * self.surplus)
        free = np.log(self.employment) + self.power * np.log(positive / self.surplus)
        room = np.clip(CORNER - free, 0, 2 * CORNER)
        share = np.exp(np.minimum(free + CORNER, 0) - room**2 / (4 * CORNER)) * (surplus > 0)
        rise, passed = self.power / positive, room / (2 * CORNER)
        turning = ((room > 0) & (passed < 1)) / (2 * CORNER)
        bend = (passed**2 - turning) * rise**2 - passed * rise / positive
        return Employment(share, share * passed * rise, share * bend)

    def people(self, utility: Floats, idle: float) -> tuple[Floats, Floats]:
        """Utility net of the cost of working, and its share of the type: a type a row.

        The first column is those who do not work, and have the utility `idle`.
        """
        share = self.working(utility - idle).share[:, None]
        logs = np.log(np.maximum(share * _RANKS, 1e-300))
        free = np.where(logs > -CORNER, CORNER - np.sqrt(-4 * CORNER * logs), logs)
        exponent = (free - np.log(self.employment)[:, None]) / np.maximum(self.power, 1e-9)[:, None]
        costs = (
            self.surplus[:, None] * np.exp(np.minimum(exponent, 700)) * (self.power > 0)[:, None]
        )
        net = np.maximum(utility[:, None] - costs, idle)
        return np.hstack([np.full_like(share, idle), net]), np.hstack([1 - share, share * _SHARES])
