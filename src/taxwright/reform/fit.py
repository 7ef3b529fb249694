"""Each household's supply equation, fitted at its observed point under the old schedule."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import checked_array, refuse_rows
from taxwright.core.arrays import Floats, Records
from taxwright.core.errors import InputError
from taxwright.reform.budget import Schedules, schedule_for
from taxwright.reform.households import Households
from taxwright.reform.supply import Supply, TruncatedNormal

# The equation in earnings (see choice.py). Fields in _one and _two are the changes for one
# standard error in the first and second parameter.
_NUMBERS = "wage other earnings responds alpha beta taste"
_LOADINGS = "alpha_one taste_one alpha_two beta_two taste_two"
HOUSEHOLD = np.dtype([("key", "u8")] + [(n, "f8") for n in f"{_NUMBERS} {_LOADINGS}".split()])


@dataclass(frozen=True, eq=False)
class Fit:
    """One value a household. Those with `responds` false keep their observed hours."""

    wage_coefficient: Floats
    income_coefficient: Floats
    intercept: Floats
    net_wage: Floats
    virtual_income: Floats
    compensated_elasticity: Floats
    responds: np.ndarray


def fit_supply(households: Households, old: Schedules, supply: Supply) -> Fit:
    """Find the coefficients and intercept, and refuse records that no utility function fits."""
    hours, count = households.hours, len(households)
    refuse_rows(
        hours > supply.max_hours,
        "hours",
        f"hours exceed max_hours ({supply.max_hours:,g})",
        "Give hours a year, or raise supply.max_hours",
    )
    net_wage, virtual = _observed_segment(households, old)
    virtual -= supply.fixed_cost
    if supply.by_elasticities:
        alpha, beta = _from_elasticities(households, supply, net_wage)
    else:
        alpha, beta = _from_coefficients(households, supply)
    slutsky = alpha - beta * hours
    responds = (households.wage > 0) & ((alpha != 0) | (beta != 0))
    refuse_rows(
        responds & (slutsky <= 0),
        "hours",
        "observed hours violate the Slutsky condition, "
        "wage_coefficient − income_coefficient × hours > 0, so no utility function fits them",
        "Raise supply.wage_coefficient, lower supply.income_coefficient, or drop these rows",
    )
    if supply.intercept is None:
        intercept = hours - alpha * net_wage - beta * virtual
    else:
        intercept = checked_array(supply.intercept, "supply.intercept", count=count)
    elasticity = np.divide(slutsky * net_wage, hours, out=np.zeros(count), where=hours > 0)
    return Fit(alpha, beta, intercept, net_wage, virtual, elasticity, responds)


def _observed_segment(households: Households, old: Schedules) -> tuple[Floats, Floats]:
    """Net wage and virtual income. A worker at a threshold is on the segment below it."""
    rate, intercept = np.empty((2, len(households)))
    income, works = households.income, households.hours > 0
    for index, group in enumerate(households.groups):
        rows = households.group_index == index
        starts, rates, intercepts = schedule_for(old, group, "old").pieces
        below = np.searchsorted(starts[1:], income[rows], side="left")
        above = np.searchsorted(starts[1:], income[rows], side="right")
        piece = np.where(works[rows], below, above)
        rate[rows], intercept[rows] = rates[piece], intercepts[piece]
    return households.wage * (1 - rate), households.other_income * (1 - rate) - intercept


def _values(name: str, values: ArrayLike | None, households: Households) -> Floats:
    return checked_array(0.0 if values is None else values, f"supply.{name}", count=len(households))


def _from_coefficients(households: Households, supply: Supply) -> tuple[Floats, Floats]:
    if not households.has_hours:
        raise InputError(
            "the records hold earnings alone, and coefficients need a wage and hours",
            place="supply",
            fix="Set supply.compensated_elasticity (0.25, say) and supply.income_effect instead",
        )
    beta = supply.income_coefficient
    beta = beta.expected if isinstance(beta, TruncatedNormal) else beta
    return (
        _values("wage_coefficient", supply.wage_coefficient, households),
        _values("income_coefficient", beta, households),
    )


def _from_elasticities(
    households: Households, supply: Supply, net_wage: Floats
) -> tuple[Floats, Floats]:
    elasticity = _values("compensated_elasticity", supply.compensated_elasticity, households)
    effect = _values("income_effect", supply.income_effect, households)
    works = households.hours > 0
    refuse_rows(
        works & ((elasticity < 0) | ((elasticity == 0) & (effect != 0))),
        "supply.compensated_elasticity",
        "the Slutsky condition needs a positive compensated elasticity",
        "Give a positive one, or set it and income_effect to 0 for no response",
    )
    refuse_rows(
        works & (elasticity > 0) & (net_wage <= 0),
        "earnings",
        "the old marginal rate is 100% or more here, so no elasticity can be fitted",
        "Use coefficients, give these rows an elasticity of 0 in a column, or drop them",
    )
    per_wage = _per_net_wage(households, net_wage)
    return (elasticity + effect) * households.hours * per_wage, effect * per_wage


def _per_net_wage(households: Households, net_wage: Floats) -> Floats:
    fitted = (households.hours > 0) & (net_wage > 0)
    return np.divide(1, net_wage, out=np.zeros(len(households)), where=fitted)


def household_records(households: Households, supply: Supply, fit: Fit) -> Records:
    """The fitted equations in earnings, as the kernels read them."""
    records = np.zeros(len(households), HOUSEHOLD)
    wage = np.where(households.wage > 0, households.wage, 1.0)
    records["key"], records["wage"] = households.key, wage
    records["other"], records["earnings"] = households.other_income, households.earnings
    records["responds"] = fit.responds
    records["alpha"] = fit.wage_coefficient * wage**2
    records["beta"] = fit.income_coefficient * wage
    records["taste"] = fit.intercept * wage
    if not supply.uncertain:
        return records
    per_wage = _per_net_wage(households, fit.net_wage)
    hours_per_wage = households.hours * per_wage
    alpha_one = supply.wage_coefficient_se + supply.compensated_elasticity_se * hours_per_wage
    alpha_two = supply.income_effect_se * hours_per_wage
    beta_two = supply.income_coefficient_se + supply.income_effect_se * per_wage
    records["responds"] = per_wage > 0 if supply.by_elasticities else households.wage > 0
    records["alpha_one"], records["alpha_two"] = alpha_one * wage**2, alpha_two * wage**2
    records["beta_two"] = beta_two * wage
    if supply.intercept is None:
        # Whatever the true parameters are, the observed hours were chosen under them.
        records["taste_one"] = -wage * alpha_one * fit.net_wage
        records["taste_two"] = -wage * (alpha_two * fit.net_wage + beta_two * fit.virtual_income)
    return records
