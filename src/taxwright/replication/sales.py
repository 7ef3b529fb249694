"""Baker, Bejarano, Evans, Judd and Phillips (2014): its claims, and Figures 1 and 4 to 9."""

from collections.abc import Iterator

import numpy as np

from taxwright import examples
from taxwright.replication.claims import Claim, Excuse, Replication, numbered
from taxwright.replication.references import derived, in_words, printed
from taxwright.report import Chart, Panel
from taxwright.sales import Economy, IncomeFit, burden
from taxwright.sales.calibration import PARAMETERS
from taxwright.studies import prepare
from taxwright.studies.sales import (
    WELFARE,
    Row,
    Solution,
    describe_solution,
    exemption,
    frontier_line,
    revenue_axis,
    solve,
)
from taxwright.studies.sales.calibration import calibrate_income, income_chart, income_tables

TABLE_5 = examples.FOLDER / "sales-cps-2011-income.csv"
ON_FRONTIER = 1e-9  # a loss of revenue this far below zero is the error of the two optima
UNTAXED = 1e-6  # and a rate this small is the error of one

TARGETS = (5_000, 10_000, 15_000)
ELASTICITY_RANKS = "3 6 5 4 8 7 1 2"
TAXED_FIRST = ("alcohol_tobacco", "entertainment", "rented_dwellings")
GOODS = {
    "other_untaxed": "services",
    "other_taxed": "other taxed goods",
    "alcohol_tobacco": "alcohol and tobacco",
}

NECESSITIES = (
    "Rent and alcohol are almost wholly minimum consumption, so a tax on them is nearly a head tax."
    " With no aversion to inequality they are taxed first. At the paper's aversion of 2 the exact"
    " optimum taxes them last."
)
AT_THE_CAP = (
    "To raise the most that it can, the exempt tax must put rent at the cap of 100%. With services"
    " taxed, the same revenue is raised with no tax on rent."
)
NOT_CONSTANT = (
    "The paper finds this loss roughly constant. In the exact solution it grows with revenue, as"
    " spending shifts to the untaxed good."
)
FIXED_MULTIPLIER = (
    "The paper's formula (T.4.5) holds the marginal utility of income fixed, and ties the four"
    " goods with no minimum, which its table orders by α. With the budget fixed instead, a good"
    " with a larger share has a lower elasticity."
)
SHARES_AS_WEIGHTS = (
    "The paper's figure is the share in US data. Its model uses that share as the CES weight α,"
    " and spending shares then go as α to the power η."
)
GB2_FITS_BETTER = (
    "The paper calls the GB2's fit nearly identical to the generalized gamma's and prints no "
    "number. At its minimum the GB2 has a clearly smaller distance."
)

Optima = dict[tuple[str, float], Row]


def replicate() -> Replication:
    case = prepare("sales-us", {"search.frontier_points": 81}).problem
    solution = solve(case)
    answer = describe_solution(case, solution)
    fits = {family: calibrate_income(TABLE_5, family) for family in PARAMETERS}
    optima = {(row.regime, row.target): row for row in solution.optima}
    claims = [
        *_experiments(case.economy, solution, optima),
        *demand_claims(case.economy),
        *_incomes(fits),
    ]
    drawn = {chart.name: chart for chart in answer.charts}
    frames = {table.name: table.frame for table in answer.tables}
    figures = _figures(solution, {**drawn, "exemption": exemption(case, solution, frames, np.inf)})
    tables = [table for table in answer.tables if table.name in ("optima", "goods", "frontier")]
    charts = [income_chart(fits), *figures]
    return Replication("Baker et al. (2014)", claims, charts, [*tables, *income_tables(fits)])


def _excuse(reason: str, key: str) -> Excuse:
    return Excuse(reason, derived("sales", key))


def _experiments(economy: Economy, solution: Solution, optima: Optima) -> Iterator[Claim]:
    names = economy.goods.names
    losses = np.array([row.revenue_loss for row in solution.frontiers["flat"]])
    beyond = int((losses < -ON_FRONTIER).sum())
    yield Claim("Figure 4: flat policies beyond the differentiated frontier", printed("0"), beyond)
    label = "most revenue lost by a flat rate, percent"
    yield Claim(f"Figure 6: {label}", in_words("above", "30"), 100 * losses.max())
    yield Claim(f"Section 5: {label}", in_words("at most", "32"), 100 * losses.max())
    rates = optima["differentiated", TARGETS[0]].rates
    taxed = sum(rates[names.index(name)] > UNTAXED for name in TAXED_FIRST)
    label = (
        "Figure 5: of alcohol, entertainment and rent, how many are taxed at a revenue of $5,000"
    )
    yield Claim(label, printed("3"), taxed, _excuse(NECESSITIES, "taxed_first"))
    for target in TARGETS:
        label = f"Figure 7: revenue lost by exempting services at ${target:,}, percent"
        loss = optima["differentiated_exempt", target].revenue_loss
        excuse = _excuse(NOT_CONSTANT, f"exemption_loss.{target}")
        yield Claim(label, printed("2"), 100 * loss, excuse)
    for target in TARGETS:
        flat, at = optima["flat", target], f"at ${target:,}, percent"
        loss = 1 - solution.solvers["flat_exempt"].most_at(flat.welfare, flat) / flat.revenue
        label = f"Figure 9: revenue lost by exempting services from a flat tax {at}"
        excuse = _excuse(NOT_CONSTANT, f"flat_exemption_loss.{target}")
        yield Claim(label, printed("3"), 100 * loss, excuse)
    rent = names.index("rented_dwellings")
    pairs = zip(solution.frontiers["differentiated_exempt"], solution.unexempt, strict=True)
    rise = max(exempt.rates[rent] - taxed.rates[rent] for exempt, taxed in pairs)
    label = "Figure 8: largest rise in the rate on rent under the exemption, points"
    yield Claim(label, printed("30"), 100 * rise, _excuse(AT_THE_CAP, "rise_in_rent"))


def demand_claims(economy: Economy) -> Iterator[Claim]:
    names, untaxed = economy.goods.names, burden(economy, 0)
    ranks = 1 + np.abs(untaxed.price_elasticity).argsort().argsort()
    for name, text, rank in zip(names, ELASTICITY_RANKS.split(), ranks.tolist(), strict=True):
        label = (
            f"Table 2: rank of the price elasticity of {GOODS.get(name, name.replace('_', ' '))}"
        )
        yield Claim(label, printed(text), rank, _excuse(FIXED_MULTIPLIER, f"rank.{name}"))
    share = untaxed.quantity[names.index("other_untaxed")] / economy.households.mean_income
    label = "Section 4.2: services' share of spending, percent"
    yield Claim(label, printed("14"), 100 * share, _excuse(SHARES_AS_WEIGHTS, "services_share"))


def _incomes(fits: dict[str, IncomeFit]) -> Iterator[Claim]:
    wide, gamma = fits["generalized_gamma"], fits["gamma"]
    a, b, m = wide.distribution.parameters.values()
    shape, scale = gamma.distribution.parameters.values()
    for label, text, computed in (
        ("Table 1: generalized gamma a", "1.67", a),
        ("Table 1: generalized gamma b, dollars", "20,510", b),
        ("Table 1: generalized gamma m", "0.74", m),
        ("Table 5: generalized gamma mean, dollars", "67,108", wide.distribution.mean),
        ("Table 5: generalized gamma median, dollars", "49,625", wide.distribution.median),
        ("Table 5: generalized gamma top bracket, percent", "1.8", 100 * wide.fitted[-1]),
        ("Appendix T-1: gamma a", "1.36", shape),
        ("Appendix T-1: gamma b, dollars", "48,362", scale),
        ("Table 5: gamma mean, dollars", "65,860", gamma.distribution.mean),
        ("Table 5: gamma median, dollars", "50,625", gamma.distribution.median),
        ("Table 5: gamma top bracket, percent", "1.2", 100 * gamma.fitted[-1]),
    ):
        yield Claim(label, printed(text), computed)
    label = "Appendix T-1: the GB2's distance over the generalized gamma's"
    excuse = _excuse(GB2_FITS_BETTER, "gb2_distance_ratio")
    yield Claim(label, in_words("about", "1"), fits["gb2"].distance / wide.distance, excuse)


def _figures(solution: Solution, drawn: dict[str, Chart]) -> list[Chart]:
    def pair(title: str, *regimes: str) -> Chart:
        panel = Panel(revenue_axis(), WELFARE, [frontier_line(solution, name) for name in regimes])
        return Chart("frontiers", title, [panel], drawn["frontiers"].caption)

    exempt = "differentiated_exempt"
    figures = {
        4: pair("Differentiated rates against a flat rate", "differentiated", "flat"),
        5: drawn["rates"],
        6: drawn["revenue_loss"],
        7: pair("Differentiated rates with services exempt", "differentiated", exempt),
        8: drawn["exemption"],
        9: pair("A flat rate with services exempt", "flat", "flat_exempt"),
    }
    return numbered(figures)
