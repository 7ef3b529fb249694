"""The sales model as a household function, for the response store."""

from functools import partial

from taxwright.core.arrays import Floats
from taxwright.sales import Economy, Goods, Households
from taxwright.sales.parametric import responses
from taxwright.search import Model


def model_of(economy: Economy) -> Model:
    """Households are rows of (income, elasticity), and policies rows of rates."""
    goods = economy.goods
    parameters = {
        "model": "sales",
        "preference": goods.preference,
        "minimum": goods.minimum,
        "goods_cutoff": economy.goods_cutoff,
    }
    respond = partial(_respond, goods, economy.goods_cutoff)
    return Model(respond, parameters, economy.utility_cutoff)


def _respond(goods: Goods, cutoff: float, rows: Floats, rates: Floats) -> tuple[Floats, Floats]:
    composite, tax = responses(goods, Households(*rows.T), cutoff, rates)
    return composite.T, tax.T
