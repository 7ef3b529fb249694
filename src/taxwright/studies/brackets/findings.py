"""What the report on the best brackets says in words."""

import numpy as np

from taxwright.core.arrays import Floats
from taxwright.core.errors import listing
from taxwright.core.formatting import counted, in_words, money, money_total, percent, total
from taxwright.reform import Evaluation
from taxwright.search import Quota
from taxwright.studies.brackets.out_of_sample import OTHER_SEEDS, OutOfSample, is_random
from taxwright.studies.brackets.prepare import Setting
from taxwright.studies.brackets.solve import BINDING, SHARE_ROUNDING, Solution
from taxwright.studies.brackets.tables import bracket_shares, records_reaching
from taxwright.studies.distribution import change, poverty_finding
from taxwright.studies.reform import Solution as Reformed
from taxwright.studies.reform import describe_supply, rates

# With a smaller share of households in or above it, a bracket rests on a few rows of a survey.
THIN_BRACKET = 1e-3
# A rate that rests on no more records than this turns on which of them the survey drew.
FEW_RECORDS = 5


def findings(
    setting: Setting, solution: Solution, unseen: OutOfSample, reformed: Reformed
) -> list[str]:
    keys, best, result = setting.keys, solution.optima[0], reformed.result
    old = setting.scorer.old_welfare(setting.welfare)
    relative = (
        f" ({percent(abs(unseen.welfare_gain) / old, 2)})"
        if old > 0 and unseen.welfare_gain
        else ""
    )
    noise = "Nothing is random here, so there is no simulation error."
    if _is_sample(setting):
        noise = "Welfare is measured on the sample to which the rates were fitted."
    if unseen.welfare_gain_standard_error or unseen.revenue_change_standard_error:
        noise = (
            "That is measured on draws that the search did not see, with a standard error of "
            f"{money(unseen.welfare_gain_standard_error, 2)}; on its own draws the change is "
            f"{money(best.welfare - old)}."
        )
    scale = ", adjusted for household size" * setting.population.households.has_size
    sentences = [
        _best_rates(setting, best.policy) + _undetermined(setting, best.policy),
        f"Against the old {setting.noun}, welfare {change(unseen.welfare_gain)}{relative} in "
        f"equivalent income a year{scale}; {percent(result.shares['winners'])} of households win "
        f"and {percent(result.shares['losers'])} lose.",
        f"{noise} The rates rest on an inequality aversion of {keys.inequality_aversion:g}, "
        f"{describe_supply(setting.population.supply)}.",
    ]
    if solution.at_given_thresholds is not None:
        sentences.append(
            f"With the thresholds as given, the best rates would change welfare by "
            f"{money(solution.at_given_thresholds - old)}, against {money(best.welfare - old)}."
        )
    if _is_sample(setting):
        error = (result.sampling_error or {}).get("revenue_change", 0.0)
        sentences.append(
            f"The search used a sample of {len(setting.population.households):,} records, on which "
            f"revenue meets the target. Over all {len(reformed.everyone):,} records it "
            f"{change(result.mean['revenue_change'])} per household, with a sampling error of "
            f"{money(error, 2)}."
        )
    if setting.population.weighted:
        sentences.append(_totals(result))
    if len(setting.population.households) > 1:
        sentences.append(poverty_finding(result.poverty, result.gini))
    sentences += rates.findings(reformed)
    if binding := binding_constraints(setting, solution):
        limits = in_words(f"`{key}`" for key in binding)
        sentences.append(f"The optimum touches the limits set by {limits}.")
    most = f"Rates in this range can raise at most {money(solution.ends[1].revenue)} per household"
    return [*sentences, most + (", with no cap on losers." if keys.max_losers < 1 else ".")]


def _is_sample(setting: Setting) -> bool:
    return setting.records is not None and not setting.records.sample.is_whole


def _best_rates(setting: Setting, policy: Floats) -> str:
    keys, space, target = setting.keys, setting.space, money(setting.targets[0])
    target = f"the old revenue of {target}" if keys.revenue[0] == "neutral" else target
    what = "surtaxes on top of the old law" if keys.surtax else "rates"
    found = [percent(rate, signed=bool(keys.surtax)) for rate in space.rates(policy)]
    where = ""
    if keys.surtax or keys.optimize_thresholds:
        starts = space.candidates(policy[None]).starts[0, space.largest]
        found = [f"{rate} from {money(start)}" for rate, start in zip(found, starts, strict=True)]
        where = " of gross income"
        if isinstance(space.schedules(policy), dict):
            where += f" for the group {setting.population.households.groups[space.largest]}"
    grant = f", with a grant of {money(float(space.grants(policy)))}" * keys.grant
    return (
        f"The best {what} that raise {target} per household are {listing(found, 20)}{where}{grant}."
    )


def _undetermined(setting: Setting, policy: Floats) -> str:
    empty = np.flatnonzero(records_reaching(setting, policy) == 0)
    if not empty.size:
        return ""
    rates = in_words(percent(rate) for rate in setting.space.rates(policy)[empty])
    its = f"its rate of {rates} is" if empty.size == 1 else f"their rates of {rates} are"
    which = "bracket" + "s" * (empty.size > 1) + " " + in_words(map(str, empty + 1))
    return f" No household's observed income reaches {which}, so {its} not determined by the data."


def _thin_brackets(setting: Setting, policy: Floats) -> list[str]:
    records = records_reaching(setting, policy)
    above = np.cumsum(bracket_shares(setting, policy)[::-1])[::-1]
    # A table of a few types of household is no survey, and each of its rows is meant.
    is_survey = len(setting.population.households) > 4 * FEW_RECORDS
    few = (records > 0) & (records <= FEW_RECORDS) & is_survey
    found = [
        f"The rate of bracket {index + 1} rests on {counted(int(records[index]), 'record')} in or "
        "above it, so other data could give a very different one."
        for index in np.flatnonzero(few)
    ]
    if (thin := np.flatnonzero((above < THIN_BRACKET) & (records > 0) & ~few) + 1).size:
        found.append(
            f"Under {percent(THIN_BRACKET)} of households reach bracket {listing(thin)}, so the "
            "data say little about the best rate there."
        )
    if empty := _undetermined(setting, policy):
        found.append(f"{empty.strip()} Use fewer brackets, or records with higher incomes.")
    return found


def _totals(result: Evaluation) -> str:
    totals = result.totals
    welfare = change(totals["ev"], "gain", "lose", money_total) if totals["ev"] else "gain nothing"
    work = change(totals["earnings_new"] - totals["earnings_old"], write=money_total)
    return (
        f"With no weight on equality, the {total(totals['households'])} households together "
        f"{welfare} a year (equivalent variation). The sum of their earnings {work}, and revenue "
        f"is {money_total(totals['revenue_new'])}."
    )


def binding_constraints(setting: Setting, solution: Solution) -> list[str]:
    """The keys whose limits the first optimum touches."""
    keys, space, policy = setting.keys, setting.space, solution.optima[0].policy
    at_end = np.isclose(policy, space.bounds).sum(axis=0)
    ev, quota = setting.score(policy[None]).ev[0], Quota(setting.scorer.share, keys.max_losers)
    # The cap binds if a little less for those whom the policy touches would break it.
    lowered = ev - BINDING * setting.money * (ev != 0)
    touched = {
        "rate_range": space.rates(at_end).any(),
        "grant_range": space.grants(at_end).any(),
        "threshold_range": at_end[space.moving].any(),
        "progressive": keys.progressive and (np.diff(space.rates(policy)) < BINDING).any(),
        "max_losers": keys.max_losers < 1 and quota.shortfall(lowered) > 0,
    }
    return [name for name, touches in touched.items() if touches]


def warnings(setting: Setting, policy: Floats, at_floor: float, result: Evaluation) -> list[str]:
    found, keys = [], setting.keys
    who = "persons" if setting.population.households.has_size else "households"
    if at_floor > 0 and keys.inequality_aversion > 0 and keys.income_floor is None:
        found.append(
            f"{percent(at_floor, 2)} of {who} have an equivalent income under the default "
            f"floor of {money(setting.welfare.floor)}, so they weigh heavily and the result may "
            "depend on it. State `income_floor` yourself, and try others."
        )
    found += _thin_brackets(setting, policy)
    if result.shares["losers"] > keys.max_losers + SHARE_ROUNDING:
        where, own, more = "On out-of-sample draws", "draws", "More draws narrow"
        if _is_sample(setting):
            where, own, more = "Over all the records", "sample", "A larger sample narrows"
        found.append(
            f"{where} {percent(result.shares['losers'], 2)} of households lose, which is above "
            f"`max_losers`; the cap holds on the search's {own}. {more} the gap."
        )
    return found


def assumptions(setting: Setting) -> list[str]:
    found = [
        f"Equivalent income is consumption under the old {setting.noun} plus the equivalent "
        f"variation. An income under {money(setting.welfare.floor)} has the welfare weight of "
        "that floor.",
        "Welfare has kinks and jumps, so the optimum is the best of several starts and is checked "
        "against its neighbors. That is not a proof that no other policy is better.",
    ]
    if setting.population.households.has_size:
        found.append(
            "Welfare is over persons, on their household's equivalent income divided by the "
            "square root of its size. Revenue, the grant and the share who lose are per household."
        )
    if is_random(setting.population.baseline):
        found.append(
            f"The search holds {setting.scorer.draws:,} draws a household fixed. Gains are "
            f"measured again with {OTHER_SEEDS} other seeds, and winners and losers with the first."
        )
    if setting.keys.surtax:
        found.append(
            "The surtax is on earnings plus other income. The old law does not see it: it changes "
            "no benefit and no other tax."
        )
    if setting.keys.optimize_thresholds:
        found.append(
            "Thresholds are fitted to these records, and welfare is often nearly flat in them. "
            "The frontier keeps those of the optimum."
        )
    return found
