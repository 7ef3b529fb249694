"""What the paper says in words about its Figures 3 to 8, tested on the stand-in data."""

from dataclasses import replace

import numpy as np

from taxwright import income
from taxwright.income import combinations
from taxwright.replication.claims import Claim
from taxwright.studies.income import mean_rates, percentiles

ZOOM = 200_000.0
# Where the paper sees no change in a figure, 5% of a quantity or one point of a rate is allowed.
SAME_PERCENT, SAME_POINTS = 5, 1
ON_STAND_IN = "The data are a stand-in for the paper's."


def figure_claims(optima: dict[str, income.Solution]) -> list[Claim]:
    baseline = optima["baseline"]
    rates = {case: mean_rates(solution) for case, solution in optima.items()}
    slope = {case: second / first for case, (first, second) in rates.items()}
    return [
        _holds(
            "Figure 4: negative jointness holds for both spouses without correlation",
            all(_negative_jointness(_uncorrelated(baseline.economy))),
        ),
        _holds(
            "Figure 4: negative jointness fails for both spouses on real data",
            not any(_negative_jointness(baseline)),
        ),
        _holds(
            "Figure 5: unequal elasticities make isotax curves steeper",
            slope["baseline"] > slope["low-elasticities"],
        ),
        _same_slope(
            "Figure 6",
            "both elasticities rise",
            slope["high-elasticities"] / slope["low-elasticities"],
        ),
        _holds(
            "Figure 6: higher elasticities lower both rates",
            all(rates["high-elasticities"] < rates["low-elasticities"]),
        ),
        _same_slope(
            "Figure 7", "the aversion triples", slope["high-aversion"] / slope["low-aversion"]
        ),
        _holds(
            "Figure 7: more aversion raises both rates",
            all(rates["high-aversion"] > rates["low-aversion"]),
        ),
        *_range_effects(baseline, optima["wide-range"]),
    ]


def _holds(statement: str, holds: bool) -> Claim:
    return Claim(f"{statement} (1 if so; stand-in data)", 1, float(holds), 0)


def _uncorrelated(economy: income.Economy) -> income.Solution:
    """The optimum for independent lognormal skills with the same moments in logs."""
    logs, weight = np.log(economy.skills.nodes), economy.skills.weight
    centre = weight @ logs
    skills = income.lognormal_skills(np.exp(centre), np.sqrt(weight @ (logs - centre) ** 2))
    return income.optimize(replace(economy, skills=skills))


def _negative_jointness(solution: income.Solution) -> list[bool]:
    """Whether each rate is highest, at every income, with the partner at the 10th percentile."""
    low, *partners, high = percentiles(solution, solution.incomes, [0.005, 0.1, 0.5, 0.9, 0.995])
    verdicts = []
    for i in range(2):
        incomes = np.repeat(np.array(partners)[:, None], 50, axis=1)
        incomes[..., i] = np.linspace(low[i], high[i], 50)
        rates = solution.marginal_rates(incomes)[..., i]
        verdicts.append(bool((rates[0] > rates[1:]).all()))
    return verdicts


def _same_slope(figure: str, event: str, ratio: float) -> Claim:
    label = f"{figure}: change in the slope of isotax curves when {event}, %"
    reason = (
        "The paper sees almost no change in its figure. The slope here is the ratio of the two "
        f"mean marginal rates. {ON_STAND_IN}"
    )
    return Claim(label, 0, float(100 * (ratio - 1)), SAME_PERCENT, reason)


def _range_effects(baseline: income.Solution, wide: income.Solution) -> list[Claim]:
    square = combinations([np.linspace(5_000, ZOOM, 40)] * 2)
    taxes = baseline.tax(square)
    rise = wide.tax(square) - taxes
    inner = (baseline.incomes < ZOOM).all(axis=1)
    shifts = 100 * np.abs(wide.marginal_rates(baseline.incomes[inner]) - baseline.rates[inner])
    mean = np.average(shifts.mean(axis=1), weights=baseline.economy.skills.weight[inner])
    reason = (
        "The paper sees virtually no effect on the isotax curves. Marginal rates do move where "
        f"there are few couples; the mean shift is {mean:.2f} points. {ON_STAND_IN}"
    )
    label = "Figure 8: largest shift under $200,000 when the range widens"
    largest = float(100 * np.abs(rise).max() / np.ptp(taxes))
    return [
        Claim(f"{label}, of the tax, % of its span", 0, largest, SAME_PERCENT, ON_STAND_IN),
        Claim(f"{label}, of a marginal rate, points", 0, float(shifts.max()), SAME_POINTS, reason),
        _holds("Figure 8: the wider range moves isotax curves inwards on average", rise.mean() > 0),
    ]
