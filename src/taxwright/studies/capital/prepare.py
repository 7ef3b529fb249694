"""From scenario keys to a validated problem."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from taxwright import capital
from taxwright.capital import TAX_NAMES, Economy, Taxes
from taxwright.core.errors import InputError, suggestion
from taxwright.studies.capital.keys import CapitalKeys, ParetoKeys, ReformKeys, grid_values
from taxwright.studies.capital.shares_file import TopShares, read_top_shares
from taxwright.studies.inputs import Inputs


@dataclass(frozen=True)
class Problem:
    keys: CapitalKeys
    economy: Economy
    taxes: Taxes
    reform: Taxes | None
    top_shares: TopShares | None


def prepare(keys: CapitalKeys, inputs: Inputs) -> Problem:
    _check_tables(keys)
    economy = Economy(**keys.economy.model_dump(), labor_market=keys.labor_market)
    taxes = Taxes(**keys.taxes.model_dump())
    if keys.optimize:
        with _under("optimize"):
            capital.instrument_box(taxes, keys.optimize.instruments, keys.optimize.bounds)
        if keys.frontier and keys.frontier.rates is not None:
            capital.frontier_rates(keys.optimize.instruments, grid_values(keys.frontier.rates))
    if keys.surface:
        capital.surface_rates(grid_values(keys.surface.capital), grid_values(keys.surface.labor))
    if keys.transition:
        capital.checked_years(keys.transition.years)
    for parameter, grid in keys.sweep.items():
        capital.swept_economies(economy, parameter, grid_values(grid))
    reform = _reform_taxes(taxes, keys.reform) if keys.reform else None
    top_shares = None
    if keys.wealth_shares is not None:
        top_shares = read_top_shares(inputs, keys.wealth_shares, keys.pareto or ParetoKeys())
    return Problem(keys, economy, taxes, reform, top_shares)


def _check_tables(keys: CapitalKeys) -> None:
    if keys.optimize and keys.reform:
        fix = "Keep [optimize] to search for rates, or [reform] to give them"
        raise InputError("a scenario cannot have both", place="optimize and reform", fix=fix)
    if keys.frontier and not keys.optimize:
        fix = "Add [optimize] with the instruments that keep the revenue"
        raise InputError("it has no instruments to follow", place="key frontier", fix=fix)
    if keys.pareto and keys.wealth_shares is None:
        fix = "Name a file of top shares with the key wealth_shares"
        raise InputError("it has no file to describe", place="key pareto", fix=fix)


def _reform_taxes(baseline: Taxes, keys: ReformKeys) -> Taxes:
    rates = keys.model_dump(exclude={"balance"}, exclude_none=True)
    if keys.balance is not None and keys.balance not in TAX_NAMES:
        fix = suggestion(keys.balance, TAX_NAMES)
        raise InputError(f"'{keys.balance}' is not a tax", place="key reform.balance", fix=fix)
    if keys.balance in rates:
        problem = f"the {keys.balance} tax is given a rate and is also to balance the budget"
        raise InputError(problem, place="key reform.balance", fix="Remove one of the two")
    with _under("reform"):
        return replace(baseline, **rates)


@contextmanager
def _under(table: str) -> Iterator[None]:
    """Name the scenario's table in an error that the engine raises about its own argument."""
    try:
        yield
    except InputError as error:
        place = f"{table}.{str(error.place).removeprefix('taxes.')}"
        raise InputError(error.problem, place=place, fix=error.fix) from None
