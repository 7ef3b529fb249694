"""A logarithm, an exponential and whole powers that the compiler can vectorise.

Numba calls the C library for these one number at a time, which is ten times slower. All are
good to a few units in the last place. Series sum even and odd terms apart, so that neither waits
for the other.
"""

from math import factorial, log
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from taxwright.core.arrays import Floats
from taxwright.core.compiling import inline_kernel

MAX_WHOLE_POWER = 15

_LN2 = log(2)
_ROOT_HALF = 0x3FE6A09E667F3BCD
_ONE = 0x3FF0000000000000
_MANTISSA = 0x000FFFFFFFFFFFFF
# An integer added to 2**52 appears in the low bits, which converts it without an instruction.
_SHIFT, _SHIFT_BITS = 2.0**52 + 1023, 0x4330000000000000
_ATANH = tuple(2 / (2 * j + 1) for j in range(9, -1, -1))
_EXPM1 = tuple(1 / factorial(j) for j in range(14, 0, -1))


@intrinsic
def _recast(_: Any, value: Any) -> Any:
    """A float's bits as an integer, or an integer's bits as a float."""
    result = types.int64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(value), generate


@inline_kernel
def vector_log(x: float) -> float:
    """The logarithm of a positive, normal number."""
    bits = _recast(x) + (_ONE - _ROOT_HALF)
    exponent = _recast((bits >> 52) & 0x7FF | _SHIFT_BITS) - _SHIFT
    mantissa = _recast((bits & _MANTISSA) + _ROOT_HALF)
    s = (mantissa - 1) / (mantissa + 1)
    square, odd, even = s * s, _ATANH[0], _ATANH[1]
    for j in range(2, 10, 2):
        odd = odd * (square * square) + _ATANH[j]
        even = even * (square * square) + _ATANH[j + 1]
    return exponent * _LN2 + s * (even + square * odd)


@inline_kernel
def log1p_ratio(x: float) -> float:
    """log(1 + x)/x. It is smooth, so taking it at the rounded 1 + x loses no digits."""
    rounded = 1 + x
    return vector_log(rounded) / (rounded - 1) if rounded != 1 else 1.0


@inline_kernel
def vector_exp(x: float, less: float) -> float:
    """exp(x) − `less`, without cancellation when `less` is 1. Overflows as exp does."""
    x = min(max(x, -700.0), 710.0)
    exponent = np.floor(x * (1 / _LN2) + 0.5)
    r = x - exponent * _LN2
    odd, even = _EXPM1[0], _EXPM1[1]
    for j in range(2, 14, 2):
        odd = odd * (r * r) + _EXPM1[j]
        even = even * (r * r) + _EXPM1[j + 1]
    scale = _recast(_recast(exponent + _SHIFT) << 52)
    return scale * (r * (even + r * odd)) + (scale - less)


@inline_kernel
def whole_power(x: float, power: int) -> float:
    """x to a power from 0 to MAX_WHOLE_POWER."""
    result = 1.0
    for bit in range(4):
        result *= x if power >> bit & 1 else 1.0
        x *= x
    return result


@inline_kernel
def least_positive(values: Floats) -> float:
    """The least of positive numbers. They order as their bits do, and integers vectorize."""
    least = _recast(values[0])
    for h in range(len(values)):
        least = min(least, _recast(values[h]))
    return _recast(least)
