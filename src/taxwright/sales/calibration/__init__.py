"""Incomes and tastes estimated from published survey tables."""

from taxwright.sales.calibration.distributions import (
    PARAMETERS,
    IncomeDistribution,
    check_family,
    weights_following,
)
from taxwright.sales.calibration.goods_fit import ROUNDING, GoodsFit, fit_goods
from taxwright.sales.calibration.income_fit import GRADIENT_TOLERANCE, IncomeFit, fit_income
