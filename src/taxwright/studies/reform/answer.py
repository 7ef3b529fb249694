"""A simulated reform as an answer: its summary and checks."""

from dataclasses import asdict
from typing import Any

from taxwright.core.formatting import money_label
from taxwright.reform import check_solution, couples_gap, share_choosing_otherwise
from taxwright.report import Answer, Check
from taxwright.studies.reform import charts, findings, positions, rates, tables, warnings
from taxwright.studies.reform.laws import with_law
from taxwright.studies.reform.prepare import LawReform, Reform
from taxwright.studies.reform.solve import BALANCE_LIMIT, Solution, household_to_draw, solve

# Choices and lump sums are good to about 1e-12 of income, and to 1e-7 beside the Slutsky limit.
RESIDUAL_LIMIT = 1e-6


def solution_checks(solution: Solution) -> list[Check]:
    """The tests of choices and lump sums on a sample of draws, and of the sum over a couple."""
    households = solution.population.households
    residuals = check_solution(solution.experiment, solution.population.seed)
    fix = "Check that the supply coefficients are in the same units as the data"
    if solution.population.supply.is_constant:
        fix = "Give an income effect that is smaller beside the elasticity"
    labels = {
        "choice": "The most by which a grid over earnings beats a choice, as a share of income",
        "compensation": "The most by which choosing again with the equivalent or compensating "
        "variation misses the target utility, as a share of income",
    }
    checks = [
        Check(f"{name}_residual", label, getattr(residuals, name), RESIDUAL_LIMIT, fix=fix)
        for name, label in labels.items()
    ]
    if households.has_partner.any():
        label = money_label(
            "How far net income at both partners' new earnings is from the sum of their "
            "responses, per household"
        )
        if solution.window:  # it needs the calculator, and may be a stored one
            gap = solution.window.first.check.couples_gap
        else:
            gap = couples_gap(solution.result)
        checks.append(Check("couples_gap", label, gap))
    return checks


def published(solution: Solution) -> dict[str, Any]:
    """The summary's figures that analysts publish, for any study that ends in a reform."""
    result = solution.result
    return {
        "totals": result.totals,
        "poverty": asdict(result.poverty),
        "gini": asdict(result.gini),
        "mvpf": result.mvpf,
        "sampling_error": result.sampling_error,
        "incentives": rates.summary(solution),
    }


def answer(reform: Reform | LawReform) -> Answer:
    solution = solve(reform)
    result, baseline = solution.result, solution.experiment.baseline
    elsewhere, checks = share_choosing_otherwise(baseline), solution_checks(solution)
    error = result.standard_error["net_gain_ev"]
    label = money_label("The simulation standard error of the net gain per household")
    checks.append(Check("simulation_error", label, error))
    balanced = None
    if solution.balancing:
        given = solution.balancing.lever.given
        balanced = {"key": solution.balancing.key, "given": given, "value": solution.balanced}
        label = "The change in revenue after balancing, as a share of income"
        checks.append(Check("balance_gap", label, solution.balance_gap, BALANCE_LIMIT))
    breakdowns = tables.breakdowns(solution)
    found = Answer(
        title="Effects of a tax reform",
        summary={
            "mean": result.mean,
            "standard_error": result.standard_error,
            "standard_deviation": result.standard_deviation,
            "parameter_sd": result.parameter_sd,
            "shares": {**result.shares, "choosing_other_than_observed": elsewhere},
            "counts": result.counts,
            "harberger": {**result.harberger._asdict(), "loss_change": result.harberger_change},
            "draws": result.draws,
            **published(solution),
            "balance": balanced,
        },
        findings=findings.findings(solution),
        warnings=warnings.warnings(solution, elsewhere, checks),
        checks=checks,
        tables=[
            *tables.headline_tables(solution),
            *tables.breakdown_tables(solution, breakdowns),
            *rates.rate_tables(solution),
            tables.households_table(solution),
            *positions.position_tables(result.transitions),
        ],
        charts=[
            *charts.schedules_charts(solution),
            *charts.decile_charts(solution, breakdowns),
            *rates.rate_charts(solution),
            charts.budget_chart(*household_to_draw(reform, solution)),
            *positions.transitions_charts(result.transitions),
        ],
        assumptions=findings.assumptions(solution),
        solution=result,
    )
    return with_law(found, solution.window) if solution.window else found
