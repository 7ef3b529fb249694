"""A closer look at single draws: the checks on a simulation, and one person's budget to draw."""

from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats, Records
from taxwright.core.schedule import Schedule
from taxwright.reform.budget import Schedules, pieces_of, schedule_for
from taxwright.reform.choice import choose_all, curve_heights, lump_sums
from taxwright.reform.draws import draw_all, plan_draws
from taxwright.reform.evaluation import regimes_of
from taxwright.reform.fit import fit_supply, household_records
from taxwright.reform.households import Households
from taxwright.reform.supply import Supply

CHECKED_HOUSEHOLDS, CHECKED_DRAWS, GRID_POINTS = 200, 8, 400


class Residuals(NamedTuple):
    """The largest errors on a sample of draws, as shares of the draw's income."""

    choice: float  # by which a point of a grid over hours beats the choice
    compensation: float  # by which choosing again with the ev or cv misses the target utility


class Portrait(NamedTuple):
    """One budget, the point chosen on it, and the indifference curve through that point."""

    hours: Floats
    budget: Floats
    curve: Floats
    chosen_hours: float
    chosen_consumption: float


def choices(people: Records, schedule: Schedule) -> tuple[Floats, Floats]:
    """Each person's earnings and consumption."""
    earnings, consumption = np.empty((2, len(people)))
    choose_all(people, pieces_of(schedule), earnings, consumption)
    return earnings, consumption


def _curves(people: Records, point: tuple[Floats, Floats], at: Floats) -> Floats:
    heights = np.empty(at.shape)
    curve_heights(people, *point, np.ascontiguousarray(at), heights)
    return heights


def _budgets(people: Records, schedule: Schedule, earnings: Floats) -> Floats:
    """Consumption from the schedule's own tax function, not from the kernels' pieces."""
    income = people["other"][:, None] + earnings
    cost = people["cost"][:, None] - people["saved"][:, None] * (earnings == 0)
    return income - schedule.tax(income) - cost


def _residuals(people: Records, schedule: Schedule, other: Schedule) -> Residuals:
    point, target = choices(people, schedule), choices(people, other)
    scale = people["top"] / 100 + np.abs(people["other"]) + np.abs([*point, *target]).sum(axis=0)
    free = people["least"] < people["most"]
    # Interior points only, where rounding cannot put an income on the wrong side of a notch.
    steps = np.append(0, (np.arange(GRID_POINTS) + 2**-0.5) / GRID_POINTS) ** 2
    grid = people["least"][:, None] + steps * (people["most"] - people["least"])[:, None]
    beaten = (_budgets(people, schedule, grid) - _curves(people, point, grid)).max(axis=1)

    lump_sum = np.empty(len(people))
    lump_sums(people, pieces_of(schedule), *target, lump_sum)
    compensated = people.copy()
    compensated["cost"] -= lump_sum
    earnings, consumption = choices(compensated, schedule)
    missed = consumption - _curves(people, target, earnings[:, None])[:, 0]
    return Residuals(
        float((beaten / scale)[free].max(initial=0)), float(np.abs(missed / scale).max())
    )


def check_solution(
    households: Households, old: Schedules, new: Schedules, supply: Supply, seed: int
) -> Residuals:
    """Test the closed forms, under both schedules, on draws of households across the file."""
    records = household_records(households, supply, fit_supply(households, old, supply))
    regimes, regime = regimes_of(households, old, new)
    plan, found = plan_draws(supply, CHECKED_DRAWS, seed), []
    for index, (_, before, after) in enumerate(regimes):
        rows = np.flatnonzero(regime == index)
        rows = rows[:: -(-len(households) // CHECKED_HOUSEHOLDS)]
        people = draw_all(records[rows], plan).ravel()
        found += [_residuals(people, before, after), _residuals(people, after, before)]
    return Residuals(*np.max(found, axis=0).tolist())


def _people_at_mean(households: Households, old: Schedules, supply: Supply) -> Records:
    supply = supply.without_random_terms()
    records = household_records(households, supply, fit_supply(households, old, supply))
    return draw_all(records, plan_draws(supply, 1, 0)).ravel()


def share_choosing_otherwise(households: Households, old: Schedules, supply: Supply) -> float:
    """The share whose best hours under the old schedule, with no random terms, are not observed."""
    people = _people_at_mean(households, old, supply)
    earnings = np.empty(len(households))
    for index, group in enumerate(households.groups):
        rows = households.group_index == index
        earnings[rows] = choices(people[rows], schedule_for(old, group, "old"))[0]
    return float(households.share @ (np.abs(earnings - households.earnings) > 1e-6 * people["top"]))


def portraits(
    households: Households, old: Schedules, new: Schedules, supply: Supply, index: int
) -> list[Portrait]:
    """One household under the old and the new schedule, with no random terms."""
    person = _people_at_mean(households, old, supply)[[index]]
    group = households.groups[households.group_index[index]]
    schedules = schedule_for(old, group, "old"), schedule_for(new, group, "new")
    points = [choices(person, schedule) for schedule in schedules]
    least, most, top, other = (float(person[name][0]) for name in ("least", "most", "top", "other"))
    reach = min(top, max(1.6 * max(float(z[0]) for z, _ in points), top / 8))
    per_wage, found = supply.max_hours / top, []
    for schedule, point in zip(schedules, points, strict=True):
        corners = np.append(schedule.pieces.starts[1:] - other, 0.0)
        corners = np.append(corners, corners + 1e-9 * top)
        grid = np.union1d(np.linspace(0, reach, 300), corners[(corners > 0) & (corners < reach)])
        possible = np.clip(grid, least, most)
        curve = np.where(possible == grid, _curves(person, point, possible[None])[0], np.nan)
        # Left of its lowest point a curve says that work is pleasant, which only distracts.
        falling = np.append(np.diff(curve) < 0, False) & (grid < point[0][0] - reach / 10)
        curve[falling] = np.nan
        budget = _budgets(person, schedule, grid[None])[0]
        found.append(Portrait(grid * per_wage, budget, curve, point[0][0] * per_wage, point[1][0]))
    return found
