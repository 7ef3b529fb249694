"""A law that the user wrote as a Python function of a DataFrame."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from taxwright.calculators.law import Calculation, Earnings, Law, Outcome
from taxwright.core.arrays import Floats, Indices
from taxwright.core.errors import InputError
from taxwright.core.formatting import counted, number

TaxFunction = Callable[[pd.DataFrame], Any]

# The user's function need not be safe on two threads.
_ONE_AT_A_TIME = threading.Lock()
_CONTRACT = "It must return one number for each row of the DataFrame: the tax, net of benefits"


def _hours_at(frame: pd.DataFrame, earnings: Floats) -> Floats:
    """At each person's own wage. Without one, a non-worker's hours stay as they are."""
    observed, wage = frame["earnings"], frame.get("wage", pd.Series(np.nan, frame.index))
    hours = frame["hours"] * (earnings / observed.where(observed > 0))
    return hours.fillna(earnings / wage.where(wage > 0)).fillna(frame["hours"]).to_numpy()


@dataclass(eq=False)
class FunctionLaw(Law, Calculation):
    """Net income is earnings, `partner_earnings` and `other_income`, less what `function` returns.

    `records` has `earnings`, perhaps those other two, and whatever else the function reads.
    `headers` gives the user's own name for a column that varies, which is kept in step. Nothing
    is cached, since what a function depends on cannot be told.
    """

    function: TaxFunction
    records: pd.DataFrame
    name: str
    headers: dict[str, str] = field(default_factory=dict)
    rounding: float | None = None

    def __post_init__(self) -> None:
        self.observed = Earnings(self._column("earnings"), self._column("partner_earnings"))

    def calculation(self, rows: Indices) -> Calculation:
        return FunctionLaw(self.function, self.records.iloc[rows], self.name, self.headers)

    def __call__(self, households: Indices, earnings: Earnings) -> Outcome:
        frame = self.records.iloc[households].reset_index(drop=True)
        changed = {"earnings": earnings.first}
        if "partner_earnings" in frame:
            changed["partner_earnings"] = np.where(
                frame["partner_earnings"].isna(), np.nan, earnings.partner
            )
        if "hours" in frame:
            changed["hours"] = _hours_at(frame, earnings.first)
        for name, values in changed.items():
            for column in {name, self.headers.get(name, name)}:
                frame[column] = values.copy()
        tax = self._tax(frame)
        if not np.isfinite(tax).all():
            k = int(np.argmin(np.isfinite(tax)))
            raise InputError(
                f"the function returned {tax[k]} for row {self.records.index[households[k]]} "
                f"at earnings of {number(earnings.first[k])}",
                place=self.name,
                fix="It must give a finite tax at any earnings, from zero to far above the "
                "observed; `partner_earnings` is NaN where there is no partner",
            )
        gross = earnings.first + earnings.partner + self._column("other_income")[households]
        return Outcome(gross - tax, tax)

    def _column(self, name: str) -> Floats:
        if name not in self.records:
            return np.zeros(len(self.records))
        return self.records[name].fillna(0.0).to_numpy(dtype=float)

    def _tax(self, frame: pd.DataFrame) -> Floats:
        count = len(frame)
        try:
            with _ONE_AT_A_TIME:
                result = self.function(frame)
        except Exception as error:
            problem = f"the function raised {type(error).__name__}: {error}"
            fix = "It is given a DataFrame of the households' rows, repeated with other earnings"
            raise InputError(problem, place=self.name, fix=fix) from error
        if isinstance(result, pd.Series) and result.index.sort_values().equals(
            pd.RangeIndex(count)
        ):
            result = result.sort_index()  # it may have sorted or grouped the rows
        try:
            tax = np.array(result, dtype=float)
        except (TypeError, ValueError):
            tax = None
        if tax is None or result is None:
            problem = f"the function returned a {type(result).__name__} that is not numbers"
            raise InputError(problem, place=self.name, fix=_CONTRACT)
        if tax.shape not in ((count,), (count, 1)):
            problem = (
                f"the function returned {counted(tax.size, 'value')} for {counted(count, 'row')}"
            )
            raise InputError(problem, place=self.name, fix=_CONTRACT)
        return tax.ravel()
