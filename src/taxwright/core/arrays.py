"""Names for the kinds of array that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Records = NDArray[Any]  # with a structured dtype

# This many records stay in the processor's cache while their fields are filled in.
_CACHED_RECORDS = 4096


def as_records(dtype: np.dtype, **columns: Any) -> Records:
    """Records from a column, or one value for all, for each field. The other fields are zero."""
    filled = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    records = np.zeros(len(next(iter(filled.values()))), dtype)
    for start in range(0, len(records), _CACHED_RECORDS):
        rows = slice(start, start + _CACHED_RECORDS)
        for name, values in filled.items():
            records[name][rows] = values[rows]
    return records
