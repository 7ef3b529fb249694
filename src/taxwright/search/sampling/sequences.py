"""Equidistributed points in the unit cube. Point n never depends on how many are asked for."""

from decimal import Decimal, localcontext
from functools import cache
from itertools import count as integers_from
from itertools import islice
from math import isqrt
from typing import Literal, get_args

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, suggestion

SequenceName = Literal["baker", "weyl", "haber", "niederreiter", "sobol"]


def sequence_points(name: str, count: int, dimensions: int, start: int = 0) -> Floats:
    """Points `start` + 1 to `start` + `count` of a sequence, a row each."""
    if name not in get_args(SequenceName):
        fix = suggestion(name, get_args(SequenceName))
        raise InputError(f"'{name}' is not a known sequence", place="sequence", fix=fix)
    if name == "sobol":
        from scipy.stats.qmc import Sobol

        return Sobol(dimensions, scramble=False).fast_forward(start + 1).random(count)
    n = np.arange(start + 1, start + count + 1, dtype=np.uint64)
    if name == "haber":
        n = n * (n + np.uint64(1)) // np.uint64(2)
    # Integers wrap at 2**64, which takes the fractional part exactly however large n grows.
    fractions = n[:, None] * np.array(_generators(name, dimensions), dtype=np.uint64)
    return (fractions >> np.uint64(11)) * 2.0**-53


@cache
def _generators(name: str, dimensions: int) -> tuple[int, ...]:
    """The first 64 binary places of each dimension's irrational multiplier."""
    with localcontext(prec=40 + dimensions):
        if name == "baker":
            numbers = [Decimal(j + 2).exp() for j in range(dimensions)]
        elif name == "niederreiter":
            numbers = [2 ** (Decimal(j + 1) / (dimensions + 1)) for j in range(dimensions)]
        else:
            primes = (n for n in integers_from(2) if all(n % d for d in range(2, isqrt(n) + 1)))
            numbers = [Decimal(prime).sqrt() for prime in islice(primes, dimensions)]
        return tuple(int(number % 1 * 2**64) for number in numbers)
