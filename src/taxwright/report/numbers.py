"""Numbers as a reader wants them, in sentences, tables and on axes."""

import math


def number(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, whatever the unit: 4,994 or 0.01727 or 3.1e-12."""
    if value == 0 or not math.isfinite(value):
        return "0" if value == 0 else str(value)
    magnitude = math.floor(math.log10(abs(value)))
    if not -5 < magnitude < 15:
        return f"{value:.1e}"
    text = f"{value:,.{max(digits - 1 - magnitude, 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(fraction: float, decimals: int = 1) -> str:
    """A fraction as a percentage, never as minus zero."""
    return f"{fraction:z,.{decimals}%}"
