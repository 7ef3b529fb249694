"""One adapter for each kind of calculator. None imports its package until it is named."""

from taxwright.calculators.adapters.calculator import Calculator, Change, Changes, Package
from taxwright.calculators.adapters.country import (
    CountryCalculator,
    Variables,
    country_columns,
    text_variables,
)
from taxwright.calculators.adapters.function import FunctionLaw, TaxFunction
from taxwright.calculators.adapters.taxcalc import TaxCalculator
from taxwright.calculators.adapters.taxcalc_records import taxcalc_columns
