"""What a change of law does to work, revenue, poverty and welfare (Fullerton and Gan, 2003)."""

from taxwright.core.benefits import EarningsCredit, Notch, PhaseOut, PhaseOutPer
from taxwright.core.distribution import Gini, Poverty
from taxwright.core.schedule import Pieces, Schedule
from taxwright.reform.balance import Lever, balance
from taxwright.reform.design import Candidates, Scored, Scorer
from taxwright.reform.employment import may_enter, supplies, with_potential_earnings
from taxwright.reform.evaluation import (
    Evaluation,
    Harberger,
    chosen_earnings,
    couples_gap,
    evaluate,
    evaluate_experiment,
    harberger_triangle,
)
from taxwright.reform.experiment import (
    Baseline,
    Experiment,
    fit_baseline,
    lay_out,
    reseeded,
    simulate,
)
from taxwright.reform.fit import fit_supply
from taxwright.reform.households import NOMINAL_HOURS, Earners, Households
from taxwright.reform.incentives import Incentives, incentives
from taxwright.reform.inspection import check_solution, portraits, share_choosing_otherwise
from taxwright.reform.law import (
    Law,
    Position,
    ScheduleLaw,
    Schedules,
    Transitions,
    regimes_of,
    schedule_for,
)
from taxwright.reform.sample import Sample, Static, draw_sample, extend_to_everyone
from taxwright.reform.simulation import HEADLINE
from taxwright.reform.supply import (
    COEFFICIENTS,
    CONSTANT_KEYS,
    CONSTANT_PARAMETERS,
    ELASTICITIES,
    HOURS_IN_A_YEAR,
    Form,
    PartnerSupply,
    Supply,
    TruncatedNormal,
    linear_only,
)
from taxwright.reform.surtax import Surtaxed

__all__ = [
    "Earners",
    "EarningsCredit",
    "Evaluation",
    "Gini",
    "Harberger",
    "Households",
    "Notch",
    "PartnerSupply",
    "PhaseOut",
    "PhaseOutPer",
    "Pieces",
    "Position",
    "Poverty",
    "Schedule",
    "Supply",
    "Transitions",
    "TruncatedNormal",
    "evaluate",
]
