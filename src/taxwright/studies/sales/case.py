"""What a `sales` scenario asks, once it has been read."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats, Mask
from taxwright.readers import Column, Table, TableSource
from taxwright.sales import Baskets, Economy, Regime
from taxwright.sales.calibration import GoodsFit
from taxwright.studies.inputs import Inputs
from taxwright.studies.sales.calibration import IncomeCalibration
from taxwright.studies.sales.goods import TaxBase
from taxwright.studies.sales.keys import HIGHEST_RATE, RATE_FIX, SalesKeys

LABEL_HEADERS = ("name", "label", "scenario", "proposal", "reform", "id", "regime")


@dataclass(frozen=True)
class GivenPolicies:
    """The user's rows as they will be written back, and their rates in the order of the goods."""

    frame: pd.DataFrame
    labels: list[str]
    rates: Floats
    table: Table


@dataclass(frozen=True)
class Case:
    """What both kinds of household share."""

    keys: SalesKeys
    economy: Economy | Baskets
    base: TaxBase
    exempt: Mask
    regimes: list[Regime]
    targets: list[float]
    given: GivenPolicies | None


@dataclass(frozen=True)
class ParametricCase(Case):
    economy: Economy
    household_count: int
    income_fit: IncomeCalibration | None
    goods_fit: GoodsFit | None
    variants: dict[str, Economy]
    store: Path | None


def read_policies(
    source: TableSource, inputs: Inputs, names: Sequence[str], *extra: Column
) -> GivenPolicies:
    """A column per good, headed NAME or rate_NAME, so that a result's table can be read back."""
    columns = [Column(name, "rate", aliases=(f"rate_{name}",)) for name in names]
    taken = {name.casefold() for name in names}
    headers = [header for header in ("policy", *LABEL_HEADERS) if header not in taken]
    label = Column(headers[0], "text", required=False, aliases=headers[1:], blank_ok=True)
    table = inputs.table("policies", source, [*columns, label, *extra])
    for name in names:
        outside = (table.frame[name] <= -1) | (table.frame[name] > HIGHEST_RATE)
        table.refuse(outside, name, "the rate is out of range", RATE_FIX)
    given = table.frame.get(label.name, [""] * len(table.frame))
    labels = [text or f"policy {row}" for row, text in enumerate(given, start=1)]
    order = [name for name in (label.name, *names) if name in table.frame]
    frame = table.frame[order].rename(columns=table.headers)
    rates = np.array(table.frame[list(names)], dtype=float, order="C")
    return GivenPolicies(frame, labels, rates, table)
