"""Households with the same tastes, who differ in income and elasticity: the paper's model."""

from taxwright.sales.parametric.behavior import (
    Burden,
    Demand,
    burden,
    composite_and_tax,
    demand,
    responses,
    share_below_minimum,
)
from taxwright.sales.parametric.totals import Outcomes, Totals, evaluate
