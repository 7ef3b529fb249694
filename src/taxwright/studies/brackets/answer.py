"""The best rates as an answer: its summary and its checks."""

from dataclasses import replace

from taxwright.reform import share_choosing_otherwise
from taxwright.report import Answer, Check
from taxwright.search.nonsmooth import NonsmoothOptimum
from taxwright.studies.brackets import charts, findings, tables
from taxwright.studies.brackets.out_of_sample import out_of_sample
from taxwright.studies.brackets.prepare import Setting
from taxwright.studies.brackets.reformed import Found, find
from taxwright.studies.brackets.solve import REVENUE_LIMIT, frontier, share_losing
from taxwright.studies.reform import Solution, laws, published, solution_checks
from taxwright.studies.reform import charts as reform_charts
from taxwright.studies.reform import findings as reform_findings
from taxwright.studies.reform import rates as reform_rates
from taxwright.studies.reform import tables as reform_tables
from taxwright.studies.reform import warnings as reform_warnings

# A gain of a hundredth of a percent of income would show in the findings.
NEIGHBOR_LIMIT = 1e-4


def _checks(setting: Setting, best: NonsmoothOptimum, again: Solution) -> list[Check]:
    target = setting.targets[0]
    return [
        Check(
            "revenue_gap",
            "The relative miss of the revenue target, when the result is run as a reform",
            (again.result.mean["revenue_new"] - target) / setting.revenue_scale(target),
            REVENUE_LIMIT,
            fix="Smooth the jumps in revenue with more households, or with supply.taste_sd",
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
    found = find(setting)
    written, window = _answer(found), found.reported.window
    if window is None:
        return written
    records, check = window.first.records, window.check
    return replace(
        written,
        summary={**written.summary, "calculator": laws.law_summary(records, check)},
        findings=[*written.findings, *[laws.STORED] * check.stored],
        checks=[*written.checks, laws.budget_check(check)],
        warnings=[*laws.budget_warnings(check), *written.warnings],
        assumptions=[*laws.law_assumptions(records), *written.assumptions],
    )


def _answer(found: Found) -> Answer:
    setting, solution, reform = found.setting, found.solution, found.reported
    scorer, space, keys, best = setting.scorer, setting.space, setting.keys, solution.optima[0]
    policy, result, checks = best.policy, reform.result, _checks(setting, best, found.own)
    unseen, traced = out_of_sample(setting, policy), frontier(setting, solution)
    incomes = scorer.incomes(space.candidates(policy[None]))[0]
    at_floor = float(scorer.person_share @ (incomes < setting.welfare.floor))
    elsewhere = share_choosing_otherwise(setting.population.baseline)
    drawn = [charts.surtax_chart(setting, policy, reform)] if keys.surtax else []
    breakdowns = reform_tables.breakdowns(reform)
    return Answer(
        title="The best surtaxes" if keys.surtax else "The best bracket rates",
        summary={
            "old": {"welfare": scorer.old_welfare(setting.welfare), "revenue": scorer.old_revenue},
            "optimum": {
                "welfare": best.welfare,
                "revenue": best.revenue,
                "rates": space.rates(policy),
                "thresholds": space.thresholds(policy[None])[0, space.largest],
                "grant": float(space.grants(policy)),
                "losers": share_losing(setting, space, policy[None]).item(),
                "share_under_floor": at_floor,
                "binding": findings.binding_constraints(setting, solution),
                "welfare_at_given_thresholds": solution.at_given_thresholds,
            },
            "fresh": {**unseen._asdict(), "losers": result.shares["losers"]},
            "revenue_target": setting.targets[0],
            "most_revenue": solution.ends[1].revenue,
            "income_floor": setting.welfare.floor,
            "draws": scorer.draws,
            **published(reform),
        },
        findings=findings.findings(setting, solution, unseen, reform),
        warnings=[
            *findings.warnings(setting, policy, at_floor, result),
            *reform_warnings.warnings(reform, elsewhere, checks),
        ],
        checks=checks,
        tables=[
            tables.rates_table(setting, policy, reform),
            *tables.policy_tables(setting, solution, traced),
            *(replace(table, leads=False) for table in reform_tables.headline_tables(reform)),
            *reform_rates.rate_tables(reform),
            *reform_tables.breakdown_tables(reform, breakdowns),
            tables.schedule_table(setting, policy),
        ],
        charts=[
            *charts.frontier_charts(setting, solution, traced),
            *(drawn or reform_charts.schedules_charts(reform)),
            *reform_charts.decile_charts(reform, breakdowns),
            *reform_rates.rate_charts(reform),
        ],
        assumptions=[*findings.assumptions(setting), *reform_findings.assumptions(reform)],
        solution=space.schedules(policy),
    )
