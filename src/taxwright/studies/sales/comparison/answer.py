"""What a result says about cases side by side."""

from typing import Any

import numpy as np
import pandas as pd

from taxwright.core.errors import listing
from taxwright.core.formatting import money, percent
from taxwright.report import Answer, Axis, Bars, Chart, Check, Layer, Line, Panel, ResultTable
from taxwright.sales.parametric import share_below_minimum
from taxwright.search.smooth import DUALITY_TOLERANCE, TOLERANCE
from taxwright.studies.glossary import Term, worded
from taxwright.studies.sales.case import ParametricCase
from taxwright.studies.sales.charts import WELFARE, revenue_axis
from taxwright.studies.sales.comparison.solve import Comparison, Judged
from taxwright.studies.sales.findings import VISIBLE
from taxwright.studies.sales.tables import case_terms, rate_columns
from taxwright.studies.sales.variants import BASELINE, LEAST_REGRET, WORST_CASE

MOST_BARS = 16
# A regret shows in the last digit printed from the first, and is rounding below the second.
VISIBLE_REGRET, NO_REGRET = 1e-4, 1e-12
_TITLES = {WORST_CASE: "Best in the worst case", LEAST_REGRET: "Least regret"}
_CASES = {BASELINE: "Baseline", **_TITLES}
CASE_TERMS = {
    "case": Term("Case", "text", _CASES),
    "policy": Term("Policy", "text", _CASES),
    "regret": Term("Regret", "percent"),
}


def comparison_answer(case: ParametricCase, comparison: Comparison, target: float) -> Answer:
    """The findings and the rates drawn are those at the compared target nearest to `target`."""
    charts, policies = [_frontier_chart(comparison)], comparison.policies
    if not policies:
        return Answer("", {"comparison": []}, [], [], charts=charts, warnings=comparison.warnings)
    target = min((policy.target for policy in policies), key=lambda other: abs(other - target))
    leading = {policy.name: policy for policy in policies if policy.target == target}
    residual = max(policy.error for policy in policies if policy.name not in _TITLES)
    gap = max((policy.error for policy in policies if policy.name in _TITLES), default=0.0)
    checks = [
        Check(
            "comparison_residual",
            "The largest relative error in a compared case's first-order conditions",
            residual,
            TOLERANCE,
        ),
        Check(
            "worst_case_gap",
            "The most that another policy could add to the worst case, as a fraction",
            gap,
            DUALITY_TOLERANCE,
            required=False,
        ),
    ]
    tables = [*_tables(case, policies), _frontier_table(case, comparison)]
    return Answer(
        title="",
        summary={"comparison": [_summary(case, policy) for policy in policies]},
        findings=_findings(case, leading),
        checks=checks,
        tables=[worded(table, case_terms(case), CASE_TERMS) for table in tables],
        charts=[_rates_chart(case, leading), *charts],
        warnings=[*comparison.warnings, *_doubts(case, policies, gap)],
    )


def _summary(case: ParametricCase, policy: Judged) -> dict[str, Any]:
    by_case = {
        field: dict(zip(case.variants, getattr(policy, field), strict=True))
        for field in ("welfare", "revenue", "regret")
    }
    rates = dict(zip(case.base.names, policy.rates, strict=True))
    return {"policy": policy.name, "target": policy.target, "rates": rates, **by_case}


def _findings(case: ParametricCase, leading: dict[str, Judged]) -> list[str]:
    names, own = list(case.variants), leading[BASELINE]
    moves = np.array([leading[name].rates - own.rates for name in names])
    variant, good = divmod(int(np.abs(moves).argmax()), moves.shape[1])
    opening = f"At a revenue of {money(own.target)}, the best rates"
    if abs(moves[variant, good]) < VISIBLE:
        said = [f"{opening} are the same in all {len(names)} cases ({listing(names)})."]
    else:
        said = [
            f"{opening} move from the baseline's by at most "
            f"{100 * abs(moves[variant, good]):.1f} percentage points: the rate on "
            f"{case.base.names[good]} goes from {percent(own.rates[good])} to "
            f"{percent(leading[names[variant]].rates[good])} in the case {names[variant]}."
        ]
    if safe := leading.get(WORST_CASE):
        text = (
            f"The policy that does best in the worst case ({names[safe.welfare.argmin()]}) raises "
            f"at least {money(safe.target)} in all of them, and leaves each within "
            f"{percent(max(safe.regret.max(), 0), 2)} of the welfare of its own optimum"
        )
        least = leading.get(LEAST_REGRET, safe).regret.max()
        if least < safe.regret.max() - VISIBLE_REGRET:
            text += f"; the policy of least regret narrows that to {percent(least, 2)}"
        if safe.error <= DUALITY_TOLERANCE:
            text += ". An upper bound confirms that no policy does better in its own worst case"
        said.append(text + ".")
    return said


def _doubts(case: ParametricCase, policies: list[Judged], gap: float) -> list[str]:
    doubts = []
    if gap > DUALITY_TOLERANCE:
        doubts.append(
            "The policies for the worst case and the least regret raise the target in every case, "
            f"but are not proven best: another might add up to "
            f"{percent(gap, digits=2)} to welfare."
        )
    rates = np.array([policy.rates for policy in policies])
    below = max(share_below_minimum(economy, rates).max() for economy in case.variants.values())
    if below > 0:
        doubts.append(
            f"Under some compared policies, up to {percent(below, digits=2)} of households "
            "cannot afford the minimum basket."
        )
    return doubts


def _tables(case: ParametricCase, policies: list[Judged]) -> list[ResultTable]:
    rates = rate_columns(case)
    chosen = pd.DataFrame(
        [[p.target, p.name, *p.rates] for p in policies], columns=["target", "policy", *rates]
    )
    outcomes = pd.DataFrame(
        [
            [policy.target, policy.name, *entry]
            for policy in policies
            for entry in zip(
                case.variants, policy.welfare, policy.revenue, policy.regret, strict=True
            )
        ],
        columns=["target", "policy", "case", "welfare", "revenue", "regret"],
    )
    outcomes["regret"] = outcomes["regret"].where(outcomes["regret"].abs() > NO_REGRET, 0.0)
    return [
        ResultTable(
            "compared_rates",
            "The best rates in each case, and across the cases",
            chosen,
            caption="A policy named after a case is that case's optimum. Those that are best in "
            "the worst case and of least regret raise at least the target in every case.",
        ),
        ResultTable(
            "comparison",
            "How each policy does in each case",
            outcomes,
            caption="Regret is the fraction of welfare lost against the case's own optimum. It is "
            "negative where a policy falls short of the revenue target.",
        ),
    ]


def _frontier_table(case: ParametricCase, comparison: Comparison) -> ResultTable:
    rates = rate_columns(case)
    rows = [
        [name, optimum.revenue, optimum.welfare, *case.regimes[0].rates(optimum.policy)]
        for name, optima in comparison.frontiers.items()
        for optimum in optima
    ]
    frame = pd.DataFrame(rows, columns=["case", "revenue", "welfare", *rates])
    title = "Each case's frontier with differentiated rates"
    return ResultTable("compared_frontiers", title, frame, shown=False)


def _rates_chart(case: ParametricCase, leading: dict[str, Judged]) -> Chart:
    names, rates = case.base.names, np.array([p.rates for p in leading.values()])
    shown = np.sort(np.argsort(-np.ptp(rates, axis=0), kind="stable")[:MOST_BARS])
    layers: list[Layer] = [
        Bars([names[good] for good in shown], policy.rates[shown], _CASES.get(name, name))
        for name, policy in leading.items()
    ]
    caption = f"Rates that raise {money(leading[BASELINE].target)} per household."
    if len(shown) < len(names):
        caption += f" The {len(shown)} goods whose rates differ most are drawn."
    panel = Panel(Axis("Good"), Axis("Tax rate", "percent"), layers)
    return Chart("compared_rates", "The best rates, case by case", [panel], caption)


def _frontier_chart(comparison: Comparison) -> Chart:
    layers: list[Layer] = [
        Line(
            [o.revenue for o in optima],
            [o.welfare for o in optima],
            _CASES.get(name, name),
            dashed=name != BASELINE,
        )
        for name, optima in comparison.frontiers.items()
    ]
    panel = Panel(revenue_axis(), WELFARE, layers)
    caption = (
        "Each case's frontier with differentiated rates. Higher aversion lowers measured welfare "
        "at any policy, so levels compare only between cases of the same aversion."
    )
    return Chart("compared_frontiers", "The frontier, case by case", [panel], caption)
