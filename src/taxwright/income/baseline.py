"""The current flat rate: its output, its grant, and the costs of working that fit employment."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from taxwright.core.errors import NoSolutionError
from taxwright.core.formatting import number, percent
from taxwright.income.households import Choice, Households
from taxwright.income.participation import Participation, WorkCosts
from taxwright.income.planner import Planner
from taxwright.income.taxes import Tax, flat_tax

# The money gained by working counts as at least this share of earnings.
LEAST_GAIN_FROM_WORK = 0.1
# Relative: employment under the current tax then fits to far more digits than any data have.
OUTPUT_TOLERANCE = 1e-8


class Baseline(NamedTuple):
    """The planner has its output, revenue and costs of working, and as yet no objective."""

    planner: Planner
    choice: Choice


def raised(planner: Planner, choice: Choice) -> float:
    """Revenue as every system is scored: from the profile or, for discrete types, their taxes."""
    if len(planner.mesh.edge_length):
        return planner.raised(choice.utility)
    return float(planner.mesh.weight @ choice.taxes)


def baseline(
    households: Households,
    planner: Planner,
    rate: float,
    spending: float,
    participation: Participation | None,
) -> Baseline:
    if participation is None:
        return _at_flat_rate(households, planner, rate, spending)
    skill = households.types.nodes[:, 0]
    elasticity, employment = participation.at(np.maximum(skill, skill[skill > 0].min()))
    fixed = WorkCosts(employment, np.ones(len(skill)), np.zeros(len(skill)))
    found = _at_flat_rate(households, replace(planner, costs=fixed), rate, spending)
    # The current tax's grant depends on output at the flat rate, and that on the costs of working.
    for _ in range(100):
        before, current = found.planner, found.choice
        if participation.current is not None:
            current = _balanced(households, replace(before, costs=fixed), participation.current)
        surplus = np.where(skill > 0, current.utility - current.utility[0], 1.0)
        money = np.maximum(
            current.consumption - current.consumption[0],
            LEAST_GAIN_FROM_WORK * current.incomes[:, 0],
        )
        money *= households.preferences.marginal_utility(current.consumption)
        power = elasticity * surplus / np.where(skill > 0, money, np.inf)
        costs = WorkCosts(employment, surplus, power)
        if participation.current is None:
            return Baseline(replace(before, costs=costs), current)
        found = _at_flat_rate(households, replace(planner, costs=costs), rate, spending)
        if abs(found.planner.output / before.output - 1) < OUTPUT_TOLERANCE:
            return found
    raise NoSolutionError(
        "no costs of working fit `employment` under `current_tax`",
        fix="Lower `participation_elasticity`, or bring `current_rate` nearer to `current_tax`",
    )


def _balanced(households: Households, planner: Planner, tax: Tax) -> Choice:
    choice = households.choose(tax.plus(-planner.output / 4))
    return households.with_grant(choice, lambda each: planner.slack(each.utility), planner.output)


def _at_flat_rate(
    households: Households, planner: Planner, rate: float, spending: float
) -> Baseline:
    types = households.types
    unit = float(types.mean.sum())

    def output(choice: Choice) -> float:
        return float(planner.mass(choice.utility) @ choice.incomes.sum(axis=1))

    if planner.preferences.curvature and rate <= spending and not types.nodes.any(axis=1).all():
        raise NoSolutionError(
            f"`spending` of {percent(spending)} of output cannot be raised by a `current_rate` of "
            f"{percent(rate)} and leave anything for those who do not work to consume",
            fix="Lower `spending`, or raise `current_rate`",
        )
    tax = flat_tax([rate] * types.dimensions).plus((spending - rate) * unit / 2)
    choice = households.with_grant(
        households.choose(tax), lambda each: raised(planner, each) - spending * output(each), unit
    )
    if planner.preferences.curvature and choice.consumption.min() <= 0:
        raise NoSolutionError(
            f"`spending` of {percent(spending)} of output cannot be raised: at a `current_rate` of "
            f"{percent(rate)}, a charge of {number(choice.tax.lump_sum)} leaves some with nothing",
            fix="Lower `spending`, or raise `current_rate`",
        )
    total = output(choice)
    return Baseline(replace(planner, output=total, revenue=spending * total), choice)
