"""Beare and Toda (2025), claim by claim."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from taxwright import capital
from taxwright.capital import Economy, Equilibrium
from taxwright.replication.capital import published
from taxwright.replication.capital.article import (
    Article,
    compute,
    three_equilibria,
    threshold_ends,
    top_rates,
)
from taxwright.replication.capital.charts import figures
from taxwright.replication.claims import Claim, Replication
from taxwright.report import ResultTable
from taxwright.studies import prepare
from taxwright.studies.capital import exponents_by_year, tables

NO_FILE = (
    "Figure 3 needs top wealth shares by year, such as those of Saez and Zucman (2016). With "
    "such a file, run `taxwright replicate capital --wealth-shares FILE`."
)
OTHER_SHARES = "The reference is for the shares of Saez and Zucman (2016); this file's differ."
WRONG_YEAR = (
    "The article's share comes out when year 2's value of wealth is used in place of year 1's{}; "
    "the next row does that."
)
# The years in which the article's wage is about 6e-4 from the one that clears the market.
ROUGH_YEARS = (5, 10)
ROUGH_WAGE = (
    "The article's path clears markets only to 6e-4. Profit moves 1.8 times as much as the wage, "
    "and profit net of depreciation more still, so its error in the wage is magnified here."
)


def replicate(wealth_shares: str | Path | None = None) -> Replication:
    """`wealth_shares` is the file of top shares by year that Figure 3 needs."""
    article = compute()
    thresholds = {figure: threshold_ends(figure, frame) for figure, frame in article.sweeps.items()}
    shares = tables.shares_frame(article.distributions)
    us = capital.estimate_pareto_exponent(shares.top[:4], published.US_SHARES[:4])
    exponents = pd.DataFrame({"year": [2001], "pareto_exponent": us.exponent, "at_bound": False})
    if wealth_shares is not None:
        scenario = {"model": "capital", "wealth_shares": wealth_shares}
        exponents = exponents_by_year(prepare(scenario).problem.top_shares)
    claims = [
        *_calibration(article.equilibria["baseline"]),
        *_equilibria("published", article.equilibria),
        *_equilibria("consistent", three_equilibria(Economy(labor_market="consistent"))),
        *_top_shares(shares, us.exponent),
        *_exponents(None if wealth_shares is None else exponents),
        *_frontier(article.frontier),
        *_thresholds(article, thresholds),
        *_transition(tables.transition_frame(article.transition)),
        *_support(article),
    ]
    charts = figures(article, exponents, thresholds)
    return Replication("Beare and Toda (2025)", claims, charts, _tables(article, shares))


def _words(field: str) -> str:
    return field.replace("_workers", " of workers").replace("_entre", " of entre").replace("_", " ")


def _calibration(baseline: Equilibrium) -> Iterator[Claim]:
    effective = top_rates().effective.iloc[-1]
    yield Claim("Figure 1: effective capital tax in 2023", 0.39802, effective, 1e-5)
    pairs = zip(published.PROBABILITIES, baseline.economy.probabilities, strict=True)
    for state, (value, computed) in enumerate(pairs, start=1):
        yield Claim(f"Probability of productivity {state}", value, computed, 1e-6, independent=True)
    uses = baseline.output * (1 + baseline.goods_market_gap)
    for label, value, computed, tolerance in (
        ("labor hired", published.LABOR_HIRED, baseline.labor_hired, 1e-3),
        ("output", published.OUTPUT, baseline.output, 1e-4),
        ("uses of output", published.USES, uses, 1e-4),
    ):
        yield Claim(f"Baseline (published): {label}", value, computed, tolerance, independent=True)


def _equilibria(form: str, equilibria: dict[str, Equilibrium]) -> Iterator[Claim]:
    baseline = equilibria["baseline"]
    rows = tables.compared((baseline, e) for e in equilibria.values()).set_axis(list(equilibria))
    for name, computed in rows.iterrows():
        texts = published.EQUILIBRIA[form, name].split()
        for field, text in zip(published.EQUILIBRIUM_FIELDS.split(), texts, strict=True):
            if text != "-":
                label = f"{name.capitalize()} ({form}): {_words(field)}"
                last_digit = 10.0 ** -len(text.partition(".")[2])
                yield Claim(label, float(text), computed[field], last_digit, independent=True)
    label = f"Baseline ({form}): revenue"
    yield Claim(label, published.REVENUES[form], baseline.revenue, 1e-8, independent=True)
    label, gain = f"Three taxes ({form}): welfare gain", rows.welfare_gain["three taxes"]
    yield Claim(label, published.GAINS[form], gain, 1e-5, independent=True)


def _top_shares(shares: pd.DataFrame, us_exponent: float) -> Iterator[Claim]:
    rows = zip(tables.TOP_PERCENTS, published.MODEL_SHARES, shares.baseline, strict=True)
    for top, value, share in rows:
        yield Claim(f"Table 2: percent of wealth of the top {top:g}%", value, 100 * share, 0.02)
    label = "Table 2: Pareto exponent of US shares"
    yield Claim(label, published.US_EXPONENT, us_exponent, 1e-5, independent=True)


def _exponents(frame: pd.DataFrame | None) -> Iterator[Claim]:
    by_year = {} if frame is None else dict(zip(frame.year, frame.pareto_exponent, strict=True))
    for year, value in published.EXPONENTS_BY_YEAR.items():
        reason = OTHER_SHARES if year in by_year else NO_FILE
        label = f"Figure 3: Pareto exponent in {year}"
        yield Claim(label, value, by_year.get(year), 1e-3, reason, independent=True)


def _frontier(frame: pd.DataFrame) -> Iterator[Claim]:
    for position, values in published.FRONTIER.items():
        row = frame.iloc[position]
        for field, value in zip(published.FRONTIER_FIELDS.split(), values, strict=True):
            label = f"Figure 4: {_words(field)} at a capital tax of {row.capital_tax:.3f}"
            yield Claim(label, value, row[field], 1e-5)


def _thresholds(article: Article, thresholds: dict[int, tuple[float, float]]) -> Iterator[Claim]:
    """The article shades the regime from a grid, so its ends are known to half a step."""
    for figure, sweep in published.SWEEPS.items():
        step = article.sweeps[figure].value.diff().mean()
        ends = zip(("starts", "ends"), sweep.threshold, thresholds[figure], strict=True)
        for verb, value, found in ends:
            label = f"Figure {figure}: {_words(sweep.parameter)} where the threshold regime {verb}"
            yield Claim(label, value, found, float(f"{step / 2:.2g}"))


def _transition(frame: pd.DataFrame) -> Iterator[Claim]:
    for year, values in published.TRANSITION.items():
        for field, value in zip(published.TRANSITION_FIELDS.split(), values, strict=True):
            tolerance = 2e-4 if field == "interest" else 1e-3 * value
            rough = field == "revenue_entrepreneurs" and year in ROUGH_YEARS
            reason = ROUGH_WAGE if rough else ""
            label = f"Figure 12: {_words(field)} in year {year}"
            yield Claim(label, value, frame[field][year], tolerance, reason)


def _support(article: Article) -> Iterator[Claim]:
    path, baseline = article.transition, article.equilibria["baseline"]
    late = capital.count_support(
        baseline, path.value_coefficients[2], path.returns[1], path.human_wealth[1]
    )
    three_states = baseline.economy.probabilities[:3] @ late.by_state[1:4]
    omission = ", and only three of the five entrepreneurial states are counted"
    # 1e-3 is the last digit printed. The count of three states is only known to within a point.
    for group, imitated, tolerance, also in (
        ("all", late.all, 1e-3, ""),
        ("workers", late.workers, 1e-3, ""),
        ("entrepreneurs", three_states, 1e-2, omission),
    ):
        label, computed = f"Support among {group}", getattr(path.support, group)
        yield Claim(label, published.INDEPENDENT_SUPPORT[group], computed, 1e-3, independent=True)
        value = published.SUPPORT[group]
        yield Claim(f"{label}, in the article", value, computed, 1e-3, WRONG_YEAR.format(also))
        yield Claim(f"{label}, counted as in the article", value, imitated, tolerance)


def _tables(article: Article, shares: pd.DataFrame) -> list[ResultTable]:
    table = shares[["top", "baseline"]].assign(
        published=np.array(published.MODEL_SHARES) / 100,
        us_2001=np.array(published.US_SHARES) / 100,
    )
    behind = {
        1: top_rates(),
        4: article.frontier,
        8: article.surface,
        12: tables.transition_frame(article.transition),
        **article.sweeps,
    }
    return [
        ResultTable("table_2", "Table 2. Wealth held by the richest", table, percent=list(table)),
        *(
            ResultTable(f"figure_{n:02}", f"The numbers of Figure {n}", frame, shown=False)
            for n, frame in sorted(behind.items())
        ),
    ]
