"""The one figure style: colours, type and the numbers on axes."""

from typing import Any

from matplotlib import ticker
from matplotlib.axis import Axis as DrawnAxis

from taxwright.core.formatting import number, percent
from taxwright.report.charts import Format

MARKERS = "osD^v<>P"
ZERO_TICK = 1e-9  # of the largest tick, since zero often comes out of the locator as 1e-17

SETTINGS: Any = {
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.labelsize": 9,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # so that no search is made for its place
    "font.size": 8.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "taxwright",
    # Names come from users, and "$5 to $9" is not a formula.
    "text.parse_math": False,
    "text.usetex": False,
}


def tick_text(value: float, format: Format, digits: int = 7) -> str:
    if format == "year":
        return f"{value:.0f}"
    text = percent(value, digits=digits) if format == "percent" else number(value, digits)
    return text.replace("-", "−")


class Ticks(ticker.Formatter):
    """Plain numbers with thousands separators, never an offset or a power in the corner."""

    def __init__(self, format: Format, log: bool = False) -> None:
        self.format, self.log = format, log

    def __call__(self, x: float, pos: int | None = None) -> str:
        return tick_text(x, self.format)

    def format_ticks(self, values: list[float]) -> list[str]:
        noise = 0 if self.log else ZERO_TICK * max(map(abs, values), default=0)
        return [self(0 if abs(value) < noise else value) for value in values]


def set_ticks(axis: DrawnAxis, format: Format, log: bool, most: int) -> None:
    """Place at most about `most` round ticks."""
    low, high = sorted(axis.get_view_interval())
    if log and high > 5 * low:
        subs = (1, 2, 5) if high < 10 ** (most / 3) * low else (1,)
        axis.set_major_locator(ticker.LogLocator(subs=subs, numticks=most + 1))
    else:
        whole = format == "year"
        axis.set_major_locator(ticker.MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(Ticks(format, log))
