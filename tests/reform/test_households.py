import numpy as np
import pytest

from taxwright.reform import Households

WORK = {"wage": [10, 20, np.nan], "hours": [1000, 40, 0]}


@pytest.mark.parametrize(
    ("earnings", "message"),
    [
        ([10_000, 41_600, 0], "for 1 household: at index 1 it is 800, against 41,600"),
        ([0, 800, 500], "for 2 households: at index 0 it is 10,000, against 0"),
        (["a", "b", "c"], "`earnings` cannot be read"),
    ],
)
def test_earnings_that_wage_times_hours_replaces_are_a_warning(earnings, message):
    with pytest.warns(UserWarning, match=message) as caught:
        households = Households(**WORK, earnings=earnings)
    assert households.earnings.tolist() == [10_000, 800, 0]
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_rounded_or_blank_earnings_are_no_warning():
    households = Households(**WORK, earnings=[10_150, np.nan, 0])
    assert households.earnings.tolist() == [10_000, 800, 0]
