"""A reform of a whole law: traced, solved, checked against the law, and added up over years."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from taxwright.calculators import BudgetCheck, TracedBudgets, solve_checked
from taxwright.core.arrays import Floats
from taxwright.core.tasks import track
from taxwright.reform import (
    Evaluation,
    Experiment,
    Sample,
    Static,
    chosen_earnings,
    couples_gap,
    evaluate_experiment,
    extend_to_everyone,
    lay_out,
    simulate,
)
from taxwright.studies.reform.laws.budgets import TracedLaw, trace_law
from taxwright.studies.reform.laws.records import Records
from taxwright.studies.reform.population import Population


class Solved(NamedTuple):
    """A sample under both laws. `population.old` is now the traced old law."""

    population: Population
    experiment: Experiment
    result: Evaluation


@dataclass(frozen=True)
class Year:
    """One year's reform. The result in `solved` holds the means and totals of all the records."""

    records: Records
    solved: Solved
    static: Static
    check: BudgetCheck
    evaluations: float  # of the law, for each budget that was traced


def each_year(records: Records) -> Iterator[Records]:
    """The records of every year in the window, one at a time since they are large."""
    if len(records.years) < 2 or records.in_year is None:
        yield records
        return
    for year in track(records.years, "Solving each year", len(records.years)):
        yield records if year == records.years[0] else records.in_year(year)


def with_value(records: Records, key: str, value: float) -> Records:
    """The records, with another value for one number of the new law."""
    return replace(records, laws=records.laws.with_value(key, value))


def static_results(records: Records, traced: Sequence[TracedBudgets]) -> Static:
    return Static(records.sample, *traced[0].law.static, *traced[-1].law.static)


def trace_both(records: Records, sample: Sample, population: Population) -> list[TracedBudgets]:
    """The old law's budgets for each role, and then the new law's."""
    laws = (records.laws.law(key) for key in ("old", "new"))
    return [each for law in laws for each in trace_law(law, sample.rows, population)]


def _lay_out(
    population: Population, traced: Sequence[TracedBudgets], cap_ev: bool = False
) -> tuple[Population, Experiment]:
    roles = len(traced) // 2
    old = TracedLaw(traced[:roles])
    population = replace(population, old=old)
    return population, lay_out(population.baseline, TracedLaw(traced[roles:], old), cap_ev)


def solve_sample(
    population: Population,
    traced: Sequence[TracedBudgets],
    cap_ev: bool = False,
    poverty_line: float | None = None,
) -> tuple[Solved, BudgetCheck]:
    def solve(budgets: Sequence[TracedBudgets]) -> tuple[Solved, list[Floats | None]]:
        under_old, experiment = _lay_out(population, budgets, cap_ev)
        result = evaluate_experiment(experiment, poverty_line)
        chosen = chosen_earnings(result)
        return Solved(under_old, experiment, result), [*[None] * len(chosen), *chosen]

    return solve_checked(traced, solve, lambda solved: couples_gap(solved.result))


def evaluate_year(records: Records, cap_ev: bool, poverty_line: float | None) -> Year:
    traced = trace_both(records, records.sample, records.population)
    solved, check = solve_sample(records.population, traced, cap_ev, poverty_line)
    static = static_results(records, traced)
    if not records.sample.is_whole:
        solved = solved._replace(result=extend_to_everyone(solved.result, static))
    counts = np.concatenate([each.trace.evaluations for each in traced])
    return Year(records, solved, static, check, float(counts.sum() / max((counts > 0).sum(), 1)))


def solve_alone(records: Records, row: int) -> Solved:
    """One household that the sample left out."""
    sample = Sample(records.sample.everyone, np.array([row]), np.ones(1))
    population = records.of_rows(sample)
    return solve_sample(population, trace_both(records, sample, population))[0]


def revenue_change(records: Records) -> float:
    """Per household, on budgets that are not checked: a trial, in the search for a balance."""
    traced = trace_both(records, records.sample, records.population)
    job = _lay_out(records.population, traced)[1].job
    solved = {"revenue_change": simulate(job).columns["revenue_change"]}
    change = static_results(records, traced).for_everyone(solved)["revenue_change"]
    return float(records.sample.everyone.share @ change)
