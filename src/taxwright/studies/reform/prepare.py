"""From the keys and files of a `reform` scenario to a validated problem."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError
from taxwright.core.statistics import quantiles
from taxwright.reform import Experiment, Households, Law, Lever, Schedules, lay_out
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform.keys import LawSource, ReformKeys
from taxwright.studies.reform.laws import Records, lever_of, read_records
from taxwright.studies.reform.levers import ScheduleBalancing, schedule_balancing
from taxwright.studies.reform.population import Population, read_population


@dataclass(frozen=True)
class Reform:
    """`drawn` is the position of the household whose budget the report shows.

    The `experiment` is that of `new` as given, before any balancing.
    """

    keys: ReformKeys
    population: Population
    new: Schedules | Law
    experiment: Experiment
    balancing: ScheduleBalancing | None
    drawn: int


@dataclass(frozen=True)
class LawReform:
    """A reform under a calculator or functions. `drawn` is a position among all the records."""

    keys: ReformKeys
    records: Records
    lever: Lever | None
    drawn: int


def prepare(keys: ReformKeys, inputs: Inputs) -> Reform | LawReform:
    if isinstance(keys.new, LawSource):
        return _prepare_laws(keys, keys.new, inputs)
    population, laws = read_population(keys, inputs, keys.draws, new=keys.new)
    new, balancing = laws["new"], None
    # This also refuses a problem past the limits.
    experiment = lay_out(population.baseline, new, keys.cap_ev)
    if keys.balance is not None:
        balancing = schedule_balancing(keys.balance, new, population.baseline.money)
    drawn = _household_to_draw(population.households, population.labels, keys.figure_household)
    return Reform(keys, population, new, experiment, balancing, drawn)


def _prepare_laws(keys: ReformKeys, new: LawSource, inputs: Inputs) -> LawReform:
    records, wanted = read_records(keys, inputs, keys.draws, new=new), keys.figure_household
    lever = None if keys.balance is None else lever_of(records, keys.balance.removeprefix("new."))
    sample = records.sample
    if wanted is None:
        drawn = int(sample.rows[_household_to_draw(sample.households, records.labels, None)])
    else:
        drawn = _household_to_draw(sample.everyone, records.labels, wanted)
    return LawReform(keys, records, lever, drawn)


def median_household(households: Households, weight: Floats) -> int:
    """The position of one with the median gross income under these weights."""
    median = quantiles(households.income, weight, 0.5)
    return int(np.argmax((households.income == median) & (weight > 0)))


def _household_to_draw(
    households: Households, labels: pd.DataFrame, wanted: int | str | None
) -> int:
    if wanted is None:
        weight = households.weight * (households.hours > 0)
        return median_household(households, weight if weight.any() else households.weight)
    column = "id" if "id" in labels else "row"
    found = np.flatnonzero(labels[column].astype(str) == str(wanted))
    if not found.size:
        fix = f"Give a household's {column}, such as {labels[column].iloc[0]}"
        raise InputError(
            f"no household has the {column} {wanted}", place="key figure_household", fix=fix
        )
    return int(found[0])
