"""Solve random `income` economies over wide ranges, and count how each ends.

Run `python scripts/sweep_income.py [COUNT [FIRST_SEED]]`. Each economy must solve and pass its
checks, or say why not; any other ending is a fault, and the exit status is then 1.
"""

import sys
import time
import traceback
import warnings
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

import taxwright
from taxwright.core.errors import InputError, NoSolutionError


def between(random: np.random.Generator, low: float, high: float, count: int | None = None) -> Any:
    """Numbers that are even in logs."""
    return np.exp(random.uniform(np.log(low), np.log(high), count or ())).tolist()


def skills(random: np.random.Generator, count: int, source: str) -> dict[str, Any]:
    names = ["a", "b", "c"][:count]
    median, spread = between(random, 2e4, 9e4, count), random.uniform(0.4, 1.1, count)
    if source == "discrete":
        rows = median * np.exp(spread * random.normal(size=(random.integers(2, 25), count)))
        rows[1:] *= random.random(rows[1:].shape) > random.choice([0, 0.2])
        table = pd.DataFrame(rows, columns=[f"skill_{name}" for name in names])
        return {"table": table.assign(weight=between(random, 0.05, 1, len(rows)))}
    keys: dict[str, Any] = {
        "points": int(random.choice({1: [101, 201], 2: [25, 35], 3: [11]}[count]))
    }
    if random.random() < 0.3 and count < 3:
        keys["pareto"] = {"index": random.uniform(1.3, 4)}
    if source == "data":
        rows = median * np.exp(spread * random.normal(size=(3_000, count)))
        keys["keep_nonworkers"] = bool(random.random() < 0.5)
        rows *= random.random(rows.shape) > 0.15
        return keys | {"data": pd.DataFrame(rows, columns=names), "bandwidth": 0.3}
    if random.random() < 0.4:
        keys["nonworkers"] = between(random, 0.005, 0.4, count)
    correlation = random.uniform(-0.3, 0.6)
    return keys | {
        "lognormal": {"median": median, "log_sd": spread.tolist(), "correlation": correlation}
    }


def scenario(seed: int) -> dict[str, Any]:
    random = np.random.default_rng(seed)
    count = int(random.choice([1, 2, 3], p=[0.6, 0.37, 0.03]))
    source = random.choice(
        ["lognormal", "data", "discrete", "populations"], p=[0.5, 0.15, 0.2, 0.15]
    )
    keys: dict[str, Any] = {"model": "income", "names": ["a", "b", "c"][:count]}
    keys |= {"current_rate": random.uniform(0.15, 0.6), "spending": random.uniform(-0.05, 0.2)}
    groups = [
        {
            "share": share,
            "elasticities": between(random, 0.05, 1.5, count),
            "skills": skills(random, count, source),
        }
        for share in (random.dirichlet([3, 3]).tolist() if source == "populations" else [1])
    ]
    keys |= (
        {"populations": groups}
        if len(groups) > 1
        else {k: groups[0][k] for k in ("elasticities", "skills")}
    )
    kinds = ["cara", "maximin", "weights", "crra"]
    if random.random() < 0.55:
        keys["consumption_curvature"] = between(random, 0.1, 3)
        kinds[-1:] = ["utilitarian"] * 2
    keys["welfare"] = {"kind": (kind := str(random.choice(kinds)))} | {
        "cara": {"aversion": between(random, 1e-6, 1e-4) if random.random() < 0.8 else "calibrate"},
        "crra": {"aversion": between(random, 0.002, 5)},
        "weights": {"weights": [[0, between(random, 1.2, 8)], [50, 1], [100, random.random()]]},
    }.get(kind, {})
    if count == 1 and source != "discrete" and random.random() < 0.3:
        keys["participation_elasticity"] = [
            [1e4, between(random, 0.1, 1.2)],
            [1e5, 0.2 * random.random()],
        ]
        keys["employment"] = random.uniform(0.5, 1)
        keys.get("skills", {}).pop("keep_nonworkers", None)
    if random.random() < 0.25:
        rates = (keys["current_rate"] + random.uniform(-0.1, 0.2, 3)).tolist()
        keys["current_tax"] = {"schedule": {"thresholds": [0, 3e4, 1e5], "rates": rates}}
    if count > 1 and source != "discrete":  # each schedule in turn, to keep the sweep short
        keys["systems"] = ["separate_linear", ["individual", "joint", "weighted"][seed % 3]]
        keys["systems"] += ["full"] * (source != "populations")
    return keys


def ending(seed: int) -> tuple[str, str]:
    try:
        summary = taxwright.run(scenario(seed)).summary
    except InputError as error:
        return "refused", str(error)
    except NoSolutionError as error:
        return "no solution", str(error)
    except Exception:
        return "fault", traceback.format_exc(limit=-3)
    return "solved", "with bunching" if summary["relaxed_gain"] else ""


def main(count: int = 300, first: int = 0) -> int:
    warnings.simplefilter("error", RuntimeWarning)
    endings: Counter[str] = Counter()
    for seed in range(first, first + count):
        start = time.process_time()
        kind, reason = ending(seed)
        endings[kind] += 1
        print(f"{seed} {kind} {time.process_time() - start:.1f} s {reason}", flush=True)
    print(dict(endings))
    return int(endings["fault"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
