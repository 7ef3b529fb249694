"""A solution as an answer: what each part of the scenario adds to it."""

from dataclasses import replace

import pandas as pd

from taxwright.capital import (
    MOMENT_TOLERANCE,
    NEIGHBOR_TOLERANCE,
    REVENUE_TOLERANCE,
    Equilibrium,
    Optimum,
    Transition,
    WealthDistribution,
    frontier_tax,
    revenue_gap,
    welfare_gain,
)
from taxwright.capital.kernels import TOLERANCE
from taxwright.core.errors import listing
from taxwright.report import Answer, Chart, Check, ResultTable
from taxwright.studies.capital import charts, findings, sections, tables
from taxwright.studies.capital.prepare import Problem
from taxwright.studies.capital.sections import VISIBLE, Draft
from taxwright.studies.capital.shares_file import TopShares, exponents_by_year
from taxwright.studies.capital.solve import Change, solve
from taxwright.studies.glossary import terms, worded

TITLES = {
    "baseline": "Flat taxes in general equilibrium",
    "optimum": "The best mix of flat taxes",
    "reform": "A reform of flat taxes",
}
ROWS = [
    *tables.RATES, "interest", "wage", "revenue", "welfare", "wealth", "capital", "output",
    "consumption", "pareto_exponent", "goods_market_gap",
]  # fmt: skip


def answer(problem: Problem) -> Answer:
    keys, solution = problem.keys, solve(problem)
    draft = Draft({"baseline": solution.change.baseline})
    if keys.optimize and solution.optimum:
        _add_optimum(draft, solution.optimum, keys.optimize.revenue)
    elif keys.reform:
        _add_reform(draft, solution.change.final, keys.reform.balance)
    else:
        draft.findings.append(findings.baseline_alone(draft.baseline))
    _add_equilibria(draft)
    support_at = len(draft.findings)
    if solution.path:
        sections.add_support(draft, solution.path)
    if keys.transition and isinstance(solution.path, Transition):
        sections.add_transition(draft, solution.path)
    sweep_at = len(draft.findings)
    sections.add_sweeps(draft, solution.sweeps)
    # What the scenario asks beyond the stationary equilibrium is answered second.
    asked_at = support_at if keys.transition else sweep_at
    if asked_at < len(draft.findings):
        draft.findings.insert(1, draft.findings.pop(asked_at))
    if keys.optimize:
        sections.add_frontier(draft, solution.frontier, frontier_tax(keys.optimize.instruments))
    if keys.surface:
        sections.add_surface(draft, solution.surface)
    if problem.top_shares:
        _add_exponents(draft, problem.top_shares)
    _add_distributions(draft)
    at_bounds = draft.summary.get("at_bounds", ())
    draft.findings.append(findings.limits(draft.subject, draft.final, at_bounds))
    draft.findings.insert(2, _trust(draft, solution.consistent))
    return Answer(
        title=TITLES[draft.subject],
        summary=draft.summary,
        findings=draft.findings + draft.remarks,
        checks=_market_checks(draft) + draft.checks,
        tables=[_worded(table) for table in draft.tables],
        charts=draft.charts,
        warnings=draft.warnings,
        assumptions=findings.ASSUMPTIONS,
        solution=draft.equilibria,
    )


def _worded(table: ResultTable) -> ResultTable:
    """In the tables of wealth, each equilibrium's column holds shares."""
    shares = tables.EQUILIBRIA if table.name.startswith("wealth_") else {}
    return worded(table, tables.TERMS, terms("percent", **shares))


def _add_optimum(draft: Draft, optimum: Optimum, revenue: float | None) -> None:
    draft.equilibria["optimum"] = optimum.equilibrium
    draft.findings.append(findings.best_rates(optimum, revenue))
    if revenue_gap(optimum.equilibrium, optimum.baseline.revenue) > VISIBLE:
        draft.warnings.append(
            "The optimum raises another revenue than the baseline, and welfare puts no value on "
            "what revenue buys, so the gain is not like for like."
        )
    draft.summary["at_bounds"] = optimum.at_bounds
    label = "The most welfare gained by moving a rate 0.01 points at the same revenue"
    draft.checks += [
        _revenue_check(optimum.revenue_gap),
        Check("neighbor_gain", label, max(optimum.neighbor_gain, 0.0), NEIGHBOR_TOLERANCE),
    ]


def _add_reform(draft: Draft, reform: Equilibrium, balance: str | None) -> None:
    baseline, draft.equilibria["reform"] = draft.baseline, reform
    draft.findings.append(findings.given_rates(baseline, reform, balance))
    if balance:
        draft.checks.append(_revenue_check(revenue_gap(reform, baseline.revenue)))
    elif revenue_gap(reform, baseline.revenue) > VISIBLE:
        draft.warnings.append(
            "The reform changes revenue, and welfare puts no value on what revenue buys. For a "
            "like-for-like gain, name a tax in `reform.balance`."
        )


def _revenue_check(gap: float) -> Check:
    return Check("revenue_gap", "The miss in revenue, as a share of output", gap, REVENUE_TOLERANCE)


def _add_equilibria(draft: Draft) -> None:
    columns = {name: tables.fields(equilibrium) for name, equilibrium in draft.equilibria.items()}
    draft.summary = {**columns, **draft.summary}
    draft.include(draft.equilibria.values())
    if draft.subject != "baseline":
        draft.summary["welfare_gain"] = welfare_gain(draft.baseline, draft.final)
        draft.findings.append(findings.gain(draft.baseline, draft.final))
    frame = pd.DataFrame(columns).loc[ROWS].astype(float).round(12) + 0.0
    rows = [tables.TERMS[name] for name in ROWS]
    frame.loc[[term.unit == "percent" for term in rows]] *= 100
    frame.insert(0, "quantity", [term.words + " (%)" * (term.unit == "percent") for term in rows])
    caption = "Quantities are per person, in units of the one good."
    title = "The stationary equilibrium"
    table = ResultTable("equilibrium", title, frame, caption, (), list(columns), leads=True)
    draft.tables.append(replace(table, row_units=["number"] * len(frame)))


def _market_checks(draft: Draft) -> list[Check]:
    consistent = draft.baseline.economy.labor_market == "consistent"
    markets = "The largest error in a labor market, bond market or portfolio choice"
    goods = "The largest goods-market gap (uses over output, less 1)"
    return [
        Check("residual", markets, draft.residual, TOLERANCE),
        Check("goods_market_gap", goods, draft.goods_gap, TOLERANCE if consistent else None),
    ]


def _trust(draft: Draft, pair: Change | None) -> str:
    """The published form leaves a gap, so the answer is found again in the form that has none."""
    if draft.baseline.economy.labor_market == "consistent":
        return findings.trust_consistent(max(draft.residual, draft.goods_gap))
    outcome = findings.in_brief(draft.subject, *pair) if pair else "there is no solution"
    return findings.trust_published(draft.baseline, draft.residual, outcome)


def _add_exponents(draft: Draft, top_shares: TopShares) -> None:
    frame = exponents_by_year(top_shares)
    draft.findings.append(findings.exponents(frame, top_shares.label))
    if frame.at_bound.any():
        draft.warnings.append(
            f"In {listing(frame.year[frame.at_bound])} the estimate is at a bound (1.01 or 100), "
            "so the shares do not fit a Pareto tail with a finite mean."
        )
    title = "The Pareto exponent by year"
    draft.tables.append(ResultTable("pareto_exponent", title, frame, shown=len(frame) <= 20))
    draft.charts.append(charts.exponent_chart(frame, draft.baseline))


def _add_distributions(draft: Draft) -> None:
    distributions = {name: WealthDistribution(e) for name, e in draft.equilibria.items()}
    shares, tails = tables.shares_frame(distributions), tables.tail_frame(distributions)
    draft.findings.append(findings.inequality(draft.equilibria, shares))
    error = max(distribution.moment_error for distribution in distributions.values())
    label = "The wealth distribution's relative error in a moment with a closed form"
    draft.checks.append(Check("distribution_error", label, error, MOMENT_TOLERANCE))
    debts = "A share can pass 100% because the poorest are in debt."
    deflated = "Wealth is financial wealth divided by one plus the consumption tax."
    draft.tables += [
        ResultTable("wealth_shares", "Wealth held by the richest", shares, debts),
        ResultTable(
            "wealth_tail", "People above each level of wealth", tails, deflated, shown=False
        ),
    ]
    panels = [*charts.distribution_panels(tails), charts.shares_panel(shares)]
    draft.charts.append(Chart("wealth", "The distribution of wealth", panels, deflated))
