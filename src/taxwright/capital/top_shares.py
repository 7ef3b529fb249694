"""The Pareto exponent that a few top wealth shares imply, by the method of Toda and Wang (2021)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar
from scipy.special import exprel

from taxwright.core.arguments import checked_array
from taxwright.core.errors import InputError, check_limit

LOWEST, HIGHEST = 0.01, 0.99  # of ξ, the exponent's inverse
# Brent's method resolves ξ to about 1e-8 however little is asked, and never tries a bound itself.
XI_TOLERANCE, ON_BOUND = 1e-10, 1e-6
MAX_GROUPS = 100


@dataclass(frozen=True)
class ParetoEstimate:
    """The tail of wealth that some top shares imply, from `estimate_pareto_exponent`.

    Attributes
    ----------
    exponent
        ζ: the chance of wealth above w falls as w^−ζ.
    at_bound
        Whether the shares call for an exponent outside 1/0.99 to 100. It is then the nearer end.
    """

    exponent: float
    at_bound: bool


def estimate_pareto_exponent(top: ArrayLike, shares: ArrayLike) -> ParetoEstimate:
    """Fit a Pareto tail to top wealth shares, by the minimum distance of Toda and Wang (2021).

    Parameters
    ----------
    top
        From 3 to 100 fractions of people, in any order: the top 1% is 0.01.
    shares
        The wealth that each holds, with that of the richer groups, on any scale.

    Returns
    -------
    ParetoEstimate
        The exponent, and whether it is at a bound.
    """
    fractions, held = _ordered(top, shares)
    groups = np.diff(held)
    observed = groups[:-1] / groups[-1]
    grid = np.linspace(LOWEST, HIGHEST, 99)
    nearest = int(np.argmin(_distance(grid, fractions, observed)))
    found = minimize_scalar(
        lambda xi: _distance(np.array([xi]), fractions, observed)[0],
        bounds=(grid[max(nearest - 1, 0)], grid[min(nearest + 1, len(grid) - 1)]),
        method="bounded",
        options={"xatol": XI_TOLERANCE},
    )
    for bound in (LOWEST, HIGHEST):
        if abs(found.x - bound) < ON_BOUND:
            return ParetoEstimate(1 / bound, True)
    return ParetoEstimate(1 / float(found.x), False)


def _ordered(top: ArrayLike, shares: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The fractions and their shares from the smallest group up, if they can be top shares."""
    fractions, held = checked_array(top, "top"), checked_array(shares, "shares")
    if fractions.ndim != 1 or fractions.shape != held.shape or len(held) < 3:
        fix = "Give three or more top fractions, and one share for each"
        raise InputError("the exponent cannot be estimated from these", place="shares", fix=fix)
    check_limit("top fractions", len(held), MAX_GROUPS, place="top", fix="Use fewer")
    order = np.argsort(fractions)
    fractions, held = fractions[order], held[order]
    if not (fractions[0] > 0 and fractions[-1] <= 1 and np.all(np.diff(fractions) > 0)):
        fix = "Give different fractions above 0 and at most 1: the top 1% is 0.01"
        raise InputError("a top fraction is out of range or repeated", place="top", fix=fix)
    if not (held[0] > 0 and np.all(np.diff(held) > 0)):
        fix = "Give cumulative shares, in which each group includes the richer ones"
        raise InputError("a larger top group must hold a larger share", place="shares", fix=fix)
    return fractions, held


def _distance(xis: np.ndarray, fractions: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The continuously updated minimum-distance criterion at each ξ = 1/ζ."""
    xi, a = xis[:, None], fractions[:-1]
    width = np.diff(np.log(fractions))

    def integral(power: np.ndarray) -> np.ndarray:
        """(b^power − a^power)/power, which is log(b/a) at zero."""
        return a**power * width * exprel(power * width)

    mu, nu = integral(1 - xi), -integral(-xi)
    bracket = integral(1 - 2 * xi) + a ** (1 - xi) * nu - (1 - xi) * mu**2 / 2
    upper = np.triu(-((xi**2 * mu)[:, :, None]) * (mu + nu)[:, None, :], 1)
    identity = np.eye(len(a))
    sigma = upper + upper.mT + identity * (2 * xi**2 / (1 - xi) * bracket)[:, :, None]
    ratios = mu[:, :-1] / mu[:, -1:]
    h = (identity[:-1] - ratios[:, :, None] * identity[-1]) / mu[:, -1, None, None]
    error = (ratios - observed)[:, :, None]
    return (error.mT @ np.linalg.solve(h @ sigma @ h.mT, error))[:, 0, 0]
