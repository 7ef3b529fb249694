"""The optimum under CRRA welfare when the least skilled would be left with nothing.

CRRA welfare is defined for positive utility only, and a slight aversion does not keep it so.
Utility rises in skill, so the constraint binds on the lowest type alone, and its multiplier acts
as more people of that type in the objective. Their number is found by a search.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Protocol, TypeVar

from scipy.optimize import brentq

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.core.welfare import Crra
from taxwright.income.economy import Economy

# As shares of the population: where the search starts, and where it gives up.
FIRST_EXTRA, MOST_EXTRA = 1e-4, 10.0


class HasUtility(Protocol):
    @property
    def utility(self) -> Floats: ...


Optimum = TypeVar("Optimum", bound=HasUtility)


@dataclass(frozen=True, eq=False)
class _Tilted(Economy):
    extra: float = 0.0

    @cached_property
    def counted(self) -> Floats:
        weight = self.skills.weight.copy()
        weight[0] += self.extra
        return weight / weight.sum()


def with_subsistence(economy: Economy, solve: Callable[[Economy], Optimum]) -> Optimum:
    """What `solve` finds, subject to the lowest type's utility reaching the objective's floor."""
    objective, free = economy.objective, solve(economy)
    if not isinstance(objective, Crra) or free.utility[0] >= objective.floor:
        return free
    given = {field.name: getattr(economy, field.name) for field in fields(Economy)}

    @cache
    def tilted(extra: float) -> Optimum:
        try:
            return solve(_Tilted(**given, extra=extra)) if extra else free
        except NoSolutionError as error:
            raise NoSolutionError(
                "CRRA welfare needs positive utility, and at so slight an aversion no optimum was "
                "found that keeps the few least skilled households above zero",
                fix="Raise the aversion or the lowest skill, lower the spending, or use CARA",
            ) from error

    def room(extra: float) -> float:
        gap = float(tilted(extra).utility[0]) / objective.floor - 1
        return 0.0 if abs(gap) < 1e-3 else gap

    low, high = 0.0, FIRST_EXTRA
    while room(high) < 0 and high < MOST_EXTRA:
        low, high = high, 6 * high
    return tilted(high if room(high) < 0 else brentq(room, low, high, xtol=1e-12, rtol=1e-6))
