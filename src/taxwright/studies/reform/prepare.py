"""From the keys and files of a `reform` scenario to a validated problem."""

from dataclasses import dataclass

import numpy as np

from taxwright.core.errors import InputError
from taxwright.core.statistics import quantiles
from taxwright.reform import Law, Schedules, lay_out
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform.keys import ReformKeys
from taxwright.studies.reform.levers import Balancing, schedule_balancing
from taxwright.studies.reform.population import Population, read_population


@dataclass(frozen=True)
class Reform:
    """`drawn` is the position of the household whose budget the report shows."""

    keys: ReformKeys
    population: Population
    new: Schedules | Law
    balancing: Balancing | None
    drawn: int


def prepare(keys: ReformKeys, inputs: Inputs) -> Reform:
    population, laws = read_population(keys, inputs, keys.draws, new=keys.new)
    new, balancing = laws["new"], None
    lay_out(population.baseline, new)  # which refuses a problem past the limits
    if keys.balance is not None:
        balancing = schedule_balancing(keys.balance, new, population.baseline.money)
    drawn = _household_to_draw(population, keys.figure_household)
    return Reform(keys, population, new, balancing, drawn)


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
