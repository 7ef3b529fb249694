"""The best tax in each system, from one flat rate to any function of all incomes."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from taxwright.core.errors import InputError, NoSolutionError, suggestion
from taxwright.core.tasks import serial_algebra, track
from taxwright.income.economy import Economy
from taxwright.income.full import best_profile, ironed_profile, ironed_tax, surface_tax
from taxwright.income.restricted import GAIN_TOLERANCE, RestrictedOptima, has_cliff, income_weights
from taxwright.income.solution import Solution, check_positive, solution_under
from taxwright.income.subsistence import with_subsistence

SYSTEMS = ("linear", "separate_linear", "individual", "joint", "weighted", "full")


def optimize(economy: Economy, system: str = "full") -> Solution:
    """The tax that maximises welfare within a system, with the budget balanced."""
    return compare(economy, [system])[system]


@serial_algebra()
def compare(economy: Economy, systems: Iterable[str] = SYSTEMS) -> dict[str, Solution]:
    """The optimum of each system, by name."""
    names = list(dict.fromkeys([systems] if isinstance(systems, str) else systems))
    for name in names:
        if name not in SYSTEMS:
            fix = suggestion(name, SYSTEMS)
            raise InputError(f"'{name}' is not a tax system", place="systems", fix=fix)
    check_positive(economy, economy.current_utility, "the current flat rate")
    restricted = cache(RestrictedOptima)
    solved: dict[str, Solution] = {}
    results = {}
    for name in track(names, "Optimising tax systems", len(names)):
        same = name
        if economy.skills.dimensions == 1:  # only flat and nonlinear differ
            same = "linear" if name.endswith("linear") else "full"
        if same not in solved:
            solved[same] = (
                _full(economy) if same == "full" else _restricted(economy, same, restricted)
            )
        results[name] = replace(solved[same], system=name)
    return results


def _full(economy: Economy) -> Solution:
    if economy.skills.dimensions > 1:
        profile = with_subsistence(economy, lambda each: best_profile(each, each.current_utility))
        tax = surface_tax(economy, profile.utility)
        promised = tax.utility(economy.skills.nodes)
        solution = solution_under(economy, "full", tax, profile.utility, promised)
    else:
        profile, bounds = with_subsistence(economy, ironed_profile)
        curve = ironed_tax(economy, profile.utility, bounds)
        solution = solution_under(economy, "full", curve, profile.utility)
        share = float(np.delete(economy.skills.weight, bounds).sum())
        solution = replace(solution, bunching_share=share)
    return replace(solution, steps=profile.steps, residual=profile.rate_change)


def _restricted(
    economy: Economy, system: str, optima: Callable[[Economy], RestrictedOptima]
) -> Solution:
    optimum = with_subsistence(economy, lambda each: getattr(optima(each), system))
    solution = solution_under(economy, system, optimum.tax, optimum.utility)
    if optimum.gain_left > GAIN_TOLERANCE:
        raise NoSolutionError(
            f"the best {system} tax was still gaining {optimum.gain_left:.1e} of output "
            f"after {optimum.steps} steps",
            fix="Use more points or a smoother density, or leave this system out",
        )
    weights = income_weights(optimum.tax) if system == "weighted" else None
    return replace(
        solution,
        steps=optimum.steps,
        residual=optimum.gain_left,
        income_weights=weights,
        lower_bound=has_cliff(economy, optimum.tax),
    )
