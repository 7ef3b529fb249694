"""A table of persons, grouped into the households and other entities of a country's law."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from taxwright.core.arguments import refuse_rows
from taxwright.core.arrays import Floats, Indices, Mask
from taxwright.core.errors import InputError, listing, suggestion

HOUSEHOLD_ID = "household_id"
# Where no role says who is a child.
ADULT_AGE = 18


class Membership(NamedTuple):
    """Each person's group, counted within the household, and place in the entity's roles."""

    group: Indices
    role: Indices


@dataclass(frozen=True, eq=False)
class Persons:
    """Persons in order of household. `earner` is 0 for its first earner and 1 for the partner.

    `inputs` has a value for each person, and that of a group's variable on all its members.
    """

    household: Indices
    earner: Indices
    entities: Mapping[str, Membership]
    inputs: Mapping[str, np.ndarray]

    def copies(self, households: Indices) -> "Persons":
        """The persons of these households, which may repeat, with households numbered afresh."""
        sizes = np.bincount(self.household)
        counts, first = sizes[households], (np.cumsum(sizes) - sizes)[households]
        rows = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        return Persons(
            np.repeat(np.arange(len(households)), counts),
            self.earner[rows],
            {key: Membership(m.group[rows], m.role[rows]) for key, m in self.entities.items()},
            {name: values[rows] for name, values in self.inputs.items()},
        )

    def groups(self, entity: str) -> Indices:
        """Each person's group, counted over all households. A person is a group of one."""
        if entity not in self.entities:
            return np.arange(len(self.household))
        within = self.entities[entity].group
        counts = np.zeros(self.household[-1] + 1, np.intp)
        np.maximum.at(counts, self.household, within + 1)
        return (np.cumsum(counts) - counts)[self.household] + within

    def by_group(self, entity: str, values: np.ndarray) -> np.ndarray:
        """A value for each group, from those that its members share."""
        return values[np.unique(self.groups(entity), return_index=True)[1]]

    def total(self, entity: str, values: Any) -> Floats:
        """Each household's sum of a value for each group."""
        return np.bincount(self.by_group(entity, self.household), values).astype(float)


def households_of(table: pd.DataFrame, entities: Sequence[Any]) -> tuple[Indices, np.ndarray]:
    """Each row's household, and the households' ids: `household_id`, or the widest entity's."""
    given = [name for entity in entities if (name := f"{entity.key}_id") in table]
    for name in {*given, HOUSEHOLD_ID} & set(table):
        refuse_rows(is_blank(table[name]), name, "an id is missing", "Give every person one")
    if HOUSEHOLD_ID in table or given:
        widest = (
            HOUSEHOLD_ID if HOUSEHOLD_ID in table else min(given, key=lambda n: table[n].nunique())
        )
        codes, ids = pd.factorize(table[widest])
        return codes, np.asarray(ids)
    return np.arange(len(table)), table.index.to_numpy()


def memberships(
    table: pd.DataFrame, entities: Sequence[Any], household: Indices
) -> tuple[dict[str, Membership], Floats]:
    """Each entity's groups and roles, and a rank that puts heads first and children at infinity.

    An entity without an id is the household. Without roles, its adults take the adults' in order.
    """
    groups = {entity.key: _groups(table, entity, household) for entity in entities}
    given = {
        entity.key: _given_roles(table, entity, groups[entity.key])
        for entity in entities
        if f"{entity.key}_role" in table
    }
    rank = _rank(table, entities, given, household)
    found = {}
    for entity in entities:
        group = groups[entity.key]
        role = given[entity.key] if entity.key in given else _usual_roles(entity, group, rank)
        within = pd.Series(group).groupby(household).rank(method="dense").to_numpy(np.intp) - 1
        found[entity.key] = Membership(within, role)
    return found, rank


def shared_by_group(values: pd.Series, group: Indices, what: str) -> pd.Series:
    """The one value that each group's members give, on all of them. Some may leave it blank."""
    given = values.mask(is_blank(values)).groupby(group)
    fix = f"It belongs to the whole {what}: repeat it for each member, or give it for one alone"
    differs = given.transform("nunique").to_numpy() > 1
    refuse_rows(differs, str(values.name), f"members of one {what} have different values", fix)
    return given.transform("first")


def is_blank(values: pd.Series) -> Mask:
    return (values.isna() | (values.astype(object) == "")).to_numpy()


def _groups(table: pd.DataFrame, entity: Any, household: Indices) -> Indices:
    column = f"{entity.key}_id"
    if column not in table:
        return household
    group = pd.factorize(table[column])[0]
    spans = pd.Series(household).groupby(group).transform("nunique").to_numpy() > 1
    fix = f"Give each {entity.key} an id of its own in the whole file, within one household"
    refuse_rows(spans, column, f"one {entity.key} has members in different households", fix)
    return group


def _given_roles(table: pd.DataFrame, entity: Any, group: Indices) -> Indices:
    """A role with subroles, such as parent, stands for them in the order of the rows."""
    column, flattened = f"{entity.key}_role", [role.key for role in entity.flattened_roles]
    names = table[column].astype(str).str.strip().str.lower().to_numpy()
    known = [*dict.fromkeys([*(role.key for role in entity.roles), *flattened])]
    unknown = ~np.isin(names, known)
    if unknown.any():
        name = names[unknown][0]
        problem = f"'{name}' is not a role in a {entity.key}"
        refuse_rows(names == name, column, problem, suggestion(name, known))
    places = np.array([flattened.index(name) if name in flattened else -1 for name in names])
    for role in entity.roles:
        subroles = [flattened.index(each.key) for each in role.subroles or []]
        for place in subroles:
            taken = np.isin(group, group[places == place])
            waiting = np.flatnonzero((names == role.key) & (places < 0) & ~taken)
            places[waiting[np.unique(group[waiting], return_index=True)[1]]] = place
    for place, role in enumerate(entity.flattened_roles):
        holders = np.bincount(group, places == place)[group]
        places[(places == place) & (holders > (role.max or np.inf))] = -1
    fix = f"Give them another role, or a {entity.key} of their own in {entity.key}_id"
    refuse_rows(places < 0, column, f"too many members of one {entity.key} have this role", fix)
    return places


def _child_role(entity: Any) -> int | None:
    """By OpenFisca's custom: the first role after the head's that any number may hold."""
    roles = entity.flattened_roles
    return next((place for place in range(1, len(roles)) if not roles[place].max), None)


def _rank(
    table: pd.DataFrame, entities: Sequence[Any], given: Mapping[str, Indices], household: Indices
) -> Floats:
    telling = [e for e in entities if e.key in given and _child_role(e) is not None]
    if telling:
        # Someone who is a child at home and heads a tax unit of their own is an adult.
        child = np.all([given[e.key] == _child_role(e) for e in telling], axis=0)
        return np.where(child, np.inf, np.sum([given[e.key] for e in telling], axis=0))
    if "age" in table:
        child = pd.to_numeric(table["age"], errors="coerce").to_numpy() < ADULT_AGE
        return np.where(child, np.inf, 0.0)
    if np.bincount(household).max() > 1:
        names = [f"{entity.key}_role" for entity in entities if _child_role(entity) is not None]
        fix = f"Add a column {listing(['age', *names]).replace(', ', ' or ')}"
        raise InputError("nothing says who is an adult", place="households", fix=fix)
    return np.zeros(len(table))


def _usual_roles(entity: Any, group: Indices, rank: Floats) -> Indices:
    roles, child = entity.flattened_roles, _child_role(entity)
    order = pd.Series(rank).groupby(group).rank(method="first").to_numpy(np.intp) - 1
    for_adults = [
        place
        for place, role in enumerate(roles)
        if place != child
        for _ in range(role.max or order.max() + 1)
    ]
    is_child = np.isinf(rank) & (order > 0) & (child is not None)
    fix = f"Say who belongs together in {entity.key}_id, and as what in {entity.key}_role"
    problem = f"there are more adults than one {entity.key} can hold"
    refuse_rows(~is_child & (order >= len(for_adults)), f"{entity.key}_id", problem, fix)
    return np.where(is_child, child or 0, np.take(for_adults, order, mode="clip"))
