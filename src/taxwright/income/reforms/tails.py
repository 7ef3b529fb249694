"""The limit of the optimal rate in a Pareto tail."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError
from taxwright.income.solution import Solution


class TailLimit(NamedTuple):
    """The top of the optimal tax, from `tail_limit`. Each array has a value for each income.

    Attributes
    ----------
    rates
        The limit of the marginal rate, as a fraction; 1 where income effects outweigh substitution.
    earnings_index
        The Pareto index of earnings. With income effects it is above that of skills.
    """

    rates: Floats
    earnings_index: Floats


def tail_limit(optimum: Solution) -> TailLimit:
    """The marginal rates to which the full optimum tends in a Pareto tail.

    They solve T′/(1 − T′) = (1 − g)/(a ζᶜ + ζᵘ − ζᶜ + π) in the thickest tails of earnings, whose
    index is a. The welfare weight g there is zero under any aversion, and the participation
    elasticity π counts unless everyone there works.

    Parameters
    ----------
    optimum
        The `"full"` optimum of an economy whose skills have a `ParetoTail`.

    Returns
    -------
    TailLimit
        The rates, and the Pareto index of earnings.

    Raises
    ------
    InputError
        If the skills have no tail.
    """
    economy, skills = optimum.economy, optimum.economy.skills
    curvature, planner = economy.consumption_curvature, economy._planner
    parts = [(part, grid) for part, grid in skills._full_parts if grid.has_tail]
    if not parts:
        fix = "Give them one with pareto=ParetoTail(index); a bounded range has a top rate of zero"
        raise InputError("the skills have no Pareto tail", place="optimum", fix=fix)
    tops = np.array([part.rows[-2] for part, _ in parts])
    weight = np.zeros(len(tops))
    if not curvature and not planner.objective.aversion:
        weight = economy.counted[tops] / skills.weight[tops]
    leaving = np.zeros(len(tops))
    if economy.participation:
        leaving = economy.participation.at(skills.nodes[tops, 0])[0] * (
            optimum.employment[tops] < 0.999
        )
    limits = []
    for i in range(skills.dimensions):
        epsilon = np.array(
            [economy._households.by_population[p.population].epsilon[i] for p, _ in parts]
        )
        index = np.array([grid.axes[i].tail_index for _, grid in parts])
        compensated = epsilon / (1 + curvature * epsilon)
        earnings = index * epsilon / compensated
        scale = [
            p.share
            * max(optimum.employment[top], 1e-100)
            * _pareto_scale(
                grid.nodes[:, i], grid.weight, grid.axes[i].tail_index, grid.range_tops[i]
            )
            for (p, grid), top in zip(parts, tops, strict=True)
        ]
        people = np.array(scale) * np.isclose(earnings, earnings.min())
        response = (earnings - curvature) * compensated + leaving
        limits.append((_rate(people, index * epsilon, 1 - weight, response), earnings.min()))
    return TailLimit(*np.array(limits).T)


def _pareto_scale(skill: Floats, weight: Floats, index: float, top: float) -> float:
    """The constant C for which a share C w^(−index) of households has a skill over w."""
    return float(weight @ np.maximum(skill - top, 0)) * (index - 1) * top ** (index - 1)


def _rate(people: Floats, thinning: Floats, gain: Floats, response: Floats) -> float:
    """A higher rate thins each population's top earners by the power `thinning` of the net rate."""

    def excess(rate: float) -> float:
        shares = people * (1 - rate) ** (thinning - thinning[people > 0].min())
        return float(shares @ ((1 - rate) * gain - rate * response))

    highest, lowest = 1 - 1e-9, -1e3
    if excess(highest) >= 0:  # income effects outweigh substitution, so a higher rate always pays
        return 1.0
    return float(brentq(excess, lowest, highest, xtol=1e-14)) if excess(lowest) > 0 else lowest
