"""Run every bundled example, and the libraries that none of them uses, as this Python has them."""

import json
import re
import subprocess
import sys
import tempfile
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pandas as pd
from distributed import LocalCluster

import taxwright
from taxwright import examples
from taxwright.report import layout_of


def run_examples(names: list[str]) -> bool:
    passed, drawn = True, set()
    for name in names:
        try:
            result = taxwright.run(name)
            charts = {(result.summary["model"], chart.name) for chart in layout_of(result).charts}
            with tempfile.TemporaryDirectory() as folder:
                result.save(folder, report=not charts <= drawn)  # each kind of figure once
            drawn |= charts
            verdict = "ok"
        except Exception as error:
            # An example that needs an optional package gives the command to install it.
            optional = isinstance(error, taxwright.InputError) and "pip install" in str(error)
            verdict = "skipped" if optional else f"FAILED\n{traceback.format_exc()}"
            passed &= optional
        print(name, verdict, flush=True)
    return passed


def run(folder: str, *arguments: str) -> bool:
    command = [sys.executable, "-m", "taxwright", "run", *arguments, "--debug", "--no-report"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    print(*arguments, f"FAILED\n{done.stderr}" if done.returncode else "ok", flush=True)
    return not done.returncode


def explorer_answers() -> bool:
    command = [sys.executable, "-m", "taxwright", "explore", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            found = (re.search(r"http://\S+/", line) for line in server.stdout)
            address = next(filter(None, found))[0]
            keys = {"model": "capital"}
            asked = json.dumps({"scenario": "capital-baseline", "keys": keys}).encode()
            direct = build_opener(ProxyHandler({}))
            last = direct.open(address + "api/runs", asked, timeout=300).readlines()[-1]
        finally:
            server.terminate()
    passed = "result" in json.loads(last)
    print("explorer", "ok" if passed else f"FAILED\n{last.decode()}", flush=True)
    return passed


def main() -> None:
    # Models that share kernels share a process, so that nothing is compiled twice.
    names = list(examples.descriptions())
    shared = [name for name in names if name.startswith(("brackets", "reform"))]
    with ProcessPoolExecutor(2) as pool:
        passed = list(pool.map(run_examples, [shared, [n for n in names if n not in shared]]))
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"earnings": [2e4, 6e4]}).to_parquet(Path(folder, "people.parquet"))
        law = "{ thresholds = [0], rates = [0.2] }"
        Path(folder, "parquet.toml").write_text(
            f'model = "reform"\nhouseholds = "people.parquet"\nold = {law}\nnew = {law}\n'
            "supply.compensated_elasticity = 0.3\n"
        )
        passed.append(run(folder, "parquet.toml", "--export", "xlsx,tex,png"))
        passed.append(explorer_answers())
        with LocalCluster(
            n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster:
            options = "--set", "search.policies=200", "--set", "store=responses"
            passed.append(
                run(folder, "sales-us", *options, "--scheduler", cluster.scheduler_address)
            )
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
