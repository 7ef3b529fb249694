"""A household model as the search sees it: a function from types and policies to responses."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import POSITIVE, as_floats, checked_count, checked_number
from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit

MAX_ROWS = 10_000_000
MAX_SHARD_PAIRS = 2**24

Respond = Callable[[Floats, Floats], tuple[ArrayLike, ArrayLike]]


@dataclass(frozen=True)
class Model:
    """A household function, with what a store should know about it.

    Parameters
    ----------
    respond
        `respond(households, policies)` gets two tables and returns two arrays of shape (households,
        policies): utility as the consumption that would give it, and the tax paid. It is called on
        blocks of any size, from several threads at once.
    parameters
        Names mapped to numbers, text or lists of them. A store refuses a model whose parameters
        differ from its own.
    utility_floor
        A positive consumption below which utility continues as a quadratic. Without it, consumption
        must be positive.
    shard_pairs
        The most household-policy pairs in one task and file. By default a batch is cut into about
        64 shards of 1,024 to 1,048,576 pairs. Lower it for a very slow model or a large cluster.
    """

    respond: Respond
    parameters: Mapping[str, Any] = field(default_factory=dict)
    utility_floor: float | None = None
    shard_pairs: int | None = None

    def __post_init__(self) -> None:
        if not callable(self.respond):
            fix = "Give a function of (households, policies)"
            raise InputError(f"{self.respond!r} is not a function", place="model", fix=fix)
        if self.utility_floor is not None:
            checked_number(self.utility_floor, "utility_floor", POSITIVE)
        if self.shard_pairs is not None:
            pairs = checked_count(self.shard_pairs, "shard_pairs")
            check_limit("pairs", pairs, MAX_SHARD_PAIRS, place="shard_pairs", fix="Give fewer")
            object.__setattr__(self, "shard_pairs", pairs)
        try:
            text = json.dumps(dict(self.parameters), default=lambda v: v.tolist(), allow_nan=False)
        except (TypeError, ValueError, AttributeError):
            fix = "Map names to finite numbers, text, or lists of them"
            raise InputError("they cannot be stored", place="parameters", fix=fix) from None
        object.__setattr__(self, "parameters", json.loads(text))


def as_model(model: Model | Respond) -> Model:
    return model if isinstance(model, Model) else Model(model)


def as_rows(values: ArrayLike, place: str) -> Floats:
    """Households or policies as a table of their own. A plain list is one column."""
    fix = "Give a table of numbers with one row for each, and a column for each dimension"
    rows = as_floats(values, place, fix=fix)
    if rows.ndim not in (1, 2) or rows.size == 0:
        raise InputError(f"the table has shape {rows.shape}", place=place, fix=fix)
    check_limit(place, len(rows), MAX_ROWS, fix="Use fewer")
    rows = np.ascontiguousarray(rows.reshape(len(rows), -1)) + 0.0  # a copy, without minus zero
    finite = np.isfinite(rows).all(axis=1)
    if not finite.all():
        problem = f"row {finite.argmin()} (counting from 0) is missing a number or is infinite"
        raise InputError(problem, place=place, fix="Fill it in or drop it")
    return rows


def solve_pairs(model: Model, households: Floats, policies: Floats) -> tuple[Floats, Floats]:
    """Checked consumption and revenue, turned to have a row for each policy."""
    returned = model.respond(households.copy(), policies.copy())
    shape = (len(households), len(policies))
    fix = "Return (consumption, revenue), each with a row per household and a column per policy"
    try:
        consumption, revenue = (as_floats(part, "model") for part in returned)
    except (TypeError, ValueError):
        raise InputError(
            "it did not return two arrays of real numbers", place="model", fix=fix
        ) from None
    for name, values in (("consumption", consumption), ("revenue", revenue)):
        if values.shape != shape:
            problem = (
                f"for {shape[0]} households and {shape[1]} policies it returned {name} of shape "
                f"{values.shape}"
            )
            raise InputError(problem, place="model", fix=fix)
        if not np.isfinite(values).all():
            household, policy = np.argwhere(~np.isfinite(values))[0]
            raise InputError(
                f"it returned {name} of {values[household, policy]} for the household "
                f"{households[household].tolist()} under the policy {policies[policy].tolist()}",
                place="model",
                fix="Handle that case in the function, or narrow the range of policies",
            )
    return np.ascontiguousarray(consumption.T), np.ascontiguousarray(revenue.T)
