"""The optimum within each restricted tax system."""

from taxwright.income.restricted.optima import GAIN_TOLERANCE
from taxwright.income.restricted.systems import RestrictedSystems
