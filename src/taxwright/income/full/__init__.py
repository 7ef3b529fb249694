"""The optimum over all functions of incomes."""

from taxwright.income.full.ironing import ironed_profile, ironed_tax
from taxwright.income.full.newton import RATE_TOLERANCE, best_profile
from taxwright.income.full.surface import surface_tax
