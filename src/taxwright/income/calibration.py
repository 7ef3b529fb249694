"""Skills from observed earnings, and the aversion that a flat rate implies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from taxwright.core.arguments import (
    POSITIVE,
    checked_array,
    checked_number,
    checked_weights,
)
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, NoSolutionError
from taxwright.core.formatting import counted, number, percent
from taxwright.income.arguments import CURVATURES, as_rows, checked_elasticities
from taxwright.income.economy import MAX_RELATIVE_AVERSION, Economy
from taxwright.income.evaluation import check_positive
from taxwright.income.population import Types
from taxwright.income.taxes import Tax, check_below_one, flat_tax

# Central differences in the flat rate err by about the square of this.
RATE_STEP = 2e-5


class Calibration(NamedTuple):
    """Skills under income effects, from `calibrate_skills`.

    Attributes
    ----------
    skills
        Money, of shape (households, incomes).
    reference_consumption
        The money at which marginal utility is 1. Give the `Economy` the same.
    """

    skills: Floats
    reference_consumption: float


def implied_skills(
    earnings: ArrayLike, elasticities: Sequence[float], current: float | Tax = 0.37
) -> Floats:
    """The skills at which households choose their earnings, without income effects.

    Parameters
    ----------
    earnings
        Money, of shape (households, incomes). With one income, a plain list will do.
    elasticities
        Each income's elasticity to its net-of-tax rate, from 0.01 to 5.
    current
        The tax under which they were earned: a flat rate, as a fraction, or a `Tax`.

    Returns
    -------
    array
        What each would earn untaxed, of shape (households, incomes).

    Raises
    ------
    InputError
        If an earner faces a marginal rate of 100% or more.
    """
    epsilon = checked_elasticities(elasticities)
    rows, _ = as_rows(earnings, len(epsilon), "earnings")
    rates = np.where(rows > 0, _as_tax(current, len(epsilon)).marginal_rates(rows), 0)
    check_below_one(rates.max(initial=0))
    return rows / (1 - rates) ** epsilon


def _as_tax(current: float | Tax, count: int) -> Tax:
    if isinstance(current, Tax):
        return current
    fix = "Give a flat rate or a Tax; smoothed_tax makes a Tax of a Schedule"
    return flat_tax(checked_array(current, "current", count=count, fix=fix))


def calibrate_skills(
    earnings: ArrayLike,
    elasticities: Sequence[float],
    current: float | Tax = 0.37,
    *,
    consumption_curvature: float,
    reference_consumption: float | None = None,
    spending: float = 0.15,
    weight: ArrayLike = 1.0,
    grant: float | None = None,
) -> Calibration:
    """The skills at which households choose their earnings, with income effects.

    Parameters
    ----------
    earnings
        Money, of shape (households, incomes). With one income, a plain list will do.
    elasticities
        Each income's Frisch elasticity, from 0.01 to 5.
    current
        The tax under which they were earned: a flat rate, as a fraction, or a `Tax`.
    consumption_curvature
        σ, from 0 to 5, as in `Economy`.
    reference_consumption
        The money at which marginal utility is 1; by default the mean of the summed skills found.
    spending
        The revenue that the default `grant` leaves, as a fraction of these households' earnings.
    weight
        Each household's weight, on any scale.
    grant
        Money that each household consumes beyond what `current` leaves; by default what balances
        the budget.

    Returns
    -------
    Calibration
        The skills, which are zero where earnings are, and their reference consumption.

    Raises
    ------
    InputError
        If the tax and the grant leave a household nothing to consume.
    """
    curvature = checked_number(consumption_curvature, "consumption_curvature", CURVATURES)
    skills, epsilon = implied_skills(earnings, elasticities, current), np.ravel(elasticities)
    rows, _ = as_rows(earnings, len(epsilon), "earnings")
    weights, total = checked_weights(weight, len(rows)), rows.sum(axis=1)
    shares, due = weights / weights.sum(), _as_tax(current, len(epsilon)).due(rows)
    grant = float(shares @ (due - spending * total)) if grant is None else grant
    skills = skills * _marginal_cost(total - due + grant, curvature, grant)[:, None] ** epsilon

    def at(reference: float) -> Floats:
        return skills * reference ** (-curvature * epsilon)

    if reference_consumption is None and not curvature:
        reference_consumption = float(shares @ skills.sum(axis=1))
    elif reference_consumption is None:
        logs = brentq(lambda r: np.log(shares @ at(np.exp(r)).sum(axis=1)) - r, -25, 40)
        reference_consumption = float(np.exp(logs))
    reference = checked_number(reference_consumption, "reference_consumption", POSITIVE)
    return Calibration(at(reference), reference)


def _marginal_cost(consumption: Floats, curvature: float, grant: float) -> Floats:
    if curvature and (short := int((consumption <= 0).sum())):
        raise InputError(
            f"it cannot be raised: the current tax would leave {counted(short, 'household')} with "
            f"nothing to consume, at a budget-balancing grant of {number(grant)}",
            place="spending",
            fix="Lower `spending`, or raise the current tax",
        )
    return np.abs(consumption) ** curvature


def calibrate_aversion(
    skills: Types,
    elasticities: Sequence[float],
    kind: Literal["cara", "crra"] = "cara",
    current_rate: float = 0.37,
    spending: float = 0.15,
    **options: Any,
) -> float:
    """The aversion to inequality at which the current rate is the best flat rate.

    Parameters
    ----------
    skills
        The households' skills.
    elasticities
        Each income's elasticity to its net-of-tax rate, from 0.01 to 5.
    kind
        The kind of welfare.
    current_rate
        The flat rate, as a fraction.
    spending
        The revenue to raise, as a fraction of output.
    **options
        The further arguments of `Economy`.

    Returns
    -------
    float
        The `aversion` of an `Economy`: per unit of money for `"cara"`, a pure number for `"crra"`.

    Raises
    ------
    NoSolutionError
        If no aversion makes that rate the best.
    """
    if kind not in ("cara", "crra"):
        problem = f"welfare of the kind {kind!r} has no aversion"
        raise InputError(problem, place="kind", fix='Give "cara" or "crra"')
    return calibrated(Economy(skills, elasticities, 0.0, kind, current_rate, spending, **options))


def calibrated(neutral: Economy) -> float:
    """As `calibrate_aversion`, for an economy whose aversion is zero."""
    rate, households, now = neutral.current_rate, neutral._households, neutral._current_choice
    if rate == 0 and not neutral.consumption_curvature:
        return 0.0

    def utility_at(rate: float) -> Floats:
        tax = flat_tax([rate] * neutral.skills.dimensions).plus(now.tax.lump_sum)
        choice = households.choose(tax, now)
        return households.with_grant(
            choice, lambda each: neutral._surplus_share(each) * neutral.output, neutral.output
        ).utility

    step = RATE_STEP * (1 - rate)
    slope = (utility_at(rate + step) - utility_at(rate - step)) / (2 * step)

    def gain_from_raising(relative: float) -> float:
        objective = neutral._objective_with(relative / neutral.aversion_unit)
        planner = replace(neutral._planner, objective=objective)
        return float(planner.social(now.utility).gradient @ slope)

    most = 0.999 * MAX_RELATIVE_AVERSION
    if neutral.kind == "crra":
        check_positive(replace(neutral, aversion=1), now.utility, "the current rate")
    if rate < 0 or gain_from_raising(0) > 0:
        reason = "it is negative" if rate < 0 else "even a utilitarian would like it higher"
    elif gain_from_raising(most) < 0:
        reason = "even the poorest would like it lower"
    else:
        return float(brentq(gain_from_raising, 0, most, xtol=1e-14)) / neutral.aversion_unit
    raise NoSolutionError(
        f"no aversion to inequality makes {percent(rate)} the best flat rate: {reason}",
        fix="Give the aversion as a number or another `welfare.kind`, or change the current rate "
        "or the elasticities",
    )
