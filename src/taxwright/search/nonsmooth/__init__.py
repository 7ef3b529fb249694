"""Optima of problems with kinks and jumps."""

from taxwright.search.nonsmooth.multistart import Multistart, NonsmoothOptimum, NonsmoothSolver
