"""The few numbers by which reforms are compared."""

from collections.abc import Iterator

from taxwright.report import Result
from taxwright.studies.reform.findings import NOISE
from taxwright.studies.reform.solve import BALANCE_LIMIT
from taxwright.studies.study import Headline


def headlines(result: Result) -> Iterator[Headline]:
    summary, mean = result.summary, result.summary["mean"]
    income = abs(mean["consumption_old"])
    balanced = summary.get("balance") and not summary.get("window")
    noise, revenue_noise = NOISE * income, (BALANCE_LIMIT if balanced else NOISE) * income
    for name, label in (("net_gain_ev", "Net gain"), ("ev", "Equivalent variation")):
        yield Headline(name, f"{label} per household", mean[name], "money", noise)
    change, label = mean["revenue_change"], "Change in revenue per household"
    yield Headline("revenue_change", label, change, "money", revenue_noise)
    totals = summary.get("totals")
    # Weights that sum to more than the records stand for a population.
    if totals and (count := totals["households"]) > 1.5 * len(result.tables["households"]):
        change, label = totals["revenue_change"], "Change in total revenue"
        yield Headline("total_revenue_change", label, change, "money", count * revenue_noise)
    yield Headline("losers", "Households that lose", summary["shares"]["losers"], "percent")
    if "poverty" in summary:
        yield Headline("poverty", "Poverty rate", summary["poverty"]["new"], "percent")
