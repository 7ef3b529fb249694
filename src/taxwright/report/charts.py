"""Figures described as data, so that a study needs no plotting library and a result keeps them.

Coordinates may be any array-like; NaN leaves a gap. A chart has one legend, under its panels, and
layers with the same label share a colour. These fields are part of the result format.
"""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field
from pydantic.dataclasses import dataclass


def _plain(values: Any) -> Any:
    if values is None:
        return None
    array = np.asarray(values, dtype=float)
    return np.ma.masked_invalid(array).tolist()


def _finite(value: Any) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


Values = Annotated[Any, BeforeValidator(_plain)]
Labels = Annotated[Any, BeforeValidator(lambda labels: [str(label) for label in labels])]
Bound = Annotated[float | None, BeforeValidator(_finite)]
Format = Literal["number", "percent", "year"]


@dataclass(frozen=True)
class Axis:
    """The label states the unit. `percent` shows fractions as percentages."""

    label: str
    format: Format = "number"
    log: bool = False
    limits: tuple[Bound, Bound] = (None, None)


@dataclass(frozen=True)
class Line:
    """`color` is an index into the palette, or -1 for grey; `steps` holds y until the next x."""

    x: Values
    y: Values
    label: str = ""
    dashed: bool = False
    steps: bool = False
    color: int | None = None
    kind: Literal["line"] = "line"


@dataclass(frozen=True)
class Points:
    """Markers; `faint` ones are small, for a cloud."""

    x: Values
    y: Values
    label: str = ""
    faint: bool = False
    color: int | None = None
    kind: Literal["points"] = "points"


@dataclass(frozen=True)
class Bars:
    """Several in a panel share their categories. `errors` are the half-widths of whiskers."""

    categories: Labels
    y: Values
    label: str = ""
    errors: Values = None
    color: int | None = None
    kind: Literal["bars"] = "bars"


@dataclass(frozen=True)
class Rule:
    """A thin line across the panel where `axis` equals `value`."""

    axis: Literal["x", "y"]
    value: float
    label: str = ""
    kind: Literal["rule"] = "rule"


@dataclass(frozen=True)
class Span:
    """A shaded range of x."""

    start: float
    end: float
    label: str = ""
    kind: Literal["span"] = "span"


@dataclass(frozen=True)
class Contours:
    """Level curves of `z[row of y][column of x]`: numbered lines, or filled with a colour bar.

    `x` and `y` are vectors, or matrices of the shape of `z`. With `centre`, colours diverge there.
    """

    x: Values
    y: Values
    z: Values
    label: str = ""
    format: Format = "number"
    filled: bool = False
    levels: Values = None
    centre: float | None = None
    kind: Literal["contours"] = "contours"


@dataclass(frozen=True)
class Heatmap:
    """A matrix `z[row][column]` of coloured cells."""

    rows: Labels
    columns: Labels
    z: Values
    label: str = ""
    format: Format = "number"
    kind: Literal["heatmap"] = "heatmap"


Layer = Line | Points | Bars | Rule | Span | Contours | Heatmap


@dataclass(frozen=True)
class Panel:
    """One pair of axes. With `stacked`, bars pile up instead of standing side by side."""

    x: Axis
    y: Axis
    layers: list[Annotated[Layer, Field(discriminator="kind")]]
    title: str = ""
    stacked: bool = False


@dataclass(frozen=True)
class Chart:
    """One figure, saved as `figures/NAME.pdf`. Its title and caption stand in the page."""

    name: Annotated[str, Field(pattern=r"^[a-z0-9_]+$")]
    title: str
    panels: list[Panel]
    caption: str = ""
