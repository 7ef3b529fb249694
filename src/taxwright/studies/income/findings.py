"""An `income` result in sentences."""

from collections.abc import Iterable

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.formatting import joined, money, number, percent
from taxwright.income import Efficiency
from taxwright.studies.income.coverage import cost_on_records, fit_findings, tested_incomes
from taxwright.studies.income.solve import (
    Outcome,
    central,
    earners,
    mean_elasticities,
    mean_rates,
    participation_rates,
    percentiles,
    poorest_type,
)
from taxwright.studies.income.tables import DESCRIPTIONS, tax_name


def findings(outcome: Outcome) -> list[str]:
    verdict, *cut = _efficiency(outcome)
    if outcome.optimised:
        lead = [_headline(outcome), _rates(outcome), _trust(outcome), *_employment(outcome)]
        lead += [*_systems(outcome), verdict]
        # A cut in the flat rate's thin tail would distract from the optimum; the summary has it.
        if outcome.problem.keys.current_tax:
            lead = [_over_current_tax(outcome), *lead[:2], _benchmark(outcome), *lead[2:], *cut]
    else:
        lead = [verdict, *cut, _test_limits(outcome)]
    lead += [*_reforms(outcome), *fit_findings(outcome)]
    return [*lead, *_elasticities(outcome), *_aversion(outcome)]


def gain_text(fraction: float) -> str:
    return percent(fraction, 3 if abs(fraction) < 0.001 else 2)


def _share(fraction: float) -> str:
    return "under 0.001%" if fraction < 1e-5 else percent(fraction, digits=2)


def _listed(outcome: Outcome, texts: Iterable[str]) -> str:
    """One text for each income, named if there are several."""
    pairs = zip(texts, outcome.names, strict=True)
    return joined(text + f" ({name})" * (len(outcome.names) > 1) for text, name in pairs)


def _numbers(outcome: Outcome, values: Iterable[float]) -> str:
    return _listed(outcome, (number(value, 3) for value in values))


def _rate_list(outcome: Outcome, values: Iterable[float]) -> str:
    return _listed(outcome, map(percent, values))


def _headline(outcome: Outcome) -> str:
    best, economy = outcome.best, outcome.economy
    subject = "The optimal tax" if best.system == "full" else tax_name(outcome).capitalize()
    gain = f"{best.qualifier}{gain_text(best.gain)} of output"
    amount = f"{money(round(best.gain, 12) * economy.output, 3)} a household"
    flat = f"a flat rate of {percent(economy.current_rate)}"
    if economy.consumption_curvature:
        return (
            f"{subject} gains {gain}, or {amount}: it could raise that much more than {flat} at "
            "the same welfare."
        )
    return (
        f"{subject} raises welfare by {gain}, or {amount}, over {flat} that raises the same "
        "revenue."
    )


def _over_current_tax(outcome: Outcome) -> str:
    """Both gains are from one flat rate, at one revenue and by one measure, so they subtract."""
    best, economy = outcome.best, outcome.economy
    gap = round(best.gain - outcome.current.gain, 12)
    subject = tax_name(outcome).capitalize()
    size = f"{gain_text(abs(gap))} of output, or {money(abs(gap) * economy.output, 3)} a household"
    size = best.qualifier * (gap >= 0) + size
    if economy.consumption_curvature:
        return (
            f"{subject} could raise {size}, {'less' if gap < 0 else 'more'} than the current tax, "
            "when each has the grant that gives the welfare of the flat `current_rate`."
        )
    return (
        f"{subject} {'lowers' if gap < 0 else 'raises'} welfare by {size}, against the current "
        "tax, when each has the grant at which it raises the same revenue."
    )


def _benchmark(outcome: Outcome) -> str:
    economy, keys, gain = outcome.economy, outcome.problem.keys, outcome.current.gain
    return (
        f"The flat {percent(economy.current_rate)} is `current_rate`, a benchmark: gains are "
        f"measured from it, and it sets output{', the aversion' * keys.welfare.calibrates} and, "
        f"with `spending`, the {money(economy.revenue, 3)} a household that every tax must raise. "
        f"The current tax does {'worse' if gain < 0 else 'better'} than it by "
        f"{gain_text(abs(gain))} of output."
    )


def _rates(outcome: Outcome) -> str:
    best = outcome.best
    text = f"Its marginal rate averages {_rate_list(outcome, mean_rates(best))}"
    if outcome.tail:
        text += f", and tends to {_rate_list(outcome, outcome.tail.rates)} in the Pareto tail"
    if len(steps := _rates_between_types(outcome)):
        ends = " to ".join(dict.fromkeys(map(percent, (steps.min(), steps.max()))))
        text += (
            f" at the types' own incomes, while it takes {ends} of the step from one to the next"
        )
    poorest = poorest_type(best)
    lowest = "the lowest earners" if best.incomes[poorest].any() else "those with no earnings"
    text += (
        f"; {lowest} {'pay' if best.taxes[poorest] > 0 else 'receive'} "
        f"{money(abs(best.taxes[poorest]), 3)}"
    )
    if best.bunching_share > 0:
        text += f", and {_share(best.bunching_share)} of households bunch"
        text += " at a kink" if len(outcome.names) == 1 else " with others of different skills"
    return text + "."


def _rates_between_types(outcome: Outcome) -> Floats:
    """With a few types on one income, most of the tax is levied where nobody is."""
    best = outcome.best
    if not (outcome.economy.skills.discrete and len(outcome.names) == 1 and best.system == "full"):
        return np.empty(0)
    order = np.argsort(best.incomes[:, 0])
    income, tax = np.diff(best.incomes[order, 0]), np.diff(best.taxes[order])
    apart = income > 1e-6 * outcome.economy.output
    return tax[apart] / income[apart]


def _trust(outcome: Outcome) -> str:
    best = outcome.best
    types = f"{len(best.taxes):,} types of household gains by taking another's incomes and tax"
    text = f"None of the {types}"
    if best.upper_bound:
        text = (
            f"Incentives hold but for {_share(best.violation_share)} of households, who could gain "
            f"up to {money(best.incentive_gain, 2)} and would take under 0.001% of output "
            "from the gain"
        )
    if outcome.economy.skills.discrete:
        return f"{text}, and the budget balances."
    error = "under 0.001%" if best.grid_error < 1e-5 else f"about {gain_text(best.grid_error)}"
    text += (
        f"{';' if best.upper_bound else ','} the budget balances, and the grid's error in the "
        f"gain is {error} of output."
    )
    if best.relaxed_gain is not None:
        text += (
            " The gain is that of households choosing freely under the tax; no tax can gain more "
            f"than {percent(best.relaxed_gain, 3)}."
        )
    return text


def _employment(outcome: Outcome) -> list[str]:
    best = outcome.best
    if not outcome.economy.participation:
        return []
    now, then = (percent(earners(each).sum()) for each in (outcome.current, best))
    rates, shown = participation_rates(best), central(best)
    lowest = np.flatnonzero(shown)[rates[shown].argmin()]
    text = (
        f"Employment goes from {now} to {then}. The tax on working, as a share of earnings, is "
        f"lowest at an income of {money(best.incomes[lowest, 0], 3)}, where it is "
        f"{percent(rates[lowest])}"
    )
    return [
        text + (": those workers receive more than non-workers do." if rates[lowest] < 0 else ".")
    ]


def _elasticities(outcome: Outcome) -> list[str]:
    if not outcome.economy.consumption_curvature:
        return []
    compensated, uncompensated = (
        _listed(outcome, (f"{value:z.2f}".replace("-", "−") for value in each))
        for each in mean_elasticities(outcome.current)
    )
    text = (
        "The elasticities given are Frisch elasticities. Under the current tax they imply mean "
        f"compensated ones of {compensated}, and uncompensated ones of {uncompensated}."
    )
    if outcome.tail:
        text += (
            f" Earnings have a Pareto index of {_numbers(outcome, outcome.tail.earnings_index)}."
        )
    return [text]


def _systems(outcome: Outcome) -> list[str]:
    optima = outcome.optima
    simpler = (
        ["linear"] if len(outcome.names) == 1 else sorted(optima, key=lambda s: optima[s].gain)
    )
    parts = [
        f"{optima[system].qualifier}{gain_text(optima[system].gain)} from "
        f"{_system(outcome, system)}"
        for system in simpler
        if system in optima and system != outcome.best.system
    ]
    return [f"By comparison, the gain is {'; '.join(parts)}."] if parts else []


def _system(outcome: Outcome, system: str) -> str:
    solution = outcome.optima[system]
    if system == "linear":
        return f"one flat rate of {percent(mean_rates(solution)[0])}"
    if system == "separate_linear":
        return f"flat rates of {_rate_list(outcome, mean_rates(solution))}"
    if solution.income_weights:
        return f"a schedule on incomes weighted {_numbers(outcome, solution.income_weights)}"
    return DESCRIPTIONS[system]


def _efficiency(outcome: Outcome) -> list[str]:
    tax = "The current tax"
    if outcome.problem.keys.current_tax is None:
        tax = f"The current flat rate of {percent(outcome.economy.current_rate)}"
    if (test := outcome.efficiency) is None:
        return [
            f"{tax} is not tested for efficiency, which needs a density of skills.",
            f"Its gain is {gain_text(outcome.current.gain)} of output.",
        ]
    cut = test.cut
    spans = (
        f"from {money(low, 3)} to {money(high, 3)}"
        for low, high in zip(*tested_incomes(outcome), strict=True)
    )
    tested = f"the efficiency test on incomes {_listed(outcome, spans)}"
    lowest = f"the lowest is {test.lowest_weight:z,.2f}".replace("-", "−")
    if test.efficient and test.negative_share:
        return [
            f"{tax} passes {tested}: it reveals negative welfare weights for "
            f"{_share(test.negative_share)} of households ({lowest}), but none beyond the noise "
            "of the estimated density.",
            "A bootstrap of the households gives that noise, as a 95% band for all types at once.",
        ]
    if test.efficient:
        return [f"{tax} passes {tested}: it reveals no negative welfare weight ({lowest})."]
    verdict = (
        f"{tax} fails {tested}: it reveals negative welfare weights for "
        f"{_share(test.negative_share)} of households ({lowest})."
    )
    if test.upper_band is not None:
        verdict += (
            f" For {_share(test.significant_share)} that is beyond the noise of the estimated "
            "density."
        )
    if _only_at_the_top(outcome, test):
        verdict += (
            " All have an income in the top 5%, where the verdict depends on the tail of skills; "
            "`skills.pareto` gives a thicker tail."
        )
    if cut is None:
        return [verdict, "No cut wide enough for this grid was found to raise revenue there."]
    centre = _listed(outcome, (money(value, 3) for value in cut.centre))
    return [
        verdict,
        f"A cut of up to {money(cut.amount, 3)} around an income of {centre} "
        f"reaches {_share(cut.share)} of households and, once they have chosen again, raises "
        f"revenue by {money(cut.revenue / cut.share, 2)} for each of them, so everyone can gain.",
    ]


def _only_at_the_top(outcome: Outcome, test: Efficiency) -> bool:
    """Any positive rate is inefficient where a density thins out faster than a Pareto tail."""
    current = outcome.current
    if outcome.economy.skills.has_tail:
        return False
    incomes = current.incomes[test.tested & (test.weights < 0)]
    return bool((incomes > percentiles(current, current.incomes, [0.95])).any(axis=1).all())


def _test_limits(outcome: Outcome) -> str:
    text = "The verdict rests on the elasticities and on the slope of the density of skills"
    if (given := outcome.problem.keys.current_tax) and not given.function:
        text += f", with the tax smoothed over {given.smoothing:g} in log income"
    return text + ", but not on the aversion to inequality."


def _reforms(outcome: Outcome) -> list[str]:
    def moves(what: str, change: float) -> str:
        return f"{'lowers' if change < 0 else 'raises'} {what} by {money(abs(change), 3)}"

    def costed(name: str) -> str:
        if (cost := cost_on_records(outcome, name)) is None:
            return ""
        return (
            f" Its mechanical effect is {money(outcome.effects[name].mechanical, 3)} in the model, "
            f"and {money(cost.net, 3)} on the data's records."
        )

    return [
        f"To first order, the reform '{name}' {moves('revenue', effect.revenue)} a household and, "
        f"with the budget rebalanced by the grant, {moves('welfare', effect.welfare)}."
        + costed(name)
        for name, effect in list(outcome.effects.items())[:3]
    ]


def _aversion(outcome: Outcome) -> list[str]:
    economy = outcome.economy
    aversion = number(economy.aversion, 3) + " per unit of money" * (economy.kind == "cara")
    if outcome.problem.keys.welfare.calibrates:
        return [
            f"The {economy.kind.upper()} aversion to inequality is calibrated at {aversion}, "
            f"which makes {percent(economy.current_rate)} the best flat rate."
        ]
    if outcome.best_linear_rate is None or "linear" in outcome.optima or not outcome.optimised:
        return []
    if economy.kind not in ("cara", "crra"):
        return [f"The best flat rate is {percent(outcome.best_linear_rate)}."]
    return [
        f"At a {economy.kind.upper()} aversion to inequality of {aversion}, the best flat rate is "
        f"{percent(outcome.best_linear_rate)}."
    ]
