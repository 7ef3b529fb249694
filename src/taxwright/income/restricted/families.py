"""The restricted tax systems as families of taxes, with the derivatives of households' utility.

Flat rates enter as logs of net-of-tax rates, which keeps them under 100%. A curve's rates are the
hyperbolic tangents of its parameters, which also rules out cliffs where the grid has nobody.
"""

from functools import partial

import numpy as np

from taxwright.core.arrays import Floats, Indices
from taxwright.core.compiling import kernel
from taxwright.income.economy import Economy
from taxwright.income.restricted.ascent import Derivatives, Family
from taxwright.income.taxes import CurveTax, RateCurve

HIGHEST_RATE = 1 - 1e-6
# As a fraction of output: the most that one step moves the jump at zero.
JUMP_UNIT = 0.02


def flat_family(economy: Economy, shared: Floats) -> Family:
    """Flat rates; `shared` takes the parameters to each income's log net-of-tax rate."""

    def tax(parameters: Floats) -> CurveTax | None:
        rates = -np.expm1(shared @ parameters)
        if rates.max() > HIGHEST_RATE:
            return None
        return CurveTax(RateCurve(np.zeros(1), np.ones(1)), rates[None, :])

    def derivatives(tax: CurveTax, incomes: Floats) -> Derivatives:
        kept = incomes * (1 - tax.bases[0])
        rise = kept * (1 + economy.epsilon)
        return Derivatives(
            kept @ shared,
            lambda multipliers: shared.T * (multipliers @ rise) @ shared,
            lambda: (rise @ shared, (rise - kept).sum(axis=1)),
        )

    return Family(tax, derivatives)


def curve_family(economy: Economy, knots: Floats, bases: Floats, free: list[int]) -> Family:
    """A rate at each knot, then the weights in the first base of the `free` incomes.

    With participation there is one income, and a last parameter is the jump at zero.
    """
    count, jumps = len(knots), economy.participation is not None
    unit = JUMP_UNIT * economy.output

    def tax(parameters: Floats) -> CurveTax | None:
        weights = bases.copy()
        weights[0, free] = parameters[count : count + len(free)]
        curve = RateCurve(knots, np.tanh(parameters[:count]))
        found = CurveTax(curve, weights, unit * parameters[-1] if jumps else 0.0)
        return None if found.highest_rate > HIGHEST_RATE else found

    def derivatives(tax: CurveTax, incomes: Floats) -> Derivatives:
        responses = [_Responses(economy.epsilon, tax.curve, row, incomes) for row in tax.bases]
        relief = _relief(tax.curve, responses, free, incomes)
        if jumps:
            relief = np.hstack([relief, -unit * (incomes > 0)])
        return Derivatives(
            relief,
            lambda multipliers: np.pad(
                sum(each.hessian(free, multipliers) for each in responses), (0, int(jumps))
            ),
            partial(
                _spending,
                relief.copy() if economy.consumption_curvature else relief,
                responses,
                free,
            ),
        )

    return Family(tax, derivatives)


def _relief(
    curve: RateCurve, responses: list["_Responses"], free: list[int], incomes: Floats
) -> Floats:
    """By the envelope theorem, minus the change in each type's tax at its present incomes."""
    knots, count = curve.knots, len(curve.knots)
    widths, unit = np.diff(knots), np.eye(count)
    at_knots = np.cumsum(
        np.vstack([knots[0] * unit[0], widths[:, None] * (unit[:-1] + unit[1:]) / 2]), 0
    )
    relief, fall = np.zeros((len(incomes), count + len(free))), curve.rates**2 - 1
    for each in responses:
        _add_relief(knots, at_knots * fall, fall, each.base, each.below, each.share, relief)
    relief[:, count:] = -responses[0].rate * incomes[:, free]
    return relief


@kernel()
def _add_relief(
    knots: Floats, at_knots: Floats, fall: Floats, base: Floats, below: Indices, share: Floats,
    relief: Floats,
) -> None:  # fmt: skip
    """The relief at the knot below each base, and that from the rates on either side of it."""
    for h in range(len(base)):
        j = below[h]
        upper = (knots[j + 1] - knots[j]) * share[h] ** 2 / 2 + max(base[h] - knots[-1], 0.0)
        for k in range(j + 1):
            relief[h, k] += at_knots[j, k]
        relief[h, j] += (base[h] - knots[j] - upper) * fall[j]
        relief[h, j + 1] += upper * fall[j + 1]


class _Responses:
    """How the incomes in one base respond to the parameters, without income effects."""

    def __init__(self, epsilon: Floats, curve: RateCurve, weights: Floats, incomes: Floats) -> None:
        knots, base = curve.knots, incomes @ weights
        # The knot below each base, and how far the base is towards the next.
        below = np.clip(np.searchsorted(knots, base, side="right") - 1, 0, len(knots) - 2)
        share = np.clip((base - knots[below]) / np.diff(knots)[below], 0, 1)
        self.base, self.below, self.share, self.count = base, below, share, len(knots)
        fall = curve.rates**2 - 1  # of each knot's rate, for a unit of its parameter
        # The fall in each type's rate, by the parameters of the knots below and above it.
        self.cuts = (1 - share) * fall[below], share * fall[below + 1]
        self.rate = (curve.rates[below] + share * np.diff(curve.rates)[below])[:, None]
        self.weights, self.elastic = weights, epsilon * incomes
        self.bend = (np.diff(curve.rates) / np.diff(knots))[below] * ((share > 0) & (share < 1))
        self.direct = self.elastic / (1 - self.rate * weights)
        self.response = self.direct @ weights**2
        self.damping = 1 / np.maximum(1 + self.response * self.bend, 1e-2)
        self.shift = incomes - self.rate * weights * self.direct

    def hessian(self, free: list[int], multipliers: Floats) -> Floats:
        """The part that households' responses add; the rest vanishes with the gradient."""
        damped, shift = multipliers * self.damping, self.shift[:, free]
        (low, high), strength = self.cuts, damped * self.response
        cross = np.empty((self.count, len(free)))
        for column, each in enumerate(shift.T * damped):
            cross[:, column] = self._by_knot(low * each, high * each)
        weights = np.diag(multipliers @ (self.rate**2 * self.direct)[:, free])
        weights -= shift.T * (damped * self.bend) @ shift
        beside = np.diag(np.bincount(self.below, low * high * strength, self.count - 1), 1)
        rates = np.diag(self._by_knot(low**2 * strength, high**2 * strength)) + beside + beside.T
        return np.block([[rates, cross], [cross.T, weights]])

    def _by_knot(self, at_below: Floats, at_above: Floats) -> Floats:
        below, count = self.below, self.count
        sums = np.bincount(below, at_below, count) + np.bincount(below + 1, at_above, count)
        return np.asarray(sums, dtype=float)


def _spending(
    relief: Floats, responses: list[_Responses], free: list[int]
) -> tuple[Floats, Floats]:
    elastic = responses[0].elastic
    response = elastic.sum(axis=1)
    for each in responses:
        count, free_response = each.count, elastic @ each.weights
        in_base = free_response * each.damping
        for side, cuts in enumerate(each.cuts):
            relief[np.arange(len(relief)), each.below + side] += cuts * in_base
        relief[:, count : count + len(free)] -= (
            each.rate * elastic + (each.bend * in_base)[:, None] * each.shift
        )[:, free]
        response -= free_response * (each.rate[:, 0] + each.bend * in_base)
    return relief, np.maximum(response, 0)
