"""Rebuild the values that `taxwright replicate` expects where it cannot match a paper.

Run `python scripts/derive_expected_values.py [PAPER ...]`. The models in `independent/` are written
from their equations with NumPy and SciPy. They read the examples' data and import no Taxwright
code. Each groups its values by the method that sets their tolerance: "solved" from smooth
equations, "sampled" where either program draws or bins, "percent" for such a value that is a
percentage of people, and "counted" for shares of draws.
"""

import json
import sys
from pathlib import Path

from independent import capital, income, reform, sales

TARGET = Path(__file__).parents[1] / "src/taxwright/replication/expected.json"
PAPERS = {"sales": sales, "capital": capital, "income": income, "reform": reform}


def main(names: list[str]) -> None:
    for name in names or PAPERS:
        derived = {
            method: {key: float(f"{value:.7g}") for key, value in found.items()}
            for method, found in PAPERS[name].derive().items()
        }
        values = json.loads(TARGET.read_text(encoding="utf-8")) if TARGET.exists() else {}
        text = json.dumps(values | {name: derived}, indent=1, sort_keys=True)
        TARGET.write_text(text + "\n", encoding="utf-8")
        print(f"{name}: {sum(map(len, derived.values()))} values written to {TARGET}")


if __name__ == "__main__":
    main(sys.argv[1:])
