"""Households' best incomes where no formula gives them: with income effects, or under any tax."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.income.population import combinations
from taxwright.income.preferences import LEAST_CONSUMPTION, Preferences

# In logs. Revenue is first order in this error, and budgets are checked to 1e-9.
CHOICE_TOLERANCE = 1e-11
MAX_STEPS = 40
# Secants end within this many steps unless a choice jumps. The bracket around the jump, in the log
# of marginal utility, is then narrow enough to hold just the one.
SECANT_STEPS, NARROW = 7, 0.05
# Incomes a side among which a household's search starts, and how far they reach past its skills.
TRIALS = {1: 1200, 2: 72, 3: 22}
REACH = (1e-2, 3.0)
# Utilities that are compared at once: 16 MB.
BLOCK = 2_000_000


class Taxing(Protocol):
    def due(self, incomes: Floats) -> Floats: ...

    def gradient(self, incomes: Floats) -> Floats: ...


def utility_at(tax: Taxing, preferences: Preferences, skills: Floats, incomes: Floats) -> Floats:
    consumption = incomes.sum(axis=1) - tax.due(incomes)
    return preferences.utility(consumption) - preferences.effort(incomes, skills)


def best_of(tax: Taxing, preferences: Preferences, skills: Floats, options: list[Floats]) -> Floats:
    """Each household's best among several arrays of incomes; the first wins a tie."""
    utility = [utility_at(tax, preferences, skills, incomes) for incomes in options]
    return np.stack(options)[np.argmax(utility, axis=0), np.arange(len(skills))]


def with_income_effects(
    tax: Taxing,
    quasilinear: Callable[[Floats, Floats], Floats],
    preferences: Preferences,
    skills: Floats,
    guess: Floats | None,
) -> Floats:
    """The best incomes, from those that households without income effects choose.

    At a marginal utility λ, a household acts like one of those with skills w λ^ε. Where that
    choice leaves it with u′(c) = λ, it is the global optimum, since u is concave. Where the choice
    jumps across that point instead, the two sides are solved locally and compared.
    """
    epsilon, curvature, reference = (
        preferences.epsilon,
        preferences.curvature,
        preferences.reference,
    )
    guess = skills.sum(axis=1) / 2 + reference / 4 if guess is None else guess
    logs = np.log(preferences.marginal_utility(np.maximum(guess, 1e-2 * reference)))
    incomes, rows = np.zeros_like(skills), np.flatnonzero(skills.any(axis=1))
    logs = logs[rows]
    low, high, last_logs, last_excess = np.full((4, len(rows)), [[-np.inf], [np.inf], [0], [0]])
    for step in range(MAX_STEPS):
        incomes[rows] = chosen = quasilinear(
            skills[rows] * np.exp(logs[:, None] * epsilon), epsilon
        )
        consumption = chosen.sum(axis=1) - tax.due(chosen)
        consumption = np.maximum(consumption, LEAST_CONSUMPTION * reference)
        excess = logs + curvature * np.log(consumption / reference)
        if step:
            slope = np.maximum((excess - last_excess) / (logs - last_logs), 1)
        else:
            slope = 1 + curvature * np.minimum(0.6 * chosen @ epsilon / consumption, 10)
        low, high = np.where(excess < 0, logs, low), np.where(excess < 0, high, logs)
        trial = logs - np.clip(excess / slope, -2, 2)
        stray = (trial != logs) & ((trial <= low) | (trial >= high))
        trial[stray] = (low[stray] + high[stray]) / 2
        going = (np.abs(excess) > CHOICE_TOLERANCE) & (trial != logs)
        state = (rows, trial, low, high, logs, excess)
        rows, logs, low, high, last_logs, last_excess = (each[going] for each in state)
        if not len(rows):
            return incomes
        if step >= SECANT_STEPS and (high - low).max() < NARROW:
            break
    sides = [np.where(np.isfinite(side), side, logs)[:, None] for side in (low, high)]
    starts = [quasilinear(skills[rows] * np.exp(side * epsilon), epsilon) for side in sides]
    options = [local_choices(tax, preferences, skills[rows], start) for start in starts]
    incomes[rows] = best_of(tax, preferences, skills[rows], options)
    return incomes


def local_choices(tax: Taxing, preferences: Preferences, skills: Floats, start: Floats) -> Floats:
    """Newton's method on the first-order conditions, in log incomes. Utility never falls."""

    def excess(incomes: Floats, own: Floats) -> Floats:
        net = np.maximum(1 - tax.gradient(incomes), 1e-12)
        if preferences.curvature:
            net *= preferences.marginal_utility(incomes.sum(axis=1) - tax.due(incomes))[:, None]
        ratio = np.divide(incomes, own, out=np.ones_like(own), where=incomes > 0)
        return (np.log(ratio) - preferences.epsilon * np.log(net)) * (incomes > 0)

    incomes, rows, unit = start.copy(), np.arange(len(skills)), np.eye(skills.shape[1])
    utility = utility_at(tax, preferences, skills, incomes)
    for _ in range(MAX_STEPS):
        gap = excess(incomes[rows], skills[rows])
        unsettled = np.abs(gap).max(axis=1) > 100 * CHOICE_TOLERANCE
        gap, rows = gap[unsettled], rows[unsettled]
        if not len(rows):
            break
        nudged = [excess(incomes[rows] * np.exp(h), skills[rows]) for h in 1e-5 * unit]
        jacobian = (np.stack(nudged, axis=-1) - gap[..., None]) / 1e-5
        jacobian += unit * (incomes[rows] == 0)[..., None]
        # Where the problem is not concave, the plain excess points uphill and Newton's may not.
        jacobian[~(np.linalg.det(jacobian) > 1e-6)] = unit
        step = -np.linalg.solve(jacobian, gap[..., None])[..., 0]
        step *= 0.3 / np.maximum(np.abs(step).max(axis=1, keepdims=True), 0.3)
        waiting, moved = np.arange(len(rows)), np.zeros(len(rows), dtype=bool)
        for length in 0.3 ** np.arange(12):
            own = rows[waiting]
            trial = incomes[own] * np.exp(length * step[waiting])
            value = utility_at(tax, preferences, skills[own], trial)
            rise, rounding = value - utility[own], 1e-14 * (np.abs(value) + trial.sum(axis=1))
            better = rise > -rounding
            incomes[own[better]], utility[own[better]] = trial[better], value[better]
            moved[waiting] = rise > rounding
            if not len(waiting := waiting[~better]):
                break
        rows = rows[moved]
    return incomes


def best_bundles(
    preferences: Preferences, skills: Floats, bundles: Floats, utility: Floats
) -> tuple[Floats, Floats]:
    """Each household's best of `bundles` that give u(c) = `utility`, and its utility from that."""
    epsilon = preferences.epsilon
    middle = np.array([np.median(w[w > 0]) if w.any() else 1.0 for w in skills.T])
    with np.errstate(over="ignore", divide="ignore"):
        burden = np.minimum(
            epsilon / (1 + epsilon) * (bundles / middle) ** (1 + 1 / epsilon), 1e150
        )
        cost = np.minimum(middle * (skills / middle) ** (-1 / epsilon), 1e150)
    burden = np.where(bundles > 0, np.maximum(burden, 1e-130), 0)  # beyond anyone with no skill
    blocks = np.array_split(cost, len(cost) * len(bundles) // BLOCK + 1)
    best = np.concatenate([(utility - block @ burden.T).argmax(axis=1) for block in blocks])
    return bundles[best], utility[best] - (cost * burden[best]).sum(axis=1)


def global_choices(tax: Taxing, preferences: Preferences, skills: Floats) -> Floats:
    """The best incomes on a wide grid, improved locally."""
    sides = []
    for skill in skills.T:
        able = skill[skill > 0]
        low, high = (able.min() * REACH[0], able.max() * REACH[1]) if len(able) else (1, 1)
        side = np.geomspace(low, high, TRIALS[skills.shape[1]] if len(able) else 0)
        sides.append(side if skill.all() else np.append(0.0, side))
    grid = combinations(sides)
    offers = preferences.utility(grid.sum(axis=1) - tax.due(grid))
    start, _ = best_bundles(preferences, skills, grid, offers)
    lowest = np.array([side[side > 0].min(initial=np.inf) for side in sides])
    return local_choices(
        tax, preferences, skills, np.where(skills > 0, np.maximum(start, lowest), 0)
    )
