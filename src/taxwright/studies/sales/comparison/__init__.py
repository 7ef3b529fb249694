"""The keys `compare` and `store`: the same households under other weights and aversions."""

from taxwright.studies.sales.comparison.answer import comparison_answer
from taxwright.studies.sales.comparison.solve import compare
from taxwright.studies.sales.comparison.stored import fill, store_answer
