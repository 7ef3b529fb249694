"""The restricted tax systems as families of taxes, with the derivatives of households' utility.

Flat rates enter as logs of net-of-tax rates, which keeps them under 100%. A curve's rates are the
hyperbolic tangents of its parameters, which also rules out cliffs where the grid has nobody.
"""

from functools import partial

import numpy as np
from scipy import sparse

from taxwright.core.arrays import Floats, Indices
from taxwright.income.economy import Economy
from taxwright.income.restricted.ascent import Family, Member
from taxwright.income.taxes import CurveTax, RateCurve, flat_tax

HIGHEST_RATE = 1 - 1e-6


def flat_family(economy: Economy, shared: Floats) -> Family:
    """Flat rates; `shared` takes the parameters to each income's log net-of-tax rate."""

    def member(parameters: Floats) -> Member | None:
        rates = -np.expm1(shared @ parameters)
        if rates.max() > HIGHEST_RATE:
            return None
        power = 1 + economy.epsilon
        slopes = economy.skills.nodes * (1 - rates) ** power
        return Member(
            flat_tax(rates),
            economy.flat_utility(rates),
            lambda: slopes @ shared,
            lambda multipliers: shared.T * (multipliers @ slopes * power) @ shared,
        )

    return member


def curve_family(economy: Economy, knots: Floats, bases: Floats, free: list[int]) -> Family:
    """A rate at each knot, followed by the weights in the first base of the `free` incomes."""

    def member(parameters: Floats) -> Member | None:
        weights = bases.copy()
        weights[0, free] = parameters[len(knots) :]
        curve = RateCurve(knots, np.tanh(parameters[: len(knots)]))
        tax = CurveTax(curve, weights)
        if tax.highest_rate > HIGHEST_RATE:
            return None
        nodes = economy.skills.nodes
        incomes = tax.choices(nodes, economy.epsilon)
        utility = incomes.sum(axis=1) - tax.due(incomes) - economy.effort(incomes, nodes)
        state = (curve, weights, free, incomes)
        return Member(tax, utility, partial(_jacobian, *state), partial(_hessian, economy, *state))

    return member


def _hats(knots: Floats, base: Floats) -> tuple[Indices, Floats]:
    """The knot below each base, and how far the base is towards the next."""
    below = np.clip(np.searchsorted(knots, base, side="right") - 1, 0, len(knots) - 2)
    return below, np.clip((base - knots[below]) / np.diff(knots)[below], 0, 1)


def _jacobian(curve: RateCurve, bases: Floats, free: list[int], incomes: Floats) -> Floats:
    """By the envelope theorem, minus the change in each type's tax at its present incomes."""
    knots, count = curve.knots, len(curve.knots)
    widths, unit = np.diff(knots), np.eye(count)
    at_knots = np.cumsum(
        np.vstack([knots[0] * unit[0], widths[:, None] * (unit[:-1] + unit[1:]) / 2]), 0
    )
    jacobian = np.zeros((len(incomes), count + len(free)))
    rows = np.arange(len(incomes))
    for weights in bases:
        base = incomes @ weights
        below, share = _hats(knots, base)
        upper = widths[below] * share**2 / 2 + np.maximum(base - knots[-1], 0)
        jacobian[:, :count] += at_knots[below]
        jacobian[rows, below] += base - knots[below] - upper
        jacobian[rows, below + 1] += upper
    jacobian[:, :count] *= curve.rates**2 - 1
    jacobian[:, count:] = -curve.rate(incomes @ bases[0])[:, None] * incomes[:, free]
    return jacobian


def _hessian(
    economy: Economy,
    curve: RateCurve,
    bases: Floats,
    free: list[int],
    incomes: Floats,
    multipliers: Floats,
) -> Floats:
    """The part that households' responses add; the rest vanishes with the gradient."""
    knots, count = curve.knots, len(curve.knots)
    hessian = np.zeros((count + len(free), count + len(free)))
    fall = curve.rates**2 - 1  # of each knot's rate, for a unit of its parameter
    for weights in bases:
        base = incomes @ weights
        below, share = _hats(knots, base)
        entries = np.stack([(1 - share) * fall[below], share * fall[below + 1]], axis=1).ravel()
        columns = np.stack([below, below + 1], axis=1).ravel()
        starts = np.arange(0, len(entries) + 1, 2)
        cuts = sparse.csr_array((entries, columns, starts), shape=(len(base), count))
        rate = curve.rate(base)[:, None]
        bend = (np.diff(curve.rates) / np.diff(knots))[below] * ((share > 0) & (share < 1))
        direct = economy.epsilon * incomes / (1 - rate * weights)
        response = direct @ weights**2
        damped = multipliers / np.maximum(1 + response * bend, 1e-2)
        hessian[:count, :count] += (cuts.T * (damped * response) @ cuts).toarray()
        shift = (incomes - rate * weights * direct)[:, free]
        hessian[:count, count:] += cuts.T @ (damped[:, None] * shift)
        hessian[count:, count:] += np.diag(multipliers @ (rate**2 * direct)[:, free])
        hessian[count:, count:] -= shift.T * (damped * bend) @ shift
    hessian[count:, :count] = hessian[:count, count:].T
    return hessian
