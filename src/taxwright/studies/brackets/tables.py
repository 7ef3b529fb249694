"""The tables that `brackets` adds to those of `reform`."""

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats
from taxwright.reform import Schedules, schedule_for
from taxwright.report import ResultTable
from taxwright.search.nonsmooth import NonsmoothOptimum
from taxwright.studies.brackets.prepare import Setting
from taxwright.studies.brackets.solve import Solution, share_losing


def _by_group(setting: Setting) -> tuple[str | None, ...]:
    """The groups, if they have brackets of their own."""
    return setting.population.households.groups if isinstance(setting.templates, dict) else (None,)


def schedule_table(setting: Setting, new: Schedules) -> ResultTable:
    parts = []
    for group in _by_group(setting):
        each = schedule_for(new, group, "new")
        columns = {"threshold": each.thresholds, "rate": each.rates}
        layers = {"deduction": each.deduction, "grant": each.grant}
        parts.append(
            pd.DataFrame({**({} if group is None else {"status": group}), **columns, **layers})
        )
    caption = "Lower bounds of income less the deduction. A reform scenario reads this file as new."
    return ResultTable(
        "schedule", "The best schedule", pd.concat(parts), caption, ["rate"], shown=False
    )


def rates_table(setting: Setting, policy: Floats) -> ResultTable:
    """Old and new rates in each bracket, for the largest group if brackets differ by group."""
    households, old = setting.population.households, setting.population.schedules
    group = households.groups[np.bincount(households.group_index, households.weight).argmax()]
    before, after = (
        schedule_for(old, group, "old"),
        schedule_for(setting.schedules(policy), group, "new"),
    )
    starts = np.add(after.thresholds, after.deduction)
    frame = pd.DataFrame(
        {
            "bracket": np.arange(1, len(starts) + 1),
            "from_gross_income": starts,
            "old_rate": before.marginal_rate(starts),
            "new_rate": after.rates,
            "households": bracket_shares(setting),
        }
    )
    caption = "The old rate is that at the start of the bracket; households are placed as observed."
    if isinstance(old, dict) or isinstance(setting.templates, dict):
        caption += f" Incomes and old rates are those of the group {group}."
    percent = ["old_rate", "new_rate", "households"]
    return ResultTable("rates", "The best rates", frame, caption, percent, leads=True)


def bracket_shares(setting: Setting) -> Floats:
    """The share of households whose observed income ends in each new bracket."""
    households = setting.population.households
    bracket = np.empty(len(households), int)
    for index, group in enumerate(households.groups):
        new, rows = schedule_for(setting.templates, group, "new"), households.group_index == index
        bracket[rows] = np.searchsorted(new.thresholds, households.income[rows] - new.deduction)
    shares = np.bincount(bracket, households.share, minlength=len(new.thresholds) + 1)
    return np.asarray(shares[1:], dtype=float)


def _policies(setting: Setting, points: list[NonsmoothOptimum]) -> tuple[pd.DataFrame, list[str]]:
    """A row a policy, and the names of the columns that are fractions."""
    rates, grants = setting.split(np.array([point.policy for point in points]))
    fractions = {
        **{f"rate_{n}": column for n, column in enumerate(rates.T, start=1)},
        "losers": [share_losing(setting, point.policy) for point in points],
    }
    outcomes = {name: [getattr(point, name) for point in points] for name in ("revenue", "welfare")}
    return pd.DataFrame({**outcomes, **fractions, "grant": grants}), list(fractions)


def policy_tables(setting: Setting, solution: Solution) -> list[ResultTable]:
    frontier, percent = _policies(setting, solution.frontier)
    caption = "The most welfare found at each revenue per household, on the search's draws."
    tables = [ResultTable("frontier", "The frontier", frontier, caption, percent)]
    if len(solution.optima) > 1:
        optima = _policies(setting, solution.optima)[0]
        optima.insert(0, "target", setting.targets)
        tables.insert(
            0, ResultTable("optima", "The optimum at each target", optima, caption, percent)
        )
    return tables
