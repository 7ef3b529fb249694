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
from taxwright.income.taxes.general import (
    SearchedTax,
    amounts,
    differenced,
    function_tax,
    tabulated_tax,
)
from taxwright.income.taxes.search import best_bundles, best_of, local_choices, utility_at
