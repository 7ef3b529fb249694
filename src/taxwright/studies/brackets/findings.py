"""What the report on the best brackets says in words."""

import numpy as np

from taxwright.core.errors import listing
from taxwright.core.formatting import number, percent
from taxwright.reform import Evaluation
from taxwright.studies.brackets.out_of_sample import OTHER_SEEDS, OutOfSample
from taxwright.studies.brackets.prepare import Setting
from taxwright.studies.brackets.solve import AMPLE_SLACK, BINDING, SHARE_ROUNDING, Solution
from taxwright.studies.brackets.tables import bracket_shares
from taxwright.studies.distribution import change
from taxwright.studies.reform import describe_supply

# With a smaller share of households in or above it, a bracket rests on a few rows of a survey.
THIN_BRACKET = 1e-3


def findings(
    setting: Setting, solution: Solution, unseen: OutOfSample, result: Evaluation
) -> list[str]:
    keys, best = setting.keys, solution.optima[0]
    rates, grant = setting.split(best.policy)
    target = number(setting.targets[0])
    target = f"the old revenue of {target}" if keys.revenue[0] == "neutral" else target
    old = setting.scorer.old_welfare(setting.welfare)
    relative = (
        f" ({percent(abs(unseen.welfare_gain) / old, 2)})"
        if old > 0 and unseen.welfare_gain
        else ""
    )
    noise = "Nothing is random here, so there is no simulation error."
    if unseen.welfare_gain_standard_error or unseen.revenue_change_standard_error:
        noise = (
            "That is measured on draws that the search did not see, with a standard error of "
            f"{number(unseen.welfare_gain_standard_error, 2)}; on its own draws the change is "
            f"{number(best.welfare - old)}."
        )
    sentences = [
        f"The best rates that raise {target} per household are {listing(map(percent, rates), 20)}"
        + (f", with a grant of {number(float(grant))}." if keys.grant else "."),
        f"Against the old schedule, welfare {change(unseen.welfare_gain)}{relative} in equivalent "
        f"income a year; {percent(result.shares['winners'])} of households win and "
        f"{percent(result.shares['losers'])} lose.",
        f"{noise} The rates rest on an inequality aversion of {keys.inequality_aversion:g}, "
        f"{describe_supply(setting.population.supply)}.",
    ]
    if binding := binding_constraints(setting, solution):
        sentences.append(f"The optimum touches the limits set by {listing(binding)}.")
    most = f"Rates in this range can raise at most {number(solution.most_revenue)} per household"
    return [*sentences, most + (", with no cap on losers." if keys.max_losers < 1 else ".")]


def binding_constraints(setting: Setting, solution: Solution) -> list[str]:
    """The keys whose limits the first optimum touches."""
    keys, best = setting.keys, solution.optima[0]
    at_end = np.isclose(best.policy, setting.lower) | np.isclose(best.policy, setting.upper)
    rates, (rate_at_end, grant_at_end) = setting.split(best.policy)[0], setting.split(at_end)
    touched = {
        "rate_range": rate_at_end.any(),
        "grant_range": grant_at_end.any(),
        "progressive": keys.progressive and (np.diff(rates) < BINDING).any(),
        "max_losers": keys.max_losers < 1 and not BINDING < best.slack[-1] < AMPLE_SLACK - BINDING,
    }
    return [name for name, touches in touched.items() if touches]


def warnings(setting: Setting, at_floor: float, result: Evaluation) -> list[str]:
    found, keys = [], setting.keys
    if at_floor > 0 and keys.inequality_aversion > 0 and keys.income_floor is None:
        found.append(
            f"{percent(at_floor, 2)} of households have an equivalent income under the default "
            f"floor of {number(setting.welfare.floor)}, so they weigh heavily and the result may "
            "depend on it. State income_floor yourself, and try others."
        )
    above = np.cumsum(bracket_shares(setting)[::-1])[::-1]
    if (thin := np.flatnonzero(above < THIN_BRACKET) + 1).size:
        found.append(
            f"Under {percent(THIN_BRACKET)} of households reach bracket {listing(thin)}, so the "
            "data say little about the best rate there."
        )
    if result.shares["losers"] > keys.max_losers + SHARE_ROUNDING:
        found.append(
            f"On out-of-sample draws {percent(result.shares['losers'], 2)} of households lose, "
            "which is above max_losers; the cap holds on the search's draws. More draws narrow "
            "the gap."
        )
    return found


def assumptions(setting: Setting) -> list[str]:
    return [
        "A draw's equivalent income is its consumption under the old schedule plus its ev. An "
        f"income under {number(setting.welfare.floor)} has the welfare weight of that floor.",
        f"The search holds {setting.scorer.draws:,} draws a household fixed. Gains are measured "
        f"again with {OTHER_SEEDS} other seeds, and winners and losers with the first of them.",
        "Welfare has kinks and jumps, so the optimum is the best of many starts and is checked "
        "against its neighbours. That is not a proof that no other policy is better.",
    ]
