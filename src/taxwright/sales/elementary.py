"""A logarithm and an exponential that the compiler can vectorise.

Numba calls the C library for these one number at a time, which would make every inequality
aversion but 0 and 2 ten times slower. Both are good to a few units in the last place.
"""

from math import factorial, log
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from taxwright.sales.compiling import inlined_kernel

_LN2 = log(2)
_ROOT_HALF = 0x3FE6A09E667F3BCD
_ONE = 0x3FF0000000000000
_MANTISSA = 0x000FFFFFFFFFFFFF
# An integer added to 2**52 appears in the low bits, which converts it without an instruction.
_SHIFT, _SHIFT_BITS = 2.0**52 + 1023, 0x4330000000000000
_ATANH = tuple(2 / (2 * j + 1) for j in range(9, -1, -1))
_EXPM1 = tuple(1 / factorial(j) for j in range(13, 0, -1))


@intrinsic
def _recast(_: Any, value: Any) -> Any:
    """A float's bits as an integer, or an integer's bits as a float."""
    result = types.int64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(value), generate


@inlined_kernel
def vector_log(x: float) -> float:
    """The logarithm of a positive, normal number."""
    bits = _recast(x) + (_ONE - _ROOT_HALF)
    exponent = _recast((bits >> 52) & 0x7FF | _SHIFT_BITS) - _SHIFT
    mantissa = _recast((bits & _MANTISSA) + _ROOT_HALF)
    s = (mantissa - 1) / (mantissa + 1)
    series = 0.0
    for j in range(10):
        series = series * (s * s) + _ATANH[j]
    return exponent * _LN2 + s * series


@inlined_kernel
def vector_exp(x: float, less: float) -> float:
    """exp(x) − `less`, without cancellation when `less` is 1. Overflows as exp does."""
    x = min(max(x, -700.0), 710.0)
    exponent = np.floor(x * (1 / _LN2) + 0.5)
    r = x - exponent * _LN2
    series = 0.0
    for j in range(13):
        series = series * r + _EXPM1[j]
    scale = _recast(_recast(exponent + _SHIFT) << 52)
    return scale * (r * series) + (scale - less)
