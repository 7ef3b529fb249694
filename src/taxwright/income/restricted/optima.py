"""The best tax within each restricted system. Each starts from the best of those it includes."""

from functools import cached_property

import numpy as np
from scipy.optimize import minimize

from taxwright.core.arrays import Floats
from taxwright.core.statistics import quantiles
from taxwright.income.economy import Economy
from taxwright.income.households import Choice
from taxwright.income.planner import Planner
from taxwright.income.restricted.ascent import Family, LocalOptimum, local_optimum
from taxwright.income.restricted.families import curve_family, flat_family
from taxwright.income.taxes import CurveTax, Tax

# A system is solved when the gain left is under this fraction of output.
GAIN_TOLERANCE = 1e-6
MAX_KNOTS, FINE_KNOTS = 61, 150
# In logs. Where people bunch, knots this close make the kink.
CLOSEST_KNOTS = 1e-5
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

    def __init__(self, economy: Economy, planner: Planner) -> None:
        self.economy, self.planner = economy, planner
        self.count = economy.skills.dimensions

    def _solved(
        self, family: Family, start: Floats, near: LocalOptimum | None = None
    ) -> LocalOptimum:
        choice = near.choice if near else self.economy._current_choice
        return local_optimum(self.economy._households, self.planner, family, start, choice)

    def _score(self, optimum: LocalOptimum) -> float:
        return self.planner.score(optimum.choice.utility)

    @cached_property
    def linear(self) -> LocalOptimum:
        family = flat_family(self.economy, np.ones((self.count, 1)))
        return self._solved(family, np.log1p([-self.economy.current_rate]))

    @cached_property
    def separate_linear(self) -> LocalOptimum:
        family = flat_family(self.economy, np.eye(self.count))
        return self._solved(family, np.repeat(self.linear.parameters, self.count), self.linear)

    @cached_property
    def individual(self) -> LocalOptimum:
        """With unequal elasticities a cliff can part the incomes, and each place is an optimum."""
        economy, bases = self.economy, np.eye(self.count)
        optima = [self._from_flat(bases, self._linear_rate, [])]
        if has_cliff(economy, optima[0].tax):
            rates = -np.expm1(self.separate_linear.parameters)
            incomes = self.separate_linear.choice.incomes
            knots = self._knots(bases, self.linear)
            for place in quantiles(incomes[:, rates.argmax()], economy.skills.weight, CLIFF_PLACES):
                start = np.arctanh(np.where(knots < place, rates.min(), rates.max()).clip(-0.9))
                optima.append(self._solved(curve_family(economy, knots, bases, []), start))
        reached = [optimum for optimum in optima if optimum.gain_left <= GAIN_TOLERANCE]
        return max(reached or optima, key=self._score)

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
        if self._score(best) >= self._score(self.joint):
            return best
        bases = np.ones((1, self.count))
        family = curve_family(self.economy, self._knots(bases, self.linear), bases, free)
        return self._solved(family, np.append(self.joint.parameters, bases[0, free]), self.joint)

    @cached_property
    def full(self) -> LocalOptimum:
        """For one income: the best schedule again, with more knots, placed by what people earn."""
        first, skills = self.joint, self.economy.skills
        incomes = first.choice.incomes[:, 0]
        ends = quantiles(incomes, skills.weight * (incomes > 0), [OUTER_SHARE, 1 - OUTER_SHARE])
        if skills.has_tail:
            ends[1] = max(ends[1], 30 * incomes[skills.in_range].max())
        earned = np.log(np.sort(incomes[(incomes >= ends[0]) & (incomes <= ends[1])]))
        count = np.clip(len(earned) / (skills.population.max() + 1) / KNOT_SPACING, 3, FINE_KNOTS)
        logs = np.quantile(earned, np.linspace(0, 1, int(count)))
        knots = np.exp(logs + CLOSEST_KNOTS * np.arange(len(logs)))
        start = np.arctanh(first.tax.curve.rate(knots))
        start = np.append(start, first.parameters[len(first.tax.curve.knots) :])
        finer = self._solved(curve_family(self.economy, knots, np.ones((1, 1)), []), start, first)
        reached = [each for each in (finer, first) if each.gain_left <= GAIN_TOLERANCE]
        return max(reached or [finer], key=self._score)

    @property
    def _linear_rate(self) -> float:
        return -float(np.expm1(self.linear.parameters[0]))

    def _from_flat(self, bases: Floats, rate: float, free: list[int]) -> LocalOptimum:
        flat = self.separate_linear if free else self.linear
        knots = self._knots(bases, flat)
        jump = [0.0] * (self.economy.participation is not None)
        start = np.r_[np.full(len(knots), np.arctanh(rate)), bases[0, free], jump]
        return self._solved(curve_family(self.economy, knots, bases, free), start, flat)

    def _knots(self, bases: Floats, flat: LocalOptimum) -> Floats:
        """Even in the log of the base, or nearly so where a negative weight takes it past zero."""
        skills = self.economy.skills
        incomes = flat.choice.incomes
        values, weight = (incomes @ bases.T).ravel(), np.repeat(skills.weight, len(bases))
        ends = quantiles(values, weight * (values != 0), [OUTER_SHARE, 1 - OUTER_SHARE])
        # Above the range the grid thins out, and the knots must not be closer than its nodes.
        tops = skills.range_tops
        if not self.planner.quasilinear:
            tops = incomes[skills.in_range].max(axis=0) / (1 - max(self._linear_rate, 0)) ** 0.25
        has_tail = skills.has_tail
        highest = bases * tops if has_tail else np.maximum(bases, 0) @ tops
        ends[1] = min(ends[1] * 1.25, highest.max())
        ends[0] = max(ends[0], -(np.maximum(-bases, 0) @ tops).max())
        if bases.min() >= 0 and not skills.nodes.all():  # the best tax lowers the lowest incomes
            ends[0] /= 10
        scale = ends[0] / 10 if bases.min() >= 0 else (np.abs(bases) @ skills.mean).max() / 4
        low, high = np.arcsinh(ends / scale)
        spacing = KNOT_SPACING * max(axis.log_step for grid in skills.grids for axis in grid.axes)
        count = int(np.clip((high - low) / spacing + 1, 3, MAX_KNOTS))
        knots = scale * np.sinh(np.linspace(low, high, count))
        if has_tail:
            knots = np.append(knots, knots[-1] * np.array(TAIL_KNOTS))
        return knots


def flat_for_discrete_types(economy: Economy, planner: Planner, system: str) -> LocalOptimum:
    """The best flat rates, by a search without derivatives: a few types make welfare kinked."""
    count = economy.skills.dimensions
    family = flat_family(economy, np.ones((count, 1)) if system == "linear" else np.eye(count))
    held = planner.held_welfare

    def member(parameters: Floats) -> Choice | None:
        if (tax := family.tax(parameters)) is None:
            return None
        start = economy._current_choice
        return economy._balanced_choice(
            economy._households.choose(tax.plus(start.tax.lump_sum), start), held
        )

    def loss(parameters: Floats) -> float:
        if (choice := member(parameters)) is None:
            return np.inf
        levels = choice.utility if planner.quasilinear else choice.consumption
        if np.isfinite(planner.floor) and levels.min() < economy.subsistence:
            return 1e3 - levels.min() / economy.output
        return -(
            economy.welfare(choice.utility) / economy.output
            if held is None
            else economy._surplus_share(choice)
        )

    start = np.log1p([-economy.current_rate])
    if system != "linear":
        start = np.repeat(flat_for_discrete_types(economy, planner, "linear").parameters, count)
    simplex = start + 0.1 * np.vstack([np.zeros(len(start)), np.eye(len(start))])
    options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-12, "maxfev": 3_000}
    found = minimize(loss, start, method="Nelder-Mead", options=options)
    choice = member(found.x)
    assert choice is not None
    return LocalOptimum(family, found.x, choice, found.nit, float(np.ptp(found.final_simplex[1])))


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
