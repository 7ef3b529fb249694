"""Beare and Toda (2025), claim by claim."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from taxwright import capital
from taxwright.capital import Equilibrium, Transition
from taxwright.replication.capital import published
from taxwright.replication.capital.article import Article, compute, threshold_ends, top_rates
from taxwright.replication.capital.charts import figures
from taxwright.replication.claims import FITTED, Claim, Excuse, Replication
from taxwright.replication.references import (
    derived,
    printed,
    read_from_figure,
    read_from_grid,
    read_from_path,
)
from taxwright.report import ResultTable
from taxwright.studies import prepare
from taxwright.studies.capital import exponents_by_year, tables

NO_FILE = (
    "Figure 3 shows 2001 alone: for other years, give top wealth shares with --wealth-shares FILE."
)
LAST_DIGIT = (
    "The article's share is higher by one in its last digit. Its numerical inversion of the "
    "distribution may be the cause; following each cohort's wealth gives Taxwright's."
)
WRONG_YEAR = (
    "The article's shares come close when year 2's value of wealth is used in place of year 1's, "
    "and only three of the five entrepreneurial states are counted."
)
IMITATED = (
    "Counted with year 2's value of wealth, and three states of entrepreneurs. That count was "
    "chosen because it comes nearest to the article's, and it is not the right one."
)
ROUGH_PATH = (
    "The article's path clears markets only to 0.06%, and its wage is off by up to 0.07%. Profit "
    "magnifies that error. So does interest, whose gross rate is within 0.01%."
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
    effective, baseline = top_rates().effective.iloc[-1], article.equilibria["baseline"]
    claims = [
        Claim("Figure 1: effective capital tax in 2023", printed("0.39802"), effective),
        *_top_shares(shares),
        *_frontier(article.frontier),
        *_thresholds(article, thresholds),
        *transition_claims(baseline, article.transition),
    ]
    charts, findings = figures(article, exponents, thresholds), [NO_FILE] * (wealth_shares is None)
    return Replication("Beare and Toda (2025)", claims, charts, _tables(article, shares), findings)


def _words(field: str) -> str:
    return field.replace("_workers", " of workers").replace("_entre", " of entre").replace("_", " ")


def _top_shares(shares: pd.DataFrame) -> Iterator[Claim]:
    rows = zip(tables.TOP_PERCENTS, published.MODEL_SHARES, shares.baseline, strict=True)
    for top, value, share in rows:
        label = f"Table 2: percent of wealth of the top {top:g}%"
        excuse = Excuse(LAST_DIGIT, derived("capital", f"top.{top:g}"))
        yield Claim(label, printed(f"{value:.2f}"), 100 * share, excuse)


def _frontier(frame: pd.DataFrame) -> Iterator[Claim]:
    for position, values in published.FRONTIER.items():
        row = frame.iloc[position]
        for field, value in zip(published.FRONTIER_FIELDS.split(), values, strict=True):
            label = f"Figure 4: {_words(field)} at a capital tax of {row.capital_tax:.1%}"
            yield Claim(label, read_from_figure(f"{value:.6f}"), row[field])


def _thresholds(article: Article, thresholds: dict[int, tuple[float, float]]) -> Iterator[Claim]:
    for figure, sweep in published.SWEEPS.items():
        step = article.sweeps[figure].value.diff().mean()
        ends = zip(("starts", "ends"), sweep.threshold, thresholds[figure], strict=True)
        for verb, text, found in ends:
            label = f"Figure {figure}: {_words(sweep.parameter)} where the threshold regime {verb}"
            yield Claim(label, read_from_grid(text, step), found)


def transition_claims(baseline: Equilibrium, path: Transition) -> Iterator[Claim]:
    frame = tables.transition_frame(path)
    for year, values in published.TRANSITION.items():
        for field, value in zip(published.TRANSITION_FIELDS.split(), values, strict=True):
            label = f"Figure 12: {_words(field)} in year {year}"
            excuse = Excuse(ROUGH_PATH, derived("capital", f"year_{year}.{field}"))
            yield Claim(label, read_from_path(f"{value:.6f}"), frame[field][year], excuse)
    for group, text in published.SUPPORT.items():
        label, share = f"Support among {group}, percent", getattr(path.support, group)
        excuse = Excuse(WRONG_YEAR, derived("capital", f"support.{group}"))
        yield Claim(label, printed(text), 100 * share, excuse)
    late = capital.count_support(
        baseline, path.value_coefficients[2], path.returns[1], path.human_wealth[1]
    )
    imitated = late.all, late.workers, baseline.economy.probabilities[:3] @ late.by_state[1:4]
    for (group, text), share in zip(published.SUPPORT.items(), imitated, strict=True):
        label = f"Support among {group}, by the nearest count, percent"
        excuse = Excuse(IMITATED, derived("capital", f"support_late.{group}"), FITTED)
        yield Claim(label, printed(text), 100 * share, excuse)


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
    title = "Table 2. Wealth held by the richest"
    words = {"top": "Richest", "baseline": "Taxwright", "us_2001": "United States, 2001"}
    return [
        ResultTable("table_2", title, table, percent=list(table), words=words),
        *(
            ResultTable(f"figure_{n:02}", f"The numbers of Figure {n}", frame, shown=False)
            for n, frame in sorted(behind.items())
        ),
    ]
