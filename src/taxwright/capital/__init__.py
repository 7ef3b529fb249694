"""Flat taxes in general equilibrium with investment risk, after Beare and Toda (2025)."""

from taxwright.capital.distribution import MOMENT_TOLERANCE, WealthDistribution
from taxwright.capital.economy import TAX_NAMES, Economy, LaborMarket, Taxes
from taxwright.capital.equilibrium import Equilibrium, solve, welfare_gain
from taxwright.capital.neutral import REVENUE_TOLERANCE, revenue_gap
from taxwright.capital.optimum import (
    NEIGHBOR_TOLERANCE,
    Optimum,
    balance,
    frontier,
    frontier_rates,
    frontier_tax,
    instrument_box,
    optimize,
    surface,
    surface_rates,
)
from taxwright.capital.paths import ARRIVED, Transition, checked_years, transition
from taxwright.capital.sweeps import map_economies, sweep, swept_economies
from taxwright.capital.top_shares import ParetoEstimate, estimate_pareto_exponent
from taxwright.capital.voting import Support, count_support

__all__ = [
    "Economy",
    "Equilibrium",
    "Optimum",
    "ParetoEstimate",
    "Support",
    "Taxes",
    "Transition",
    "WealthDistribution",
    "balance",
    "estimate_pareto_exponent",
    "frontier",
    "optimize",
    "solve",
    "surface",
    "sweep",
    "transition",
]
