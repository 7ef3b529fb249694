"""An income distribution from counts of households by bracket."""

from dataclasses import dataclass
from itertools import product
from math import exp, log, sqrt

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, NoSolutionError, check_limit
from taxwright.sales.calibration.distributions import PARAMETERS, IncomeDistribution, check_family

MAX_BRACKETS = 10_000
GRADIENT_TOLERANCE = 1e-5  # what three-point differences resolve in the flattest valleys
# The solver goes on to rounding, and GRADIENT_TOLERANCE alone judges where it stopped.
_STOPPING = {"xtol": 1e-14, "ftol": 1e-14, "gtol": 1e-14, "max_nfev": 400}
_AT_LIMIT = 1e-3  # in logs; the solver stays strictly inside its bounds, so it only nears them

# Past these shapes a family is indistinguishable from a simpler one, and `b` leaves the floats.
_SHAPES = (log(0.02), log(400.0))
_SPREADS = (log(1e-3), log(5.0))
_STARTING_SHAPES = (log(0.7), log(5.0))


@dataclass(frozen=True)
class IncomeFit:
    """A fitted distribution beside the data, from `taxwright.calibrate_income`.

    Attributes
    ----------
    distribution
        The fitted distribution.
    edges
        The brackets' bounds in money, one more than there are brackets. A bracket that is empty or
        holds losses has joined its neighbor.
    observed
        The data's fraction of households in each bracket.
    fitted
        The distribution's, within the range that the brackets cover.
    distance
        The minimized Σ (fitted − observed)² / observed.
    residual
        The largest slope of the distance in any free direction; at most 1e-5.
    at_limit
        Whether the distance still falls towards the edge of the family, so that the parameters mean
        little one by one.
    """

    distribution: IncomeDistribution
    edges: Floats
    observed: Floats
    fitted: Floats
    distance: float
    residual: float
    at_limit: bool


def fit_income(
    edges: ArrayLike, counts: ArrayLike, distribution: str = "generalized_gamma"
) -> IncomeFit:
    """Fit a family to the `counts` of households between consecutive `edges`.

    The last edge is infinite for an open top bracket. Where the brackets leave out the bottom or
    the top, shares are taken within the range that they cover. An empty bracket joins the next.
    """
    from scipy.optimize import least_squares

    check_family(distribution)
    edges, observed = _pooled(*_checked(edges, counts))
    size = len(PARAMETERS[distribution])
    if len(observed) <= size:
        raise InputError(
            f"{len(observed)} occupied brackets cannot settle the {size} parameters of the "
            f"{distribution} distribution",
            fix=f"Give at least {size + 1}, or choose a family with fewer parameters",
        )
    centre, spread = _log_moments(edges, observed)

    def fitted(point: Floats) -> Floats:
        shares = _member(distribution, centre, point).shares(edges)
        return shares / max(shares.sum(), 1e-300)

    def errors(point: Floats) -> Floats:
        return (fitted(point) - observed) / np.sqrt(observed)

    lower, upper = np.transpose(_bounds(distribution))
    runs = [
        least_squares(errors, np.clip(start, lower, upper), "3-point", (lower, upper), **_STOPPING)
        for start in _starts(distribution, spread)
    ]
    best = min(runs, key=lambda run: run.cost)
    # The projected gradient of the distance, each direction scaled by how much it moves shares.
    gradient = 2 * errors(best.x) @ best.jac / np.maximum(np.linalg.norm(best.jac, axis=0), 1.0)
    residual = float(np.abs(best.x - np.clip(best.x - gradient, lower, upper)).max())
    if not residual <= GRADIENT_TOLERANCE:
        raise NoSolutionError(
            f"the fit of the {distribution} distribution did not converge (slope {residual:.1e})",
            fix="Check the brackets and counts, or choose another family",
        )
    return IncomeFit(
        distribution=_member(distribution, centre, best.x),
        edges=edges,
        observed=observed,
        fitted=fitted(best.x),
        distance=float(2 * best.cost),
        residual=residual,
        at_limit=bool(np.minimum(best.x - lower, upper - best.x).min() < _AT_LIMIT),
    )


def _checked(edges: ArrayLike, counts: ArrayLike) -> tuple[Floats, Floats]:
    edges, counts = np.array(edges, dtype=float), np.asarray(counts, dtype=float)
    if counts.ndim != 1 or edges.shape != (counts.size + 1,):
        problem = f"there are {edges.size} edges for {counts.size} counts"
        fix = "Give one more edge than counts; the last is inf for an open top bracket"
        raise InputError(problem, place="edges", fix=fix)
    check_limit("brackets", counts.size, MAX_BRACKETS, place="counts", fix="Pool some of them")
    if not (edges[1:] > edges[:-1]).all():
        raise InputError("the edges do not rise", place="edges", fix="Sort the brackets by income")
    if not (np.isfinite(counts).all() and (counts >= 0).all() and counts.sum() > 0):
        fix = "Give numbers of households that are zero or more, and not all zero"
        raise InputError("the counts cannot be used", place="counts", fix=fix)
    if not edges[-1] > 0:
        raise InputError("no bracket has positive incomes", place="edges", fix="Check the signs")
    return edges, counts


def _pooled(edges: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """Join empty brackets, and those of losses, to the next: the distance divides by each share."""
    closes = (counts > 0) & (edges[1:] > 0)
    ends = np.flatnonzero(closes)[:-1] + 1
    shares = np.add.reduceat(counts, np.append(0, ends)) / counts.sum()
    return np.concatenate([[max(edges[0], 0.0)], edges[ends], edges[-1:]]), shares


def _log_moments(edges: Floats, shares: Floats) -> tuple[float, float]:
    """A rough mean and standard deviation of log income, to start from."""
    middles = (edges[1:] + edges[:-1]) / 2
    logs = np.log(np.where(np.isfinite(middles), middles, 1.5 * edges[:-1]))
    mean = float(shares @ logs)
    return mean, max(sqrt(shares @ (logs - mean) ** 2), 1e-2)


def _bounds(family: str) -> list[tuple[float, float]]:
    location = (-10.0, 10.0)
    if family == "gamma":
        return [location, (_SHAPES[0], log(1e6))]
    return [location, _SPREADS] + [_SHAPES] * (len(PARAMETERS[family]) - 2)


def _starts(family: str, spread: float) -> list[list[float]]:
    if family == "gamma":
        return [[0.0, log(0.5 + 1 / spread**2)]]
    shapes = product(_STARTING_SHAPES, repeat=len(PARAMETERS[family]) - 2)
    return [[0.0, log(spread), *shape] for shape in shapes]


def _member(family: str, centre: float, point: Floats) -> IncomeDistribution:
    """The distribution with a given mean and spread of log income, and given shapes.

    The usual parameters trade off along long curved valleys. These barely interact, and they
    make the search the same in any money unit.
    """
    mean = centre + point[0]
    if family == "gamma":
        shape = exp(point[1])
        return IncomeDistribution(family, a=shape, b=exp(mean - special.digamma(shape)))
    spread, *shapes = np.exp(point[1:])
    if family == "lognormal":
        return IncomeDistribution(family, mu=mean, sigma=spread)
    power = sqrt(special.polygamma(1, shapes).sum()) / spread
    if family == "generalized_gamma":
        scale = exp(mean - special.digamma(shapes[0]) / power)
        return IncomeDistribution(family, a=shapes[0] * power, b=scale, m=power)
    p, q = shapes
    scale = exp(mean - (special.digamma(p) - special.digamma(q)) / power)
    return IncomeDistribution(family, a=power, b=scale, p=p, q=q)
