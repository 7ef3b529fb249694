"""An `income` result in sentences."""

from collections.abc import Iterable

from taxwright.core.formatting import number, percent
from taxwright.core.welfare import Crra
from taxwright.studies.income.solve import Outcome, mean_rates, top_rates
from taxwright.studies.income.tables import DESCRIPTIONS, tax_name

# The grid is called coarse when its error passes both of these, in output and in the gain.
COARSE = (1e-4, 0.02)
FEW_HOUSEHOLDS = 0.005


def findings(outcome: Outcome) -> list[str]:
    verdict, *cut = _efficiency(outcome)
    if outcome.optimised:
        lead = [_headline(outcome), _rates(outcome), _trust(outcome), *_systems(outcome), verdict]
        # A cut in the flat rate's thin tail would distract from the optimum; the summary has it.
        lead += cut if outcome.problem.keys.current_tax else []
    else:
        lead = [verdict, *cut, _test_limits(outcome)]
    return [*lead, *_reforms(outcome), *_aversion(outcome)]


def _gain(fraction: float) -> str:
    return percent(fraction, 3 if abs(fraction) < 0.001 else 2)


def _share(fraction: float) -> str:
    return "under 0.001%" if fraction < 1e-5 else percent(fraction, digits=2)


def _joined(parts: Iterable[str]) -> str:
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def _listed(outcome: Outcome, texts: Iterable[str]) -> str:
    """One text for each income, named if there are several."""
    pairs = zip(texts, outcome.names, strict=True)
    return _joined(text + f" ({name})" * (len(outcome.names) > 1) for text, name in pairs)


def _amounts(outcome: Outcome, values: Iterable[float]) -> str:
    return _listed(outcome, (number(value, 3) for value in values))


def _rate_list(outcome: Outcome, values: Iterable[float]) -> str:
    return _listed(outcome, map(percent, values))


def _headline(outcome: Outcome) -> str:
    best, economy = outcome.best, outcome.economy
    subject = "The optimal tax" if best.system == "full" else tax_name(outcome).capitalize()
    return (
        f"{subject} raises welfare by {best.qualifier}{_gain(best.gain)} of output, "
        f"or {number(round(best.gain, 12) * economy.output, 3)} currency units a household, "
        f"over a flat rate of {percent(economy.current_rate)} that raises the same revenue."
    )


def _rates(outcome: Outcome) -> str:
    best = outcome.best
    text = f"Its marginal rate averages {_rate_list(outcome, mean_rates(best))}"
    if best.economy.skills.axes[0].has_tail:
        text += f", and tends to {_rate_list(outcome, top_rates(best))} in the Pareto tail"
    lowest = f"the lowest earners {'pay' if best.taxes[0] > 0 else 'receive'}"
    text += f"; {lowest} {number(abs(best.taxes[0]), 3)}"
    if best.bunching_share > 0:
        text += f", and {_share(best.bunching_share)} of households bunch at a kink"
    return text + "."


def _trust(outcome: Outcome) -> str:
    best = outcome.best
    if best.upper_bound:
        return (
            f"The gain is an upper bound, because {_share(best.violation_share)} of households "
            f"would rather have another's incomes and tax; letting them choose shows that "
            f"at least {percent(best.attainable_gain, 3)} can be had."
        )
    error = "under 0.001%" if best.grid_error < 1e-5 else f"about {_gain(best.grid_error)}"
    return (
        f"None of the {len(best.taxes):,} types of household gains by taking another's incomes "
        f"and tax, the budget balances, and the grid's error in the gain is {error} "
        "of output."
    )


def _systems(outcome: Outcome) -> list[str]:
    optima = outcome.optima
    simpler = (
        ["linear"] if len(outcome.names) == 1 else sorted(optima, key=lambda s: optima[s].gain)
    )
    parts = [
        f"{optima[system].qualifier}{_gain(optima[system].gain)} from {_system(outcome, system)}"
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
        return f"a schedule on incomes weighted {_amounts(outcome, solution.income_weights)}"
    return DESCRIPTIONS[system]


def _efficiency(outcome: Outcome) -> list[str]:
    test, cut = outcome.efficiency, outcome.efficiency.cut
    tax = "The current tax"
    if outcome.problem.keys.current_tax is None:
        tax = f"The current flat rate of {percent(outcome.economy.current_rate)}"
    lowest = f"the lowest is {test.lowest_weight:z,.2f}".replace("-", "−")
    if test.efficient:
        return [
            f"{tax} passes the efficiency test: it reveals no negative welfare weight ({lowest})."
        ]
    verdict = (
        f"{tax} fails the efficiency test: it reveals negative welfare weights for "
        f"{_share(test.negative_share)} of households ({lowest})."
    )
    if outcome.problem.sample and test.negative_share < FEW_HOUSEHOLDS:
        verdict += " With so few of them, noise in the estimated density may be the cause."
    if cut is None:
        return [verdict, "No cut wide enough for this grid was found to raise revenue there."]
    centre = _amounts(outcome, cut.centre)
    return [
        verdict,
        f"A cut of up to {number(cut.amount, 3)} around an income of {centre} "
        f"reaches {_share(cut.share)} of households and, once they have chosen again, raises "
        f"revenue by {number(cut.revenue / cut.share, 2)} for each of them, so everyone can gain.",
    ]


def _test_limits(outcome: Outcome) -> str:
    text = "The verdict rests on the elasticities and on the slope of the density of skills"
    if given := outcome.problem.keys.current_tax:
        text += f", with thresholds smoothed over {given.smoothing:g} in log income"
    return text + ", but not on the aversion to inequality."


def _reforms(outcome: Outcome) -> list[str]:
    def moves(what: str, change: float) -> str:
        return f"{'lowers' if change < 0 else 'raises'} {what} by {number(abs(change), 3)}"

    return [
        f"To first order, the reform '{name}' {moves('revenue', effect.revenue)} a household and, "
        f"with the budget rebalanced by the grant, {moves('welfare', effect.welfare)}."
        for name, effect in list(outcome.effects.items())[:3]
    ]


def _aversion(outcome: Outcome) -> list[str]:
    economy = outcome.economy
    aversion = f"{economy.aversion:.3g}" + " per unit of money" * (economy.kind == "cara")
    if outcome.problem.keys.welfare.aversion == "calibrate":
        return [
            f"The {economy.kind.upper()} aversion to inequality is calibrated at {aversion}, "
            f"which makes {percent(economy.current_rate)} the best flat rate."
        ]
    if outcome.best_linear_rate is None or "linear" in outcome.optima or not outcome.optimised:
        return []
    return [
        f"At a {economy.kind.upper()} aversion to inequality of {aversion}, the best flat rate is "
        f"{percent(outcome.best_linear_rate)}."
    ]


def warnings(outcome: Outcome) -> list[str]:
    best, found = outcome.best, []
    if best.upper_bound:
        skills = outcome.economy.skills.nodes[best.incentive_gains.argmax()]
        found.append(
            f"The gain is an upper bound: incentive constraints fail for "
            f"{_share(best.violation_share)} of households. The worst violation, "
            f"{number(best.incentive_gain, 3)}, is at skills of {_amounts(outcome, skills)}. The "
            "true optimum bunches such households, and the rates shown for them do not hold."
        )
    elif outcome.tax_gap > COARSE[0] * outcome.economy.output:
        found.append(
            f"Skills between the grid's points gain up to {number(outcome.tax_gap, 3)} from "
            "another's incomes and tax, so the gain may be an upper bound. Raise `skills.points`."
        )
    return [*found, *_optimum_warnings(outcome)]


def _optimum_warnings(outcome: Outcome) -> list[str]:
    found, objective = [], outcome.economy.objective
    optima = {s.system: s for s in outcome.solutions if s.system in DESCRIPTIONS}
    coarse = [
        f"{_gain(s.grid_error)} for {system}"
        for system, s in optima.items()
        if s.grid_error > max(COARSE[0], COARSE[1] * s.gain)
    ]
    if coarse:
        found.append(
            f"The grid is coarse for this economy: its error in the gain is about "
            f"{_joined(coarse)}. Raise `skills.points`."
        )
    found += [
        f"The best {system} schedule that was found has a cliff. Such problems have many local "
        "optima, and finer brackets gain more, so read its gain as a lower bound."
        for system, s in optima.items()
        if s.lower_bound
    ]
    if isinstance(objective, Crra):
        held = [system for system, s in optima.items() if s.utility[0] < 3 * objective.floor]
        if held:
            found.append(
                "The aversion is so slight that the least skilled are left with next to nothing "
                f"under {_joined(held)}. The need for positive utility sets the grant there."
            )
    return found


def assumptions(outcome: Outcome) -> list[str]:
    economy = outcome.economy
    ends = (
        "Skills above the range follow a Pareto tail, which sets the top rate."
        if economy.skills.axes[0].has_tail
        else "Nobody has a skill outside the range, which forces the optimal rate to zero at its "
        "ends. Rates near the top say more about that bound than about top earners."
    )
    return [
        "Utility is linear in consumption, so there are no income effects, and each income has a "
        "constant elasticity. Nobody chooses whether to work, or whether to marry.",
        "Households differ in one skill for each income, and skills do not respond to taxes.",
        ends,
        f"Every tax raises {number(economy.revenue)} a household, {percent(economy.spending)} of "
        "output at the current flat rate, and returns the rest as an equal grant.",
        "The efficiency test is a necessary condition, and leaves out the ends of the range.",
    ]
