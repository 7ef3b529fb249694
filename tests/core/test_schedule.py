"""Credits and amounts per column, as taxes and as each household's pieces."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxwright import InputError, Schedule
from taxwright.reform import Households, ScheduleLaw

LAW = Schedule(
    [0],
    [0.1],
    grant=100,
    grant_per="size",
    phase_outs=[(1000, 10_000, 0.5, "children")],
    earnings_credits=[(0.4, 2000, 20_000, 0.2, "children")],
)


@pytest.mark.parametrize(
    ("earnings", "other", "children", "benefits"),
    [(0, 5000, 2, 2000), (5000, 0, 2, 4000), (12_000, 0, 2, 5000), (25_000, 0, 2, 3000),
     (2000, 21_000, 1, 200), (5000, 0, 0, 0), (50_000, 0, 2, 0)],
)  # fmt: skip
def test_benefits_worked_by_hand(earnings, other, children, benefits):
    tax = LAW.tax(earnings + other, earnings, {"children": children, "size": 3})
    assert tax == pytest.approx(0.1 * (earnings + other) - 300 - benefits)


@given(st.integers(0, 2**32).map(np.random.default_rng))
def test_each_households_budget_is_its_tax(random):
    law = Schedule(
        [0, random.uniform(1, 40_000)],
        random.uniform(0, 0.6, 2),
        notches=[(random.uniform(0, 30_000), 700)],
        phase_outs=[(900, random.uniform(0, 20_000), 0.3, per) for per in ("children", None)],
        earnings_credits=[
            (0.3, 2500, random.uniform(0, 20_000), random.choice([0, 0.2, 0.3, 0.7]), per)
            for per in ("children", None)
        ],
    )
    children, partner = random.integers(0, 4, 9), random.uniform(0, 9000, 9)
    people = Households(
        earnings=1,
        partner_earnings=partner,
        other_income=random.uniform(-9000, 30_000, 9),
        counts={"children": children},
    )
    budgets, z = (
        ScheduleLaw(law, "law").budgets(people, people.earners[0]),
        random.uniform(0, 7e4, (9, 99)),
    )
    earned = z + partner[:, None]
    tax = law.tax(earned + people.other_income[:, None], earned, {"children": children[:, None]})
    assert budgets.tax(z) == pytest.approx(tax, abs=1e-7)
    assert np.diff(law.tax([z[0], z[0] + 1e-3]), axis=0)[0] / 1e-3 == pytest.approx(
        law.marginal_rate(z[0]), abs=1e-5
    )


def test_a_schedule_for_given_counts_is_that_households_tax():
    income, counts = np.linspace(0, 60_000, 99), {"children": 2, "size": 3}
    assert LAW.for_counts(counts).tax(income) == pytest.approx(LAW.tax(income, counts=counts))
    assert not LAW.for_counts({"children": 0, "size": 1}).is_personal


def test_a_plain_phase_out_is_still_a_triple():
    assert Schedule([0], [0], phase_outs=[(1, 2, 0.5)]).phase_outs == ((1, 2, 0.5),)


@pytest.mark.parametrize("credit", [(40, 4000), (0.4, 0), (0.4, 10, 0, -0.1), (0.4, np.nan)])
def test_an_impossible_credit_is_refused(credit):
    with pytest.raises(InputError, match="earnings_credits"):
        Schedule([0], [0.2], earnings_credits=[credit])


def test_a_missing_income_has_no_marginal_rate():
    rates = Schedule([0, 100], [0.1, 0.3]).marginal_rate([50, np.nan, 150])
    np.testing.assert_array_equal(rates, [0.1, np.nan, 0.3])
