"""The tables of a result on baskets."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from taxwright.report import ResultTable
from taxwright.sales.baskets import mean_demand
from taxwright.studies.glossary import worded
from taxwright.studies.sales import tables
from taxwright.studies.sales.baskets.prepare import BasketCase
from taxwright.studies.sales.baskets.solve import Reform, Reforms
from taxwright.studies.sales.case import GivenPolicies
from taxwright.studies.sales.optimum import Row
from taxwright.studies.sales.solve import Solution
from taxwright.studies.sales.tables import case_terms, given_terms

MOST_IN_DETAIL = 200
MOST_LEADING = 8
MOST_HOUSEHOLD_ROWS = 1_000_000
BLANK = ["revenue_loss", "gain_share", "mvpf", "gini"]

Labels = Mapping[str, object]


def all_tables(case: BasketCase, solution: Solution, reforms: Reforms) -> list[ResultTable]:
    optima = [
        ({"regime": row.regime, "target": row.target}, found)
        for row, found in zip(solution.optima, reforms.optima, strict=True)
        if found
    ]
    given = [({"policy": one.label}, one) for one in reforms.given[:MOST_IN_DETAIL]]
    listed = [
        _reforms(reforms),
        _rates(case, solution),
        *_breakdowns(case, "policy_", "the given policies", given),
        _optima(case, solution, reforms),
        *_breakdowns(case, "", "the optima", optima),
        _goods(case),
        _frontier(case, solution, reforms.today),
        *([_elasticities(case, optima)] if optima else []),
        _households(case, reforms),
    ]
    listed = [worded(table, case_terms(case)) for table in listed]
    if case.given:
        listed.insert(2, _policies(case, case.given, reforms.given))
    return listed


def _figures(reform: Reform) -> dict[str, float]:
    effect = reform.effect
    mean = asdict(effect.mean)
    return {
        "welfare": effect.welfare,
        "revenue": mean.pop("revenue"),
        "transfer": effect.transfer,
        "gain": mean.pop("gain"),
        **mean,
        "winners": effect.winners,
        "losers": effect.losers,
        "poverty": effect.poverty.new,
        "gini": np.nan if effect.gini.new is None else effect.gini.new,
        "mvpf": np.nan if effect.mvpf is None else effect.mvpf,
        "revenue_loss": reform.revenue_loss,
    }


def _reforms(reforms: Reforms) -> ResultTable:
    shown = [reforms.today, *reforms.given[:MOST_LEADING], *reforms.leading.values()]
    frame = pd.DataFrame([{"policy": one.label, **_figures(one)} for one in shown])
    columns = ["policy", "revenue", "transfer", "gain", "losers", "poverty", "gini", "welfare"]
    caption = (
        "Revenue, net of the transfer, and the gain against today are means per household. Those"
        " who lose are a share of households, and the poor of persons. The best rates maximize"
        " welfare, which counts inequality, and not the gain."
    )
    title = "Today, and each reform"
    return ResultTable("reforms", title, frame[columns], caption, (), BLANK, leads=True)


def _rates(case: BasketCase, solution: Solution) -> ResultTable:
    table = tables.rates_table(case, solution)
    table.frame.insert(1, "today", case.economy.current_rate)
    return table


def _policies(case: BasketCase, given: GivenPolicies, reforms: list[Reform]) -> ResultTable:
    figures = pd.DataFrame(map(_figures, reforms))
    frame = given.frame.rename(columns=lambda name: f"rate_{name}" if name in figures else name)
    own = given_terms(given, list(frame))
    frame = pd.concat([frame.reset_index(drop=True), figures], axis=1)
    caption = (
        "Money is per household. Static revenue is the change at today's quantities. Revenue loss"
        f" is against the best rates at the same welfare, for up to {tables.MOST_LOSSES} policies."
    )
    table = ResultTable("policies", "Given policies", frame, caption, (), BLANK, shown=False)
    return worded(table, case_terms(case), own)


def _optima(case: BasketCase, solution: Solution, reforms: Reforms) -> ResultTable:
    table = tables.optima_table(case, solution)
    names = [name for name in _figures(reforms.today) if name not in table.frame]
    figures = pd.DataFrame([_figures(one) if one else {} for one in reforms.optima], columns=names)
    figures["transfer"] = [row.transfer for row in solution.optima]
    return replace(
        table,
        frame=pd.concat([table.frame, figures.astype(float)], axis=1),
        may_be_blank=[*table.may_be_blank, *names],
        shown=False,
    )


def _frontier(case: BasketCase, solution: Solution, today: Reform) -> ResultTable:
    effect = today.effect
    now = Row("today", effect.rates, effect.welfare, effect.mean.revenue, today.revenue_loss)
    frontiers = {**solution.frontiers, "today": [now]}
    table = tables.frontier_table(case, replace(solution, frontiers=frontiers))
    table.frame["transfer"] = [row.transfer for rows in frontiers.values() for row in rows]
    return replace(table, may_be_blank=[*table.may_be_blank, "residual"])


def _stacked(parts: Iterable[tuple[Labels, pd.DataFrame]]) -> pd.DataFrame:
    return pd.concat([frame.assign(**labels)[[*labels, *frame]] for labels, frame in parts])


def _breakdowns(
    case: BasketCase, prefix: str, subject: str, reforms: Sequence[tuple[Labels, Reform]]
) -> list[ResultTable]:
    if not reforms:
        return []
    caption = "Means per household. The gain is the equivalent variation against today."
    deciles = _stacked((labels, one.effect.deciles) for labels, one in reforms)
    title = f"Gains and losers by decile under {subject}"
    found = [ResultTable(f"{prefix}incidence", title, deciles, caption, (), BLANK, shown=False)]
    if case.economy.group:
        groups = _stacked((labels, one.effect.groups) for labels, one in reforms)
        title = f"Gains and losers by group under {subject}"
        found.append(replace(found[0], name=f"{prefix}groups", title=title, frame=groups))
    return found


def _goods(case: BasketCase) -> ResultTable:
    survey, base = case.economy, case.base
    quantity, elasticity = mean_demand(survey, survey.current_rate, 0 * case.units)
    spending = quantity * (1 + survey.current_rate)
    frame = pd.DataFrame(
        {
            "name": base.names,
            "current_rate": survey.current_rate,
            "committed": survey.committed,
            "min_rate": base.min_rate,
            "max_rate": base.max_rate,
            "group": base.group,
            "spending": spending,
            "budget_share": spending / spending.sum(),
            "price_elasticity": elasticity,
        }
    )
    caption = "Spending per household, budget shares and own-price elasticities are today's."
    return ResultTable("goods", "Goods", frame, caption)


def _elasticities(case: BasketCase, optima: Sequence[tuple[Labels, Reform]]) -> ResultTable:
    def demand(reform: Reform) -> pd.DataFrame:
        rates, cash = reform.effect.rates, reform.effect.transfer * case.units
        quantity, elasticity = mean_demand(case.economy, rates, cash)
        columns = {"good": case.base.names, "rate": rates, "quantity": quantity}
        return pd.DataFrame({**columns, "tax": rates * quantity, "price_elasticity": elasticity})

    frame = _stacked((labels, demand(one)) for labels, one in optima)
    title = "Demand and its price elasticity at each optimum"
    return ResultTable("elasticities", title, frame, shown=False)


def _households(case: BasketCase, reforms: Reforms) -> ResultTable:
    rows = case.survey.frame.reset_index().assign(weight=case.economy.weight)
    asked = [*reforms.given, *list(reforms.leading.values())[:1]] or [reforms.today]
    kept = asked[: max(MOST_HOUSEHOLD_ROWS // len(rows), 1)]
    frame = _stacked(
        ({"policy": one.label}, pd.concat([rows, one.effect.households], axis=1)) for one in kept
    )
    caption = "Each household under the given policies, and then under the best rates."
    if len(kept) < len(asked):
        caption += f" Only the first {len(kept):,} of these {len(asked):,} are listed."
    return ResultTable("households", "Households", frame, caption, shown=False)
