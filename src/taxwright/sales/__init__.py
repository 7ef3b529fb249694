"""Sales taxes on many goods: what households buy, and the welfare and revenue that follow."""

from taxwright.sales.behavior import Burden, Demand, burden, demand
from taxwright.sales.economy import Economy, Goods, Households
from taxwright.sales.paper import paper_economy
from taxwright.sales.totals import Outcomes
from taxwright.sales.welfare import evaluate

__all__ = [
    "Burden",
    "Demand",
    "Economy",
    "Goods",
    "Households",
    "Outcomes",
    "burden",
    "demand",
    "evaluate",
    "paper_economy",
]
