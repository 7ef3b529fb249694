"""What every earner has under either form of labor supply, and their view of a budget's pieces.

Everything is in earnings z, so that earners who differ in other income can share one budget.
"""

from typing import Any, NamedTuple

import numpy as np

from taxwright.core.arrays import Records
from taxwright.core.compiling import inline_kernel

# `other` is the budget's shift. Earnings may lie in [least, most], and `top` is their scale.
# `cost` is the fixed cost of working, and `saved` the part of it that not working avoids.
PERSON_FIELDS = ("other", "least", "most", "top", "cost", "saved")

# Amounts that differ by less than this share of income differ by rounding alone.
ROUNDING = 1e-12

# Piece j has its lower kink at position 2j + 2 and its interior at 2j + 3. The first piece has
# no lower kink, which leaves three codes for the places that belong to no piece.
NOT_WORKING, SLUTSKY_LIMIT, HOURS_LIMIT = 0, 1, 2
# The first piece. A literal 0 is a type of its own to Numba, which would compile callees twice.
FIRST: Any = np.intp(0)


class Choice(NamedTuple):
    """Earnings z and consumption x, on piece j."""

    z: float
    x: float
    j: int


def floats(*names: str) -> np.dtype:
    return np.dtype([(name, "f8") for name in names])


@inline_kernel
def at(pieces: Records, j: int) -> Any:
    """`pieces[j]`, without the test for a negative index."""
    return pieces[np.uint64(j)]


@inline_kernel
def virtual_income(person: Any, piece: Any) -> float:
    """Where the piece, less the fixed cost, meets zero earnings."""
    return (1 - piece.rate) * person.other - piece.intercept - person.cost


@inline_kernel
def consumption(person: Any, piece: Any, z: float) -> float:
    return virtual_income(person, piece) + (1 - piece.rate) * z


@inline_kernel
def tax_paid(person: Any, piece: Any, z: float) -> float:
    """All tax at earnings z on this piece, that on other income included."""
    return piece.revenue_intercept + piece.revenue_rate * (person.other + z)


@inline_kernel
def piece_at(person: Any, pieces: Records, z: float, j: int) -> int:
    """The piece that holds earnings z, sought from piece j. A threshold is in the piece below."""
    while at(pieces, j).end - person.other < z:
        j += 1
    while at(pieces, j).start - person.other >= z:
        j -= 1
    return j


@inline_kernel
def ends(person: Any, piece: Any) -> tuple[float, float]:
    """The least and the most earnings that are open to the person on this piece."""
    return max(piece.start - person.other, person.least), min(piece.end - person.other, person.most)


@inline_kernel
def same_point(person: Any, z0: float, x0: float, z1: float, x1: float) -> bool:
    """Whether two choices differ by rounding alone, so that nothing is gained or lost."""
    return abs(z1 - z0) + abs(x1 - x0) <= ROUNDING * (z0 + abs(x0) + abs(person.other))


@inline_kernel
def place(person: Any, pieces: Records, z: float, j: int) -> tuple[int, float]:
    """The code of the position at earnings z on piece j, and the rate on the next unit."""
    piece = at(pieces, j)
    low, high = ends(person, piece)
    if low < z < high:
        return 2 * j + 3, piece.rate
    rate = at(pieces, j + (z >= piece.end - person.other)).rate
    if z == 0:
        return NOT_WORKING, rate
    if z == piece.start - person.other:
        return 2 * j + 2, rate
    if z == piece.end - person.other:
        return 2 * j + 4, rate
    if person.least < person.most and (z == person.least or z == person.most):
        return HOURS_LIMIT if z == person.top else SLUTSKY_LIMIT, rate
    return 2 * j + 3, rate
