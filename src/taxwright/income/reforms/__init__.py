"""The efficiency test, small reforms, and the top rate that no small reform improves."""

from taxwright.income.reforms.local_cut import LocalCut
from taxwright.income.reforms.revealed import revealed
from taxwright.income.reforms.small_reforms import (
    Efficiency,
    ReformEffect,
    efficiency,
    reform_effect,
)
from taxwright.income.reforms.tails import TailLimit, tail_limit
