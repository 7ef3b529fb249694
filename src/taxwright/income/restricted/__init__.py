"""The optimum within each restricted tax system."""

from taxwright.income.restricted.optima import (
    GAIN_TOLERANCE,
    RestrictedOptima,
    has_cliff,
    income_weights,
)
