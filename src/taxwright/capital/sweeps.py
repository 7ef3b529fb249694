"""The optimum as one parameter of the economy varies."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from taxwright.capital.economy import ECONOMY_RANGES, TAX_NAMES, Economy, Taxes, check_type
from taxwright.capital.neutral import Bounds
from taxwright.capital.optimum import Optimum, instrument_box, optimize
from taxwright.core.errors import InputError, NoSolutionError, check_limit, suggestion
from taxwright.core.tasks import map_tasks

T = TypeVar("T")
MAX_SWEEP_VALUES = 10_000


def swept_economies(economy: Economy, parameter: str, values: Iterable[float]) -> list[Economy]:
    """`economy` with each of the `values` in turn, all of them validated."""
    check_type(economy, Economy, "economy")
    if parameter not in ECONOMY_RANGES:
        fix = suggestion(parameter, ECONOMY_RANGES)
        raise InputError(f"'{parameter}' is not a key of the economy", place="sweep", fix=fix)
    values, place = list(values), f"sweep.{parameter}"
    check_limit("values", len(values), MAX_SWEEP_VALUES, place=place, fix="Use fewer")
    economies = []
    for value in values:
        try:
            economies.append(replace(economy, **{parameter: value}))  # type: ignore[arg-type]
        except InputError as error:
            raise InputError(error.problem, place=f"{place} = {value}", fix=error.fix) from None
    return economies


def sweep(
    economy: Economy,
    taxes: Taxes,
    parameter: str,
    values: Iterable[float],
    instruments: Sequence[str] = TAX_NAMES,
    *,
    bounds: Bounds | None = None,
    revenue: float | None = None,
) -> list[Optimum]:
    """The optimum at each value, at the revenue that `taxes` raise in that economy.

    Each is solved on its own, so the order of the values does not matter.
    """
    check_type(taxes, Taxes, "taxes")
    instrument_box(taxes, instruments, bounds)
    shared = (taxes, tuple(instruments), bounds, revenue)
    return map_economies(_optimum, shared, economy, parameter, values)


def map_economies(
    function: Callable[[Any, Economy], T],
    shared: Any,
    economy: Economy,
    parameter: str,
    values: Iterable[float],
) -> list[T]:
    """`function(shared, economy)` at each value, on threads or on the cluster."""
    economies = swept_economies(economy, parameter, values)
    job = (function, shared, parameter)
    return list(map_tasks(_naming_the_value, job, economies, label=f"Sweep of {parameter}"))


def _optimum(shared: tuple, economy: Economy) -> Optimum:
    taxes, instruments, bounds, revenue = shared
    return optimize(economy, taxes, instruments, bounds=bounds, revenue=revenue)


def _naming_the_value(job: tuple, economy: Economy) -> Any:
    function, shared, parameter = job
    try:
        return function(shared, economy)
    except NoSolutionError as error:
        place = f"sweep.{parameter} = {getattr(economy, parameter):g}"
        raise NoSolutionError(error.problem, place=place, fix=error.fix) from None
