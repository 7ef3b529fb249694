"""The few numbers by which equilibria are compared."""

from collections.abc import Iterator

from taxwright.capital import TAX_NAMES
from taxwright.report import Result
from taxwright.studies.study import Headline


def headlines(result: Result) -> Iterator[Headline]:
    summary = result.summary
    final = summary.get("optimum") or summary.get("reform")
    if final is None:
        baseline = summary["baseline"]
        yield Headline("interest", "Interest rate after tax", baseline["interest"], "percent")
        for name in ("wage", "revenue", "welfare"):
            yield Headline(name, name.capitalize(), baseline[name])
        return
    yield Headline("welfare_gain", "Long-run welfare gain", summary["welfare_gain"], "percent")
    for tax in TAX_NAMES:
        yield Headline(f"{tax}_tax", f"{tax.capitalize()} tax", final[f"{tax}_tax"], "percent")
    if support := summary.get("support"):
        yield Headline("support", "People in favor", support["all"], "percent")
