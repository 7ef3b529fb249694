"""Warnings about what a table seems to mean: a unit that looks wrong, a weight left unused."""

import json
import re
from collections.abc import Collection, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from taxwright.core.arrays import Floats
from taxwright.core.formatting import number
from taxwright.readers.numerals import parse_number
from taxwright.readers.tables.body import Body
from taxwright.readers.tables.columns import Column, entry
from taxwright.readers.text import quote, words

# By the words of a header: what it says of the values, and the factor to a year or to units.
_SAID = {
    r"\b(?:fortnight\w*|bi ?weekly)\b": ("per fortnight", 26),
    r"\b(?:weekly|(?:per|a|last) week|week|wk|pw)\b|^(?:wk|week)(?!s)\w+|\w+(?:week|wk)$": (
        "per week",
        52,
    ),
    r"\b(?:monthly|month|pcm)\b|^month(?!s)\w+": ("per month", 12),
    r"\b(?:quarterly|per quarter)\b": ("per quarter", 4),
    r"\bthousands?\b|(?<![0-9] )\b(?:1 ?)?000s?\b": ("in thousands", 1000),
    r"\bmillions?\b": ("in millions", 1_000_000),
}
_LOGARITHM = re.compile(r"^l(?:og|n)?(?:wage|inc|earn|pay|hours)|\b(?:log|ln)\b")
_SHARE = re.compile(r"(?i)%|‰|\b(?:shares?|per ?cent\w*|pct|per (?:mille|thousand))\b")
_NOT_HOURLY = re.compile(r"\b(?:annual\w*|year\w*|salary|month\w*|week\w*|daily|day)\b")
_HOURS_A_WEEK = 100  # A typical worker's hours are per week up to here,
_HOURS_A_MONTH = 260  # and per month up to here.
# Few currencies pay this much for an hour, and in those the other amounts are large too.
_HOURLY_PAY = 400

_WEIGHT_LIKE = re.compile(
    r"weight|wgt|wght|wt[0-9]*$|^wt|^s006$|gewicht|^pond|^poids|^peso|^fexp|^[hp]hrf$"
    r"|^(?:db090|rb050|pb040)$|gross(?:ing|[0-9]$)|(?:expansion|raising|inflation) factor"
    r"|factor (?:de )?expansion|hochrechnung|^multiplier$"
)
_BODY_WEIGHT = re.compile(r"birth|body|over|under|^l?bwgh?t|\b(?:kg|lbs?|g|oz|pounds)\b")
_OTHER_CODES = re.compile(r"filestat|marst|marit|marr")


def stated_unit(text: str) -> tuple[str, int] | None:
    """The period or multiple that a header or title gives amounts in, and the factor to undo it."""
    spelling = words(text)
    return next((meaning for form, meaning in _SAID.items() if re.search(form, spelling)), None)


def periods_in_a_year(hours: float) -> int:
    """52 if a typical worker's hours are those of a week, 12 if of a month, and otherwise 1."""
    return 52 if 0 < hours <= _HOURS_A_WEEK else 12 if 0 < hours <= _HOURS_A_MONTH else 1


def doubt_units(
    body: Body, column: Column, position: int, numbers: Mapping[str, Floats], money: Collection[str]
) -> None:
    """For a column with a unit that `scale` does not name. `money` names the amounts a year."""
    name, values = body.header.names[position], numbers[column.name]
    spelling, typical = words(name), _typical(values)

    def scale(factor: int) -> str:
        return entry("scale", {**body.options.scale, column.name: factor})

    keep = f"if it is right as it stands, give {scale(1)}"
    said = stated_unit(name)
    if _LOGARITHM.search(spelling) and typical < 30:
        body.warn(f"{quote(name)} looks like a logarithm. Give the amounts themselves; {keep}.")
    elif column.unit == "hourly pay":
        large = any(_typical(numbers[other]) > 100 * typical for other in money)
        others = {key: given for key, given in body.options.columns.items() if key != column.name}
        if _NOT_HOURLY.search(spelling) or (typical > _HOURLY_PAY and not large):
            body.warn(
                f"{quote(name)} is typically {number(typical)}, and was read as pay for an hour. "
                f"If it is pay for a year, give {entry('columns', {**others, 'earnings': name})}, "
                f"and `scale` too for a month or a week; {keep}."
            )
    elif column.unit == "hours":
        if (factor := periods_in_a_year(typical)) > 1:
            period = "week" if factor == 52 else "month"
            body.warn(
                f"{quote(name)} is typically {number(typical)}, but hours are per year. If these "
                f"are per {period}, give {scale(factor)}; {keep}."
            )
    elif _SHARE.search(name.replace("_", " ")) or _is_whole(values):
        body.warn(f"{quote(name)} looks like shares, but was read as money. Give amounts; {keep}.")
    elif said:
        body.warn(
            f"{quote(name)} seems to be {said[0]}, and was not converted. To convert it, give "
            f"{scale(said[1])}; {keep}."
        )


def _typical(values: Floats) -> float:
    """The median of the positive values, of which some thousands tell as much as all."""
    sample = values[:: len(values) // 20_000 + 1]
    return float(np.median(sample[sample > 0])) if (sample > 0).any() else 0.0


def _is_whole(values: Floats) -> bool:
    """Several different parts that add up to 1 or 100, as far as rounding to 0.1% lets them."""
    few = 4 < len(values) <= 100 and values.min() >= 0 and np.ptp(values) > 0
    return bool(few and np.isclose(values.sum(), [1, 100], rtol=0.003, atol=0).any())


def doubt_weights(body: Body, unused: Collection[int]) -> None:
    """For a table that may have a weight, and was read without one."""
    body.notes.append("There is no weight column, so every row counts equally.")
    likely = [
        body.header.names[at] for at in sorted({*unused} - body.ignored) if _is_weight(body, at)
    ]
    if likely:
        others = f" (or {', '.join(map(quote, likely[1:4]))})" if likely[1:] else ""
        mapped = entry("columns", {**body.options.columns, "weight": likely[0]})
        ignore = json.dumps([*body.options.ignore, *likely], ensure_ascii=False)
        body.warn(
            f"every row counts equally, but {quote(likely[0])}{others} looks like a weight. Give "
            f"{mapped}, or ignore = {ignore} if there is none."
        )


def _is_weight(body: Body, position: int) -> bool:
    spelling = words(body.header.names[position])
    if not _WEIGHT_LIKE.search(spelling) or _BODY_WEIGHT.search(spelling):
        return False
    cells = body.grid.columns[position].take(body.kept[:200]).text.to_pylist()
    values = [value for value in map(parse_number, cells) if value is not None]
    return 2 * len(values) > len(cells) and min(values) >= 0 < max(values)


def doubt_status_codes(body: Body, position: int, labels: pa.Array) -> None:
    """Schedules take the codes 1 to 5 in Tax-Calculator's order, which other surveys do not."""
    name = body.header.names[position]
    if _OTHER_CODES.search(words(name)) and pc.all(pc.utf8_is_digit(labels)).as_py():
        body.warn(
            f"{quote(name)} holds codes, and a US schedule takes 1 to 5 for single, joint, "
            "separate, head of household and widow. If they mean something else, name them, as in "
            'labels = { group = { 1 = "joint", 5 = "single" } }.'
        )
