"""The efficiency test and small reforms."""

from taxwright.income.reforms.local_cut import LocalCut
from taxwright.income.reforms.small_reforms import (
    Efficiency,
    ReformEffect,
    efficiency,
    reform_effect,
    revealed_weights,
)
