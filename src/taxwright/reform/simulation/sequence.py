"""Scrambled Sobol points as standard draws, fixed by a key and by nothing else."""

import math
from functools import cache, reduce
from operator import xor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from taxwright.core.compiling import entry_kernel, inline_kernel, inner_kernel

# Longer runs of draws are made of several nets, so that memory does not grow with them.
NET_POINTS = 4096
DIMENSIONS = 5
U32, U64 = np.uint32, np.uint64
# Joe and Kuo's (2008) recurrence and first direction numbers for each dimension after the first.
# They give the points of `scipy.stats.qmc.Sobol`, which takes longer to load than a run to solve.
_JOE_KUO = (((1,), (1,)), ((1, 2), (1, 3)), ((2, 3), (1, 3, 1)), ((1, 3), (1, 1, 1)))

# Acklam's rational approximation of the normal quantile, with a relative error near 1e-9. Unlike
# `scipy.special.ndtri`, a cached kernel can call it, and it vectorizes.
_TAIL_BELOW = 0.02425
_CENTRE_TOP = (
    -3.969683028665376e01, 2.209460984245205e02, -2.759285104469687e02,
    1.383577518672690e02, -3.066479806614716e01, 2.506628277459239e00,
)  # fmt: skip
_CENTRE_BOTTOM = (
    -5.447609879822406e01, 1.615858368580409e02, -1.556989798598866e02,
    6.680131188771972e01, -1.328068155288572e01, 1.0,
)  # fmt: skip
_TAIL_TOP = (
    -7.784894002430293e-03, -3.223964580411365e-01, -2.400758277161838e00,
    -2.549732539343734e00, 4.374664141464968e00, 2.938163982698783e00,
)  # fmt: skip
_TAIL_BOTTOM = (
    0.0, 7.784695709041462e-03, 3.224671290700398e-01,
    2.445134137142996e00, 3.754408661907416e00, 1.0,
)  # fmt: skip


@cache
def sobol_net() -> NDArray[np.uint32]:
    """The first Sobol points, one row a dimension, with their bits reversed for scrambling."""
    bits, index = NET_POINTS.bit_length() - 1, np.arange(NET_POINTS)
    directions = [[1] * bits]
    for powers, first in _JOE_KUO:
        m, degree = list(first), len(first)
        while len(m) < bits:
            m.append(reduce(xor, (m[-power] << power for power in powers), m[-degree]))
        directions.append(m)
    net, gray = np.zeros((DIMENSIONS, NET_POINTS), np.uint32), index ^ (index >> 1)
    for row, m in zip(net, directions, strict=True):
        for bit in range(bits):
            row[(gray >> bit) & 1 == 1] ^= U32(int(f"{m[bit]:0{bit + 1}b}"[::-1], 2))
    return net


@inner_kernel
def mix(key: Any, value: Any) -> Any:
    """A new key from a key and a whole number, by the SplitMix64 finaliser."""
    x = U64(key) + (U64(value) + U64(1)) * U64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> U64(30))) * U64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> U64(27))) * U64(0x94D049BB133111EB)
    return x ^ (x >> U64(31))


@inline_kernel
def _swap(x: Any, mask: int, shift: int) -> Any:
    return U32(((x >> U32(shift)) & U32(mask)) | ((x & U32(mask)) << U32(shift)))


@entry_kernel
def fill_uniform(points: Any, key: Any, out: Any) -> None:
    """Owen-scramble one dimension of the net: a hash lets each digit depend on those before it."""
    offset, factor = U32(key), U32(key >> U64(32)) | U32(1)
    for n in range(len(out)):
        x = U32(points[n] ^ U32(points[n] * U32(0x3D20ADEA)))
        x = U32(U32(x + offset) * factor)
        x = U32(x ^ U32(x * U32(0x05526C56)))
        x = U32(x ^ U32(x * U32(0x53A22864)))
        x = _swap(_swap(_swap(x, 0x55555555, 1), 0x33333333, 2), 0x0F0F0F0F, 4)
        x = _swap(_swap(x, 0x00FF00FF, 8), 0x0000FFFF, 16)
        out[n] = (x + 0.5) * 2.0**-32


@inner_kernel
def fill_order(uniform: Any, order: Any) -> None:
    """Sort one dimension of a net, which has at most one point in each of 2^k equal cells."""
    cells = 1
    while cells < len(uniform):
        cells *= 2
    for cell in range(cells):
        order[cell] = -1
    for n in range(len(uniform)):
        order[int(uniform[n] * cells)] = n
    found = 0
    for cell in range(cells):
        order[found] = order[cell]
        found += order[cell] >= 0


@inline_kernel
def _quintic(c: Any, x: float) -> float:
    return ((((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]) * x + c[5]


@entry_kernel
def fill_normal(uniform: Any, mass: float, tails: Any, out: Any) -> None:
    """Quantiles of the standard normal's lowest `mass`, from uniform draws. `tails` is scratch."""
    # No loop has a branch: the first is vectorised, and the others find and mend the tail draws.
    for n in range(len(out)):
        q = uniform[n] * mass - 0.5
        out[n] = q * _quintic(_CENTRE_TOP, q * q) / _quintic(_CENTRE_BOTTOM, q * q)
    found = U64(0)
    for n in range(len(out)):
        tails[found] = n
        found += U64(abs(uniform[n] * mass - 0.5) > 0.5 - _TAIL_BELOW)
    for k in range(found):
        p = uniform[tails[k]] * mass
        q = math.sqrt(-2 * math.log(min(p, 1 - p)))
        out[tails[k]] = math.copysign(_quintic(_TAIL_TOP, q) / _quintic(_TAIL_BOTTOM, q), p - 0.5)


def keyed_uniform(seed: int, keys: NDArray[np.uint64]) -> NDArray[np.float64]:
    """One uniform draw for each key."""
    out = np.empty(len(keys))
    _fill_keyed(np.random.SeedSequence(seed).generate_state(2, np.uint64)[1], keys, out)
    return out


@entry_kernel
def _fill_keyed(seed: Any, keys: Any, out: Any) -> None:
    for n in range(len(keys)):
        out[n] = ((mix(seed, keys[n]) >> U64(12)) + 0.5) * 2.0**-52
