"""Judging a model by its answers on a few pairs: whether it is the one that filled a store.

Source code says too little (a global or a data file may have changed) and too much (so may a
comment). The fingerprint is the declared parameters and the model's answers on a few pairs.
"""

from typing import Any

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, listing
from taxwright.core.tasks import map_tasks
from taxwright.search.model import Model, solve_pairs
from taxwright.search.store.manifest import Fingerprint

# Another processor or library may round differently.
_TOLERANCE = 1e-9
# Parameters may be computed too, though in far fewer steps.
_PARAMETER_TOLERANCE = 1e-13
# A solver that stops when a whole block has converged may differ this much between blocks.
_BLOCK_TOLERANCE = 1e-4


def fingerprint(model: Model, households: Floats, policies: Floats) -> Fingerprint:
    record: Fingerprint = {"parameters": model.parameters, "utility_floor": model.utility_floor}
    if len(households) and len(policies):
        households, policies = _spread(households, 7), _spread(policies, 3)
        consumption, revenue = solve_pairs(model, households, policies)
        record["sample"] = {
            "households": households.tolist(),
            "policies": policies.tolist(),
            "consumption": consumption.tolist(),
            "revenue": revenue.tolist(),
        }
    return record


def _spread(rows: Floats, count: int) -> Floats:
    """The rows at each end of every dimension, and `count` more from among the rest."""
    evenly = np.linspace(0, len(rows) - 1, count).astype(int)
    return rows[np.unique(np.concatenate([rows.argmin(axis=0), rows.argmax(axis=0), evenly]))]


def check_independent(model: Model, households: Floats, policies: Floats) -> None:
    """Refuse a function whose answers would depend on how the work is cut into blocks.

    The block is not square, so a function that returns its arrays transposed is caught too.
    """
    block = households[[0, len(households) // 2, -1]], policies[[0, -1]]
    blocks = [block, (block[0][-1:], block[1][-1:])]
    solved = map_tasks(_solve_block, model, blocks, label="Trying the household function")
    for name, together, alone in zip(("consumption", "revenue"), *solved, strict=True):
        if abs(together[-1, -1] - alone[0, 0]) > _BLOCK_TOLERANCE * np.abs(together).max():
            raise InputError(
                f"{name} of the household {_short(households[-1])} under the policy "
                f"{_short(policies[-1])} is {alone[0, 0]:.6g} when it is solved alone, and "
                f"{together[-1, -1]:.6g} beside others",
                place="model",
                fix="Make each answer depend on its own household and policy only; pass any "
                "random draws or population means as columns of the households",
            )


def _solve_block(model: Model, block: tuple[Floats, Floats]) -> tuple[Floats, Floats]:
    return solve_pairs(model, *block)


def check_fingerprint(model: Model, record: Fingerprint, place: str) -> None:
    difference = _declared_difference(model, record) or _sampled_difference(model, record)
    if difference:
        raise InputError(
            f"this store was filled by a different model: {difference}",
            place=place,
            fix="Name a new folder for the store, or go back to that model; nothing was changed",
        )


def _declared_difference(model: Model, record: Fingerprint) -> str:
    stored, given = record["parameters"], model.parameters
    changed = [name for name in {**stored, **given} if not _same(stored.get(name), given.get(name))]
    if not _same(record["utility_floor"], model.utility_floor):
        changed.append("utility_floor")
    return f"{listing(changed)} changed" if changed else ""


def _same(stored: Any, given: Any) -> bool:
    if isinstance(stored, list) and isinstance(given, list):
        return len(stored) == len(given) and all(map(_same, stored, given))
    if isinstance(stored, float) and isinstance(given, float):
        return abs(stored - given) <= _PARAMETER_TOLERANCE * abs(stored)
    return stored == given


def _sampled_difference(model: Model, record: Fingerprint) -> str:
    if "sample" not in record:
        return ""
    sample = {name: np.array(values, dtype=float) for name, values in record["sample"].items()}
    solved = solve_pairs(model, sample["households"], sample["policies"])
    for name, now in zip(("consumption", "revenue"), solved, strict=True):
        before = sample[name]
        allowed = _TOLERANCE * (np.abs(before) + np.abs(before).mean())
        for policy, household in np.argwhere(np.abs(now - before) > allowed):
            return (
                f"{name} of the household {_short(sample['households'][household])} under the "
                f"policy {_short(sample['policies'][policy])} was "
                f"{before[policy, household]:.12g}, and is now {now[policy, household]:.12g}"
            )
    return ""


def _short(row: Floats) -> str:
    return f"({listing(f'{value:.6g}' for value in row)})"
