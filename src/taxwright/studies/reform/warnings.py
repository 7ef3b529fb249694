"""What could change a reform's answer, and was seen only in solving it."""

from collections.abc import Sequence

import numpy as np

from taxwright.core.formatting import counted, money, percent
from taxwright.report import Check
from taxwright.studies.reform.solve import Solution

NOTABLE_SHARE = 0.005
# A net wage this many times above or below the fitted one is far: a constant elasticity would
# already give a response that differs by a fifth.
FAR = 1.5
# Couples' interaction is worth a warning past this share of households' gains and losses.
NOTABLE_INTERACTION = 0.1
USE_CONSTANT = 'Set `supply.form = "constant"`, with a `compensated_elasticity`.'


def warnings(solution: Solution, elsewhere: float, checks: Sequence[Check]) -> list[str]:
    """`elsewhere` is the share whose best hours under the old schedule are not those observed."""
    result, households = solution.result, solution.population.households
    found = [] if solution.population.supply.is_constant else _linear(solution, elsewhere)
    if result.shares["draws_capped"] > 0:
        found.append(
            "The cap on the equivalent variation binds in "
            f"{percent(result.shares['draws_capped'], 2)} of draws."
        )
    if result.shares["draws_clipped"] > 0:
        found.append(
            f"In {percent(result.shares['draws_clipped'])} of draws a parameter fell outside its "
            "range and was clipped, which shifts the means. Smaller standard errors avoid that."
        )
    scale = np.maximum(np.abs(households.income), solution.experiment.baseline.money)
    if apart := int((np.abs(result.households["ev"] - result.households["cv"]) > scale).sum()):
        found.append(
            f"For {counted(apart, 'household')} the equivalent and compensating variations differ "
            "by more than a year's income, as the income effect is taken far from the observed "
            "point. Prefer the compensating variation, try a smaller "
            "`supply.income_effect`, or set `cap_ev = true`."
        )
    gap = next((check.value for check in checks if check.name == "couples_gap"), 0.0)
    if gap > NOTABLE_INTERACTION * (households.share @ np.abs(result.households["ev"])) > 0:
        found.append(
            "Partners respond separately, and the law at both their new earnings departs from the "
            f"sum of their responses by {money(gap)} per household. That is large beside the "
            "gains and losses, so treat couples' results as approximate."
        )
    return found


def _linear(solution: Solution, elsewhere: float) -> list[str]:
    found, result, supply = [], solution.result, solution.population.supply
    if result.shares["draws_at_slutsky_limit"] > 0:
        found.append(
            "Utility exists for only some hours in "
            f"{counted(result.counts['slutsky_restricted'], 'household')} (the Slutsky condition), "
            "and the choice is at that limit in "
            f"{percent(result.shares['draws_at_slutsky_limit'], 2)} of draws."
        )
    if elsewhere > NOTABLE_SHARE and supply.intercept is None:
        found.append(
            f"For {percent(elsewhere)} of households, observed hours are the best on their own "
            "segment but not on the whole old budget, which is not convex. The simulation starts "
            'them from the better point; under `supply.form = "constant"` they stay as observed.'
        )
    if (far := _share_far_from_fit(solution)) > NOTABLE_SHARE:
        found.append(
            "Linear supply is taken far from the net wage at which it was fitted: for "
            f"{percent(far)} of earnings, to over {FAR:g} or under {1 / FAR:.2f} times it. A line "
            f"is not credible there, and keeps people working at a tax of 100%. {USE_CONSTANT}"
        )
    at_limit = sum(
        each.probability[:, code].sum()
        for each in result.transitions
        for code, position in enumerate(each.new)
        if position.kind == "hours limit"
    )
    if at_limit > NOTABLE_SHARE:
        cause = "Check that the supply coefficients are in the same units of money as the data."
        if supply.by_elasticities:
            cause = f"A line fitted at a low net wage is steep, and overshoots. {USE_CONSTANT}"
        found.append(f"In {percent(at_limit)} of draws the new hours are at `max_hours`. {cause}")
    return found


def _share_far_from_fit(solution: Solution) -> float:
    """The share of earnings whose net wage under either law is far from that of the fit."""
    baseline, columns = solution.experiment.baseline, solution.result.households
    far = total = 0.0
    for fit, (_, static) in zip(baseline.fits, solution.incentives, strict=True):
        rates = [columns["marginal_rate_old"], columns["marginal_rate_new"]]
        net, fitted = (
            1 - np.array([static.marginal_rate] if fit.earners.prefix else rates),
            1 - fit.rate,
        )
        beyond = ((net > FAR * fitted) | (net < fitted / FAR)).any(axis=0) & fit.responds
        earned = baseline.households.share * fit.earners.earnings
        far, total = far + float(earned @ beyond), total + float(earned.sum())
    return far / (total or 1.0)
