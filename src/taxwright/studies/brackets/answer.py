"""The best rates as an answer: its summary and its checks."""

from dataclasses import replace

from taxwright.reform import (
    Schedules,
    evaluate_experiment,
    lay_out,
    reseeded,
    share_choosing_otherwise,
)
from taxwright.report import Answer, Check
from taxwright.search.nonsmooth import NonsmoothOptimum
from taxwright.studies.brackets import charts, findings, tables
from taxwright.studies.brackets.out_of_sample import out_of_sample
from taxwright.studies.brackets.prepare import Setting
from taxwright.studies.brackets.solve import REVENUE_LIMIT, share_losing, solve
from taxwright.studies.reform import Solution, solution_checks
from taxwright.studies.reform import charts as reform_charts
from taxwright.studies.reform import findings as reform_findings
from taxwright.studies.reform import tables as reform_tables
from taxwright.studies.reform import warnings as reform_warnings

# A gain of a hundredth of a percent of income would show in the findings.
NEIGHBOR_LIMIT = 1e-4


def _as_reform(setting: Setting, new: Schedules, seed: int) -> Solution:
    baseline = reseeded(setting.population.baseline, draws=setting.scorer.draws, seed=seed)
    experiment = lay_out(baseline, new)
    result = evaluate_experiment(experiment, setting.keys.poverty_line)
    return Solution(setting.population, new, experiment, result)


def _checks(setting: Setting, best: NonsmoothOptimum, new: Schedules) -> list[Check]:
    target, again = setting.targets[0], _as_reform(setting, new, setting.keys.seed)
    return [
        Check(
            "revenue_gap",
            "The relative miss of the revenue target, when reform runs the result on its draws",
            (again.result.mean["revenue_new"] - target) / setting.revenue_scale(target),
            REVENUE_LIMIT,
            fix="Smooth the jumps in revenue with supply.taste_sd and more draws",
        ),
        Check(
            "neighbour_gain",
            "The share of welfare that the best nearby policy still added at the end",
            best.residual,
            NEIGHBOR_LIMIT,
            fix="Raise search.starts, or use more draws",
        ),
        *solution_checks(again),
    ]


def answer(setting: Setting) -> Answer:
    population, scorer = setting.population, setting.scorer
    solution = solve(setting)
    best = solution.optima[0]
    (rates, grant), new = setting.split(best.policy), setting.schedules(best.policy)
    unseen, reform = (
        out_of_sample(setting, best.policy),
        _as_reform(setting, new, setting.keys.seed + 1),
    )
    result, checks = reform.result, _checks(setting, best, new)
    incomes = scorer.old_consumption + setting.outcome(best.policy).ev
    at_floor = float(scorer.draw_share @ (incomes < setting.welfare.floor))
    elsewhere = share_choosing_otherwise(population.baseline)
    return Answer(
        title="The best bracket rates",
        summary={
            "old": {"welfare": scorer.old_welfare(setting.welfare), "revenue": scorer.old_revenue},
            "optimum": {
                "welfare": best.welfare,
                "revenue": best.revenue,
                "rates": rates,
                "grant": float(grant),
                "losers": share_losing(setting, best.policy),
                "share_under_floor": at_floor,
                "binding": findings.binding_constraints(setting, solution),
            },
            "fresh": {**unseen._asdict(), "losers": result.shares["losers"]},
            "revenue_target": setting.targets[0],
            "most_revenue": solution.most_revenue,
            "income_floor": setting.welfare.floor,
            "draws": scorer.draws,
        },
        findings=findings.findings(setting, solution, unseen, result),
        warnings=[
            *findings.warnings(setting, at_floor, result),
            *reform_warnings.warnings(reform, elsewhere, checks),
        ],
        checks=checks,
        tables=[
            tables.rates_table(setting, best.policy),
            *tables.policy_tables(setting, solution),
            replace(
                reform_tables.means_table(result), title="Means on out-of-sample draws", leads=False
            ),
            *reform_tables.breakdown_tables(reform),
            tables.schedule_table(setting, new),
        ],
        charts=[
            *charts.frontier_charts(setting, solution),
            *reform_charts.schedules_charts(reform),
            *reform_charts.decile_charts(reform),
        ],
        assumptions=[*findings.assumptions(setting), *reform_findings.assumptions(reform)],
        solution=new,
    )
