"""What a change of brackets does to hours, revenue and welfare (Fullerton and Gan, 2003)."""

from taxwright.core.schedule import Schedule
from taxwright.reform.evaluation import Evaluation, evaluate
from taxwright.reform.households import Households
from taxwright.reform.supply import Supply, TruncatedNormal

__all__ = ["Evaluation", "Households", "Schedule", "Supply", "TruncatedNormal", "evaluate"]
