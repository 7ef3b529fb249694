"""What a `sales` result says in words."""

from itertools import compress

import numpy as np
import pandas as pd

from taxwright.core.errors import listing
from taxwright.core.formatting import in_words, money, number, one_part_in, percent
from taxwright.search.smooth import TOLERANCE
from taxwright.studies.sales.case import Case, ParametricCase
from taxwright.studies.sales.optimum import Row, budget_name, mean_budget
from taxwright.studies.sales.solve import Solution
from taxwright.studies.sales.tables import Tables, headline, regime_rates

# Half of the last digit of a printed percentage.
VISIBLE = 5e-4
NOT_CONVEX = (
    "The problem is not convex. The search and several starts make a better optimum elsewhere"
    " unlikely, but do not rule it out."
)


def findings(case: ParametricCase, solution: Solution, tables: Tables) -> list[str]:
    rows = {row.regime: row for row in headline(solution)}
    best = rows["differentiated"]
    said = [best_rates(case, best), flat_rate(case, rows["flat"]), _trust(solution, tables)]
    if "flat_exempt" in rows:
        said.append(exemption(case, rows["differentiated_exempt"]))
    said += _incidence(tables["incidence"], best)
    if case.given:
        said.append(_given(case.given.labels, tables["policies"]))
    return said


def best_rates(case: Case, best: Row) -> str:
    names, low, high = case.base.names, best.rates.min(), best.rates.max()
    share = percent(best.revenue / mean_budget(case.economy))
    share += f" of mean {budget_name(case.economy)}"
    opening = f"To raise {money(round(best.revenue, 12))} per household ({share})"
    if best.status == "unreachable":
        return f"No rates can raise {money(best.target)}; the most is {money(best.revenue)}."
    if percent(low) == percent(high):
        return f"{opening}, the best policy is a rate of {percent(high)} on every good."
    if high - low <= 2 * VISIBLE:
        return f"{opening}, the best rates all lie between {percent(low)} and {percent(high)}."
    at_ends = (np.abs(best.rates - end) < VISIBLE for end in (low, high))
    lowest, highest = (in_words(compress(names, chosen)) for chosen in at_ends)
    return (
        f"{opening}, the best rates run from {percent(low)} on {lowest} to {percent(high)} on"
        f" {highest}."
    )


def _cost(row: Row) -> str:
    if np.isnan(row.revenue_loss):
        return f"leaves a welfare of {number(row.welfare)}"
    if abs(row.revenue_loss) < VISIBLE:
        return "loses next to nothing at equal welfare"
    verb = "loses" if row.revenue_loss > 0 else "gains"
    return f"{verb} {percent(abs(row.revenue_loss))} of revenue at equal welfare"


def flat_rate(case: Case, flat: Row) -> str:
    if flat.status == "unreachable":
        return f"A flat rate cannot raise that; the most it can raise is {money(flat.revenue)}."
    base, rates = case.base, flat.rates
    inside = (rates > base.min_rate) & (rates < base.max_rate)
    rate = rates[inside][0] if inside.any() else rates.max()
    held = " (where a good's own bounds allow)" if np.ptp(rates) > 0 else ""
    return f"A flat rate would have to be {percent(rate)}{held}, and a flat tax {_cost(flat)}."


def _trust(solution: Solution, tables: Tables) -> str:
    searched = sum(solver.candidates.evaluated for solver in solution.solvers.values())
    residual = tables["optima"]["residual"].max()
    below = tables["optima"]["share_below_minimum"].max()
    doubt = "; the rates depend on the assumed preferences and inequality aversion"
    if below > 0:
        doubt = (
            f", but up to {percent(below, digits=2)} of households cannot afford the"
            " minimum basket there, and they can drive the result"
        )
    return (
        f"Each optimum is the best of several starts from a search of {searched:,} policies and"
        f" meets its first-order conditions to {one_part_in(residual)}{doubt}."
    )


def exemption(case: Case, row: Row) -> str:
    opening = f"With {in_words(compress(case.base.names, case.exempt))} exempt"
    if row.status == "unreachable":
        return f"{opening}, no rates can raise more than {money(row.revenue)}."
    gain = ", since the exemption frees a rate from its group or bounds"
    return f"{opening}, the best policy {_cost(row)}{gain if row.revenue_loss <= -VISIBLE else ''}."


def _incidence(table: pd.DataFrame, best: Row) -> list[str]:
    rows = table[(table["regime"] == best.regime) & (table["target"] == best.target)]
    poorest, richest = rows["loss_share"].iloc[[0, -1]]
    if np.isnan([poorest, richest]).any():
        return []
    poor, rich = (
        f"{'gains' if s < -VISIBLE else 'loses'} {percent(abs(s))}" for s in (poorest, richest)
    )
    return [
        f"Under the best rates the poorest tenth of households {poor} of its income, and the"
        f" richest tenth {rich}."
    ]


def _given(labels: list[str], table: pd.DataFrame) -> str:
    first = table.iloc[0]
    which = "The given policy" if len(table) == 1 else f"The first of {len(table):,} given policies"
    said = f"{which} ({labels[0]}) raises {money(first['revenue'])} per household"
    loss = first.get("revenue_loss", np.nan)
    if loss >= VISIBLE:
        return f"{said}, {percent(loss)} less than the best rates would at the same welfare."
    return f"{said} and leaves a welfare of {number(first['welfare'])}."


def warnings(case: ParametricCase, solution: Solution, tables: Tables) -> list[str]:
    said, optima = solver_warnings(solution), tables["optima"]
    if (below := optima["share_below_minimum"].max()) > 0:
        cost = money(case.economy.goods.minimum.sum())
        said.append(
            f"At {(optima['share_below_minimum'] > 0).sum()} of {len(optima)} reported optima, up"
            f" to {percent(below, digits=2)} of households cannot afford the minimum basket"
            f" ({cost} before tax). Their demand comes from the quadratic extension and can be"
            " negative, and under inequality aversion they dominate welfare. Lower the minimums,"
            " count transfers as income, or leave these households out, and compare."
        )
    elif (optima["welfare"] < 10 * case.economy.utility_cutoff).any():
        said.append(
            "Welfare is near or below `utility_cutoff`, where utility is a quadratic. Lower that"
            " key, or scale the preferences to sum to one."
        )
    if case.given and (count := (tables["policies"]["share_below_minimum"] > 0).sum()):
        said.append(f"Under {count:,} given policies some households are below the minimum basket.")
    return said


def solver_warnings(solution: Solution) -> list[str]:
    said = [sentence for name in solution.solvers for sentence in _missed(solution, name)]
    if beaten := sorted({row.target for row in solution.optima if _is_dominated(solution, row)}):
        said.append(
            f"For a target of {listing(map(money, beaten))}, some policy that raises more also"
            " leaves more welfare. The targets are met exactly all the same; the frontiers hold"
            " only undominated policies."
        )
    if solution.left_out:
        said.append(f"{solution.left_out} frontier points did not converge and are left out.")
    return said


def _is_dominated(solution: Solution, row: Row) -> bool:
    margin = TOLERANCE * abs(row.welfare)
    beaten = (
        other.revenue > row.revenue and other.welfare > row.welfare + margin
        for other in solution.frontiers[row.regime]
    )
    return row.status == "solved" and any(beaten)


def _missed(solution: Solution, name: str) -> list[str]:
    said, regime = [], regime_rates(name)
    for status in ("unreachable", "exceeded"):
        if rows := [row for row in solution.optima if (row.regime, row.status) == (name, status)]:
            targets, raised = listing(money(r.target) for r in rows), money(rows[0].revenue, 6)
            said.append(
                f"The {regime} cannot raise {targets}; the most they can raise is {raised}."
                if status == "unreachable"
                else f"Even the lowest {regime} raise more than {targets}; the policy with"
                f" the most welfare is shown, and raises {raised}."
            )
    return said


def assumptions(case: ParametricCase) -> list[str]:
    economy = case.economy
    least, most = economy.households.elasticity.min(), economy.households.elasticity.max()
    spread = f"from {number(least, 3)} to {number(most, 3)}" if least < most else f"of {most:g}"
    said = [
        "Incomes and prices before tax are fixed: there is no labor supply or saving, and"
        " consumers bear the whole tax. Revenue is not handed back.",
        "Households have CES preferences over what they consume above each good's minimum, with an"
        f" elasticity of substitution {spread}.",
        "Welfare is the composite consumption that, given to all, would yield the same mean utility"
        f" at an inequality aversion of {number(economy.inequality_aversion)}.",
        "Preferences continue as quadratics for a household that cannot afford the minimum basket:"
        f" `goods_cutoff` is {number(economy.goods_cutoff)} and `utility_cutoff` is"
        f" {number(economy.utility_cutoff)}.",
        NOT_CONVEX,
    ]
    if np.ptp(case.base.min_rate) > 0 or np.ptp(case.base.max_rate) > 0:
        said.append("Under a flat tax, a good whose bounds exclude the rate pays its nearer bound.")
    return said
