"""From the keys and files of a `reform` scenario to a validated problem."""

from dataclasses import dataclass

import numpy as np

from taxwright.core.errors import InputError
from taxwright.core.statistics import quantiles
from taxwright.reform import Schedules, make_job
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform.keys import ReformKeys
from taxwright.studies.reform.population import Population, read_population, read_schedules


@dataclass(frozen=True)
class Reform:
    """`drawn` is the position of the household whose budget the report shows."""

    keys: ReformKeys
    population: Population
    new: Schedules
    drawn: int


def prepare(keys: ReformKeys, inputs: Inputs) -> Reform:
    population = read_population(keys, inputs)
    households, supply = population.households, population.supply
    new = read_schedules("new", keys.new, households, inputs)
    # Laying out the work is what refuses a problem past the limits.
    make_job(
        households, population.old, new, supply, population.fit, draws=keys.draws, seed=keys.seed
    )
    return Reform(keys, population, new, _household_to_draw(population, keys.figure_household))


def _household_to_draw(population: Population, wanted: int | str | None) -> int:
    households, labels = population.households, population.labels
    if wanted is None:
        weight = households.weight * (households.hours > 0)
        weight = weight if weight.any() else households.weight
        median = quantiles(households.income, weight, 0.5)
        return int(np.argmax((households.income == median) & (weight > 0)))
    column = "id" if "id" in labels else "row"
    found = np.flatnonzero(labels[column].astype(str) == str(wanted))
    if not found.size:
        fix = f"Give a household's {column}, such as {labels[column].iloc[0]}"
        raise InputError(
            f"no household has the {column} {wanted}", place="key figure_household", fix=fix
        )
    return int(found[0])
