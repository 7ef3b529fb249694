import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from taxwright.core.statistics import decile_means, quantiles
from taxwright.core.welfare import equally_distributed

people = st.lists(st.tuples(st.integers(1, 9), st.integers(1, 5)), min_size=1, max_size=12)


@pytest.mark.parametrize(
    ("aversion", "expected"), [(0, 5), (1, 4), (1 + 1e-13, 4), (2, 3.2), (0.5, 4.5), (1e15, 2)]
)
def test_equivalents_are_the_classical_means(aversion, expected):
    equivalent = equally_distributed([2, 8, -1], [3, 3, 0], aversion)
    assert equivalent == pytest.approx(expected, rel=1e-12)


@given(people)
def test_weights_count_as_repeated_rows(rows):
    values, weights = np.array(rows).T
    repeated = np.sort(np.repeat(values, 10 * weights))
    means = decile_means(values, weights, {"square": values**2})["square"]
    assert means == pytest.approx((repeated**2).reshape(10, -1).mean(axis=1))
    assert quantiles(values, weights, 0.333) == repeated[int(0.333 * len(repeated))]
