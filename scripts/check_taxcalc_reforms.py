"""Compare static results with Tax-Calculator's own, for every reform file that it ships.

Each file is run on the whole CPS file, through `taxwright.run` and through Tax-Calculator in the
ordinary way, in a year in which the reform is in force. It takes a few minutes.
"""

import os
import sys
from pathlib import Path

import numpy as np
import taxcalc

import taxwright

# Sums of the same amounts, taken in another order.
LIMIT = 1e-6


def own_taxes(policy: taxcalc.Policy, year: int) -> np.ndarray:
    """Income and payroll tax, less any change in benefits."""
    calculator = taxcalc.Calculator(policy, taxcalc.Records.cps_constructor())
    calculator.advance_to_year(year)
    calculator.calc_all()
    return calculator.array("iitax") + calculator.array("payrolltax") - calculator.array("ubi")


def main() -> int:
    os.environ["TAXWRIGHT_CACHE_MB"] = "0"
    worst, current = 0.0, {}
    for path in sorted((Path(taxcalc.__file__).parent / "reforms").glob("*.json")):
        reform, policy = taxcalc.Policy.read_json_reform(str(path)), taxcalc.Policy()
        first = min(year for values in reform.values() for year in values)
        year = max(first, 2018)
        calculator = {"package": "taxcalc", "year": year, "sample": 200}
        scenario = {"model": "reform", "new": path.name, "calculator": calculator}
        result = taxwright.run({**scenario, "supply": {"compensated_elasticity": 0.25}})
        if year not in current:
            current[year] = own_taxes(policy, year)
        policy.implement_reform(reform, print_warnings=False)
        old, new, static = current[year], own_taxes(policy, year), result.tables["static"]
        solved = result.tables["households"]
        gaps = (
            static["tax_old"] - old,
            static["tax_new"] - new,
            solved["revenue_static"] - (new - old)[solved["row"] - 1],
        )
        gap = max(float(each.abs().max()) for each in gaps)
        worst = max(worst, gap)
        print(
            f"{path.name:42} {year}  {np.count_nonzero(new - old):7,} records change  "
            f"largest gap {gap:.1e}  budget_error {result.summary['checks']['budget_error']:.1e}",
            flush=True,
        )
    return int(worst > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
