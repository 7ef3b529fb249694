"""Traced budgets against the functions that they were traced from."""

import numpy as np
import pandas as pd
import pytest
from calculators.laws import Counted, brackets, earnings, traced
from hypothesis import given
from hypothesis import strategies as st

from taxwright.calculators import FunctionLaw, solve_checked, trace_budgets
from taxwright.core.errors import InputError

OBSERVED = earnings(200)


def errors(tax, low=0.0, high=4.0, observed=OBSERVED):
    law = Counted(tax, observed)
    result = traced(law)
    grid = observed[:, None] * np.random.default_rng(1).uniform(low, high, (len(observed), 200))
    for exact in (observed, 0 * observed):
        assert result.budgets.tax(exact) == pytest.approx(tax(exact), abs=1e-8)
        assert result.budgets.net_income(exact) == pytest.approx(exact - tax(exact), abs=1e-8)
    return np.abs(result.budgets.tax(grid) - tax(grid)), result, law


def test_kinks_are_found_exactly_in_few_calls_and_evaluations():
    gaps, _, law = errors(brackets)
    assert gaps.max() < 1e-5
    assert len(law.calls) <= 18
    assert sum(law.calls) / len(OBSERVED) <= 60


@pytest.mark.parametrize("threshold", [20_000, 23_456.789])
@pytest.mark.parametrize("size", [3000, -3000, 15])
@pytest.mark.parametrize("beyond", [np.greater, np.greater_equal])
def test_a_jump_is_located_with_its_better_side_evaluated(threshold, size, beyond):
    def tax(z):
        return 0.2 * z + size * beyond(z, threshold)

    observed = np.array([9000.0, 19_990, threshold, 26_000, 50_000])
    _, result, _ = errors(tax, observed=observed)
    for earner, own in enumerate(observed):
        below, above = result.budgets.of(earner)
        assert below["end"] == pytest.approx(threshold, abs=0.25)
        assert above["intercept"] - below["intercept"] == pytest.approx(size)
        if own != threshold:
            assert tax(below["end"]) == pytest.approx(0.2 * below["end"] + min(size, 0))


def test_a_benefit_for_those_who_earn_nothing_is_a_jump_at_zero():
    gaps, result, _ = errors(lambda z: 0.2 * z - 1000 * (z == 0))
    assert gaps.max() < 1e-6
    assert result.budgets.tax(np.full(len(OBSERVED), 1e-3)) == pytest.approx(2e-4, abs=1e-6)


def test_a_taper_that_ends_in_a_cliff_is_not_taken_for_a_kink():
    def tax(z):
        return 0.2 * z - (z <= 30_000) * np.minimum(9000, 13_000 - 0.4 * z)

    assert np.quantile(errors(tax)[0], 0.9999) < 1e-5


@pytest.mark.parametrize(
    ("rough", "noise"),
    [
        (lambda z: np.round(brackets(z)), 3),
        (lambda z: np.round(brackets(z), 2), 0.2),
        (lambda z: brackets(z.astype(np.float32)).astype(float), 0.2),
    ],
)
def test_rounding_and_single_precision_make_no_false_pieces(rough, noise):
    gaps, result, law = errors(rough, 0.7, 1.3)
    assert np.quantile(gaps, 0.98) < noise
    slope = (brackets(OBSERVED) - brackets(OBSERVED - 1e-3)) / 1e-3
    found = result.budgets.piece_at(OBSERVED)["revenue_rate"]
    assert np.quantile(np.abs(found - slope), 0.95) < 2e-3
    assert result.trace.counts.mean() < 12
    assert sum(law.calls) / len(OBSERVED) <= 60


def test_a_smooth_tax_is_followed_closely_near_observed_earnings():
    gaps, result, _ = errors(lambda z: z - 5.5 * z**0.82, 0.9, 1.1)
    assert (gaps / OBSERVED[:, None]).max() < 1e-4
    slope = 1 - 5.5 * 0.82 * OBSERVED**-0.18
    assert result.budgets.piece_at(OBSERVED)["revenue_rate"] == pytest.approx(slope, abs=5e-4)


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 1.0, 1e3]))
def test_random_laws_with_kinks_and_cliffs_are_recovered_in_any_unit(seed, unit):
    rng = np.random.default_rng(seed)
    kinks, steps = rng.uniform(0, 1e5, 5) * unit, rng.uniform(-0.2, 0.3, 5)
    cliff, size = rng.uniform(0, 1e5) * unit, rng.uniform(-4000, 4000) * unit

    def tax(z):
        return np.maximum(z[..., None] - kinks, 0) @ steps + size * (z > cliff)

    observed = earnings(5, seed) * unit
    budgets = traced(Counted(tax, observed)).budgets
    grid = observed[:, None] * rng.uniform(0, 4, (5, 400))
    assert np.quantile(np.abs(budgets.tax(grid) - tax(grid)), 0.995) < 1e-3 * unit
    assert budgets.tax(observed) == pytest.approx(tax(observed), abs=1e-7 * unit)


def test_a_budget_is_the_same_in_any_row_and_batch(monkeypatch):
    def tax(z):
        return brackets(z) + 2000 * (z > 31_234.5)

    whole = traced(Counted(tax, OBSERVED)).budgets
    monkeypatch.setattr(FunctionLaw, "batch", 7)
    order = np.random.default_rng(2).permutation(len(OBSERVED))[:60]
    shuffled = traced(Counted(tax, OBSERVED[order])).budgets
    for place, row in enumerate(order):
        assert np.array_equal(shuffled.of(place), whole.of(row))


def test_a_partner_is_traced_with_the_other_earner_fixed():
    records = pd.DataFrame(
        {"earnings": [30_000.0, 50_000], "partner_earnings": [0, np.nan], "other_income": [500, 0]}
    )

    def joint(frame):
        assert frame["partner_earnings"].isna().eq(frame["other_income"] == 0).all()
        return brackets(frame["earnings"] + frame["partner_earnings"].fillna(0))

    law, rows = FunctionLaw(joint, records, "old"), np.arange(2)
    budgets = trace_budgets(law, rows, law.observed.first, np.array([20_000.0, 0]))[1].budgets
    own = np.array([25_000.0, 0])
    assert budgets.tax(own) == pytest.approx(brackets(np.array([55_000, 50_000])))
    assert budgets.net_income(own) + budgets.tax(own) == pytest.approx([55_500, 50_000])


def hidden_bump(z):
    return 0.2 * z - np.maximum(0, 20 - 0.5 * np.abs(z - 41_700))


@pytest.mark.parametrize(
    ("tax", "chosen"),
    [(hidden_bump, 41_710), (lambda z: 0.3 * np.maximum(z - 200_000, 0), 250_000)],
)
def test_a_budget_that_fails_at_the_chosen_earnings_is_refined(tax, chosen):
    first = traced(Counted(tax, np.array([40_000.0, 20_000])))
    earned = np.array([chosen, 21_000.0])
    assert abs(first.budgets.tax(earned) - tax(earned))[0] > 10
    budgets, check = solve_checked([first], lambda sets: (sets[0].budgets, [earned]))
    assert budgets.tax(earned) == pytest.approx(tax(earned))
    assert (check.refined, check.failing) == (1, 0)
    assert check.error < 1e-6
    assert np.array_equal(budgets.of(1), first.budgets.of(1))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda frame: frame["wages"], "raised KeyError: 'wages'"),
        (lambda frame: frame["earnings"].where(frame["earnings"] > 0), "returned nan for row 0"),
        (lambda frame: frame["earnings"][1:], "returned 26 values for 27 rows"),
        (lambda frame: frame["earnings"].sum(), "returned 1 value for 27 rows"),
        (lambda frame: None, "returned a NoneType"),
        (lambda frame: ["a"] * len(frame), "not numbers"),
        (lambda frame: frame["earnings"] - frame["earnings"].mean(), "two copies"),
    ],
)
def test_a_faulty_function_is_named_with_its_fault(function, message):
    law = FunctionLaw(function, pd.DataFrame({"earnings": [1e4, 2e4, 4e4]}), "new")
    with pytest.raises(InputError, match=f"^new: .*{message}"):
        traced(law)


def test_a_function_may_sort_or_overwrite_its_rows():
    def untidy(frame):
        frame["earnings"] *= 0.2
        return frame.sort_values("earnings")["earnings"]

    law = FunctionLaw(untidy, pd.DataFrame({"earnings": [4e4, 1e4, 2e4]}), "new")
    assert traced(law).budgets.tax(np.full(3, 1e4)) == pytest.approx(2000)
