"""Numbers and income ranges as people write them: `(1,234)`, `12%`, `$5,000 to $9,999`."""

import math
import re
from typing import NamedTuple

MISSING = frozenset(
    {"", ".", "..", "...", "…", "-", "--", "–", "—", "?", "na", "n/a", "n.a.", "n.a", "<na>"}
    | {"nan", "null", "none", "missing", "#n/a", "#nv", "\\n", "(na)", "(x)", "(b)", "(d)", "(s)"}
    | {":", "[x]", "[c]", "[z]"}  # as Eurostat and the UK's offices write it
)
# Stands in a spreadsheet's cell for a formula that has no saved value.
UNCALCULATED = "#UNCALCULATED!"
FAULT = r"^(?:#N/A|#NV|#NAME\?|#NOM\?|#[A-Z/0]{3,12}!|#¡[A-Z/0]{3,8}!|#GETTING_DATA|Err:5[0-9]{2})$"
FOOTNOTE_MARK = r"\s*(?:[*†‡¹²³⁴-⁹]+|\[(?:note )?\w{1,2}\])"

# These patterns are also run on whole columns by Arrow, so they keep to what RE2 knows.
_POINT = r"(?:(?:[0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3})(?:\.[0-9]*)?|\.[0-9]+)"
_COMMA = r"(?:(?:[0-9]+|[1-9][0-9]{0,2}(?:\.[0-9]{3})+)(?:,[0-9]+)?|,[0-9]+)"
_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
VALID = {".": f"^-?{_POINT}{_EXPONENT}$", ",": f"^-?{_COMMA}{_EXPONENT}$"}
AMBIGUOUS = r"^-?[1-9][0-9]{0,2}[.,][0-9]{3}$"
GROUPING = {".": ",", ",": "."}

CURRENCY = (
    r"(?:[A-Z]{0,3}[$£€¥₹₩₽₪₺₦₱฿₫]|(?i:kr\.?|zł|kč|rs\.?|fr\.|euros?|dollars?"
    r"|pounds?|yen|yuan|rupees?|francs?|pesos?|kronor|kroner)|Ft|R"
    r"|USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR|KRW|SGD|HKD)"
)
_WRITTEN = re.compile(
    rf"(?P<before>(?:[-+( ]|{CURRENCY})*)"
    r"(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?\.?(?:[eE][-+]?[0-9]+)?)(?:,-)?"
    rf"(?P<after>(?:[-) %]|{CURRENCY})*)"
)
_MARKED = re.compile(rf"(?<=[0-9%)]){FOOTNOTE_MARK}$")
_SPACED = re.compile(r"[1-9][0-9]{0,2}(?:[ '][0-9]{3})+(?:[.,][0-9]+)?")
_ACCOUNTING_ZERO = re.compile(rf"{CURRENCY} *-|- *{CURRENCY}")
_PLAIN = str.maketrans(
    dict.fromkeys("−–‒‐‑", "-")
    | dict.fromkeys("\xa0\u202f\u2009\u2007\t\n", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | {"’": "'"}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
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


class Numeral(NamedTuple):
    """A number's sign, digits, points and commas, and what stood around them."""

    digits: str
    percent: bool = False
    # The decimal mark that its surroundings prove, as in $1,234 or 1 234,567.
    decimal: str | None = None


def split_numeral(text: str) -> Numeral | None:
    text = text.translate(_PLAIN).strip()
    if text.startswith('="') and text.endswith('"'):  # How exports keep Excel from reformatting.
        text = text[2:-1]
    text = _MARKED.sub("", text.removeprefix("'")[:400])
    if _ACCOUNTING_ZERO.fullmatch(text):
        return Numeral("0")
    found = _WRITTEN.fullmatch(text) if len(text) < 400 else None
    if not found:
        return None
    before, digits, after = found.groups()
    around = before + after
    minuses = around.count("-") + around.count("(")
    if minuses + around.count("+") > 1 or before.count("(") != after.count(")"):
        return None
    decimal = None
    if " " in digits or "'" in digits:
        if not _SPACED.fullmatch(digits):
            return None
        digits = digits.replace(" ", "").replace("'", "")
    elif "%" in after and re.match(AMBIGUOUS, digits):
        decimal = digits[-4]
    elif ("$" in before or "£" in before) and "R$" not in before and "." not in digits:
        decimal = "." if re.match(AMBIGUOUS, digits) else None
    if after.count("%") > 1 or not any(re.match(valid, digits) for valid in VALID.values()):
        return None
    return Numeral("-" * minuses + digits, "%" in after, decimal)


def is_number(text: str) -> bool:
    return split_numeral(text) is not None


def is_fault(text: str) -> bool:
    """Whether a cell holds a spreadsheet's error, such as #REF!, or an uncalculated formula."""
    return re.match(FAULT, text) is not None


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def proven_decimal(numeral: Numeral) -> str | None:
    """The decimal mark, if the number can be read in only one way."""
    fits = [mark for mark, valid in VALID.items() if re.match(valid, numeral.digits)]
    return fits[0] if len(fits) == 1 else numeral.decimal


def parse_number(text: object, decimal: str | None = None) -> float | None:
    """The value of `$1,234.50`, `(12)`, `1.234,5` or `12%`; None if the text is not a number.

    A lone `1,234` could be read in two ways. It has a decimal point unless `decimal` is ",".
    """
    if isinstance(text, float):
        return None if text != text else text
    numeral = split_numeral(str(text))
    if numeral is None:
        return None
    mark = decimal or proven_decimal(numeral) or "."
    if not re.match(VALID[mark], numeral.digits):
        return None
    value = float(numeral.digits.replace(GROUPING[mark], "").replace(",", "."))
    return round(value / 100, 15) if numeral.percent else value


def split_range(text: str) -> tuple[str, str] | None:
    """A range's two ends as they are written, with "" for an open end."""
    text = re.sub(rf"{FOOTNOTE_MARK}$", "", text[:300].translate(_DASHES))
    text = " ".join(text.split()).strip(". ").removesuffix(" or loss")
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
    """Whether a cell is a number, a range or a failed formula, and so data and not a label."""
    if text.startswith("#") and is_fault(text) and not is_missing(text):
        return True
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
