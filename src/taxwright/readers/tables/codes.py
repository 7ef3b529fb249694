"""Numbers that surveys write in place of a missing value, such as 999999999 and -9."""

import re
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import listing
from taxwright.core.formatting import counted
from taxwright.readers.tables.body import Body
from taxwright.readers.tables.columns import Column, entry
from taxwright.readers.text import quote

_NINES = {10**digits - step for digits in range(2, 16) for step in (1, 2, 3, 4, 5)}
_REPEATED = {int(digit * count) for digit in "78" for count in range(4, 16)}
_CENTS = {float(f"{'9' * count}.{tail}") for count in range(2, 13) for tail in ("9", "99", "98")}
_HIGH = frozenset(map(float, _NINES | _REPEATED | _CENTS))
_LOW = frozenset(-float(code) for code in {*range(1, 10), 66, 77, 88, 666, 777, 888} | _HIGH)
_LONG = 7e6  # Codes of seven digits or more lie above this.
_NO_ANSWER = re.compile(
    r"(?i)missing|refus|\bn\.?i\.?u\b|in universe|do(?:n.?t| not) know|unknown|no answer"
    r"|(?:not |in)applicable|does not apply|not (?:asked|stated|ascertained|available)|^n/?a$"
)
# Rows looked at for a code that hides among real values. One in 200 rows then shows 250 times.
_SAMPLE_ROWS = 50_000
_SPIKE_SHARE = 0.005


class _Suspects(NamedTuple):
    """`certain` says that no real variable would hold these values so."""

    codes: list[float]
    certain: bool


def check_codes(body: Body, position: int, column: Column, numbers: Floats) -> None:
    """Refuse values that can only be codes, and warn of those that may be."""
    declared = body.missing_codes(position)
    if declared == []:
        return
    known = numbers[np.isfinite(numbers)]
    if not len(known):
        return
    found = [_labeled(body, position, numbers), _above(known), _below(known, column), _among(known)]
    if not column.short_codes:
        found[1:] = [
            _Suspects([c for c in s.codes if abs(c) > _LONG], s.certain) for s in found[1:]
        ]
    codes = sorted({code for suspects in found for code in suspects.codes})
    if not codes:
        return
    marked = np.isin(numbers, codes)
    shown = listing(f"{code:.15g}" for code in codes)
    name = body.header.names[position]
    only = body.header.find(body.options.columns.get(column.name, name)) == [position]
    key = column.name if only else name  # Each term of a sum has codes of its own.
    known_codes = {body.header.names[at]: c for at, c in body.missing.items() if at is not None}
    known_codes.pop(name, None)
    fix = (
        f"Give {entry('missing', known_codes | {key: [*(declared or []), *codes]})} beside `file`, "
        f"with drop_missing = true to leave those rows out or {entry('fill', {key: 0})} to count "
        "them as zero"
    )
    impossible = _is_never_negative(column) and codes[0] < 0
    if declared is None and not impossible:
        fix += f". If the values are real, give {entry('missing', known_codes | {key: []})}"
    looks = "looks like a code" if len(codes) == 1 else "look like codes"
    if declared is None and any(suspects.codes and suspects.certain for suspects in found):
        body.refuse(marked, position, f"{shown} {looks} for a missing value", fix)
    rows = counted(int(marked.sum()), "row")
    body.warn(f"{shown} in {quote(name)} ({rows}) {looks} for a missing or top-coded value. {fix}.")


def plain_codes(amounts: Floats) -> Mask:
    """Among a few amounts that cannot be negative, those that can only be codes."""
    known = amounts[np.isfinite(amounts)]
    high = _above(known) if len(known) else _Suspects([], False)
    low = [code for code in known.tolist() if code in _LOW and code <= -9]
    return np.isin(amounts, (high.codes if high.certain else []) + low)


def _is_never_negative(column: Column) -> bool:
    return column.minimum == 0 or column.unit in ("hours", "hourly pay")


def _labeled(body: Body, position: int, numbers: Floats) -> _Suspects:
    """Those that the file's own value labels call missing. A code of 0 does no harm."""
    if body.grid.columns[position].labels is None:
        return _Suspects([], False)
    labels = body.column(position).text.dictionary_encode()
    absent = np.array([bool(_NO_ANSWER.search(name)) for name in labels.dictionary.to_pylist()])
    values = numbers[absent[labels.indices.to_numpy()]]
    codes = np.unique(values[np.abs(values) > 0]).tolist()
    return _Suspects(codes, bool(codes))


def _peel(known: Floats, codes: frozenset[float], sign: int) -> tuple[list[float], Floats]:
    """The codes at the top of a column, or with a negative sign at its bottom, and the rest."""
    found = []
    while len(known) and (end := float(known.max() if sign > 0 else known.min())) in codes:
        found.append(end)
        known = known[known != end]
    return found, known


def _above(known: Floats) -> _Suspects:
    codes, rest = _peel(known, _HIGH, 1)
    if not codes:
        return _Suspects([], False)
    highest = float(rest.max(initial=0))
    if highest <= 0:  # Nothing to compare with, so only its length can tell.
        return _Suspects([code for code in codes if code > _LONG], False)
    # A top code lies just above the real values, and a code for a missing value far above them.
    far = [code for code in codes if code > max(2 * highest, 900)]
    count = int(np.isin(known, far).sum())
    if far and (count > 1 or max(far) > max(10 * highest, 9e4)):
        return _Suspects(far, True)
    repeated = [
        code
        for code in codes
        if (known == code).sum() >= max(2, _SPIKE_SHARE * len(known))
        and (code > 9000 or code > 1.2 * highest)
    ]
    return _Suspects(far + repeated, False)


def _below(known: Floats, column: Column) -> _Suspects:
    """Real losses take many values. Codes are all of a column's negative values."""
    if known.min() >= 0:
        return _Suspects([], False)
    codes, rest = _peel(known, _LOW, -1)
    positive = rest[rest > 0]
    if not codes or (rest < 0).any() or not len(positive):
        return _Suspects([], False)
    typical, nines = float(np.median(positive)), min(codes) <= -66
    repeated = len(known) - len(rest) > 1
    if _is_never_negative(column):  # A lone small value is a slip, and is refused as negative.
        return _Suspects(codes if repeated or min(codes) <= -9 else [], True)
    # Beside amounts in thousands, or a variable of small whole numbers, -1 to -9 are ordinary.
    if not nines and typical < 500:
        return _Suspects(codes if min(codes) == -9 and len(codes) < 4 else [], False)
    return _Suspects(codes, repeated)


def _among(known: Floats) -> _Suspects:
    """A code with real values on both sides shows only in being far commoner than those near it."""
    values, counts = np.unique(known[:: len(known) // _SAMPLE_ROWS + 1], return_counts=True)
    codes = []
    for at in np.flatnonzero(counts >= max(3, _SPIKE_SHARE * counts.sum())):
        value = float(values[at])
        if value in _LOW or (value in _HIGH and value > 9000):
            near = (values * value > 0) & ~np.isin(values, [*_LOW, *_HIGH])
            near &= (values < 0) | (np.abs(values - value) < 0.2 * value) & (values % 100 != 0)
            rivals = counts[near].max(initial=0)
            if counts[at] > 2 * rivals and (value > 0 or (rivals and np.abs(values).max() > 500)):
                codes.append(value)
    return _Suspects(codes, False)
