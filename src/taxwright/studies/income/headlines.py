"""The few numbers by which income taxes are compared."""

from collections.abc import Iterator

from taxwright.report import Result
from taxwright.studies.study import Headline


def headlines(result: Result) -> Iterator[Headline]:
    summary = result.summary
    gain = summary["gains"].get(summary["system"], summary["efficiency"]["gain"])
    yield Headline("gain", "Welfare gain, as a share of output", gain, "percent")
    rates = summary["mean_marginal_rates"]
    for name, rate in rates.items():
        label = "Mean marginal rate" + f", {name}" * (len(rates) > 1)
        yield Headline(f"mean_marginal_rate_{name}", label, rate, "percent")
    if summary.get("grant") is not None:
        yield Headline("grant", "Grant", summary["grant"], "money")
    if (flat := summary["best_linear_rate"]) is not None:
        yield Headline("best_linear_rate", "Best linear rate", flat, "percent")
