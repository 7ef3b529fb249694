"""Flat taxes in general equilibrium with investment risk, after Beare and Toda (2025)."""

from taxwright.capital.distribution import WealthDistribution
from taxwright.capital.economy import Economy, Taxes
from taxwright.capital.equilibrium import Equilibrium, solve
from taxwright.capital.optimum import Optimum, balance, frontier, optimize, surface
from taxwright.capital.paths import Transition, transition
from taxwright.capital.sweeps import sweep
from taxwright.capital.top_shares import ParetoEstimate, estimate_pareto_exponent
from taxwright.capital.voting import Support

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
