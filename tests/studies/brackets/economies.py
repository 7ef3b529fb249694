"""Small economies for the tests of `brackets`, and an exhaustive search to hold it against."""

import itertools

import numpy as np
import pandas as pd

from taxwright.studies.runner import prepare


def people(count, sample=0):
    random = np.random.default_rng(sample)
    return pd.DataFrame(
        {
            "wage": random.lognormal(3, 0.6, count),
            "hours": random.uniform(900, 2400, count),
            "other_income": random.uniform(2000, 9000, count),
            "weight": random.uniform(0.5, 2, count),
        }
    )


def scenario(count=60, sample=0, **keys):
    return {
        "model": "brackets",
        "households": people(count, sample),
        "old": {"thresholds": [0, 30_000], "rates": [0.15, 0.3]},
        "supply": {"compensated_elasticity": 0.4, "income_effect": -0.1, "taste_sd": 150},
        "draws": 8,
        "search": {"policies": 64, "starts": 2, "frontier_points": 4},
        **keys,
    }


def best_on_grid(given, points, fine=141):
    """The most welfare at the target revenue over a grid of policies, or None if none is allowed.

    Every coordinate but one runs over the grid, and that one is bisected wherever revenue crosses
    the target. Each coordinate takes that role in turn.
    """
    setting = prepare(given).problem
    target, count, found = setting.targets[0], setting.space.bounds.shape[1], []
    lower, upper = setting.space.bounds

    def over_target(policies):
        return setting.score(policies).revenue > target

    for free in range(count):
        axes = [np.linspace(lower[d], upper[d], points) for d in range(count)]
        axes[free] = np.linspace(lower[free], upper[free], fine)
        axes.append(axes.pop(free))
        grid = np.array(list(itertools.product(*axes)))
        grid = np.insert(grid[:, :-1], free, grid[:, -1], axis=1).reshape(-1, fine, count)
        over = over_target(grid.reshape(-1, count)).reshape(-1, fine)
        line, at = np.nonzero(over[:, 1:] != over[:, :-1])
        if not line.size:
            continue
        one, other, one_over = grid[line, at], grid[line, at + 1], over[line, at]
        for _ in range(24):
            middle = (one + other) / 2
            same = (over_target(middle) == one_over)[:, None]
            one, other = np.where(same, middle, one), np.where(same, other, middle)
        welfare, revenue, ev = setting.score(one)
        allowed = np.abs(revenue / target - 1) < 1e-6
        allowed &= (ev < 0) @ setting.scorer.share <= setting.keys.max_losers + 1e-12
        if setting.keys.progressive:
            allowed &= (np.diff(setting.space.rates(one)) >= 0).all(axis=1)
        found += zip(welfare[allowed], one[allowed].tolist(), strict=True)
    return max(found, default=None)
