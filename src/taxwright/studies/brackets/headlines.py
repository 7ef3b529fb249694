"""The few numbers by which sets of best rates are compared."""

from collections.abc import Iterator

from taxwright.report import Result
from taxwright.studies.study import Headline


def headlines(result: Result) -> Iterator[Headline]:
    best, keys = result.summary["optimum"], result.summary["scenario"]
    rate = "surtax" if keys.get("surtax") else "rate"
    # Welfare is on another scale at each inequality aversion, so a rate leads.
    shares = result.tables["rates"].get("households") if "rates" in result.tables else None
    empty = shares is not None and shares.iloc[-1] == 0
    top = f"Top {rate}" + " (not determined by the data)" * bool(empty)
    yield Headline("top_rate", top, best["rates"][-1], "percent")
    yield Headline("first_rate", f"First {rate}", best["rates"][0], "percent")
    if keys["grant"]:
        yield Headline("grant", "Grant", best["grant"], "money")
    gain = best["welfare"] - result.summary["old"]["welfare"]
    yield Headline("welfare_gain_money", "Gain in welfare", gain, "money")
    yield Headline("losers", "Households that lose", best["losers"], "percent")
