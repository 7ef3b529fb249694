"""Exact optima of problems that have gradients."""

from taxwright.search.smooth.differences import Optima, best_raising, with_differences
from taxwright.search.smooth.frontier import ExactFrontier, Starts
from taxwright.search.smooth.multistart import TOLERANCE, Optimum
from taxwright.search.smooth.worst_case import DUALITY_TOLERANCE, Cases, maximin
