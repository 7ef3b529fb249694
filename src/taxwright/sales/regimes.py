"""Which rates a government may choose: one for each good or group, or one for all."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from taxwright.core.arguments import Range, checked_array, refuse_rows
from taxwright.core.arrays import Floats, Indices, Mask
from taxwright.core.errors import InputError
from taxwright.sales.economy import by_name

RATES = Range(-0.9, 10.0, "[]")


@dataclass(frozen=True, eq=False)
class BestRates:
    """The best rates for one revenue, from `optimize`.

    Attributes
    ----------
    rates
        Each good's rate, as a fraction of the price before tax.
    welfare
        The welfare that they leave, as in `Outcomes`.
    revenue
        What they raise, in money per household, net of any transfer.
    residual
        The largest relative error in the first-order conditions.
    transfer
        The money that each household or person who qualifies gets.
    """

    rates: Floats
    welfare: float
    revenue: float
    residual: float
    transfer: float = 0.0


@dataclass(frozen=True, eq=False)
class Regime:
    """Each good takes the rate of its `instrument`, held between its own two bounds.

    A policy is a value for each instrument. Goods whose bounds are equal belong to none.
    """

    name: str
    instrument: Indices
    min_rate: Floats
    max_rate: Floats

    @classmethod
    def of(
        cls, name: str, groups: Sequence[object], min_rate: Floats, max_rate: Floats
    ) -> "Regime":
        """A regime in which the goods of one group share an instrument."""
        numbers: dict[object, int] = {}
        instrument = [
            numbers.setdefault(group, len(numbers)) if low < high else -1
            for group, low, high in zip(groups, min_rate, max_rate, strict=True)
        ]
        return cls(name, np.array(instrument), min_rate, max_rate)

    def exempting(self, exempt: Mask) -> "Regime":
        bounds = np.where(exempt, 0.0, [self.min_rate, self.max_rate])
        regime = Regime.of(self.name, self.instrument.tolist(), *bounds)
        return replace(regime, name=f"{self.name}_exempt")

    def with_transfer(self, low: float, high: float) -> "Regime":
        """The same with the amount of a transfer after the rates, as if it were one more good."""
        instrument = np.append(self.instrument, self.instrument.max() + 1 if low < high else -1)
        bounds = np.append(self.min_rate, low), np.append(self.max_rate, high)
        return Regime(self.name, instrument, *bounds)

    @property
    def members(self) -> Mask:
        """A row per instrument, true at its goods. There is always at least one row."""
        return self.instrument == np.arange(max(self.instrument.max(), 0) + 1)[:, None]

    def box(self) -> tuple[Floats, Floats]:
        """The lowest and highest value of each instrument."""
        if self.instrument.max() < 0:
            return np.zeros(1), np.zeros(1)
        lower = np.where(self.members, self.min_rate, np.inf).min(axis=1)
        return lower, np.where(self.members, self.max_rate, -np.inf).max(axis=1)

    def rates(self, policies: Floats) -> Floats:
        chosen = policies.take(self.instrument, axis=-1)
        return np.minimum(np.maximum(chosen, self.min_rate), self.max_rate)

    def nearest_policy(self, rates: Floats) -> Floats:
        """The policy whose instruments are the means of their goods' rates."""
        return self.members @ rates / np.maximum(self.members.sum(axis=1), 1)


def regimes_of(
    groups: Sequence[object], min_rate: Floats, max_rate: Floats, exempt: Mask
) -> list[Regime]:
    """`differentiated` and `flat`, then their `_exempt` forms if any good is exempt."""
    regimes = [
        Regime.of("differentiated", groups, min_rate, max_rate),
        Regime.of("flat", [0] * len(groups), min_rate, max_rate),
    ]
    return regimes + [regime.exempting(exempt) for regime in regimes if exempt.any()]


def shared_bounds(groups: Sequence[object], low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Each good's bounds, narrowed to those of every good in its group."""
    together = np.array([[one == other for other in groups] for one in groups])
    return np.where(together, low, -np.inf).max(axis=1), np.where(together, high, np.inf).min(
        axis=1
    )


def checked_regime(
    names: Sequence[str],
    groups: Sequence[object] | Mapping[str, object] | None,
    min_rate: ArrayLike,
    max_rate: ArrayLike,
) -> Regime:
    """The regime that a caller's arguments describe."""
    count = len(names)
    min_rate, max_rate = by_name(names, min_rate, "min_rate"), by_name(names, max_rate, "max_rate")
    labels = list(range(count) if groups is None else by_name(names, groups, "groups"))
    if len(labels) != count or isinstance(groups, str):
        fix = f"Give a label for each of the {count} goods"
        raise InputError("these do not match the goods", place="groups", fix=fix)
    low = checked_array(min_rate, "min_rate", RATES, count)
    low, high = shared_bounds(labels, low, checked_array(max_rate, "max_rate", RATES, count))
    refuse_rows(low > high, "min_rate", "it is above max_rate", "Widen the bounds, or the group's")
    return Regime.of("best", labels, low, high)
