"""The optimum as a reform, which under a calculator is checked against the law itself."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from taxwright.calculators import TracedBudgets, solve_checked
from taxwright.core.arrays import Floats
from taxwright.reform import (
    ScheduleLaw,
    Static,
    Surtaxed,
    chosen_earnings,
    couples_gap,
    evaluate_experiment,
    extend_to_everyone,
    lay_out,
)
from taxwright.studies.brackets.out_of_sample import is_random
from taxwright.studies.brackets.prepare import Setting
from taxwright.studies.brackets.solve import Solution, solve, solve_again
from taxwright.studies.reform import Solution as Reformed
from taxwright.studies.reform import laws


@dataclass(frozen=True)
class Found:
    """The `setting` has its old law by now.

    The first optimum is run as a reform twice: on the search's `own` draws and households, and
    for the report on other draws and all the records, where there are any.
    """

    setting: Setting
    solution: Solution
    own: Reformed
    reported: Reformed


def find(setting: Setting) -> Found:
    if setting.records is None:
        return _as_reform(setting, solve(setting))
    records, law, solutions = setting.records, setting.records.laws.law("old"), list[Solution]()

    def on_budgets(traced: Sequence[TracedBudgets]) -> tuple[Found, list[Floats | None]]:
        population = replace(setting.population, old=laws.TracedLaw(traced))
        under_law = replace(setting, population=population)
        solutions.append(solve_again(under_law, solutions[-1]) if solutions else solve(under_law))
        found = _as_reform(under_law, solutions[-1])
        return found, [*chosen_earnings(found.own.result)]

    traced = laws.trace_law(law, records.sample.rows, setting.population)
    found, check = solve_checked(traced, on_budgets, lambda found: couples_gap(found.own.result))
    everyone, old, reported = records.sample.everyone, law.static, found.reported
    surtax = ScheduleLaw(found.setting.space.schedules(found.solution.optima[0].policy), "surtax")
    paid = everyone.income - surtax.net_income(
        everyone, everyone.earnings, everyone.partner_earnings
    )
    static = Static(records.sample, *old, old.net_income - paid, old.tax + paid)
    result = (
        reported.result if records.sample.is_whole else extend_to_everyone(reported.result, static)
    )
    solved = laws.Solved(reported.population, reported.experiment, result)
    window = laws.Window(laws.Year(records, solved, static, check, 0.0), pd.DataFrame(), check)
    own, reported = (
        replace(found.own, window=window),
        replace(reported, result=result, window=window),
    )
    return replace(found, own=own, reported=reported)


def _as_reform(setting: Setting, solution: Solution) -> Found:
    keys, schedules = setting.keys, setting.space.schedules(solution.optima[0].policy)

    def with_seed(seed: int) -> Reformed:
        baseline = setting.baseline(seed)
        new = Surtaxed(baseline.law, schedules) if keys.surtax else schedules
        experiment = lay_out(baseline, new)
        result = evaluate_experiment(experiment, keys.poverty_line)
        return Reformed(setting.population, new, experiment, result)

    own, random = with_seed(keys.seed), is_random(setting.population.baseline)
    return Found(setting, solution, own, with_seed(keys.seed + 1) if random else own)
