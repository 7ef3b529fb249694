"""How far a result covers the user's data and brackets: the fit, and the incomes tested."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.formatting import joined, money, percent
from taxwright.income import CurveTax
from taxwright.studies.income.solve import Outcome

TOP = 0.1
# Past these gaps between model and data, a warning: relative in mean earnings, absolute in the top
# share, and relative in a reform's mechanical effect.
MEAN_GAP, TOP_SHARE_GAP, COST_GAP = 0.05, 0.05, 0.15
REFIT = "Check `skills.range`, `skills.pareto` and `skills.bandwidth`"


class Moments(NamedTuple):
    """Of households that earn: their mean earnings, and the top tenth's share of the total."""

    mean: float
    top_share: float


def moments(incomes: Floats, weight: Floats) -> Moments:
    total = incomes.sum(axis=1)
    order = np.argsort(-total)[: np.count_nonzero(total > 0)]
    people, earned = (np.append(0.0, np.cumsum(w[order])) for w in (weight, weight * total))
    top = np.interp(TOP * people[-1], people, earned)
    return Moments(float(earned[-1] / people[-1]), float(top / earned[-1]))


def _fits(outcome: Outcome) -> Iterator[tuple[str, Moments, Moments]]:
    """For each population with data, a sentence, the model's moments and the data's."""
    current, skills, given = outcome.current, outcome.economy.skills, outcome.problem.keys
    sources = [p.skills for p in given.populations or []] or [given.skills]
    sampled = [k for k, source in enumerate(sources) if source.data is not None]
    for k, sample in zip(sampled, outcome.problem.samples, strict=True):
        weight = skills.weight * current.employment * (skills.population == k)
        model, data = moments(current.incomes, weight), moments(sample.earnings, sample.weight)
        who = f" ({outcome.populations[k]})" if outcome.populations else ""
        sentence = (
            f"Households with earnings{who} now average {money(model.mean, 3)} in the model and "
            f"{money(data.mean, 3)} in the data; their top tenth earns {percent(model.top_share)} "
            f"of the total in the model and {percent(data.top_share)} in the data."
        )
        yield sentence, model, data


def fit_findings(outcome: Outcome) -> list[str]:
    return [sentence for sentence, _, _ in _fits(outcome)]


def _records(outcome: Outcome) -> tuple[Floats, Floats] | None:
    """The data's earnings and weights, if they stand for the model's whole population."""
    keys, samples = outcome.problem.keys, outcome.problem.samples
    if not samples or keys.populations or keys.skills.nonworkers or outcome.economy.participation:
        return None
    return samples[0].earnings, samples[0].weight


class Cost(NamedTuple):
    """The mean change in a household's tax, and the mean size of that change."""

    net: float
    gross: float


def cost_on_records(outcome: Outcome, name: str) -> Cost | None:
    """A reform's mechanical effect on the data's own earnings, with its brackets unsmoothed."""
    if (records := _records(outcome)) is None:
        return None
    (earnings, weight), reforms = records, outcome.problem.reforms
    tax = reforms[name]
    schedule = outcome.problem.schedules.get(f"reforms[{list(reforms).index(name) + 1}]")
    if schedule is not None and isinstance(tax, CurveTax):
        due = np.sum([schedule.tax(earnings @ base) for base in tax.bases], axis=0)
    else:
        due = tax.tax(earnings)
    return Cost(*(float(np.average(each, weights=weight)) for each in (due, np.abs(due))))


def fit_warnings(outcome: Outcome) -> list[str]:
    found = [
        f"The fitted distribution departs from the data, and every result rests on it. {sentence} "
        f"{REFIT}, unless you mean to correct the data's top."
        for sentence, model, data in _fits(outcome)
        if abs(model.mean / data.mean - 1) > MEAN_GAP
        or abs(model.top_share - data.top_share) > TOP_SHARE_GAP
    ]
    for name, effect in outcome.effects.items():
        cost = cost_on_records(outcome, name)
        if cost is None:
            continue
        # Against the gross change, since a reform's rises and cuts may net to nothing.
        if abs(effect.mechanical - cost.net) > COST_GAP * cost.gross:
            found.append(
                f"The mechanical effect of the reform '{name}' is {money(effect.mechanical, 3)} a "
                f"household on the fitted distribution, but {money(cost.net, 3)} on the data's "
                f"records. Its other effects rest on the fit too. {REFIT}, and the reform's "
                "`smoothing`."
            )
    return found


def tested_incomes(outcome: Outcome) -> tuple[Floats, Floats]:
    """The lowest and the highest positive amount of each income that the efficiency test covers."""
    assert outcome.efficiency is not None
    incomes = outcome.current.incomes[outcome.efficiency.tested]
    return np.where(incomes > 0, incomes, np.inf).min(axis=0), incomes.max(axis=0)


def bracket_warnings(outcome: Outcome) -> list[str]:
    if outcome.efficiency is None:
        return []
    problem, found = outcome.problem, []
    taxes = {"current_tax": ("the current tax", problem.current_tax)}
    for row, (name, tax) in enumerate(problem.reforms.items(), start=1):
        taxes[f"reforms[{row}]"] = f"the reform '{name}'", tax
    for key, schedule in problem.schedules.items():
        label, tax = taxes[key]
        assert isinstance(tax, CurveTax)
        starts, rates, _ = schedule.pieces
        missed = [
            f"from {money(max(low, 0))}" + (f" to {money(high)}" if np.isfinite(high) else " up")
            for low, high, rate in zip(starts, [*starts[1:], np.inf], rates, strict=True)
            if high > 0
            and (rate or key == "current_tax")
            and _mostly_untested(outcome, tax.bases, max(low, 0), high)
        ]
        if missed:
            found.append(
                f"The efficiency test says little of {label} {joined(missed)}: those incomes lie "
                "mostly outside the ones tested. Widen `skills.range` to test them."
            )
    return found


def _mostly_untested(outcome: Outcome, bases: Floats, low: float, high: float) -> bool:
    """By the households in the bracket or, if it has none, by its ends."""
    first, last = tested_incomes(outcome)
    incomes, weight = _records(outcome) or (outcome.current.incomes, outcome.economy.skills.weight)
    amounts = incomes @ bases.T
    within = weight * ((amounts > low) & (amounts <= high)).any(axis=1)
    if not within.any():
        return bool(low >= (bases @ last).max() or high <= first.min())
    outside = ((incomes > 0) & ((incomes < first) | (incomes > last))).any(axis=1)
    return bool(within @ outside > within.sum() / 2)
