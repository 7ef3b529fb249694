"""Brute force in hours, from the paper's utility function and the schedule's own tax function."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from taxwright.core.benefits import Notch, PhaseOut
from taxwright.reform import Households, Schedule, Supply, evaluate

MAX_HOURS = 4000.0


@dataclass
class Person:
    wage: float
    other: float
    alpha: float
    beta: float
    s: float
    cost: float = 0.0
    avoidable: bool = True

    def utility(self, x, h):
        if self.beta == 0:
            return x - (h - self.s) ** 2 / (2 * self.alpha)
        d = h - self.alpha / self.beta
        return -((self.beta * x + self.s - h) / d + np.log(np.abs(d)))

    def consumption(self, schedule, h):
        income = self.other + self.wage * h
        return income - schedule.tax(income) - self.cost * ((h > 0) | (not self.avoidable))

    def best(self, schedule, lump_sum=0.0):
        """The most utility and its hours: a fine grid, both sides of each corner, then a zoom."""
        corners = (schedule.pieces.starts[1:] - self.other) / self.wage
        edge = [self.alpha / self.beta] if self.beta else []
        near = np.add.outer([0, *corners], [-1e-8, 1e-8]).ravel()
        grid = np.union1d(
            np.linspace(0, MAX_HOURS, 2001), [*near, *np.add.outer(edge, [-1e-4, 1e-4]).ravel()]
        )
        grid = grid[(grid >= 0) & (grid <= MAX_HOURS) & (self.alpha - self.beta * grid > 1e-9)]

        def utility(h):
            return self.utility(self.consumption(schedule, h) + lump_sum, h)

        values = utility(grid)
        top = values.argmax()
        bounds = grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)]
        zoom = minimize_scalar(lambda h: -utility(h), bounds=bounds, method="bounded")
        return max((values[top], grid[top]), (-zoom.fun, zoom.x))

    def lump_sum_to_reach(self, schedule, utility):
        return brentq(lambda sum_: self.best(schedule, sum_)[0] - utility, -3e5, 3e5, xtol=1e-5)

    def evaluate(self, old, new, **random_terms):
        hours = 1.0 if self.alpha > 0 else MAX_HOURS
        supply = Supply(
            wage_coefficient=self.alpha,
            income_coefficient=self.beta,
            intercept=self.s,
            fixed_cost=self.cost,
            fixed_cost_avoidable=self.avoidable,
            max_hours=MAX_HOURS,
            **random_terms,
        )
        record = Households(wage=self.wage, hours=hours, other_income=self.other)
        return evaluate(record, old, new, supply, draws=64)


def random_schedule(random):
    """Falling, negative and confiscatory rates, with a notch of either sign and a phase-out."""
    count = random.integers(1, 7)
    return Schedule(
        np.sort(random.uniform(0, 70_000, count)),
        random.choice([-0.3, 0, 0.1, 0.25, 0.4, 0.6, 1.0, 1.2], count),
        deduction=random.choice([0, 5000]),
        grant=random.choice([0, 3000]),
        notches=[Notch(random.uniform(0, 50_000), random.uniform(-3000, 3000))][
            : random.integers(2)
        ],
        phase_outs=[PhaseOut(4000, random.uniform(0, 30_000), 0.5)][: random.integers(2)],
    )


def random_person(random):
    alpha, beta = [(60, -0.02), (25, 0), (90, -0.004), (-8, -0.015), (70, 0.01), (30, 0.01)][
        random.integers(6)
    ]
    return Person(
        wage=random.uniform(5, 30),
        other=random.uniform(-8000, 30_000),
        alpha=alpha * random.uniform(0.8, 1.2),
        beta=beta,
        s=random.uniform(-300, 2200),
        cost=random.choice([0, 1500]),
        avoidable=bool(random.integers(4)),
    )


def sample(count, seed=0, **extra):
    random = np.random.default_rng(seed)
    return Households(
        wage=random.lognormal(2.8, 0.5, count),
        hours=random.uniform(300, 2500, count),
        other_income=random.uniform(-5000, 40_000, count),
        weight=random.uniform(0.2, 3, count),
        **extra,
    )
