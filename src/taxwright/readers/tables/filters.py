"""The `where` key: keep the rows whose cells have a value or meet a condition."""

import datetime
import operator
import re
from collections.abc import Mapping
from numbers import Real

import numpy as np
import pyarrow.compute as pc

from taxwright.core.arrays import Mask
from taxwright.core.errors import InputError, listing, suggestion
from taxwright.readers.formats import RawColumn
from taxwright.readers.numerals import parse_number
from taxwright.readers.tables.body import Body
from taxwright.readers.tables.values import missing_cells, read_numbers
from taxwright.readers.text import quote

_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_CONDITION = re.compile(r"\s*(>=|<=|>|<|!=|==?)\s*(.*)", re.DOTALL)
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_FORMS = 'Give a value, a list of values, or a condition such as "> 0" or ">= 25 and < 65"'


def apply_filters(body: Body, positions: Mapping[str, int]) -> set[int]:
    """Drop the rows that `where` leaves out, and return the columns that it looked at."""
    used = set()
    for name, wanted in body.options.where.items():
        position = _find(body, name, positions)
        keep = _satisfies(body, position, wanted)
        if len(keep) and not keep.any():
            values = pc.unique(body.column(position).text).to_pylist()
            raise InputError(
                f"no row has {name} {_describe(wanted)}",
                place=f"{body.grid.label}, `where`",
                fix=f"The column holds {listing(map(quote, values))}",
            )
        body.drop(~keep, f"{name} is not {_describe(wanted)}")
        used.add(position)
    return used


def _find(body: Body, name: str, positions: Mapping[str, int]) -> int:
    found = [positions[name]] if name in positions else body.header.find(name)
    if len(found) != 1:
        problem = f"there is {'more than one' if found else 'no'} column {quote(name)}"
        fix = "Rename one" if found else suggestion(name, filter(None, body.header.names))
        raise InputError(problem, place=f"{body.grid.label}, `where`", fix=fix)
    return found[0]


def _describe(wanted: object) -> str:
    return f"one of {listing(wanted)}" if isinstance(wanted, list | tuple) else str(wanted)


def _satisfies(body: Body, position: int, wanted: object) -> Mask:
    column = body.column(position)
    if isinstance(wanted, list | tuple):
        found = [_satisfies(body, position, value) for value in wanted]
        for value, mask in zip(wanted, found, strict=True):
            if not mask.any():
                body.notes.append(
                    f"No row has {quote(value)} in {quote(body.header.names[position])}."
                )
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
    return _ORDERS[sign](read_numbers(body, position).numbers, bound)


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
