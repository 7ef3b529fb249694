"""A simulated reform as an answer: its summary and checks."""

import numpy as np

from taxwright.reform import Schedules, check_solution, share_choosing_otherwise
from taxwright.report import Answer, Check
from taxwright.studies.reform import charts, findings, tables
from taxwright.studies.reform.population import Population
from taxwright.studies.reform.prepare import Reform
from taxwright.studies.reform.solve import evaluate_reform

# The closed forms are good to about 1e-12 of income, and to 1e-7 beside the Slutsky limit.
RESIDUAL_LIMIT = 1e-6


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


def answer(reform: Reform) -> Answer:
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
