"""What is said of the households and their labor supply before anything is solved."""

from collections.abc import Iterable

import numpy as np

from taxwright.core.arrays import Mask
from taxwright.core.formatting import number, percent
from taxwright.reform import (
    COEFFICIENTS,
    ELASTICITIES,
    NOMINAL_HOURS,
    Baseline,
    Households,
    Schedule,
    Schedules,
    may_enter,
    schedule_for,
)
from taxwright.studies.inputs import Inputs
from taxwright.studies.reform.keys import PAPER_SUPPLY, SupplyKeys

USUAL = {
    "compensated_elasticity": (0, 3),
    "income_effect": (-1, 0),
    "participation_elasticity": (0, 3),
}
JOINT_TAX = "A schedule taxes a couple's summed income, as one taxpayer."


def describe_households(baseline: Baseline, inputs: Inputs) -> None:
    households = baseline.households
    if idle := int(((households.wage == 0) & ~baseline.fits[0].responds).sum()):
        inputs.note("households", f"Rows with no wage and no hours stay at zero hours: {idle:,}.")
    if not households.has_hours:
        sentence = f"There are earnings alone, so each earner counts as {NOMINAL_HOURS:,g} hours."
        inputs.note("households", sentence)


def doubt_joint_tax(households: Households, laws: Iterable[Schedules], inputs: Inputs) -> None:
    """One schedule for couples and single people is often one that was meant for each person."""
    if not households.has_partner.any():
        return
    inputs.note("households", JOINT_TAX)

    def used(law: Schedules, who: Mask) -> set[Schedule]:
        groups = np.unique(households.group_index[who])
        return {schedule_for(law, households.groups[index], "old") for index in groups}

    if any(used(law, households.has_partner) & used(law, ~households.has_partner) for law in laws):
        inputs.warn(
            "Couples and single people share one schedule, which taxes a couple's summed income. "
            "If the law taxes each person alone, give each person a row, with no `gather` or "
            "`partner_earnings`, or give the law as a Python function or a `calculator`. If "
            "couples have brackets of their own, give a schedule for each `group`."
        )


def doubt_supply(baseline: Baseline, keys: SupplyKeys, inputs: Inputs) -> None:
    if not baseline.supply.by_elasticities:
        _doubt_defaults(keys, inputs)
    for name, (least, most) in USUAL.items():
        for place, table in (
            ("supply", baseline.supply),
            ("supply.partner", baseline.supply.partner),
        ):
            values = getattr(table, name, None)
            if values is not None and not least <= (usual := float(np.nanmedian(values))) <= most:
                inputs.warn(
                    f"`{place}.{name}` is typically {number(usual)}, outside the usual {least} to "
                    f"{most}. Check its sign, and that it is not a percent."
                )
    if keys.partner and not baseline.households.has_partner.any():
        inputs.warn(
            "`supply.partner` has no effect, as no household has a partner. Give the column with "
            '`columns = { partner_earnings = "HEADER" }`.'
        )
    _doubt_nonworkers(baseline, inputs)


def _doubt_defaults(keys: SupplyKeys, inputs: Inputs) -> None:
    given = {name for name in keys.model_fields_set if getattr(keys, name) is not None}
    kept = [f"`{name} = {v:g}`" for name, v in PAPER_SUPPLY.items() if name not in given]
    if not given & {*COEFFICIENTS, *ELASTICITIES}:
        inputs.warn(
            "The scenario gives no labor supply, so it is the paper's estimate for US wives, in "
            "the dollars of 1983. At other wages that can imply a very large elasticity. Give "
            "`supply.compensated_elasticity`, or coefficients of your own."
        )
    elif kept:
        inputs.warn(
            f"The scenario gives its own supply coefficients but leaves {' and '.join(kept)} "
            "at the paper's estimate for US wives in 1983. Set a value of your own, or 0."
        )


def _doubt_nonworkers(baseline: Baseline, inputs: Inputs) -> None:
    """Say how many could work but are held out of work, whatever the reform offers them."""
    share, held, able = baseline.households.share, 0.0, 0.0
    for fit in baseline.fits:
        earners = fit.earners
        enters = may_enter(earners, fit.supply) if fit.supply.is_constant else fit.responds
        held += float(share @ (earners.could_start_work & ~enters))
        able += float(share @ (earners.can_work | earners.works))
    if held:
        fix = "Give `supply.participation_elasticity`"
        inputs.warn(
            f"{percent(held / able)} of those who can work do not, and these non-workers cannot "
            f"respond: nobody is drawn into work. {fix}"
            + (" above 0." if baseline.supply.is_constant else ', with `supply.form = "constant"`.')
        )
