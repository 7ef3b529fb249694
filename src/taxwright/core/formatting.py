"""Numbers and names as a reader wants them, in messages, sentences, tables and on axes."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from taxwright.core.errors import listing

# The raised form of each character of an exponent.
SUPERSCRIPTS = dict(zip("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹", strict=True))

_currency = ContextVar("currency", default="")


def number(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, whatever the unit: 4,994, 0.01727 or 3.1 × 10⁻¹²."""
    if value == 0 or not math.isfinite(value):
        return "0" if value == 0 else str(value)
    magnitude = math.floor(math.log10(abs(value)))
    if not -5 < magnitude < 15:
        factor, power = f"{value:.{min(digits, 3) - 1}e}".split("e")
        text = f"{float(factor):g} × 10{str(int(power)).translate(str.maketrans(SUPERSCRIPTS))}"
        return text.removeprefix("1 × ").replace(" ", "\N{NO-BREAK SPACE}")
    text = f"{value:,.{max(digits - 1 - magnitude, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(fraction: float, decimals: int = 1, *, digits: int = 0, signed: bool = False) -> str:
    """A fraction as a percentage, to `decimals` places or else to significant `digits`."""
    text = f"{number(100 * fraction, digits)}%" if digits else f"{fraction:z,.{decimals}%}"
    return f"+{text}" if signed and not text.startswith("-") else text


def counted(count: int, noun: str) -> str:
    """A count with its noun: 1 row, or 1,200 rows."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(items: Iterable[str]) -> str:
    """One or more names for a sentence: a, b and c."""
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def in_words(items: Iterable[str]) -> str:
    """As `joined`, but a long list is cut short."""
    names = list(items)
    return joined(names) if 1 < len(names) <= 4 else listing(names, most=3)


def shortened(text: str, most: int) -> str:
    """At most `most` characters, of which the last marks any cut."""
    return text if len(text) <= most else text[: most - 1] + "…"


def total(amount: float, digits: int = 3) -> str:
    """An amount as it would be published: 138 billion, 2.41 million or 4,994."""
    rounded = float(f"{amount:.{digits}g}")
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(rounded) >= size:
            return f"{number(amount / size, digits)} {word}"
    return number(amount, digits + 1)


def one_part_in(error: float) -> str:
    """A round bound on a small relative error, down to "1 part in a trillion"."""
    power = math.floor(-math.log10(min(max(error, 1e-12), 0.1)))
    return "1 part in " + re.sub("^1 ", "a ", total(10.0**power))


@contextmanager
def in_currency(symbol: str | None) -> Iterator[None]:
    """Write money with this sign or code, such as £ or CHF."""
    token = _currency.set(symbol or "")
    try:
        yield
    finally:
        _currency.reset(token)


def with_currency(text: str, symbol: str) -> str:
    """A written amount with its currency: -$2,806 or CHF 2,806."""
    space = "\N{NO-BREAK SPACE}" * symbol[-1:].isalpha()
    return "-" * text.startswith("-") + symbol + space + text.removeprefix("-")


def money(amount: float, digits: int = 4, write: Callable[[float, int], str] = number) -> str:
    """An amount in the scenario's currency: $2,806, or with `total` to write it, $138 billion."""
    text, symbol = write(amount, digits), _currency.get()
    if symbol and abs(amount) >= 0.1 and re.fullmatch(r"[-\d,]+\.\d+", text):
        # Prices are read in whole units or in hundredths: £123 or £12.50, never £12.5.
        text = f"{amount:,.{0 if abs(amount) >= 100 and digits <= 4 else 2}f}"
    return with_currency(text, symbol)


def money_total(amount: float) -> str:
    """A sum over a population, such as $138 billion."""
    return money(amount, 3, total)


def money_label(label: str) -> str:
    """The label of an axis that shows money, with the scenario's currency if it names one."""
    return f"{label} ({_currency.get()})" if _currency.get() else label
