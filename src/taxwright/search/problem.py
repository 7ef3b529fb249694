"""What the search needs to know about a model, and nothing more."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError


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
        lower, upper = np.asarray(self.lower, float), np.asarray(self.upper, float)
        shaped = lower.ndim == 1 and lower.size > 0 and lower.shape == upper.shape
        if not (shaped and np.isfinite([lower, upper]).all() and (lower <= upper).all()):
            fix = "Give each dimension a finite lower bound and an upper bound no smaller"
            raise InputError("the bounds do not form a box", place="policies", fix=fix)
        object.__setattr__(self, "lower", lower)
        object.__setattr__(self, "upper", upper)

    @cached_property
    def width(self) -> Floats:
        return self.upper - self.lower

    def clip(self, policies: Floats) -> Floats:
        return np.minimum(np.maximum(policies, self.lower), self.upper)
