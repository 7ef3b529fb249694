"""Which policies no other policy beats on both welfare and revenue."""

import numpy as np
from numpy.typing import NDArray

from taxwright.weighted import Floats


def undominated(welfare: Floats, revenue: Floats) -> NDArray[np.intp]:
    """Positions of the undominated points by rising revenue; of equal points, the first."""
    order = np.lexsort((-welfare, -revenue))
    swept = welfare[order]
    keep = np.ones(len(order), dtype=bool)
    keep[1:] = swept[1:] > np.maximum.accumulate(swept)[:-1]
    return order[keep][::-1]
