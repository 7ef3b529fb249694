"""A `brackets` scenario, read and validated."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import InputError, check_limit, listing, suggestion
from taxwright.core.formatting import money, number
from taxwright.core.statistics import quantiles
from taxwright.core.welfare import Crra
from taxwright.reform import (
    Baseline,
    Households,
    Schedule,
    Scored,
    Scorer,
    reseeded,
    schedule_for,
)
from taxwright.studies.brackets.keys import MAX_RATES, BracketsKeys
from taxwright.studies.brackets.space import Space
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform import Population, laws, read_population

T = TypeVar("T")

# By default there are about this many draws in all, from 16 to 1,000 a household.
DEFAULT_DRAWS = 64_000
FLOOR_SHARE = 0.01
# A surtax's thresholds by default: zero, and these quantiles of gross income.
SURTAX_QUANTILES = (0.2, 0.4, 0.6, 0.8, 0.95)
# By default a threshold may rise to this quantile. Above it a bracket rests on a few records.
TOP_QUANTILE = 0.999


@dataclass(frozen=True)
class Setting:
    """`templates` hold each group's new thresholds and deduction.

    Under a calculator or a function there are `records`, and the population's old law is still to
    be traced. So whatever needs that law is computed only when it is asked for.
    """

    keys: BracketsKeys
    population: Population
    templates: dict[str | None, Schedule]
    records: laws.Records | None = None

    @property
    def noun(self) -> str:
        """What the report calls the old tax."""
        return "law" if self.keys.surtax else "schedule"

    def baseline(self, seed: int) -> Baseline:
        households = len(self.population.households)
        draws = self.keys.draws or int(np.clip(DEFAULT_DRAWS // households, 16, 1000))
        return reseeded(self.population.baseline, draws=draws, seed=seed)

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(self.baseline(self.keys.seed), bool(self.keys.surtax))

    @cached_property
    def money(self) -> float:
        """The size of a household's income."""
        households = self.population.households
        money = self.scorer.mean_income or float(households.share @ np.abs(households.income))
        if money == 0:
            fix = "Check the columns"
            raise InputError("nobody has any income", place="key households", fix=fix)
        return money

    @cached_property
    def welfare(self) -> Crra:
        mean = float(np.abs(self.scorer.incomes()) @ self.scorer.person_share) or self.money
        floor = self.keys.income_floor or FLOOR_SHARE * mean
        return Crra(self.keys.inequality_aversion, floor, "tangent")

    @cached_property
    def targets(self) -> list[float]:
        return [self.scorer.old_revenue if t == "neutral" else t for t in self.keys.revenue]

    @cached_property
    def space(self) -> Space:
        keys, households = self.keys, self.population.households
        largest = _largest_group(households)
        grants = thresholds = None
        if keys.grant:
            income = max(float(households.share @ np.maximum(households.income, 0)), self.money)
            spare = self.scorer.old_revenue * bool(keys.surtax) - min(self.targets)
            # More than the highest rate on all income could pay for.
            most = 1.25 * (max(keys.rate_range[1], 0.01) * income + max(spare, 0))
            grants = keys.grant_range or (0.0, most)
        if keys.optimize_thresholds:
            own, rows = (
                self.templates[households.groups[largest]],
                households.group_index == largest,
            )
            top = quantiles(households.income[rows], households.weight[rows], TOP_QUANTILE)
            widest = own.thresholds[0], max(float(top) - own.deduction, own.thresholds[-1])
            thresholds = keys.threshold_range or widest
        ranges = keys.rate_range, grants, thresholds
        return Space(self.templates, largest, self.money, *ranges, keys.progressive)

    def score(self, policies: Floats) -> Scored:
        return self.scorer.score(self.space.candidates(policies), self.welfare)

    def revenue_scale(self, target: float) -> float:
        """What a miss of the target is measured against: the target, unless it is about zero."""
        return max(abs(target), 1e-3 * self.money)


def prepare(keys: BracketsKeys, inputs: Inputs) -> Setting:
    records = laws.read_records(keys, inputs) if keys.is_calculated else None
    population = records.population if records else read_population(keys, inputs)[0]
    setting = Setting(keys, population, _templates(keys, population, inputs), records)
    if keys.grant_range and not keys.grant:
        fix = "Set grant = true, or leave grant_range out"
        raise InputError("there is no grant to bound", place="key grant_range", fix=fix)
    _check_moving_thresholds(setting)
    if keys.surtax and population.supply.income_error_sd:
        problem = "it moves other income, and a surtax gives each household a budget of its own"
        raise InputError(problem, place="key supply.income_error_sd", fix="Leave it out")
    if not records:
        _ = setting.money  # which refuses a problem past the limits
    return setting


def _largest_group(households: Households) -> int:
    return int(np.bincount(households.group_index, households.weight).argmax())


def _check_moving_thresholds(setting: Setting) -> None:
    keys, households = setting.keys, setting.population.households
    first, *others = setting.templates[households.groups[_largest_group(households)]].thresholds
    if keys.optimize_thresholds and not others:
        problem = "the first threshold stays as given, and there is no other"
        raise InputError(
            problem, place="key optimize_thresholds", fix="Give two or more thresholds"
        )
    if keys.threshold_range and not keys.optimize_thresholds:
        fix = "Set optimize_thresholds = true, or leave threshold_range out"
        raise InputError("no threshold moves", place="key threshold_range", fix=fix)
    if keys.threshold_range and keys.threshold_range[1] <= first:
        problem = f"it ends at or under the first threshold, {money(first)}, which does not move"
        raise InputError(problem, place="key threshold_range", fix="Raise its upper end")


def _templates(
    keys: BracketsKeys, population: Population, inputs: Inputs
) -> dict[str | None, Schedule]:
    """Each group's new brackets. Without `thresholds` they are its old ones, or else quantiles."""
    households, templates = population.households, {}
    given = keys.thresholds
    if given is None and keys.is_calculated:
        given = _round_quantiles(households)
        inputs.note("thresholds", f"From quantiles of gross income: {listing(map(number, given))}.")
    for group in households.groups:
        deduction = _for_group(keys.deduction, group, "deduction")
        if given is None:
            old = schedule_for(population.schedules, group, "old")
            thresholds, deduction = (
                old.thresholds,
                old.deduction if deduction is None else deduction,
            )
        else:
            thresholds = _for_group(given, group, "thresholds")
        check_limit("rates", len(thresholds), MAX_RATES, place="key thresholds", fix="Give fewer")
        templates[group] = Schedule(thresholds, [0.0] * len(thresholds), deduction or 0.0)
    counts = {len(template.thresholds) for template in templates.values()}
    if len(counts) > 1:
        raise InputError(
            f"the groups share their rates, but have {listing(sorted(counts))} brackets",
            place="key thresholds",
            fix="Give every group as many thresholds",
        )
    if not keys.surtax and (dropped := _dropped(keys, population)):
        inputs.warn(
            "The new schedule replaces the whole of the old one, so it drops the old "
            f"{listing(sorted(dropped))}. The keys deduction and grant give it its own, and "
            "surtax = true keeps the old one under it."
        )
    return templates


def _round_quantiles(households: Households) -> list[float]:
    incomes = quantiles(households.income, households.weight, SURTAX_QUANTILES)
    return sorted({0.0, *(float(f"{income:.2g}") for income in incomes if income > 0)})


def _dropped(keys: BracketsKeys, population: Population) -> set[str]:
    """The parts of the old schedules that the new one lacks."""
    dropped = set()
    for group in population.households.groups:
        old = schedule_for(population.schedules, group, "old")
        no_deduction = keys.thresholds is not None and keys.deduction is None
        layers = {
            f"deduction of {money(old.deduction)}": old.deduction and no_deduction,
            "grant": old.grant and (not keys.grant or old.grant_per),
            "notches": old.notches,
            "phase-outs": old.phase_outs,
            "earnings credits": old.earnings_credits,
        }
        dropped |= {name for name, present in layers.items() if present}
    return dropped


def _for_group(value: T | Mapping[str, T], group: str | None, key: str) -> T:
    if not isinstance(value, Mapping):
        return value
    if group is None:
        fix = "Give the households a group column, or give one value for all"
        raise InputError("it is given by group, but there are no groups", place=key, fix=fix)
    if group not in value:
        raise InputError(f"the group '{group}' is missing", place=key, fix=suggestion(group, value))
    return value[group]
