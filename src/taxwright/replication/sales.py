"""Baker, Bejarano, Evans, Judd and Phillips (2014): its claims, and Figures 1 and 4 to 9."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from taxwright import examples
from taxwright.replication.claims import Claim, Replication, numbered
from taxwright.report import Chart, Panel
from taxwright.sales import Economy, Households, IncomeFit, burden, demand, evaluate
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

# From an independent implementation: each regime's welfare, the flat rate, and the percent of
# revenue that a flat rate and an exemption lose.
REGIMES = ("differentiated", "flat", "differentiated_exempt", "flat_exempt")
OPTIMA = {
    5_000: ((4994.309, 4837.425, 4991.276, 4825.746), 0.075495, 27.4, 0.7),
    10_000: ((4572.918, 4253.667, 4552.749, 4211.449), 0.163321, 27.1, 2.2),
    15_000: ((4142.738, 3643.481, 4081.011, 3529.252), 0.266765, 27.1, 4.2),
}
RATES_AT_15_000 = (0.079, 0.311, 0.308, 0.289, 0.311, 0.311, 0.0, 0.0)
FLAT = {0.1: (4667.0897, 6475.3872), 0.3: (3459.9538, 16437.5213)}

ELASTICITY_RANKS = (3, 6, 5, 4, 8, 7, 1, 2)
TAXED_FIRST = ("alcohol_tobacco", "entertainment", "rented_dwellings")

NECESSITIES = (
    "Rent and alcohol are almost wholly minimum consumption, so a tax on them is nearly a head tax."
    " At an inequality aversion of 2 the exact optimum of the stated model taxes them last."
)
NOT_CONSTANT = (
    "The paper finds this loss roughly constant. In the exact solution it grows with revenue, as"
    " spending shifts to the untaxed good."
)
FIXED_MULTIPLIER = (
    "The paper's formula (T.4.5) holds the marginal utility of income fixed. With the budget fixed"
    " instead, a good with a larger share has a lower elasticity."
)
SHARES_AS_WEIGHTS = (
    "The paper uses marginal budget shares as CES weights α, and spending shares then go as α^η."
)
GB2_FITS_BETTER = (
    "The paper calls the GB2's fit nearly identical to the generalized gamma's and prints no "
    "figure. At its minimum the GB2 has a clearly smaller distance."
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
        *_demand(case.economy),
        *_incomes(fits),
        *(replace(claim, independent=True) for claim in _reference(case.economy, optima)),
    ]
    drawn = {chart.name: chart for chart in answer.charts}
    frames = {table.name: table.frame for table in answer.tables}
    figures = _figures(solution, {**drawn, "exemption": exemption(case, solution, frames, np.inf)})
    tables = [table for table in answer.tables if table.name in ("optima", "goods", "frontier")]
    charts = [income_chart(fits), *figures]
    return Replication("Baker et al. (2014)", claims, charts, [*tables, *income_tables(fits)])


def _experiments(economy: Economy, solution: Solution, optima: Optima) -> Iterator[Claim]:
    names = economy.goods.names
    losses = np.array([row.revenue_loss for row in solution.frontiers["flat"]])
    beyond = int((losses < -ON_FRONTIER).sum())
    yield Claim("Figure 4: flat policies beyond the differentiated frontier", 0, beyond, 0)
    label = "Figure 6: most revenue lost by a flat rate, percent (over 30, at most 32)"
    yield Claim(label, 31, 100 * losses.max(), 1)
    first = np.argsort(-optima["differentiated", 5_000].rates)[:3]
    label = "Figure 5: of alcohol, entertainment and rent, how many are among the three taxed first"
    yield Claim(label, 3, sum(names[good] in TAXED_FIRST for good in first), 0, NECESSITIES)
    for target in OPTIMA:
        reason, at = "" if target == 10_000 else NOT_CONSTANT, f"at {target:,} dollars, percent"
        loss = optima["differentiated_exempt", target].revenue_loss
        yield Claim(
            f"Figure 7: revenue lost by exempting services {at}", 2, 100 * loss, 0.5, reason
        )
    for target in OPTIMA:
        flat, at = optima["flat", target], f"at {target:,} dollars, percent"
        loss = 1 - solution.solvers["flat_exempt"].most_at(flat.welfare, flat) / flat.revenue
        label = f"Figure 9: revenue lost by exempting services from a flat tax {at}"
        yield Claim(label, 3, 100 * loss, 0.5, "" if target == 10_000 else NOT_CONSTANT)
    rent = names.index("rented_dwellings")
    pairs = zip(solution.frontiers["differentiated_exempt"], solution.unexempt, strict=True)
    rise = max(exempt.rates[rent] - taxed.rates[rent] for exempt, taxed in pairs)
    label = "Figure 8: largest rise in the rate on rent under the exemption, points"
    yield Claim(label, 30, 100 * rise, 5, NECESSITIES)


def _demand(economy: Economy) -> Iterator[Claim]:
    names, untaxed = economy.goods.names, burden(economy, 0)
    ranks = 1 + np.abs(untaxed.price_elasticity).argsort().argsort()
    for name, published, rank in zip(names, ELASTICITY_RANKS, ranks.tolist(), strict=True):
        reason = FIXED_MULTIPLIER if published > 2 else ""
        yield Claim(f"Table 2: rank of the price elasticity of {name}", published, rank, 0, reason)
    share = untaxed.quantity[names.index("other_untaxed")] / economy.households.mean_income
    label = "Section 4.2: services' share of spending, percent"
    yield Claim(label, 14, 100 * share, 0.5, SHARES_AS_WEIGHTS)


def _incomes(fits: dict[str, IncomeFit]) -> Iterator[Claim]:
    wide, gamma = fits["generalized_gamma"], fits["gamma"]
    a, b, m = wide.distribution.parameters.values()
    shape, scale = gamma.distribution.parameters.values()
    yield from [
        Claim("Table 1: generalized gamma a", 1.67, a, 0.005),
        Claim("Table 1: generalized gamma b, dollars", 20_510, b, 0.5),
        Claim("Table 1: generalized gamma m", 0.74, m, 0.005),
        Claim("Table 5: generalized gamma mean, dollars", 67_108, wide.distribution.mean, 0.5),
        Claim("Table 5: generalized gamma median, dollars", 49_625, wide.distribution.median, 0.5),
        Claim("Table 5: generalized gamma top bracket, percent", 1.8, 100 * wide.fitted[-1], 0.05),
        Claim("Appendix T-1: gamma a", 1.36, shape, 0.005),
        Claim("Appendix T-1: gamma b, dollars", 48_362, scale, 0.5),
        Claim("Table 5: gamma mean, dollars", 65_860, gamma.distribution.mean, 0.5),
        Claim("Table 5: gamma median, dollars", 50_625, gamma.distribution.median, 0.5),
        Claim("Table 5: gamma top bracket, percent", 1.2, 100 * gamma.fitted[-1], 0.05),
    ]
    label = "Appendix T-1: the GB2's distance over the generalized gamma's"
    yield Claim(label, 1.0, fits["gb2"].distance / wide.distance, 0.1, GB2_FITS_BETTER)


def _reference(economy: Economy, optima: Optima) -> Iterator[Claim]:
    one = demand(Economy(economy.goods, Households(50_000, 4.1)), 0)
    who = "of an untaxed household with 50,000 dollars and η = 4.1"
    yield Claim(f"Composite consumption {who}", 9157.51, one.composite[0], 0.005)
    yield Claim(f"Food {who}", 2400.42, one.quantities[0, 0], 0.005)
    for rate, (welfare, revenue) in FLAT.items():
        found = evaluate(economy, rate)
        yield Claim(f"Welfare under a flat {rate:.0%}", welfare, found.welfare[0], 1e-4)
        yield Claim(f"Revenue under a flat {rate:.0%}, dollars", revenue, found.revenue[0], 1e-4)
    for target, (welfares, rate, *losses) in OPTIMA.items():
        at = f"at {target:,} dollars"
        for regime, welfare in zip(REGIMES, welfares, strict=True):
            yield Claim(f"Welfare {at}, {regime}", welfare, optima[regime, target].welfare, 5e-4)
        yield Claim(f"Flat rate {at}", rate, optima["flat", target].rates[0], 5e-7)
        for regime, loss in zip(("flat", "differentiated_exempt"), losses, strict=True):
            computed = 100 * optima[regime, target].revenue_loss
            yield Claim(f"Revenue lost {at}, {regime}, percent", loss, computed, 0.05)
    best = optima["differentiated", 15_000].rates
    for name, rate, computed in zip(economy.goods.names, RATES_AT_15_000, best, strict=True):
        yield Claim(f"Optimal rate on {name} at 15,000 dollars", rate, computed, 5e-4)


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
