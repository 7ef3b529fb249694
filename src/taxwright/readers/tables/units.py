"""Numbers in the units that the models use: `scale` applied, and rates as fractions.

Whether rates are percents is decided for all of a table's rates together, not by cell.
"""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, listing, suggestion
from taxwright.core.formatting import percent
from taxwright.core.schedule import MAX_RATE
from taxwright.readers.numerals import parse_number
from taxwright.readers.tables.body import Body
from taxwright.readers.tables.columns import Column
from taxwright.readers.tables.values import Values, from_percent
from taxwright.readers.text import quote

_MULTIPLE = re.compile(r"(?i)thousand|million|week|month|\blog\b|(?<![0-9,.])(?:1,?)?000s?\b")
_PERCENT_HEADER = re.compile(
    r"(?i)(?<![0-9])(?<![0-9] )(?:%|(?<![a-z])(?:per ?cent(?:age)?|pct)\b)"
)
_SAY_UNIT = 'Write each with a % sign, or give rate_unit = "fraction" or rate_unit = "percent"'
# Percents under 1 beside others this many times larger are more likely fractions typed by mistake.
_SUSPICIOUS_GAP = 10
_SAMPLE_RATES = 5000


def in_units(
    body: Body,
    values: dict[str, Values],
    wanted: dict[str, Column],
    positions: dict[str, int],
    scale: dict[str, float],
) -> dict[str, Floats]:
    rates = [name for name in values if wanted[name].kind == "rate" and name not in scale]
    fractions = as_fractions(body, {positions[name]: values[name] for name in rates})
    numbers = {name: column.numbers for name, column in values.items()}
    numbers |= {name: fractions[positions[name]] for name in rates}
    for name, (column, signed) in values.items():
        if name not in rates and signed.any():
            problem = "{cell} has no % sign, but other numbers in its column do"
            bare = ~signed & (np.abs(column) > 0)
            body.refuse(bare, positions[name], problem, "Write all of them in one way")
            if wanted[name].unit:
                problem = f"{{cell}} is a share, where {wanted[name].unit} is wanted"
                body.refuse(signed, positions[name], problem, "Give the amounts themselves")
    with np.errstate(over="ignore"):
        return numbers | {name: numbers[name] * factor for name, factor in scale.items()}


def scale_key(body: Body, positions: Mapping[str, int]) -> dict[str, float | str]:
    """The `scale` key by wanted name, though the user may have given the header."""
    by_position = {position: name for name, position in positions.items()}
    scale = {}
    for key, factor in body.options.scale.items():
        by_header = (by_position[at] for at in body.header.find(key) if at in by_position)
        name = key if key in positions else next(by_header, key)
        check_keys("scale", {name: factor}, list(positions), body)
        scale[name] = factor
    return scale


def read_scale(
    body: Body, positions: Mapping[str, int], by_column: Collection[str] = ()
) -> dict[str, float]:
    """The factors that are numbers. Only the names in `by_column` may have a header instead."""
    scale = {}
    for name, factor in scale_key(body, positions).items():
        if factor == 0 or (isinstance(factor, str) and name not in by_column):
            problem = f"{quote(factor)} is not a number" if factor else f"{name} would be all zero"
            place = f"{body.grid.label}, `scale`"
            raise InputError(problem, place=place, fix="Give another factor")
        if not isinstance(factor, str):
            scale[name] = factor
        shown = quote(factor) if isinstance(factor, str) else f"{factor:,.10g}"
        body.notes.append(f"Multiplied {name} by {shown}.")
    for name, position in positions.items():
        header = body.header.names[position]
        if name not in {*scale, *by_column} and _MULTIPLE.search(header):
            body.notes.append(f"{quote(header)} was taken as it stands, with no change of unit.")
    return scale


def check_keys(key: str, given: Mapping[str, object], known: Sequence[str], body: Body) -> None:
    for name, value in given.items():
        if name not in known:
            fix = suggestion(name, known)
            if value in known:
                fix = f'The wanted name comes first: {value} = "{name}"'
            problem = f"{quote(name)} is not a column that is read here"
            raise InputError(problem, place=f"{body.grid.label}, `{key}`", fix=fix)


def as_fractions(
    body: Body, columns: dict[int, Values], brackets: bool = False
) -> dict[int, Floats]:
    """Rate columns, by position, as fractions. `brackets` says that they are a schedule's."""
    bare = {
        at: np.where(v.percent, 0, np.nan_to_num(abs(v.numbers), posinf=0))
        for at, v in columns.items()
    }
    if body.options.rate_unit:
        in_percent = list(columns) if body.options.rate_unit == "percent" else []
    else:
        in_percent = [at for at in columns if _says_percent(body, at, columns[at], bare[at])]
        silent = {at: sizes for at, sizes in bare.items() if at not in in_percent}
        in_percent += list(silent) if _look_like_percents(body, silent, brackets) else []
    in_percent = [at for at in in_percent if bare[at].any()]
    if in_percent:
        names = listing(quote(body.header.names[at]) for at in in_percent)
        body.notes.append(f"Read {names} as percents.")
    return {
        at: np.where(signed, numbers, from_percent(numbers)) if at in in_percent else numbers
        for at, (numbers, signed) in columns.items()
    }


def unit_of_whole_column(whole: Body, position: int, chosen: Body, rates: Floats) -> Floats:
    """One schedule's `rates`, none above 1, in a long table whose other rates are percents."""
    if chosen.options.rate_unit or not 0 < np.abs(rates).max() <= 1:
        return rates
    others = whole.column(position).take(np.flatnonzero(~np.isin(whole.kept, chosen.kept)))
    sizes = [abs(parse_number(cell) or 0) for cell in others.text.to_pylist()[:_SAMPLE_RATES]]
    if 2 * sum(size > MAX_RATE for size in sizes) <= np.count_nonzero(sizes):
        return rates
    if rates.max() < 1:
        problem = "{cell} looks like a fraction, but most rates in its column are percents"
        chosen.refuse(rates != 0, position, problem, _SAY_UNIT)
    chosen.notes.append(f"Read {quote(chosen.header.names[position])} as percents.")
    return from_percent(rates)


def _says_percent(body: Body, position: int, values: Values, sizes: Floats) -> bool:
    """Whether the header or other cells have a percent sign that the bare numbers can share."""
    small = (sizes > 0) & (sizes < 1)
    if values.percent.any():
        problem = "{cell} has no % sign, but other rates in its column do"
        body.refuse(small, position, problem, _SAY_UNIT)
        return True
    if not _PERCENT_HEADER.search(body.header.names[position]):
        return False
    if sizes.max(initial=0) <= 1:
        problem = "the header says percent, but {cell} looks like a fraction"
        body.refuse(small, position, problem, _SAY_UNIT)
    return True


def _look_like_percents(body: Body, columns: dict[int, Floats], brackets: bool) -> bool:
    sizes = np.concatenate([np.zeros(1), *columns.values()])
    if sizes.max() <= 1:
        return False
    largest_small, smallest_large = sizes[sizes < 1].max(), sizes[sizes >= 1].min()
    if sizes.max() > MAX_RATE:
        doubtful = 0 < largest_small < smallest_large / _SUSPICIOUS_GAP
    elif largest_small and (not brackets or sizes[-1] < 1):
        # An excise can pass 100%, and so can a middle bracket in which benefits are withdrawn.
        top = sizes.max()
        body.notes.append(f"Rates were read as fractions, so {top:g} is {percent(top, 0)}.")
        return False
    else:
        doubtful = largest_small > 0 or not brackets
    for position, column in columns.items():
        beside = f", and {largest_small:g} looks like a fraction" if largest_small else " or not"
        body.refuse(
            doubtful & (column > 1), position, f"{{cell}} could be a percent{beside}", _SAY_UNIT
        )
    return True
