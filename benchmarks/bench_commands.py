"""Start-up, each model's first run, and the replication of all four papers."""

import tempfile
from collections.abc import Iterator
from functools import partial

from harness import Measurement, fresh_process

command = partial(fresh_process, "-m", "taxwright")

IMPORTS = "import numpy, pandas, numba, scipy.optimize, pydantic"
TIMES_THE_IMPORTS = {
    "sales-us": 3,
    "capital-transition": 3,
    "income-us": 3,
    "reform-us": 3,
    "brackets-us": 6,
}
REPEATS = 4


def measure() -> Iterator[Measurement]:
    yield Measurement(
        "taxwright --help",
        min(command("--help").seconds for _ in range(5)),
        "s",
        at_most=0.5,
        baseline=min(fresh_process("-c", "pass").seconds for _ in range(5)),
        baseline_name="Python alone",
    )
    with tempfile.TemporaryDirectory() as cache:
        environment = {"NUMBA_CACHE_DIR": cache}
        for name, most in TIMES_THE_IMPORTS.items():
            first = command("run", name, environment=environment)
            # In turns, so that a slow spell of the machine falls on both.
            pairs = [
                (command("run", name, environment=environment), fresh_process("-c", IMPORTS))
                for _ in range(REPEATS)
            ]
            again, imports = (min(p.seconds for p in each) for each in zip(*pairs, strict=True))
            title = f"taxwright run {name}, with its report"
            yield Measurement(title, again, "s", baseline=first.seconds, baseline_name="first run")
            baseline = f"the imports take {imports:.2f} s"
            yield Measurement(
                "that, over the imports", again / imports, "times", most, baseline_name=baseline
            )
    command("replicate", "--no-report")  # compiles whatever is not yet compiled
    run = command("replicate")
    name = "taxwright replicate, with figures"
    paper = {
        "baseline": (20 * 60 + 20) * 60,
        "baseline_name": "Beare and Toda's program alone, on 8 cores",
    }
    yield Measurement(name, run.seconds, "s", at_most=120, **paper)
    yield Measurement(f"{name}, peak memory", run.megabytes, "MB", at_most=2000)
