"""Poverty, the Gini, sampling errors and deciles, against their definitions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxwright.core.distribution import mvpf, poverty_and_gini
from taxwright.core.formatting import total
from taxwright.core.statistics import gini, sampling_errors
from taxwright.studies.distribution import by_decile, mvpf_finding, share_of

seeds = st.integers(0, 2**32).map(np.random.default_rng)


@given(seeds)
def test_the_gini_is_half_the_relative_mean_absolute_difference(random):
    values, weights = random.integers(-1, 9, 7) + 1.0 * (np.arange(7) == 0) * 9, random.random(7)
    shares = weights / weights.sum()
    differences = shares @ np.abs(values[:, None] - values) @ shares
    mean = shares @ values
    assert gini(values, weights) == (pytest.approx(differences / 2 / mean) if mean > 0 else None)


def test_poverty_counts_persons_on_equivalised_income_under_a_fixed_line():
    # Equivalised incomes are 10, 20 and 50 for 4, 1 and 4 persons: the median is 20.
    weight, size, old = np.ones(3), np.array([4.0, 1, 4]), np.array([20.0, 20, 100])
    new = np.array([[30.0, 2], [20, 20], [400, 400]])
    probability = np.array([[0.75, 0.25], [1, 0], [0.5, 0.5]])
    poverty, _ = poverty_and_gini(weight, size, old, 2 * old, new, probability=probability)
    assert (poverty.line, poverty.old, poverty.static) == pytest.approx((12, 4 / 9, 0))
    assert poverty.new == pytest.approx(1 / 9)


def test_the_sampling_error_is_the_spread_of_the_mean_across_samples():
    random = np.random.default_rng(0)
    weights = random.lognormal(0, 0.5, (3000, 200))
    values = random.normal(weights, 1)
    means = (weights * values).sum(axis=1) / weights.sum(axis=1)
    errors = [sampling_errors(w, {"x": x})["x"] for w, x in zip(weights, values, strict=True)]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(means.std(), rel=0.05)
    assert sampling_errors(np.array([2.0, 0]), {"x": np.ones(2)}) is None


@pytest.mark.parametrize(
    ("gain", "revenue", "value", "words"),
    [
        (120, -100, 1.2, "worth 1.20"),
        (-150, 100, 1.5, "costs households 1.50"),
        (50, 10, None, "pays for itself"),
        (50, -1e-6, None, "about zero"),
        (0, 0, None, "about zero"),
        (-50, -10, -5, "negative"),
    ],
)
def test_the_value_of_public_funds_or_why_there_is_none(gain, revenue, value, words):
    arguments = np.ones(1), np.array([gain]), np.array([revenue])
    assert mvpf(*arguments) == value
    assert words in mvpf_finding(*arguments)


@given(seeds)
def test_deciles_of_persons_add_up_to_the_population(random):
    weight, size, gain = random.random(30), random.integers(1, 6, 30) * 1.0, random.normal(size=30)
    deciles = by_decile(random.random(30), weight, {"gain": gain, "size": size}, size)
    assert deciles["share"] @ deciles["gain"] == pytest.approx(np.average(gain, weights=weight))
    assert np.ptp(deciles["share"] * deciles["size"]) < 1e-12


def test_a_gain_is_no_share_of_next_to_nothing():
    frame = pd.DataFrame({"gain": 100.0, "base": [-3, 5, 20_000, 50_000]})
    assert share_of(frame, "gain", "base").tolist() == pytest.approx(
        [np.nan, np.nan, 0.005, 0.002], nan_ok=True
    )


def test_totals_are_written_as_they_are_published():
    amounts = [138.2e9, 999.7e6, 2_412_000, 4994.2, 1.37e12]
    assert list(map(total, amounts)) == [
        "138 billion",
        "1 billion",
        "2.41 million",
        "4,994",
        "1.37 trillion",
    ]
