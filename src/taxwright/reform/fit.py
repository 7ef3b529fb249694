"""Each earner's labor supply, fitted at their observed point on the old budget."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from taxwright.core.arguments import FINITE, NON_NEGATIVE, Range, checked_array, refuse_rows
from taxwright.core.arrays import Floats, Indices, Mask, Records, as_records
from taxwright.core.budgets import Budgets
from taxwright.core.compiling import entry_kernel
from taxwright.core.errors import InputError
from taxwright.core.tasks import map_tasks
from taxwright.reform.employment import employment_odds, may_enter, supplies
from taxwright.reform.households import NOMINAL_HOURS, Earners, Households
from taxwright.reform.law import Law, Schedules, as_law
from taxwright.reform.simulation import CONSTANT_EARNER, LEAST_NET_RATE, LINEAR_EARNER, ROUNDING
from taxwright.reform.supply import Supply, TruncatedNormal

# Under this share of workers' mean earnings the income effect shrinks in proportion, or a small
# grant would swamp the earner.
LOW_EARNINGS = 0.2
CHUNK_EARNERS = 50_000


class Point(NamedTuple):
    """Each earner at some earnings on their budget. `piece` is counted within the budget."""

    earnings: Floats
    piece: Indices
    rate: Floats
    net_income: Floats
    tax: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """The first earners or the partners, with their `records` as the kernels read them.

    `parameters` are the fitted supply, and `rate` is the marginal rate at which it was fitted.
    Those with `responds` false keep their observed earnings.
    """

    earners: Earners
    supply: Supply
    budgets: Budgets
    observed: Point
    records: Records
    parameters: dict[str, Floats]
    rate: Floats
    responds: Mask


def point_on(budgets: Budgets, earnings: Floats) -> Point:
    """Earnings that pass a threshold by rounding alone are put back on it."""
    count = len(earnings)
    point = Point(np.array(earnings), np.empty(count, np.intp), *np.empty((3, count)))
    chunks = [range(n, min(n + CHUNK_EARNERS, count)) for n in range(0, count, CHUNK_EARNERS)]
    # Each earner's own budget is far away in memory, and threads wait for it side by side.
    list(map_tasks(_locate, (budgets, point), chunks, local=True))
    return point


def _locate(work: tuple[Budgets, Point], rows: range) -> None:
    budgets, point = work
    _fill_points(budgets.pieces, budgets.first, budgets.shift, point, rows.start, rows.stop)


@entry_kernel
def _fill_points(
    pieces: Records, first: Indices, shift: Floats, point: Point, start: int, stop: int
) -> None:
    for n in range(start, stop):
        j, z, other = first[n], point.earnings[n], shift[n]
        under = max(z - ROUNDING * abs(z + other), 0.0)
        while pieces[j].end - other < under:
            j += 1
        piece = pieces[j]
        z = min(z, piece.end - other)
        point.earnings[n], point.piece[n], point.rate[n] = z, j - first[n], piece.rate
        point.net_income[n] = (1 - piece.rate) * other - piece.intercept + (1 - piece.rate) * z
        point.tax[n] = piece.revenue_intercept + piece.revenue_rate * (other + z)


def fit_supply(households: Households, old: Schedules | Law, supply: Supply) -> list[Fit]:
    """The first earners' fit, then any partners'. Records that no utility fits are refused.

    Potential earnings must have been filled in.
    """
    law, fit = as_law(old, "old"), _fit_constant if supply.is_constant else _fit_linear
    found = []
    for earners, own in supplies(households, supply):
        budgets = law.budgets(households, earners)
        found.append(fit(households, earners, own, budgets, point_on(budgets, earners.earnings)))
    return found


def _parameter(
    earners: Earners, supply: Supply, name: str, allowed: Range = FINITE, fix: str = ""
) -> Floats:
    """One value an earner. Where there is no such earner, it is not read."""
    given, place = getattr(supply, name), f"supply.{earners.prefix.replace('_', '.')}{name}"
    given = given.expected if isinstance(given, TruncatedNormal) else given
    if np.shape(given) == earners.present.shape:
        given = np.where(earners.present, given, 0.0)
    return checked_array(0.0 if given is None else given, place, allowed, len(earners.key), fix)


def _records(dtype: np.dtype, earners: Earners, budgets: Budgets, **columns: Any) -> Records:
    place = {"old_first": budgets.first, "other": budgets.shift}
    outside = earners.other_income - budgets.shift
    return as_records(dtype, key=earners.key, outside=outside, **place, **columns)


def _fit_constant(
    households: Households, earners: Earners, supply: Supply, budgets: Budgets, observed: Point
) -> Fit:
    fix = "Give zero or more, such as 0.25"
    elasticity = _parameter(earners, supply, "compensated_elasticity", NON_NEGATIVE, fix)
    participation = _parameter(earners, supply, "participation_elasticity", NON_NEGATIVE, fix)
    fix = "Give a number above −1 and at most 0, such as −0.05"
    effect = _parameter(earners, supply, "income_effect", Range(-1, 0, "(]"), fix)
    entrants, anchor = may_enter(earners, supply), observed
    if entrants.any():
        anchor = point_on(budgets, np.where(entrants, earners.potential, earners.earnings))
    z0, low = anchor.earnings, LOW_EARNINGS * households.workers_mean_earnings
    scaling = np.minimum(z0 / low, 1) if low else np.ones(len(z0))
    records = _records(
        CONSTANT_EARNER, earners, budgets,
        old_near=anchor.piece,
        wage=np.where(earners.wage > 0, earners.wage, np.where(z0, z0 / NOMINAL_HOURS, 1)),
        z0=z0, c0=anchor.net_income, m=np.maximum(1 - anchor.rate, LEAST_NET_RATE),
        works=earners.works, odds=employment_odds(households, earners), scaling=scaling,
        e=elasticity, e_se=supply.compensated_elasticity_se,
        eta=effect, eta_se=supply.income_effect_se,
        pi=participation, pi_se=supply.participation_elasticity_se,
    )  # fmt: skip
    parameters = {
        "compensated_elasticity": elasticity * (z0 > 0),
        "income_effect": effect * scaling * (elasticity > 0),
        "participation_elasticity": participation * (z0 > 0),
        "potential_earnings": z0,
    }
    responds = (z0 > 0) & ((elasticity > 0) | (participation > 0))
    return Fit(earners, supply, budgets, observed, records, parameters, anchor.rate, responds)


def _fit_linear(
    households: Households, earners: Earners, supply: Supply, budgets: Budgets, observed: Point
) -> Fit:
    """A worker at a threshold is on the segment below it, and a non-worker on the one above."""
    hours, works = earners.hours, earners.works
    refuse_rows(
        hours > supply.max_hours,
        "hours",
        f"hours exceed max_hours ({supply.max_hours:,g})",
        "Give hours a year, or raise supply.max_hours",
    )
    index = budgets.first + observed.piece
    index += ~works & (budgets.pieces["end"][index] == budgets.shift)
    rate, intercept = budgets.pieces["rate"][index], budgets.pieces["intercept"][index]
    net_wage = earners.wage * (1 - rate)
    virtual = budgets.shift * (1 - rate) - intercept - supply.fixed_cost
    per_wage = np.divide(1, net_wage, out=np.zeros(len(hours)), where=works & (net_wage > 0))
    if supply.by_elasticities:
        elasticity, effect = _linear_elasticities(earners, supply, net_wage)
        alpha, beta = (elasticity + effect) * hours * per_wage, effect * per_wage
    elif earners.has_hours:
        alpha, beta = (_parameter(earners, supply, f"{n}_coefficient") for n in ("wage", "income"))
    else:
        raise InputError(
            "the records hold earnings alone, and coefficients need a wage and hours",
            place="supply",
            fix="Set supply.compensated_elasticity (0.25, say) and supply.income_effect instead",
        )
    slutsky = alpha - beta * hours
    responds = (earners.wage > 0) & ((alpha != 0) | (beta != 0))
    refuse_rows(
        responds & (slutsky <= 0),
        "hours",
        "observed hours violate the Slutsky condition, "
        "wage_coefficient − income_coefficient × hours > 0, so no utility function fits them",
        "Raise supply.wage_coefficient, lower supply.income_coefficient, or drop these rows",
    )
    fitted = hours - alpha * net_wage - beta * virtual
    taste = fitted if supply.intercept is None else _parameter(earners, supply, "intercept")

    # The kernels work in earnings.
    wage = np.where(earners.wage > 0, earners.wage, 1)
    records = _records(
        LINEAR_EARNER, earners, budgets,
        old_near=observed.piece, wage=wage, earnings=observed.earnings, responds=responds,
        alpha=alpha * wage**2, beta=beta * wage, taste=taste * wage,
    )  # fmt: skip
    if supply.uncertain:
        alpha_one = supply.wage_coefficient_se + supply.compensated_elasticity_se * (
            hours * per_wage
        )
        alpha_two = supply.income_effect_se * (hours * per_wage)
        beta_two = supply.income_coefficient_se + supply.income_effect_se * per_wage
        records["responds"] = per_wage > 0 if supply.by_elasticities else earners.wage > 0
        records["alpha_one"], records["alpha_two"] = alpha_one * wage**2, alpha_two * wage**2
        records["beta_two"] = beta_two * wage
        if supply.intercept is None:
            # Whatever the true parameters are, the observed hours were chosen under them.
            records["taste_one"] = -wage * alpha_one * net_wage
            records["taste_two"] = -wage * (alpha_two * net_wage + beta_two * virtual)
    parameters = {
        "wage_coefficient": alpha,
        "income_coefficient": beta,
        "intercept": taste,
        "compensated_elasticity": np.divide(slutsky * net_wage, hours, out=0 * hours, where=works),
    }
    return Fit(earners, supply, budgets, observed, records, parameters, rate, responds)


def _linear_elasticities(
    earners: Earners, supply: Supply, net_wage: Floats
) -> tuple[Floats, Floats]:
    elasticity = _parameter(earners, supply, "compensated_elasticity")
    effect = _parameter(earners, supply, "income_effect")
    refuse_rows(
        earners.works & ((elasticity < 0) | ((elasticity == 0) & (effect != 0))),
        f"supply.{earners.prefix.replace('_', '.')}compensated_elasticity",
        "the Slutsky condition needs a positive compensated elasticity",
        "Give a positive one, or set it and income_effect to 0 for no response",
    )
    refuse_rows(
        earners.works & (elasticity > 0) & (net_wage <= 0),
        f"{earners.prefix}earnings",
        "the old marginal rate is 100% or more here, so no linear supply can be fitted",
        'Set supply.form = "constant", or give these rows an elasticity of 0 in a column',
    )
    return elasticity, effect
