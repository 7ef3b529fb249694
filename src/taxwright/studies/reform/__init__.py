"""The `reform` study: what a change of brackets does to hours, revenue and welfare."""

from dataclasses import dataclass

import numpy as np

from taxwright.core.errors import InputError
from taxwright.core.statistics import quantiles
from taxwright.reform import Evaluation, evaluate
from taxwright.reform.budget import Schedules
from taxwright.reform.evaluation import make_job
from taxwright.reform.inspection import check_solution, share_choosing_otherwise
from taxwright.report import Answer, Check
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform import charts, findings, tables
from taxwright.studies.reform.keys import ReformKeys
from taxwright.studies.reform.population import Population, read_population, read_schedules
from taxwright.studies.study import Study

RESIDUAL_LIMIT = 1e-6


@dataclass(frozen=True)
class Reform:
    """`drawn` is the position of the household whose budget the report shows."""

    keys: ReformKeys
    population: Population
    new: Schedules
    drawn: int


def prepare(keys: ReformKeys, inputs: Inputs) -> Reform:
    population = read_population(keys, inputs)
    households, supply = population.households, population.supply
    new = read_schedules("new", keys.new, households, inputs)
    # Laying out the work is what refuses a problem past the limits.
    make_job(
        households, population.old, new, supply, population.fit, draws=keys.draws, seed=keys.seed
    )
    return Reform(keys, population, new, _household_to_draw(population, keys.figure_household))


def _household_to_draw(population: Population, wanted: int | str | None) -> int:
    households, labels = population.households, population.labels
    if wanted is None:
        weight = households.weight * (households.hours > 0)
        weight = weight if weight.any() else households.weight
        median = quantiles(households.income, weight, 0.5)
        return int(np.argmax((households.income == median) & (weight > 0)))
    column = "id" if "id" in labels else "row"
    found = np.flatnonzero(labels[column].astype(str) == str(wanted))
    if not found.size:
        fix = f"Give a household's {column}, such as {labels[column].iloc[0]}"
        raise InputError(
            f"no household has the {column} {wanted}", place="key figure_household", fix=fix
        )
    return int(found[0])


def evaluate_reform(reform: Reform) -> Evaluation:
    """The engine's result for a prepared scenario."""
    keys, population = reform.keys, reform.population
    return evaluate(
        population.households,
        population.old,
        reform.new,
        population.supply,
        draws=keys.draws,
        seed=keys.seed,
        cap_ev=keys.cap_ev,
    )


def solution_checks(population: Population, new: Schedules, seed: int) -> list[Check]:
    """The tests of the closed forms, on a sample of draws."""
    residuals = check_solution(population.households, population.old, new, population.supply, seed)
    fix = "Check that the supply coefficients are in the same units as the data"
    labels = {
        "choice": "The most by which a grid over hours beats a choice, as a share of income",
        "compensation": "The most by which choosing again with the ev or cv misses the target "
        "utility, as a share of income",
    }
    return [
        Check(f"{name}_residual", label, getattr(residuals, name), RESIDUAL_LIMIT, fix=fix)
        for name, label in labels.items()
    ]


def solve(reform: Reform) -> Answer:
    population, new = reform.population, reform.new
    households, old = population.households, population.old
    result = evaluate_reform(reform)
    elsewhere = share_choosing_otherwise(households, old, population.supply)
    breakdowns = tables.breakdown_tables(households, result)
    deciles = next(table.frame for table in breakdowns if table.name == "deciles")
    error = result.standard_error["net_gain_ev"]
    return Answer(
        title="Effects of a tax reform",
        summary={
            "mean": result.mean,
            "standard_error": result.standard_error,
            "standard_deviation": result.standard_deviation,
            "parameter_sd": result.parameter_sd,
            "shares": {**result.shares, "choosing_other_than_observed": elsewhere},
            "counts": result.counts,
            "harberger": result.harberger._asdict(),
            "draws": result.draws,
        },
        findings=findings.findings(population, result),
        warnings=findings.warnings(population, result, elsewhere),
        checks=[
            *solution_checks(population, new, reform.keys.seed),
            Check("simulation_error", "The simulation standard error of the net gain", error),
        ],
        tables=[
            tables.means_table(result),
            *breakdowns,
            tables.households_table(population, result),
            tables.positions_table(result.transitions),
            tables.transitions_table(result.transitions),
        ],
        charts=[
            charts.schedules_chart(households, old, new),
            *(charts.decile_charts(deciles) if np.ptp(households.income) else ()),
            charts.budget_chart(population, new, reform.drawn),
            charts.transitions_chart(result.transitions),
        ],
        assumptions=findings.assumptions(population),
        solution=result,
    )


STUDY = Study(keys=ReformKeys, prepare=prepare, solve=solve)
