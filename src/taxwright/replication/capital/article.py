"""All the numbers behind the article's twelve figures."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from taxwright import capital
from taxwright.capital import Economy, Equilibrium, Taxes, Transition, WealthDistribution
from taxwright.replication.capital import published
from taxwright.studies.capital import tables

INSTRUMENTS = {
    "two taxes": ("labor", "capital"),
    "three taxes": ("labor", "capital", "consumption"),
}


@dataclass(frozen=True)
class Article:
    """Equilibria and distributions are named as in `INSTRUMENTS`; sweeps go by figure."""

    equilibria: dict[str, Equilibrium]
    distributions: dict[str, WealthDistribution]
    frontier: pd.DataFrame
    surface: pd.DataFrame
    sweeps: dict[int, pd.DataFrame]
    transition: Transition


def compute() -> Article:
    economy, taxes = Economy(), Taxes()
    baseline = capital.solve(economy, taxes)
    optima = {k: capital.optimize(economy, taxes, v).equilibrium for k, v in INSTRUMENTS.items()}
    equilibria = {"baseline": baseline, **optima}
    frontier = capital.frontier(economy, taxes, np.linspace(0, 0.8, 40))
    surface = capital.surface(economy, taxes, np.linspace(0, 0.8, 45), np.linspace(0, 0.4, 45))
    return Article(
        equilibria,
        {name: WealthDistribution(equilibrium) for name, equilibrium in equilibria.items()},
        tables.compared((baseline, point) for point in frontier),
        tables.compared((baseline, point) for point in chain(*surface)),
        {figure: _swept(s, np.linspace(*s.grid)) for figure, s in published.SWEEPS.items()},
        capital.transition(baseline, equilibria["three taxes"], years=100),
    )


def _swept(sweep: published.Sweep, values: Iterable[float]) -> pd.DataFrame:
    optima = capital.sweep(Economy(), Taxes(), sweep.parameter, values, INSTRUMENTS[sweep.taxes])
    return tables.sweep_frame(sweep.parameter, [(o.baseline, o.equilibrium) for o in optima])


def threshold_ends(figure: int, frame: pd.DataFrame) -> tuple[float, float]:
    """Where a sweep enters and leaves the threshold regime, to 1/64 of its step; NaN if never."""

    def bisect(inside: float, outside: float) -> float:
        for _ in range(5):
            middle = (inside + outside) / 2
            if _swept(published.SWEEPS[figure], [middle]).regime[0] == "threshold":
                inside = middle
            else:
                outside = middle
        return (inside + outside) / 2

    values, step = frame.value[frame.regime == "threshold"], frame.value.diff().mean()
    if values.empty:
        return np.nan, np.nan
    return bisect(values.min(), values.min() - step), bisect(values.max(), values.max() + step)


def top_rates() -> pd.DataFrame:
    changes = {
        "capital_gains": published.CAPITAL_GAINS_RATES,
        "corporate": published.CORPORATE_RATES,
    }
    years = range(min(published.CORPORATE_RATES), published.LAST_YEAR + 1)
    rates = pd.DataFrame(changes).reindex(years).ffill() / 100
    rates["effective"] = 1 - (1 - rates.capital_gains) * (1 - rates.corporate)
    return rates.reset_index(names="year")
