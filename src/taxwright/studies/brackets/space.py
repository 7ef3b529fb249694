"""The policies that are searched, as rows of numbers: the rates, any grant, then any thresholds.

Groups may have their own thresholds. One number moves a threshold for all of them: it is the
largest group's, and each other group's follows by interpolation between those that were given.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.reform import Candidates, Schedule, Schedules

# Thresholds move on the scale log(1 + distance from the first / this share of mean income), on
# which equal steps pass about as many households.
LOG_FROM = 0.25
# As a share of mean income: thresholds that meet are kept this far apart, as a schedule needs.
NARROWEST_BRACKET = 1e-6
# A threshold does nothing if the rates on either side are closer than this.
SAME_RATE = 2e-3


@dataclass(frozen=True, eq=False)
class Space:
    """`templates` are each group's given thresholds and deduction, and `largest` indexes one.

    Without a `threshold_range` the thresholds stay as given, and the first always does.
    """

    templates: dict[str | None, Schedule]
    largest: int
    money: float
    rate_range: tuple[float, float]
    grant_range: tuple[float, float] | None
    threshold_range: tuple[float, float] | None
    progressive: bool

    @cached_property
    def given(self) -> Floats:
        """The given thresholds, a row a group."""
        return np.array([template.thresholds for template in self.templates.values()])

    @property
    def brackets(self) -> int:
        return self.given.shape[1]

    @property
    def fixed(self) -> "Space":
        """The same, with the thresholds as given."""
        return replace(self, threshold_range=None)

    @cached_property
    def bounds(self) -> Floats:
        """The lowest policy and the highest."""
        ranges = [self.rate_range] * self.brackets + [self.grant_range] * bool(self.grant_range)
        if self.threshold_range:
            ranges += [tuple(self._position(np.array(self.threshold_range)))] * (self.brackets - 1)
        return np.array(ranges, dtype=float).T

    @property
    def moving(self) -> slice:
        """Where a policy holds its thresholds."""
        return slice(self.brackets + bool(self.grant_range), None)

    def rates(self, policies: Floats) -> Floats:
        return policies[..., : self.brackets]

    def grants(self, policies: Floats) -> Floats:
        return policies[..., self.brackets] if self.grant_range else np.zeros(policies.shape[:-1])

    def thresholds(self, policies: Floats) -> Floats:
        """For rows of policies: by policy, group and bracket."""
        found = np.repeat(self.given[None], len(policies), axis=0)
        if self.threshold_range:
            own = self.given[self.largest]
            above = LOG_FROM * self.money * np.expm1(np.sort(policies[:, self.moving]))
            above += NARROWEST_BRACKET * self.money * np.arange(1, self.brackets)
            for group, given in enumerate(self.given):
                beyond = np.maximum(above / (own[-1] - own[0]) - 1, 0) * (given[-1] - given[0])
                found[:, group, 1:] = np.interp(own[0] + above, own, given) + beyond
        return found

    def candidates(self, policies: Floats) -> Candidates:
        deductions = [[template.deduction] for template in self.templates.values()]
        starts = self.thresholds(policies) + deductions
        return Candidates(self.rates(policies), self.grants(policies), starts)

    def schedules(self, policy: Floats) -> Schedules:
        """One schedule, or one a group if they differ."""
        rates, grant = self.rates(policy).tolist(), float(self.grants(policy))
        rows = zip(self.templates.items(), self.thresholds(policy[None])[0].tolist(), strict=True)
        each = {group: Schedule(row, rates, own.deduction, grant) for (group, own), row in rows}
        return each if len(set(each.values())) > 1 else each.popitem()[1]  # type: ignore[return-value]

    def in_order(self, policies: Floats) -> Floats:
        """Thresholds sorted, and rates too if they may not fall."""
        policies = policies.copy()
        policies[:, self.moving].sort()
        if self.progressive:
            self.rates(policies).sort()
        return policies

    def with_thresholds(self, policies: Floats) -> Floats:
        """Policies of the `fixed` space as policies of this one."""
        if not self.threshold_range:
            return policies
        own = self.given[self.largest]
        given = self._position(own[1:] - NARROWEST_BRACKET * self.money * np.arange(1, len(own)))
        return np.clip(np.hstack([policies, np.tile(given, (len(policies), 1))]), *self.bounds)

    def respaced(self, policy: Floats) -> Floats:
        """Like schedules, with every threshold put to use where the rates change.

        A threshold between equal rates has no gradient, so a local solve would leave it idle.
        """
        rates, given = self.rates(policy), policy[self.moving]
        used = np.flatnonzero(np.abs(np.diff(rates)) > SAME_RATE)
        if not used.size:
            return policy[None]
        found, (low, high) = [], self.bounds[:, -1]
        for margin in (0.03, 0.12):
            first, last = given[used[[0, -1]]] + margin * (high - low) * np.array([-1, 1])
            spaced = np.linspace(max(first, low), min(last, high), len(given))
            # The new brackets take the mean of the old rates over each.
            edges = np.concatenate([[low - 1], given, [high + 1]])
            area = np.interp(spaced, edges, np.append(0, np.cumsum(rates * np.diff(edges))))
            means = np.diff(area) / np.maximum(np.diff(spaced), NARROWEST_BRACKET)
            grant = policy[self.brackets : self.moving.start]
            found.append(np.concatenate([rates[:1], means, rates[-1:], grant, spaced]))
        return np.clip(found, *self.bounds)

    def _position(self, thresholds: Floats) -> Floats:
        above = np.maximum(thresholds - self.given[self.largest, 0], 0)
        return np.log1p(above / (LOG_FROM * self.money))
