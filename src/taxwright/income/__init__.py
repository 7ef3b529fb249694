"""The optimal nonlinear tax on one to three incomes, after Spiritus et al. (2022)."""

from taxwright.income.calibration import calibrate_aversion, implied_skills, sampled_skills
from taxwright.income.densities import ParetoTail, lognormal_skills, tabulated_skills
from taxwright.income.economy import Economy
from taxwright.income.skills import Skills
from taxwright.income.small_reforms import Efficiency, ReformEffect, efficiency, reform_effect
from taxwright.income.solution import Solution, evaluate
from taxwright.income.systems import compare, optimize
from taxwright.income.taxes import Tax, flat_tax, smoothed_tax

__all__ = [
    "Economy",
    "Efficiency",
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
