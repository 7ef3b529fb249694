"""Spiritus, Lehmann, Renes and Zoutman (2022), Section V: its numbers and Figures 3 to 8."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from taxwright import income
from taxwright.replication.claims import Claim, Replication
from taxwright.replication.income.figures import ZOOM, figure_claims
from taxwright.replication.income.independent import closed_form_claims, lognormal_claims
from taxwright.report import Chart, Panel, ResultTable
from taxwright.studies import prepare
from taxwright.studies.income import Outcome, isotax_panel, jointness, mean_rates, solve, summary

STAND_IN = (
    "The paper's March 2016 CPS sample is not available. The two-earner joint filers of "
    "Tax-Calculator's CPS file stand in, with the spouse for the wife."
)
CASES = ("low-elasticities", "high-elasticities", "low-aversion", "high-aversion", "wide-range")
LEVELS = np.arange(-20_000, 500_000, 30_000.0)
ZOOMED_LEVELS = np.arange(-20_000, 200_000, 15_000.0)


def replicate() -> Replication:
    baseline = _solved("us")
    optima = {"baseline": baseline.best} | {case: _solved(case).best for case in CASES}
    claims = [
        *_published(baseline),
        *figure_claims(optima),
        *lognormal_claims(_solved("lognormal")),
        *closed_form_claims(),
    ]
    paper = "Spiritus, Lehmann, Renes and Zoutman (2022)"
    return Replication(paper, claims, _figures(optima, baseline.names), [_table(optima)])


def _solved(example: str) -> Outcome:
    return solve(prepare(f"income-{example}").problem)


def _published(baseline: Outcome) -> list[Claim]:
    found = summary(baseline)
    gains, rates = found["gains"], found["separate_linear_rates"]
    under = 100 * baseline.economy.skills.weight @ (baseline.current.incomes < ZOOM)
    published = [
        ("V: calibrated aversion, per thousand dollars", 0.0061, 1e3 * found["aversion"], 5e-5),
        ("V.2: wives who earn under $200,000, %", 99, under[0], 0.5),
        ("V.2: husbands who earn under $200,000, %", 97, under[1], 0.5),
        ("V.2: gain of the full optimum, % of output", 0.82, 100 * gains["full"], 0.005),
        ("V.2: gain of the weighted tax, % of output", 0.81, 100 * gains["weighted"], 0.005),
        ("V.2: gain of the joint tax, % of output", 0.03, 100 * gains["joint"], 0.005),
        ("V.2: weight on the husband's income", 2.13, found["income_weight"], 0.005),
    ]
    # That implementation's gain ran from 0.86 to 0.87, and its kernel is not known exactly.
    independent = [
        ("gain of the full optimum, % of output", 0.865, 100 * gains["full"], 0.01),
        ("separate flat rate on the spouse", 0.263, rates["spouse"], 0.002),
        ("separate flat rate on the head", 0.549, rates["head"], 0.002),
    ]
    claims = [Claim(f"Section {row[0]}", *row[1:], STAND_IN, stand_in=True) for row in published]
    return claims + [
        Claim(f"Stand-in couples: {row[0]}", *row[1:], independent=True) for row in independent
    ]


def _figures(optima: dict[str, income.Solution], names: list[str]) -> list[Chart]:
    def whole(case: str, title: str) -> Panel:
        return isotax_panel(optima[case], names, None, title, LEVELS, "dollars")

    def zoomed(case: str, title: str) -> Panel:
        return isotax_panel(optima[case], names, np.full(2, ZOOM), title, ZOOMED_LEVELS, "dollars")

    low, unequal, high = (f"Elasticities {e}" for e in ("0.11, 0.11", "0.43, 0.11", "0.43, 0.43"))
    figures = {
        (3, "in the baseline"): [whole("baseline", "Whole range"), zoomed("baseline", "Zoomed")],
        (5, "with equal and unequal elasticities"): [
            whole("low-elasticities", low),
            whole("baseline", unequal),
        ],
        (6, "with low and high elasticities"): [
            whole("low-elasticities", low),
            whole("high-elasticities", high),
        ],
        (7, "by aversion to inequality"): [
            whole("low-aversion", "Aversion 50% lower"),
            whole("high-aversion", "Aversion 50% higher"),
        ],
        (8, "by the range of the spouse's skill"): [
            whole("baseline", "Up to 500,000"),
            whole("wide-range", "Up to 800,000"),
            zoomed("baseline", "Up to 500,000, zoomed"),
            zoomed("wide-range", "Up to 800,000, zoomed"),
        ],
    }
    caption = "Couples on a curve pay the tax written on it, in dollars. The data are a stand-in."
    charts = [
        Chart(f"figure_{number}", f"Figure {number}: isotax curves {title}", panels, caption)
        for (number, title), panels in figures.items()
    ]
    fourth = jointness(optima["baseline"], names, "the optimal tax", "dollars")
    charts.insert(1, replace(fourth, name="figure_4", title="Figure 4: optimal jointness"))
    return charts


def _table(optima: dict[str, income.Solution]) -> ResultTable:
    rows: list[dict[str, Any]] = [
        {
            "case": case.replace("-", " "),
            "gain": solution.gain,
            "mean_rate_spouse": mean_rates(solution)[0],
            "mean_rate_head": mean_rates(solution)[1],
            "violation_share": solution.violation_share,
        }
        for case, solution in optima.items()
    ]
    caption = "Those who break their incentive constraints take under 0.001% of output from a gain."
    title = "The full optimum in the cases of Figures 5 to 8"
    return ResultTable("sensitivity", title, pd.DataFrame(rows), caption, list(rows[0])[1:])
