"""A few of Tax-Calculator's records, and Tax-Calculator used in the ordinary way."""

from functools import cache
from pathlib import Path

import pandas as pd

from taxwright.calculators import Package
from taxwright.calculators.adapters.taxcalc_policy import with_compiled_code_kept

TAXCALC = Package.find("taxcalc")
taxcalc = with_compiled_code_kept(TAXCALC)
FOLDER = Path(taxcalc.__file__).parent
YEAR = 2018
FULL_TAKE_UP = {"eitc_claim_prob_scale": 9e99, "actc_claim_prob_scale": 9e99}


@cache
def records():
    return pd.read_csv(FOLDER / "cps.csv.gz", nrows=1500)


@cache
def policy(file=None, **changes):
    law = taxcalc.Policy()
    if file:
        law.implement_reform(taxcalc.Policy.read_json_reform(str(FOLDER / "reforms" / file)))
    if changes:
        law.implement_reform({name: {YEAR: value} for name, value in changes.items()})
    law.set_year(YEAR)
    return law


def calculated(table, law):
    calculator = taxcalc.Calculator(law, taxcalc.Records(table, YEAR))
    calculator.calc_all()
    return calculator


def with_wages(table, wages, column="e00200p"):
    table = table.assign(**{column: wages})
    return table.assign(e00200=table["e00200p"] + table["e00200s"])
