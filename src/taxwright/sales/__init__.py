"""Sales taxes on many goods: what households buy, and the welfare and revenue that follow."""

from taxwright.sales.behavior import Burden, Demand, burden, demand
from taxwright.sales.distributions import IncomeDistribution
from taxwright.sales.economy import Economy, Goods, Households
from taxwright.sales.income_fit import IncomeFit
from taxwright.sales.paper import paper_economy
from taxwright.sales.totals import Outcomes, evaluate

__all__ = [
    "Burden",
    "Demand",
    "Economy",
    "Goods",
    "Households",
    "IncomeDistribution",
    "IncomeFit",
    "Outcomes",
    "burden",
    "demand",
    "evaluate",
    "paper_economy",
]
