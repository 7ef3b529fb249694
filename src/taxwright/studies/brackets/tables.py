"""The tables that `brackets` adds to those of `reform`."""

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats, Indices
from taxwright.core.formatting import percent
from taxwright.reform import schedule_for
from taxwright.report import ResultTable, Unit
from taxwright.search.nonsmooth import NonsmoothOptimum
from taxwright.studies.brackets.prepare import Setting
from taxwright.studies.brackets.solve import Solution, share_losing
from taxwright.studies.glossary import Term, terms, worded
from taxwright.studies.reform import Solution as Reformed

TERMS = {
    "bracket": Term("Bracket", "integer"),
    "status": Term("Group", "text"),
    **terms(
        "money", from_gross_income="From gross income", threshold="Threshold", deduction="Deduction"
    ),
    **terms(
        "percent",
        surtax="Surtax",
        old_rate="Old rate",
        new_rate="New rate",
        households="Share of households",
    ),
}
_BY_BRACKET: dict[str, Unit] = {"rate": "percent", "threshold": "money"}


def schedule_table(setting: Setting, policy: Floats) -> ResultTable:
    new, parts = setting.space.schedules(policy), []
    for group in setting.templates if isinstance(new, dict) else [None]:
        each = schedule_for(new, group, "new")
        columns = {"threshold": each.thresholds, "rate": each.rates}
        layers = {"deduction": each.deduction, "grant": each.grant}
        parts.append(
            pd.DataFrame({**({} if group is None else {"status": group}), **columns, **layers})
        )
    name, use = "schedule", "A reform scenario reads this file as `new`."
    if setting.keys.surtax:
        name, use = "surtax", "It is paid on top of the old law."
    caption = f"Lower bounds of income less the deduction. {use}"
    table = ResultTable(name, f"The best {name}", pd.concat(parts), caption, shown=False)
    return worded(table, TERMS)


def rates_table(setting: Setting, policy: Floats, reformed: Reformed) -> ResultTable:
    """Old and new rates in each bracket, for the largest group if brackets differ by group."""
    space, households = setting.space, setting.population.households
    group, rates = households.groups[space.largest], space.rates(policy)
    starts = space.candidates(policy[None]).starts[0, space.largest]
    frame = pd.DataFrame({"bracket": np.arange(1, len(starts) + 1), "from_gross_income": starts})
    by_group = isinstance(space.schedules(policy), dict)
    if setting.keys.surtax:
        old = mean_marginal_rates(reformed, _brackets(setting, policy), len(starts) + 1)[0, 1:]
        frame = frame.assign(surtax=rates, old_rate=old, new_rate=old + rates)
        caption = (
            "The old and new rates are total marginal rates: the means over workers whose "
            "household is observed in the bracket, with benefits lost counted."
        ) + f" Incomes are those of the group {group}." * by_group
    else:
        schedules = setting.population.schedules
        old = schedule_for(schedules, group, "old").marginal_rate(starts)
        frame = frame.assign(old_rate=old, new_rate=rates)
        caption = (
            "The old rate is that at the start of the bracket; households are placed as observed."
        )
        if by_group or isinstance(schedules, dict):
            caption += f" Incomes and old rates are those of the group {group}."
    frame = frame.assign(households=bracket_shares(setting, policy))
    if (below := 1 - frame["households"].sum()) >= 5e-4:
        caption += f" The other {percent(below)} of households are below the first bracket."
    blank = ["old_rate", "new_rate"]
    table = ResultTable("rates", "The best rates", frame, caption, may_be_blank=blank, leads=True)
    return worded(table, TERMS)


def mean_marginal_rates(reformed: Reformed, bins: Indices, count: int) -> Floats:
    """Workers' old and new rates at observed earnings, by their household's bin; NaN for none."""
    baseline, sums = reformed.experiment.baseline, np.zeros((3, count))
    for fit, (old, new) in zip(baseline.fits, reformed.incentives, strict=True):
        weight = baseline.households.weight * fit.earners.works
        sums += [
            np.bincount(bins, weight * x, count) for x in (1, old.marginal_rate, new.marginal_rate)
        ]
    return sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)


def _brackets(setting: Setting, policy: Floats) -> Indices:
    """The new bracket in which each household's observed income ends, or 0 under the first."""
    households = setting.population.households
    starts = setting.space.candidates(policy[None]).starts[0]
    return (households.income[:, None] > starts[households.group_index]).sum(axis=1)


def bracket_shares(setting: Setting, policy: Floats) -> Floats:
    share, count = setting.population.households.share, setting.space.brackets
    return np.bincount(_brackets(setting, policy), share, count + 1)[1:].astype(float)


def records_reaching(setting: Setting, policy: Floats) -> Indices:
    """How many records with a weight are observed in or above each bracket."""
    ends = _brackets(setting, policy)[setting.population.households.share > 0]
    return np.cumsum(np.bincount(ends, minlength=setting.space.brackets + 1)[:0:-1])[::-1]


def _policies(setting: Setting, points: list[NonsmoothOptimum]) -> pd.DataFrame:
    """A row a policy."""
    space, policies = setting.space, np.array([point.policy for point in points])
    fractions = {
        **{f"rate_{n}": column for n, column in enumerate(space.rates(policies).T, start=1)},
        "losers": share_losing(setting, space, policies),
    }
    outcomes = {name: [getattr(point, name) for point in points] for name in ("revenue", "welfare")}
    frame = pd.DataFrame({**outcomes, **fractions, "grant": space.grants(policies)})
    if space.threshold_range:
        for n, column in enumerate(space.thresholds(policies)[:, space.largest].T, start=1):
            frame[f"threshold_{n}"] = column
    return frame


def policy_tables(
    setting: Setting, solution: Solution, traced: list[NonsmoothOptimum]
) -> list[ResultTable]:
    frontier = _policies(setting, traced)
    caption = "The most welfare found at each revenue per household, on the search's draws."
    tables = [ResultTable("frontier", "The frontier", frontier, caption)]
    if len(solution.optima) > 1:
        optima = _policies(setting, solution.optima)
        optima.insert(0, "target", setting.targets)
        tables.insert(0, ResultTable("optima", "The optimum at each target", optima, caption))
    numbered = {
        f"{name}_{n}": Term(f"{name.title()} {n}", unit)
        for name, unit in _BY_BRACKET.items()
        for n in range(1, setting.space.brackets + 1)
    }
    return [worded(table, numbered) for table in tables]
