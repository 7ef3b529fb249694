"""What a reform does to poverty and inequality, and what its money buys."""

from dataclasses import dataclass

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.statistics import gini, quantiles

# The usual relative poverty line, as a share of the median.
LINE_OVER_MEDIAN = 0.6
# Someone on the line to within rounding is not poor, whichever sum gave their income.
ON_THE_LINE = 1e-12
# A net cost under this share of the money that changes hands is too near zero to divide by.
NEGLIGIBLE_COST = 1e-3


@dataclass(frozen=True)
class Gini:
    """The Gini coefficient, over persons, of household income over the square root of size.

    In `sales`, income is spending plus the gain. Each is None unless the mean is positive.

    Attributes
    ----------
    old
        Before the reform.
    static
        After it, if nobody responds.
    new
        After responses.
    """

    old: float | None
    static: float | None
    new: float | None


@dataclass(frozen=True)
class Poverty:
    """The share of persons whose household income over the square root of size is under a line.

    In `sales`, income is spending plus the gain.

    Attributes
    ----------
    old
        The share before the reform, as a fraction.
    static
        The share after it, if nobody responds.
    new
        The share after responses.
    line
        The poverty line of all three, in money. Someone exactly on it is not poor.
    """

    old: float
    static: float
    new: float
    line: float


def equivalised(income: Floats, size: Floats) -> Floats:
    """Household income over the square root of its size. A household may have a row of incomes."""
    return (income.T / np.sqrt(size)).T


def winners_and_losers(gain: Floats) -> dict[str, Floats]:
    """Columns whose means are the shares of households that win and that lose."""
    return {"winners": (gain > 0).astype(float), "losers": (gain < 0).astype(float)}


def poverty_and_gini(
    weight: Floats,
    size: Floats,
    old: Floats,
    static: Floats,
    new: Floats,
    *,
    probability: Floats | None = None,
    line: float | None = None,
) -> tuple[Poverty, Gini]:
    """From households' net incomes. `new` may have a column for each state, with its `probability`.

    The line is in equivalised income, and by default 60% of the old median.
    """
    persons = weight * size
    in_states = persons if probability is None else (persons[:, None] * probability).ravel()
    cases = [
        (equivalised(income, size).ravel()[counted > 0], counted[counted > 0])
        for income, counted in ((old, persons), (static, persons), (new, in_states))
    ]
    if line is None:
        line = LINE_OVER_MEDIAN * float(quantiles(*cases[0], 0.5))
    under = line - ON_THE_LINE * abs(line)
    before, unmoved, after = (float(mass[x < under].sum() / mass.sum()) for x, mass in cases)
    return Poverty(before, unmoved, after, line), Gini(*(gini(*case) for case in cases))


def costs_nothing(weight: Floats, gain: Floats, revenue_change: Floats) -> bool:
    """Whether the net change in revenue is negligible beside households' gains and losses."""
    return bool(abs(weight @ revenue_change) <= NEGLIGIBLE_COST * (weight @ np.abs(gain)))


def mvpf(weight: Floats, gain: Floats, revenue_change: Floats) -> float | None:
    """The marginal value of public funds: households' gain over the government's net cost.

    It is None where the cost is about zero, or a cut pays for itself.
    """
    gained, cost = float(weight @ gain), -float(weight @ revenue_change)
    if costs_nothing(weight, gain, revenue_change) or cost < 0 < gained:
        return None
    return gained / cost
