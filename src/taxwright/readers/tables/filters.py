"""The `where` key: keep the rows whose cells have a value or meet a condition."""

import datetime
import operator
import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np
import pyarrow.compute as pc

from taxwright.core.arrays import Mask
from taxwright.core.errors import InputError, listing, suggestion
from taxwright.readers.formats import RawColumn, matches, to_mask
from taxwright.readers.numerals import parse_number
from taxwright.readers.tables.body import Body
from taxwright.readers.tables.columns import terms_of
from taxwright.readers.tables.values import missing_cells, read_numbers
from taxwright.readers.text import quote

_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_CONDITION = re.compile(r"\s*(>=|<=|>|<|!=|==?)\s*(.*)", re.DOTALL)
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_FORMS = 'Give a value, a list of values, or a condition such as "> 0" or ">= 25 and < 65"'


def apply_filters(body: Body, positions: Mapping[str, int], blocks: bool = False) -> set[int]:
    """Drop the rows that `where` leaves out, and return the columns that it looked at.

    With `blocks`, a label that stands only on the first of several rows holds for them all.
    """
    found = {name: find_column(body, name, positions, "where") for name in body.options.where}
    whole = replace(body)
    for name, position in found.items():
        _fill_blocks(whole, position, blocks, body.options.where[name])
    body.grid = whole.grid
    for name, wanted in body.options.where.items():
        keep = _matching(body, whole, found[name], name, wanted, "where")
        body.drop(~keep, f"{name} is not {_describe(wanted)}")
    return set(found.values())


def satisfying(
    body: Body, conditions: Mapping[str, object], positions: Mapping[str, int], key: str
) -> Mask:
    """The rows that meet all the conditions of a key that is written as `where` is."""
    masks = [
        _matching(body, body, find_column(body, name, positions, key), name, wanted, key)
        for name, wanted in conditions.items()
    ]
    return np.all(masks, axis=0)


def find_column(body: Body, name: str, positions: Mapping[str, int], key: str) -> int:
    place = f"{body.grid.label}, `{key}`"
    if len(terms_of(body.options.columns.get(name, ""), body.header)) > 1:
        raise InputError(f"{name} is a sum", place=place, fix="Name one of the file's own columns")
    found = [positions[name]] if name in positions else body.header.find(name)
    if len(found) != 1:
        problem = f"there is {'more than one' if found else 'no'} column {quote(name)}"
        fix = "Rename one" if found else suggestion(name, filter(None, body.header.names))
        raise InputError(problem, place=place, fix=fix)
    return found[0]


def _matching(body: Body, whole: Body, position: int, name: str, wanted: object, key: str) -> Mask:
    """A value that no row of the `whole` table has is probably misspelt."""
    body.without_faults(position, "." if body.options.drop_missing else None)
    keep = _satisfies(body, position, wanted)
    if len(keep) and not keep.any():
        raise InputError(
            f"no row has {name} {_describe(wanted)}",
            place=f"{body.grid.label}, `{key}`",
            fix=f"The column holds {_held(body, position)}",
        )
    named = [f"{value}" for value in wanted] if isinstance(wanted, list | tuple) else []
    named += re.findall(r"!=\s*(\S.*?)(?=\s+and\s+[<>!=]|$)", wanted) if type(wanted) is str else []
    if absent := [value for value in named if not _satisfies(whole, position, value).any()]:
        body.warn(
            f"`{key}` names {listing(map(quote, absent))}, which no row has in "
            f"{quote(body.header.names[position])}. The column holds {_held(whole, position)}."
        )
    return keep


def _held(body: Body, position: int) -> str:
    return listing(map(quote, pc.unique(body.column(position).text).to_pylist()))


def _fill_blocks(body: Body, position: int, fill: bool, wanted: object) -> None:
    """Such a column starts with a label, has gaps, and never repeats the one above."""
    column = body.column(position)
    if not column.is_text or body.grid.names is not None or _CONDITION.match(str(wanted)):
        return
    given = matches(column.text, ".")
    labels = column.text.filter(given)
    if given.all() or not given[0] or to_mask(pc.equal(labels[1:], labels[:-1])).any():
        return
    name = quote(body.header.names[position])
    if fill:
        source = np.arange(body.grid.height)
        source[body.kept] = np.maximum.accumulate(np.where(given, body.kept, 0))
        columns = list(body.grid.columns)
        columns[position] = RawColumn(columns[position].text.take(source))
        body.grid = replace(body.grid, columns=columns)
        body.notes.append(f"Empty cells of {name} repeat the one above.")
    elif 2 * given.sum() <= len(given) + 1:
        body.warn(
            f"`where` left out the rows in which {name} is empty. If each label holds for the "
            "rows under it, write it in every row."
        )


def _describe(wanted: object) -> str:
    return f"one of {listing(wanted)}" if isinstance(wanted, list | tuple) else str(wanted)


def _satisfies(body: Body, position: int, wanted: object) -> Mask:
    column = body.column(position)
    if isinstance(wanted, list | tuple):
        found = [_satisfies(body, position, value) for value in wanted]
        return np.any([np.zeros(len(body.kept), bool), *found], axis=0)
    if not isinstance(wanted, str | Real | datetime.date):
        problem = f"{quote(wanted)} is not a filter"
        raise InputError(problem, place=f"{body.grid.label}, `where`", fix=_FORMS)
    equal = _equals(body, column, wanted)
    if equal.any() or not isinstance(wanted, str) or not _CONDITION.match(wanted):
        return equal
    clauses = re.split(r"\s+and\s+(?=[<>!=])", wanted)
    return np.all([_meets(body, position, clause) for clause in clauses], axis=0)


def _meets(body: Body, position: int, clause: str) -> Mask:
    condition = _CONDITION.match(clause)
    sign, operand = condition.groups() if condition else (">", "")
    if sign not in _ORDERS:
        column = body.column(position)
        equal = _equals(body, column, operand) if operand else missing_cells(column)
        return ~equal if sign == "!=" else equal
    bound = parse_number(operand, ".")
    if bound is None:
        problem = f"{quote(clause)} does not compare with a number"
        raise InputError(problem, place=f"{body.grid.label}, `where`", fix=_FORMS)
    return _ORDERS[sign](
        read_numbers(body, position, body.without_faults(position, ".")).numbers, bound
    )


def _equals(body: Body, column: RawColumn, wanted: object) -> Mask:
    """Text is compared without case or spacing, and numbers by value."""
    spelling = _plain(wanted)
    number = _TRUTH.get(spelling, parse_number(spelling, "."))
    found = np.zeros(len(body.kept), bool)
    if not column.is_text and number is not None:
        found = column.cells.to_numpy(zero_copy_only=False) == number
    if column.is_text or column.labels is not None:
        coded = pc.dictionary_encode(column.text)
        cells = [_plain(cell) for cell in coded.dictionary.to_pylist()]
        if number is not None:  # Programs that have only dates store a year as its first day.
            cells = [cell.removesuffix("-01-01") for cell in cells]
        same = [
            cell == spelling
            or (
                number is not None
                and number == _TRUTH.get(cell, parse_number(cell, body.options.decimal))
            )
            for cell in cells
        ]
        found |= np.array(same, bool)[coded.indices.to_numpy()]
    return found


def _plain(value: object) -> str:
    return " ".join(str(value).casefold().split())
