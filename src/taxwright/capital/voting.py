"""Who is better off in the first year of a reform."""

from dataclasses import dataclass, field

import numpy as np

from taxwright.capital.distribution import WealthDistribution
from taxwright.capital.equilibrium import Equilibrium, group_chances, group_sizes, wealth_growth

# A gain must be larger than the solver's error, or a reform that changes nothing would find favor.
LEAST_GAIN = 1e-9


@dataclass(frozen=True, eq=False)
class Support:
    """The fractions of those alive in year 1 of a reform, newborns included, who gain from it.

    People count as workers or entrepreneurs by their state in that year.

    Attributes
    ----------
    all
        Among everyone.
    workers
        Among workers.
    entrepreneurs
        Among entrepreneurs.
    insolvent
        The fraction of everyone whose debts then pass their assets and future wages. The model has
        no default, so they count as opposed.
    by_state
        Among workers, and then at each of `Economy.log_productivity`.
    """

    all: float
    workers: float
    entrepreneurs: float
    insolvent: float
    by_state: np.ndarray = field(repr=False)


def count_support(
    baseline: Equilibrium, values: np.ndarray, returns: np.ndarray, human_wealth: float
) -> Support:
    """Compare a·S with and without a reform that brings these a, r and h in year 1."""
    economy, distribution = baseline.economy, WealthDistribution(baseline)
    sizes, flows = group_sizes(economy), economy.survival * group_chances(economy)
    states = np.concatenate([sizes[:1], sizes[1] * economy.probabilities])
    group = np.minimum(np.arange(len(states)), 1)
    old, new = baseline.value_coefficients[group] * (1 + LEAST_GAIN), values[group]
    growth, windfall = wealth_growth(baseline, returns), human_wealth - baseline.human_wealth

    def survivors(slope: np.ndarray, intercept: np.ndarray | float) -> np.ndarray:
        """The mass, by new state, whose old total wealth S has slope·S + intercept > 0."""
        cut = -intercept / np.where(slope == 0, 1e-100, slope)
        above = np.array([distribution.group_tails(cut[g])[g] for g in (0, 1)])
        return (flows * np.where(slope >= 0, above, sizes[:, None] - above)).sum(axis=0)

    gaining = survivors(
        new * growth - old * wealth_growth(baseline, baseline.returns), new * windfall
    )
    gaining += (1 - economy.survival) * states * (new * human_wealth > old * baseline.human_wealth)
    return Support(
        all=_share(gaining.sum()),
        workers=_share(gaining[0] / sizes[0]),
        entrepreneurs=_share(gaining[1:].sum() / sizes[1]),
        insolvent=_share(survivors(-growth, -windfall).sum()),
        by_state=np.clip(gaining / np.maximum(states, 1e-300), 0, 1),
    )


def _share(value: float) -> float:
    """Rounded to the accuracy of the distribution's tails, so that none and all are exact."""
    return min(max(round(float(value), 10), 0.0), 1.0) + 0.0
