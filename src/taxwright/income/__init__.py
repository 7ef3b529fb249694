"""The optimal nonlinear tax on one to three incomes, after Spiritus et al. (2022)."""

from taxwright.income.arguments import one_each
from taxwright.income.calibration import (
    Calibration,
    calibrate_aversion,
    calibrate_skills,
    calibrated,
    implied_skills,
)
from taxwright.income.economy import Economy
from taxwright.income.evaluation import evaluate, faced_rates
from taxwright.income.full import RATE_TOLERANCE
from taxwright.income.participation import Participation
from taxwright.income.population import (
    MIN_HOUSEHOLDS,
    ParetoTail,
    Population,
    Skills,
    Types,
    combinations,
    discrete_skills,
    kernel_bandwidth,
    lognormal_skills,
    sampled_skills,
    sampled_types,
    tabulated_skills,
    with_nonworkers,
)
from taxwright.income.reforms import (
    Efficiency,
    LocalCut,
    ReformEffect,
    TailLimit,
    efficiency,
    reform_effect,
    revealed,
    tail_limit,
)
from taxwright.income.restricted import GAIN_TOLERANCE
from taxwright.income.solution import BUNCHING_TOLERANCE, INCENTIVE_TOLERANCE, Solution
from taxwright.income.systems import SYSTEMS, compare, optimize, solvable_systems
from taxwright.income.taxes import (
    DEFAULT_SMOOTHING,
    CurveTax,
    Tax,
    check_below_one,
    flat_tax,
    function_tax,
    smoothed_tax,
    tabulated_tax,
)

__all__ = [
    "Calibration",
    "Economy",
    "Efficiency",
    "LocalCut",
    "ParetoTail",
    "Participation",
    "Population",
    "ReformEffect",
    "Skills",
    "Solution",
    "TailLimit",
    "Tax",
    "Types",
    "calibrate_aversion",
    "calibrate_skills",
    "compare",
    "discrete_skills",
    "efficiency",
    "evaluate",
    "flat_tax",
    "function_tax",
    "implied_skills",
    "lognormal_skills",
    "optimize",
    "reform_effect",
    "sampled_skills",
    "sampled_types",
    "smoothed_tax",
    "tabulated_skills",
    "tabulated_tax",
    "tail_limit",
    "with_nonworkers",
]
