"""A reform under a whole law: a calculator's, or the user's own functions."""

from taxwright.studies.reform.laws.budgets import TracedLaw, trace_law
from taxwright.studies.reform.laws.evaluation import Solved, Year, solve_alone
from taxwright.studies.reform.laws.exhibits import (
    STORED,
    budget_check,
    budget_warnings,
    law_assumptions,
    law_summary,
    with_law,
)
from taxwright.studies.reform.laws.records import Records, read_records
from taxwright.studies.reform.laws.window import Window, balanced_value, evaluate_window, lever_of
