"""Sales taxes on many goods: what households buy, and the welfare and revenue that follow."""

from taxwright.sales.behavior import Burden, Demand, burden, demand
from taxwright.sales.distributions import IncomeDistribution
from taxwright.sales.economy import Economy, Goods, Households
from taxwright.sales.goods_fit import GoodsFit, fit_goods
from taxwright.sales.income_fit import IncomeFit, fit_income
from taxwright.sales.paper import paper_economy
from taxwright.sales.totals import Outcomes
from taxwright.sales.welfare import evaluate

__all__ = [
    "Burden",
    "Demand",
    "Economy",
    "Goods",
    "GoodsFit",
    "Households",
    "IncomeDistribution",
    "IncomeFit",
    "Outcomes",
    "burden",
    "demand",
    "evaluate",
    "fit_goods",
    "fit_income",
    "paper_economy",
]
