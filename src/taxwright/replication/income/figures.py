"""What the paper says in words about its Figures 3 to 8, each measured on the stand-in data."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from taxwright import income
from taxwright.income import combinations
from taxwright.replication.claims import STAND_IN, Claim, Excuse
from taxwright.replication.references import Reference, derived, in_words, recorded
from taxwright.studies.income import mean_rates, percentiles

ZOOM = 200_000.0
OTHER_SAMPLE = (
    "The paper's March 2016 CPS sample is not available. The two-earner joint filers of "
    "Tax-Calculator's CPS file stand in, with the spouse for the wife."
)
JOINTNESS = (
    "Jointness is negative if a rate is higher at every income with the partner at the 10th "
    "percentile than at the 50th or 90th. The margin is the least such difference."
)
SLOPE = "The slope of the isotax curves is the head's mean marginal rate over the spouse's."
SAME_SLOPE = "The paper sees almost no change in the slope."
RATES = "The ratio is of mean marginal rates, for the one of the two whose ratio is nearer to 1."
INWARDS = "The paper sees the isotax curves shift slightly inwards."


def stand_in(expected: Reference, reason: str = OTHER_SAMPLE) -> Excuse:
    return Excuse(reason, expected, STAND_IN)


def figure_claims(optima: dict[str, income.Solution]) -> Iterator[Claim]:
    yield from _jointness(optima["baseline"])
    yield from _slopes_and_rates(optima)
    yield from _range_effects(optima["baseline"], optima["wide-range"])


def _jointness(baseline: income.Solution) -> Iterator[Claim]:
    label = "Figure 4: margin of negative jointness"
    yield Claim(
        f"{label} without correlation, the smaller of the two, points",
        in_words("above", "0"),
        min(_jointness_margins(_uncorrelated(baseline.economy))),
        stand_in(recorded("0.5842"), JOINTNESS),
    )
    yield Claim(
        f"{label} in the data, the larger of the two, points",
        in_words("below", "0"),
        max(_jointness_margins(baseline)),
        stand_in(recorded("-2.012"), JOINTNESS),
    )


def _uncorrelated(economy: income.Economy) -> income.Solution:
    """The optimum for independent lognormal skills with the same moments in logs."""
    logs, weight = np.log(economy.skills.nodes), economy.skills.weight
    center = weight @ logs
    skills = income.lognormal_skills(np.exp(center), np.sqrt(weight @ (logs - center) ** 2))
    return income.optimize(replace(economy, skills=skills))


def _jointness_margins(solution: income.Solution) -> Iterator[float]:
    low, *partners, high = percentiles(solution, solution.incomes, [0.005, 0.1, 0.5, 0.9, 0.995])
    for i in range(2):
        incomes = np.repeat(np.array(partners)[:, None], 50, axis=1)
        incomes[..., i] = np.linspace(low[i], high[i], 50)
        rates = solution.marginal_rates(incomes)[..., i]
        yield 100 * float((rates[0] - rates[1:]).min())


def _slopes_and_rates(optima: dict[str, income.Solution]) -> Iterator[Claim]:
    rates = {case: mean_rates(solution) for case, solution in optima.items()}
    unequal = rates["baseline"] / rates["low-elasticities"]
    elastic = rates["high-elasticities"] / rates["low-elasticities"]
    averse = rates["high-aversion"] / rates["low-aversion"]
    above, below, same = in_words("above", "1"), in_words("below", "1"), in_words("about", "1")
    for label, published, ratios, key in (
        ("5: slope with unequal over equal elasticities", above, unequal, "unequal_elasticities"),
        ("6: slope with high over low elasticities", same, elastic, "high_elasticities"),
        ("7: slope with high over low aversion", same, averse, "high_aversion"),
    ):
        excuse = stand_in(
            derived("income", f"slope.{key}"), SAME_SLOPE if published is same else SLOPE
        )
        yield Claim(f"Figure {label}", published, ratios[1] / ratios[0], excuse)
    for label, published, ratio, key in (
        ("6: rates with high over low elasticities", below, elastic.max(), "high_elasticities"),
        ("7: rates with high over low aversion", above, averse.min(), "high_aversion"),
    ):
        excuse = stand_in(derived("income", f"rates.{key}"), RATES)
        yield Claim(f"Figure {label}", published, ratio, excuse)


def _range_effects(baseline: income.Solution, wide: income.Solution) -> Iterator[Claim]:
    square = combinations([np.linspace(5_000, ZOOM, 40)] * 2)
    taxes = baseline.tax(square)
    rise = wide.tax(square) - taxes
    inner = (baseline.incomes < ZOOM).all(axis=1)
    shifts = 100 * np.abs(wide.marginal_rates(baseline.incomes[inner]) - baseline.rates[inner])
    mean = np.average(shifts.mean(axis=1), weights=baseline.economy.skills.weight[inner])
    reason = (
        "The paper sees virtually no effect on the isotax curves. Marginal rates do move where "
        f"there are few couples; the mean shift is {mean:.2f} points."
    )
    label, none = "Figure 8: under $200,000 when the range widens, the", in_words("about", "0")
    yield Claim(
        f"{label} largest shift of the tax, percent of its span",
        none,
        100 * np.abs(rise).max() / np.ptp(taxes),
        stand_in(recorded("1.372"), reason),
    )
    yield Claim(
        f"{label} largest shift of a marginal rate, points",
        none,
        shifts.max(),
        stand_in(recorded("4.413"), reason),
    )
    yield Claim(
        f"{label} mean rise of the tax, dollars",
        in_words("above", "0"),
        rise.mean(),
        stand_in(recorded("255.2"), INWARDS),
    )
