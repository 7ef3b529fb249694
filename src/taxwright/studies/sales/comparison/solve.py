"""Each variant's best differentiated rates, and the rates that do best across all of them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import money, number
from taxwright.core.tasks import track
from taxwright.sales import Economy
from taxwright.search import Outcomes
from taxwright.search.sampling import Candidates
from taxwright.search.smooth import Cases, ExactFrontier, Optimum, maximin
from taxwright.studies.sales.case import ParametricCase
from taxwright.studies.sales.optimum import UNCONVERGED_FIX, pose, searched_frontier, totals_for
from taxwright.studies.sales.solve import Solution
from taxwright.studies.sales.variants import BASELINE, LEAST_REGRET, WORST_CASE

FRONTIER_POINTS = 21


@dataclass(frozen=True)
class Judged:
    """One policy, with an entry for each variant in `welfare`, `revenue` and `regret`.

    Regret is the fraction of welfare lost against the variant's own optimum. `error` is the
    first-order residual of such an optimum, or the gap left by a policy meant for all variants.
    """

    name: str
    target: float
    rates: Floats
    welfare: Floats
    revenue: Floats
    regret: Floats
    error: float


@dataclass(frozen=True)
class Comparison:
    policies: list[Judged]
    frontiers: dict[str, list[Optimum]]
    warnings: list[str]


def compare(case: ParametricCase, solution: Solution, stored: Mapping[str, Outcomes]) -> Comparison:
    exact = {BASELINE: solution.solvers["differentiated"].exact}
    for name, economy in case.variants.items():
        if name != BASELINE:
            exact[name] = _frontier(case, economy, stored.get(name))
    policies: list[Judged] = []
    warnings: list[str] = []
    for target in track(case.targets, "Comparing the cases", len(case.targets)):
        policies += _at_target(case, exact, target, warnings)
    frontiers = {}
    for name, frontier in exact.items():
        ends = max(frontier.most_welfare.revenue, min(0.0, *case.targets))
        revenues = np.linspace(ends, frontier.most_revenue.revenue, FRONTIER_POINTS)
        frontiers[name] = [optimum for optimum in frontier.trace(revenues) if optimum.converged]
    return Comparison(policies, frontiers, warnings)


def _frontier(case: ParametricCase, economy: Economy, stored: Outcomes | None) -> ExactFrontier:
    """The polish starts from the re-weighted store if there is one, and from a search if not."""
    regime = case.regimes[0]
    problem = pose(economy, totals_for(economy, regime), regime)
    if stored is None:
        return searched_frontier(problem, case.keys.search.effort)
    policies = problem.clip(np.array([regime.nearest_policy(rates) for rates in stored.policies]))
    return ExactFrontier(problem, Candidates(policies, stored.welfare, stored.revenue, 0))


def _at_target(
    case: ParametricCase, exact: Mapping[str, ExactFrontier], target: float, warnings: list[str]
) -> list[Judged]:
    for name, frontier in exact.items():
        if not frontier.can_raise(target):
            warnings.append(
                f"The cases are not compared at a revenue of {money(target)}: the most that "
                f"{name} can raise is {money(frontier.most_revenue.revenue)}."
            )
            return []
    optima = _optima(exact, target)
    problems = [frontier.problem for frontier in exact.values()]
    best = np.array([optimum.welfare for optimum in optima.values()])
    size = np.maximum(np.abs(best), case.economy.utility_cutoff)

    def judged(name: str, policy: Floats, error: float) -> Judged:
        welfare, revenue = np.hstack([problem.evaluate(policy[None])[:2] for problem in problems])
        rates = case.regimes[0].rates(policy)
        return Judged(name, target, rates, welfare, revenue, (best - welfare) / size, error)

    policies = [judged(name, found.policy, found.residual) for name, found in optima.items()]
    starts = [optimum.policy for optimum in optima.values()]
    scales = {WORST_CASE: np.full(len(best), size[best.argmin()]), LEAST_REGRET: best}
    for name, scale in scales.items():
        if not (scale > 0).all():
            policy = f"{name.replace('_', '-')} policy"
            warnings.append(f"There is no {policy} at {money(target)}: welfare is negative.")
        elif found := maximin(
            Cases(problems, scale, target, case.economy.households.mean_income), starts
        ):
            policies.append(judged(name, found.policy, found.gap))
        else:
            warnings.append(f"No one policy was found to raise {money(target)} in every case.")
            break
    return policies


def _optima(exact: Mapping[str, ExactFrontier], target: float) -> dict[str, Optimum]:
    optima: dict[str, Optimum] = {}
    for name, frontier in exact.items():
        optima[name] = frontier.at_revenue(target, [found.policy for found in optima.values()])
        if not optima[name].converged:
            raise NoSolutionError(
                f"the rates for a revenue of {money(target)} did not converge; the first-order "
                f"residual is {number(optima[name].residual, 2)}",
                place=f"key compare.{name}",
                fix=UNCONVERGED_FIX,
            )
    return optima
