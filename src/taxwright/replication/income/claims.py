"""Spiritus, Lehmann, Renes and Zoutman (2022), Section V: its numbers and Figures 3 to 8."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from taxwright import income
from taxwright.replication.claims import Claim, Replication, numbered
from taxwright.replication.income.figures import ZOOM, figure_claims, stand_in
from taxwright.replication.references import derived, printed, recorded
from taxwright.report import Chart, Panel, ResultTable
from taxwright.studies import prepare
from taxwright.studies.income import Outcome, isotax_panel, jointness, mean_rates, solve, summary

CASES = ("low-elasticities", "high-elasticities", "low-aversion", "high-aversion", "wide-range")
LEVELS = np.arange(-20_000, 500_000, 30_000.0)
ZOOMED_LEVELS = np.arange(-20_000, 200_000, 15_000.0)


def replicate() -> Replication:
    baseline = solved("us")
    optima = {"baseline": baseline.best} | {case: solved(case).best for case in CASES}
    claims = [*baseline_claims(baseline), *figure_claims(optima)]
    directions = [claim for claim in claims if claim.published.relation in ("above", "below")]
    held = sum(claim.published.admits(claim.computed) for claim in directions)
    finding = f"Of the {len(directions)} directions that it reports, {held} hold on the stand-in."
    paper, charts = "Spiritus, Lehmann, Renes and Zoutman (2022)", _figures(optima, baseline.names)
    return Replication(paper, claims, charts, [_table(optima)], [finding])


def solved(example: str) -> Outcome:
    return solve(prepare(f"income-{example}").problem)


def baseline_claims(baseline: Outcome) -> list[Claim]:
    found = summary(baseline)
    gain = {system: 100 * value for system, value in found["gains"].items()}
    under = 100 * baseline.economy.skills.weight @ (baseline.current.incomes < ZOOM)
    checked = [
        ("V: calibrated aversion, per $1,000", "0.0061", 1e3 * found["aversion"], "aversion"),
        ("V.2: wives who earn under $200,000, percent", "99", under[0], "wives_under"),
        ("V.2: husbands who earn under $200,000, percent", "97", under[1], "husbands_under"),
        ("V.2: gain of the full optimum, percent of output", "0.82", gain["full"], "gain_full"),
    ]
    unchecked = [
        ("V.2: gain of the weighted tax, percent of output", "0.81", gain["weighted"], "0.8436"),
        ("V.2: gain of the joint tax, percent of output", "0.03", gain["joint"], "0.03277"),
        ("V.2: weight on the husband's income", "2.13", found["income_weight"], "2.062"),
    ]
    return [
        Claim(f"Section {label}", printed(text), computed, stand_in(expected(given)))
        for rows, expected in ((checked, partial(derived, "income")), (unchecked, recorded))
        for label, text, computed, given in rows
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
    charts = {
        number: Chart("isotax", f"Isotax curves {title}", panels, caption)
        for (number, title), panels in figures.items()
    }
    fourth = jointness(optima["baseline"], names, "the optimal tax", "dollars")
    return numbered({**charts, 4: replace(fourth, title="Optimal jointness")})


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
    words = {
        "gain": "Gain, share of output",
        "mean_rate_spouse": "Spouse's mean marginal rate",
        "mean_rate_head": "Head's mean marginal rate",
        "violation_share": "Couples who break an incentive constraint",
    }
    return ResultTable("sensitivity", title, pd.DataFrame(rows), caption, list(words), words=words)
