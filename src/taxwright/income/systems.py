"""The best tax in each system, from one flat rate to any function of all incomes."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from taxwright.core.errors import InputError, NoSolutionError, suggestion
from taxwright.core.tasks import serial_algebra, track
from taxwright.income.economy import Economy
from taxwright.income.ironing import ironed_profile, ironed_tax
from taxwright.income.newton import best_profile
from taxwright.income.restricted import GAIN_TOLERANCE, RestrictedOptima, has_cliff, income_weights
from taxwright.income.solution import Solution, check_positive, settle
from taxwright.income.subsistence import with_subsistence
from taxwright.income.surface import surface_tax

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
        solution = settle(economy, "full", tax, profile.utility, promised)
        return replace(solution, steps=profile.steps, residual=profile.rate_change)
    profile, bounds = with_subsistence(economy, ironed_profile)
    solution = settle(
        economy, "full", ironed_tax(economy, profile.utility, bounds), profile.utility
    )
    pooled = np.ones(len(profile.utility), dtype=bool)
    pooled[bounds] = False
    share = float(economy.skills.weight @ pooled)
    return replace(
        solution, steps=profile.steps, residual=profile.rate_change, bunching_share=share
    )


def _restricted(
    economy: Economy, system: str, optima: Callable[[Economy], RestrictedOptima]
) -> Solution:
    summit = with_subsistence(economy, lambda each: getattr(optima(each), system))
    solution = settle(economy, system, summit.tax, summit.utility)
    if summit.gain_left > GAIN_TOLERANCE:
        raise NoSolutionError(
            f"the best {system} tax was still gaining {summit.gain_left:.1e} of output "
            f"after {summit.steps} steps",
            fix="Use more points or a smoother density, or leave this system out",
        )
    weights = income_weights(summit.tax) if system == "weighted" else None
    return replace(
        solution,
        steps=summit.steps,
        residual=summit.gain_left,
        income_weights=weights,
        lower_bound=has_cliff(economy, summit.tax),
    )
