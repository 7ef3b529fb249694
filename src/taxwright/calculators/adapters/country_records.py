"""The user's persons as a country package's inputs, and as the study's households."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from taxwright.calculators.adapters.calculator import STUDY_COLUMNS
from taxwright.calculators.adapters.persons import (
    HOUSEHOLD_ID,
    Membership,
    Persons,
    households_of,
    is_blank,
    memberships,
    shared_by_group,
)
from taxwright.core.arguments import refuse_rows
from taxwright.core.arrays import Floats, Indices
from taxwright.core.errors import InputError, did_you_mean, suggestion
from taxwright.core.formatting import counted

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_OF_THE_HOUSEHOLD = ("weight", "group")
_LABELS = ("id", "name", "person_id")


def read_persons(
    table: pd.DataFrame, system: Any, earnings: str, own: tuple[str, ...]
) -> tuple[Persons, pd.DataFrame, tuple[str, ...]]:
    """Persons, households and warnings, from a row a person. A blank takes its default."""
    entities = system.group_entities
    names = _variables_in(table, system, own)
    if earnings not in table:
        fix = "Add it, with each person's earnings for the year"
        raise InputError(f"there is no column '{earnings}'", place="households", fix=fix)
    household, ids = households_of(table, entities)
    found, rank = memberships(table, entities, household)
    inputs = {}
    for name in names:
        variable, values = system.variables[name], table[name]
        if (entity := variable.entity.key) in found:
            group = household * (found[entity].group.max() + 1) + found[entity].group
            values = shared_by_group(values, group, entity)
        inputs[name] = _typed(values, variable)
    pay = inputs[earnings]
    refuse_rows(pay < 0, earnings, "it is negative", "Enter losses in another variable")
    earner = _earners(household, rank, pay)

    order = np.argsort(household, kind="stable")
    persons = Persons(
        household[order],
        earner[order],
        {key: Membership(m.group[order], m.role[order]) for key, m in found.items()},
        {name: values[order] for name, values in inputs.items()},
    )
    others = int(((earner < 0) & (pay > 0)).sum())
    warning = (
        f"The earnings of {counted(others, 'person')} stay as observed, since only two adults in a "
        "household respond."
    )
    households = _households(table.filter([*STUDY_COLUMNS, *own]), household, earner, pay)
    households = households.assign(id=ids, other_income=np.bincount(household, pay * (earner < 0)))
    return persons, households, (warning,) if others else ()


def other_columns(system: Any) -> set[str]:
    """The columns that records may have beside the calculator's variables."""
    structure = [f"{e.key}_{part}" for e in system.group_entities for part in ("id", "role")]
    return {*structure, HOUSEHOLD_ID, *STUDY_COLUMNS, *_LABELS, f"{system.person_entity.key}_id"}


def _variables_in(table: pd.DataFrame, system: Any, own: tuple[str, ...]) -> list[str]:
    others = other_columns(system) | (set(own) - set(system.variables))
    names = [name for name in table if name not in others]
    for name in names:
        if name not in system.variables:
            nearest = did_you_mean(name, [*others, *system.variables])
            fix = f'If it is something else, give ignore = ["{name}"] beside `file`'
            raise InputError(
                f"the calculator has no variable '{name}'",
                place="households",
                fix=f"{nearest} {fix}".lstrip(),
            )
    return names


def _typed(values: pd.Series, variable: Any) -> np.ndarray:
    name, kind, blank = variable.name, variable.value_type, is_blank(values)
    if blank.any() and variable.formulas:
        fix = "The calculator works this variable out unless it is given, so give it for everyone"
        refuse_rows(blank, name, "a value is missing", fix)
    if kind in (float, int):
        numbers = pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=np.nan)
        refuse_rows(~np.isfinite(numbers) & ~blank, name, "it is not a number", "Correct it")
        if kind is int:
            refuse_rows((numbers % 1 > 0), name, "it is not a whole number", "Round it")
        return np.where(blank, variable.default_value, numbers).astype(kind)
    texts = values.astype(str).str.strip().str.replace(r"^(\d+)\.0$", r"\1", regex=True)
    if kind is bool:
        truth = texts.str.lower().map(_TRUTH)
        refuse_rows(truth.isna().to_numpy() & ~blank, name, "it is not true or false", "Correct it")
        return np.where(blank, variable.default_value, truth).astype(bool)
    if kind is datetime.date:
        dates = pd.to_datetime(texts.mask(blank), errors="coerce", format="ISO8601")
        fix = "Write it as YYYY-MM-DD"
        refuse_rows(dates.isna().to_numpy() & ~blank, name, "it is not a date", fix)
        default = np.datetime64(variable.default_value, "D")
        return np.where(blank, default, dates.to_numpy("datetime64[D]"))
    if kind is str:
        return np.where(blank, variable.default_value, texts).astype(str)
    choices = [item.name for item in variable.possible_values]
    given = np.where(blank, variable.default_value.name, texts).astype(str)
    for unknown in np.setdiff1d(given, choices)[:1]:
        problem = f"'{unknown}' is not one of its values"
        refuse_rows(given == unknown, name, problem, suggestion(unknown, choices))
    return given


def _earners(household: Indices, rank: Floats, pay: Floats) -> Indices:
    """The two adults who earn most, in order of role and row. A home of children has one."""
    people = pd.DataFrame(
        {"household": household, "child": np.isinf(rank), "less": -pay, "rank": rank}
    )
    by_pay = people.sort_values([*people], kind="stable")
    place = by_pay.groupby("household").cumcount()
    two = by_pay[(place == 0) | ((place == 1) & ~by_pay["child"])].sort_index()
    earner = two.sort_values("rank", kind="stable").groupby("household").cumcount()
    return earner.reindex(people.index, fill_value=-1).to_numpy(np.intp)


def _households(
    table: pd.DataFrame, household: Indices, earner: Indices, pay: Floats
) -> pd.DataFrame:
    own = dict(table.items())
    for name in set(_OF_THE_HOUSEHOLD) & set(own):
        own[name] = shared_by_group(own[name], household, "household")
    people = pd.DataFrame({"earnings": pay, **own}, index=table.index).set_axis(household)
    first = people[earner == 0].sort_index()
    partner = people[earner == 1].drop(columns=[*_OF_THE_HOUSEHOLD], errors="ignore")
    households = first.join(partner.add_prefix("partner_")).assign(size=np.bincount(household))
    rows = table.index.to_numpy()[earner == 0][np.argsort(household[earner == 0])]
    return households.set_axis(rows)
