"""The few numbers by which reforms are compared."""

from collections.abc import Iterator

from taxwright.report import Result
from taxwright.studies.study import Headline


def headlines(result: Result) -> Iterator[Headline]:
    summary, mean = result.summary, result.summary["mean"]
    yield Headline("net_gain_ev", "Net gain per household", mean["net_gain_ev"], "money")
    yield Headline("ev", "Equivalent variation per household", mean["ev"], "money")
    change = mean["revenue_change"]
    yield Headline("revenue_change", "Change in revenue per household", change, "money")
    totals = summary.get("totals")
    # Weights that sum to more than the records stand for a population.
    if totals and totals["households"] > 1.5 * len(result.tables["households"]):
        change = totals["revenue_change"]
        yield Headline("total_revenue_change", "Change in total revenue", change, "money")
    yield Headline("losers", "Households that lose", summary["shares"]["losers"], "percent")
    if "poverty" in summary:
        yield Headline("poverty", "Poverty rate", summary["poverty"]["new"], "percent")
