"""What a reform's report says in words."""

import numpy as np

from taxwright.core.formatting import number, percent
from taxwright.reform import NOMINAL_HOURS, Evaluation, Supply, TruncatedNormal
from taxwright.studies.reform.population import Population

NOTABLE_SHARE = 0.005


def change(amount: float, up: str = "rises by", down: str = "falls by") -> str:
    return f"{up if amount > 0 else down} {number(abs(amount))}" if amount else "does not change"


def _net(amount: float) -> str:
    return (
        f"a net {'gain' if amount > 0 else 'loss'} of {number(abs(amount))}"
        if amount
        else "no net gain"
    )


def findings(population: Population, result: Evaluation) -> list[str]:
    # Amounts that are only rounding error are told as zero.
    noise = 1e-12 * (abs(result.mean["consumption_old"]) + abs(result.mean["revenue_old"]))
    mean = {name: value if abs(value) > noise else 0.0 for name, value in result.mean.items()}
    shares = result.shares
    welfare = f"{change(mean['ev'], 'gains', 'loses')} a year" if mean["ev"] else "is as well off"
    sentences = [
        f"The average household {welfare} (equivalent variation), and revenue per household "
        f"{change(mean['revenue_change'])}, which makes {_net(mean['net_gain_ev'])} "
        f"({_net(mean['net_gain_cv'])} by compensating variation).",
        f"{percent(shares['winners'])} of households win and {percent(shares['losers'])} lose. "
        + _work(population, mean),
        _trust(population.supply, result),
        f"At unchanged hours, revenue per household {change(mean['revenue_mechanical'])}; through "
        f"people's responses it {change(mean['revenue_behavioural'])}.",
    ]
    elasticity, rate_old, rate_new, loss_old, loss_new = result.harberger
    if loss_old is not None and loss_new is not None:
        saved = loss_old - loss_new if abs(loss_old - loss_new) > noise else 0.0
        sentences.append(
            f"Harberger's triangle, at income-weighted marginal rates of {percent(rate_old)} and "
            f"{percent(rate_new)} and a compensated elasticity of {number(elasticity, 3)}, gives "
            f"{_net(saved)}."
        )
    return sentences


def _work(population: Population, mean: dict[str, float]) -> str:
    name = "hours" if population.households.has_hours else "earnings"
    text = f"Mean {name} go from {number(mean[f'{name}_old'])} to {number(mean[f'{name}_new'])}"
    before, after = percent(mean["participation_old"]), percent(mean["participation_new"])
    return (
        f"{text}."
        if before == after
        else f"{text}, and the share working from {before} to {after}."
    )


def _trust(supply: Supply, result: Evaluation) -> str:
    error = result.standard_error["net_gain_ev"]
    text = "Nothing is random here, so there is no simulation error."
    if result.draws > 1 or error:
        text = (
            f"The net gain has a simulation standard error of {number(error, 2)}, from "
            f"{result.draws:,} draw{'s' * (result.draws > 1)} a household."
        )
    if result.parameter_sd is None:
        return f"{text} It takes the labor supply parameters as known: {describe_supply(supply)}."
    spread = number(result.parameter_sd["net_gain_ev"], 2)
    return f"{text} The parameters' standard errors give it a standard deviation of {spread}."


def describe_supply(supply: Supply) -> str:
    def value(given: object) -> str:
        if isinstance(given, TruncatedNormal):
            return f"averaging {number(given.expected)}"
        if np.ndim(np.asarray(given)):
            return "that varies by household"
        return f"of {number(float(np.asarray(given or 0)))}"

    if supply.by_elasticities:
        return (
            f"a compensated elasticity {value(supply.compensated_elasticity)} "
            f"and an income effect {value(supply.income_effect)}"
        )
    return (
        f"a wage coefficient {value(supply.wage_coefficient)} "
        f"and an income coefficient {value(supply.income_coefficient)}"
    )


def warnings(population: Population, result: Evaluation, elsewhere: float) -> list[str]:
    """`elsewhere` is the share whose best hours under the old schedule are not those observed."""
    found, shares = [], result.shares
    if shares["draws_at_slutsky_limit"] > 0:
        found.append(
            f"Utility exists for only some hours in {result.counts['slutsky_restricted']:,} "
            "households (the Slutsky condition), and the choice is at that limit in "
            f"{percent(shares['draws_at_slutsky_limit'], 2)} of draws."
        )
    if elsewhere > NOTABLE_SHARE and population.supply.intercept is None:
        found.append(
            f"For {percent(elsewhere)} of households, observed hours are the best on their own "
            "segment but not on the whole old budget, which is not convex. The simulation starts "
            "them from the better point."
        )
    at_limit = sum(
        each.probability[:, code].sum()
        for each in result.transitions
        for code, position in enumerate(each.new)
        if position.kind == "hours limit"
    )
    if at_limit > NOTABLE_SHARE:
        found.append(
            f"In {percent(at_limit)} of draws the new hours are at max_hours. Check that the "
            "supply coefficients are in the same units of money as the data."
        )
    if shares["draws_capped"] > 0:
        found.append(f"The cap on ev binds in {percent(shares['draws_capped'], 2)} of draws.")
    return found


def assumptions(population: Population) -> list[str]:
    households, supply = population.households, population.supply
    found = [
        "One earner in each household chooses hours at a fixed wage, by a linear supply equation "
        f"with {describe_supply(supply)}. Other income does not respond.",
        "Only the schedules given are counted, on earnings plus other income. Credits, payroll "
        "taxes, benefits and other deductions are left out unless the schedules hold them.",
        "Revenue is all tax paid, that on other income included. A change in revenue is not "
        "handed back to households; the net gain counts it at face value.",
        "Standard errors measure the simulation alone, and not the sampling of the households.",
    ]
    if not households.has_hours:
        found.append(
            f"The records hold no hours, so each earner counts as {NOMINAL_HOURS:,g} hours a "
            "year, and changes in hours stand for changes in earnings."
        )
    if fixed := int((~population.fit.responds).sum()):
        found.append(
            f"Hours are held as observed in {fixed:,} of {len(households):,} households, "
            "which have no wage or no response to it."
        )
    return found
