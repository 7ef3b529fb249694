"""What the search needs to know about a model, and nothing more."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats, Mask
from taxwright.core.errors import InputError, NoSolutionError, check_limit

MAX_DIMENSIONS = 1000
# The error in a sum of weights.
WEIGHT_ROUNDING = 1e-12


class Scores(NamedTuple):
    """Welfare and revenue of each policy in a batch.

    `slack` has a row per policy and a column per extra constraint, met where it is not negative.
    """

    welfare: Floats
    revenue: Floats
    slack: Floats | None = None


class Gradients(NamedTuple):
    """Welfare and revenue of one policy, with their gradients."""

    welfare: float
    revenue: float
    welfare_gradient: Floats
    revenue_gradient: Floats


class Kink(NamedTuple):
    """A plane `normal @ policy == offset` across which the gradients jump."""

    normal: Floats
    offset: float


@dataclass(frozen=True)
class Quota:
    """The last slacks, one for each of `weights`, may be negative up to an `allowed` total weight.

    Slacks that are neighbors should be alike.
    """

    weights: Floats
    allowed: float

    def exempt(self, slack: Floats) -> Mask:
        """The lowest slacks that the quota has room for."""
        order = np.argsort(slack, kind="stable")
        found = self.weights == 0
        found[order[np.cumsum(self.weights[order]) <= self.allowed + WEIGHT_ROUNDING]] = True
        return found

    def shortfall(self, slack: Floats) -> float:
        """How far the lowest slack past the quota is under zero. This is continuous."""
        negative = np.flatnonzero(slack < 0)
        if self.weights[negative].sum() <= self.allowed + WEIGHT_ROUNDING:
            return 0.0
        exempt = Quota(self.weights[negative], self.allowed).exempt(slack[negative])
        return -float(slack[negative][~exempt].min(initial=0.0))


@dataclass(frozen=True)
class Problem:
    """A box of policies and a way to score them.

    `evaluate` takes a row per policy. `repair` maps rows of the box to rows of the box that are
    worth scoring, for instance by sorting rates that may not fall. The gradient polish needs
    `differentiate`, and uses `nearest_kink` if the model has kinks. Only the nonsmooth search
    knows `slack`, `repair` and a `quota`.
    """

    lower: Floats
    upper: Floats
    evaluate: Callable[[Floats], Scores]
    repair: Callable[[Floats], Floats] | None = None
    differentiate: Callable[[Floats], Gradients] | None = None
    nearest_kink: Callable[[Floats], Kink | None] | None = None
    quota: Quota | None = None

    def __post_init__(self) -> None:
        lower, upper = checked_bounds(self.lower, self.upper)
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)

    @cached_property
    def width(self) -> Floats:
        return self.upper - self.lower

    def gradients(self, policy: Floats) -> Gradients:
        return self._gradients_at(policy.tobytes())

    @cached_property
    def _gradients_at(self) -> Callable[[bytes], Gradients]:
        """The polish comes back to the same policies often."""
        differentiate = self.differentiate
        assert differentiate is not None, "the polish needs gradients"
        return lru_cache(256)(lambda key: differentiate(np.frombuffer(key).copy()))

    def checked_scores(self, policies: Floats) -> Scores:
        scores = self.evaluate(policies)
        broken = ~(np.isfinite(scores.welfare) & np.isfinite(scores.revenue))
        if scores.slack is not None:
            broken |= np.isnan(scores.slack).any(axis=1)
        if broken.any():
            example = np.round(policies[broken.argmax()], 6).tolist()
            raise NoSolutionError(
                f"welfare or revenue is not a number at policy {example}",
                fix="Narrow the bounds to policies at which the model is defined",
            )
        return scores

    def clip(self, policies: Floats) -> Floats:
        return np.minimum(np.maximum(policies, self.lower), self.upper)


def checked_bounds(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    """The corners of a box. One number serves for every dimension."""
    try:
        low, high = np.array(np.broadcast_arrays(np.atleast_1d(lower), upper), dtype=float)
        usable = low.ndim == 1 and low.size and np.isfinite([low, high]).all()
    except (TypeError, ValueError):
        usable = False
    if not (usable and (low <= high).all()):
        fix = "Give each dimension a finite lower bound and an upper bound no smaller"
        raise InputError("the bounds do not form a box", place="lower, upper", fix=fix)
    check_limit("dimensions", len(low), MAX_DIMENSIONS, place="lower, upper", fix="Use fewer")
    return low, high
