"""What the search needs to know about a model, and nothing more."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit

MAX_DIMENSIONS = 1000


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
class Problem:
    """A box of policies and a way to score them.

    `evaluate` takes a row per policy. `repair` maps rows of the box to rows of the box that are
    worth scoring, for instance by sorting rates that may not fall. The gradient polish needs
    `differentiate`, uses `nearest_kink` if the model has kinks, and ignores `slack` and `repair`.
    """

    lower: Floats
    upper: Floats
    evaluate: Callable[[Floats], Scores]
    repair: Callable[[Floats], Floats] | None = None
    differentiate: Callable[[Floats], Gradients] | None = None
    nearest_kink: Callable[[Floats], Kink | None] | None = None

    def __post_init__(self) -> None:
        lower, upper = checked_bounds(self.lower, self.upper)
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)

    @cached_property
    def width(self) -> Floats:
        return self.upper - self.lower

    def gradients(self, policy: Floats) -> Gradients:
        assert self.differentiate is not None, "the polish needs gradients"
        return self.differentiate(policy)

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
