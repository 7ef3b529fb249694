"""The optimum over all functions of incomes."""

from taxwright.income.full.newton import RATE_TOLERANCE
from taxwright.income.full.optimum import bunching_optimum, relaxed_optimum
