"""The optimum, or anything else, at each value of one of the economy's parameters."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from taxwright.capital.economy import ECONOMY_RANGES, TAX_NAMES, Economy, Taxes, check_type
from taxwright.capital.neutral import Bounds
from taxwright.capital.optimum import Optimum, instrument_box, optimize
from taxwright.core.errors import InputError, NoSolutionError, check_limit, suggestion
from taxwright.core.tasks import map_tasks

MAX_SWEEP_VALUES = 10_000

T = TypeVar("T")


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
    """The optimum at each value of one parameter of the economy, each solved on its own.

    Parameters
    ----------
    economy
        The economy, whose other parameters are kept.
    taxes
        The baseline's rates. A tax that is no instrument keeps its rate.
    parameter
        The name of any field of `Economy` but `labor_market`.
    values
        Its values; at most 10,000.
    instruments
        Two or all of `"labor"`, `"capital"` and `"consumption"`.
    bounds
        As in `optimize`.
    revenue
        The revenue to raise, per person and year; by default what `taxes` raise at each value.

    Returns
    -------
    list
        An `Optimum` for each value.

    Raises
    ------
    NoSolutionError
        If any value has no optimum. The message names it.
    """
    instrument_box(taxes, instruments, bounds)
    best = partial(optimize, taxes=taxes, instruments=instruments, bounds=bounds, revenue=revenue)
    return map_economies(best, economy, parameter, values)


def map_economies(
    function: Callable[[Economy], T], economy: Economy, parameter: str, values: Iterable[float]
) -> list[T]:
    """`function` of the economy at each value, on threads or on the cluster."""
    economies = swept_economies(economy, parameter, values)
    task = partial(_naming_the_value, parameter)
    return list(map_tasks(task, function, economies, label=f"Sweep of {parameter}"))


def _naming_the_value(parameter: str, function: Callable[[Economy], T], economy: Economy) -> T:
    try:
        return function(economy)
    except NoSolutionError as error:
        place = f"sweep.{parameter} = {getattr(economy, parameter):g}"
        raise NoSolutionError(error.problem, place=place, fix=error.fix) from None
