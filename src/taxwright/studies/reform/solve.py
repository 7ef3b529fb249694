"""The simulation of a prepared reform, after any `balance` has been solved for."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import money, number
from taxwright.reform import (
    Baseline,
    Evaluation,
    Experiment,
    Households,
    Incentives,
    Law,
    Schedules,
    Static,
    balance,
    evaluate_experiment,
    incentives,
    lay_out,
    simulate,
)
from taxwright.studies.reform.laws import Window, balanced_value, evaluate_window, solve_alone
from taxwright.studies.reform.levers import Balancing, ScheduleBalancing
from taxwright.studies.reform.population import Population
from taxwright.studies.reform.prepare import LawReform, Reform, median_household

# Revenue jumps a little wherever a household jumps, so a balance is accepted within this share of
# a household's income.
BALANCE_LIMIT = 1e-4
# Past this share of workers, the median of them all is likely to be among those affected.
MOST_AFFECTED = 0.8


@dataclass(frozen=True)
class Solution:
    """A population's move to the law `new`. `balanced` is the value that `balancing` found.

    Under a calculator or functions, this is the first year of the `window`, and the population
    may be a sample.
    """

    population: Population
    new: Schedules | Law
    experiment: Experiment
    result: Evaluation
    balancing: Balancing | None = None
    balanced: float = 0.0
    window: Window | None = None

    @property
    def everyone(self) -> Households:
        """All the records."""
        return self._static.sample.everyone if self._static else self.population.households

    @property
    def net_income_old(self) -> Floats:
        """Of all the records."""
        own = self.experiment.baseline.fits[0].observed
        return self._static.net_income_old if self._static else own.net_income

    def for_everyone(self, columns: Mapping[str, Floats]) -> Mapping[str, Floats]:
        """The population's outcomes as columns whose sums are those of all the records."""
        return self._static.for_everyone(columns) if self._static else columns

    @property
    def _static(self) -> Static | None:
        static = self.window and self.window.first.static
        return static if static and not static.sample.is_whole else None

    @property
    def balance_gap(self) -> float:
        """The change in revenue, over any window, as a share of a household's income."""
        change = self.result.mean["revenue_change"]
        change = self.window.revenue_per_household if self.window else change
        return change / self.experiment.baseline.money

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


def solve(reform: Reform | LawReform) -> Solution:
    solution = _solve_laws(reform) if isinstance(reform, LawReform) else _solve_schedules(reform)
    if solution.balancing and abs(solution.balance_gap) > BALANCE_LIMIT:
        change = solution.balance_gap * solution.experiment.baseline.money
        raise NoSolutionError(
            f"revenue jumps past its old level where {solution.balancing.key} is "
            f"{number(solution.balanced)}, as households jump; the change there is "
            f"{money(change)} each",
            place="key balance",
            fix="Use more households, or balance the reform with another number",
        )
    return solution


def household_to_draw(reform: Reform | LawReform, solution: Solution) -> tuple[Solution, int]:
    """A solution that holds the figure's household, which a sample may not, and its place there."""
    if reform.keys.figure_household is None and (affected := _affected(solution)) is not None:
        return solution, affected
    if solution.window is None:
        return solution, reform.drawn
    records = solution.window.first.records
    if reform.drawn in records.sample.rows:
        return solution, int(records.sample.rows.searchsorted(reform.drawn))
    alone = solve_alone(records, reform.drawn)
    return Solution(alone.population, alone.experiment.law, alone.experiment, alone.result), 0


def _affected(solution: Solution) -> int | None:
    """The median worker whose tax the reform changes, if it leaves that of most alone."""
    households, static = solution.population.households, solution.experiment.static
    changed = ~np.isclose(static.tax, solution.experiment.baseline.fits[0].observed.tax)
    workers = households.weight * (households.earnings > 0)
    if not 0 < workers @ changed < MOST_AFFECTED * workers.sum():
        return None
    return median_household(households, workers * changed)


def _solve_schedules(reform: Reform) -> Solution:
    keys, baseline, new, value = reform.keys, reform.population.baseline, reform.new, 0.0
    experiment = reform.experiment
    if reform.balancing:
        value = _balanced(baseline, reform.balancing)
        new = reform.balancing.law_at(value)
        experiment = lay_out(baseline, new, keys.cap_ev)
    result = evaluate_experiment(experiment, keys.poverty_line)
    return Solution(reform.population, new, experiment, result, reform.balancing, value)


def _solve_laws(reform: LawReform) -> Solution:
    keys, balancing, changed, value = reform.keys, None, None, 0.0
    if keys.balance is not None and reform.lever:
        balancing = Balancing(keys.balance.removeprefix("new."), reform.lever)
        value = balanced_value(reform.records, balancing.key, reform.lever)
        changed = balancing.key, value
    window = evaluate_window(reform.records, changed, keys.cap_ev, keys.poverty_line)
    population, experiment, result = window.first.solved
    return Solution(population, experiment.law, experiment, result, balancing, value, window)


def _balanced(baseline: Baseline, balancing: ScheduleBalancing) -> float:
    def revenue_change(value: float) -> float:
        job = lay_out(baseline, balancing.law_at(value)).job
        return float(simulate(job).pooled.mean[job.names.index("revenue_change")])

    return balance(revenue_change, balancing.lever, baseline.money, balancing.key)
