"""The search for a balancing value, against the roots of a parabola."""

import pytest

from taxwright.core.errors import NoSolutionError
from taxwright.reform import Lever, balance


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("given", [-0.5, 0.1, 0.15, 0.24, 0.26, 0.4, 0.5, 0.9])
def test_the_nearer_of_two_roots_within_one_step_is_found(given, sign):
    def change(rate):
        return sign * 1e5 * (0.002**2 - (rate - 0.253) ** 2)

    found = balance(change, Lever(given, 0.01, -1, 1), 1000, "rate")
    assert found == pytest.approx(0.251 if given < 0.253 else 0.255, abs=1e-7)


def test_a_peak_that_falls_short_is_named():
    with pytest.raises(NoSolutionError, match=r"change of -5 per household, at 0\.253\b"):
        balance(lambda rate: -5 - 1e5 * (rate - 0.253) ** 2, Lever(0.5, 0.01, -1, 1), 1000, "rate")
