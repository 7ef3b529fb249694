"""The simulation of a prepared reform, after any `balance` has been solved for."""

from dataclasses import dataclass
from functools import cached_property

from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import number
from taxwright.reform import (
    Baseline,
    Evaluation,
    Experiment,
    Incentives,
    Law,
    Schedules,
    balance,
    evaluate_experiment,
    incentives,
    lay_out,
    simulate,
)
from taxwright.studies.reform.levers import Balancing
from taxwright.studies.reform.population import Population
from taxwright.studies.reform.prepare import Reform

# Revenue jumps a little wherever a household jumps, so a balance is accepted within this share of
# a household's income.
BALANCE_LIMIT = 1e-4


@dataclass(frozen=True)
class Solution:
    """A population's move to the law `new`. `balanced` is the value that `balancing` found."""

    population: Population
    new: Schedules | Law
    experiment: Experiment
    result: Evaluation
    balancing: Balancing | None = None
    balanced: float = 0.0

    @cached_property
    def incentives(self) -> list[tuple[Incentives, Incentives]]:
        """Under the old and the new law, for the first earners and then for any partners."""
        baseline = self.experiment.baseline
        typical = baseline.households.workers_mean_earnings
        return [
            (
                incentives(fit.budgets, fit.earners.earnings, typical),
                incentives(new, fit.earners.earnings, typical),
            )
            for fit, new in zip(baseline.fits, self.experiment.budgets, strict=True)
        ]


def solve(reform: Reform) -> Solution:
    keys, baseline, new, value = reform.keys, reform.population.baseline, reform.new, 0.0
    if reform.balancing:
        value = _balanced(baseline, reform.balancing)
        new = reform.balancing.law_at(value)
    experiment = lay_out(baseline, new, keys.cap_ev)
    result = evaluate_experiment(experiment, keys.poverty_line)
    if reform.balancing and abs(result.mean["revenue_change"]) > BALANCE_LIMIT * baseline.money:
        raise NoSolutionError(
            f"revenue jumps past its old level where {reform.balancing.key} is {number(value)}, as "
            f"households jump; the change there is {number(result.mean['revenue_change'])} each",
            place="key balance",
            fix="Use more households, or balance the reform with another number",
        )
    return Solution(reform.population, new, experiment, result, reform.balancing, value)


def _balanced(baseline: Baseline, balancing: Balancing) -> float:
    def revenue_change(value: float) -> float:
        job = lay_out(baseline, balancing.law_at(value)).job
        return float(simulate(job).pooled.mean[job.names.index("revenue_change")])

    return balance(revenue_change, balancing.lever, baseline.money, balancing.key)
