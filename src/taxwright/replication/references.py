"""The values that a computed one is compared with, and the one rule for their tolerances.

A tolerance is half a unit of the last digit given, or the error of the method behind the value if
that is larger. It never depends on what Taxwright computes. A statement in words has none.
"""

import json
import math
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

Relation = Literal["equal to", "about", "above", "below", "at most"]
Origin = Literal["paper", "independent", "recorded"]

# Fullerton and Gan (2003) take this many draws, and Taxwright this many of the same example.
PAPER_DRAWS, OUR_DRAWS = 1_000, 500_000
# Beare and Toda (2025): the error of reading values from a figure, and the relative error to which
# the path of Figure 12 clears markets.
READING_ERROR, PATH_ERROR = 1e-5, 6e-4
# Relative errors of expected values: of smooth equations, and where either side samples or bins.
SOLVED_ERROR, SAMPLED_ERROR = 1e-5, 1e-3


@dataclass(frozen=True)
class Reference:
    """A value as its source writes it, in `text`."""

    text: str
    tolerance: float
    relation: Relation = "equal to"
    origin: Origin = "paper"

    @property
    def value(self) -> float:
        return _value(self.text)

    @property
    def decimals(self) -> int:
        return _decimals(self.text)

    def admits(self, computed: float) -> bool:
        if self.relation == "above":
            return computed > self.value
        if self.relation == "below":
            return computed < self.value
        if self.relation == "at most":
            return computed <= self.value
        return abs(computed - self.value) <= self.tolerance


def _value(text: str) -> float:
    return float(text.replace(",", ""))


def _decimals(text: str) -> int:
    return len(text.partition(".")[2])


def _given(text: str, error: float, origin: Origin = "paper") -> Reference:
    return Reference(text, max(10.0 ** -_decimals(text) / 2, error), origin=origin)


def _two_standard_errors(sd: float, draws: int) -> float:
    return 2 * sd / math.sqrt(draws)


def printed(text: str) -> Reference:
    return _given(text, 0)


def in_words(relation: Relation, text: str) -> Reference:
    """An inequality, or "about" a value where the paper sees no change."""
    return Reference(text, 0, relation)


def simulated_mean(text: str, sd: str) -> Reference:
    """`sd` is the standard deviation that the paper prints with it."""
    return _given(text, _two_standard_errors(_value(sd), PAPER_DRAWS))


def simulated_ratio(text: str, sd: str, divisor: str) -> Reference:
    """A mean with the standard deviation `sd`, over another mean that is taken as known."""
    return _given(text, _two_standard_errors(_value(sd) / _value(divisor), PAPER_DRAWS))


def simulated_sd(text: str) -> Reference:
    """Its standard error is that for normal draws."""
    return _given(text, _two_standard_errors(_value(text), 2 * PAPER_DRAWS))


def simulated_share(text: str, draws: int = PAPER_DRAWS, origin: Origin = "paper") -> Reference:
    share = _value(text)
    return _given(text, _two_standard_errors(math.sqrt(share * (1 - share)), draws), origin)


def read_from_figure(text: str) -> Reference:
    return _given(text, READING_ERROR)


def read_from_path(text: str) -> Reference:
    return _given(text, max(READING_ERROR, PATH_ERROR * abs(_value(text))))


def read_from_grid(text: str, step: float) -> Reference:
    """The end of a region that a figure shades point by point."""
    return _given(text, step / 2)


def derived(paper: str, key: str) -> Reference:
    """A value from `scripts/derive_expected_values.py`, which shares no code with Taxwright."""
    method, value = next((m, v[key]) for m, v in _expected()[paper].items() if key in v)
    text = f"{value:.10f}"
    if method == "counted":
        return simulated_share(text, OUR_DRAWS, "independent")
    size = min(value, 100 - value) if method == "percent" else abs(value)
    error = SOLVED_ERROR if method == "solved" else SAMPLED_ERROR
    return _given(text, error * size, "independent")


def recorded(text: str) -> Reference:
    """Taxwright's own earlier result on a sample. It shows a change, and is no evidence."""
    return _given(text, SAMPLED_ERROR * abs(_value(text)), "recorded")


@cache
def _expected() -> dict[str, dict[str, dict[str, float]]]:
    path = files("taxwright.replication") / "expected.json"
    return json.loads(path.read_text(encoding="utf-8"))
