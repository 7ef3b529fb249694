"""Rebuild the couples of the `income` examples from Tax-Calculator's CPS file (CC0).

Run `python scripts/build_income_data.py` with the `taxcalc` package installed.
"""

from importlib.resources import files
from pathlib import Path

import pandas as pd

EXAMPLES = Path(__file__).parents[1] / "src/taxwright/examples"
JOINT_FILERS = 2
EARNINGS_FLOOR = 1_000
COLUMNS = {"e00200s": "spouse", "e00200p": "head", "s006": "weight"}


def main() -> None:
    with (files("taxcalc") / "cps.csv.gz").open("rb") as source:
        units = pd.read_csv(source, compression="gzip", usecols=["MARS", *COLUMNS])
    couples = units[units.MARS == JOINT_FILERS].rename(columns=COLUMNS)[list(COLUMNS.values())]
    couples["weight"] //= 100  # the file stores hundredths
    couples = couples.sort_values(["spouse", "head", "weight"])  # sorted rows compress better
    earners = (couples[["spouse", "head"]] >= EARNINGS_FLOOR).sum(axis=1)
    # Couples with no earner are mostly retired, which the model does not describe.
    for name, least in {"income-cps-couples": 2, "income-cps-earning-couples": 1}.items():
        target, kept = EXAMPLES / f"{name}.csv.gz", couples[earners >= least]
        kept.to_csv(target, index=False, compression={"method": "gzip", "mtime": 0})
        print(f"{len(kept):,} couples written to {target}")


if __name__ == "__main__":
    main()
