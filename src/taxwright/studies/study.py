"""What the frame needs from a model."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from taxwright.report import Answer
from taxwright.studies.inputs import Inputs
from taxwright.studies.keys import ScenarioKeys

K = TypeVar("K", bound=ScenarioKeys)
P = TypeVar("P")


@dataclass(frozen=True)
class Study(Generic[K, P]):
    """`keys` is the scenario less its `model` key.

    `prepare` reads and validates everything and solves nothing; it is all that `check` runs.
    """

    keys: type[K]
    prepare: Callable[[K, Inputs], P]
    solve: Callable[[P], Answer]
