"""Rebuild the made-up persons of the example `reform-openfisca`."""

import numpy as np
import pandas as pd

from taxwright import examples

HOUSEHOLDS = 500


def made_up_persons(count: int, seed: int = 0) -> pd.DataFrame:
    """Singles and couples of working age, with up to three children."""
    rng, rows = np.random.default_rng(seed), []
    for household in range(1, count + 1):
        adults, age = rng.choice([1, 2]), rng.integers(24, 58)
        children = rng.choice(4, p=[0.55, 0.2, 0.18, 0.07])
        savings = round(rng.lognormal(6.5, 1.2)) * (rng.random() < 0.4)
        for adult in range(adults):
            works = rng.random() < (0.7 if adult or (adults == 1 and children) else 0.88)
            salary = round(rng.lognormal(10.2 - 0.4 * adult - 0.4 * (adults == 1), 0.75)) * works
            rows.append((household, "adult", age + adult, salary, 0 if adult else savings))
        rows += [(household, "child", rng.integers(0, 18), 0, 0) for _ in range(children)]
    columns = ["household_id", "household_role", "age", "salary", "capital_returns"]
    return pd.DataFrame(rows, columns=columns)


if __name__ == "__main__":
    path = examples.FOLDER / "reform-openfisca-persons.csv"
    made_up_persons(HOUSEHOLDS).to_csv(path, index=False, lineterminator="\n")
