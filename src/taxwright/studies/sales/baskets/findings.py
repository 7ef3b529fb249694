"""What a result on baskets says in words."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from taxwright.core.formatting import (
    counted,
    in_words,
    money,
    money_total,
    number,
    one_part_in,
    percent,
)
from taxwright.readers import quote
from taxwright.sales.baskets import respond
from taxwright.studies.distribution import change, mvpf_finding, poverty_finding
from taxwright.studies.sales import findings as shared
from taxwright.studies.sales.baskets.assessment import NO_CHANGE, Assessment
from taxwright.studies.sales.baskets.prepare import BasketCase
from taxwright.studies.sales.baskets.solve import Reform, Reforms, unaffordable
from taxwright.studies.sales.baskets.tables import MOST_IN_DETAIL
from taxwright.studies.sales.optimum import affordability_fix, mean_budget
from taxwright.studies.sales.solve import Solution
from taxwright.studies.sales.tables import headline, regime_rates

MOST_TOLD = 3


def findings(case: BasketCase, solution: Solution, reforms: Reforms) -> list[str]:
    told = reforms.given[:MOST_TOLD]
    said = [f"Under {quote(one.label)}, {_revenue(case, one)} {_who(one.effect)}" for one in told]
    if len(said) > 2:  # The caveat is among the first three findings, and follows every policy.
        said[1:] = [" ".join(said[1:])]
    said += _optima(case, solution, reforms)
    said.insert(2, _trust(case, solution, reforms))
    for one in [*told, *list(reforms.leading.values())[:1]]:
        said.append(f"{one.label}: {_equity(case, one.effect)}")
    today = reforms.today.effect
    share = percent(today.mean.revenue / mean_budget(case.economy))
    said.append(f"Today's rates raise {_money(case, today.mean.revenue)}, or {share} of spending.")
    if case.keys.cash.amount == "balance":
        said.append(_why_bounded(case))
    return said


def _money(case: BasketCase, mean: float) -> str:
    """Totals lead where weights stand for more households than were surveyed."""
    households = case.economy.weight.sum()
    if case.weighted and households > 2 * len(case.units):
        return f"{money_total(mean * households)} ({money(mean)} per household)"
    return f"{money(mean)} per household"


def _recipients(case: BasketCase) -> str:
    cash = case.keys.cash
    return f"each {cash.per}" + (f" in the group {quote(cash.group)}" if cash.group else "")


def _revenue(case: BasketCase, reform: Reform) -> str:
    effect, mean = reform.effect, reform.effect.mean
    moved = mean.revenue_change
    if abs(moved) <= NO_CHANGE * mean_budget(case.economy):
        moved = 0.0
    write = partial(_money, case)
    said = f"revenue {change(moved, write=write)}"
    if effect.transfer:
        return f"{said}, after a transfer of {money(effect.transfer)} to {_recipients(case)}."
    if not moved:
        return f"{said}."
    static = change(mean.revenue_static, "rise by", "fall by", write).replace("does not", "not")
    return f"{said}; if households bought the same quantities, it would {static}."


def _who(effect: Assessment) -> str:
    if not (effect.winners or effect.losers):
        return "No household gains or loses."
    poorest, richest = effect.deciles["gain_share"].iloc[[0, -1]]
    said = f"{percent(effect.losers)} of households lose"
    if effect.losers in (0, 1):
        said = "Every household loses" if effect.losers else "No household loses"
    if np.isnan([poorest, richest]).any():
        return f"{said}."
    poor, rich = (
        change(share, "gains", "loses", lambda size: percent(size, digits=2))
        if share
        else "loses 0%"
        for share in (poorest, richest)
    )
    return (
        f"{said}. On average the poorest tenth {poor} of its spending, and the richest tenth"
        f" {rich}."
    )


def _equity(case: BasketCase, effect: Assessment) -> str:
    said = poverty_finding(effect.poverty, effect.gini, "spending")
    if effect.mvpf is not None:
        each = effect.households
        said += " " + mvpf_finding(
            case.economy.weight, each["gain"].to_numpy(), each["revenue_change"].to_numpy()
        )
        said += f" A plain cash gift scores {_gift_value(case):.2f}, as part comes back in tax."
    return said[0].lower() + said[1:]


def _gift_value(case: BasketCase) -> float:
    """The marginal value of public funds of the same cash for each household, at today's rates."""
    survey = case.economy
    gift = np.full(len(survey.weight), 0.01 * mean_budget(survey))
    found = respond(survey, survey.current_rate, gift)
    return float(survey.weight @ found.gain / -(survey.weight @ found.revenue_change))


def _optima(case: BasketCase, solution: Solution, reforms: Reforms) -> Iterator[str]:
    rows = {row.regime: row for row in headline(solution)}
    if rows["differentiated"].status == "unaffordable":
        yield "No best rates are reported: some households could not pay for committed spending."
        return
    said = shared.best_rates(case, rows["differentiated"])
    if best := reforms.leading.get("differentiated"):
        if best.effect.transfer:
            cash = f"a transfer of {money(best.effect.transfer)} to {_recipients(case)}"
            said = f"{said[:-1]}, with {cash}."
        rise = best.effect.welfare / reforms.today.effect.welfare - 1
        moved = change(rise * (abs(rise) > NO_CHANGE), write=lambda x: percent(x, digits=2))
        said += f" Against today, welfare {moved}. {_who(best.effect)}"
    yield said
    flat, exempt = rows["flat"], rows.get("differentiated_exempt")
    if flat.status == "unaffordable":
        yield "Under a flat rate, some households could not pay for their committed spending."
    else:
        yield shared.flat_rate(case, flat)
    if exempt and exempt.status != "unaffordable":
        yield shared.exemption(case, exempt)


def _trust(case: BasketCase, solution: Solution, reforms: Reforms) -> str:
    survey = case.economy
    residual = max(row.residual for row in solution.optima)
    said = (
        f"These figures rest on {counted(int((survey.weight > 0).sum()), 'household')} and an"
        f" assumed elasticity of {number(survey.elasticity)}"
    )
    first = next(iter([*reforms.given, *reforms.leading.values()]), reforms.today)
    if (error := first.effect.sampling_error) and error.gain:
        said += (
            f". For {quote(first.label)}, sampling gives standard errors of"
            f" {money(error.revenue_change, 2)} in the change in revenue and"
            f" {money(error.gain, 2)} in the gain, per household"
        )
    return f"{said}. The optima meet their first-order conditions to {one_part_in(residual)}."


def _why_bounded(case: BasketCase) -> str:
    said = (
        "Spending is fixed here, so a higher tax that is handed back costs no work or saving, and"
        " the best rates tend to their upper bounds. "
    )
    if case.keys.max_rate is None:
        highest = percent(case.economy.current_rate.max())
        return f"{said}So `max_rate` is today's highest rate, {highest}, unless you set it."
    return f"{said}Their level therefore reflects `max_rate`, and is not a finding."


def warnings(case: BasketCase, solution: Solution, reforms: Reforms) -> list[str]:
    said, fix = shared.solver_warnings(solution), ""
    cut = [name for name, solver in solution.solvers.items() if solver.most_affordable is None]
    if cut or any(row.status == "unaffordable" for row in solution.optima):
        fix = affordability_fix(case.economy)
    for row in solution.optima:
        if row.status == "unaffordable":
            place, problem = unaffordable(case, row)
            said.append(f"In {place}, {problem}, so these are not assessed. {fix}.")
    if cut:
        said.append(
            "At the highest revenues some households cannot pay for their committed spending, so"
            f" the frontier of {in_words(map(regime_rates, cut))} leaves those policies out. {fix}."
        )
    least = case.targets[0] - NO_CHANGE * mean_budget(case.economy)
    short = [
        quote(one.label)
        for one, balanced in zip(reforms.given, case.balanced, strict=True)
        if balanced and one.effect.mean.revenue < least
    ]
    if short:
        said.append(
            f"Under {in_words(short)}, the rates raise less than the target of"
            f" {money(case.targets[0])}. There is nothing to hand back, so the transfer is zero"
            " and the budget is not balanced."
        )
    if len(reforms.given) > MOST_IN_DETAIL:
        said.append(f"Only the first {MOST_IN_DETAIL} given policies are broken down by decile.")
    return said


def assumptions(case: BasketCase) -> list[str]:
    survey = case.economy
    rank = "spending" if survey.income is None else "income"
    committed = ", apart from each good's committed share" if survey.committed.any() else ""
    return [
        "Each household's spending is fixed, and it spends all of any transfer: there is no labor"
        " supply or saving. Static revenue holds quantities fixed instead, so the behavioral part"
        " includes buying less of everything when prices rise.",
        "Consumers bear the whole tax, and all spending on a good pays its rate. Exemptions with"
        " taxed inputs, evasion and under-reporting in the survey are left out.",
        "At today's rates each household buys its own basket, and it never buys a good that it does"
        f" not buy today. It substitutes with an elasticity of {number(survey.elasticity)}"
        f"{committed}.",
        "Welfare, poverty and the Gini coefficient are over persons, on spending plus the gain,"
        " divided by the square root of household size. Inequality aversion is"
        f" {number(survey.inequality_aversion)}. Deciles are of equivalised {rank}.",
        "Welfare puts no value on what revenue buys, so compare policies at equal revenue. Nor does"
        " it count harm from alcohol, tobacco or fuel.",
        shared.NOT_CONVEX,
    ]
