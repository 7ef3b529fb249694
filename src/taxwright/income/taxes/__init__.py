"""Tax functions, and what households earn under them."""

from taxwright.income.taxes.curves import RateCurve
from taxwright.income.taxes.functions import (
    DEFAULT_SMOOTHING,
    CurveTax,
    Tax,
    check_below_one,
    flat_tax,
    smoothed_tax,
)
