"""The parameters of an economy and its three flat taxes."""

import math
from dataclasses import dataclass, fields
from typing import Literal, get_args

import numpy as np

from taxwright.capital.productivity import standardized_law
from taxwright.core.arguments import FINITE, NON_NEGATIVE, Range, checked_count, checked_number
from taxwright.core.errors import InputError, check_limit, suggestion

LaborMarket = Literal["published", "consistent"]
TaxName = Literal["labor", "capital", "consumption"]
TAX_NAMES: tuple[TaxName, ...] = ("labor", "capital", "consumption")
MAX_STATES = 101
# Profit per unit of capital is proportional to A^(1/α); past this log it swamps double precision.
MAX_LOG_EFFICIENCY = 30.0


ECONOMY_RANGES = {
    "discount": Range(0, 1),
    "risk_aversion": Range(0, 100, "(]"),
    "survival": Range(0, 1),
    "capital_share": Range(0, 1),
    "depreciation": Range(0, 1, "[]"),
    "exit_rate": Range(0, 1, "[)"),
    "entrepreneur_share": Range(0, 1),
    "volatility": NON_NEGATIVE,
    "skewness": FINITE,
    "kurtosis": FINITE,
    "states": Range(1, math.inf, "[)"),
}
TAX_RANGES = {
    "labor": Range(-math.inf, 1),
    "capital": Range(-math.inf, 1),
    "consumption": Range(-1, math.inf),
}


@dataclass(frozen=True, kw_only=True)
class Taxes:
    """Three flat rates, as fractions. The defaults are those of the United States in the article.

    Parameters
    ----------
    labor
        On wages; below 1.
    capital
        On profit net of depreciation, with full loss offset; below 1.
    consumption
        On the price before tax; above −1.
    """

    labor: float = 0.248
    capital: float = 0.39802
    consumption: float = 0.0

    def __post_init__(self) -> None:
        for name, allowed in TAX_RANGES.items():
            rate = checked_number(getattr(self, name), f"taxes.{name}", allowed)
            object.__setattr__(self, name, rate)


@dataclass(frozen=True, kw_only=True)
class Economy:
    """Preferences, technology and risk. The defaults are the article's calibration.

    A period is a year. An entrepreneur draws productivity A afresh each year.

    Parameters
    ----------
    discount
        The discount factor β, between 0 and 1.
    risk_aversion
        Relative risk aversion γ, above 0 and at most 100.
    survival
        The chance of living another year, between 0 and 1.
    capital_share
        Capital's exponent α in production, between 0 and 1.
    depreciation
        The fraction of capital that wears out in a year, from 0 to 1.
    exit_rate
        The chance that an entrepreneur is a worker next year; at least 0 and below 1.
    entrepreneur_share
        The fraction of people who are entrepreneurs, between 0 and 1.
    volatility
        The standard deviation of log A; zero or more.
    skewness
        The skewness of log A.
    kurtosis
        The kurtosis of log A; the normal's is 3.
    states
        The number of values of log A, at most 101. More states reach further into the tails, so
        this is part of the economy and no setting of accuracy.
    labor_market
        `"published"` pairs capital with the state in which it was bought, as the article does, and
        leaves a gap in the goods market. `"consistent"` pairs it with the state in which it is
        used, and leaves none.

    Raises
    ------
    InputError
        If a value is out of range, or no probabilities on `states` points have these moments.
    """

    discount: float = 0.96
    risk_aversion: float = 3.0
    survival: float = 0.975
    capital_share: float = 0.36
    depreciation: float = 0.08
    exit_rate: float = 0.0192
    entrepreneur_share: float = 0.115
    volatility: float = 0.2473
    skewness: float = -0.08
    kurtosis: float = 6.22
    states: int = 5
    labor_market: LaborMarket = "published"

    def __post_init__(self) -> None:
        for name, allowed in ECONOMY_RANGES.items():
            value = checked_number(getattr(self, name), f"economy.{name}", allowed)
            object.__setattr__(self, name, value)
        object.__setattr__(self, "states", checked_count(self.states, "economy.states"))
        check_limit("states", self.states, MAX_STATES, place="economy.states", fix="Use fewer")
        if self.labor_market not in get_args(LaborMarket):
            fix = suggestion(self.labor_market, get_args(LaborMarket))
            raise InputError(f"'{self.labor_market}' is unknown", place="labor_market", fix=fix)
        self._check_entry()
        self._check_productivity()

    @property
    def entry_rate(self) -> float:
        """The chance that a worker is an entrepreneur next year."""
        return self.entrepreneur_share * self.exit_rate / (1 - self.entrepreneur_share)

    @property
    def log_productivity(self) -> np.ndarray:
        """An entrepreneur's possible draws of log A; there is just one without volatility."""
        return self.volatility * self._law()[0]

    @property
    def probabilities(self) -> np.ndarray:
        """The chance of each entry of `log_productivity`."""
        return self._law()[1]

    def _law(self) -> tuple[np.ndarray, np.ndarray]:
        if self.volatility == 0:
            return np.zeros(1), np.ones(1)
        return standardized_law(self.skewness, self.kurtosis, self.states)

    def _check_entry(self) -> None:
        if self.entry_rate > 1:
            raise InputError(
                f"workers would have to become entrepreneurs at the rate {self.entry_rate:.3g} "
                "to replace those who leave, and a rate cannot pass 1",
                place="economy.entrepreneur_share",
                fix="Lower entrepreneur_share or exit_rate",
            )

    def _check_productivity(self) -> None:
        least = 1 + self.skewness * self.skewness
        if self.kurtosis < least:
            raise InputError(
                f"the moments are impossible: no distribution with skewness {self.skewness:g} "
                f"has a kurtosis of {self.kurtosis:g}",
                place="economy.kurtosis",
                fix=f"Give at least {least:.6g}; the normal's is 3, so this is not excess kurtosis",
            )
        spread = self.volatility * math.sqrt(2 * self.states) / self.capital_share
        if spread > MAX_LOG_EFFICIENCY:
            raise InputError(
                f"the best draw would earn e^{spread:.0f} times the middle one's profit, "
                f"past the limit of e^{MAX_LOG_EFFICIENCY:.0f}",
                place="economy.volatility",
                fix="Lower volatility (a fraction, such as 0.25) or states, or raise capital_share",
            )
        self._law()


def check_type(value: object, expected: type, place: str) -> None:
    """Refuse an argument of the wrong kind, such as a dict in place of an `Economy`."""
    if not isinstance(value, expected):
        names = ", ".join(field.name for field in fields(expected)[:2])
        fix = f"Give a taxwright.capital.{expected.__name__}, whose fields are {names} and so on"
        raise InputError(f"a {type(value).__name__} cannot be used", place=place, fix=fix)
