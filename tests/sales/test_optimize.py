import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from taxwright import InputError, NoSolutionError, sales

GOODS = sales.Goods(["food", "fuel", "fun"], [0.3, 0.2, 0.5], [3000, 500, 0])
ECONOMY = sales.Economy(GOODS, sales.Households([12e3, 30e3, 90e3], [1.5, 2, 3], [3, 5, 2]))


def test_the_papers_optimum():
    best = sales.optimize(sales.paper_economy(), 15_000)
    assert (best.welfare, best.revenue) == pytest.approx((4142.738, 15_000), abs=5e-4)
    assert best.rates == pytest.approx([0.079, 0.311, 0.308, 0.289, 0.311, 0.311, 0, 0], abs=5e-4)


def test_groups_agree_with_a_search_along_the_budget():
    def rates(reduced):
        def gap(standard):
            return sales.evaluate(ECONOMY, [reduced, reduced, standard]).revenue[0] - 3000

        return [reduced, reduced, brentq(gap, 0, 0.5, xtol=1e-14)]

    def loss(reduced):
        return -sales.evaluate(ECONOMY, rates(reduced)).welfare[0]

    found = minimize_scalar(loss, bounds=(-0.2, 0.1), options={"xatol": 1e-9})
    best = sales.optimize(ECONOMY, 3000, min_rate=-0.2, groups=["low", "low", "high"])
    np.testing.assert_allclose(best.rates, rates(found.x), atol=1e-6)
    by_name = {"fun": "high", "food": "low", "fuel": "low"}
    best = sales.optimize(ECONOMY, 3000, min_rate=-0.2, groups=by_name)
    np.testing.assert_allclose(best.rates, rates(found.x), atol=1e-6)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"revenue": 1e6}, NoSolutionError, "the most is"),
        ({"revenue": "much"}, InputError, "revenue: 'much'"),
        ({"groups": ["a"]}, InputError, "each of the 3 goods"),
        ({"min_rate": [0, 0.3, 0], "max_rate": 0.2}, InputError, "index 1: it is above"),
        ({"max_rate": 25}, InputError, "max_rate: 25"),
    ],
)
def test_refusals(arguments, error, message):
    with pytest.raises(error, match=message):
        sales.optimize(ECONOMY, **{"revenue": 3000, **arguments})


@pytest.mark.parametrize("first", ["taxwright.sales", "taxwright.studies.sales"])
def test_it_is_exported_whichever_module_comes_first(first):
    code = f"import {first}; from taxwright.sales import *; optimize"
    subprocess.run([sys.executable, "-c", code], check=True)
