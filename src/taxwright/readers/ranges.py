"""Income ranges written as text, such as `$5,000 to $9,999` or `Over £150,000`."""

import math
import re

from taxwright.readers.numerals import CURRENCY, is_number, parse_number

_AMOUNT = re.compile(
    rf"(?:{CURRENCY} ?)?[0-9]+(?:[.,][0-9]+|[ '’][0-9]{{3}}(?![0-9]))*"
    rf"(?: ?{CURRENCY}(?!\w| [0-9]))?"
)
_LEAD = r"(?:(?:on |for |if )?(?:the )?(?:taxable )?(?:income|earnings|amounts?)(?: is| of)? )?"
_ABOVE = r"(?:over|above|more than|greater than|exceeding|in excess of|from|at least|>=?|≥)"
_BELOW = (
    r"(?:under|below|less than(?: or equal to)?|up ?to(?: and including)?|(?:the )?first|at most"
    r"|not? (?:over|more than|exceeding|greater than)|to|through|<=?|≤)"
)
_ONWARD = r"(?:\+|plus|(?:and|or|&) (?:over|above|more|up|upwards?|higher|greater)|onwards?|-|- ∞)"
_DOWNWARD = r"(?:and|or|&) (?:under|below|less|lower)"
_BETWEEN = re.compile(
    rf"{_LEAD}(?:(?:{_ABOVE} )?# (?:-+|\.\.+|(?:but |and |to )?{_BELOW}) #|between # and #)"
)
_OPEN_ABOVE = re.compile(rf"{_LEAD}(?:{_ABOVE} #(?: {_ONWARD})?|# {_ONWARD})")
_OPEN_BELOW = re.compile(rf"{_LEAD}(?:{_BELOW} #|# {_DOWNWARD})")
_DASHES = str.maketrans(dict.fromkeys("−–—‒―‐‑~", "-"))


def split_range(text: str) -> tuple[str, str] | None:
    """A range's two ends as they are written, with "" for an open end."""
    text = " ".join(text[:300].translate(_DASHES).split()).strip(". ")
    if "#" in text:
        return None
    ends = _AMOUNT.findall(text)
    shape = " ".join(_AMOUNT.sub(" # ", text).lower().replace(",", " ").split())
    if _BETWEEN.fullmatch(shape):
        return ends[0], ends[1]
    if _OPEN_ABOVE.fullmatch(shape):
        return ends[0], ""
    if _OPEN_BELOW.fullmatch(shape):
        return "", ends[0]
    return None


def is_figure(text: str) -> bool:
    """Whether a cell is a number or a range, and so data rather than a label."""
    return any(map(str.isdigit, text)) and (is_number(text) or split_range(text) is not None)


def parse_range(text: object, decimal: str | None = None) -> tuple[float, float] | None:
    """A range's (lower, upper) as written, or None if the text is not a range.

    `Under $5,000` starts at 0, and `$250,000 and over` ends at infinity.
    """
    ends = split_range(str(text))
    if ends is None:
        return None
    lower = parse_number(ends[0], decimal) if ends[0] else 0.0
    upper = parse_number(ends[1], decimal) if ends[1] else math.inf
    return None if lower is None or upper is None else (lower, upper)
