"""The constant-elasticity model by brute force, from its utility function and `Schedule.tax`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

from taxwright.reform import Households, Schedule, Supply, evaluate

REACH = 3e6


@dataclass
class Earner:
    """`employment` is the rate in their group if they do not work, and None if they do."""

    old: Schedule
    z0: float
    e: float
    eta: float = 0.0
    pi: float = 0.0
    other: float = 0.0
    employment: float | None = None

    def net(self, law, z):
        return z + self.other - law.tax(z + self.other, z)

    def rate_under(self, law):
        return max((self.net(law, self.z0) - self.net(law, self.z0 - 0.01)) / 0.01, 0.1)

    def excess(self, law, z):
        line = self.net(law, self.z0) + self.rate_under(law) * (z - self.z0)
        return np.maximum(self.net(law, z) - line, 0)

    def utility(self, c, z):
        m, k = self.m, self.e / (1 + self.eta)
        rho, gap = -self.eta / (self.e * m * self.z0), c - self.c0
        with np.errstate(over="ignore"):
            worth = -np.expm1(-rho * gap) / rho if rho else gap
        return worth - m * self.z0 * (z / self.z0) ** (1 + 1 / k) / (1 + 1 / k)

    @cached_property
    def m(self):
        return self.rate_under(self.old)

    @cached_property
    def c0(self):
        return self.net(self.old, self.z0)

    def grid(self, law):
        corners = [notch.threshold - self.other for s in (self.old, law) for notch in s.notches]
        near = np.add.outer([0, *corners], [-1e-7, 1e-7]).ravel()
        grid = np.union1d(np.linspace(0, 6 * self.z0, 6001), [self.z0, *near])
        return grid[grid >= 0]

    @cached_property
    def passed_over(self):
        grid = self.grid(self.old)
        return (
            self.utility(self.net(self.old, grid), grid).max()
            > self.utility(self.c0, self.z0) + 1e-6
        )

    @cached_property
    def largest(self):
        far, farther = self.excess(self.old, np.array([REACH, 2 * REACH]))
        points = np.union1d(self.grid(self.old), np.linspace(0, 200_000, 400_001))
        return np.inf if farther > far + 1 else self.excess(self.old, points).max()

    def felt(self, law, z):
        if not self.passed_over:
            return self.net(law, z)
        cost = np.maximum(self.excess(self.old, z), np.minimum(self.excess(law, z), self.largest))
        return self.net(law, z) - np.where(z > 0, cost, self.excess(self.old, z))

    def best(self, law, lump_sum=0.0):
        def utility(z):
            return self.utility(self.felt(law, z) + lump_sum, z)

        grid = self.grid(law)
        values = utility(grid)
        top = values.argmax()
        bounds = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
        zoom = minimize_scalar(lambda z: -utility(z), bounds=bounds, method="bounded")
        return max((values[top], grid[top]), (-zoom.fun, zoom.x))

    def idle(self, law, lump_sum=0.0):
        return self.utility(self.felt(law, 0.0) + lump_sum, 0.0)

    @cached_property
    def surplus(self):
        return self.utility(self.c0, self.z0) - self.idle(self.old)

    def chance(self, surplus):
        p = self.pi * self.surplus / max(self.c0 - self.net(self.old, 0.0), 0.1 * self.z0)
        if self.employment is None:
            return min(surplus / self.surplus, 1) ** p
        odds = self.employment / (1 - self.employment)
        return np.clip(odds * ((surplus / self.surplus) ** p - 1), 0, 1)

    def expected_utility(self, law, lump_sum=0.0):
        idle = self.idle(law, lump_sum)
        surplus = self.best(law, lump_sum)[0] - idle
        points = [self.surplus] if self.surplus < surplus else None
        return idle + quad(self.chance, 0, surplus, points=points, epsrel=1e-10, limit=200)[0]

    def outcome(self, new):
        utility, z = self.best(new)
        chance = self.chance(utility - self.idle(new))
        before, after = self.expected_utility(self.old), self.expected_utility(new)

        def reach(law, target):
            width = 2000.0
            while (self.expected_utility(law, width) - target) * (
                self.expected_utility(law, -width) - target
            ) > 0:
                width *= 2
            return brentq(
                lambda s: self.expected_utility(law, s) - target, -width, width, xtol=1e-3
            )

        taxes = new.tax(np.array([z, 0]) + self.other, [z, 0])
        return {
            "earnings_new": chance * z,
            "revenue_new": taxes @ [chance, 1 - chance],
            "ev": reach(self.old, after),
            "cv": -reach(new, before),
        }

    def evaluate(self, new):
        """The engine's result for the same earner."""
        works = self.employment is None
        people = Households(
            earnings=[self.z0 * works, self.z0],
            weight=[1, 1] if works else [1 - self.employment, self.employment],
            other_income=self.other,
            potential_earnings=self.z0,
        )
        supply = Supply(
            compensated_elasticity=self.e, income_effect=self.eta, participation_elasticity=self.pi
        )
        return {n: v[0] for n, v in evaluate(people, self.old, new, supply).households.items()}
