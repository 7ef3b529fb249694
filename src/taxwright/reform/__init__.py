"""What a change of brackets does to hours, revenue and welfare (Fullerton and Gan, 2003)."""

from taxwright.reform.evaluation import Evaluation, evaluate
from taxwright.reform.households import Households
from taxwright.reform.supply import Supply, TruncatedNormal
from taxwright.schedule import Schedule

__all__ = ["Evaluation", "Households", "Schedule", "Supply", "TruncatedNormal", "evaluate"]
