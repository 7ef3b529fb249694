"""A reform's totals in each year of a budget window, and the balance that holds over all of it."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from taxwright.calculators import BudgetCheck
from taxwright.reform import Lever, balance
from taxwright.studies.reform.laws.evaluation import (
    Year,
    each_year,
    evaluate_year,
    revenue_change,
    with_value,
)
from taxwright.studies.reform.laws.records import Records
from taxwright.studies.reform.levers import FIRST_STEP

TOTALS = ("revenue_static", "revenue_behavioural", "revenue_change", "ev", "cv", "net_gain_ev")
# Each trial of a balance traces every budget again, so revenue is met only to this share of
# income: 5 cents in 50,000.
BALANCE_AIM = 1e-6
# An amount first moves by this share of itself. From zero, steps must be able to reach millions.
FIRST_AMOUNT_STEP, DOUBLINGS_FROM_ZERO = 0.1, 28


@dataclass(frozen=True)
class Window:
    """The `first` year in full, a row of totals for each year, and the worst of their checks."""

    first: Year
    years: pd.DataFrame
    check: BudgetCheck

    @property
    def revenue_per_household(self) -> float:
        return float(self.years["revenue_change"].sum() / self.years["households"].sum())


def lever_of(records: Records, key: str) -> Lever:
    """A number up to 1 is taken for a rate, and a zero may be either that or an amount."""
    given = records.laws.value(key)
    if 0 < abs(given) <= 1:
        return Lever(given, FIRST_STEP, -1.0, 1.0)
    if given:
        return Lever(given, FIRST_AMOUNT_STEP * abs(given))
    return Lever(given, FIRST_STEP, doublings=DOUBLINGS_FROM_ZERO)


def balanced_value(records: Records, key: str, lever: Lever) -> float:
    """The value, given for the first year, that leaves revenue over the window unchanged."""

    def per_household(value: float) -> float:
        changes = [
            (revenue_change(with_value(each, key, value)), each.sample.everyone.weight.sum())
            for each in each_year(records)
        ]
        return float(np.average([c for c, _ in changes], weights=[count for _, count in changes]))

    old = records.laws.law("old").static
    money = float(records.sample.everyone.share @ np.abs(old).sum(axis=0)) or 1.0
    return balance(per_household, lever, money, key, BALANCE_AIM)


def evaluate_window(
    records: Records, changed: tuple[str, float] | None, cap_ev: bool, poverty_line: float | None
) -> Window:
    """`changed` is a number of the new law, and its value."""
    first, rows, checks = None, [], []
    for each in each_year(records):
        year = evaluate_year(with_value(each, *changed) if changed else each, cap_ev, poverty_line)
        first = first or year
        totals, errors = year.solved.result.totals, year.solved.result.sampling_error or {}
        rows.append(
            {
                "year": each.calculator.year if each.calculator else 0,
                **{name: totals[name] for name in ("households", *TOTALS)},
                "revenue_change_error": totals["households"] * errors.get("revenue_change", np.nan),
            }
        )
        checks.append(year.check)
    assert first is not None
    return Window(first, pd.DataFrame(rows), reduce(_worse, checks))


def _worse(one: BudgetCheck, other: BudgetCheck) -> BudgetCheck:
    worst = max(one, other, key=lambda check: (check.failing > 0, check.error))
    return replace(
        worst,
        checked=one.checked + other.checked,
        refined=one.refined + other.refined,
        failing=one.failing + other.failing,
        stored=one.stored or other.stored,
    )
