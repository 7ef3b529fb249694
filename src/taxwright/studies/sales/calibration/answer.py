"""What a result says about its calibration."""

from itertools import compress

import numpy as np
import pandas as pd

from taxwright.core.formatting import in_words, money, money_label, number, percent
from taxwright.report import Answer, Axis, Chart, Check, Layer, Line, Panel, Points, ResultTable
from taxwright.sales.calibration import GRADIENT_TOLERANCE, ROUNDING, GoodsFit, IncomeFit
from taxwright.studies.glossary import Term, terms, worded
from taxwright.studies.sales.calibration.goods import goods_table
from taxwright.studies.sales.calibration.income import IncomeCalibration, describe, title

MOST_PANELS = 9
# Another family is named if it has this share of the distance, unless both fit exactly.
CLEARLY_CLOSER, EXACT_FIT = 0.9, 1e-9
_PARAMETERS = ("a", "b", "m", "p", "q", "mu", "sigma")
_INCOME_TERMS = {
    **terms("number", **{name: name for name in _PARAMETERS}),
    **terms("number", distance="Distance", at_limit="At the family's limit"),
    **terms("money", mean="Mean", median="Median", lower="From", upper="To"),
    "observed": Term("Observed", "percent"),
}
_GOODS_TERMS = {
    "name": Term("Good", "text"),
    **terms("number", income_class="Income class", r_squared="R²"),
    **terms("percent", share="Share", slope="Slope"),
    **terms(
        "money",
        minimum="Minimum",
        intercept="Intercept",
        total="Total spending",
        spending="Spending on the good",
    ),
}


def income_answer(calibration: IncomeCalibration) -> Answer:
    family, fits = calibration.distribution.family, calibration.fits
    fit = fits[family]
    distribution, closest = fit.distribution, min(fits, key=lambda name: fits[name].distance)
    miss = 100 * np.abs(fit.fitted - fit.observed).max()
    finding = (
        f"Incomes follow {describe(distribution)}, fitted to {len(fit.observed)} brackets. Its "
        f"median is {money(distribution.median)}, and it misses no bracket's share by more than "
        f"{miss:.2f} percentage points."
    )
    if fits[closest].distance < CLEARLY_CLOSER * fit.distance - EXACT_FIT:
        finding += (
            f" The {title(closest)} fits more closely (distance "
            f"{number(fits[closest].distance, 2)} against {number(fit.distance, 2)})."
        )
    summary = {
        "distribution": family,
        "parameters": dict(distribution.parameters),
        "mean": distribution.mean if np.isfinite(distribution.mean) else None,
        "median": distribution.median,
        "distance": fit.distance,
    }
    label = "Slope of the income fit's distance at its minimum"
    return Answer(
        title="",
        summary={"income_fit": summary},
        findings=[finding],
        checks=[Check("income_fit_residual", label, fit.residual, GRADIENT_TOLERANCE)],
        tables=income_tables(fits),
        charts=[income_chart(fits)],
    )


def income_tables(fits: dict[str, IncomeFit]) -> list[ResultTable]:
    rows = [
        {
            "distribution": family,
            **{name: fit.distribution.parameters.get(name, np.nan) for name in _PARAMETERS},
            "mean": fit.distribution.mean,
            "median": fit.distribution.median,
            "distance": fit.distance,
            "at_limit": fit.at_limit,
        }
        for family, fit in fits.items()
    ]
    first = next(iter(fits.values()))
    brackets = {"lower": first.edges[:-1], "upper": first.edges[1:], "observed": first.observed}
    tables = [
        ResultTable(
            "income_fit",
            "Income distributions fitted to the brackets",
            pd.DataFrame(rows),
            caption="Distance is the sum of (fitted share − observed share)² / observed share. "
            "A fit at the limit of its family has parameters that mean little one by one.",
            may_be_blank=[*_PARAMETERS, "mean"],
        ),
        ResultTable(
            "income_brackets",
            "Observed and fitted shares of households by bracket",
            pd.DataFrame({**brackets, **{family: fit.fitted for family, fit in fits.items()}}),
            may_be_blank=["upper"],
            shown=False,
        ),
    ]
    families = {family: _heading(family) for family in fits}
    named = {"distribution": Term("Distribution", "text", families)}
    return [
        worded(tables[0], _INCOME_TERMS, named),
        worded(tables[1], _INCOME_TERMS, terms("percent", **families)),
    ]


def _heading(family: str) -> str:
    name = title(family)
    return name[0].upper() + name[1:]


def income_chart(fits: dict[str, IncomeFit]) -> Chart:
    """Shares are scaled to a common width of bracket, so that wide brackets do not tower."""
    first = next(iter(fits.values()))
    # A top bound such as 9,999,999 only says that the bracket is open.
    edges = first.edges[:-1] if first.edges[-1] > 10 * first.edges[-2] else first.edges
    closed = first.edges[1:] <= edges[-1]
    width = float(np.median(np.diff(edges)))
    heights = first.observed[closed] * width / np.diff(edges)
    incomes = np.linspace(edges[0], edges[-1], 401)[1:]
    layers: list[Layer] = [
        Line(edges, np.append(heights, heights[-1]), "Observed", steps=True, color=-1)
    ]
    for family, fit in fits.items():
        covered = fit.distribution.shares(fit.edges).sum()
        heights_fitted = fit.distribution.density(incomes) * width / covered
        layers.append(Line(incomes, heights_fitted, _heading(family)))
    caption = "Each family is fitted to the same brackets."
    if not closed.all():
        shares = ", ".join(f"{title(f)} {percent(fit.fitted[-1])}" for f, fit in fits.items())
        caption += (
            f" Above {money(edges[-1])}, and not drawn, are {percent(first.observed[-1])} of "
            f"households ({shares})."
        )
    label = f"Share of households in a bracket {money(width)} wide"
    y = Axis(label, "percent", limits=(0, 1.3 * heights.max()))
    panel = Panel(Axis(money_label("Household income")), y, layers)
    return Chart("income_fit", "Household income and its fitted distributions", [panel], caption)


def goods_answer(fit: GoodsFit) -> Answer:
    finding = (
        f"The {len(fit.names)} goods are calibrated to spending in {len(fit.total)} income "
        f"classes, and their minimum basket costs {money(fit.minimum.sum())} before tax."
    )
    if (negative := fit.intercept < -ROUNDING * fit.total.max()).any():
        names = in_words(compress(fit.names, negative))
        finding += f" The estimated minimum is negative for {names}, and was set to zero."
    if (small := fit.share != fit.slope).any():
        floor = percent(fit.share[small][0], 0)
        finding += f" The share of {in_words(compress(fit.names, small))} was raised to {floor}."
    spending = pd.DataFrame(
        {
            "name": np.repeat(fit.names, len(fit.total)),
            "income_class": np.tile(np.arange(1, len(fit.total) + 1), len(fit.names)),
            "total": np.tile(fit.total, len(fit.names)),
            "spending": fit.spending.ravel(),
        }
    )
    tables = [
        ResultTable(
            "goods_fit",
            "Goods calibrated to the survey",
            goods_table(fit),
            caption="Minimum and share are the regression's intercept and slope after the floors. "
            "This table can serve as a scenario's goods file.",
        ),
        ResultTable("spending", "Mean spending by good and income class", spending, shown=False),
    ]
    tables = [worded(table, _GOODS_TERMS) for table in tables]
    summary = {"goods_fit": {"classes": len(fit.total), "minimum_basket": fit.minimum.sum()}}
    return Answer("", summary, [finding], [], tables, [_goods_chart(fit)])


def _goods_chart(fit: GoodsFit) -> Chart:
    shown = np.sort(np.argsort(-fit.spending.sum(axis=1), kind="stable")[:MOST_PANELS])
    ends = np.array([0, fit.total.max()])
    panels = [
        Panel(
            Axis(money_label("Total spending")),
            Axis(money_label("Spending")),
            [
                Points(fit.total, fit.spending[good], "Income class"),
                Line(ends, fit.intercept[good] + fit.slope[good] * ends, "Regression"),
            ],
            title=fit.names[good],
        )
        for good in shown
    ]
    caption = "Mean spending per household on each good, against spending on all of them."
    if len(shown) < len(fit.names):
        caption += f" The {len(shown)} largest goods are drawn."
    return Chart("goods_fit", "Spending by income class", panels, caption)
