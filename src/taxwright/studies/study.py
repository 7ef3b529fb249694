"""What the runner needs from a model."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

from taxwright.core.formatting import money_total, number, percent
from taxwright.report import Answer, Result
from taxwright.studies.inputs import Inputs
from taxwright.studies.keys import ScenarioKeys

K = TypeVar("K", bound=ScenarioKeys)
P = TypeVar("P")


@dataclass(frozen=True)
class Headline:
    """One of a result's few leading numbers. `name` is its column in a table of several runs.

    A value or a difference under `noise` is rounding, or a solver's tolerance.
    """

    name: str
    label: str
    value: float
    unit: Literal["number", "percent", "money"] = "number"
    noise: float = 1e-10

    @property
    def text(self) -> str:
        """The value as a sentence would give it, in the running scenario's currency."""
        value = self.value if abs(self.value) > self.noise else 0.0
        if self.unit == "percent":
            return percent(value, 2 if 0 < abs(value) < 0.1 else 1)
        return money_total(value) if self.unit == "money" else number(value)


@dataclass(frozen=True)
class Study(Generic[K, P]):
    """`keys` is the scenario less its `model` key.

    `prepare` reads and validates everything and solves nothing; it is all that `check` runs.
    `headlines` reads a result of any release, and gives its most telling number first.
    """

    keys: type[K]
    prepare: Callable[[K, Inputs], P]
    solve: Callable[[P], Answer]
    headlines: Callable[[Result], Iterable[Headline]] = lambda _: ()
