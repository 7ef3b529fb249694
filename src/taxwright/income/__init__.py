"""The optimal nonlinear tax on one to three incomes, after Spiritus et al. (2022)."""

from taxwright.income.arguments import one_each
from taxwright.income.calibration import calibrate_aversion, implied_skills
from taxwright.income.economy import Economy
from taxwright.income.full import RATE_TOLERANCE
from taxwright.income.population import (
    MIN_HOUSEHOLDS,
    ParetoTail,
    Skills,
    combinations,
    kernel_bandwidth,
    lognormal_skills,
    sampled_skills,
    tabulated_skills,
)
from taxwright.income.reforms import (
    Efficiency,
    LocalCut,
    ReformEffect,
    efficiency,
    reform_effect,
    revealed_weights,
)
from taxwright.income.restricted import GAIN_TOLERANCE
from taxwright.income.solution import INCENTIVE_TOLERANCE, Solution, evaluate
from taxwright.income.systems import SYSTEMS, compare, optimize
from taxwright.income.taxes import (
    DEFAULT_SMOOTHING,
    CurveTax,
    Tax,
    check_below_one,
    flat_tax,
    smoothed_tax,
)

__all__ = [
    "Economy",
    "Efficiency",
    "LocalCut",
    "ParetoTail",
    "ReformEffect",
    "Skills",
    "Solution",
    "Tax",
    "calibrate_aversion",
    "compare",
    "efficiency",
    "evaluate",
    "flat_tax",
    "implied_skills",
    "lognormal_skills",
    "optimize",
    "reform_effect",
    "sampled_skills",
    "smoothed_tax",
    "tabulated_skills",
]
