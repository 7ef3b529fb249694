"""A solved case on baskets as an answer."""

from dataclasses import asdict
from typing import Any

import numpy as np

from taxwright.report import Answer, Check
from taxwright.studies.sales.baskets import findings
from taxwright.studies.sales.baskets.charts import charts
from taxwright.studies.sales.baskets.prepare import BasketCase
from taxwright.studies.sales.baskets.solve import Reform, Reforms, assess_all
from taxwright.studies.sales.baskets.tables import MOST_IN_DETAIL, all_tables
from taxwright.studies.sales.optimum import mean_budget
from taxwright.studies.sales.solve import CHECKED_TO, Solution, solution_checks, solution_summary


def describe_baskets(case: BasketCase, solution: Solution) -> Answer:
    reforms = assess_all(case, solution)
    tables = all_tables(case, solution, reforms)
    return Answer(
        title="Reforms of today's sales taxes",
        summary=_summary(case, solution, reforms),
        findings=findings.findings(case, solution, reforms),
        checks=[*solution_checks(case, solution), _kernel_check(case, solution, reforms)],
        tables=tables,
        charts=charts(case, solution, reforms, {table.name: table.frame for table in tables}),
        warnings=findings.warnings(case, solution, reforms),
        assumptions=findings.assumptions(case),
        solution=case.economy,
    )


def _summary(case: BasketCase, solution: Solution, reforms: Reforms) -> dict[str, Any]:
    def fields(reform: Reform) -> dict[str, Any]:
        effect, error = reform.effect, reform.effect.sampling_error
        return {
            "rates": dict(zip(case.base.names, effect.rates, strict=True)),
            "welfare": effect.welfare,
            "transfer": effect.transfer,
            **asdict(effect.mean),
            "winners": effect.winners,
            "losers": effect.losers,
            "totals": {**asdict(effect.totals), "households": case.economy.weight.sum()},
            "poverty": asdict(effect.poverty),
            "gini": asdict(effect.gini),
            "mvpf": effect.mvpf,
            "sampling_error": error and asdict(error),
        }

    solved = solution_summary(case, solution)
    solved["optima"] = [
        {**(fields(reform) if reform else {}), **row}
        for row, reform in zip(solved["optima"], reforms.optima, strict=True)
    ]
    return {
        "goods": len(case.base.names),
        "households": len(case.units),
        "mean_spending": mean_budget(case.economy),
        "today": fields(reforms.today),
        "policies": [
            {"policy": one.label, **fields(one)} for one in reforms.given[:MOST_IN_DETAIL]
        ],
        **solved,
    }


def _kernel_check(case: BasketCase, solution: Solution, reforms: Reforms) -> Check:
    effects = [one.effect for one in (reforms.today, *reforms.given, *reforms.optima) if one]
    fast = solution.totals.evaluate(np.array([[*one.rates, one.transfer] for one in effects]))
    welfare = fast.welfare / [one.welfare for one in effects] - 1
    revenue = (fast.revenue - [one.mean.revenue for one in effects]) / mean_budget(case.economy)
    label = "The relative gap between the search's sums and households solved one by one"
    return Check("kernel_error", label, float(np.abs([welfare, revenue]).max()), CHECKED_TO)
