"""From scenario keys to an economy, the tax to test and the reforms to score."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from taxwright import income
from taxwright.core.arguments import (
    RowError,
)
from taxwright.core.errors import InputError, suggestion
from taxwright.core.formatting import number, percent
from taxwright.income import CurveTax, check_below_one, kernel_bandwidth
from taxwright.readers import Column
from taxwright.studies.income.earnings import Sample, read_earnings
from taxwright.studies.income.keys import IncomeKeys, LognormalKeys, TaxKeys
from taxwright.studies.inputs import Inputs

ILLUSTRATIVE_COUPLES = LognormalKeys(median=[45_000, 60_000], log_sd=[0.75, 0.70], correlation=0.25)
# Past this share of the sample outside the range, the user hears of it as a warning.
OUTSIDE_SHARE = 0.05

# The scenario key behind each argument of the engine.
PLACES = {
    **{name: f"skills.lognormal.{name}" for name in ("median", "log_sd", "correlation")},
    **{name: f"skills.{name}" for name in ("range", "points", "bandwidth", "table")},
    **{name: f"skills.{name}" for name in ("pareto.index", "pareto.start")},
    **{name: f"welfare.{name}" for name in ("kind", "aversion")},
    **{name: name for name in ("elasticities", "current_rate", "spending")},
    "skill": "skills.table",
    "density": "skills.table",
    "sample": "skills.data",
}

# The scenario's skills, on a grid of any number of `points`.
Population = Callable[..., income.Skills]


@dataclass(frozen=True)
class Problem:
    """Until it is calibrated, the economy's aversion is zero."""

    keys: IncomeKeys
    economy: income.Economy
    current_tax: income.Tax
    reforms: dict[str, income.Tax]
    sample: Sample | None
    population: Population


def prepare(keys: IncomeKeys, inputs: Inputs) -> Problem:
    with _as_keys(PLACES | {"tax": "current_tax" if keys.current_tax else "current_rate"}):
        current = income.flat_tax([keys.current_rate] * len(keys.names))
        if keys.current_tax:
            current = _tax(keys.current_tax, "current_tax", keys.names, inputs)
        assert isinstance(current, CurveTax)
        check_below_one(round(current.highest_rate, 6))
        sample = read_earnings(keys, inputs) if keys.skills.data is not None else None
        aversion = 0.0 if keys.welfare.aversion == "calibrate" else keys.welfare.aversion
        population = _population(keys, sample, current, inputs)
        economy = income.Economy(
            population(),
            keys.elasticities,
            aversion,
            keys.welfare.kind,
            keys.current_rate,
            keys.spending,
        )
    _check_probes(keys, economy.skills)
    reforms = {
        reform.name: _tax(reform, f"reforms[{row}]", keys.names, inputs)
        for row, reform in enumerate(keys.reforms, start=1)
    }
    return Problem(keys, economy, current, reforms, sample, population)


@contextmanager
def _as_keys(places: dict[str, str]) -> Iterator[None]:
    """Name scenario keys in the engine's errors."""
    try:
        yield
    except InputError as error:
        argument = error.column if isinstance(error, RowError) else error.place
        if argument in places:
            error.place = f"key {places[argument]}"
        raise


def _tax(keys: TaxKeys, key: str, names: list[str], inputs: Inputs) -> income.Tax:
    units: dict[str, Any] = {name: i for i, name in enumerate(names)}
    units |= {"joint": "joint", "individual": "individual"}
    if keys.unit not in units:
        problem = f"'{keys.unit}' is neither a tax unit nor the name of an income"
        raise InputError(problem, place=f"key {key}.unit", fix=suggestion(keys.unit, units))
    group = None
    if keys.schedule.groups or keys.schedule.file is not None:
        group = "joint" if keys.unit == "joint" and len(names) > 1 else "single"
    schedule = inputs.schedule(f"{key}.schedule", keys.schedule, group)
    with _as_keys({"smoothing": f"{key}.smoothing"}):
        unit, width = units[keys.unit], keys.smoothing
        tax = income.smoothed_tax(schedule, len(names), unit=unit, smoothing=width)
    inputs.note(key, f"Each threshold is spread with a standard deviation of {width:g} in logs.")
    return tax


def _population(
    keys: IncomeKeys, sample: Sample | None, current: income.Tax, inputs: Inputs
) -> Population:
    given, count = keys.skills, len(keys.names)
    grid: dict[str, Any] = {"points": given.points}
    if given.range is not None:
        grid["range"] = given.range
    if given.pareto:
        grid["pareto"] = income.ParetoTail(given.pareto.index, given.pareto.start)
    if sample is not None:
        return _estimated(keys, sample, current, grid, inputs)
    if given.table is not None:
        if count > 1:
            problem = f"a table gives the density of one skill, but there are {count} elasticities"
            raise InputError(problem, place="table", fix="Give one, or use `data` or `lognormal`")
        table = inputs.table(
            "skills.table", given.table, [Column("skill"), Column("density", minimum=0)]
        )
        table.refuse(table.frame.skill < 0, "skill", "it is negative", "Give positive skills")
        rows = table.frame[table.frame.skill > 0]
        if len(rows) < len(table.frame):
            inputs.note("skills.table", "A skill of zero is left out, because the grid is in logs.")
        return partial(income.tabulated_skills, rows.skill, rows.density, **grid)
    if given.lognormal is None:
        if count != 2:
            fix = "Give `lognormal`, `data` or `table`"
            raise InputError("it has no source of skills", place="key skills", fix=fix)
        inputs.warn(
            "The scenario gives no skills, so the couples are illustrative: lognormal, with "
            "medians of 45,000 and 60,000, log standard deviations of 0.75 and 0.70, and a "
            "correlation of 0.25."
        )
    shape = given.lognormal or ILLUSTRATIVE_COUPLES
    return partial(income.lognormal_skills, shape.median, shape.log_sd, shape.correlation, **grid)


def _estimated(
    keys: IncomeKeys, sample: Sample, current: income.Tax, grid: dict[str, Any], inputs: Inputs
) -> Population:
    implied = income.implied_skills(sample.earnings, keys.elasticities, current)
    widths = keys.skills.bandwidth
    bandwidth = kernel_bandwidth(implied, sample.weight) if widths is None else np.array(widths)
    population = partial(income.sampled_skills, implied, sample.weight, bandwidth=bandwidth, **grid)
    skills = population()
    under = "`current_tax`" if keys.current_tax else f"a flat rate of {percent(keys.current_rate)}"
    inputs.note(
        "skills.data",
        f"Skills are inferred from earnings under {under}, and smoothed with a bandwidth in logs "
        f"of {' and '.join(number(width, 3) for width in bandwidth.ravel())}.",
    )
    if (bandwidth < np.array([axis.log_step for axis in skills.axes]) / 2).any():
        inputs.warn(
            "The bandwidth is under half a step of the grid, so the grid misses part of the "
            "density. Raise `skills.points` or `skills.bandwidth`."
        )
    outside = ((implied < skills.nodes[0]) | (implied > skills.nodes[-1])).any(axis=1)
    share = np.average(outside, weights=sample.weight)
    earned = np.average(outside, weights=sample.weight * sample.earnings.sum(axis=1))
    sentence = (
        f"{outside.sum():,} households, {percent(share)} of the population with {percent(earned)} "
        "of its earnings, have a skill outside the range, where the density is cut off."
    )
    if outside.any():
        inputs.note("skills.data", sentence)
    if max(share, earned / 2) > OUTSIDE_SHARE:
        inputs.warn(f"{sentence} Widen `skills.range`, or add `skills.pareto` for the top.")
    return population


def _check_probes(keys: IncomeKeys, skills: income.Skills) -> None:
    for row, probe in enumerate(keys.probes or [], start=1):
        for skill, axis in zip(probe, skills.axes, strict=True):
            if skill < axis.nodes[0] or (skill > axis.nodes[-1] and not axis.has_tail):
                low, high = map(number, axis.nodes[[0, axis.points - 1]])
                raise InputError(
                    f"{number(skill)} is outside the range of skills, {low} to {high}",
                    place=f"key probes[{row}]",
                    fix="Move the probe, or widen `skills.range`",
                )
