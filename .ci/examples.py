"""Run every bundled example, and the libraries that none of them uses, as this Python has them."""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
from distributed import LocalCluster

from taxwright import examples


def run(folder: str, scenario: str, *options: str) -> bool:
    command = [sys.executable, "-m", "taxwright", "run", scenario, "--debug", *options]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    # An example that needs an optional package ends with status 2 and the command to install it.
    skipped = done.returncode == 2 and "pip install" in done.stderr and not options
    failed = done.returncode != 0 and not skipped
    print(
        scenario, *options, f"FAILED\n{done.stderr}" if failed else "skipped" if skipped else "ok"
    )
    return not failed


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        passed = list(pool.map(lambda name: run(folder, name), examples.descriptions()))
        pd.DataFrame({"earnings": [2e4, 6e4]}).to_parquet(Path(folder, "people.parquet"))
        law = "{ thresholds = [0], rates = [0.2] }"
        Path(folder, "parquet.toml").write_text(
            f'model = "reform"\nhouseholds = "people.parquet"\nold = {law}\nnew = {law}\n'
            "supply.compensated_elasticity = 0.3\n"
        )
        passed.append(run(folder, "parquet.toml"))
        with LocalCluster(
            n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster:
            options = "--set", "search.policies=200", "--set", "store=responses", "--no-report"
            passed.append(
                run(folder, "sales-us", *options, "--scheduler", cluster.scheduler_address)
            )
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
