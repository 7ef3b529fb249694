"""The tables of a `sales` result, and the words and units of their columns."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from taxwright.core.arrays import Floats
from taxwright.core.formatting import money
from taxwright.report import ResultTable
from taxwright.sales import Economy
from taxwright.sales.parametric import Burden, burden, share_below_minimum
from taxwright.studies.distribution import by_decile
from taxwright.studies.glossary import Term, Terms, terms, worded
from taxwright.studies.sales.case import Case, GivenPolicies, ParametricCase
from taxwright.studies.sales.optimum import Row
from taxwright.studies.sales.solve import Solution

# Each given policy's loss takes an optimisation, and its incidence a pass over the households.
MOST_LOSSES = 200
MOST_INCIDENCES = 20
SHARES = ["tax_share", "loss_share"]
REGIMES = {
    "differentiated": "Differentiated",
    "flat": "Flat",
    "differentiated_exempt": "Differentiated, with exemption",
    "flat_exempt": "Flat, with exemption",
}
_STATUSES = {
    "solved": "met",
    "unreachable": "out of reach",
    "exceeded": "exceeded",
    "unaffordable": "unaffordable",
}
_TERMS = {
    "regime": Term("Regime", "text", REGIMES | {"today": "Today"}),
    "status": Term("Status", "text", _STATUSES),
    **terms("text", good="Good", name="Good", policy="Policy"),
    **terms("percent", **REGIMES, today="Today", current_rate="Rate today"),
    **terms(
        "percent",
        min_rate="Lowest rate",
        max_rate="Highest rate",
        budget_share="Budget share",
        committed="Committed share",
        revenue_loss="Revenue loss",
        share_below_minimum="Households below the minimum basket",
        tax_share="Tax as a share of income",
        loss_share="Loss as a share of income",
        gain_share="Gain as a share of spending",
    ),
    **terms(
        "money",
        most_revenue="Most revenue",
        minimum="Minimum",
        quantity="Spending before tax",
        spending="Spending",
        total="Total spending",
        loss="Loss",
        gain="Gain",
        transfer="Transfer",
        transfer_paid="Transfer paid",
    ),
    **terms(
        "number",
        residual="First-order residual",
        preference="Preference weight",
        price_elasticity="Price elasticity",
        mvpf="Marginal value of public funds",
    ),
}

Tables = Mapping[str, pd.DataFrame]


def regime_rates(regime: str) -> str:
    """A regime in a sentence, such as "flat rates with the exemption"."""
    kind, _, exempt = regime.partition("_")
    return f"{kind} rates" + " with the exemption" * bool(exempt)


def case_terms(case: Case) -> Terms:
    """Welfare is money for households with baskets, and otherwise composite consumption."""
    rates = {f"rate_{name}": Term(f"Rate on {name}", "percent") for name in case.base.names}
    welfare = Term("Welfare", "number" if isinstance(case, ParametricCase) else "money")
    return {**_TERMS, **rates, "welfare": welfare}


def given_terms(given: GivenPolicies, columns: list[str]) -> Terms:
    """The user's own headings, for the `columns` in which their policies are written back."""
    labels = len(given.frame.columns) - given.rates.shape[1]
    return {
        name: Term(str(header), "text" if place < labels else "percent")
        for place, (name, header) in enumerate(zip(columns, given.frame, strict=True))
    }


def rate_columns(case: Case) -> list[str]:
    return [f"rate_{name}" for name in case.base.names]


def headline(solution: Solution) -> list[Row]:
    """Every regime's optimum at the middle target."""
    target = middle_target([(row.regime, row.status, row.target) for row in solution.optima])
    return [row for row in solution.optima if row.target == target]


def middle_target(optima: list[tuple[str, str, float]]) -> float:
    """Of (regime, status, target), the middle one of the targets that differentiated rates meet."""
    rows = [(status, target) for regime, status, target in optima if regime == "differentiated"]
    met = [target for status, target in rows if status == "solved"]
    targets = sorted([target for target in met if target > 0] or met or [rows[0][1]])
    return targets[len(targets) // 2]


def rows_frame(case: Case, rows: list[Row], before: list[str], after: list[str]) -> pd.DataFrame:
    rates = np.array([row.rates for row in rows]).reshape(len(rows), len(case.base.group))
    columns = {name: [getattr(row, name) for row in rows] for name in before}
    columns |= dict(zip(rate_columns(case), rates.T, strict=True))
    columns |= {name: [getattr(row, name) for row in rows] for name in after}
    if isinstance(case.economy, Economy):
        columns["share_below_minimum"] = share_below_minimum(case.economy, rates).tolist()
    return pd.DataFrame(columns)


def rates_table(case: Case, solution: Solution) -> ResultTable:
    rows = [row for row in headline(solution) if row.usable]
    frame = pd.DataFrame({"good": case.base.names, **{r.regime: r.rates for r in rows}})
    title = f"Best rates for a revenue of {money(headline(solution)[0].target)} per household"
    caption = "Rates are charged on the price before tax."
    return worded(ResultTable("rates", title, frame, caption, leads=True), case_terms(case))


def optima_table(case: Case, solution: Solution) -> ResultTable:
    before = ["regime", "target", "status", "revenue", "welfare", "revenue_loss"]
    frame = rows_frame(case, solution.optima, before, ["residual"])
    frame["most_revenue"] = np.array(
        [solution.solvers[name].most_affordable for name in frame["regime"]], float
    )
    caption = (
        "Revenue loss is the fraction of revenue that a regime gives up if it is held to the"
        " welfare of the differentiated optimum for the same target; it is blank where the regime"
        " cannot meet the target or that welfare. An unreachable target's row shows the policy that"
        " raises the most."
    )
    blank = ["revenue_loss", "most_revenue"]
    table = ResultTable("optima", "Optimal policies", frame, caption, may_be_blank=blank)
    return worded(table, case_terms(case))


def frontier_table(case: Case, solution: Solution) -> ResultTable:
    rows = [row for frontier in solution.frontiers.values() for row in frontier]
    after = ["residual"] if case.keys.search.polish else []
    frame = rows_frame(case, rows, ["regime", "revenue", "welfare", "revenue_loss"], after)
    caption = "Revenue loss is measured against differentiated rates at the row's own welfare."
    table = ResultTable("frontier", "Frontiers", frame, caption, (), ["revenue_loss"], shown=False)
    return worded(table, case_terms(case))


def _by_decile(economy: Economy, borne: Burden, **labels: object) -> pd.DataFrame:
    people = economy.households
    columns = {"income": people.income, "tax": borne.tax, "loss": borne.loss}
    means = by_decile(people.income, people.weight, columns)
    income = means["income"].where(means["income"] > 0)
    shares = {"tax_share": means["tax"] / income, "loss_share": means["loss"] / income}
    return pd.DataFrame({**labels, **means, **shares})


def _incidence(case: Case, name: str, title: str, frames: list[pd.DataFrame]) -> ResultTable:
    caption = (
        "Means per household. Loss is the equivalent variation against no tax. Shares are of the"
        " decile's income, and blank where that is not positive."
    )
    table = ResultTable(name, title, pd.concat(frames), caption, may_be_blank=SHARES, shown=False)
    return worded(table, case_terms(case))


def burden_tables(case: ParametricCase, solution: Solution) -> tuple[ResultTable, ResultTable]:
    """Incidence by decile, and demand by good, at every optimum."""
    economy, deciles, goods = case.economy, [], []
    for row in solution.optima:
        borne = burden(economy, row.rates)
        labels = {"regime": row.regime, "target": row.target, "revenue": row.revenue}
        deciles.append(_by_decile(economy, borne, **labels))
        demand = {"rate": row.rates, "quantity": borne.quantity, "tax": row.rates * borne.quantity}
        columns = {**labels, "good": economy.goods.names, **demand}
        goods.append(pd.DataFrame({**columns, "price_elasticity": borne.price_elasticity}))
    title = "Demand and its price elasticity at each optimum"
    by_good = ResultTable("elasticities", title, pd.concat(goods), shown=False)
    incidence = _incidence(case, "incidence", "Incidence by income decile", deciles)
    return incidence, worded(by_good, case_terms(case))


def goods_table(case: ParametricCase) -> ResultTable:
    base, untaxed = case.base, burden(case.economy, 0)
    frame = pd.DataFrame(
        {
            "name": base.names,
            "preference": case.economy.goods.preference,
            "minimum": case.economy.goods.minimum,
            "min_rate": base.min_rate,
            "max_rate": base.max_rate,
            "group": base.group,
            "budget_share": untaxed.quantity / case.economy.households.mean_income,
            "price_elasticity": untaxed.price_elasticity,
        }
    )
    caption = "Budget shares and own-price elasticities are those of mean demand with no tax."
    return worded(ResultTable("goods", "Goods", frame, caption), case_terms(case))


def policy_tables(
    case: ParametricCase, solution: Solution, given: GivenPolicies
) -> list[ResultTable]:
    """The user's own policies, and their incidence if they are few."""
    welfare, revenue = solution.totals.evaluate(given.rates)
    results: dict[str, Floats] = {"welfare": welfare, "revenue": revenue}
    caption = f"Revenue loss is computed for up to {MOST_LOSSES} policies."
    if len(welfare) <= MOST_LOSSES:
        best = solution.solvers["differentiated"]
        rows = [Row("given", *values) for values in zip(given.rates, welfare, revenue, strict=True)]
        losses = [best.loss(row.revenue, best.most_at(row.welfare, row)) for row in rows]
        results["revenue_loss"] = np.array(losses)
        caption = (
            "Revenue loss is measured against the best differentiated rates at the same welfare. A"
            " policy that breaks the bounds or groups can have a negative one, or none."
        )
    results["share_below_minimum"] = share_below_minimum(case.economy, given.rates)
    frame = given.frame.rename(columns=lambda name: f"rate_{name}" if name in results else name)
    own = given_terms(given, list(frame))
    frame = frame.assign(**results)
    table = ResultTable("policies", "Given policies", frame, caption, may_be_blank=["revenue_loss"])
    tables = [worded(table, case_terms(case), own)]
    if len(welfare) <= MOST_INCIDENCES:
        frames = [
            _by_decile(case.economy, burden(case.economy, rates), policy=label)
            for label, rates in zip(given.labels, given.rates, strict=True)
        ]
        tables.append(
            _incidence(case, "policy_incidence", "Incidence of the given policies", frames)
        )
    return tables
