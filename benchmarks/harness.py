"""What every benchmark uses: a measurement, a stopwatch and a fresh process."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Measurement:
    """A figure with its target (`at_most` or `at_least`), and a baseline in the same unit."""

    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    baseline: float | None = None
    baseline_name: str = ""

    @property
    def met(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )


@dataclass(frozen=True)
class Process:
    seconds: float
    megabytes: float
    output: str


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several timings, so that with two or more none includes compiling."""
    timings = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        timings.append(time.perf_counter() - start)
    return min(timings)


# Linux counts a parent's memory in its child's peak, so a small process stands between them.
_WATCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.call([sys.executable, *sys.argv[1:]])
print()
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


def fresh_process(*arguments: str, environment: Mapping[str, str] | None = None) -> Process:
    """Run Python with `arguments` in an empty folder; the benchmarks' modules can be imported."""
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run(
            [sys.executable, "-c", _WATCHER, *arguments],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": str(Path(__file__).parent), **(environment or {})},
            capture_output=True,
            text=True,
        )
    if done.returncode:
        raise RuntimeError(f"{arguments} failed:\n{done.stderr}")
    printed, _, usage = done.stdout.rstrip().rpartition("\n")
    seconds, peak = map(float, usage.split())
    return Process(
        seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), printed.strip()
    )
