"""The US economy of Baker, Bejarano, Evans, Judd and Phillips (2014), Tables 1 and 2."""

import numpy as np

from taxwright.sales.calibration import IncomeDistribution
from taxwright.sales.economy import Economy, Goods, Households

ELASTICITY = (3.7, 4.5)
INCOME_RANGE = (8_000.0, 500_000.0)
INCOME = IncomeDistribution("generalized_gamma", a=1.67, b=20_510, m=0.74)
HOUSEHOLDS = 5_100

_PREFERENCE_AND_MINIMUM = {
    "food": (0.135, 691),
    "transportation": (0.189, 0),
    "entertainment": (0.074, 0),
    "other_untaxed": (0.140, 29),
    "other_taxed": (0.249, 0),
    "owned_dwellings": (0.223, 0),
    "rented_dwellings": (0.010, 4012),
    "alcohol_tobacco": (0.014, 222),
}


def paper_goods() -> Goods:
    preference, minimum = zip(*_PREFERENCE_AND_MINIMUM.values(), strict=True)
    return Goods(list(_PREFERENCE_AND_MINIMUM), preference, minimum)


def paper_households(
    elasticity: tuple[float, float] = ELASTICITY, count: int = HOUSEHOLDS
) -> Households:
    """A Baker sequence over elasticity and income, weighted by the density of income."""
    n = np.arange(1, count + 1)
    income = np.interp(n * np.exp(3) % 1, (0, 1), INCOME_RANGE)
    elasticities = np.interp(n * np.exp(2) % 1, (0, 1), elasticity)
    return Households(income, elasticities, INCOME.density(income))


def paper_economy(inequality_aversion: float = 2.0) -> Economy:
    """The US economy of Baker, Bejarano, Evans, Judd and Phillips (2014).

    Parameters
    ----------
    inequality_aversion
        The relative aversion γ, from 0 to 100. At 0, welfare is the mean.

    Returns
    -------
    Economy
        Eight goods and 5,100 households, in dollars a year.
    """
    return Economy(paper_goods(), paper_households(), inequality_aversion)
