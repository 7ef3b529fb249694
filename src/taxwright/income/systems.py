"""The best tax in each system, from one flat rate to any function of all incomes."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cache

from taxwright.core.errors import InputError, NoSolutionError, listing, suggestion
from taxwright.core.tasks import serial_algebra, track
from taxwright.income.economy import Economy
from taxwright.income.evaluation import check_positive
from taxwright.income.full import bunching_optimum, relaxed_optimum
from taxwright.income.restricted import RestrictedSystems
from taxwright.income.solution import Solution

SYSTEMS = ("linear", "separate_linear", "individual", "joint", "weighted", "full")


def optimize(economy: Economy, system: str = "full") -> Solution:
    """The tax with the most welfare within one system, with a grant that balances the budget.

    Parameters
    ----------
    economy
        The households and the objective.
    system
        `"linear"` is one flat rate, and `"separate_linear"` one for each income. `"individual"` is
        one schedule on each income, `"joint"` one on their sum, and `"weighted"` one on the best
        weighted sum. `"full"` is any function of the incomes.

    Returns
    -------
    Solution
        The tax, what households do under it, and its checks.

    Raises
    ------
    InputError
        If the system cannot be solved for these households: with several incomes, `"full"` for
        several populations, or one of the three schedules for discrete types.
    NoSolutionError
        If the spending cannot be raised, or the solver does not converge.
    """
    return compare(economy, [system])[system]


def solvable_systems(economy: Economy, systems: Iterable[str] = SYSTEMS) -> list[str]:
    """`systems`, if all can be solved. Of all six, those that cannot are left out."""
    names = list(dict.fromkeys([systems] if isinstance(systems, str) else systems))
    for name in names:
        if name not in SYSTEMS:
            fix = suggestion(name, SYSTEMS)
            raise InputError(f"'{name}' is not a tax system", place="systems", fix=fix)
    skills, beyond, reason = economy.skills, [], ""
    if skills.dimensions > 1 and skills.discrete:
        beyond, reason = ["individual", "joint", "weighted"], "discrete types (`skills.table`)"
    elif skills.dimensions > 1 and skills.population.any():
        beyond, reason = ["full"], "several `populations`"
    if len(names) < len(SYSTEMS) and (asked := [name for name in names if name in beyond]):
        problem = f"{listing(asked)} cannot be solved for {reason} with several incomes"
        fix = f"Choose from {listing(name for name in SYSTEMS if name not in beyond)}"
        raise InputError(problem, place="systems", fix=fix)
    return [name for name in names if name not in beyond]


@serial_algebra()
def compare(economy: Economy, systems: Iterable[str] = SYSTEMS) -> dict[str, Solution]:
    """The optimum of each of several systems, which share their work.

    Parameters
    ----------
    economy
        The households and the objective.
    systems
        Names, as in `optimize`. Asked for all six, it leaves out those that cannot be solved for
        these households.

    Returns
    -------
    dict
        A `Solution` for each name.
    """
    names = solvable_systems(economy, systems)
    check_positive(economy, economy.current_utility, "the current flat rate")
    restricted = cache(RestrictedSystems(economy).solution)
    full = cache(lambda: _full(economy, restricted))
    results = {}
    for name in track(names, "Optimising tax systems", len(names)):
        same = name
        if economy.skills.dimensions == 1:  # only flat and nonlinear differ
            same = "linear" if name.endswith("linear") else "full"
        results[name] = replace(full() if same == "full" else restricted(same), system=name)
    return results


def _full(economy: Economy, restricted: Callable[[str], Solution]) -> Solution:
    if economy.participation or economy.skills.population.any():
        # Types no longer map to incomes one for one, so the schedule itself is the unknown.
        return restricted("full")
    relaxed = relaxed_optimum(economy)
    if economy.skills.dimensions == 1 or not relaxed.violation_matters:
        return relaxed
    rivals = []
    for system in ("individual", "weighted"):
        with suppress(NoSolutionError):
            rivals.append(
                replace(restricted(system), relaxed_gain=relaxed.gain, income_weights=None)
            )
    try:
        # Convexity is held with a margin, which a restricted system that is all but optimal beats.
        return max([bunching_optimum(relaxed), *rivals], key=lambda each: each.gain)
    except NoSolutionError:
        if not rivals:
            raise
        return replace(max(rivals, key=lambda each: each.gain), lower_bound=True)
