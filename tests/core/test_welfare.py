"""The equally distributed equivalent inverts the utility that was used."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import pmean

from taxwright.core.welfare import Crra, equally_distributed


def longhand(amount, aversion, floor, below_floor):
    if amount >= floor:
        return np.log(amount) if aversion == 1 else amount ** (1 - aversion) / (1 - aversion)
    second = -aversion * floor ** (-aversion - 1) if below_floor == "quadratic" else 0.0
    gap = amount - floor
    return (
        longhand(floor, aversion, floor, below_floor) + floor**-aversion * gap + second * gap**2 / 2
    )


def test_incomes_below_the_floor_have_the_equivalent_worked_by_hand():
    # Mean utility is (−7 − 1.75 − 1/3 − 0.1)/4, and −1 + g − g² takes that value at g = 0.2567 − 1.
    mean = (-7 - 1.75 - 1 / 3 - 0.1) / 4
    expected = 1 + (1 - np.sqrt(1 - 4 * (1 + mean))) / 2
    assert expected == pytest.approx(0.257, abs=5e-4)
    assert Crra(2, 1).equivalent(np.array([-1, 0.5, 3, 10]), np.ones(4)) == pytest.approx(expected)


@given(
    st.lists(st.floats(-5, 50), min_size=1, max_size=6),
    st.sampled_from([0, 0.3, 0.95, 1, 1.005, 2, 6]),
    st.floats(0.2, 5),
    st.sampled_from(["quadratic", "tangent"]),
)
def test_the_equivalent_has_the_mean_utility(amounts, aversion, floor, below_floor):
    weight, form = np.arange(len(amounts)) + 1.0, (aversion, floor, below_floor)
    mean = np.average([longhand(amount, *form) for amount in amounts], weights=weight)
    expected = brentq(lambda x: longhand(x, *form) - mean, -6, 51, xtol=1e-13)
    assert Crra(*form).equivalent(np.array(amounts), weight) == pytest.approx(expected, 1e-8, 1e-8)


@pytest.mark.parametrize("below_floor", ["quadratic", "tangent"])
def test_weights_and_curvature_are_the_derivatives_of_utility(below_floor):
    form, amounts, step = (2.5, 2.0, below_floor), np.array([-1.0, 0.5, 3.0, 9.0]), 1e-3
    low, middle, high = (
        np.array([longhand(x + d, *form) for x in amounts]) for d in (-step, 0, step)
    )
    first, second = (high - low) / (2 * step), (high - 2 * middle + low) / step**2
    assert np.exp(Crra(*form).log_weight(amounts)) == pytest.approx(first * 2**2.5, rel=1e-5)
    assert Crra(*form).curvature(amounts) == pytest.approx(-second / first, abs=1e-5)


@pytest.mark.parametrize("aversion", [0.5, 0.97, 1, 3, 40.5])
def test_long_rows_have_the_weighted_power_mean_of_scipy(aversion):
    random = np.random.default_rng(0)
    values, weights = random.lognormal(0, 2, (2, 3, 1234)), random.random(1234)
    values.flags.writeable = False
    expected = pmean(values, 1 - aversion, axis=-1, weights=np.broadcast_to(weights, values.shape))
    assert equally_distributed(values, weights, aversion) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("bad", [0.0, -1.0, np.nan, np.inf])
def test_a_value_with_no_utility_gives_no_number(bad):
    found = equally_distributed([[1.0, bad, 3.0], [2.0, 2.0, 2.0]], [1, 1, 1], 0.5)
    assert np.isnan(found[0])
    assert found[1] == pytest.approx(2)
