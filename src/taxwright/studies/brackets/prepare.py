"""A `brackets` scenario, read and laid out as a box of policies: the rates, then the grant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit, listing, suggestion
from taxwright.core.formatting import number
from taxwright.core.welfare import Crra
from taxwright.reform import (
    Outcome,
    Schedule,
    Schedules,
    Scorer,
    reseeded,
    schedule_for,
    with_rates,
)
from taxwright.studies.brackets.keys import MAX_RATES, BracketsKeys
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform import Population, read_population

T = TypeVar("T")

# By default there are about this many draws in all, from 16 to 1,000 a household.
DEFAULT_DRAWS = 64_000
FLOOR_SHARE = 0.01


@dataclass(frozen=True)
class Setting:
    """`templates` hold the new thresholds and deductions; `money` is the size of a mean income."""

    keys: BracketsKeys
    population: Population
    templates: Schedules
    scorer: Scorer
    welfare: Crra
    targets: list[float]
    lower: Floats
    upper: Floats
    money: float

    def split(self, policies: Floats) -> tuple[Floats, Floats]:
        """The rates and the grant of a policy, or of each row of policies."""
        if self.keys.grant:
            return policies[..., :-1], policies[..., -1]
        return policies, np.zeros(policies.shape[:-1])

    def schedules(self, policy: Floats) -> Schedules:
        rates, grant = self.split(policy)
        return with_rates(self.templates, rates, float(grant))

    def outcome(self, policy: Floats) -> Outcome:
        return next(self.scorer.simulate(*self.split(policy[None])))

    def revenue_scale(self, target: float) -> float:
        """What a miss of the target is measured against: the target, unless it is about zero."""
        return max(abs(target), 1e-3 * self.money)


def prepare(keys: BracketsKeys, inputs: Inputs) -> Setting:
    population, _ = read_population(keys, inputs)
    households = population.households
    templates, count = _templates(keys, population, inputs)
    draws = keys.draws or int(np.clip(DEFAULT_DRAWS // len(households), 16, 1000))
    scorer = Scorer(reseeded(population.baseline, draws=draws, seed=keys.seed), templates)
    money = float(np.abs(scorer.old_consumption) @ scorer.draw_share)
    money = money or float(households.share @ np.abs(households.income))
    if money == 0:
        raise InputError("nobody has any income", place="key households", fix="Check the columns")
    welfare = Crra(keys.inequality_aversion, keys.income_floor or FLOOR_SHARE * money, "tangent")
    targets = [scorer.old_revenue if each == "neutral" else each for each in keys.revenue]
    lower, upper = (np.full(count, end) for end in keys.rate_range)
    if keys.grant:
        income = float(households.share @ np.maximum(households.income, 0))
        # More than the highest rate on all income could pay for.
        most = 1.25 * (max(keys.rate_range[1], 0.01) * max(income, money) + max(-min(targets), 0))
        least, most = keys.grant_range or (0.0, most)
        lower, upper = np.append(lower, least), np.append(upper, most)
    elif keys.grant_range:
        fix = "Set grant = true, or leave grant_range out"
        raise InputError("there is no grant to bound", place="key grant_range", fix=fix)
    return Setting(keys, population, templates, scorer, welfare, targets, lower, upper, money)


def _templates(keys: BracketsKeys, population: Population, inputs: Inputs) -> tuple[Schedules, int]:
    """Each group's new brackets, which are its old ones unless `thresholds` is given."""
    templates, dropped = {}, set()
    for group in population.households.groups:
        old = schedule_for(population.schedules, group, "old")
        kept = keys.thresholds is None
        thresholds = old.thresholds if kept else _for_group(keys.thresholds, group, "thresholds")
        deduction = _for_group(keys.deduction, group, "deduction")
        if deduction is None:
            deduction = old.deduction if kept else 0.0
            dropped |= (
                {f"deduction of {number(old.deduction)}"} if old.deduction > deduction else set()
            )
        check_limit(
            "rates", len(thresholds or ()), MAX_RATES, place="key thresholds", fix="Give fewer"
        )
        templates[group] = Schedule(thresholds or (), [0.0] * len(thresholds or ()), deduction)
        layers = {
            "grant": old.grant and not keys.grant,
            "notches": old.notches,
            "phase-outs": old.phase_outs,
        }
        dropped |= {name for name, present in layers.items() if present}
    counts = {len(template.thresholds) for template in templates.values()}
    if len(counts) > 1:
        raise InputError(
            f"the groups share their rates, but have {listing(sorted(counts))} brackets",
            place="key thresholds",
            fix="Give every group as many thresholds",
        )
    if dropped:
        inputs.warn(
            "The new schedule replaces the whole of the old one, so it drops the old "
            f"{listing(sorted(dropped))}. The keys deduction and grant give it its own."
        )
    distinct = set(templates.values())
    return distinct.pop() if len(distinct) == 1 else templates, counts.pop()  # type: ignore[return-value]


def _for_group(value: T | Mapping[str, T], group: str | None, key: str) -> T:
    if not isinstance(value, Mapping):
        return value
    if group is None:
        fix = "Give the households a group column, or give one value for all"
        raise InputError("it is given by group, but there are no groups", place=key, fix=fix)
    if group not in value:
        raise InputError(f"the group '{group}' is missing", place=key, fix=suggestion(group, value))
    return value[group]


def old_policies(setting: Setting) -> Floats:
    """Each group's old rates at the new thresholds: the old schedule, if it is a candidate."""
    rows = set()
    for group in setting.population.households.groups:
        old = schedule_for(setting.population.schedules, group, "old")
        new = schedule_for(setting.templates, group, "thresholds")
        rates = old.marginal_rate(np.add(new.thresholds, new.deduction))
        rows.add((*rates, old.grant)[: len(setting.lower)])
    return np.clip(sorted(rows), setting.lower, setting.upper)
