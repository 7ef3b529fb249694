"""The engine's results as summary fields and tidy tables."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from taxwright.capital import Equilibrium, Transition, WealthDistribution, welfare_gain
from taxwright.studies.glossary import Term, terms

TOP_PERCENTS = (0.01, 0.1, 0.5, 1, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90)
GROUPS = ("workers", "entrepreneurs")
RATES = ("labor_tax", "capital_tax", "consumption_tax")
_QUANTITIES = ("interest", "wage", "revenue", "welfare", "wealth", "capital", "consumption")
EQUILIBRIA = {"baseline": "Baseline", "optimum": "Optimum", "reform": "Reform"}
PARAMETERS = {
    "discount": "the discount factor",
    "risk_aversion": "risk aversion",
    "survival": "the chance of survival",
    "capital_share": "capital's share",
    "depreciation": "depreciation",
    "exit_rate": "the exit rate",
    "entrepreneur_share": "the share of entrepreneurs",
    "volatility": "volatility",
    "skewness": "skewness",
    "kurtosis": "kurtosis",
    "states": "the number of states",
}
# Quantities are in units of the one good, so none is money.
TERMS = {
    **terms("number", **{name: name.title() for name in (*_QUANTITIES, "output")}, **EQUILIBRIA),
    **terms("number", value="Value", pareto_exponent="Pareto exponent", at_bound="At a bound"),
    **terms("text", quantity="Quantity", regime="Borrowing regime"),
    **terms(
        "percent",
        labor_tax="Labor tax",
        capital_tax="Capital tax",
        consumption_tax="Consumption tax",
        interest="Interest rate after tax",
        goods_market_gap="Goods-market gap",
        welfare_gain="Welfare gain",
        top="Richest share of people",
    ),
    **{
        f"{name}_{group}": Term(f"{name.title()}, {group}")
        for name in ("consumption", "bonds", "revenue")
        for group in GROUPS
    },
    "parameter": Term("Parameter", "text", PARAMETERS),
}


def fields(equilibrium: Equilibrium) -> dict[str, float | str | None]:
    """The exponent is None where wealth is bounded."""
    taxes, exponent = equilibrium.taxes, equilibrium.pareto_exponent
    return {
        **dict(zip(RATES, (taxes.labor, taxes.capital, taxes.consumption), strict=True)),
        **{name: getattr(equilibrium, name) for name in _QUANTITIES},
        "pareto_exponent": exponent if math.isfinite(exponent) else None,
        "goods_market_gap": equilibrium.goods_market_gap,
        "output": equilibrium.output,
        "regime": equilibrium.regime,
    }


def compared(pairs: Iterable[tuple[Equilibrium, Equilibrium | None]]) -> pd.DataFrame:
    """A row for each equilibrium that exists, with its gain over the baseline beside it."""
    rows = [
        {**fields(other), "welfare_gain": welfare_gain(baseline, other)}
        for baseline, other in pairs
        if other is not None
    ]
    return pd.DataFrame(rows)


def sweep_frame(parameter: str, pairs: Sequence[tuple[Equilibrium, Equilibrium]]) -> pd.DataFrame:
    frame = compared(pairs)
    frame.insert(0, "parameter", parameter)
    frame.insert(1, "value", [float(getattr(old.economy, parameter)) for old, _ in pairs])
    return frame


def shares_frame(distributions: Mapping[str, WealthDistribution]) -> pd.DataFrame:
    top = np.round(np.array(TOP_PERCENTS) / 100, 10)
    return pd.DataFrame({"top": top, **{k: d.top_shares(top) for k, d in distributions.items()}})


def tail_frame(distributions: Mapping[str, WealthDistribution]) -> pd.DataFrame:
    """The share of people above each level of wealth, in units of the consumption good."""
    mean = next(iter(distributions.values())).equilibrium.wealth
    body = np.concatenate([np.arange(-100, 0), [-1e-6], np.arange(0, 300)]) / 100
    wealth = mean * np.concatenate([body, np.geomspace(3, 3_000, 121)])
    columns = {
        name: distribution.tail_probability(
            wealth * (1 + distribution.equilibrium.taxes.consumption)
        )
        for name, distribution in distributions.items()
    }
    return pd.DataFrame({"wealth": wealth, **columns})


def transition_frame(path: Transition) -> pd.DataFrame:
    names = ("year", "interest", "wage", "capital", "output", "goods_market_gap")
    columns = {name: getattr(path, name) for name in names}
    for name in ("consumption", "bonds", "revenue"):
        by_group = getattr(path, name)
        if name != "bonds":
            columns[name] = by_group.sum(axis=1)
        columns |= {f"{name}_{group}": by_group[:, i] for i, group in enumerate(GROUPS)}
    return pd.DataFrame(columns)
