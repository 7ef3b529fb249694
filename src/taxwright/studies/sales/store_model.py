"""The sales model as a household function, for the response store."""

from functools import partial

import numpy as np

from taxwright.sales.behavior import responses
from taxwright.sales.economy import Economy, Goods, Households
from taxwright.search.model import Model
from taxwright.weighted import Floats


def model_of(economy: Economy) -> Model:
    """Households are rows of (income, elasticity), and policies rows of rates."""
    goods = economy.goods
    parameters = {
        "model": "sales",
        "preference": goods.preference,
        "minimum": goods.minimum,
        "goods_cutoff": economy.goods_cutoff,
    }
    respond = partial(_respond, goods, economy.goods_cutoff, economy.households.mean_income)
    return Model(respond, parameters, economy.utility_cutoff)


def _respond(
    goods: Goods, cutoff: float, mean_income: float, rows: Floats, rates: Floats
) -> tuple[Floats, Floats]:
    # An economy needs a positive mean income, so one more household takes all the weight.
    income, elasticity = np.vstack([rows, [mean_income, rows[0, 1]]]).T
    people = Households(income, elasticity, np.arange(len(income)) == len(rows))
    composite, tax = responses(Economy(goods, people, goods_cutoff=cutoff), rates)
    return composite[:, :-1].T, tax[:, :-1].T
