"""Numbers in the units that the models use: rates as fractions, and the `scale` key applied."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from taxwright.core.errors import InputError, suggestion
from taxwright.readers.body import Body
from taxwright.readers.columns import Column
from taxwright.readers.grid import Numbers
from taxwright.readers.rates import as_fractions
from taxwright.readers.text import quote
from taxwright.readers.values import Values

_MULTIPLE = re.compile(r"(?i)thousand|million|week|month|\blog\b|(?<![0-9,.])(?:1,?)?000s?\b")


def in_units(
    body: Body, values: dict[str, Values], wanted: dict[str, Column], positions: dict[str, int]
) -> dict[str, Numbers]:
    scale = read_scale(body, {name: positions[name] for name in values})
    rates = [name for name in values if wanted[name].kind == "rate" and name not in scale]
    fractions = as_fractions(body, {positions[name]: values[name] for name in rates})
    numbers = {name: column.numbers for name, column in values.items()}
    numbers |= {name: fractions[positions[name]] for name in rates}
    for name, (column, percent) in values.items():
        if name not in rates and percent.any():
            problem = "{cell} has no % sign, but other numbers in its column do"
            bare = ~percent & (np.abs(column) > 0)
            body.refuse(bare, positions[name], problem, "Write all of them in one way")
    with np.errstate(over="ignore"):
        return numbers | {name: numbers[name] * factor for name, factor in scale.items()}


def read_scale(body: Body, positions: dict[str, int]) -> dict[str, float]:
    """The `scale` key by wanted name, though the user may have given the header."""
    by_position = {position: name for name, position in positions.items()}
    scale = {}
    for key, factor in body.options.scale.items():
        by_header = (by_position[at] for at in body.header.find(key) if at in by_position)
        name = key if key in positions else next(by_header, key)
        check_keys("scale", {name: factor}, list(positions), body)
        if factor == 0:
            place = f"{body.grid.label}, `scale`"
            raise InputError(f"{name} would be all zero", place=place, fix="Give another factor")
        scale[name] = factor
        body.notes.append(f"Multiplied {name} by {factor:,.10g}.")
    for name, position in positions.items():
        header = body.header.names[position]
        if name not in scale and _MULTIPLE.search(header):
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
