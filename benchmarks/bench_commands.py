"""Start-up, each model's first run, and the replication of all four papers."""

import tempfile
from collections.abc import Iterator
from functools import partial

from harness import Measurement, fresh_process

command = partial(fresh_process, "-m", "taxwright")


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
        for name in ("capital-transition", "income-us", "reform-us"):
            first, again = (command("run", name, environment=environment) for _ in range(2))
            yield Measurement(
                f"taxwright run {name}, with its report, compiled",
                again.seconds,
                "s",
                baseline=first.seconds,
                baseline_name="first time",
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
