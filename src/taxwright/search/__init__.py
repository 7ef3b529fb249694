"""The welfare-revenue frontier of any household model, and the store of its responses."""

from taxwright.search.api import evaluate, explore, optimize, points
from taxwright.search.model import Model
from taxwright.search.outcomes import Choice, Outcomes, best_in_worst_case, undominated
from taxwright.search.problem import Gradients, Kink, Problem, Quota, Scores
from taxwright.search.smooth import Optima
from taxwright.search.store import Store

__all__ = [
    "Choice",
    "Model",
    "Optima",
    "Outcomes",
    "Store",
    "best_in_worst_case",
    "evaluate",
    "explore",
    "optimize",
    "points",
]
