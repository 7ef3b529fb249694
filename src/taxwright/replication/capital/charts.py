"""The article's twelve figures, panel by panel."""

from dataclasses import replace

import numpy as np
import pandas as pd

from taxwright.replication.capital import published
from taxwright.replication.capital.article import Article, top_rates
from taxwright.replication.claims import numbered
from taxwright.report import Axis, Chart, Layer, Line, Panel, Points
from taxwright.studies.capital import charts, tables


def figures(
    article: Article, exponents: pd.DataFrame, thresholds: dict[int, tuple[float, float]]
) -> list[Chart]:
    equilibria = article.equilibria
    marked = {name: equilibria[name] for name in ("baseline", "two taxes")}
    transition = tables.transition_frame(article.transition)
    drawn = {
        1: _top_rates(),
        2: _against_data(article),
        3: _exponents(article, exponents),
        4: charts.frontier_chart(article.frontier, "capital_tax", marked),
        5: _distribution(article, "two taxes"),
        8: charts.surface_chart(article.surface, equilibria),
        9: _distribution(article, "three taxes"),
        12: charts.transition_chart(transition),
    }
    for number, frame in article.sweeps.items():
        sweep = published.SWEEPS[number]
        title = f"The best {sweep.taxes} and their prices, by {sweep.parameter.replace('_', ' ')}"
        panels = charts.sweep_panels(frame, [thresholds[number]])[:3]
        drawn[number] = Chart("sweep", title, panels)
    return numbered(drawn, digits=2)


def _top_rates() -> Chart:
    rates = top_rates()
    lines: list[Layer] = [
        Line(rates.year, rates[name], name.replace("_", " "), steps=True)
        for name in rates.columns[1:]
    ]
    panel = Panel(charts.YEAR, Axis("Top rate", "percent", limits=(0, None)), lines)
    caption = "The effective rate is 1 − (1 − capital gains)(1 − corporate). Data: Tax Foundation."
    return Chart("rates", "Top US tax rates on capital income", [panel], caption)


def _against_data(article: Article) -> Chart:
    model = {"model": article.distributions["baseline"]}
    shares = tables.shares_frame(model)
    data = Points(shares.top, np.array(published.US_SHARES) / 100, "United States, 2001")
    tail = charts.distribution_panels(tables.tail_frame(model))[1]
    return Chart("data", "Wealth at the baseline", [tail, charts.shares_panel(shares, data)])


def _exponents(article: Article, exponents: pd.DataFrame) -> Chart:
    chart = charts.exponent_chart(exponents, article.equilibria["baseline"])
    if len(exponents) > 1:
        return chart
    panel = replace(chart.panels[0], x=replace(charts.YEAR, limits=(1913, 2020)))
    caption = "Only 2001, from Table 2, is shown: --wealth-shares FILE gives the other years."
    return replace(chart, panels=[panel], caption=caption)


def _distribution(article: Article, name: str) -> Chart:
    tails = tables.tail_frame({key: article.distributions[key] for key in ("baseline", name)})
    title = f"Wealth at the baseline and at the best {name}"
    caption = "Wealth is divided by one plus the consumption tax."
    return Chart("wealth", title, charts.distribution_panels(tails), caption)
