"""What a change of brackets does to hours, revenue and welfare (Fullerton and Gan, 2003)."""

from taxwright.core.schedule import Schedule
from taxwright.reform.budget import Position, Schedules, schedule_for
from taxwright.reform.design import Outcome, Scorer, loser_margin, with_rates
from taxwright.reform.evaluation import (
    Evaluation,
    Harberger,
    Transitions,
    evaluate,
    harberger_triangle,
    make_job,
    regimes_of,
)
from taxwright.reform.fit import Fit, fit_supply
from taxwright.reform.households import NOMINAL_HOURS, Households
from taxwright.reform.inspection import check_solution, portraits, share_choosing_otherwise
from taxwright.reform.simulate import FIELDS, HEADLINE
from taxwright.reform.supply import (
    COEFFICIENTS,
    ELASTICITIES,
    HOURS_IN_A_YEAR,
    Supply,
    TruncatedNormal,
)

__all__ = [
    "Evaluation",
    "Harberger",
    "Households",
    "Position",
    "Schedule",
    "Supply",
    "Transitions",
    "TruncatedNormal",
    "evaluate",
]
