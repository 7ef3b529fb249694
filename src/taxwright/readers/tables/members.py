"""The `gather` key: a row for each person becomes a row for each household."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats, Indices, Mask
from taxwright.core.formatting import counted
from taxwright.readers.sources import GatherKeys
from taxwright.readers.tables.body import Body
from taxwright.readers.tables.columns import Column
from taxwright.readers.tables.filters import find_column, satisfying
from taxwright.readers.tables.values import missing_cells
from taxwright.readers.text import quote


@dataclass(frozen=True)
class Members:
    """By row: its household's number from 0, and whether it is the head or the head's partner.

    Without `roles`, a household's first row is its head only in name.
    """

    household: Indices
    head: Mask
    partner: Mask
    roles: bool

    def take(self, kept: Mask) -> "Members":
        household = pd.factorize(self.household[kept])[0]
        return Members(household, self.head[kept], self.partner[kept], self.roles)

    def count(self, marked: Mask) -> Indices:
        """For each row, how many rows of its household are marked."""
        return np.bincount(self.household, marked)[self.household].astype(np.intp)

    def matter_to(self, column: Column) -> Mask:
        """The rows whose value of a column goes into the household's."""
        if column.gather in ("head", "size") or column.kind != "number":
            return self.head
        if is_summed(column, self):
            return np.ones(len(self.head), bool)
        if column.partner_of:
            return self.partner if self.partner.any() else self.head
        return self.head | self.partner


def find_members(body: Body, keys: GatherKeys, positions: Mapping[str, int]) -> Members:
    """Who belongs with whom. Households that have no head are dropped."""
    household = np.zeros(len(body.kept), np.intp)
    for name in keys.by:
        position = find_column(body, name, positions, "gather.by")
        body.refuse_faults(position)
        column = body.column(position)
        body.refuse(missing_cells(column), position, "the household's id is missing", "Fill it in")
        codes = (column.text if column.is_text else column.cells).dictionary_encode().indices
        household = pd.factorize(household * len(household) + codes.to_numpy())[0]
    partner = np.zeros(len(household), bool)
    if keys.partner:
        partner = satisfying(body, keys.partner, positions, "gather.partner")
    if keys.head:
        head = satisfying(body, keys.head, positions, "gather.head")
        fix = "Give `gather.head` and `gather.partner` conditions that no row meets together"
        body.refuse(head & partner, None, "this is both a head and a partner", fix)
    else:
        head = ~partner
        head[head] = ~pd.Series(household[head]).duplicated().to_numpy()
    members = Members(household, head, partner, bool(keys.head or keys.partner))
    for role, marked in (("head", head), ("partner", partner)):
        fix = f"Narrow `gather.{role}`, or add a column such as the year to `gather.by`"
        several = marked & (members.count(marked) > 1)
        body.refuse(several, None, f"one household has more than one {role}", fix)
    headless = members.count(head) == 0
    if headless.any():
        lost = counted(len(np.unique(household[headless])), "household")
        body.warn(f"left out {lost} in which no row is the head.")
        body.drop(headless, "its household has no head")
    return members.take(~headless)


def gather(frame: pd.DataFrame, members: Members, columns: Sequence[Column]) -> pd.DataFrame:
    """A row for each household, numbered as its head's is."""
    heads = members.household[members.head]
    gathered = frame[members.head].copy()
    for column in columns:
        name = column.name
        source = name if name in frame else column.partner_of
        if column.partner_of and source in frame and members.partner.any():
            theirs = frame[source][members.partner].set_axis(members.household[members.partner])
            absent = "" if column.kind == "text" else np.nan if column.blank_ok else 0.0
            gathered[name] = theirs.reindex(heads, fill_value=absent).to_numpy()
        elif column.gather == "size" and name not in frame:
            gathered[name] = np.bincount(members.household)[heads].astype(float)
        elif name in frame and is_summed(column, members):
            gathered[name] = np.bincount(members.household, frame[name].to_numpy())[heads]
    return gathered


def is_summed(column: Column, members: Members) -> bool:
    if column.partner_of:
        return not members.roles and not column.blank_ok
    own = column.gather == "own" and not members.roles
    return column.kind == "number" and (column.gather == "sum" or own)


def doubt_repeats(body: Body, position: int, values: Floats, members: Members) -> None:
    """A household's own amount, written on each member's row, would be counted once for each."""
    several = (members.count(np.ones(len(values), bool)) > 1) & (members.count(values != 0) > 0)
    of_head = np.zeros(int(members.head.sum()))
    of_head[members.household[members.head]] = values[members.head]
    if several.any() and np.array_equal(values[several], of_head[members.household][several], True):
        name = body.header.names[position]
        body.warn(
            f"{quote(name)} is the same for all members of a household, and was added up over "
            f'them. If it is the household\'s own amount, give gather.shared = ["{name}"].'
        )
