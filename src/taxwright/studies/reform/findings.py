"""What a reform's report says in words."""

from collections.abc import Callable

import numpy as np

from taxwright.core.formatting import counted, in_words, money, money_total, number, percent, total
from taxwright.reform import NOMINAL_HOURS, ScheduleLaw, Supply, TruncatedNormal
from taxwright.studies.distribution import change, mvpf_finding, poverty_finding
from taxwright.studies.reform import rates
from taxwright.studies.reform.doubts import JOINT_TAX
from taxwright.studies.reform.solve import Solution

# Amounts under this share of income are rounding or a solver's tolerance, and are told as zero.
NOISE = 1e-8
# Smaller gains and losses are told apart once they are those of this share of households.
NOTICEABLE, NOTABLE_SHARE = 0.001, 0.02

Writer = Callable[[float], str]


def _net(amount: float, write: Writer = money) -> str:
    if not amount:
        return "no net gain"
    return f"a net {'gain' if amount > 0 else 'loss'} of {write(abs(amount))}"


def _static(amount: float, write: Writer) -> str:
    if not amount:
        return "At observed earnings there is no static cost"
    kind = "yield" if amount > 0 else "cost"
    return f"The static {kind}, at observed earnings, is {write(abs(amount))}"


def _means(solution: Solution) -> dict[str, float]:
    noise = NOISE * solution.experiment.baseline.money
    amounts = ("revenue", "ev", "cv", "net_gain")
    means = {
        name: 0.0 if name.startswith(amounts) and abs(value) <= noise else value
        for name, value in solution.result.mean.items()
    }
    over_years = solution.window is not None and len(solution.window.years) > 1
    # What balancing leaves over is told only if the net gain would not add up without it.
    slight = abs(means["revenue_change"]) <= max(1e-4 * abs(means["ev"]), noise)
    balanced = solution.balancing and slight and not over_years
    return means | {"revenue_change": 0.0} if balanced else means


def findings(solution: Solution) -> list[str]:
    result, mean = solution.result, _means(solution)
    welfare = f"{change(mean['ev'], 'gains', 'loses')} a year" if mean["ev"] else "is as well off"
    by_ev, by_cv = _net(mean["net_gain_ev"]), _net(mean["net_gain_cv"])
    average = (
        f"The average household {welfare} (equivalent variation), and revenue per household "
        f"{change(mean['revenue_change'])}, which makes {by_ev}"
        + ("." if by_cv == by_ev else f" ({by_cv} by compensating variation).")
    )
    static = f"{_static(mean['revenue_static'], money)} per household."
    winners = (
        f"{percent(result.shares['winners'])} of households win and "
        f"{percent(result.shares['losers'])} lose{_noticeably(solution)}. {_work(solution, mean)}"
    )
    lead, rest = average, [static]
    if solution.population.weighted:
        lead, rest = totals_finding(solution), [f"{average} {static}"]
    return [
        _balance(solution) + lead,
        winners,
        _trust(solution),
        *rest,
        *distribution_findings(solution),
        *_harberger(solution),
    ]


def totals_finding(solution: Solution) -> str:
    count = solution.result.totals["households"]
    sums = {name: count * value for name, value in _means(solution).items()}
    welfare = change(sums["ev"], "gain", "lose", money_total) if sums["ev"] else "are as well off"
    revenue = change(sums["revenue_change"], write=money_total) + " a year" * bool(
        sums["revenue_change"]
    )
    return (
        f"Revenue {revenue} after people's responses. "
        f"{_static(sums['revenue_static'], money_total)}. "
        f"The {total(count)} households {welfare} (equivalent variation), which makes "
        f"{_net(sums['net_gain_ev'], money_total)}."
    )


def distribution_findings(solution: Solution) -> list[str]:
    """Poverty, the value of public funds, and incentives."""
    result, households = solution.result, solution.everyone
    columns = solution.for_everyone({n: result.households[n] for n in ("ev", "revenue_change")})
    funds = mvpf_finding(households.weight, columns["ev"], columns["revenue_change"])
    spread = [poverty_finding(result.poverty, result.gini)] if len(households) > 1 else []
    return [*spread, funds, *rates.findings(solution)]


def _noticeably(solution: Solution) -> str:
    """A slight chance of starting work makes a winner too, which a headline should not hide."""
    result, share = solution.result, solution.population.households.share
    least = NOTICEABLE * np.abs(solution.experiment.baseline.fits[0].observed.net_income)
    # As parts of the headline shares, which may be those of more records than were simulated.
    winners, losers = (
        result.shares[name] * float(share @ (gain > least)) / (float(share @ (gain > 0)) or 1.0)
        for name, gain in (
            ("winners", result.households["ev"]),
            ("losers", -result.households["ev"]),
        )
    )
    if result.shares["winners"] + result.shares["losers"] - winners - losers < NOTABLE_SHARE:
        return ""
    return (
        f" ({percent(winners)} and {percent(losers)} by more than {percent(NOTICEABLE)} of their "
        "net income)"
    )


def _balance(solution: Solution) -> str:
    if not solution.balancing:
        return ""
    balancing = solution.balancing
    found, given = (
        percent(value, 2) if balancing.is_rate else money(value)
        for value in (solution.balanced, balancing.lever.given)
    )
    years = len(solution.window.years) if solution.window else 1
    over = f" over the {years} years" * (years > 1)
    return f"Revenue{over} is unchanged with `{balancing.key}` at {found}, in place of {given}. "


def _work(solution: Solution, mean: dict[str, float]) -> str:
    population, totals = solution.population, solution.result.totals
    name = "hours" if population.households.has_hours else "earnings"
    write = number if population.households.has_hours else money
    before, after = (write(mean[f"{name}_{side}"]) for side in rates.SIDES)
    text = f"Mean {name} " + (
        f"stay at {before}" if before == after else f"go from {before} to {after}"
    )
    entrants = totals["in_work_new"] - totals["in_work_old"]
    if population.weighted and abs(entrants) >= max(1, NOISE * totals["in_work_old"]):
        more = total(float(f"{abs(entrants):.3g}"))
        return f"{text}, and {more} {'more' if entrants > 0 else 'fewer'} people work."
    before, after = percent(mean["participation_old"]), percent(mean["participation_new"])
    return (
        f"{text}."
        if before == after
        else f"{text}, and the share working from {before} to {after}."
    )


def _trust(solution: Solution) -> str:
    result, population, parts = solution.result, solution.population, []
    count = result.totals["households"] if population.weighted else 1.0

    def written(error: float) -> str:
        error *= error > NOISE * solution.experiment.baseline.money
        return money_total(float(f"{count * error:.2g}"))

    if result.sampling_error:
        revenue, net = (result.sampling_error[name] for name in ("revenue_change", "net_gain_ev"))
        parts.append(
            f"Taking the {len(solution.everyone):,} records as a random sample, the change in "
            f"revenue has a standard error of {written(revenue)} and the net gain one of "
            f"{written(net)}."
        )
    if solution.window and len(population.households) < len(solution.everyone):
        own = solution.window.first.static.own_errors(result)
        parts.append(
            f"Responses are solved for {len(population.households):,} of them, which alone gives "
            f"errors of {written(own['revenue_change'])} in revenue and "
            f"{written(own['net_gain_ev'])} in the net gain."
        )
    if result.sampling_error and solution.balancing:
        parts.append(
            f"The budget is balanced on these records, so `{solution.balancing.key}` shares the "
            "uncertainty of revenue."
        )
    if result.draws > 1 or result.standard_error["net_gain_ev"]:
        parts.append(
            f"The net gain has a simulation standard error of "
            f"{written(result.standard_error['net_gain_ev'])}, from "
            f"{counted(result.draws, 'draw')} a household."
        )
    if result.parameter_sd is None:
        parts.append(f"Labor supply is taken as known: {describe_supply(population.supply)}.")
    else:
        spread = written(result.parameter_sd["net_gain_ev"])
        parts.append(f"The parameters' standard errors give it a standard deviation of {spread}.")
    return " ".join(parts)


def _harberger(solution: Solution) -> list[str]:
    """The textbook approximation knows nothing of the choice whether to work."""
    triangle, loss = solution.result.harberger, solution.result.harberger_change
    if loss is None or solution.population.supply.has_participation:
        return []
    saved = -loss if abs(loss) > NOISE * solution.experiment.baseline.money else 0.0
    return [
        f"Harberger's approximation, between income-weighted marginal rates of "
        f"{percent(triangle.rate_old)} and {percent(triangle.rate_new)} and at a compensated "
        f"elasticity of {number(triangle.elasticity, 3)}, gives {_net(saved)} per household."
    ]


def describe_supply(supply: Supply) -> str:
    def value(given: object) -> str:
        if isinstance(given, TruncatedNormal):
            return f"averaging {number(given.expected)}"
        if np.ndim(np.asarray(given)):
            return "that varies by household"
        return f"of {number(float(np.asarray(given or 0)))}"

    def listed(table: object, names: list[str]) -> str:
        return in_words(
            f"{'an' if name[0] == 'i' else 'a'} {name.replace('_', ' ')} "
            f"{value(getattr(table, name))}"
            for name in names
        )

    names = ["wage_coefficient", "income_coefficient"]
    if supply.by_elasticities:
        names = ["compensated_elasticity", "income_effect"]
    text = listed(supply, names + ["participation_elasticity"] * supply.has_participation)
    own = vars(supply.partner) if supply.partner else {}
    own_names = [name for name, v in own.items() if v is not None and not name.endswith("_se")]
    return f"{text}; for partners, {listed(supply.partner, own_names)}" if own_names else text


def assumptions(solution: Solution) -> list[str]:
    baseline, result = solution.experiment.baseline, solution.result
    households, supply = baseline.households, baseline.supply
    form = "with constant elasticity" if supply.is_constant else "by a linear supply equation"
    who = "One earner in each household chooses"
    if households.has_partner.any():
        who = "Each earner, taking any partner's earnings as given, chooses"
    found = [
        f"{who} how much to work at a fixed wage, {form}. There is {describe_supply(supply)}. "
        "Other income does not respond.",
        "Revenue is all tax paid, that on other income included. A change in revenue is not "
        "handed back to households; the net gain counts it at face value.",
        "Sampling errors treat the records as independent draws, with no strata or clusters.",
        "Poverty and the Gini are over persons, on net income divided by the square root of "
        + ("household size." if households.has_size else "size, which is 1 as no size was given."),
    ]
    if isinstance(baseline.law, ScheduleLaw):
        found.insert(
            1,
            "Only the schedules given are counted, on earnings plus other income. Credits, payroll "
            "taxes, benefits and other deductions are left out unless the schedules hold them.",
        )
        if households.has_partner.any():
            found.insert(2, JOINT_TAX)
    if share := result.shares["with_unobserved_cost"]:
        found.append(
            f"For {percent(share)} of earners the observed point is not the best on the old "
            "budget. Points that they passed over carry an unobserved cost, so they stay in place."
        )
    if raised := result.counts["net_rate_raised"]:
        found.append(
            f"The net-of-tax rate counts as 10% for {counted(raised, 'earner')} with less."
        )
    if supply.has_participation and not any(
        f.earners.could_start_work.any() for f in baseline.fits
    ):
        found.append("The records hold no non-workers who can work, so people can only leave work.")
    if not households.has_hours:
        found.append(
            f"The records hold no hours, so each earner counts as {NOMINAL_HOURS:,g} hours a "
            "year, and changes in hours stand for changes in earnings."
        )
    if fixed := result.counts["fixed_hours"]:
        found.append(
            f"The first earner's hours are held as observed in {fixed:,} of {len(households):,} "
            "records, where they have no wage, cannot work or do not respond."
        )
    return found
