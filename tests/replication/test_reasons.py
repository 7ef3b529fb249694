"""What the rows' reasons say, checked on the papers' own numbers where they suffice."""

import numpy as np
import pytest

from taxwright.reform import Households, Schedule, Supply, evaluate
from taxwright.replication.capital import published
from taxwright.replication.references import derived
from taxwright.replication.sales import ELASTICITY_RANKS
from taxwright.sales import optimize, paper_economy

RENT, ALCOHOL = 6, 7


def test_aversion_to_inequality_is_what_spares_rent_and_alcohol():
    neutral, averse = (optimize(paper_economy(aversion), 4_000).rates for aversion in (0, 2))
    assert set(np.argsort(neutral)[-2:]) == {RENT, ALCOHOL}
    assert averse[[RENT, ALCOHOL]] == pytest.approx(0, abs=1e-9)


def test_formula_t_4_5_with_ties_ordered_by_alpha_gives_the_ranks_of_table_2():
    goods = paper_economy().goods
    order = np.lexsort((goods.preference, -goods.minimum * goods.preference**-4.1))
    assert list(1 + order.argsort()) == [int(rank) for rank in ELASTICITY_RANKS.split()]


@pytest.mark.parametrize("year", [5, 10, 20])
def test_the_articles_own_wage_and_capital_explain_its_revenue_from_entrepreneurs(year):
    theirs = dict(zip(published.TRANSITION_FIELDS.split(), published.TRANSITION[year], strict=True))
    ours = {name: derived("capital", f"year_{year}.{name}").value for name in theirs}
    assert theirs["wage"] == pytest.approx(ours["wage"], rel=7e-4)
    assert theirs["interest"] == pytest.approx(ours["interest"], abs=1e-4)
    capital_tax, consumption_tax, depreciation = 0.23678, 0.31355, 0.08
    on_capital = ours["revenue_entrepreneurs"] - consumption_tax * ours["consumption_entrepreneurs"]
    profit_rate = on_capital / capital_tax / ours["capital"] + depreciation
    profit_rate *= (theirs["wage"] / ours["wage"]) ** (-0.64 / 0.36)
    revenue = capital_tax * (profit_rate - depreciation) * theirs["capital"]
    revenue += consumption_tax * theirs["consumption_entrepreneurs"]
    gap = abs(theirs["revenue_entrepreneurs"] - ours["revenue_entrepreneurs"])
    assert revenue == pytest.approx(theirs["revenue_entrepreneurs"], abs=gap / 10)


@pytest.mark.parametrize(
    ("wage_coefficient", "income_coefficient", "printed"),
    [(460.8, 0.123, 1.084), (235, 0.022, 0.43)],
)
def test_rounded_coefficients_allow_the_printed_elasticity(
    wage_coefficient, income_coefficient, printed
):
    lowest, highest = (
        (wage_coefficient + (income_coefficient + half) * 1925) * 4.15 * 0.72 / 1925
        for half in (-0.0005, 0.0005)
    )
    assert round(lowest, 3) <= printed <= round(highest, 3)


def test_the_two_spreads_of_table_3_are_near_ours_when_exchanged():
    exchanged = [derived("reform", f"nearest.sd_{n}").value for n in ("revenue_old", "net_gain_ev")]
    assert np.divide(exchanged, [716, 187]) - 1 == pytest.approx([0.08, -0.05], abs=0.005)


def test_nobody_who_works_less_adds_to_the_welfare_effect():
    rng = np.random.default_rng(0)
    wage, hours, other = rng.uniform([5, 300, 0], [40, 2500, 150_000], (500, 3)).T
    people = Households(wage=wage, hours=hours, other_income=other)
    old = Schedule([0, 7600, 51450, 113550], [0, 0.15, 0.28, 0.31])
    new = Schedule([0, 7600, 13600, 51450, 113550], [0, 0.10, 0.15, 0.25, 0.28])
    supply = Supply(wage_coefficient=0.12, income_coefficient=-0.00176)
    each = evaluate(people, old, new, supply).households
    less = each["hours_new"] < each["hours_old"]
    assert less.mean() > 0.5
    assert (each["net_gain_ev"][less] <= 1e-6).all()
