"""The run at one value of `vary`, and how far several such runs move a headline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from taxwright.studies.study import Headline
from taxwright.studies.trials.headline_table import Headlines, values_of
from taxwright.studies.trials.variations import Variation

# Solvers stop within about this share of a headline, so a smaller spread is no effect.
UNMOVED = 1e-6


@dataclass(frozen=True)
class Trial:
    """The run at one value.

    `number` is that value as understood, and `given` the scenario's own, if each is a number.
    """

    variation: Variation
    title: str
    is_rate: bool
    number: float | None
    given: float | None
    status: str = "solved"
    headlines: Headlines = field(default_factory=dict)
    warnings: Sequence[str] = ()

    @staticmethod
    def as_number(value: Any) -> float | None:
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        return float(value) if isinstance(value, Real) and not isinstance(value, bool) else None


Groups = Mapping[str, Sequence[Trial]]


def solved_values(trials: Sequence[Trial], own: Headlines, name: str) -> np.ndarray:
    values = np.array(values_of([own, *(trial.headlines for trial in trials)], name))
    return values[np.isfinite(values)]


def spreads_by_key(groups: Groups, own: Headlines, headline: Headline) -> dict[str, float]:
    """For each key, the range of a headline over its values and the scenario's own."""
    spreads = {}
    for key, trials in groups.items():
        values = solved_values(trials, own, headline.name)
        spread = float(np.ptp(values)) if len(values) else 0.0
        noise = UNMOVED * np.abs(values).max(initial=0) + headline.noise
        spreads[key] = spread * bool(spread > noise)
    return spreads
