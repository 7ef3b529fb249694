"""The best point of a budget with any kinks and jumps, under either form of labor supply."""

from typing import Any

from taxwright.core.arrays import Records
from taxwright.core.compiling import by_record_type, inline_kernel, inner_kernel
from taxwright.reform.simulation import constant, linear
from taxwright.reform.simulation.person import (
    FIRST,
    ROUNDING,
    Choice,
    at,
    consumption,
    ends,
    piece_at,
    virtual_income,
)

_FORMS = (linear, constant)
# (person, net rate, virtual income): the best earnings on an endless straight budget.
wanted = by_record_type({form.PERSON: form.wanted for form in _FORMS})
# (person, z, x): the indifference curve through a point, as a tuple that begins z, x, slope.
curve_through = by_record_type({form.PERSON: form.curve_through for form in _FORMS})
# (person, curve, z): the curve's consumption and slope at earnings z.
on_curve = by_record_type({form.PERSON: form.on_curve for form in _FORMS})
# (person, z, slope): an a and a b such that, at a distance d from that point of an indifference
# curve, it lies at least d²/(2 (a + b d)) above its tangent.
flexibility = by_record_type({form.PERSON: form.flexibility for form in _FORMS})


@inline_kernel
def _on_piece(person: Any, z: float, low: float, high: float) -> float:
    close = ROUNDING * person.top
    return low if z < low + close else high if z > high - close else z


@inline_kernel
def choose(person: Any, pieces: Records, j: int, lump_sum: float) -> Choice:
    """The best point, with a `lump_sum` on top of the budget. Ties go to less work.

    The walk starts on piece j: any will do, and a near one is quicker.
    """
    best = best_of_run(person, pieces, j, lump_sum)
    last = at(pieces, best.j).run_last
    convex = (
        at(pieces, FIRST).run_last == last and at(pieces, last).end - person.other >= person.most
    )
    return best if convex and person.saved == 0 else _best_of_runs(person, pieces, best, lump_sum)


@inline_kernel
def best_of_run(person: Any, pieces: Records, j: int, lump_sum: float) -> Choice:
    """The best point of the convex stretch around piece j."""
    while at(pieces, j).end - person.other < person.least:
        j += 1
    while at(pieces, j).start - person.other >= person.most:
        j -= 1
    last, heading = at(pieces, j).run_last, 0
    while True:
        piece = at(pieces, j)
        low, high = ends(person, piece)
        virtual = virtual_income(person, piece) + lump_sum
        z = wanted(person, 1 - piece.rate, virtual)
        if z > high and high < person.most and j < last:
            j += 1
            if heading < 0:  # the kink between two pieces counts as the start of the upper
                piece = at(pieces, j)
                z = low = high
                virtual = virtual_income(person, piece) + lump_sum
                break
            heading = 1
        elif z < low and heading <= 0 and low > person.least and at(pieces, j - 1).run_last == last:
            j, heading = j - 1, -1
        else:
            break
    z = _on_piece(person, z, low, high)
    return Choice(z, virtual + (1 - piece.rate) * z, j)


@inline_kernel
def _next_above(
    person: Any, pieces: Records, j: int, step: int, z: float, x: float, slope: float
) -> int:
    """The next open piece past j that may rise above the indifference curve at (z, x), or −1.

    The curve lies above a parabola that touches it there, which takes no logarithm to evaluate.
    """
    other, (base, growth) = person.other, flexibility(person, z, slope)
    least, most, income = person.least - z, person.most - z, z + other
    level, piece = x + person.cost, at(pieces, j)
    while piece.end - other < person.most if step > 0 else piece.start - other >= person.least:
        j += step
        piece = at(pieces, j)
        low, high = max(piece.start - income, least), min(piece.end - income, most)
        rise, above = 1 - piece.rate - slope, (1 - piece.rate) * income - piece.intercept - level
        flexible = base + growth * max(high, -low)
        move = min(max(rise * flexible, low), high)
        if 2 * flexible * (above + rise * move) > move * move or (move == 0 and above > 0):
            return j
    return -1


@inner_kernel
def _best_of_runs(person: Any, pieces: Records, best: Choice, lump_sum: float) -> Choice:
    """The best of one run's best point, the pieces on either side of that run, and not working."""
    if person.least == person.most and person.most > 0:
        return best
    curve, home, run = curve_through(person, best.z, best.x), best.j, at(pieces, best.j).run_last
    for step in (1, -1):
        z, x, slope = curve[0], curve[1], curve[2]
        j = run if step > 0 else home
        while True:
            j = _next_above(person, pieces, j, step, z, x - lump_sum, slope)
            if j < 0:
                break
            piece = at(pieces, j)
            if piece.run_last == run:
                continue
            low, high = ends(person, piece)
            virtual, net = virtual_income(person, piece) + lump_sum, 1 - piece.rate
            z = low if step > 0 else high
            x, slope = on_curve(person, curve, z)
            if (net - slope) * step <= 0 and virtual + net * z < x:
                continue
            inside = _on_piece(person, wanted(person, net, virtual), low, high)
            if inside != z:
                z = inside
                x, slope = on_curve(person, curve, z)
            if virtual + net * z > x or (step < 0 and virtual + net * z == x):
                best = Choice(z, virtual + net * z, j)
                curve = curve_through(person, best.z, best.x)
                x, slope = curve[1], curve[2]
    if person.least == 0 and person.saved > 0:
        j = piece_at(person, pieces, 0.0, FIRST)
        idle = consumption(person, at(pieces, j), 0.0) + person.saved + lump_sum
        if idle >= on_curve(person, curve, 0.0)[0]:
            return Choice(0.0, idle, j)
    return best
