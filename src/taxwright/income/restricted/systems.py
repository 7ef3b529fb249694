"""Each restricted optimum as a solution, with its gain."""

from dataclasses import replace
from functools import cache

from taxwright.core.errors import NoSolutionError
from taxwright.income.economy import Economy
from taxwright.income.evaluation import solution_of
from taxwright.income.planner import Planner
from taxwright.income.restricted.ascent import LocalOptimum, local_optimum
from taxwright.income.restricted.optima import (
    GAIN_TOLERANCE,
    RestrictedOptima,
    flat_for_discrete_types,
    has_cliff,
    income_weights,
)
from taxwright.income.restricted.subsistence import with_subsistence
from taxwright.income.solution import Solution


class RestrictedSystems:
    """One economy's restricted solutions, which share the optima that they start from."""

    def __init__(self, economy: Economy) -> None:
        self.economy = economy
        self._optima = cache(lambda planner: RestrictedOptima(economy, planner))

    def solution(self, system: str) -> Solution:
        economy = self.economy
        optimum = self._optimum(economy._planner, system)
        if optimum.gain_left > GAIN_TOLERANCE:
            raise NoSolutionError(
                f"the best {system} tax was still gaining {optimum.gain_left:.1e} of output "
                f"after {optimum.steps} steps",
                fix="Use more points or a smoother density, or leave this system out",
            )
        utility = optimum.choice.utility
        gain = economy.gain(utility)
        if held := economy._at_current_welfare:
            gain = economy._surplus_share(self._optimum(held, system, optimum).choice)
        solution = solution_of(
            economy, system, economy._balanced_choice(optimum.choice), utility, gain
        )
        return replace(
            solution,
            steps=optimum.steps,
            gain_left=optimum.gain_left,
            residual=optimum.gain_left,
            income_weights=income_weights(optimum.tax) if system == "weighted" else None,
            lower_bound=system != "full" and has_cliff(economy, optimum.tax),
        )

    def _optimum(
        self, planner: Planner, system: str, near: LocalOptimum | None = None
    ) -> LocalOptimum:
        economy = self.economy
        if economy.skills.discrete:
            return flat_for_discrete_types(economy, planner, system)

        def solve(each: Planner) -> LocalOptimum:
            if near is None:
                return getattr(self._optima(each), system)
            return local_optimum(
                economy._households, each, near.family, near.parameters, near.choice
            )

        return with_subsistence(economy, planner, solve)
