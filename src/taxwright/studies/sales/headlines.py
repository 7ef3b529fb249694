"""The few numbers by which sales taxes are compared."""

from collections.abc import Iterator, Mapping
from typing import Any

from taxwright.report import Result
from taxwright.studies.sales.solve import CHECKED_TO
from taxwright.studies.sales.tables import middle_target
from taxwright.studies.study import Headline


def headlines(result: Result) -> Iterator[Headline]:
    summary = result.summary
    target = middle_target([(o["regime"], o["status"], o["target"]) for o in summary["optima"]])
    optima = {
        row["regime"]: row
        for row in summary["optima"]
        if row["target"] == target and row["status"] == "solved"
    }
    best, flat = optima.get("differentiated"), optima.get("flat")
    if policies := summary.get("policies"):
        yield from _against_today(policies[0], f" ({policies[0]['policy']})")
    if flat and flat["revenue_loss"] is not None:
        loss = flat["revenue_loss"]
        yield Headline("flat_revenue_loss", "Revenue that a flat rate loses", loss, "percent")
    if best:
        rates = best["rates"].values()
        yield Headline("highest_rate", "Highest optimal rate", max(rates), "percent")
        if not policies:
            yield Headline("lowest_rate", "Lowest optimal rate", min(rates), "percent")
            yield Headline("revenue", "Revenue per household", best["revenue"], "money")
            yield Headline("welfare", "Welfare at the optimal rates", best["welfare"])


def _against_today(policy: Mapping[str, Any], name: str) -> Iterator[Headline]:
    change = policy["revenue_change"]
    label, noise = f"Change in revenue per household{name}", CHECKED_TO * abs(policy["revenue"])
    yield Headline("revenue_change", label, change, "money", noise)
    yield Headline("mean_gain", f"Gain per household{name}", policy["gain"], "money", noise)
    yield Headline("losers", f"Households that lose{name}", policy["losers"], "percent")
    yield Headline("poverty", f"Poverty rate{name}", policy["poverty"]["new"], "percent")
