"""Skills from observed earnings, and the aversion that a flat rate implies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from numpy.typing import ArrayLike
from scipy.optimize import brentq

from taxwright.core.arguments import (
    POSITIVE,
    checked_array,
)
from taxwright.core.arrays import Floats
from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import percent
from taxwright.income.arguments import as_rows, checked_elasticities
from taxwright.income.economy import MAX_RELATIVE_AVERSION, Economy
from taxwright.income.population import Skills
from taxwright.income.solution import check_positive
from taxwright.income.taxes import Tax, check_below_one, flat_tax


def implied_skills(
    earnings: ArrayLike, elasticities: Sequence[float], current: float | Tax = 0.37
) -> Floats:
    """The skills at which households, one a row, choose their earnings under a rate or a tax."""
    epsilon = checked_elasticities(elasticities)
    rows, _ = as_rows(checked_array(earnings, "earnings", POSITIVE), len(epsilon), "earnings")
    tax = current if isinstance(current, Tax) else flat_tax([current] * len(epsilon))
    rates = tax.marginal_rates(rows)
    check_below_one(rates.max(initial=0))
    return rows / (1 - rates) ** epsilon


def calibrate_aversion(
    skills: Skills,
    elasticities: Sequence[float],
    kind: Literal["cara", "crra"] = "cara",
    current_rate: float = 0.37,
    spending: float = 0.15,
) -> float:
    """The aversion to inequality at which `current_rate` is the best flat rate."""
    neutral = Economy(skills, elasticities, 0.0, kind, current_rate, spending)
    if current_rate == 0:
        return 0.0
    incomes = skills.nodes * (1 - current_rate) ** neutral.epsilon
    total, utility = incomes.sum(axis=1), neutral.current_utility
    leakage = current_rate / (1 - current_rate) * (skills.weight @ incomes @ neutral.epsilon)

    def gain_from_raising(relative: float) -> float:
        economy = replace(neutral, aversion=relative / neutral.aversion_unit)
        return skills.weight @ ((1 - economy.welfare_weights(utility)) * total) - leakage

    most = 0.999 * MAX_RELATIVE_AVERSION
    check_positive(
        replace(neutral, aversion=1 / neutral.aversion_unit), utility, "the current rate"
    )
    if current_rate < 0 or gain_from_raising(most) < 0:
        raise NoSolutionError(
            f"no aversion to inequality makes {percent(current_rate)} the best flat rate: "
            + ("it is negative" if current_rate < 0 else "even the poorest would like it lower"),
            fix="Give the aversion as a number, or change the current rate or the elasticities",
        )
    return float(brentq(gain_from_raising, 0, most, xtol=1e-14)) / neutral.aversion_unit
