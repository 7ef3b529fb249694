"""The one tracer: any law to a piecewise-linear budget for each earner, and the check of it."""

from taxwright.calculators.tracing.checking import BudgetCheck, solve_checked
from taxwright.calculators.tracing.traced import TracedBudgets, refined, trace_budgets
