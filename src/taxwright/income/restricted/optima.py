"""The best tax within each restricted system. Each starts from the best of those it includes."""

from functools import cached_property

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.statistics import quantiles
from taxwright.income.economy import Economy
from taxwright.income.restricted.ascent import LocalOptimum, local_optimum
from taxwright.income.restricted.families import curve_family, flat_family
from taxwright.income.taxes import CurveTax, Tax

# A system is solved when the gain left is under this fraction of output.
GAIN_TOLERANCE = 1e-6
MAX_KNOTS = 61
# Knots lie this many grid steps apart, so that types on the grid feel every one of them.
KNOT_SPACING = 2.0
# The rate is constant over this share of the population at each end.
OUTER_SHARE = 1e-6
# Further knots in a Pareto tail, as multiples of the last one in the range.
TAIL_KNOTS = (1.6, 3.5, 12.0)
# A cliff is a move of the rate by this much from one knot to the next.
CLIFF = 0.25
# The quantiles of the most heavily taxed income at which a cliff is tried.
CLIFF_PLACES = (0.75, 0.9, 0.97)


class RestrictedOptima:
    """One economy's restricted optima, each found when it is first needed."""

    def __init__(self, economy: Economy) -> None:
        self.economy = economy
        self.count = economy.skills.dimensions

    @cached_property
    def linear(self) -> LocalOptimum:
        family = flat_family(self.economy, np.ones((self.count, 1)))
        return local_optimum(self.economy, family, np.log1p([-self.economy.current_rate]))

    @cached_property
    def separate_linear(self) -> LocalOptimum:
        family = flat_family(self.economy, np.eye(self.count))
        return local_optimum(self.economy, family, np.repeat(self.linear.parameters, self.count))

    @cached_property
    def individual(self) -> LocalOptimum:
        """With unequal elasticities a cliff can part the incomes, and each place is an optimum."""
        economy, bases = self.economy, np.eye(self.count)
        optima = [self._from_flat(bases, self._linear_rate, [])]
        if has_cliff(economy, optima[0].tax):
            rates = -np.expm1(self.separate_linear.parameters)
            incomes = self.separate_linear.tax.choices(economy.skills.nodes, economy.epsilon)
            knots = self._knots(bases, self.linear.tax)
            for place in quantiles(incomes[:, rates.argmax()], economy.skills.weight, CLIFF_PLACES):
                start = np.arctanh(np.where(knots < place, rates.min(), rates.max()).clip(-0.9))
                optima.append(
                    local_optimum(economy, curve_family(economy, knots, bases, []), start)
                )
        reached = [optimum for optimum in optima if optimum.gain_left <= GAIN_TOLERANCE]
        return max(reached or optima, key=lambda optimum: economy.welfare(optimum.utility))

    @cached_property
    def joint(self) -> LocalOptimum:
        return self._from_flat(np.ones((1, self.count)), self._linear_rate, [])

    @cached_property
    def weighted(self) -> LocalOptimum:
        rates = -np.expm1(self.separate_linear.parameters)
        leader = int(rates.argmax())
        if rates[leader] <= 0:
            return self.joint
        free = [i for i in range(self.count) if i != leader]
        best = self._from_flat(rates[None, :] / rates[leader], rates[leader], free)
        if self.economy.welfare(best.utility) >= self.economy.welfare(self.joint.utility):
            return best
        bases = np.ones((1, self.count))
        family = curve_family(self.economy, self._knots(bases, self.linear.tax), bases, free)
        return local_optimum(self.economy, family, np.append(self.joint.parameters, bases[0, free]))

    @property
    def _linear_rate(self) -> float:
        return -float(np.expm1(self.linear.parameters[0]))

    def _from_flat(self, bases: Floats, rate: float, free: list[int]) -> LocalOptimum:
        knots = self._knots(bases, (self.separate_linear if free else self.linear).tax)
        start = np.append(np.full(len(knots), np.arctanh(rate)), bases[0, free])
        return local_optimum(self.economy, curve_family(self.economy, knots, bases, free), start)

    def _knots(self, bases: Floats, flat: Tax) -> Floats:
        """Even in the log of the base, or nearly so where a negative weight takes it past zero."""
        skills = self.economy.skills
        incomes = flat.choices(skills.nodes, self.economy.epsilon)
        values, weight = (incomes @ bases.T).ravel(), np.repeat(skills.weight, len(bases))
        ends = quantiles(values, weight, [OUTER_SHARE, 1 - OUTER_SHARE])
        # Above the range the grid thins out, and the knots must not be closer than its nodes.
        tops = skills.range_tops
        has_tail = skills.axes[0].has_tail
        highest = bases * tops if has_tail else np.maximum(bases, 0) @ tops
        ends[1] = min(ends[1] * 1.25, highest.max())
        ends[0] = max(ends[0], -(np.maximum(-bases, 0) @ tops).max())
        scale = ends[0] / 10 if bases.min() >= 0 else (np.abs(bases) @ skills.mean).max() / 4
        low, high = np.arcsinh(ends / scale)
        spacing = KNOT_SPACING * max(axis.log_step for axis in skills.axes)
        count = int(np.clip((high - low) / spacing + 1, 3, MAX_KNOTS))
        knots = scale * np.sinh(np.linspace(low, high, count))
        if has_tail:
            knots = np.append(knots, knots[-1] * np.array(TAIL_KNOTS))
        return knots


def has_cliff(economy: Economy, tax: Tax) -> bool:
    """Whether the rate leaps anywhere but in the outer hundredths of the untaxed bases."""
    assert isinstance(tax, CurveTax)
    skills, knots = economy.skills, tax.curve.knots
    bases = (skills.nodes @ tax.bases.T).ravel()
    low, high = quantiles(bases, np.repeat(skills.weight, len(tax.bases)), [0.01, 0.99])
    leaps = np.abs(np.diff(tax.curve.rates)) > CLIFF
    return bool((leaps & (knots[:-1] > low) & (knots[1:] < high)).any())


def income_weights(tax: Tax) -> tuple[float, ...]:
    """The weight of each income in a single base, relative to the first income's."""
    assert isinstance(tax, CurveTax)
    return tuple((tax.bases[0] / tax.bases[0, 0]).tolist())
