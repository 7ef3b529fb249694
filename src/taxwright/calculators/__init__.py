"""Other packages' tax-benefit laws, and the user's own, as a budget for each earner."""

from taxwright.calculators.adapters import (
    Calculator,
    Change,
    Changes,
    CountryCalculator,
    FunctionLaw,
    Package,
    TaxCalculator,
    TaxFunction,
    Variables,
    country_columns,
    taxcalc_columns,
    text_variables,
)
from taxwright.calculators.law import Earnings, Law
from taxwright.calculators.tracing import (
    BudgetCheck,
    TracedBudgets,
    refined,
    solve_checked,
    trace_budgets,
)

__all__: list[str] = []
